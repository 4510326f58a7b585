"""Warnings, which a caller can collect without touching Python's process-wide filters."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe

_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("warnings", default=None)


def warn(warning: Warning) -> None:
    """It points at the line that called smallq."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(warning)
        return
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("smallq", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Those that this thread gives meanwhile. They are not shown."""
    found: list[Warning] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)
