"""The points on one ray, by the differential equation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np
from flint import acb, acb_poly

from smallq.algebra.complex import Complex
from smallq.algebra.formula import Formula
from smallq.algebra.precision import magnitude, working_precision
from smallq.numerics.approximations import Approximation, Results
from smallq.numerics.tuning import PLANNED_SHARE, solving_budget
from smallq.runtime.stages import counted
from smallq.series.coefficients import Coefficients
from smallq.series.growth import GrowingSeries
from smallq.series.routes.table import EQUATION
from smallq.values.constants import certain
from smallq.values.equation.solver import RayResult, RaySolver, solver_for
from smallq.values.finishing import finished, is_users_own, solver_doubts, thresholds_of
from smallq.values.goal import DEFAULT_DIGITS, Goal
from smallq.values.pade.scan import RayScan
from smallq.values.rays import Ray, has_cheap_equation
from smallq.values.results import MAYBE_OTHER_LIMIT, OTHER_LIMIT, PointResult

# So many last orders without a power of eps suggest that its coefficient is a polynomial.
_EMPTY_ORDERS = 2


def solver_of(growth: GrowingSeries, ray: Ray, eps: int, bits: int) -> RaySolver:
    """Return the solver of a ray, or raise UnsupportedError if there is no equation."""
    return solver_for(
        growth.series.diagram, growth.ray_starts(), eps, bits, ray.singularities.points
    )


def results_by_equation(
    scan: RayScan, growth: GrowingSeries, steps: Sequence[Complex], may_fall_short: bool
) -> list[PointResult]:
    """Return the results on a ray, by its equation.

    The growth is that of the diagram on the scan's ray.

    If the digits are past the budget, it aims at fewer or else raises StoppedError.
    """
    goal = affordable = scan.goal
    solver = solver_of(growth, scan.ray, goal.eps, goal.digit_bits)
    share = 1 if growth.method == EQUATION else PLANNED_SHARE
    most = solving_budget().most * share
    if not may_fall_short:
        solving_budget().require(ceil(solver.work / share))
    while solver.work > most and (affordable.digits or 0) > 1:
        affordable = replace(goal, digits=(affordable.digits or 0) * 9 // 10)
        solver = solver_of(growth, scan.ray, goal.eps, affordable.digit_bits)
    series, checked = (
        growth.series,
        min((max(x.first) for x in growth.ray_starts()), default=0),
    )
    order = max(checked - int(series.diagram.divisor.total_degree()), 0)
    for _ in growth.up_to(order):
        pass
    polynomials = _polynomials(series, order, goal)
    thresholds = thresholds_of(scan)

    is_decisive = has_cheap_equation(scan.diagram)  # Else it must say what the other ways can.
    wanted = {t: scan.goal_at(t) for t in steps}
    aims = {t: replace(result, digits=affordable.digits) for t, result in wanted.items()}

    def doubts(t: Complex, found: RayResult) -> Iterator[str]:
        if not is_decisive:
            yield from [MAYBE_OTHER_LIMIT] * scan.ray.is_on_singular_threshold(t)
        elif found.has_other_limit:
            yield OTHER_LIMIT
        is_limited = found.is_out_of_budget or not aims[t].shortfall(found.results)
        yield from solver_doubts(found.results, wanted[t], is_limited)

    solved = solver.solved({t: aim.shortfall for t, aim in aims.items()}, share)
    return [
        PointResult(
            finished(_sharpened(found.results, polynomials, t, goal), wanted[t]),
            order,
            EQUATION,
            thresholds,
            tuple(doubts(t, found)),
            (),
            False,
            series if is_users_own(scan, series) else None,
            EQUATION,
            wanted[t].shortfall(found.results),
        )
        for t, found in counted("values", [*zip(steps, solved, strict=True)])
    ]


def has_other_limit(scan: RayScan, growth: GrowingSeries, t: Complex) -> bool:
    """Tell whether the value on a threshold differs from the limit.

    Raises StoppedError if costly.
    """
    goal = replace(scan.goal_at(t), digits=DEFAULT_DIGITS)
    solver = solver_of(growth, scan.ray, goal.eps, goal.digit_bits)
    solving_budget().require(ceil(solver.work / PLANNED_SHARE))
    return solver.solved({t: goal.shortfall}, PLANNED_SHARE)[0].has_other_limit


def _polynomials(series: Coefficients, order: int, goal: Goal) -> dict[int, acb_poly]:
    """Return the first orders of each power of eps that seems to end there."""
    if series.has_logarithms:
        return {}
    orders = [series.laurent(n, goal.eps).get((n,), {}) for n in range(order + 1)]
    ending = {n for x in orders for n in x} - {n for x in orders[-_EMPTY_ORDERS:] for n in x}
    return {
        n: acb_poly([certain(x.get(n, Formula()), 2 * goal.bits, [*x.values()]) for x in orders])
        for n in ending
    }


def _sharpened(
    results: Results, polynomials: dict[int, acb_poly], t: Complex, goal: Goal
) -> Results:
    """Replace a value by the polynomial that its series seems to end as.

    Where such a polynomial is within the error, it is the better value: 1 and not 1 + 1e-17.
    """
    found = dict(results)
    with working_precision(2 * goal.bits):
        for power in polynomials.keys() & results.keys():
            value: acb = polynomials[power](t.ball).mid()
            if (slip := magnitude(value - results[power].value)) < (error := results[power].error):
                found[power] = Approximation(value, float(np.logaddexp2(error, slip)))
    return found
