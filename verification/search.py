"""Hypothesis strategies that walk among exponents, and draws from those."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import TypeVar

import hypothesis
from hypothesis import strategies

from smallq.algebra.ring import Key
from smallq.rewrite.factors import tuples_of_size

Drawn = TypeVar("Drawn")
Start = TypeVar("Start")
SMALLEST_FIRST = 6
"""So many of the smallest cases are always tried."""

_STEPS = (1, -1, 2, -2, 3)
_BYTES_A_DRAW = 256


def walks(
    starts: Sequence[tuple[Start, Key]],
    moved: Callable[[Start, Key, int, int], Key | None],
    most: int,
) -> strategies.SearchStrategy[tuple[Start, Key]]:
    """Return the strategy that takes a start, and then changes one exponent after another.

    `moved(start, exponents, place, step)` gives the next exponents, or None to pass that step over.
    So nothing is ever rejected, and a failure shrinks to fewer steps from an earlier start.
    """

    @strategies.composite
    def walk(draw: strategies.DrawFn) -> tuple[Start, Key]:
        start, first = starts[draw(strategies.integers(0, len(starts) - 1))]
        values = first
        for step, place in (divmod(x, len(first)) for x in draw(_steps(len(first), most))):
            found = moved(start, values, place, _STEPS[step])
            if found and sum(abs(a - b) for a, b in zip(found, first, strict=True)) <= most:
                values = found
        return start, values

    return walk() if starts else strategies.nothing()


@cache
def _steps(places: int, most: int) -> strategies.SearchStrategy[list[int]]:
    """Each step is one number, which takes half as long to draw as a place and a size."""
    choices = strategies.integers(0, max(places * len(_STEPS) - 1, 0))
    return strategies.lists(choices, max_size=most if places else 0)


def draws(strategy: strategies.SearchStrategy[Drawn], count: int, seed: int) -> list[Drawn]:
    """Return up to so many different values, which depend on nothing but the seed.

    Each is made from random bytes. That needs no run of Hypothesis's engine, and so it also works
    inside a user's own Hypothesis test, and leaves no files.
    """
    found: dict[Drawn, None] = {}
    if not count or strategy.is_empty:
        return []

    @hypothesis.settings(database=None, deadline=None, verbosity=hypothesis.Verbosity.quiet)
    @hypothesis.given(strategy)
    def record(value: Drawn) -> None:
        found[value] = None

    source = random.Random(seed)
    for _ in range(count):
        record.hypothesis.fuzz_one_input(source.randbytes(_BYTES_A_DRAW))  # type: ignore[attr-defined]
    return list(found)


def with_step(values: Key, place: int, step: int) -> Key:
    return (*values[:place], values[place] + step, *values[place + 1 :])


def sampled(count: int) -> str:
    """Return how a report says that something was tried and not proved."""
    return "sampled at 1 case" if count == 1 else f"sampled at {count} cases"


def failure_text(error: Exception) -> str:
    """Return how a report says that a compiled rule has raised an error at some case."""
    is_division = isinstance(error, ZeroDivisionError)
    return "division by zero" if is_division else f"it cannot be computed there: {error}"


def exponents_by_size(signed: Sequence[bool], largest: int, most: int) -> Iterator[tuple[int, ...]]:
    """Return at most `most` tuples, by the sum of their absolute values up to `largest`."""
    return islice(
        (values for size in range(largest + 1) for values in tuples_of_size(size, signed)), most
    )
