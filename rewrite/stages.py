"""The stages of the work in hand, for a progress display to look at."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from math import log
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[int], None] | None
"""Is called with each order when that is finished."""

_STEEPEST_GROWTH = 7


@dataclass
class Stage:
    """`first` items were done before it began. With `grows`, item n costs a power of n."""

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

    def seconds_left(self) -> float | None:
        times, count = self.times, len(self.times) - 1
        if self.total is None or count < (5 if self.grows else 1):
            return None
        if not self.grows:
            return (times[count] - times[0]) / count * (self.total - self.done)
        # The first item rebuilds what a resumed run lacks, so the fit uses two later stretches.
        width = max(count // 4, 2)
        late, early = (times[n] - times[n - width] + 1e-9 for n in (count, count - width))
        middle = self.done - width / 2
        power = min(max(log(late / early) / log(middle / (middle - width)), 0), _STEEPEST_GROWTH)
        return float(
            sum(late / width * (n / middle) ** power for n in range(self.done, self.total))
        )


WATCHED: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)
"""The open stages, the outermost first, if anyone is watching."""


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
    own, stages = Stage(name, total, first, grows), WATCHED.get()
    if stages is not None:
        stages.append(own)
    try:
        yield own
    finally:
        if stages is not None:
            stages[:] = [other for other in stages if other is not own]


def counted(name: str, items: Collection[Item]) -> Iterator[Item]:
    """The items, as the steps of a stage."""
    with stage(name, len(items)) as own:
        for item in items:
            yield item
            own.advance()
