"""The argument `progress` of the public functions."""

from collections.abc import Iterator
from contextlib import contextmanager

from smallq.runtime.errors import InputError
from smallq.runtime.stages import Progress, reporting
from smallq.writing.progress import progress_line

Watcher = Progress | bool
"""True asks for a progress line."""


@contextmanager
def watched(progress: Watcher) -> Iterator[Progress]:
    """Gives the user's function, if there is one."""
    if progress is True:
        with progress_line():
            yield None
    elif progress is False or progress is None:
        yield None
    elif callable(progress):
        yield progress
    else:
        raise InputError(f"progress is True or a function, not {type(progress).__name__}")


@contextmanager
def watched_steps(progress: Watcher) -> Iterator[None]:
    """For work that has no orders."""
    with watched(progress) as function, reporting(function):
        yield
