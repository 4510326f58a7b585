"""What a long calculation needs from the job that it is part of."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import copy_context
from typing import NamedTuple, Protocol, TypeVar

Item = TypeVar("Item")
_Result = TypeVar("_Result")


class Threads(NamedTuple):
    """So many threads share work that is done in kernels and in NumPy.

    FLINT's precision is one for the whole process, so such work must not set it.
    """

    number: int = 1

    def map(self, function: Callable[[Item], _Result], items: Iterable[Item]) -> list[_Result]:
        if self.number == 1:
            return [*map(function, items)]
        pool = ThreadPoolExecutor(self.number)
        try:
            futures = [pool.submit(copy_context().run, function, item) for item in items]
            return [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


class Advancing(Protocol):
    """These are the steps of a stage of the work. Their `total` may be a forecast that changes."""

    total: int | None

    def advance(self) -> None: ...


class TaskControl(Protocol):
    """A task's control counts the work, shows the progress and has the workers.

    It may stop the calculation.
    """

    @property
    def threads(self) -> Threads:
        """These are the threads on this machine."""

    @property
    def distant_workers(self) -> int:
        """This many pieces can run at once on a cluster. It is 1 without one."""

    def spend(self, operations: int) -> None:
        """Count operations that are done."""

    def require(self, operations: int) -> None:
        """Announce that so many more operations are sure to be needed."""

    def hold(self, size: int) -> None:
        """Announce that this many bytes are about to be needed."""

    def counted(self, name: str, items: Collection[Item]) -> Iterator[Item]:
        """Yield the items, and show each as a step of the work."""

    def stage(self, name: str) -> AbstractContextManager[Advancing]:
        """Show a stage whose steps are not known yet."""

    def spread(self, pieces: Sequence[Callable[[], Item]]) -> list[Item]:
        """Run independent pieces, and return their results."""

    def checkpoint(self, name: str) -> bytes | None:
        """Return what an interrupted run has left under this name."""

    def set_checkpoint(self, name: str, data: bytes | None) -> None:
        """Leave finished work for a later run, or with None remove it."""
