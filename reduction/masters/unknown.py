"""Masters without a closed form, which are named by their lines.

Bubble(line(k(1), 2, 1), line(k(1) - k(2), 0, 3), ...) has the lines 1/(k1^2 - 2) and
1/((k1 - k2)^2)^3, and so on. The loop momenta are chosen so that equal integrals look the same.

Massless(line(k(1), 0, 1), line(k(1) + q(1), 0, 1), dot(q(1), q(1), -1)) has legs too, and none of
its cuts has a positive invariant. If some have, the integral I is complex. With w = loops d/2 less
its indices, it is then A + B exp(-i pi w), where A and B are real, and they change places when all
invariants change sign. MasslessPart(...) is that A.

Soft(...) has masses and legs, in units of a light squared mass. Both may hold symbols, and above a
threshold it is complex.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, combinations_with_replacement, permutations, product, starmap
from operator import mul
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from smallq.algebra.formula import IMAGINARY, Atom, Formula, Term
from smallq.algebra.ring import Number, Ring
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.lines import Line
from smallq.families.master import Master
from smallq.reduction.masters.kind import MasterKind, arguments_of, by_size, symbols_in
from smallq.rewrite.factors import Momenta, plain_numbers

INNER_NAMES = _LINE, _LOOP, _LEG, _DOT = "line", "k", "q", "dot"
_Place = tuple[Number, list[Number], tuple[Number, ...], int, int]
"""What a line is sorted by: its size, shape and momentum, its mass and index, and its number."""


class ByLines(MasterKind):
    arity, pole = 0, 0

    @classmethod
    def of(cls, master: Master[Formula]) -> Atom:
        loops, gram = master.family.loops, master.family.gram
        vectors = [
            *(_atom(_LOOP, n + 1) for n in range(loops)),
            *(_atom(_LEG, n + 1) for n in range(len(gram))),
        ]

        def line(own: Line[Formula], index: int) -> Atom:
            terms = (Term(x, ((k, 1),)) for x, k in zip(own.momentum, vectors, strict=True) if x)
            return Atom(_LINE, (Formula(tuple(terms)), own.mass, Formula.number(index)))

        legs = [*map(Formula.of, vectors[loops:])]
        pairs = combinations_with_replacement(range(len(gram)), 2)
        dots = (Atom(_DOT, (legs[a], legs[b], Formula.expanded(gram[a][b]))) for a, b in pairs)
        return Atom(cls.name, tuple(map(Formula.of, (*starmap(line, master.lines), *dots))))

    def integral(self, arguments: Sequence[Formula]) -> Master[Formula]:
        atoms = [_only_atom(argument.terms[0]) for argument in arguments]
        lines = [arguments_of(atom) for atom in atoms if atom.name == _LINE]
        weights = [{_only_atom(x): x.coefficient for x in momentum.terms} for momentum, *_ in lines]
        vectors = sorted({k for own in weights for k in own}, key=lambda k: (k.name, _number(k)))
        products, ring = {}, Ring([*symbols_in(arguments), "d", IMAGINARY])
        for *legs, value in (arguments_of(atom) for atom in atoms if atom.name == _DOT):
            a, b = (_only_atom(leg.terms[0]) for leg in legs)
            products[a, b] = products[b, a] = value.in_ring(ring)
        legs_held = [k for k in vectors if k.name == _LEG]
        family = Family.of(
            tuple(tuple(own.get(k, fmpq(0)) for k in vectors) for own in weights),
            tuple(mass for _, mass, _ in lines),
            tuple(tuple(products[a, b] for b in legs_held) for a in legs_held),
        )
        return Master(family, tuple(int(power.as_number() or 0) for *_, power in lines))

    def is_closed_in(self, dimension: Number) -> bool:
        return False


class Unknown(ByLines):
    name = "Bubble"


class Massless(ByLines):
    name = "Massless"

    def pole_in(self, arguments: Sequence[Formula], dimension: Number) -> int:
        """Legs on the light cone can add a second pole to each loop."""
        family = self.integral(arguments).family
        return family.loops * min(len(family.gram), 2)


class MasslessPart(Massless):
    """A is Re I + cot(pi w) Im I."""

    name = "MasslessPart"

    def pole_in(self, arguments: Sequence[Formula], dimension: Number) -> int:
        return super().pole_in(arguments, dimension) + 1


class Soft(ByLines):
    name = "Soft"

    def pole_in(self, arguments: Sequence[Formula], dimension: Number) -> int:
        master = self.integral(arguments)
        loops, has_masses = master.family.loops, all(x.mass for x, n in master.lines if n > 0)
        if _is_plain_self_energy(master, dimension):
            return 1
        if loops == 1 and has_masses and min(master.indices) > 0:
            return int(2 * sum(master.indices) <= dimension)
        return loops if has_masses or _is_off_shell_self_energy(master) else 2 * loops

    def known_term(self, arguments: Sequence[Formula], power: int, dimension: Number) -> int | None:
        is_known = power == -1 and _is_plain_self_energy(self.integral(arguments), dimension)
        return 1 if is_known else None


def _is_plain_self_energy(master: Master[Formula], dimension: Number) -> bool:
    """Its pole is 1/eps, whatever its masses."""
    return (master.family.loops, master.indices, dimension) == (1, (1, 1), USUAL_DIMENSION)


def _is_off_shell_self_energy(master: Master[Formula]) -> bool:
    """Its invariant is a symbol of its own, so it has no collinear poles and none on shell."""
    if len(master.family.gram) != 1:
        return False
    names = {*symbols_in([Formula.expanded(master.family.gram[0][0])])}
    return bool(names - {*symbols_in(line.mass for line, _ in master.lines)})


def _atom(name: str, number: int) -> Atom:
    return Atom(name, (Formula.number(number),))


def _number(vector: Atom) -> fmpq:
    return fmpq(arguments_of(vector)[0].as_number() or 0)


def _only_atom(term: Term) -> Atom:
    ((atom, _),) = term.factors
    assert isinstance(atom, Atom)
    return atom


class Scale(NamedTuple):
    """A bubble with this one squared mass, so many loops, and this sum of its indices."""

    mass: Formula
    loops: int
    indices: int

    def power_in(self, dimension: Number) -> fmpq:
        """That of the mass, at eps = 0."""
        return fmpq(self.loops, 2) * dimension - self.indices


@lru_cache(maxsize=4096)
def at_unit_mass(atom: Atom) -> tuple[Atom, Scale | None]:
    """A `Bubble` with one mass other than 1, as that with the mass 1. Any other stays as it is."""
    if atom.name != Unknown.name:
        return atom, None
    master, one = Unknown().integral(arguments_of(atom)), Formula.number(1)
    mass, *others = {line.mass for line, _ in master.lines if line.mass} or {one}
    if others or mass == one:
        return atom, None
    family = master.family.with_masses(x and one for x in master.family.masses)
    unit = unknown_master(Master(family, master.indices))
    return unit, Scale(mass, family.loops, sum(master.indices))


def unknown_master(master: Master[Formula]) -> Atom:
    """Among all choices of its loop momenta, the one in which its sorted lines come first."""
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
    starts = [(_before_signs(placed(momenta)), momenta) for momenta in _routings(lines)]
    least = min((start for start, _ in starts), default=None)
    signed = (placed(x) for start, own in starts if start == least for x in _with_signs(own))
    if not (best := min(signed, key=lambda places: [x[:-1] for x in places], default=None)):
        return Unknown.of(master)
    held = (lines[n][0].with_momentum(tuple(map(fmpq, k)), len(k)) for _, _, k, _, n in best)
    return Unknown.of(Master(Family(tuple(held)), tuple(lines[n][1] for *_, n in best)))


def _before_signs(places: Sequence[_Place]) -> list[tuple[object, ...]]:
    found: list[tuple[object, ...]] = []
    for size, shape, k, rank, _ in places:
        if sum(map(bool, k)) > 1:
            return [*found, (size, shape)]
        found.append((size, shape, rank))
    return found


def _routings(lines: Sequence[tuple[Line[Formula], int]]) -> Iterator[Momenta]:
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
