"""Which integrals are alike, and standard momenta in which they look the same.

An integral without numerators depends only on its indices, the kinds of its lines and its Symanzik
polynomials. Two are equal if their lines can be ordered so that all of these agree (Pak,
arXiv:1111.0868). F holds the sign of each linear line beside the others. The direction of a cut is
that in which its momentum is forward, which F has too.

That does not say how numerators change. A bubble with numerators therefore goes by `changes` of
its loop momenta, which the matching of rules uses too. Saved results hold the standard momenta.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from itertools import combinations, permutations, product
from operator import add, itemgetter, mul

from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.formula import Formula, by_size
from smallq.algebra.ring import Number
from smallq.algebra.systems import simplified
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import Family, Indices, Sector, sector_of
from smallq.families.linear import Vector
from smallq.families.lines import Line
from smallq.families.master import Master
from smallq.families.symanzik import Symanzik
from smallq.rewrite.factors import Momenta, plain_numbers
from smallq.rewrite.momenta import TETRAHEDRON, Permutation, matchings, symmetries_of
from smallq.runtime.budget import Budget

_Monomial = tuple[str, tuple[int, ...]]
"""This is a coefficient, and the power of each parameter."""

_Relabelling = tuple[Callable[[Indices], Indices], dict[int, int]]
_POWERS_OF_A_LINE = 3
"""U is linear in each parameter, and F at most quadratic."""


class Symmetries:
    def __init__(self, family: Curve, budget: Budget) -> None:
        self._family, self._spend = family, budget.spend
        terms = _symanzik_terms(family)
        self._monomials = [(x, frozenset(sector_of(x[1]))) for x in terms]
        self._standard = cache(self._best_orders)
        self._relabellings = cache(self._to_lowest)
        self._coefficients = cache(lambda sector: sorted(c for c, _ in self._within(sector)))

    def _within(self, sector: Sector) -> list[_Monomial]:
        self._spend(len(self._monomials) // 2)
        held = set(sector)
        return [x for x, lines in self._monomials if lines <= held]

    def _best_orders(self, sector: Sector) -> tuple[Hashable, list[Sector]]:
        """Return the terms in a form that no relabelling changes, and each order that gives it.

        The orders grow line by line, and only those go on whose sorted terms are the highest. A
        term is a number, whose digits are the rank of its coefficient and its powers so far.
        """
        terms = self._within(sector)
        names = sorted({name for name, _ in terms})
        powers = {n: [x[n] for _, x in terms] for n in sector}
        ranks = {name: rank for rank, name in enumerate(names)}
        best = [ranks[name] for name, _ in terms]
        orders: dict[Sector, list[int]] = {(): best}
        for _ in sector:
            longer: dict[Sector, list[int]] = {}
            for order, numbers in orders.items():
                moved = [x * _POWERS_OF_A_LINE for x in numbers]
                longer |= {
                    (*order, n): [*map(add, moved, powers[n])] for n in sector if n not in order
                }
            self._spend(len(longer) * len(terms) // 2)
            forms = [*map(sorted, longer.values())]
            best = max(forms)
            orders = {
                x: y for (x, y), form in zip(longer.items(), forms, strict=True) if form == best
            }
        return (tuple(names), tuple(best)), list(orders)

    def _lowest_like(self, sector: Sector) -> Sector:
        coefficients, form = self._coefficients(sector), self._standard(sector)[0]
        return next(
            other
            for other in combinations(self._family.denominators, len(sector))
            if self._coefficients(other) == coefficients and self._standard(other)[0] == form
        )

    def standard_form(self, indices: Indices) -> Hashable:
        """Return a key that is the same for all equal integrals without numerators, in any
        momenta.
        """
        order = self.standard_orders(indices)[0]
        return self._standard(sector_of(indices))[0], tuple(indices[n] for n in order)

    def standard_orders(self, indices: Indices) -> list[Sector]:
        """Return the orders of the denominators in which all equal integrals look the same."""
        powers = {x: [indices[n] for n in x] for x in self._standard(sector_of(indices))[1]}
        highest = max(powers.values())
        return [order for order, ordered in powers.items() if ordered == highest]

    def highest_image(self, indices: Indices) -> tuple[Indices, dict[int, int]]:
        """Return an integral without numerators in the lowest sector that has it.

        Of all ways in which that sector has it, this is the last in the order of tuples. With it
        comes the place that each of its lines goes to.
        """
        relabellings, padded = self._relabellings(sector_of(indices)), (*indices, 0)
        images = [image(padded) for image, _ in relabellings]
        return (highest := max(images))[:-1], relabellings[images.index(highest)][1]

    def _to_lowest(self, sector: Sector) -> list[_Relabelling]:
        """Return each way to the lowest such sector. It acts on indices with a zero after them."""
        found: list[_Relabelling] = []
        ours, count = self._standard(sector)[1][0], len(self._family.lines)
        for order in self._standard(self._lowest_like(sector))[1]:
            lines = dict(zip(order, ours, strict=True))
            image = itemgetter(*(lines.get(n, count) for n in range(count + 1)))
            found.append((image, dict(zip(ours, order, strict=True))))
        return found


def _symanzik_terms(family: Curve) -> list[_Monomial]:
    """Return terms that fix U, F and the masses, and one that marks each line of a special kind."""
    ring, parameters, first, momenta, masses = Symanzik.of(
        family.lines, family.gram, family.denominators
    )
    parts = ring.split(simplified(first + momenta + first * masses), parameters)
    found = [(str(coefficient), powers) for powers, coefficient in parts.items()]
    for n, line in ((n, family.lines[n]) for n in family.denominators):
        if not line.is_ordinary:
            mark = line.is_linear, line.is_cut, line.is_conjugate, line.offset, str(line.mass)
            found.append((repr(mark), tuple(int(m == n) for m in parameters)))
    return found


VacuumFamily = Family[Formula]
"""A vacuum family has no legs. At two loops its momenta are (1, 0), (0, 1) and (1, -1)."""


def symmetries(family: VacuumFamily) -> list[Permutation]:
    return symmetries_of(family.momenta, family.masses)


def standardised(family: VacuumFamily) -> tuple[VacuumFamily, Permutation]:
    """Return the family that stands for all its relabellings, and our line in each of
    its places.
    """
    is_tetrahedron = family.loops == 3 and matchings(TETRAHEDRON, family.momenta)
    momenta = TETRAHEDRON if is_tetrahedron else family.momenta
    names = [repr(x) if x.as_number() is None else str(x.as_number()) for x in family.masses]
    order = min(matchings(momenta, family.momenta), key=lambda x: [names[n] for n in x])
    return Family.of(momenta, (family.masses[n] for n in order)), order


_Routing = tuple[list[Vector], list[list[fmpq_mpoly]]]
"""This is the momenta of the lines, and the products of the legs."""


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
    """Yield the standard routings for one order of the lines.

    The first lines that can be the loop momenta are, and the next ones bring the legs.
    """
    first = [curve.momenta[n] for n in curve.basis(order)]
    for signs in product((1, -1), repeat=curve.loops):
        loops = [*map(linear.scaled, first, signs)]
        momenta = [_forwards(curve.momenta[n], loops) for n in order]
        legs = linear.independent(linear.modulo(p, loops) for p in momenta)
        gram = [[curve.product(p, q) for q in legs] for p in legs]
        yield [linear.coordinates(p, [*loops, *legs]) or () for p in momenta], gram


def _forwards(momentum: Vector, loops: Sequence[Vector]) -> Vector:
    """Return a momentum or its negative, whichever starts with a positive multiple of these loop
    momenta.
    """
    weights = linear.coordinates(momentum[: len(loops)], [p[: len(loops)] for p in loops]) or ()
    return linear.scaled(momentum, -1 if linear.leading(weights) < 0 else 1)


_Place = tuple[Number, list[Number], tuple[Number, ...], int, int]
"""A line is sorted by its size, shape and momentum, its mass and index, and its number."""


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
    signed = (
        placed(x)
        for start, permutation in starts
        if start == least
        for x in _with_signs(permutation)
    )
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
    """Yield the momenta of the lines, for each list of denominators that can be the
    loop momenta.
    """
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
