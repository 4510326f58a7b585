"""The exact denominator of each output of a program, as a product of irreducible factors.

Denominators share most of their factors, and each factor is short. So the smallest denominators are
lifted to the rationals first. A later one is divided by the factors that are known, and what is
left needs few primes. Only lines of samples are needed for all this (compare Usovitsch,
arXiv:2002.08173).
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly, nmod_mpoly, nmod_poly

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.denominators import (
    Denominators,
    OnLines,
    WrongImageError,
    as_array,
    ring_modulo,
)
from smallq.algebra.modular.lifting import lifted, monomials
from smallq.algebra.modular.residues import residue_of
from smallq.algebra.modular.samples import Functions, GridSamples, NodeReplacedError
from smallq.algebra.ring import Ring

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
    functions: Functions,
    lengths: Sequence[int],
    ring: Ring,
    primes: Iterator[int],
    context: TaskControl,
) -> tuple[list[fmpq_mpoly], list[Shape]]:
    """Return the factors, and the shape of each output. So many outputs in turn form a row.

    With bad luck a shape is wrong, which its numerator will show.
    """
    factors, images = _Factors(ring, functions.axes), _RowImages(functions, lengths, context)
    while not (lines := images.start(next(primes))):
        pass
    for row in context.counted("denominators", images.smallest_first()):
        while not factors.take_in(images.of_rows[row]):
            images.add(next(primes))
        del images.of_rows[row]
    return factors.known, factors.shapes(lines, functions.copies)


class _RowImages:
    """These are the denominators of the rows that are still wanted, modulo each prime so far."""

    def __init__(self, functions: Functions, lengths: Sequence[int], context: TaskControl) -> None:
        self._functions, self._context = functions, context
        self._lengths = [length * functions.copies for length in lengths]
        self._counts: Mapping[int, int] = {}
        self.of_rows = {row: dict[int, nmod_mpoly]() for row in range(len(lengths))}

    def start(self, prime: int) -> OnLines | None:
        """Take the first prime, unless it is unlucky."""
        self._context.spend(_OPERATIONS_A_FUNCTION * sum(self._lengths))
        with suppress(NodeReplacedError, ZeroDivisionError):
            if denominators := self.add(prime):
                return denominators.on_lines()
        return None

    def add(self, prime: int) -> Denominators | None:
        samples, rows = GridSamples(self._functions, prime, self._context), list(self.of_rows)
        denominators = Denominators(samples, self._lengths, rows, self._counts)
        try:
            for row, image in zip(rows, denominators.found(), strict=True):
                self.of_rows[row][prime] = image
        except (ZeroDivisionError, WrongImageError):
            return None
        finally:
            self._context.spend(self._functions.cost(samples.count) + _OPERATIONS_A_ROW * len(rows))
        self._counts = denominators.counts
        return denominators

    def smallest_first(self) -> list[int]:
        """Keep one of the rows with each denominator, and return them."""
        latest = {row: x[min(x)] for row, x in self.of_rows.items()}
        distinct = {(*x.degrees(), *map(int, x.coeffs())): row for row, x in latest.items()}
        self.of_rows = {row: self.of_rows[row] for row in distinct.values()}
        return sorted(self.of_rows, key=lambda row: latest[row].total_degree())


class _Factors:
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
        alike = {prime: as_array(x) for prime, x in parts.items() if _form(x) == _form(latest)}
        residues = np.stack([*alike.values()], axis=-1)
        is_held = residues.any(axis=-1)
        if not (found := lifted(residues[is_held], tuple(alike))):
            return False
        powers = monomials(np.argwhere(is_held), self._ring, self._axes)
        new = self._ring.context.from_dict(dict(zip(powers, found[0], strict=True)))
        self.known += [base for base, _ in new.factor()[1] if base not in self.known]
        return True

    def _new_part(self, image: nmod_mpoly, prime: int) -> nmod_mpoly:
        for number in range(len(self.known)):
            factor = self._modulo(number, prime)
            while not factor.is_constant() and not (divided := divmod(image, factor))[1]:
                image = divided[0]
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
            found = {name: [_count(y, x) for y in factors] for name, x in distinct.items()}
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
        return nmod_poly(as_array(image).ravel().tolist() if image else [], lines.prime)


def _form(image: nmod_mpoly) -> tuple[object, ...]:
    return image.degrees(), image.monomial(0)


def _count(factor: nmod_poly, polynomial: nmod_poly) -> int:
    count = 0
    while factor.degree() > 0 and not polynomial % factor:
        polynomial, count = polynomial // factor, count + 1
    return count
