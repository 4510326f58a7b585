"""The one limit on work. It counts steps and not time, so a job ends alike on every machine.

A job has one number of steps. Each task within it may take that many: the rewriting, the arithmetic
on its polynomials, each derivation, and the solution of an equation at each point.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from smallq.runtime.errors import StoppedError
from smallq.runtime.stages import open_stages, recorded_stages

DEFAULT_STEPS = 20_000_000
OUT_OF_BUDGET = "out of budget"
BYTES_A_STEP = 200
"""This is the memory that a derivation may take. A budget below the default does not lower it."""

Result = TypeVar("Result")
_CHOSEN: ContextVar[int | None] = ContextVar("budget", default=None)


@contextmanager
def budget_of(steps: int | None) -> Iterator[None]:
    """Set the budget of the code within.

    The work within is a job with this budget, or with the default.
    """
    token = _CHOSEN.set(steps)
    try:
        with recorded_stages():
            yield
    finally:
        _CHOSEN.reset(token)


def with_this_budget(function: Callable[[], Result]) -> Callable[[], Result]:
    """Return the budget for another process, which knows nothing of the job."""
    return partial(_within, _CHOSEN.get(), function)


def _within(steps: int | None, function: Callable[[], Result]) -> Result:
    with budget_of(steps):
        return function()


def steps_allowed(default: int = DEFAULT_STEPS) -> int:
    chosen = _CHOSEN.get()
    return default if chosen is None else chosen


class Budget:
    """A budget counts the work of one task.

    Args:
        task: Says where the work stopped, as in "while deriving the equation".
        advice: What to do other than to raise the budget.
        per_step: So many of the operations that `spend` is told of make one step.
        steps: By default those of the job.
    """

    def __init__(
        self,
        task: str,
        advice: str,
        per_step: int = 1,
        steps: int | None = None,
        unit: str = "steps",
    ) -> None:
        self.task, self._advice, self._unit = task, advice, unit
        self.steps = steps_allowed() if steps is None else steps
        self.spent, self.most = 0, self.steps * per_step

    def spend(self, operations: int) -> None:
        self.spent += operations
        if self.spent > self.most:
            raise self.exhausted()

    def require(self, operations: int) -> None:
        """Stop at once if so many more are sure to be needed."""
        if self.spent + operations > self.most:
            raise self.exhausted("before the start: it would take over")

    def hold(self, size: int) -> None:
        """Stop if so many bytes are past the limit on memory, which grows with the steps."""
        if size > (most := max(steps_allowed(), DEFAULT_STEPS) * BYTES_A_STEP):
            sizes = f"{size / 10**9:.1f} GB of memory, past the limit of {most / 10**9:.1f} GB"
            raise self.exhausted(f"with a need for {sizes} that goes with")

    def exhausted(self, when: str = "after", where: str = "") -> StoppedError:
        stages = ", ".join(map(str, open_stages()))
        place = (where or self.task) + (f", at {stages}" if stages else "")
        advice = f"raise --budget, or {self._advice}"
        return StoppedError(OUT_OF_BUDGET, f"{when} {self.steps} {self._unit}, {place}; {advice}")
