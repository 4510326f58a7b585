"""What a long calculation needs from the job that it is part of."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class TaskControl(Protocol):
    """A task's control counts the work, shows the progress and has the workers.

    It may stop the calculation.
    """

    @property
    def workers(self) -> int:
        """This many pieces can run at once."""

    def spend(self, operations: int) -> None:
        """Count operations that are done."""

    def require(self, operations: int) -> None:
        """Announce that so many more operations are sure to be needed."""

    def hold(self, size: int) -> None:
        """Announce that this many bytes are about to be needed."""

    def counted(self, name: str, items: Collection[Item]) -> Iterator[Item]:
        """Yield the items, and show each as a step of the work."""

    def spread(self, pieces: Sequence[Callable[[], Item]]) -> list[Item]:
        """Run independent pieces, and return their results."""
