"""Values of a series with logarithms in one variable t, without its differential equation.

The series that multiplies each power of the logarithms is resummed by itself. It can be singular
where the sum is not: at (m1 - m2)^2 as well as (m1 + m2)^2, and at minus those. So its map has a
cut to either side, from the nearest such point on. If the series still grows as if a singular point
were nearer, the cuts start earlier; and if that does not help, the error is infinite.
"""

from collections.abc import Sequence
from itertools import product
from math import inf, prod

import numpy as np
from flint import acb, fmpq

from smallq.algebra.complex import ZERO, Complex
from smallq.algebra.formula import Formula
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.ring import constant_of
from smallq.algebra.singular_points import SingularPoint
from smallq.families.cuts import cuts, not_scaleless, squared_mass_sum
from smallq.families.diagram import Diagram
from smallq.numerics.approximations import Approximation
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.conformal import ConformalMap
from smallq.numerics.continuation.error import Limits
from smallq.numerics.continuation.resummation import Singularities
from smallq.series.coefficients import Coefficients
from smallq.series.laurent import Laurent, Logs, exact_laurent
from smallq.values.constants import certain
from smallq.values.pade.parts import LaurentOrder, RaySeries, resummation
from smallq.values.rays import Ray

NO_RAY = (
    "with a massless cut, all variables must have the same complex phase up to a sign, and the "
    "diagram must not divide by zero on the line from zero to the point"
)
_MOST_HALVINGS = 4
# The errors of these series are less well known than those of a Taylor series.
_CAUTION_BITS = 3
_EXPONENT = -2.0


def at_zero(series: Coefficients, eps: int) -> Laurent | None:
    """Return the value at zero, where the soft regions vanish in dimensional regularisation.

    None if the rest has a pole.
    """
    terms = {
        key: exact_laurent(
            {x: weight for x, weight in weights.items() if not x.soft_loops}, eps, ()
        )
        for key, weights in series.orders[0].by_monomial().items()
    }
    return None if any(x for (n,), x in terms.items() if n) else terms.get((0,), {})


def jumps_at_zero(series: Coefficients, eps: int) -> bool:
    """Tell whether the soft regions add to the limit towards zero."""
    if not series.has_logarithms:
        return False
    terms = ((key, logs) for key in series.monomials(0) for logs in series.logs(key, eps))
    held = [(key, logs) for key, logs in terms if series.laurent(0, eps, logs).get(key)]
    constant = series.laurent(0, eps).get((0,), {})
    return any(logs or key != (0,) for key, logs in held) or constant != at_zero(series, eps)


def powers_held(series: Coefficients, order: int, eps: int) -> set[int]:
    terms = ((key, logs) for key in series.monomials(order) for logs in series.logs(key, eps))
    found = {n for key, logs in terms for n in series.laurent(key[0], eps, logs).get(key, {})}
    return found | set(at_zero(series, eps) or ())


class LogContinuation:
    """This is the coefficient of one power of eps. It stands in for a `Continuation`."""

    def __init__(
        self, series: Coefficients, ray: Ray, order: int, eps: int, power: int, bits: int
    ) -> None:
        keys = series.monomials(order)
        self._ray, self._bits, self._first = ray, bits, keys[0][0]
        zero = at_zero(series, eps)
        self._zero = None if zero is None else zero.get(power, Formula())
        parts: dict[Logs, list[LaurentOrder]] = {
            logs: [
                {(0,): series.laurent(n, eps, logs).get((n,), {})}
                for n in range(self._first, order + 1)
            ]
            for logs in dict.fromkeys(x for key in keys for x in series.logs(key, eps))
        }
        points = _singular_points(series.diagram, ray)
        start = min(map(abs, points), default=fmpq(0))
        for _ in range(_MOST_HALVINGS):
            singularities = _singularities(ray, start, points)
            self._terms = {
                x: resummation(RaySeries(ray, part), power, bits, singularities)
                for x, part in parts.items()
            }
            self._is_in_doubt = False
            if not any(x.has_nearer_singularity(ray.growth) for x in self._terms.values()):
                break
            self._is_in_doubt, start = True, start / 2

    def has_nearer_singularity(self, growth: int) -> bool:
        return self._is_in_doubt

    def at(self, steps: Sequence[Complex]) -> list[Approximation]:
        columns = {logs: continuation.at(steps) for logs, continuation in self._terms.items()}
        return [
            self._sum(t, {x: column[n] for x, column in columns.items()})
            for n, t in enumerate(steps)
        ]

    def pade(self, t: Complex, above: int, below: int) -> acb:
        """Return the same approximant for each power of the logarithms."""
        terms = {
            x: Approximation(continuation.pade(t, above, below), -inf)
            for x, continuation in self._terms.items()
        }
        return self._sum(t, terms).value

    def on_array(self, t: Complexes) -> Limits:
        """Return the values for an array of points.

        The terms can be far larger than their sum, so this takes ball arithmetic too.
        """
        values, errors = np.full(len(t), complex("nan+nanj")), np.full(len(t), inf)
        steps = {n: Complex.as_printed(t[n]) for n in np.flatnonzero(np.isfinite(t))}
        steps = {n: x for n, x in steps.items() if not self._ray.is_on_singular_threshold(x)}
        for n, (value, error, *_) in zip(steps, self.at([*steps.values()]), strict=True):
            values[n], errors[n] = complex(value), error
        return Limits(values, errors)

    def _sum(self, t: Complex, terms: dict[Logs, Approximation]) -> Approximation:
        with working_precision(2 * self._bits + 64):
            if t == ZERO:
                known = self._zero is not None
                return Approximation(
                    acb(certain(self._zero or Formula(), self._bits + 32)), -inf if known else inf
                )
            common = t.ball**self._first / self._ray.divisor_at(t).ball
            scales = [
                prod((_logarithm(x, t) ** n for x, n in logs), start=common) for logs in terms
            ]
            pairs = [*zip(terms.values(), scales, strict=True)]
            errors = [
                max(x.error + _CAUTION_BITS, magnitude(x.value) - self._bits) + magnitude(y)
                for x, y in pairs
            ]
            error = inf if self._is_in_doubt else float(np.logaddexp2.reduce(errors))
            total = sum((x.value * y for x, y in pairs), acb(0))
            is_disputed = any(x.disputed for x, _ in pairs)
            return Approximation(total, inf if np.isnan(error) else error, is_disputed)


def _logarithm(invariant: Formula, t: Complex) -> acb:
    """Return log(-x - i0), where x is t or -t."""
    return t.times(Complex(-invariant.terms[0].coefficient)).log_from_below()


def _singular_points(diagram: Diagram, ray: Ray) -> list[fmpq]:
    """Return where a series may be singular, to either side."""
    found = {abs(threshold.position) for threshold in ray.thresholds}
    for integral in not_scaleless(diagram):
        for cut in cuts(diagram, integral.lines):
            size = abs(constant_of(cut.invariant))
            found |= {constant_of(line.mass) / size for line in integral.lines}
            for signs in product((1, -1), repeat=len(cut.lines) - 1):
                found.add(squared_mass_sum(cut, (1, *signs)) / size)
    # The roots are rounded, so masses that cancel leave a trace.
    least = max(found, default=0) / fmpq(2) ** 400
    return [sign * x for x in sorted(found) if x > least for sign in (1, -1)]


def _singularities(ray: Ray, start: fmpq, points: Sequence[fmpq]) -> Singularities:
    ends = [Complex(sign / start) for sign in (1, -1)] if start else [ZERO]
    higher = [Complex(x) for x in points if abs(x) > start]
    singular = [SingularPoint(Complex(x), lambda _: _EXPONENT) for x in points]
    return Singularities(ConformalMap(*ends), higher, singular, ray.singularities.growth)
