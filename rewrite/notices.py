"""Warnings, which a caller can collect without touching Python's process-wide filters."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("warnings", default=None)


def warn(warning: Warning, stacklevel: int) -> None:
    """`stacklevel` counts as that of `warnings.warn` would."""
    if (collected := _COLLECTED.get()) is None:
        warnings.warn(warning, stacklevel=stacklevel + 1)
    else:
        collected.append(warning)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Those that this thread gives meanwhile. They are not shown."""
    found: list[Warning] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)
