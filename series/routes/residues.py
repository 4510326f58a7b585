"""The high levels of the paper's route, modulo primes.

The integrand and the average of each product stay exact, as they are short. Their product has
about n^4 terms at the level n, and cancelling makes n^5 of them. So all from there on is done
modulo several primes at once, and only the weights of the masters are rational again. The level
before tells how many primes that takes. If they are too few, the level is done again with more.
"""

from collections.abc import Hashable, Sequence
from functools import partial
from math import lcm
from typing import cast

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.modular.polynomials import ResiduePolynomial, ResidueRing
from smallq.algebra.modular.primes import PrimeLanes
from smallq.algebra.modular.residues import ShortResidues
from smallq.algebra.modular.tables import FEW_LANES
from smallq.algebra.ring import Key
from smallq.reduction.bubbles.residues import ResidueTable, ResidueWeight
from smallq.reduction.bubbles.step import BubbleStep
from smallq.reduction.cancelling import Canceller
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.space import Covariance
from smallq.rewrite.domains.polynomials import PolynomialDomain, TruncatedDomain
from smallq.rewrite.domains.residues import ResidueDomain
from smallq.rewrite.factors import Factor
from smallq.series.routes.recurrence import Steps

_Place = tuple[Key, NamedMaster, int]
"""This is a monomial in the variables, a master and a power of eps."""


_Pairs = Sequence[tuple[fmpq_mpoly, fmpq_mpoly]]
# Beside its own, a number needs bits for its new denominator, for its check, and to spare.
_BITS_A_BLOCK, _FURTHER_BITS = 28 * FEW_LANES, 50


class ResidueLevels:
    """This gives the weights of the masters in each level.

    It raises NoTablesError or OverflowError if arrays cannot take a level.
    """

    def __init__(
        self,
        steps: Steps[fmpq_mpoly],
        exact: TruncatedDomain,
        variables: Sequence[str],
        settings: Settings,
    ) -> None:
        self._steps, self._exact, self._settings = steps, exact, settings
        table = partial(ResidueTable, settings=settings, depth=exact.depth)
        self._bubble_step = BubbleStep[ResiduePolynomial, ResidueWeight](variables, table)
        self._height, self._divisor = 0, 1

    def __call__(
        self, level: int, divisor: fmpq_mpoly
    ) -> dict[tuple[Key, NamedMaster], tuple[fmpq_poly, int]]:
        """Return each weight over the divisor, as a polynomial in eps and the order of its pole."""
        pairs = list(self._steps.products(level))
        blocks = (self._height * (level + 4) // level + _FURTHER_BITS) // _BITS_A_BLOCK + 1
        while True:
            found = self._in_masters(lanes := PrimeLanes(blocks), pairs, level, divisor)
            residues = np.array([*found.values()], np.uint32)
            if (numbers := lanes.rationals(residues, self._divisor)) is not None:
                break
            blocks += 1 + blocks // 3
        # The denominators of the next level have few factors that these lack.
        self._divisor = lcm(*(int(x.q) for x in numbers))
        self._height = max((int((x * self._divisor).height_bits()) for x in numbers), default=0)
        series: dict[tuple[Key, NamedMaster], dict[int, fmpq]] = {}
        for (monomial, master, power), value in zip(found, numbers, strict=True):
            if value:
                series.setdefault((monomial, master), {})[power] = value
        poles = {place: max(-min(x), 0) for place, x in series.items()}
        return {
            place: (
                fmpq_poly([x.get(n, 0) for n in range(-poles[place], max(x) + 1)]),
                poles[place],
            )
            for place, x in series.items()
        }

    def _degrees(self, pairs: _Pairs) -> dict[Hashable, int]:
        """Return a bound on the degree of each generator, until the products are cancelled."""
        generators = self._exact.ring.generators
        sums = np.max([[[*map(int, x.degrees())] for x in pair] for pair in pairs], axis=0).sum(0)
        found = {x: max(int(n), 0) for x, n in zip(generators, sums, strict=True)}
        products = {x: n for x, n in found.items() if isinstance(x, Factor)}
        lines = [x for x in generators if not isinstance(x, Factor | str | Covariance)]
        # Each product raises each index by one at most, and partial fractions gather the indices.
        highest = sum(products.values()) + sum(found[x] for x in lines) + len(lines)
        found |= dict.fromkeys(lines, highest) | {"eps": found["eps"] + 2 * self._exact.depth}
        is_absent = {x: isinstance(x, Factor) and x.is_mixed and not n for x, n in found.items()}
        return {x: max(n, 1) for x, n in found.items() if not is_absent[x]}

    def _in_masters(
        self, lanes: PrimeLanes, pairs: _Pairs, level: int, divisor: fmpq_mpoly
    ) -> dict[_Place, ShortResidues]:
        found: dict[_Place, ShortResidues] = {}
        if not pairs:
            return found
        ring = ResidueRing(self._degrees(pairs), lanes)
        domain = cast(PolynomialDomain[ResiduePolynomial], ResidueDomain(self._exact, ring))
        depth = self._exact.shortened(self._steps.spare_orders(level)).depth
        averaged = ring.sum_of_products(pairs, "eps", depth)
        self._settings.run.work.product(domain.size(averaged))
        for bubbles in Canceller(self._steps.routed, domain, self._settings).bubbles(averaged):
            divided = bubbles._replace(
                polynomial=domain.combine([(1, bubbles.polynomial)], divisor)
            )
            for monomial, master, weight in self._bubble_step.reduce(divided, domain):
                for power, row in enumerate(weight.residues, weight.lowest):
                    place = monomial, master, power
                    found[place] = lanes.sum(found[place], row) if place in found else row
        return found
