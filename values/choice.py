"""Which points of a ray get their values from Pade approximants, and which from the equation.

The approximants go first if a short series is likely to do for every point. Whatever they leave
short of the digits goes to the equation, and back to them if there is none.
"""

from collections.abc import Callable, Sequence

from smallq.numerics.continuation.conformal import ZERO, Complex
from smallq.rewrite.errors import StoppedError, UnsupportedError
from smallq.rewrite.stages import counted
from smallq.series.growth import GrowingSeries
from smallq.series.routes.table import EQUATION
from smallq.strategies.budget import OUT_OF_BUDGET
from smallq.values.equation.solving import findings_by_equation
from smallq.values.findings import finding, instead
from smallq.values.pade.scan import Scan
from smallq.values.rays import least_order
from smallq.values.results import Finding

# By loops: up to this order the rules are about as fast as the equation.
_SHORT = {1: 24, 2: 14}
_NO_REAL_RAY = "the differential equation is derived along real rays"


def findings_on_ray(
    scan: Scan, on_ray: Callable[[], GrowingSeries] | None, steps: Sequence[Complex]
) -> list[Finding]:
    """`on_ray` gives the growth of the diagram on just this ray, if it can have an equation."""
    goal, is_told = scan.goal, scan.growth.method == EQUATION
    is_open = scan.growth.may_choose_equation and (is_told or not goal.asks_for_pade)
    if not (on_ray and is_open and goal.digits):
        is_missed = is_told and bool(goal.digits and scan.direction)
        return [*_by_pade(scan, steps, [_NO_REAL_RAY] if is_missed else []).values()]
    found, short = dict[Complex, Finding](), _SHORT.get(scan.diagram.loops, 0)
    has_logarithms = scan.series.has_logarithms
    if has_logarithms:
        is_quick = False
    elif goal.order is not None:
        is_quick = goal.order >= least_order(scan.diagram)
    else:
        is_quick = not is_told and all(
            scan.ray.order_for(t, goal.bits - 32) <= short for t in steps
        )
    if is_quick:
        pairs = zip(steps, scan.run(steps, short or 1), strict=True)
        found = {t: finding(scan, t, x) for t, x in pairs if not goal.shortfall(x)}
    growth, notes = on_ray(), list[str]()
    divisor = growth.series.diagram.divisor
    is_plain_at_zero = not has_logarithms and divisor(*[0] * divisor.context().nvars())
    rest = [t for t in steps if t not in found and scan.ray.divisor_at(t) != ZERO]
    if rest := [t for t in rest if t != ZERO or is_plain_at_zero]:
        try:
            found |= zip(rest, findings_by_equation(scan, growth, rest), strict=True)
        except UnsupportedError as error:
            notes.append(str(error))
        except StoppedError as error:
            if error.reason != OUT_OF_BUDGET:
                raise
            notes.append(f"the differential equation ran {error}")
    found |= _by_pade(scan, [t for t in steps if t not in found], notes)
    return [found[t] for t in steps]


def _by_pade(
    scan: Scan, steps: Sequence[Complex], reasons: Sequence[str]
) -> dict[Complex, Finding]:
    results, notes = counted("values", scan.run(steps)), [*map(instead, reasons)]
    found = {t: finding(scan, t, own) for t, own in zip(steps, results, strict=True)}
    return {t: x._replace(warnings=(*notes, *x.warnings)) for t, x in found.items()}
