"""The Laurent series of a rational function in one of its generators."""

from collections.abc import Hashable

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, generators_of


class LaurentSeries:
    """`series[n]` is the coefficient of variable^n. It is zero below `series.lowest`."""

    def __init__(self, function: RationalFunction, variable: Hashable) -> None:
        ring = Ring(generators_of(function.numerator))

        def powers(polynomial: fmpq_mpoly) -> tuple[int, dict[int, fmpq_mpoly]]:
            parts = {n: part for (n,), part in ring.split(polynomial, [variable]).items()}
            lowest = min(parts, default=0)
            return lowest, {n - lowest: part for n, part in parts.items()}

        (above, self._numerator), (below, self._denominator) = map(
            powers, (function.numerator, function.denominator)
        )
        self.lowest = above - below
        self._zero = RationalFunction(ring.zero)
        self._known: list[RationalFunction] = []

    def __getitem__(self, power: int) -> RationalFunction:
        known = self._known
        while len(known) <= power - self.lowest:
            rest = self._zero + self._numerator.get(len(known), 0)
            for n, part in self._denominator.items():
                if 0 < n <= len(known):
                    rest = rest - known[-n] * part
            known.append((rest / self._denominator[0]).reduced())
        return known[power - self.lowest] if power >= self.lowest else self._zero
