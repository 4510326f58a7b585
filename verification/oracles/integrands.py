"""Integrands as exact numbers at a random point, with Taylor terms from power series."""

from collections.abc import Mapping
from math import factorial

from flint import fmpq, fmpq_poly

from smallq.rewrite.factors import Factor, Label, factor
from smallq.verification.oracles.gaussian import random_rational

VARIATIONS = ("moving", "growing", "stretching")


def _taylor_term(constant: fmpq, slope: fmpq, power: int, order: int) -> fmpq:
    """Return the coefficient of t^order in (constant + slope t)^power."""
    base = fmpq_poly([constant, slope])
    if power < 0:
        base = base.xgcd(fmpq_poly([0, 1]) ** (order + 1))[1]
    value: fmpq = base.pow_trunc(abs(power), order + 1)[order]
    return value


class IntegrandOracle:
    """This oracle knows the expansion of an integrand.

    The factor order^l takes the term of order l of the other factor that it goes with.
    """

    def __init__(self, seed: int, masses: Mapping[Label, fmpq]) -> None:
        self.d = random_rational(seed, "d")
        self._seed = seed
        self._masses = masses

    def _dot(self, a: Label, b: Label) -> fmpq:
        # The offset keeps k^2 away from every squared mass.
        return random_rational(self._seed, str(factor("dot", a, b))) + (20 if a == b else 0)

    def _denominator(self, item: Factor) -> fmpq:
        momentum, mass = item.labels[0], item.labels[-1]
        return self._dot(momentum, momentum) - self._masses[mass]

    def __call__(self, powers: Mapping[Factor, int]) -> fmpq:
        order, value = powers.get(factor("order"), 0), fmpq(1)
        expands_square = factor("in_square") in powers
        for item, power in powers.items():
            if item.head == "dot":
                value *= self._dot(*item.labels) ** power
            elif item.head in ("exponent", "excess"):
                value *= random_rational(self._seed, item.head) ** power
            elif item.head == "heavier":
                slope = -random_rational(self._seed, "excess")
                value *= _taylor_term(self._denominator(item), slope, power, order)
            elif item.head == "exponential":
                value *= self._exponential(order)
            elif item.head in VARIATIONS:
                value *= self._relative_change(item, powers)
            elif item.head == "den":
                value *= self._derivative(item, power, powers.get(factor("alpha", *item.labels), 0))
            elif item.head == "alpha" and factor("den", *item.labels) not in powers:
                value *= self._derivative(item, 0, power)
            elif item.head in ("line", "shifted"):
                value *= self._line(item, power, order, expands_square)
            elif item.head not in ("order", "in_square", "alpha"):
                raise KeyError(item)
        return value

    def _relative_change(self, item: Factor, powers: Mapping[Factor, int]) -> fmpq:
        """Return the term of order s over the term of order 1."""
        if item.head == "stretching":
            return self.d  # The measure goes like (1 + s)^d.
        k, other = item.labels
        slope = fmpq(-1)
        if item.head == "moving":  # The term of order s in (k + s v)^2.
            slope = self._dot(k, other) + self._dot(other, k)
        lines = ((self._denominator(x), n) for x, n in powers.items() if x.head == "den")
        return sum((_taylor_term(base, slope, n, 1) / base**n for base, n in lines), fmpq(0))

    def _line(self, item: Factor, power: int, order: int, expands_square: bool) -> fmpq:
        k, q, _ = item.labels
        shifted = self._denominator(item) + self._dot(q, q)
        if item.head == "line":
            return _taylor_term(shifted, 2 * self._dot(k, q), power, order)
        if expands_square:
            return _taylor_term(self._denominator(item), self._dot(q, q), power, order)
        return shifted**power

    def _exponential(self, order: int) -> fmpq:
        """Return the term of exp(t X), from its differential equation."""
        series = fmpq_poly([1])
        for _ in range(order):
            series = 1 + (series * random_rational(self._seed, "exponent")).integral()
        value: fmpq = series[order]
        return value

    def _derivative(self, item: Factor, power: int, count: int) -> fmpq:
        """Return (-d/dx)^count of (k^2 - x)^power. A negative count is an antiderivative."""
        base = self._denominator(item)
        if count >= 0:
            return factorial(count) * _taylor_term(base, fmpq(1), power, count)
        check = self._derivative(item, power - count, -count)
        return base ** (power - count) * base**power / check
