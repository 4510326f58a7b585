"""Which integrals of a curve are alike, from their Symanzik polynomials.

With a parameter z_n for each line, the sum of z_n p_n^2 is k.M.k + 2 k.Q + J. An integral without
numerators depends only on its indices, its masses, U = det M and F = U J - Q.adj(M).Q. Two are
equal if their lines can be ordered so that all of these agree (Pak, arXiv:1111.0868).
"""

from collections.abc import Hashable, Sequence
from functools import cache
from itertools import combinations, product

from flint import fmpq_mpoly

from smallq.algebra.ring import Ring
from smallq.algebra.systems import simplified
from smallq.families.curve import Curve
from smallq.families.family import Indices, Sector, sector_of
from smallq.runtime.budget import Budget

_Monomial = tuple[str, tuple[int, ...]]
"""A coefficient, and the power of each parameter."""


class Symmetries:
    def __init__(self, family: Curve, budget: Budget) -> None:
        self._family, self._spend = family, budget.spend
        self._monomials = _symanzik_terms(family)
        self._standard = cache(self._best_orders)
        self._lowest = cache(self._lowest_like)

    def _within(self, sector: Sector) -> list[_Monomial]:
        self._spend(len(self._monomials) // 2)
        absent = [n for n in self._family.denominators if n not in sector]
        return [x for x in self._monomials if not any(x[1][n] for n in absent)]

    def _best_orders(self, sector: Sector) -> tuple[tuple[_Monomial, ...], list[Sector]]:
        """The terms in a form that no relabelling changes, and each order that gives it."""
        terms, orders = self._within(sector), list[Sector]([()])
        best: tuple[_Monomial, ...] = ()
        for _ in sector:
            longer = [(*order, n) for order in orders for n in sector if n not in order]
            self._spend(len(longer) * len(terms))
            forms = [tuple(sorted((c, tuple([x[n] for n in y])) for c, x in terms)) for y in longer]
            best = max(forms)
            orders = [order for order, form in zip(longer, forms, strict=True) if form == best]
        return best, orders

    def _lowest_like(self, sector: Sector) -> Sector:
        coefficients, form = sorted(c for c, _ in self._within(sector)), self._standard(sector)[0]
        return next(
            other
            for other in combinations(self._family.denominators, len(sector))
            if sorted(c for c, _ in self._within(other)) == coefficients
            and self._standard(other)[0] == form
        )

    def standard_form(self, indices: Indices) -> Hashable:
        """The same for all equal integrals without numerators, in whichever family."""
        order = self.standard_orders(indices)[0]
        return self._standard(sector_of(indices))[0], tuple(indices[n] for n in order)

    def standard_orders(self, indices: Indices) -> list[Sector]:
        """Those of its denominators in which all equal integrals look the same."""
        powers = {x: [indices[n] for n in x] for x in self._standard(sector_of(indices))[1]}
        highest = max(powers.values())
        return [order for order, own in powers.items() if own == highest]

    def images(self, indices: Indices) -> dict[Indices, dict[int, int]]:
        """An integral without numerators, in each way that the lowest such sector has it.

        With each image comes the place that each of its lines goes to.
        """
        sector, found = sector_of(indices), {}
        own, orders = self._standard(sector)[1][0], self._standard(self._lowest(sector))[1]
        for order in orders:
            image = [0] * len(indices)
            for line, place in zip(own, order, strict=True):
                image[place] = indices[line]
            found[tuple(image)] = dict(zip(own, order, strict=True))
        return found


def _symanzik_terms(family: Curve) -> list[_Monomial]:
    """Those of U + F + U (sum of z_n x_n)."""
    parameters = range(max(family.denominators) + 1)
    ring, loops = Ring([*parameters, *family.ring.generators]), family.loops
    lines = [(ring[n], family.momenta[n]) for n in family.denominators]

    def minor(rows: Sequence[int], columns: Sequence[int]) -> fmpq_mpoly:
        return ring.determinant(
            [[ring.sum(z * (p[i] * p[j]) for z, p in lines) for j in columns] for i in rows]
        )

    first, inner = minor(range(loops), range(loops)), range(loops)
    second = ring.sum(
        minor([*inner, loops + a], [*inner, loops + b]) * ring.convert(family.gram[a][b])
        for a, b in product(range(len(family.gram)), repeat=2)
    )
    masses = ring.sum(ring[n] * ring.convert(family.masses[n]) for n in family.denominators)
    parts = ring.split(first + second + first * masses, parameters)
    return [
        (str(simplified(coefficient)), powers)
        for powers, coefficient in parts.items()
        if simplified(coefficient)
    ]
