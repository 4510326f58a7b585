"""Draws cases with Hypothesis, and lists exponents in order of size."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice
from typing import TypeVar

import hypothesis
from hypothesis import configuration, strategies

from smallq.rewrite.factors import tuples_of_size

Case = TypeVar("Case")
_SMALLEST_FIRST = 6


def sample(cases: Sequence[Case], examples: int, seed: int) -> list[Case]:
    """Return the first few cases and `examples` drawn ones, in their order.

    Of a short list, all.
    """
    if len(cases) <= examples + _SMALLEST_FIRST:
        return list(cases)
    drawn = _thread(os.getpid()).submit(_draw, len(cases), examples, seed).result()
    return [cases[n] for n in sorted({*range(_SMALLEST_FIRST), *drawn})]


@cache
def _thread(process: int) -> ThreadPoolExecutor:
    """Return the thread that Hypothesis runs on.

    Hypothesis refuses to run inside a test of its own, such as the user's, on the same thread.

    It collects all garbage on each new thread, so one serves the whole process.
    """
    return ThreadPoolExecutor(1)


def _draw(size: int, examples: int, seed: int) -> list[int]:
    drawn: list[int] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategies.sampled_from(range(size)))
    def record(index: int) -> None:
        drawn.append(index)

    # Hypothesis would leave a folder of its own in the user's. Newer versions wrap its path.
    home = configuration.storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory() as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        try:
            record()
        finally:
            configuration.set_hypothesis_home_dir(str(getattr(home, "path", home)))
    return drawn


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
