"""The values of a diagram at any points, by auxiliary masses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

from smallq.algebra.complex import Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import magnitude
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.variables import fixed_at, lines_through
from smallq.numerics.approximations import Results
from smallq.numerics.tuning import solving_budget
from smallq.reduction.settings import Settings
from smallq.runtime.stages import counted
from smallq.series.routes.table import AUXILIARY_MASS
from smallq.values.auxiliary.diagrams import planned
from smallq.values.auxiliary.laurent import LaurentRequest, LaurentSolver, request_for
from smallq.values.auxiliary.planner import Choice, Planner, usual_lines
from smallq.values.auxiliary.quantities import ByLoops
from smallq.values.auxiliary.runs import UndefinedError
from smallq.values.auxiliary.scans import planned_on_line
from smallq.values.auxiliary.sheets import UnclearSheetError
from smallq.values.finishing import finished, refused, solver_doubts
from smallq.values.goal import Goal
from smallq.values.results import PointResult

_ALL_NEGATIVE = (
    "every squared mass is negative, and is taken with -i0; the metric is Minkowskian, so a line "
    "with a real mass is k^2 - m^2"
)
_NOTHING = PointResult({}, 0, AUXILIARY_MASS, (), (), (), False, None, AUXILIARY_MASS)
# A pole counts as one if it is so many bits above its error.
_CLEAR_BITS = 8


@dataclass
class AuxiliaryMass:
    """This gives values by an auxiliary mass.

    If the digits are past the budget, it aims at fewer or else raises StoppedError.
    """

    goal: Goal
    settings: Settings
    choice: Choice = usual_lines
    may_fall_short: bool = True

    def at(self, diagram: Diagram, points: Sequence[Point]) -> Iterator[dict[Point, PointResult]]:
        """Yield the values on each line among the points, and last those at all the others."""
        left = dict.fromkeys(points)
        # The equation of a line would pass the user's rules by.
        for line in () if self.settings.for_families else lines_through(diagram, points):
            yield (found := self.on_line(diagram, line))
            left = {point: None for point in left if point not in found}
        yield {point: self.at_one(diagram, point) for point in counted("points", left)}

    def on_line(self, diagram: Diagram, points: Sequence[Point]) -> dict[Point, PointResult]:
        """Return the values at the points at which the equation of their line is regular."""
        request = request_for([diagram], self.goal.eps)
        try:
            sums = planned_on_line(diagram, points, request.base, self._planner(request))
            goals = [self.goal.at(diagram, point) for point in sums]
            found = self._solved(diagram, [*sums.values()], goals, request)
        except (UnclearSheetError, UndefinedError):  # Single points may still have a value.
            return {}
        return dict(zip(sums, found, strict=True))

    def at_one(self, diagram: Diagram, point: Point) -> PointResult:
        try:
            fixed = fixed_at(diagram, point)
            request = request_for([fixed], self.goal.eps)
            plan = planned(fixed, self._planner(request))
        except UnsupportedError as error:
            return refused(_NOTHING, str(error), self.goal)
        try:
            return self._solved(fixed, [plan], [self.goal.at(fixed)], request)[0]
        except UndefinedError as error:
            return refused(_NOTHING, str(error), self.goal)

    def together(self, diagrams: Sequence[Diagram], has_euler_factor: bool) -> list[PointResult]:
        """Return the values of diagrams without variables and in one dimension, which share their
        equations.
        """
        request = request_for(diagrams, self.goal.eps)._replace(has_euler_factor=has_euler_factor)
        planner = self._planner(request)
        largest_first = sorted(
            diagrams, key=lambda x: -max(len(integral.lines) for integral in x.integrals)
        )
        plans = {id(diagram): planned(diagram, planner) for diagram in largest_first}
        sums, goals = [plans[id(x)] for x in diagrams], [*map(self.goal.at, diagrams)]
        return self._solved(largest_first[0], sums, goals, request)

    def _planner(self, request: LaurentRequest) -> Planner:
        return Planner(self.settings, self.choice, request.only_dimension)

    def _solved(
        self,
        diagram: Diagram,
        sums: Sequence[ByLoops],
        goals: Sequence[Goal],
        request: LaurentRequest,
    ) -> list[PointResult]:
        """Return the result for each sum.

        `goals` has this one's goal at the point of each sum.
        """
        solver = LaurentSolver(sums, request)
        affordable, most = self.goal, solving_budget().most if self.may_fall_short else inf
        while solver.work(affordable.digit_bits) > most and (affordable.digits or 0) > 1:
            affordable = replace(self.goal, digits=(affordable.digits or 0) * 9 // 10)
        shortfalls = [replace(goal, digits=affordable.digits).shortfall for goal in goals]
        outcome = solver.solved(affordable.digit_bits, shortfalls)
        is_limited = outcome.is_out_of_budget or affordable != self.goal
        pairs = zip(outcome.series, goals, strict=True)
        return [_point_result(diagram, results, goal, is_limited) for results, goal in pairs]


def _point_result(diagram: Diagram, results: Results, goal: Goal, is_limited: bool) -> PointResult:
    if diagram.fixed_eps is not None:
        poles = (x for power, x in results.items() if power < 0)
        if any(magnitude(x.value) > x.error + _CLEAR_BITS for x in poles):
            return refused(_NOTHING, f"the diagram has a pole at eps = {diagram.fixed_eps}", goal)
        results = {0: results[0]}
    return _NOTHING._replace(
        eps=finished(results, goal),
        doubts=tuple(solver_doubts(results, goal, is_limited)),
        warnings=(_ALL_NEGATIVE,) if _has_only_negative_masses(diagram) else (),
        shortfall=goal.shortfall(results),
    )


def _has_only_negative_masses(diagram: Diagram) -> bool:
    """Tell whether all squared masses are negative, as they would be in Euclidean notation."""
    lines = [
        line for x in not_scaleless(diagram) for line in x.lines if line.mass and not line.form
    ]
    return bool(lines) and all(x.mass.is_constant() and not x.has_plain_mass for x in lines)
