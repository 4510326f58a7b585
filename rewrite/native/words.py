"""What a kernel is written with.

A kernel is a plain Python function on whole numbers and on arrays of them. It may use assignments,
`if`, `while`, `for` over a `range`, one comparison at a time, + - * // & << >>, `min`, `max`,
`abs`, `bit_length`, the whole constants of its module, and other such functions. It returns a
number.

Its numbers must fit in 64 bits, and those that come from `wide` in 128. Nothing checks that, nor
an index. Within those limits the machine code gives what the Python function gives.
"""

from typing import Protocol


class Words(Protocol):
    """An array of numbers with 64 bits."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


class WideWords(Words, Protocol):
    """An array of numbers with 128 bits."""


def wide(number: int) -> int:
    """The same with 128 bits, as is every result that it enters. `int` goes back to 64."""
    return number
