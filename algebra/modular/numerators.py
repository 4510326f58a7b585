"""Polynomials of known degrees from the nodes of a tape, modulo one prime after another.

Polynomials of about the same degrees form a batch, which is interpolated as one array. A polynomial
is done when its images give one over the rationals that is right at the tape's own point, whose
prime is none of these. The batches that are done leave the program.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, islice, pairwise
from math import ceil, comb, log, prod
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly

from smallq.algebra.context import Advancing, TaskControl
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.modular.arrays import Flags
from smallq.algebra.modular.interpolation import Staircase, keys_of, monomials_at
from smallq.algebra.modular.lifting import lifted, monomials
from smallq.algebra.modular.points import residue
from smallq.algebra.modular.program import Program
from smallq.algebra.modular.residues import ShortResidues, product
from smallq.algebra.modular.samples import Functions, GridSamples, NodeReplacedError
from smallq.algebra.modular.tape import Tape, TapeNode
from smallq.algebra.ring import Key

WORTH_SENDING = 200_000
"""A prime that takes more operations goes to a cluster, if there is one."""
WORTH_KEEPING = 1_000_000
"""A prime that takes more is kept in the cache, until the polynomials are done."""

_SIZE_RATIO, _MOST_IN_A_BATCH = 1.3, 2**19
_OPERATIONS_A_TERM, _BYTES_A_COORDINATE = 10, 80


class Wanted(NamedTuple):
    """This is a polynomial on a tape, with its `Shape.degrees` and a guess at its bits."""

    node: TapeNode
    degrees: tuple[int, ...]
    height: int


@dataclass
class _Batch:
    """These polynomials have terms only in one staircase.

    Attributes:
        images: Each prime gives a row of coefficients for each function.
        is_wrong: This marks the polynomials that do not fit their degrees.
    """

    numbers: list[int]
    stairs: Staircase
    height: int
    is_wrong: Flags
    images: dict[int, ShortResidues] = field(default_factory=dict)

    def add(self, prime: int, image: ShortResidues) -> None:
        """Take the coefficients and the check of one prime. The first shows the true staircase."""
        self.is_wrong |= image[:, -1].reshape(len(self.numbers), -1).any(axis=1)
        image = image[:, :-1]
        if not self.images:
            points = self.stairs.points
            self.stairs = Staircase.around(points[:, image.any(axis=0)])
            image = image[:, np.isin(keys_of(points), keys_of(self.stairs.points))]
        self.images[prime] = image.copy()


class _Sampler(NamedTuple):
    """This is all that a worker needs for one prime. A batch has so many functions."""

    functions: Functions
    lengths: Sequence[int]
    stairs: Sequence[Staircase]
    everywhere: Staircase

    def at(self, prime: int, context: TaskControl | None = None) -> ShortResidues:
        """Return the images of all batches in one row, which is empty if the prime is unlucky."""
        samples = GridSamples(self.functions, prime, context)
        with suppress(ZeroDivisionError):
            while True:
                with suppress(NodeReplacedError):
                    return self._images(samples)
        return np.zeros(0, np.uint32)

    def _images(self, samples: GridSamples) -> ShortResidues:
        """After its coefficients, each function has what it is off by at one further point."""
        everywhere, prime = self.everywhere, samples.prime
        beyond = np.array(everywhere.shape, np.int64).reshape(-1, 1)
        samples.compute(np.hstack([everywhere.points, beyond]))
        axes = samples.axes_for(everywhere.shape)

        def image(batch: tuple[tuple[int, int], Staircase]) -> ShortResidues:
            ends, held = batch
            given = samples(slice(*ends), np.hstack([held.points, beyond]))
            given[:, :-1] = held.interpolated(given[:, :-1], axes)
            at_beyond = monomials_at(held.points, samples.coordinates(beyond), prime)
            given[:, -1:] ^= product(given[:, :-1], at_beyond, prime)
            return given.astype(np.uint32).ravel()

        batches = zip(pairwise(accumulate(self.lengths, initial=0)), self.stairs, strict=True)
        return np.concatenate(samples.threads.map(image, batches))

    def split(self, images: ShortResidues) -> Iterator[ShortResidues]:
        first = 0
        for length, held in zip(self.lengths, self.stairs, strict=True) if len(images) else ():
            end = first + length * (len(held) + 1)
            yield images[first:end].reshape(length, -1)
            first = end

    @property
    def cost(self) -> int:
        return self.functions.cost(len(self.everywhere))

    @property
    def name(self) -> str:
        shapes = b"".join(repr(len(x)).encode() + x.points.tobytes() for x in self.stairs)
        others = repr((self.functions[1:], self.lengths)).encode()
        return hashlib.sha256(self.functions.program.digest + others + shapes).hexdigest()


class Numerators:
    """This finds polynomials in the same variables as these functions."""

    def __init__(
        self,
        tape: Tape,
        wanted: Sequence[Wanted],
        like: Functions,
        primes: Iterator[int],
        context: TaskControl,
    ) -> None:
        self._tape, self._wanted, self._primes, self._context = tape, wanted, primes, context
        self._functions, self._batches = like, _batches(wanted, len(like.axes), context)
        self._in_program: list[_Batch] = []
        self._checkpoints: list[str] = []
        self._latest: _Sampler | None = None
        self._at_once = 1

    def found(self) -> list[fmpq_mpoly | None]:
        """Return each polynomial, or None if it does not have its degrees."""
        found: list[fmpq_mpoly | None] = [None] * len(self._wanted)
        with self._context.stage("reconstructing, prime") as steps:
            while self._batches:
                for number, polynomial in self._of_first_batch(steps):
                    found[number] = polynomial
                del self._batches[0]
        for name in self._checkpoints:
            self._context.set_checkpoint(name, None)
        return found

    def _of_first_batch(self, steps: Advancing) -> Iterator[tuple[int, fmpq_mpoly]]:
        batch, axes = self._batches[0], self._functions.axes
        while not batch.images:
            self._add_primes(steps)
        powers = monomials(batch.stairs.points.T, self._tape.ring, axes)
        for place, number in enumerate(batch.numbers):
            while not batch.is_wrong[place]:
                if polynomial := self._lifted(batch, place, powers):
                    self._context.spend(_OPERATIONS_A_TERM * len(polynomial))
                    yield number, polynomial
                    break
                self._add_primes(steps)

    def _lifted(self, batch: _Batch, place: int, powers: Sequence[Key]) -> fmpq_mpoly | None:
        ring, copies, parts = self._tape.ring, self._functions.copies, []
        for function in range(copies * place, copies * (place + 1)):
            residues = np.array([x[function] for x in batch.images.values()]).T
            held = np.flatnonzero(residues.any(axis=1))
            if not (found := lifted(residues[held], tuple(batch.images))):
                return None
            terms = dict(zip(map(powers.__getitem__, held.tolist()), found[0], strict=True))
            parts.append(ring.context.from_dict(terms) / found[1])
        total = parts[0] + ring[IMAGINARY] * parts[1] if parts[1:] else parts[0]
        node = self._wanted[batch.numbers[place]].node
        return total if residue(total) == self._tape.value(node) else None

    def _sampler(self) -> _Sampler:
        """Return the sampler for the batches that are left, with some that are done."""
        left = sum(len(batch.numbers) for batch in self._batches)
        if not self._in_program or 3 * left <= 2 * len(self._functions.program.outputs):
            self._in_program = list(self._batches)
            nodes = [self._wanted[n].node for batch in self._batches for n in batch.numbers]
            self._functions = self._functions._replace(program=Program(self._tape, nodes))
        done = len(self._in_program) - len(self._batches)
        nothing = Staircase.within([0] * len(self._functions.axes))
        lengths = [len(batch.numbers) * self._functions.copies for batch in self._in_program]
        stairs = [*[nothing] * done, *(batch.stairs for batch in self._batches)]
        if not self._latest or self._latest.stairs != stairs:
            self._latest = _Sampler(self._functions, lengths, stairs, Staircase.union(stairs))
        return self._latest

    def _add_primes(self, steps: Advancing) -> None:
        sampler, context, (first, *_) = self._sampler(), self._context, self._batches
        # The primes so far were too few for the first batch, and the tallest needs more in step.
        steps.total = ceil((len(first.images) + 1) * self._batches[-1].height / first.height)
        context.require(cost := sampler.cost)
        for prime, images in self._images(sampler, list(islice(self._primes, self._at_once))):
            context.spend(cost)
            of_batches = list(sampler.split(images))[-len(self._batches) :]
            for batch, image in zip(self._batches, of_batches, strict=False):
                batch.add(prime, image)
            steps.advance()
        context.hold(sum(x.nbytes for batch in self._batches for x in batch.images.values()))
        if first.images:
            self._at_once = context.distant_workers if cost > WORTH_SENDING else 1

    def _images(self, sampler: _Sampler, primes: list[int]) -> list[tuple[int, ShortResidues]]:
        """Return the images at each prime, from an interrupted run if that has left them."""
        context, found = self._context, dict[int, ShortResidues]()
        names = {p: f"{sampler.name}-{p}" for p in primes} if sampler.cost > WORTH_KEEPING else {}
        self._checkpoints += names.values()
        for prime, name in names.items():
            if data := context.checkpoint(name):
                found[prime] = np.frombuffer(data, np.uint32)
        pieces = {prime: partial(sampler.at, prime) for prime in primes if prime not in found}
        if len(pieces) > 1:
            found.update(zip(pieces, context.spread([*pieces.values()]), strict=True))
        else:
            found.update((prime, piece(context)) for prime, piece in pieces.items())
        for prime in pieces.keys() & names.keys():
            context.set_checkpoint(names[prime], found[prime].tobytes())
        return [(prime, found[prime]) for prime in primes]


def _batches(wanted: Sequence[Wanted], dimensions: int, context: TaskControl) -> list[_Batch]:
    """Return the batches, those with the shortest coefficients first."""
    alike: dict[tuple[int, ...], list[int]] = {}
    for number in sorted(range(len(wanted)), key=lambda n: wanted[n].height):
        *others, last = wanted[number].degrees  # With many variables, the total degree decides.
        size = tuple(int(log(n + 4, _SIZE_RATIO)) for n in (*others[-1:], last))
        alike.setdefault(size, []).append(number)
    found = []
    for numbers in alike.values():
        degrees = np.max([wanted[n].degrees for n in numbers], axis=0).tolist()
        box, total = degrees[:dimensions], degrees[dimensions] if dimensions > 2 else None
        context.hold((count := _most_points(box, total)) * _BYTES_A_COORDINATE * dimensions)
        context.require(count)
        stairs = Staircase.within(box, total)
        for first in range(0, len(numbers), most := _MOST_IN_A_BATCH // len(stairs) + 1):
            held = numbers[first : first + most]
            found.append(_Batch(held, stairs, wanted[held[-1]].height, np.zeros(len(held), bool)))
    return sorted(found, key=lambda batch: batch.height)


def _most_points(degrees: Sequence[int], total: int | None) -> int:
    *others, last = (n + 1 for n in degrees)
    return min(prod(others), comb(total + len(others), total) if total else prod(others)) * last
