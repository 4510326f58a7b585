"""`solve` follows the solution of a linear system along a path, from a boundary.

A ray, an auxiliary mass, a scan and a limit differ only in their system, boundary and path. The
solver sees only the matrix. It takes several values of the parameter at once, with the same steps.
Here t y' = d t y has y(1) = 1, and is solved at d = 3:

>>> from flint import fmpq
>>> from smallq.algebra.boundaries import regular_boundary
>>> from smallq.algebra.ring import Ring
>>> from smallq.algebra.systems import LinearSystem, Row
>>> from smallq.numerics.equation.paths import polygon
>>> ring = Ring(["t", "d"])
>>> row = Row(ring.one, {0: ring["d"] * ring["t"]})
>>> system = PreparedSystem(LinearSystem(([row],), wanted=Row(ring.one, {0: ring.one})), base=3)
>>> path = polygon(system.poles, [acb(1), acb(2)])
>>> solution = solve(system, regular_boundary(fmpq(1), [[acb(1)]]), path, Context([acb(3)], 60, 90))
>>> print(solution.values(path[-1], acb(2))[0].real.log().str(10, radius=False))
3.000000000
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from math import ceil
from operator import itemgetter
from typing import NamedTuple

from flint import acb, acb_poly

from smallq.algebra.boundaries import Boundary
from smallq.algebra.floats.arrays import Floats
from smallq.algebra.floats.programs import loaded_kernel
from smallq.algebra.precision import standard_numerics, working_precision
from smallq.numerics.equation.context import Context, PreparedSystem, unlimited
from smallq.numerics.equation.local import Local, local_solutions
from smallq.numerics.equation.paths import Patch, patches_to
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.step import TaylorSeries, TaylorSteps
from smallq.numerics.equation.threshold import NearSingularPoint, SingularEnd
from smallq.numerics.tuning import WORTH_SENDING
from smallq.runtime.budget import with_this_budget
from smallq.runtime.stages import counted, stage
from smallq.runtime.workers import pieces_at_once, spread

LocalSolution = Local | TaylorSeries
NumericalBoundary = Boundary[Sequence[acb]]
"""In a numerical boundary, each coefficient has a number for each value of the parameter."""

MOST_BYTES = 2**24
"""A solution keeps this much of the series of its unknowns, beside those on its last patch."""


class Problem(NamedTuple):
    """A problem is a system, its boundary and a path.

    The path starts with the patch at the boundary, and has each patch after its parent.
    """

    system: PreparedSystem
    boundary: NumericalBoundary
    path: Sequence[Patch]
    context: Context


def solve(
    system: PreparedSystem, boundary: NumericalBoundary, path: Sequence[Patch], context: Context
) -> "Solution":
    """Return the solution on each patch of a path. It can go on to further patches."""
    return _followed(Problem(system, boundary, path, context))


def solve_together(problems: Sequence[Problem]) -> list["Solution"]:
    """Solve several problems. If that pays, workers share the values of their parameters."""
    work = sum(context.work_on(system, path[1:]) for system, _, path, context in problems)
    if (count := pieces_at_once() if work > WORTH_SENDING else 1) == 1:
        return [_followed(problem) for problem in problems]
    shares = [_shares(problem, count) for problem in problems]
    pieces = [partial(_in_short, share) for parts in shares for share in parts]
    done = iter(spread([*map(with_this_budget, pieces)]))
    solutions = []
    for (system, _, path, context), parts in zip(problems, shares, strict=True):
        along = zip(*islice(done, len(parts)), strict=True)
        known = {patch: [*chain(*series)] for patch, series in zip(path, along, strict=True)}
        solutions.append(Solution(system, known, context))
    return solutions


def _followed(problem: Problem) -> "Solution":
    system, boundary, (start, *steps), context = problem
    with stage("preparing machine code"):
        loaded_kernel()
    solution = Solution(system, {start: local_solutions(system, boundary, start, context)}, context)
    for patch in counted("Taylor steps", steps):
        solution.take_step(patch)
    return solution


def _shares(problem: Problem, count: int) -> list[Problem]:
    system, boundary, path, context = problem
    size = ceil(len(context.parameters) / count)
    return [
        Problem(
            system,
            boundary.mapped(itemgetter(share)),
            path,
            replace(context, parameters=context.parameters[share], spend=unlimited),
        )
        for share in (slice(n, n + size) for n in range(0, len(context.parameters), size))
    ]


def _in_short(problem: Problem) -> list[list[LocalSolution]]:
    """List the series on each patch, without what a step can give again."""
    with standard_numerics():
        known = _followed(problem).known
    series = (known[patch] for patch in problem.path)
    return [[x.shortened() if isinstance(x, TaylorSeries) else x for x in y] for y in series]


class Solution:
    """A solution has the series of the unknowns on each patch of a path.

    A step is charged when its series is first asked for, whoever has taken it.

    Attributes:
        known: On each patch so far, it has the series for each value of the parameter.
    """

    def __init__(
        self,
        system: PreparedSystem,
        known: Mapping[Patch, Sequence[LocalSolution]],
        context: Context,
    ) -> None:
        self.known, self._system, self._context = dict(known), system, context
        start = next(iter(known))
        self._constants = [x.constants for x in known[start] if isinstance(x, Local)]
        pairs = zip(context.parameters, self._constants, strict=True)
        self._samples = [
            TaylorSteps(partial(system.fractions, d), system.layout.nonconstant, x)
            for d, x in pairs
        ]
        self._full: dict[Patch, list[TaylorSeries]] = {}
        self._paid = {start}
        self._wanted: dict[Patch, list[acb_poly]] = {}

    def on(self, patch: Patch) -> Sequence[LocalSolution]:
        if unpaid := patches_to([patch], self._paid):
            for later in counted("Taylor steps", unpaid):
                self._context.spend(self._context.work_on(self._system, [later]))
                if later not in self.known:
                    self.take_step(later)
                self._paid.add(later)
        return self.known[patch]

    def values(self, patch: Patch, t: acb) -> list[acb]:
        """Return the wanted combination at a point of a patch that has a Taylor series."""
        with working_precision(max(PLACE_BITS, 2 * self._context.precision)):
            z = patch.variable(t)
        with working_precision(self._context.precision):
            if patch not in self._wanted:
                self._wanted = {patch: [x.wanted() for x in self.on(patch)]}
            return [series(z) for series in self._wanted[patch]]

    def near(self, end: SingularEnd) -> NearSingularPoint:
        """Take the last step towards a singular point."""
        assert end.patch.parent
        self.on(end.patch.parent)
        self._context.spend(end.work(self._system, self._context))
        series = self._step(end.patch, end.extrapolation.terms, end.precision, 0)
        return NearSingularPoint(self._system, end, self._context, series, self._constants)

    def go_on_to(self, patch: Patch) -> list[TaylorSeries]:
        """Take the step from the latest patch to this one, and forget all before it."""
        self.take_step(patch)
        series = self._full[patch]
        self.known, self._full = {patch: series}, {patch: series}
        return series

    def take_step(self, patch: Patch) -> None:
        """Find the series on a patch whose parent is known."""
        terms, precision = self._context.terms(patch.ratio), self._context.precision
        self._keep(patch, self._step(patch, terms, precision, patch.fading))

    def _step(self, patch: Patch, terms: int, bits: int, fading: float) -> list[TaylorSeries]:
        assert patch.parent
        with working_precision(max(bits, PLACE_BITS)):
            z = patch.parent.variable(patch.centre)
        with working_precision(bits):
            starts = [local.unknowns(z, bits) for local in self._in_full(patch.parent)]
        return self._series(patch, starts, terms, bits, fading)

    def _series(
        self, patch: Patch, starts: list[Floats], terms: int, bits: int, fading: float
    ) -> list[TaylorSeries]:
        pairs = counted("values of the parameter", [*zip(self._samples, starts, strict=True)])
        return [sample.series(patch, start, terms, bits, fading) for sample, start in pairs]

    def _in_full(self, patch: Patch) -> Sequence[LocalSolution]:
        series = [x for x in self.known[patch] if isinstance(x, TaylorSeries)]
        if any(x.is_shortened for x in series):
            terms, starts = len(series[0].of_wanted), [x.of_unknowns[:, 0] for x in series]
            bits = self._context.precision
            self._keep(patch, self._series(patch, starts, terms, bits, patch.fading))
        return self.known[patch]

    def _keep(self, patch: Patch, series: list[TaylorSeries]) -> None:
        """Keep a series, and shorten older ones if they take too much memory.

        Few are needed again.
        """
        self.known[patch] = self._full[patch] = series
        held = sum(x.of_unknowns.nbytes for kept in self._full.values() for x in kept)
        for oldest in list(self._full)[:-1]:
            if held <= MOST_BYTES:
                break
            full = self._full.pop(oldest)
            self.known[oldest] = [x.shortened() for x in full]
            held -= sum(x.of_unknowns.nbytes for x in full)
