"""The errors and the warnings that smallq raises on purpose. Each message names its cause.

A caller can collect the warnings without touching Python's process-wide filters.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe

from smallq.algebra.errors import SmallqError


class InputError(SmallqError, ValueError):
    """The input is malformed, ambiguous or past a stated limit."""


class RuleError(SmallqError):
    """A rule is faulty. The message names the rule."""

    def __init__(self, rule: str, problem: str) -> None:
        super().__init__(rule, problem)
        self.rule = rule
        self.problem = problem

    def __str__(self) -> str:
        return f"rule {self.rule!r}: {self.problem}"


class PoleError(RuleError):
    """A rule divides by zero at the dimension in use."""


class StoppedError(SmallqError):
    """Rewriting stopped early. `reason` is "stuck" or "out of budget"."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason} {self.detail}"


class CheckError(SmallqError):
    """Two routes gave different coefficients."""

    exit_code = 1


class RuleWarning(UserWarning):
    """The `rules` were loaded and never applied. Each is given as "rule set/rule"."""

    _MOST_SHOWN = 5

    def __init__(self, rules: Sequence[str]) -> None:
        super().__init__(rules)
        self.rules = tuple(rules)

    def __str__(self) -> str:
        shown, others = ", ".join(self.rules[: self._MOST_SHOWN]), self.rules[self._MOST_SHOWN :]
        names = f"{shown} and {len(others)} more" if others else shown
        return f"loaded but never applied: {names}; --trace shows the rules that run"


class AccuracyWarning(UserWarning):
    """A value is less accurate than was asked for, or its continuation is in doubt."""


_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("warnings", default=None)


def warn(warning: Warning) -> None:
    """Give a warning that points at the line that called smallq."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(warning)
        return
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("smallq", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Collect the warnings that this thread gives meanwhile. They are not shown."""
    found: list[Warning] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)
