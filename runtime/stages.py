"""The stages of the work in hand, for a progress display to look at."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from math import log
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[int], object] | None
"""This is called with each order when that is finished, or else with the count of finished steps.
"""

_STEEPEST_GROWTH = 7
_REPORT: ContextVar[Callable[[], object] | None] = ContextVar("report", default=None)


@dataclass
class Stage:
    """A stage is a part of a job, with a count of its items.

    `first` items were done before it began. With `grows`, item n costs a power of n.
    """

    name: str
    total: int | None = None
    first: int = 0
    grows: bool = False
    times: list[float] = field(default_factory=lambda: [time.monotonic()])

    @property
    def done(self) -> int:
        return self.first + len(self.times) - 1

    def __str__(self) -> str:
        if self.total:
            return f"{self.name} {self.done}/{self.total}"
        return f"{self.name} {self.done}" if self.done else self.name

    def advance(self) -> None:
        self.times.append(time.monotonic())
        if report := _REPORT.get():
            report()

    def seconds_left(self) -> float | None:
        times, done = self.times, len(self.times) - 1
        if self.total is None or done < (5 if self.grows else 1):
            return None
        if not self.grows:
            return (times[done] - times[0]) / done * max(self.total - self.done, 0)
        # The first item rebuilds what a resumed run lacks, so the fit uses two later stretches.
        width = max(done // 4, 2)
        late, early = (times[n] - times[n - width] + 1e-9 for n in (done, done - width))
        middle = self.done - width / 2
        power = min(max(log(late / early) / log(middle / (middle - width)), 0), _STEEPEST_GROWTH)
        return float(
            sum(late / width * (n / middle) ** power for n in range(self.done, self.total))
        )


WATCHED: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)
"""These are the open stages, the outermost first, if anyone is watching."""


@contextmanager
def reporting(progress: Progress) -> Iterator[None]:
    """Report the progress of the code within.

    Each step of each stage within counts for one, and so does the end.
    """
    if progress is None:
        yield
        return
    steps = count(1)
    token = _REPORT.set(lambda: progress(next(steps)))
    try:
        yield
    finally:
        _REPORT.reset(token)
    progress(next(steps))


def open_stages() -> list[Stage]:
    return list(WATCHED.get() or ())


@contextmanager
def recorded_stages() -> Iterator[None]:
    """Keep the open stages although no one watches, so that a message can name them."""
    stages = WATCHED.get()
    token = WATCHED.set([] if stages is None else stages)
    try:
        yield
    finally:
        WATCHED.reset(token)


@contextmanager
def stage(
    name: str, total: int | None = None, first: int = 0, grows: bool = False
) -> Iterator[Stage]:
    opened, stages = Stage(name, total, first, grows), WATCHED.get()
    if stages is not None:
        stages.append(opened)
    try:
        yield opened
    finally:
        if stages is not None:
            stages[:] = [other for other in stages if other is not opened]


def counted(name: str, items: Collection[Item]) -> Iterator[Item]:
    """Yield the items, as the steps of a stage."""
    with stage(name, len(items)) as opened:
        for item in items:
            yield item
            opened.advance()
