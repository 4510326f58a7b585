"""The exact denominator of each output of a program, as a product of irreducible factors.

Denominators share most of their factors, and each factor is short. One line along each axis shows
which few outputs have them all. The smallest of those denominators is lifted to the rationals
first. A later one is divided by the factors that are known, and what is left needs few primes. The
same lines then tell how often each output has each factor (compare Usovitsch, arXiv:2002.08173).
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly, nmod_mpoly, nmod_poly

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.denominators import (
    Denominators,
    OnLines,
    WrongImageError,
    radical,
    ring_modulo,
)
from smallq.algebra.modular.lifting import lifted, monomials
from smallq.algebra.modular.program import Program
from smallq.algebra.modular.residues import residue_of
from smallq.algebra.modular.samples import Functions, GridSamples, NodeReplacedError
from smallq.algebra.modular.tape import Tape, TapeNode
from smallq.algebra.ring import Ring, divided_out

_OPERATIONS_A_ROW, _OPERATIONS_A_FUNCTION = 1000, 200


class Shape(NamedTuple):
    """This is what is known of a fraction before its numerator is.

    Attributes:
        factors: The numbers of the factors of its denominator, each as often as it occurs.
        degrees: Those of its numerator in each variable. With more than two variables, the last is
            the total degree in all but the last of them.
    """

    factors: tuple[int, ...]
    degrees: tuple[int, ...]


def factors_and_shapes(
    tape: Tape,
    rows: Sequence[Sequence[TapeNode]],
    functions: Functions,
    primes: Iterator[int],
    context: TaskControl,
) -> tuple[list[fmpq_mpoly], list[Shape]]:
    """Return the factors, and the shape of each node. The nodes are the outputs of the functions.

    With bad luck a shape is wrong, which its numerator will show.
    """
    lengths, nodes = [len(row) * functions.copies for row in rows], [*chain(*rows)]
    lines = next(filter(None, (_on_lines(functions, lengths, p, context) for p in primes)))
    chosen = [nodes[n // functions.copies] for n in _with_all_factors(lines)]
    factors = _KnownFactors(tape.ring, functions.axes)
    images = _Images(functions._replace(program=Program(tape, chosen)), context)
    for number in context.counted("denominators", range(len(chosen))):
        while not (images.wanted[number] and factors.take_in(images.wanted[number])):
            images.add(next(primes))
        del images.wanted[number]
    return factors.known, factors.shapes(lines, functions.copies)


def _on_lines(
    functions: Functions, lengths: Sequence[int], prime: int, context: TaskControl
) -> OnLines | None:
    samples = GridSamples(functions, prime, context)
    try:
        return Denominators(samples, lengths, range(len(lengths)), {}).on_lines()
    except (NodeReplacedError, ZeroDivisionError):
        return None
    finally:
        context.spend(functions.cost(samples.count) + _OPERATIONS_A_FUNCTION * sum(lengths))


def _with_all_factors(lines: OnLines) -> list[int]:
    """Return a few functions whose denominators have all factors, the smallest first."""
    seen, found = [nmod_poly([1], lines.prime) for _ in lines.denominators], []
    sizes = sum(np.array([x.degree() for x in axis]) for axis in lines.denominators)
    for number in np.argsort(sizes + np.maximum(lines.excesses, 0).sum(axis=1), kind="stable"):
        held = [radical(axis[number]) for axis in lines.denominators]
        if any(x % y for x, y in zip(seen, held, strict=True)):
            seen = [x * (y // x.gcd(y)) for x, y in zip(seen, held, strict=True)]
            found.append(int(number))
    return found


class _Images:
    """These are the denominators of the outputs that are still `wanted`, modulo each prime."""

    def __init__(self, functions: Functions, context: TaskControl) -> None:
        self._functions, self._context = functions, context
        self._lengths = [functions.copies] * len(functions.program.outputs)
        self._counts: Mapping[int, int] = {}
        self.wanted = {n: dict[int, nmod_mpoly]() for n in range(len(self._lengths))}

    def add(self, prime: int) -> None:
        samples, numbers = GridSamples(self._functions, prime, self._context), list(self.wanted)
        denominators = Denominators(samples, self._lengths, numbers, self._counts)
        with suppress(ZeroDivisionError, WrongImageError):
            for number, image in zip(numbers, denominators.found(), strict=True):
                self.wanted[number][prime] = image
            self._counts = denominators.counts
        self._context.spend(self._functions.cost(samples.count) + _OPERATIONS_A_ROW * len(numbers))


class _KnownFactors:
    def __init__(self, ring: Ring, axes: Sequence[int]) -> None:
        self._ring, self._axes, self.known = ring, axes, list[fmpq_mpoly]()
        self._modulo = cache(self._image)

    def _image(self, number: int, prime: int) -> nmod_mpoly:
        terms = {
            tuple(powers[place] for place in self._axes): residue_of(x, prime)
            for powers, x in self.known[number].terms()
        }
        return ring_modulo(prime, len(self._axes)).from_dict(terms)

    def take_in(self, images: Mapping[int, nmod_mpoly]) -> bool:
        """Add the new factors of a denominator, and tell whether the primes were enough for that.

        One prime may hide a term, so only those count that look like the latest.
        """
        if (latest := self._new_part(images[min(images)], min(images))).is_constant():
            return True
        parts = {prime: self._new_part(x, prime) for prime, x in images.items()}
        alike = {prime: x for prime, x in parts.items() if x.monoms() == latest.monoms()}
        residues = np.array([[*map(int, x.coeffs())] for x in alike.values()], np.uint64)
        if not (found := lifted(residues.T, tuple(alike))):
            return False
        powers = monomials(np.array(latest.monoms(), np.int64), self._ring, self._axes)
        new = self._ring.context.from_dict(dict(zip(powers, found[0], strict=True)))
        self.known += [base for base, _ in new.factor()[1] if base not in self.known]
        return True

    def _new_part(self, image: nmod_mpoly, prime: int) -> nmod_mpoly:
        for number in range(len(self.known)):
            image, _ = divided_out(image, self._modulo(number, prime))
        return image / image.leading_coefficient()

    def shapes(self, lines: OnLines, copies: int) -> list[Shape]:
        """Count each factor on the first line on which it is not constant."""
        degrees = np.zeros((len(self.known), lines.excesses.shape[1]), np.int64)
        for row, factor in zip(degrees, self.known, strict=True):
            powers = np.array(factor.monoms(), np.int64)[:, self._axes]
            row[:] = [*powers.max(axis=0), powers[:, :-1].sum(axis=1).max()][: len(row)]
        counts = np.zeros((len(lines.excesses), len(self.known)), np.int64)
        for axis, denominators in enumerate(lines.denominators):
            numbers = np.flatnonzero((degrees > 0).argmax(axis=1) == axis)
            factors = [self._on_line(number, axis, lines) for number in numbers.tolist()]
            names = [tuple(map(int, x.coeffs())) for x in denominators]
            distinct = dict(zip(names, denominators, strict=True))
            found = {name: [divided_out(x, y)[1] for y in factors] for name, x in distinct.items()}
            counts[:, numbers] = [found[name] for name in names]
        counts, excesses = (
            x.reshape(len(x) // copies, copies, -1).max(axis=1) for x in (counts, lines.excesses)
        )
        above, every = np.maximum(excesses + counts @ degrees, 0), np.arange(len(self.known))
        return [
            Shape(tuple(every.repeat(x).tolist()), tuple(y))
            for x, y in zip(counts, above.tolist(), strict=True)
        ]

    def _on_line(self, number: int, axis: int, lines: OnLines) -> nmod_poly:
        others: dict[str | int, int] = {n: x for n, x in enumerate(lines.start) if n != axis}
        image = self._modulo(number, lines.prime).subs(others)
        terms = {int(powers[axis]): int(x) for powers, x in image.terms()}
        return nmod_poly([terms.get(n, 0) for n in range(max(terms, default=0) + 1)], lines.prime)
