"""The paper's multiple-precision mode: the same rules over balls."""

from math import inf

from flint import arb

from smallq.diagrams.expansion import Expansion
from smallq.diagrams.model import Diagram
from smallq.diagrams.settings import Settings
from smallq.numerics.coefficients import ball_series
from smallq.numerics.precision import bits_for, magnitude, working_precision
from smallq.operations.options import Progress
from smallq.results.series import BallSeries, Series
from smallq.rewrite.errors import InputError
from smallq.rewrite.factors import Key
from smallq.rewrite.stages import counted

_MOST_DOUBLINGS = 6


def expand_in_balls(
    diagram: Diagram,
    order: int,
    eps: int,
    method: str,
    digits: int,
    settings: Settings,
    progress: Progress,
) -> Series:
    wanted = bits_for(digits)
    start = wanted + 64 + 16 * order
    precisions = [start << n for n in range(_MOST_DOUBLINGS)]
    for precision in precisions:
        with working_precision(precision):
            expansion = Expansion(diagram, eps, method, settings, balls=True)
            balls: list[dict[Key, dict[int, arb]]] = []
            for degree in counted("orders", range(order + 1)):
                weights = Series(diagram, eps, method, 0, [expansion.order(degree)])._weights(0)
                found = {key: ball_series(w, expansion.pole, eps) for key, w in weights.items()}
                negligible = -precision / 2 if precision == precisions[-1] else -inf
                if not all(_is_certain(s, wanted, negligible) for s in found.values()):
                    break
                balls.append(
                    {k: {n: x for n, x in s.items() if not x.contains(0)} for k, s in found.items()}
                )
                if progress:
                    progress(degree)
            else:
                return BallSeries(diagram, eps, expansion.method, balls, digits)
    raise InputError(
        f"{digits} digits are not certain at {precisions[-1]} bits; use exact arithmetic"
    )


def _is_certain(series: dict[int, arb], bits: int, negligible: float) -> bool:
    """No ball can show that a pole cancels, so one around zero only has to be negligible.

    That is measured against the other powers of eps, or else against 2^negligible.
    """
    sizes = [magnitude(ball) for ball in series.values() if not ball.contains(0)]
    if not sizes:
        return all(magnitude(ball.rad()) <= negligible for ball in series.values())
    return all(
        magnitude(ball.rad()) < max(sizes) - bits - 32
        if ball.contains(0)
        else ball.rel_accuracy_bits() >= bits
        for ball in series.values()
    )
