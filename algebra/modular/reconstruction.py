"""Rows of rational functions in a few variables, from the values of a tape modulo primes.

Each prime gives an image of every row that is still wanted. A row is done when its images give
polynomials over the rationals that are right at the tape's own point, whose prime is none of these.
The imaginary unit is no variable: a function has a real and an imaginary part, over a real
denominator.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from smallq.algebra.context import TaskControl
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.modular.exactly import replayed
from smallq.algebra.modular.images import Hints, Image, Images, WrongImageError
from smallq.algebra.modular.interpolation import staircase
from smallq.algebra.modular.lifting import lifted
from smallq.algebra.modular.points import PRIME, residue
from smallq.algebra.modular.program import Program
from smallq.algebra.modular.residues import small_primes
from smallq.algebra.modular.samples import GridSamples
from smallq.algebra.modular.tape import Tape, TapeNode
from smallq.algebra.systems import Row, SplitRow

MOST_VARIABLES = 4
"""With more, the dense arrays of an image outgrow the sparse polynomials of an exact replay."""

# In the time of one operation, a program does so many products, and an image so many entries.
_PRODUCTS_AN_OPERATION, _ENTRIES_AN_OPERATION = 1000, 2
_ARRAYS_AT_ONCE = 8
WORTH_SENDING = 200_000
"""A prime that takes more operations goes to a worker, if there is one."""


def least_operations(degree: int) -> int:
    """Return the least work for a function with about this degree in each of two variables."""
    return degree**4 // 10


def reconstructed(
    tape: Tape, rows: Sequence[Mapping[int, TapeNode]], context: TaskControl
) -> list[SplitRow]:
    """Return each row of nodes as rational functions."""
    program = Program(tape, [node for row in rows for node in row.values()])
    pairs = enumerate(zip(tape.ring.generators, program.generators, strict=True))
    places = {name: place for place, (name, slot) in pairs if slot}
    imaginary = places.pop(IMAGINARY, None)
    # A denominator seldom mixes d with the others, and then the last axis is the cheapest.
    axes = [places[name] for name in sorted(places, key=lambda name: name == "d")]
    if not 0 < len(axes) <= MOST_VARIABLES:
        return [[row] for row in replayed(program, tape.ring, rows, context)]
    # An entry has a lower degree over its own denominator, which pays once samples are many.
    split: list[list[Mapping[int, TapeNode]]] = [
        [{n: x} for n, x in row.items()] if len(axes) > 2 or not row else [row] for row in rows
    ]
    parts = [*chain.from_iterable(split)]
    lengths = [len(part) * (1 if imaginary is None else 2) for part in parts]
    sampler = _Sampler(program, axes, imaginary, lengths)
    found = iter([*_Primes(tape, parts, sampler, context).rows()])
    return [[*islice(found, len(row))] or [Row(tape.ring.one, {})] for row in split]


class _Outcome(NamedTuple):
    """This is what one prime has given, with no images if it was unlucky."""

    images: list[Image]
    counts: Mapping[int, int]
    points: int


class _Sampler(NamedTuple):
    """This is all that a worker needs for one prime."""

    program: Program
    axes: Sequence[int]
    imaginary: int | None
    lengths: Sequence[int]

    def at(
        self, prime: int, numbers: Sequence[int], hints: Hints, context: TaskControl | None = None
    ) -> _Outcome:
        def announce(points: int) -> None:
            if context:
                context.hold(self.bytes(samples.count + points))
                context.require(self.cost(samples.count + points))

        samples = GridSamples(self.program, self.axes, self.imaginary, prime)
        images = Images(samples, self.lengths, numbers, hints, announce)
        try:
            return _Outcome(images.found(), images.counts, samples.count)
        except (ZeroDivisionError, WrongImageError):
            return _Outcome([], {}, samples.count)

    def cost(self, points: int) -> int:
        on_tape = self.program.size * (1 if self.imaginary is None else 2) / _PRODUCTS_AN_OPERATION
        in_arrays = sum(self.lengths) / _ENTRIES_AN_OPERATION
        return round(points * (on_tape + in_arrays)) + 1000 * len(self.lengths)

    def bytes(self, points: int) -> int:
        return points * (4 * sum(self.lengths) + 8 * _ARRAYS_AT_ONCE * max(self.lengths))


class _Primes:
    """This takes one prime after another, until every row is done."""

    def __init__(
        self,
        tape: Tape,
        rows: Sequence[Mapping[int, TapeNode]],
        sampler: _Sampler,
        context: TaskControl,
    ) -> None:
        self._tape, self._rows, self._sampler, self._context = tape, rows, sampler, context
        self._images = {n: dict[int, Image]() for n in range(len(rows))}
        self._hints = Hints()

    def rows(self) -> Iterator[Row]:
        primes = self._further_primes()
        for number in self._context.counted("reconstructing rows", range(len(self._rows))):
            while not (row := self._lifted(number)):
                next(primes)
            del self._images[number]
            yield row

    def _further_primes(self) -> Iterator[None]:
        """Add the images at one prime for each item. Only those count towards the budget."""
        sampler, context, at_once = self._sampler, self._context, 1
        primes = (p for p in small_primes() if p % 4 == 1 or sampler.imaginary is None)
        while True:
            numbers, chosen = list(self._images), list(islice(primes, at_once))
            pieces = [partial(sampler.at, prime, numbers, self._hints) for prime in chosen]
            outcomes = context.spread(pieces) if at_once > 1 else [pieces[0](context)]
            for prime, outcome in zip(chosen, outcomes, strict=True):
                context.spend(cost := sampler.cost(outcome.points))
                self._add(prime, dict(zip(numbers, outcome.images, strict=False)), outcome.counts)
                yield
            # It is not known how many are needed, so only about as many are tried as have been.
            at_once = min(2 * at_once, context.workers if cost > WORTH_SENDING else 1)

    def _add(self, prime: int, images: Mapping[int, Image], counts: Mapping[int, int]) -> None:
        stairs = {n: staircase(x.numerators.max(axis=0) > 0) for n, x in images.items()}
        self._hints = Hints(counts, stairs)
        for number in images.keys() & self._images.keys():
            self._images[number][prime] = images[number]
        kept = (array for row in self._images.values() for image in row.values() for array in image)
        self._context.hold(sum(array.nbytes for array in kept))

    def _lifted(self, number: int) -> Row | None:
        """Return a row from the images that look like its latest, as one prime may hide a term."""
        tape, nodes, images = self._tape, self._rows[number], self._images[number]
        if not images:
            return None
        latest = _form(images[min(images)])
        alike = {prime: x for prime, x in images.items() if _form(x) == latest}
        if not (polynomials := lifted(alike, tape.ring, self._sampler.axes)):
            return None
        below, *above = polynomials
        if self._sampler.imaginary is not None:
            parts = zip(above[::2], above[1::2], strict=True)
            above = [real + tape.ring[IMAGINARY] * imaginary for real, imaginary in parts]
        scale, pairs = residue(below), zip(above, nodes.values(), strict=True)
        if any((residue(x) - scale * tape.value(node)) % PRIME for x, node in pairs):
            return None
        return Row(below, dict(zip(nodes, above, strict=True)))


def _form(image: Image) -> tuple[object, ...]:
    """Return the shapes of an image, and the place of the coefficient that has been set to 1."""
    return *(x.shape for x in image), image.denominator.ravel().nonzero()[0][-1]
