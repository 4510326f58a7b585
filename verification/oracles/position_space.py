"""One- and two-loop bubbles as numbers, without any recurrence.

In position space a two-loop bubble is a single integral over a product of three propagators.
Each is a sum of two power series, so the integral can be taken term by term up to a radius
where the integrand is negligible. That also continues it analytically in the dimension.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import ceil

from flint import arb, fmpq, fmpz, fmpz_poly

from smallq.algebra.precision import working_precision
from smallq.rewrite.factors import Factor, Label

PRECISION = 400
# An index of zero or less gives zero times a pole. A tiny shift resolves that.
_SHIFT = fmpq(1, 2**200)
_NEGLIGIBLE = 2.0**-120


class PositionSpaceOracle:
    """This oracle computes bubbles in position space.

    `lines` are all lines of the family, also those that an integral lacks.
    """

    def __init__(self, d: fmpq, lines: Sequence[Factor], masses: Mapping[Label, fmpq]) -> None:
        self.d = d
        self._lines = lines
        self._masses = masses

    def __call__(self, powers: Mapping[Factor, int]) -> arb:
        shift = sum(power for item, power in powers.items() if item.head == "dimension")
        lines = sorted((self._masses[f.labels[1]], -powers.get(f, 0)) for f in self._lines)
        if any(item.head != "dimension" and item not in self._lines for item in powers):
            raise KeyError("a factor that is no line of the bubble")
        # A scaleless bubble comes out as the shift times its natural size, which the radius covers.
        half, heaviest = self.d / 2 + shift, max(mass for mass, _ in lines) or fmpq(1)
        with working_precision(PRECISION):
            dimension = half * (len(lines) + 1) / 2 - sum(index for _, index in lines)
            size = arb(heaviest) ** arb(dimension)
            return bubble(half, tuple(lines)) + size * arb(0, _NEGLIGIBLE)


@lru_cache(maxsize=4096)
def bubble(half: fmpq, lines: tuple[tuple[fmpq, int], ...]) -> arb:
    """Return the Minkowskian integral in 2*half dimensions, for lines (squared mass, index)."""
    if not any(mass for mass, _ in lines):
        return arb(0)
    sign = arb(-1 if sum(index for _, index in lines) % 2 else 1)
    if len(lines) == 1:
        ((mass, index),) = lines
        with working_precision(PRECISION):
            gammas = arb(index - half).gamma() * arb(index).rgamma()
            return sign * gammas * arb(mass) ** arb(half - index)
    # At the radius the integrand is exp(-decay) times a power that grows with the indices.
    decay = 50 + 18 * ceil((sum(abs(index) for _, index in lines) + 2 * float(half)) / 4)
    count = 15 * decay // 8
    radius = fmpq(ceil((decay / 2 / sum(float(mass) ** 0.5 for mass, _ in lines)) ** 2 * 64), 64)
    # The terms of the series reach exp(decay), and cancel.
    with working_precision(bits := 200 + 2 * decay):
        total = arb(0)
        for exponent, factor, series in _product(half, lines, radius, count, bits):
            # A term c rho^n gives c/(exponent + n).
            above, below, terms = exponent.p, exponent.q, enumerate(series.coeffs())
            integral = sum(c * below // (above + n * below) for n, c in terms)
            total += arb(radius) ** arb(exponent) * factor * arb((fmpz(integral), -bits))
        return sign * total / arb(half).gamma()


@lru_cache(maxsize=256)
def _product(
    half: fmpq, lines: tuple[tuple[fmpq, int], ...], radius: fmpq, count: int, bits: int
) -> list[tuple[fmpq, arb, fmpz_poly]]:
    """Multiply the measure by some propagators. The terms of a rule share most of those."""
    last = _propagator(half, *lines[-1], radius, count, bits)
    if len(lines) == 1:
        return [(half + a, x, f) for a, x, f in last]
    return [
        (a + b, x * y, f.mul_low(g, count) // (1 << bits))
        for a, x, f in _product(half, lines[:-1], radius, count, bits)
        for b, y, g in last
    ]


@lru_cache(maxsize=4096)
def _propagator(
    half: fmpq, mass: fmpq, index: int, radius: fmpq, count: int, bits: int
) -> list[tuple[fmpq, arb, fmpz_poly]]:
    """Return a propagator as powers of rho = x^2/4, each with a factor and a series in rho/radius.

    A series starts with 1, and has so many bits after the point. Whole numbers multiply far faster
    than balls of such different sizes.
    """
    order = index + _SHIFT - half
    norm = arb(index + _SHIFT).rgamma()

    def series(start: fmpq) -> fmpz_poly:
        terms, step = [fmpz(1 << bits)], mass * radius * start.q
        above, below, whole, parts = step.p, step.q, start.p, start.q
        for n in range(1, count if mass else 1):
            terms.append(terms[-1] * above // ((n * parts - whole) * (below * n)))
        return fmpz_poly(terms)

    parts = [(order, arb(-order).gamma() * norm, series(-order))]
    if mass:
        parts.append((fmpq(0), arb(order).gamma() * arb(mass) ** arb(-order) * norm, series(order)))
    return parts
