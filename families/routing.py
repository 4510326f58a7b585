"""Brings an integral to a standard routing, whatever routing it was typed in.

Lines with the same loop momentum form a chain. The first chains become the loop momenta, and
at two loops the third is k1 - k2. Among the shifts of the loop momenta, the one is taken that
leaves an external momentum on the fewest lines, and on massless ones least of all. So the lines
(k + q)^2 and k^2 - 1 become k^2 and (k - q)^2 - 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Ring
from smallq.families import linear
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.linear import Vector, combination, difference, direction, leading, scaled
from smallq.families.lines import Propagator
from smallq.families.products import Gram, ScalarProducts, inner
from smallq.rewrite.factors import Factor, describe_sum, line_label, numbered
from smallq.rewrite.momenta import TETRAHEDRON, changes

_MOST_ROUTINGS = 1000
# A shift of the loop momenta multiplies the length of a numerator, which outweighs any gain.
LONG_NUMERATOR = 200


class Chain(NamedTuple):
    """This is a loop momentum and the distinct squared masses on it.

    An empty chain has the mass 0.
    """

    momentum: Vector
    masses: tuple[fmpq_mpoly, ...]


class RoutedLine(NamedTuple):
    """A routed line is 1/((k + external . q)^2 - m^2)^power, with k and m^2 given as places in the
    chains.
    """

    chain: int
    mass: int
    external: Vector
    power: int


@dataclass(frozen=True)
class Routed:
    """This is an integral in standard routing. It is to be multiplied by jacobian^(-2 eps).

    The squares of the chains are a basis of the k_i.k_j. `gram` and the lines refer to new legs,
    chosen among the momenta of the lines; `legs` gives them in the old ones.
    """

    loops: int
    chains: tuple[Chain, ...]
    lines: tuple[RoutedLine, ...]
    legs: tuple[Vector, ...]
    gram: Gram
    scalars: Ring
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly
    jacobian: fmpq

    @property
    def empty_chains(self) -> tuple[int, ...]:
        held = {line.chain for line in self.lines}
        return tuple(c for c in range(len(self.chains)) if c not in held)

    def product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        return inner(self.scalars, self.gram, first, second)

    def in_squares(self, product_of_loops: Factor) -> Vector:
        """Return a product k_i.k_j as a combination of the squares of the chains."""
        family = Family.of([chain.momentum for chain in self.chains], [0] * len(self.chains))
        vectors = (linear.unit(self.loops, label.position) for label in product_of_loops.labels)
        weights = dict(family.in_lines(*vectors))
        return tuple(weights.get(n, fmpq(0)) for n in range(len(self.chains)))


def route(diagram: Diagram, integral: Integral) -> Routed:
    """Bring an integral to the standard routing.

    The integral must not be scaleless.
    """
    offsets, externals = _best_offsets(diagram, integral)
    basis = _loop_basis(integral, externals)
    old_loops = linear.inverse(basis)
    momenta = [combination(line.loop, old_loops) for line in integral.lines]
    directions = _completed([*linear.units(integral.loops), *map(direction, momenta)])
    carried = [scaled(q, 1 / leading(k)) for q, k in zip(externals, momenta, strict=True)]
    count = len(diagram.external_momenta)
    simplest = sorted(carried, key=lambda q: (bool(diagram.product(q, q)), sum(map(bool, q))))
    legs = linear.independent([*map(direction, simplest), *linear.units(count)])
    legs.sort(reverse=True)
    old_legs = linear.inverse(legs)

    masses: list[list[fmpq_mpoly]] = [[] for _ in directions]
    powers: dict[tuple[int, int, Vector], int] = {}
    jacobian = 1 / abs(linear.matrix(basis).det())
    scale = jacobian**USUAL_DIMENSION
    # The first mass of a chain should be that of the line whose index will rise the most.
    lines = zip(integral.lines, momenta, carried, strict=True)
    for line, momentum, external in sorted(
        lines, key=lambda x: (not any(x[2]), not diagram.product(x[2], x[2]))
    ):
        chain, stretch = directions.index(direction(momentum)), leading(momentum) ** 2
        if (mass := line.mass / stretch) not in masses[chain]:
            masses[chain].append(mass)
        place = chain, masses[chain].index(mass), combination(external, old_legs)
        powers[place] = powers.get(place, 0) + line.power
        scale /= stretch**line.power

    gram = tuple(tuple(diagram.product(a, b) for b in legs) for a in legs)
    old = [(*k, *combination(q, old_legs)) for k, q in zip(old_loops, offsets, strict=True)]
    old += [(*[fmpq(0)] * integral.loops, *q) for q in old_legs]
    zero = (diagram.scalars.zero,)
    return Routed(
        integral.loops,
        tuple(Chain(k, tuple(m) or zero) for k, m in zip(directions, masses, strict=True)),
        tuple(RoutedLine(*place, power) for place, power in powers.items()),
        tuple(legs),
        gram,
        diagram.scalars,
        ScalarProducts(integral.loops, gram, diagram.scalars).rewritten(integral.numerator, old)
        * scale,
        integral.denominator,
        jacobian,
    )


def lines_of(routed: Routed) -> list[Propagator]:
    """Return the lines in the new momenta, which their text calls k1, k2, ... and q1, q2, ..."""
    names = [x.name for x in numbered("loop", routed.loops) + numbered("leg", len(routed.legs))]
    found = []
    for chain, place, external, power in routed.lines:
        loop, mass = routed.chains[chain].momentum, routed.chains[chain].masses[place]
        momentum = line_label(dict(zip(names, (*loop, *external), strict=True)))
        text, shown = f"({momentum})^2", describe_sum(mass)
        if mass:
            text += f" - {shown}" if len(mass) == 1 else f" - ({shown})"
        found.append(Propagator(loop, external, mass, power, text))
    return found


def _best_offsets(diagram: Diagram, integral: Integral) -> tuple[list[Vector], list[Vector]]:
    """Return the shift of each loop momentum, and the external momentum that each line then has."""
    lines, loops = integral.lines, integral.loops
    nothing = [(fmpq(0),) * len(diagram.external_momenta)] * loops
    candidates = [nothing]
    if len(integral.numerator) <= LONG_NUMERATOR:
        for free in islice(combinations(lines, loops), _MOST_ROUTINGS):
            if linear.rank([line.loop for line in free]) == loops:
                weights = linear.inverse([line.loop for line in free])
                shifts = [scaled(line.external, -1) for line in free]
                candidates.append([combination(row, shifts) for row in weights])

    def carried(offsets: list[Vector]) -> list[Vector]:
        return [combination((1, *line.loop), [line.external, *offsets]) for line in lines]

    def cost(offsets: list[Vector]) -> tuple[int, ...]:
        moving = [(line, q) for line, q in zip(lines, carried(offsets), strict=True) if any(q)]
        return (
            sum(not line.mass for line, _ in moving),
            len(moving) + 2 * sum(bool(diagram.product(q, q)) for _, q in moving),
            len({direction(q) for _, q in moving}),
        )

    best = min(candidates, key=cost)
    return best, carried(best)


def _loop_basis(integral: Integral, externals: Sequence[Vector]) -> list[Vector]:
    """Return the new loop momenta in the old ones: the chains with the most external momenta."""
    first: dict[Vector, Vector] = {}
    moving: dict[Vector, int] = {}
    for line, external in zip(integral.lines, externals, strict=True):
        chain = direction(line.loop)
        first.setdefault(chain, scaled(chain, abs(leading(line.loop))))
        moving[chain] = moving.get(chain, 0) + any(external)
    if len(integral.numerator) > LONG_NUMERATOR:
        moving = dict.fromkeys(moving, 0)
    ordered = sorted(first, key=lambda k: (-moving[k], sum(map(bool, k)), scaled(k, -1)))
    chains = [first[chain] for chain in ordered]
    basis = sorted(linear.independent(chains), key=direction, reverse=True)
    others = [chain for chain in chains if chain not in basis]
    if integral.loops == 2 and others:
        a, b = combination(others[0], linear.inverse(basis))
        return [scaled(basis[0], abs(a)), scaled(basis[1], -b * abs(a) / a)]
    return _rescaled(basis, others)


def _rescaled(basis: Sequence[Vector], others: Sequence[Vector]) -> list[Vector]:
    """Return multiples of the basis that occur equally often in each other chain, as in any graph.

    For the chain k1 + 2 k2 these are k1 and 2 k2.
    """
    rows, places = [combination(k, linear.inverse(basis)) for k in others], range(len(basis))
    scales: dict[int, fmpq] = {}
    for start in places:
        scales.setdefault(start, fmpq(1))
        for _, row in product(places, rows):
            if (known := next((n for n in places if row[n] and n in scales), None)) is not None:
                unit = abs(row[known]) / scales[known]
                scales = {n: abs(row[n]) / unit for n in places if row[n]} | scales
    return [scaled(k, scales[n]) for n, k in enumerate(basis)]


def _completed(momenta: Sequence[Vector]) -> list[Vector]:
    """Return the chains, and empty ones so that their squares are a basis of the k_i.k_j."""
    chains = list(dict.fromkeys(momenta))
    loops = len(chains[0])
    if completions := [*_missing_in_tetrahedron(chains)]:
        return [*chains, *min(completions)]
    for first, second in combinations(linear.units(loops), 2):
        candidate = difference(first, second)
        if linear.rank([linear.square(k) for k in (*chains, candidate)]) > len(chains):
            chains.append(candidate)
    return chains


def _missing_in_tetrahedron(chains: Sequence[Vector]) -> Iterator[list[Vector]]:
    """Return the other lines of the tetrahedron, for each way in which the chains are among its
    lines.
    """
    for places, images in changes(tuple(chains), TETRAHEDRON):
        back, others = linear.inverse(images), (n for n in range(6) if n not in places)
        yield sorted(direction(linear.combination(TETRAHEDRON[n], back)) for n in others)
