"""The values of a diagram from the equation of its ray, at any number of points.

The error of a value also has the last terms of its series. A sum that is zero within its error is
looked at again only while that costs next to nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, fmpq_poly

from smallq.algebra.complex import Complex
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.ring import constant_of
from smallq.algebra.singular_points import SingularPoint
from smallq.families.diagram import Diagram
from smallq.numerics.approximations import Results, is_zero
from smallq.numerics.equation.paths import Patch, path_to
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.solution import solve_together
from smallq.numerics.tuning import (
    MASTERS_A_SPARE_BIT,
    MOST_LOOKS_AT_A_ZERO,
    NEXT_TO_NO_WORK,
    RAY_EXTRA_BITS,
    RAY_GAP,
    WORTH_SENDING,
    solving_budget,
)
from smallq.runtime.budget import Budget
from smallq.runtime.errors import StoppedError
from smallq.runtime.stages import counted, stage
from smallq.runtime.workers import pieces_at_once
from smallq.series.equation.start import RayStart
from smallq.values.equation.bubbles import laurent_terms
from smallq.values.equation.runs import RayRun, RaySystem
from smallq.values.refinement import Effort, Efforts, Shortfall, compared, refine, without_noise

# Below this exponent, the singular part at a threshold vanishes slowly.
_MILD = 1
_LAST: dict[object, "RaySolver"] = {}


class RayResult(NamedTuple):
    """This is the solution at one point of a ray.

    `has_other_limit` says that the point is on a threshold, and differs from those beside it.
    """

    results: Results
    has_other_limit: bool = False
    is_out_of_budget: bool = False


def solver_for(
    diagram: Diagram,
    parts: Sequence[RayStart],
    highest: int,
    bits: int,
    thresholds: Sequence[SingularPoint],
) -> "RaySolver":
    """Return the solver for the equation of a ray.

    The last one is kept, so that further points cost only their own steps.
    """
    key = tuple(parts), highest, bits
    if not parts or key not in _LAST:
        _LAST.clear()
        _LAST[key] = RaySolver(diagram, parts, highest, bits, thresholds)
    return _LAST[key]


class RaySolver:
    """This solves the equation on a ray, and keeps its runs for later points.

    The diagram is regular but at the `thresholds`.
    """

    def __init__(
        self,
        diagram: Diagram,
        parts: Sequence[RayStart],
        highest: int,
        bits: int,
        thresholds: Sequence[SingularPoint],
    ) -> None:
        places = [complex(point.position) for point in thresholds]
        self.rays = [
            RaySystem(part, highest, places) for part in parts if part.system.wanted.numerators
        ]
        # The errors of all masters add up, and a third run would cost far more than a few terms.
        masters = sum(len(part.system.rows) for part in parts)
        first = Effort(0, bits + RAY_EXTRA_BITS, (masters // MASTERS_A_SPARE_BIT).bit_length())
        self.efforts = first, first.finer(RAY_GAP)
        self._runs: dict[tuple[RaySystem, Effort, int], RayRun] = {}
        self._looks = 0
        self._highest, self._thresholds = highest, thresholds
        self._dots = max(sum(x.power - 1 for x in integral.lines) for integral in diagram.integrals)
        by_degree = diagram.scalars.split(diagram.divisor, diagram.variables)
        self.divisor = sum(
            (fmpq_poly([constant_of(x)]).left_shift(n) for (n,), x in by_degree.items()),
            fmpq_poly(),
        )

    def run(self, ray: RaySystem, effort: Effort, infrared: int) -> RayRun:
        if (key := (ray, effort, infrared)) not in self._runs:
            self._runs[key] = RayRun(*key)
        return self._runs[key]

    @property
    def work(self) -> float:
        """Return about what one point costs."""
        return 2 * sum(self.run(ray, self.efforts[1], 0).work for ray in self.rays)

    def solved(self, shortfalls: Mapping[Complex, Shortfall], share: float = 1) -> list[RayResult]:
        """Return the solution at points that have a value.

        A run is repeated only within this share of its budget.
        """
        points = list(shortfalls)
        with working_precision(PLACE_BITS):  # This also keeps other threads out.
            budgets = {t: solving_budget() for t in points}
            found = self.at_all(points, budgets)
            for budget in budgets.values():
                budget.most = ceil(budget.most * share)
            self.look_at_zeros(found, budgets)
            unaffordable = refine(_Runs(self, found, shortfalls, budgets), shortfalls, RAY_GAP)
        found |= {t: found[t]._replace(is_out_of_budget=True) for t in unaffordable}
        return [found[t] for t in points]

    def look_at_zeros(
        self, found: dict[Complex, RayResult], budgets: dict[Complex, Budget]
    ) -> None:
        while self._looks < MOST_LOOKS_AT_A_ZERO and self.work < NEXT_TO_NO_WORK:
            if not (zeros := [t for t, result in found.items() if is_zero(result.results)]):
                return
            self._looks += 1
            efforts = self.efforts
            self.efforts = (self._doubled(efforts[0]), self._doubled(efforts[1]))
            try:
                found |= {t: self._at(t, budgets[t]) for t in zeros}
            except StoppedError:
                self.efforts = efforts
                return

    @staticmethod
    def _doubled(effort: Effort) -> Effort:
        return effort._replace(bits=2 * effort.bits)

    def has_value(self, t: Complex) -> bool:
        """Tell whether the divisor is not zero there."""
        least = fmpq_poly([t.norm, -2 * t.real, 1] if t.imag else [-t.real, 1])
        return bool(self.divisor % least)

    def charge_to(self, budget: Budget) -> None:
        for ray in self.rays:
            ray.budget = budget

    def at_all(
        self, points: Sequence[Complex], budgets: dict[Complex, Budget]
    ) -> dict[Complex, RayResult]:
        self._runs = {key: run for key, run in self._runs.items() if key[1] in self.efforts}
        if pieces_at_once() > 1 and self.work > WORTH_SENDING:
            self._spread(points, sum(budgets[t].most - budgets[t].spent for t in points))
        return {t: self._at(t, budgets[t]) for t in counted("points", points)}

    def _spread(self, points: Sequence[Complex], most_work: int) -> None:
        """Share the points among the workers.

        The workers go the way to the points before the first that lies on a threshold.

        So each path is the same as without them.
        """
        ends: dict[RayRun, list[Patch]] = {}
        for ray, effort in product(self.rays, self.efforts):
            run = self.run(ray, effort, 0)
            for t in points:
                if run.solution or run.is_on_threshold(t):
                    break
                ends.setdefault(run, []).append(run.paths.reaching(self._place(t)))
        paths = {run: path_to(patches) for run, patches in ends.items()}
        work = sum(run.context.work_on(run.ray.system, path[1:]) for run, path in paths.items())
        if not paths or work > most_work:
            return
        with stage("masters, on the workers"):
            bubbles = laurent_terms([run.wanted_of_bubbles for run in paths], is_spread=True)
        problems = [run.problem(paths[run], x) for run, x in zip(paths, bubbles, strict=True)]
        for run, solution in zip(paths, solve_together(problems), strict=True):
            run.solution = solution

    @property
    def _place_bits(self) -> int:
        runs = (self.run(ray, self.efforts[1], 0) for ray in self.rays)
        return max([PLACE_BITS, *(2 * run.context.precision for run in runs)])

    def _place(self, t: Complex) -> acb:
        """Return the point, or its mirror image in the upper half plane."""
        with working_precision(self._place_bits):
            return acb(t.real, abs(t.imag)).mid()

    def _at(self, t: Complex, budget: Budget) -> RayResult:
        self.charge_to(budget)
        # On the cut t is t(1 + i0), and the diagram is real at real t below its thresholds.
        is_mirrored = t.imag < 0 or (not t.imag and t.real < 0)
        with working_precision(self._place_bits):
            place = self._place(t)
            parts = [self._part(ray, t, place) for ray in self.rays]
            divisor, results = acb_poly(self.divisor)(place), Results()
            for power in sorted({n for part in parts for n in part.results if n <= self._highest}):
                terms = [part.results[power] for part in parts if power in part.results]
                value = sum((x.value for x in terms), acb(0)) / divisor
                error = float(np.logaddexp2.reduce([x.error for x in terms])) - magnitude(divisor)
                found = without_noise(value.conjugate() if is_mirrored else value, error)
                scale = max(x.scale for x in terms) - magnitude(divisor)
                results[power] = found._replace(scale=scale)
        return RayResult(results, any(part.has_other_limit for part in parts))

    def _part(self, ray: RaySystem, t: Complex, place: acb) -> RayResult:
        runs = [self.run(ray, effort, 0) for effort in self.efforts]
        if not runs[1].is_on_threshold(t):
            coarse, fine = (run.at(place) for run in runs)
            return RayResult(self._compared(ray, coarse, fine, ray.lowest))
        # If the singular part vanishes slowly, errors have infrared poles though it has none.
        exponent = min((x.exponent(0) for x in self._thresholds if not x.distance(t)), default=0)
        infrared = 2 * ray.loops
        if exponent <= _MILD:
            runs = [self.run(ray, effort, infrared) for effort in self.efforts]
        (coarse, coarse_limit), (fine, limit) = (x.on_threshold(t.real, self._dots) for x in runs)
        lowest = min(ray.lowest, -infrared) if exponent <= 0 else ray.lowest
        results = self._compared(ray, coarse, fine, lowest)

        def differs(power: int) -> bool:
            """Tell whether the limit differs from the value.

            What is only an error shrinks from one run to the next.
            """
            jump = magnitude(limit[power].value - fine[power].value)
            earlier = magnitude(coarse_limit[power].value - coarse[power].value)
            return jump + RAY_GAP.total / 2 > max(earlier, results[power].error + RAY_GAP.total)

        may_differ = exponent <= 0 and not (ray.starts_at_zero and is_zero(results))
        return RayResult(
            results, may_differ and any(differs(n) for n in results if n <= self._highest)
        )

    def _compared(self, ray: RaySystem, coarse: Results, fine: Results, lowest: int) -> Results:
        found = compared(coarse, fine, self.efforts[1].bits + 2, lowest, RAY_GAP)
        scale = max(max(x.scale, magnitude(x.value)) for x in fine.values())
        scale = inf if ray.starts_at_zero else scale
        return {power: x._replace(scale=scale) for power, x in found.items()}


@dataclass
class _Runs:
    """These are the runs of a solver for the points of one call."""

    solver: RaySolver
    found: dict[Complex, RayResult]
    shortfalls: Mapping[Complex, Shortfall]
    budgets: dict[Complex, Budget]
    repeats: int = 0

    @property
    def efforts(self) -> Efforts:
        return self.solver.efforts

    def results(self, t: Complex) -> Results:
        return self.found[t].results

    def cancels(self, t: Complex) -> bool:
        results = self.results(t)
        if is_zero(results) or (miss := self.shortfalls[t](results)) == inf:
            return True  # The terms themselves may be noise.
        reached = max(x.scale for x in results.values()) - max(x.error for x in results.values())
        beyond_the_aim = reached + miss - (self.efforts[1].bits - RAY_EXTRA_BITS)
        return beyond_the_aim > max(miss - RAY_GAP.total / 2, RAY_EXTRA_BITS / 2)

    def repeat(self, efforts: Efforts, points: Sequence[Complex]) -> None:
        solver, self.repeats = self.solver, self.repeats + 1
        earlier, earlier_work, solver.efforts = solver.efforts, solver.work, efforts
        try:
            for budget in map(self.budgets.__getitem__, points):
                # If only one run is new, that is half of the work.
                budget.require(ceil(budget.spent * solver.work / earlier_work / (2 * self.repeats)))
            self.found |= solver.at_all(points, self.budgets)
        except StoppedError:
            solver.efforts = earlier
            raise
        solver.look_at_zeros(self.found, self.budgets)
