"""Repeats the runs of a solver with more effort, until its values have their digits.

Two runs differ in their paths, their terms, their precision and their values of eps. A value is
that of the finer one. Its error is twice the distance between them, and is no less than the runs
have aimed at.

If that is too large, both are repeated with the bits that were lost. Where terms cancel, the aim
itself is raised by those bits. If the error does not fall, the next runs are also more cautious:
they allow for a higher pole in eps, and for more logarithms at a singular point.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from math import ceil, inf
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from flint import acb, arb

from smallq.algebra.precision import magnitude
from smallq.numerics.approximations import Approximation, Results
from smallq.numerics.tuning import MOST_ATTEMPTS, SMALL_MISS, Gap
from smallq.runtime.errors import StoppedError

Shortfall = Callable[[Mapping[int, Approximation]], float]
"""A shortfall tells by how many bits some results miss their goal."""

Target = TypeVar("Target", bound=Hashable)
_Given = TypeVar("_Given", contravariant=True)


class Effort(NamedTuple):
    """An effort tells how finely one run is done.

    Attributes:
        number: It counts the runs. Odd and even ones take different paths.
        bits: The results are to have this many.
        spare: The series have this many more, for what is lost on the way.
        caution: The run allows for this many more poles and logarithms than are foreseen.
    """

    number: int
    bits: int
    spare: int = 0
    caution: int = 0

    def finer(self, gap: Gap) -> "Effort":
        return Effort(self.number + 1, self.bits + gap.bits, self.spare + gap.spare, self.caution)


Efforts = tuple[Effort, Effort]


class Runs(Protocol[_Given]):
    """This has a coarse and a fine run, with results for some targets, such as points."""

    @property
    def efforts(self) -> Efforts: ...

    def results(self, target: _Given, /) -> Results: ...

    def cancels(self, target: _Given, /) -> bool:
        """Tell whether its value is too small beside its terms for the bits that are aimed at."""

    def repeat(self, efforts: Efforts, targets: Sequence[_Given], /) -> None:
        """Run again with these efforts. Past the budget, raise StoppedError and change nothing."""


def refine(runs: Runs[Target], shortfalls: Mapping[Target, Shortfall], gap: Gap) -> list[Target]:
    """Repeat the runs, and return the targets for which the budget has run out."""
    unfinished, earlier_miss = list(shortfalls), inf
    for attempt in range(MOST_ATTEMPTS - 1):
        misses = {target: shortfalls[target](runs.results(target)) for target in unfinished}
        if not (unfinished := [target for target, miss in misses.items() if miss]):
            break
        miss = max(misses.values())
        is_stalled = attempt > 0 and miss >= earlier_miss - gap.total / 2
        cancels = any(map(runs.cancels, unfinished))
        try:
            runs.repeat(_raised(runs.efforts[1], gap, miss, is_stalled, cancels), unfinished)
        except StoppedError:
            return unfinished
        earlier_miss = miss
    return []


def _raised(last: Effort, gap: Gap, miss: float, is_stalled: bool, cancels: bool) -> Efforts:
    number, bits, spare, caution = last
    more = ceil(miss) + 4 if miss < inf else 0
    if miss >= bits - 2 * gap.total:  # Few digits are left, so the true miss may be far larger.
        more = max(more, bits + spare)
    if is_stalled:
        first = Effort(number + 1, bits + max(more, 2 * gap.total), spare + more, caution + 1)
    elif more <= SMALL_MISS:
        return last, last._replace(bits=bits + more * cancels).finer(gap)
    elif cancels:
        first = Effort(number + 1, bits + more, spare, caution)
    else:
        first = Effort(number + 1, bits + more // 8, spare + more, caution)
    return first, first.finer(gap)


def compared(
    coarse: Mapping[int, Approximation],
    fine: Mapping[int, Approximation],
    bits: int,
    lowest: int,
    gap: Gap,
) -> Results:
    """Return the fine results, with the distance from the coarse ones added to their errors.

    A power below the `lowest` that was foreseen is kept only if it is clearly not zero.
    """
    found, aim = Results(), max(magnitude(x.value) for x in fine.values()) - bits
    for power, (value, tail, *_) in fine.items():
        distance = magnitude(value - (coarse[power].value if power in coarse else 0))
        error = float(np.logaddexp2.reduce([tail, distance + 1, aim]))
        if not value.is_finite() or error == inf:
            found[power] = Approximation(acb(0), inf)
        elif power >= lowest or magnitude(value) > error + gap.total:
            found[power] = Approximation(value, error)
    return found


def without_noise(value: acb, error: float) -> Approximation:
    """Show a real or an imaginary part as zero if it is below the error."""
    parts = [arb(0) if magnitude(x) < error else x.mid() for x in (value.real, value.imag)]
    return Approximation(acb(*parts), float(np.logaddexp2(error, magnitude(value - acb(*parts)))))
