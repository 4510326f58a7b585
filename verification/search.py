"""Looks for a counterexample with Hypothesis, and then for the smallest one."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, count, islice, product
from typing import NamedTuple, TypeVar

import hypothesis
from hypothesis import strategies

Case = TypeVar("Case")
_SMALLEST_FIRST = 6
_MOST_TO_SCAN = 1000


class Outcome(NamedTuple):
    tried: int
    counterexample: str | None


class _FoundError(Exception):
    pass


def search(
    cases: Sequence[Case], fault: Callable[[Case, int], str | None], examples: int, seed: int
) -> Outcome:
    """`cases` are in order of size. `fault` gets a case and a seed for the numbers in it."""
    tried: set[int] = set()
    failures: dict[int, tuple[int, str]] = {}

    def attempt(index: int, numbers: int) -> None:
        tried.add(index)
        if problem := fault(cases[index], numbers):
            failures[index] = numbers, problem
            raise _FoundError

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        report_multiple_bugs=False,
    )
    @hypothesis.given(strategies.sampled_from(range(len(cases))), strategies.integers(0, 2))
    def at_random(index: int, variant: int) -> None:
        attempt(index, 3 * seed + variant)

    is_short = len(cases) <= max(examples, _SMALLEST_FIRST)
    try:
        for index in range(len(cases) if is_short else _SMALLEST_FIRST):
            attempt(index, 3 * seed)
        if not is_short:
            at_random()
    except _FoundError:
        # The cases have an order, so a scan finds the smallest where shrinking only comes close.
        first = min(failures)
        numbers, problem = failures[first]
        earlier = (fault(case, numbers) for case in cases[: min(first, _MOST_TO_SCAN)])
        return Outcome(len(tried), next(filter(None, earlier), problem))
    return Outcome(len(tried), None)


def exponents_by_size(signed: Sequence[bool], largest: int, most: int) -> Iterator[tuple[int, ...]]:
    """At most `most` tuples, by the sum of their absolute values up to `largest`."""

    def of_size(size: int) -> Iterator[tuple[int, ...]]:
        for chosen in combinations_with_replacement(range(len(signed)), size):
            sizes = [chosen.count(n) for n in range(len(signed))]
            yield from product(
                *((n, -n) if n and s else (n,) for n, s in zip(sizes, signed, strict=True))
            )

    return islice(
        (values for size in islice(count(), largest + 1) for values in of_size(size)), most
    )
