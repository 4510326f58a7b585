"""Standard momenta, in which all equal integrals look the same. Saved results hold them.

An integral with legs takes the order of its lines from `Symmetries`. A bubble may have numerators,
of which that knows nothing, so each choice of its loop momenta is tried.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from operator import mul

from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.formula import Formula, by_size
from smallq.algebra.ring import Number
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import Family, Indices
from smallq.families.linear import Vector
from smallq.families.lines import Line
from smallq.families.master import Master
from smallq.families.symmetries import Symmetries
from smallq.rewrite.factors import Momenta, plain_numbers

_Routing = tuple[list[Vector], list[list[fmpq_mpoly]]]
"""The momenta of the lines, and the products of the legs."""


def in_standard_momenta(
    curve: Curve, indices: Indices, symmetries: Symmetries
) -> tuple[Master[Formula], fmpq]:
    """Return the integral, and the Jacobian whose power d its measure has gained."""
    numerators = [n for n, index in enumerate(indices) if index < 0]
    orders = [(*order, *numerators) for order in symmetries.standard_orders(indices)]
    routings = (x for order in orders for x in _routings(curve, order))
    momenta, gram = min(routings, key=lambda x: (x[0], [[y.coeffs() for y in row] for row in x[1]]))
    masses = (Formula.expanded(curve.masses[n]) for n in orders[0])
    master = Master(Family.of(momenta, masses, gram), tuple(indices[n] for n in orders[0]))
    return master, curve.jacobian(curve.basis(orders[0]))


def _routings(curve: Curve, order: Sequence[int]) -> Iterator[_Routing]:
    """The first lines that can be the loop momenta are, and the next ones bring the legs."""
    first = [curve.momenta[n] for n in curve.basis(order)]
    for signs in product((1, -1), repeat=curve.loops):
        loops = [*map(linear.scaled, first, signs)]
        momenta = [_forwards(curve.momenta[n], loops) for n in order]
        legs = linear.independent(linear.modulo(p, loops) for p in momenta)
        gram = [[curve.product(p, q) for q in legs] for p in legs]
        yield [linear.coordinates(p, [*loops, *legs]) or () for p in momenta], gram


def _forwards(momentum: Vector, loops: Sequence[Vector]) -> Vector:
    """It or its negative, whichever starts with a positive multiple of these loop momenta."""
    weights = linear.coordinates(momentum[: len(loops)], [p[: len(loops)] for p in loops]) or ()
    return linear.scaled(momentum, -1 if linear.leading(weights) < 0 else 1)


_Place = tuple[Number, list[Number], tuple[Number, ...], int, int]
"""What a line is sorted by: its size, shape and momentum, its mass and index, and its number."""


def standard_bubble(master: Master[Formula]) -> Master[Formula]:
    """Choose those loop momenta of a bubble in which its sorted lines come first."""
    lines = master.lines
    tails = [(by_size(line.mass), index) for line, index in lines]
    ranks = [sorted(tails).index(tail) for tail in tails]

    def placed(momenta: Momenta) -> list[_Place]:
        found: list[_Place] = []
        for n, k in enumerate(map(_oriented, momenta)):
            shape = [min(x, -x) for x in k]
            found.append((-sum(shape), shape, k, ranks[n], n))
        return sorted(found)

    # Signs matter only from the first line with two loop momenta on, so most choices go unsigned.
    starts = [(_before_signs(placed(momenta)), momenta) for momenta in _bubble_routings(lines)]
    least = min((start for start, _ in starts), default=None)
    signed = (placed(x) for start, own in starts if start == least for x in _with_signs(own))
    if not (best := min(signed, key=lambda places: [x[:-1] for x in places], default=None)):
        return master
    held = (lines[n][0].with_momentum(tuple(map(fmpq, k)), len(k)) for _, _, k, _, n in best)
    return Master(Family(tuple(held)), tuple(lines[n][1] for *_, n in best))


def _before_signs(places: Sequence[_Place]) -> list[tuple[object, ...]]:
    found: list[tuple[object, ...]] = []
    for size, shape, k, rank, _ in places:
        if sum(map(bool, k)) > 1:
            return [*found, (size, shape)]
        found.append((size, shape, rank))
    return found


def _bubble_routings(lines: Sequence[tuple[Line[Formula], int]]) -> Iterator[Momenta]:
    """The momenta of the lines, for each list of denominators that can be the loop momenta."""
    momenta = fmpq_mat([list(line.momentum) for line, _ in lines])
    denominators = [list(line.momentum) for line, index in lines if index > 0]
    for basis in map(fmpq_mat, map(list, combinations(denominators, momenta.ncols()))):
        if abs(basis.det()) == 1:
            columns = map(plain_numbers, (momenta * basis.inv()).transpose().tolist())
            yield from (tuple(zip(*order, strict=True)) for order in permutations(columns))


def _with_signs(momenta: Momenta) -> Iterator[Momenta]:
    for signs in product((1, -1), repeat=len(momenta[0]) - 1):
        yield tuple(tuple(map(mul, k, (1, *signs))) for k in momenta)


def _oriented(momentum: tuple[Number, ...]) -> tuple[Number, ...]:
    return momentum if next(filter(None, momentum)) > 0 else tuple(-x for x in momentum)
