"""The values of a series along one ray, with a map of its own for each scale of a sum."""

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np
from flint import acb, fmpq

from smallq.algebra.complex import ONE, Complex, Point
from smallq.algebra.precision import magnitude, working_precision
from smallq.numerics.approximations import Approximation
from smallq.numerics.continuation.arithmetic import DOUBLES, Complexes
from smallq.numerics.continuation.error import Limits
from smallq.numerics.continuation.resummation import DOUBLE_BITS
from smallq.runtime.stages import counted
from smallq.series.coefficients import Coefficients
from smallq.values.pade.logarithms import LogContinuation, powers_held
from smallq.values.pade.parts import LaurentOrder, RaySeries, resummation
from smallq.values.rays import Ray


class Continuation:
    """This is the coefficient of one power of eps.

    Each point takes the better of two values: that of the `whole` series, and the sum of those of
    its `parts`. A light term hides a heavy one from the first, and terms may cancel in the second.
    """

    def __init__(self, whole: RaySeries, parts: Sequence[RaySeries], power: int, bits: int) -> None:
        self._ray, self._bits = whole.ray, bits
        self._whole = resummation(whole, power, bits, whole.ray.singularities)
        self._parts = [resummation(part, power, bits, part.ray.singularities) for part in parts]

    def at(self, steps: Sequence[Complex]) -> list[Approximation]:
        results = self._whole.at(steps)
        with working_precision(2 * self._bits + 64):
            for n, terms in enumerate(zip(*(part.at(steps) for part in self._parts), strict=True)):
                errors = [max(x.error, magnitude(x.value) - 2 * self._bits) for x in terms]
                error = float(np.logaddexp2.reduce(errors))
                if error < results[n].error:
                    total = sum((term.value for term in terms), acb(0))
                    results[n] = Approximation(total, error, any(term.disputed for term in terms))
            return [self._divided(result, t) for result, t in zip(results, steps, strict=True)]

    def has_nearer_singularity(self, growth: int) -> bool:
        return self._whole.has_nearer_singularity(growth)

    def pade(self, t: Complex, above: int, below: int) -> acb:
        """Return one chosen approximant of the whole series."""
        return self._divided(Approximation(self._whole.pade(t, above, below), 0), t).value

    def _divided(self, result: Approximation, t: Complex) -> Approximation:
        if len(self._ray.divisor) == 1:
            return result
        divisor = self._ray.divisor_at(t).ball
        return Approximation(
            result.value / divisor, result.error - magnitude(divisor), result.disputed
        )

    def on_array(self, t: Complexes) -> Limits:
        """Return the values in double precision."""
        values, errors = self._whole.on_array(t)
        with np.errstate(all="ignore"):
            if terms := [part.on_array(t) for part in self._parts]:
                each = [np.maximum(x.errors, DOUBLES.size(x.values) - DOUBLE_BITS) for x in terms]
                total = np.logaddexp2.reduce(each)
                values = np.where(total < errors, sum(x.values for x in terms), values)
                errors = np.minimum(total, errors)
            divisor = np.polyval([*map(complex, reversed(self._ray.divisor))], t)
            is_void = self._ray.have_no_value(t) | (divisor == 0)
            errors = np.where(is_void, inf, errors - np.log2(abs(divisor)))
            return Limits(np.where(is_void, complex("nan+nanj"), values / divisor), errors)


def rays_of(series: Coefficients, direction: Point, start: fmpq | None = None) -> list[Ray]:
    """Return the ray of the whole series, and then those of its parts, unless the cut is given."""
    count = len(series.diagram.variables)
    direction = direction if count > 1 else (ONE,) * count
    parts = series.scales if start is None else []
    return [Ray(x.diagram, direction, start) for x in (series, *parts)]


def continuations(
    series: Coefficients,
    rays: Sequence[Ray],
    order: int,
    eps: int,
    bits: int,
    powers: Sequence[int] = (),
) -> Mapping[int, Continuation | LogContinuation]:
    """Return a continuation for each of `powers`, or else for each power up to eps^eps
    that occurs.
    """
    if series.has_logarithms:
        wanted = counted("approximants", powers or sorted(powers_held(series, order, eps)))
        return {n: LogContinuation(series, rays[0], order, eps, n, bits) for n in wanted}
    # A constant is a series that ends.
    padding: list[LaurentOrder] = [] if series.diagram.variables else [{}] * 4
    whole, *parts = (
        RaySeries(ray, [*(x.laurent(degree, eps) for degree in range(order + 1)), *padding])
        for ray, x in zip(rays, (series, *series.scales), strict=False)
    )
    held = {power for terms in whole.orders for laurent in terms.values() for power in laurent}
    chosen = counted("approximants", powers or sorted(held))
    return {power: Continuation(whole, parts, power, bits) for power in chosen}
