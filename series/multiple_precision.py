"""The paper's multiple-precision mode: the same rules over balls.

The precision doubles until every coefficient has the digits that were asked for.
"""

from math import inf

from flint import acb, arb

from smallq.algebra.precision import bits_for, magnitude, working_precision
from smallq.families.diagram import Diagram
from smallq.reduction.masters.constants import NumberSource
from smallq.reduction.masters.master import with_values
from smallq.reduction.settings import Settings
from smallq.runtime.errors import InputError
from smallq.runtime.stages import Progress, counted
from smallq.series.arithmetic import ball_series
from smallq.series.balls import BallCoefficients, Place
from smallq.series.expansion import expansion_in_eps
from smallq.series.laurent import ball_laurent, possible_logs
from smallq.series.obstacles import require_none, to_series

_MOST_DOUBLINGS, _SHORT_BITS = 6, 32


def expand_in_balls(
    diagram: Diagram,
    order: int,
    eps: int,
    method: str,
    digits: int,
    settings: Settings,
    numbers: NumberSource,
    progress: Progress,
) -> BallCoefficients:
    require_none(to_series(diagram))
    wanted = bits_for(digits)
    # A mass such as 1 + 1e-700 gives terms that are this much smaller than the others.
    depth = 2 * (order + diagram.loops + max(eps, 0)) * max(_height(diagram) - _SHORT_BITS, 0)
    start = wanted + 64 + 16 * order + depth
    precisions = [start << n for n in range(_MOST_DOUBLINGS)]
    for precision in precisions:
        with working_precision(precision):
            expansion = expansion_in_eps(diagram, method, ball_series(diagram, eps), settings)
            balls: dict[Place, dict[int, acb]] = {}
            for degree in counted("orders", range(order + 1)):
                weights = expansion.order(degree).by_monomial()
                held = (master for by_master in weights.values() for master in by_master)
                settings.apply_masters(held, diagram.dimension)
                found = {
                    (key, logs): ball_laurent(
                        with_values(by_master, settings.masters, diagram), eps, logs, numbers
                    )
                    for key, by_master in weights.items()
                    for logs in possible_logs(by_master, eps, ())
                }
                negligible = -precision / 2 if precision == precisions[-1] else -inf
                together = (
                    [x for (monomial, _), s in found.items() if monomial == key for x in s.values()]
                    for key in weights
                )
                if not all(_is_certain(member, wanted, depth, negligible) for member in together):
                    break
                for place, series in found.items():
                    balls[place] = {n: acb(x) for n, x in series.items() if not x.contains(0)}
                if progress:
                    progress(degree)
            else:
                return BallCoefficients(
                    (diagram,),
                    eps,
                    expansion.method,
                    order,
                    digits,
                    balls,
                    tuple(settings.applied_rules),
                )
    raise InputError(
        f"{digits} digits are not certain at {precisions[-1]} bits; use exact arithmetic"
    )


def _height(diagram: Diagram) -> int:
    """Return the bits of its longest rational."""
    masses = (line.mass for x in diagram.integrals for line in x.lines)
    others = (side for x in diagram.integrals for side in (x.numerator, x.denominator))
    held = (*masses, *others, *(x for row in diagram.gram for x in row))
    return max((c.height_bits() for x in held for c in x.coeffs()), default=0)


def _is_certain(series: list[arb], bits: int, depth: int, negligible: float) -> bool:
    """Tell whether a series of balls has its digits.

    No ball can show that a pole cancels, so one around zero only has to be negligible.

    It must lie `depth` further below the other terms of its monomial, or else below 2^negligible.
    """
    sizes = [magnitude(ball) for ball in series if not ball.contains(0)]
    if not sizes:
        return all(magnitude(ball.rad()) <= negligible for ball in series)
    return all(
        magnitude(ball.rad()) < max(sizes) - bits - depth - 32
        if ball.contains(0)
        else ball.rel_accuracy_bits() >= bits
        for ball in series
    )
