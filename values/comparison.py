"""Checks values against those from another curve, which shares no equation with the first."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from flint import acb

from smallq.algebra.complex import Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import of_magnitude, working_precision
from smallq.families.diagram import Diagram
from smallq.numerics.approximations import Approximation
from smallq.reduction.settings import Settings
from smallq.runtime.errors import CheckError
from smallq.runtime.stages import counted
from smallq.series.routes.table import AUXILIARY_MASS
from smallq.values.auxiliary.planner import other_lines, usual_lines
from smallq.values.auxiliary.points import AuxiliaryMass
from smallq.values.goal import Goal
from smallq.values.results import PointResult

# For approximants of a given order, which ask for none.
_DIGITS = 20


def second_curve(goal: Goal, route: str) -> AuxiliaryMass:
    """Return an auxiliary mass, on other lines if the first route had one too.

    It takes shipped rules.
    """
    second_goal = replace(goal, digits=goal.digits or _DIGITS, order=None, pade=None)
    choice = other_lines if route == AUXILIARY_MASS else usual_lines
    return AuxiliaryMass(second_goal, Settings(), choice, may_fall_short=False)


def check_values(
    diagram: Diagram, points: Sequence[Point], found: Sequence[PointResult], goal: Goal
) -> None:
    """Check values by another route, on which each point gets a curve of its own.

    Raises CheckError if a value differs.
    """
    pairs = [*enumerate(zip(points, found, strict=True), start=1)]
    for number, (point, first) in counted("checking points", pairs):
        if not first.is_refused:
            second = second_curve(goal, first.route).at_one(diagram, point)
            require_agreement(f"point {number}", first, second, goal)


def require_agreement(place: str, first: PointResult, second: PointResult, goal: Goal) -> None:
    """Require that two results agree within the sum of their errors.

    A power that is left out is zero.
    """
    if not first.is_known:
        raise UnsupportedError(f"{place} has no digit that could be checked: {first.doubts[0]}")
    if not second.is_known or second.shortfall > first.shortfall:
        raise UnsupportedError(f"the second curve cannot check {place}: {second.doubts[0]}")
    zero = Approximation(acb(0), -inf)
    for power in sorted(first.eps.keys() | second.eps.keys()):
        a, b = (results.eps.get(power, zero) for results in (first, second))
        with working_precision(2 * goal.bits):
            distance = abs(a.value - b.value)
            if distance > of_magnitude(a.error) + of_magnitude(b.error):
                shown = distance.str(3, radius=False)
                raise CheckError(
                    f"the two curves differ at {place}, by {shown} in the term eps^{power}"
                )
