"""Rational functions of two variables t and d, from their values modulo primes.

On the curve d = a + t^K, with K above every degree in t, a function of t and d is one of t alone,
and its coefficients can still be told apart (Kronecker's substitution). Euclid's algorithm on the
polynomial through enough values has one long quotient, and just before it the denominator. One
random combination of the functions of a row gives their common denominator.

Chinese remainders join the primes, and Euclid's algorithm again gives the rational coefficients
(Monagan's maximal quotient, ISSAC 2004). A row is done when it is right at the tape's own point,
whose prime is none of these.

A third generator is the imaginary unit. Its two values modulo a prime give the real and the
imaginary part of each function, and those have a real denominator.
"""

import random
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate, islice, pairwise
from math import comb, prod

import numpy as np
from flint import fmpq, fmpq_mpoly, nmod_poly

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.points import PRIME, imaginary_unit, residue
from smallq.algebra.modular.residues import (
    Residues,
    inverses,
    product,
    reduce_in_place,
    small_primes,
    vandermonde,
)
from smallq.algebra.modular.tape import Tape, TapeNode
from smallq.algebra.systems import Row, is_complex

_FIRST_COUNT, _SPARE_POINTS = 16, 3
_SPARE_BITS = 20
_ARRAYS_AT_ONCE = 8
# In the time of one operation on a tape, NumPy does this many on arrays.
_ARRAY_GAIN = 400
WORTH_SENDING = 20_000
"""A prime that takes more operations goes to a worker, if there is one."""


def least_operations(degree: int) -> int:
    """Return the least work for a function with about this degree in each variable."""
    return (degree**2 // 3) ** 3 // 8 // _ARRAY_GAIN


def has_two_variables(tape: Tape) -> bool:
    return len(tape.ring.generators) - is_complex(tape.ring.one) == 2


def reconstructed(
    tape: Tape, rows: Sequence[Mapping[int, TapeNode]], context: TaskControl
) -> list[Row]:
    found = {n: Row(tape.ring.one, {}) for n, row in enumerate(rows) if not row}
    held = [n for n, row in enumerate(rows) if row]
    images = _Images(tape, [rows[n] for n in held], context).each() if held else iter(())
    primes, known = list[int](), list[list[Residues]]()
    for place, n in enumerate(context.counted("reconstructing rows", held)):
        while not (row := _lifted([x[place] for x in known], primes, tape, rows[n])):
            prime, image = next(images)
            primes.append(prime)
            known.append(image)
        found[n] = row
    return [found[n] for n in range(len(rows))]


class _Images:
    """These are the images of a result modulo some primes.

    An image of a row has an entry for each polynomial, power of t and power of d.

    The denominator is the first polynomial, and its leading coefficient is 1.
    """

    def __init__(
        self, tape: Tape, rows: Sequence[Mapping[int, TapeNode]], context: TaskControl
    ) -> None:
        self._sampler, self._context = _Sampler(tape, rows), context
        self._kept = 0
        self._primes = (p for p in small_primes() if p % 4 == 1 or not is_complex(tape.ring.one))

    def each(self) -> Iterator[tuple[int, list[Residues]]]:
        _, _, polynomials = self._with_enough_points(_FIRST_COUNT, 0)
        stride = max(x.shape[1] for x in polynomials)
        prime, offset, polynomials = self._with_enough_points(3 * stride + _SPARE_POINTS, stride)
        shapes = [x.shape for x in polynomials]
        count = max(x.shape[1] + _degree(x[0]) for x in polynomials) + _SPARE_POINTS
        later = self._at_further_primes(count, stride)
        while True:
            if shapes == [x.shape for x in polynomials]:
                image = [_in_two_variables(x, stride, offset, prime) for x in polynomials]
                self._kept += sum(x.nbytes for x in image)
                self._context.hold(self._bytes(count))
                yield prime, image
            prime, offset, polynomials = next(later)

    def _with_enough_points(self, count: int, stride: int) -> tuple[int, int, list[Residues]]:
        for prime in self._primes:
            self._context.hold(self._bytes(count))
            self._context.spend(self._cost(count))
            offset, polynomials = self._sampler.at(prime, count, stride)
            if polynomials:
                return prime, offset, polynomials
            if polynomials is not None:
                count *= 2
        raise AssertionError("there are more primes than any budget can use")

    def _at_further_primes(
        self, count: int, stride: int
    ) -> Iterator[tuple[int, int, list[Residues]]]:
        """Yield the images at further primes.

        Only those that are asked for count towards the budget.
        """
        at_once, most = 1, self._context.workers if self._cost(count) > WORTH_SENDING else 1
        while True:
            # It is not known how many are needed, so only about as many are tried as have been.
            at_once = min(2 * at_once, most)
            primes = list(islice(self._primes, at_once))
            pieces = [partial(self._sampler.at, prime, count, stride) for prime in primes]
            found = self._context.spread(pieces)
            for prime, (offset, polynomials) in zip(primes, found, strict=True):
                self._context.spend(self._cost(count))
                if polynomials:
                    yield prime, offset, polynomials
                elif polynomials is not None:
                    yield self._with_enough_points(2 * count, stride)

    def _bytes(self, count: int) -> int:
        """Return the bytes of the images so far, and of the arrays for one more."""
        arrays = _ARRAYS_AT_ONCE * count * (count + self._sampler.functions)
        return self._kept + 8 * (arrays + self._sampler.program.words(count))

    def _cost(self, count: int) -> int:
        return count * (self._sampler.program.size + count * count // 8) // _ARRAY_GAIN + 1000


class _Sampler:
    """These are the rows on a curve d = offset + t^stride, modulo one prime."""

    def __init__(self, tape: Tape, rows: Sequence[Mapping[int, TapeNode]]) -> None:
        self.program = tape.program([node for row in rows for node in row.values()])
        self._is_complex = is_complex(tape.ring.one)
        self._lengths = [2 * len(row) if self._is_complex else len(row) for row in rows]
        self._ends = list(accumulate(self._lengths, initial=0))
        self.functions = self._ends[-1]

    def at(self, prime: int, count: int, stride: int) -> tuple[int, list[Residues] | None]:
        """Return the offset, and the polynomials.

        They are None if the prime or a point is unlucky.
        """
        source = random.Random(prime)
        offset = source.randrange(prime)
        try:
            return offset, self._on_curve(count, stride, offset, prime, source)
        except ZeroDivisionError:
            return offset, None

    def _values(self, t: Residues, d: Residues, prime: int) -> Residues:
        """Return a row for each function, or for its real and then its imaginary part."""
        if not self._is_complex:
            return self.program([t, d], prime)
        i = imaginary_unit(prime)
        plus, minus = (self.program([t, d, np.full_like(t, x)], prime) for x in (i, prime - i))
        real = (plus + minus) * pow(2, -1, prime)
        imaginary = (plus + prime - minus) * pow(2 * i, -1, prime)
        return reduce_in_place(np.stack([real, imaginary], axis=1).reshape(-1, len(t)), prime)

    def _on_curve(
        self, count: int, stride: int, offset: int, prime: int, source: random.Random
    ) -> list[Residues]:
        """Return the polynomials in t of each row, or nothing if the points are too few."""
        t = _drawn(source, count, prime)
        powers = vandermonde(t, max(count, stride + 1), prime)
        values = self._values(t, (powers[stride] + offset) % prime, prime)
        vanishing, lagrange = _lagrange(t, prime)
        multiples = _drawn(source, len(values), prime)[:, None]
        sums = np.add.reduceat(values * multiples % prime, self._ends[:-1]) % prime
        denominators = np.zeros_like(sums)
        for denominator, coefficients in zip(
            denominators, product(sums, lagrange, prime), strict=True
        ):
            if not (found := _denominator(nmod_poly(coefficients.tolist(), prime), vanishing)):
                return []
            denominator[: len(found)] = found
        below = np.repeat(product(denominators, powers[:count], prime), self._lengths, axis=0)
        numerators = product(values * below % prime, lagrange, prime)
        parts = zip(denominators, pairwise(self._ends), strict=True)
        rows: list[Residues] = [
            np.vstack([denominator, numerators[a:b]]) for denominator, (a, b) in parts
        ]
        return [x[:, : _degree(x.max(axis=0)) + 1] for x in rows]


def _degree(coefficients: Residues) -> int:
    return int(np.flatnonzero(coefficients)[-1])


def _drawn(source: random.Random, count: int, prime: int) -> Residues:
    """Return residues at random.

    NumPy's own generator would take longer to import than a small equation takes.
    """
    return np.frombuffer(source.randbytes(8 * count), dtype=np.uint64) % np.uint64(prime)


def _lagrange(points: Residues, prime: int) -> tuple[nmod_poly, Residues]:
    """Return the polynomial that is zero at all points, and for each the one that is 1
    only there.
    """
    factors = (nmod_poly([-x, 1], prime) for x in points.tolist())
    vanishing = prod(factors, start=nmod_poly([1], prime))
    columns, values = [np.ones_like(points)], np.ones_like(points)
    for coefficient in vanishing.coeffs()[-2:0:-1]:
        columns.append((columns[-1] * points + int(coefficient)) % prime)
        values = (values * points + columns[-1]) % prime
    return vanishing, (np.array(columns[::-1]) * inverses(values, prime) % prime).T


def _denominator(through: nmod_poly, vanishing: nmod_poly) -> list[int]:
    above, below, earlier, found = vanishing, through, through * 0, through**0
    while below:
        if above.degree() - below.degree() >= _SPARE_POINTS:
            return [*map(int, (found / found.leading_coefficient()).coeffs())]
        quotient, rest = divmod(above, below)
        above, below, earlier, found = below, rest, found, earlier - quotient * found
    return []


def _in_two_variables(polynomials: Residues, stride: int, offset: int, prime: int) -> Residues:
    """Write a polynomial on the curve in t and d again.

    t^K is d - a.
    """
    padded = np.pad(polynomials, [(0, 0), (0, -polynomials.shape[1] % stride)])
    powers = range(padded.shape[1] // stride)
    change = [
        [comb(j, i) * pow(-offset, max(j - i, 0), prime) % prime for i in powers] for j in powers
    ]
    parts = padded.reshape(len(padded), -1, stride).swapaxes(1, 2)
    return product(parts, np.array(change, dtype=np.uint64), prime)


def _lifted(
    images: Sequence[Residues], primes: Sequence[int], tape: Tape, nodes: Mapping[int, TapeNode]
) -> Row | None:
    if not primes:
        return None
    modulus, divisor = prod(primes), 1
    basis = np.array([modulus // p * pow(modulus // p, -1, p) for p in primes], dtype=object)
    polynomials, others = list[fmpq_mpoly](), [0] * (len(tape.ring.generators) - 2)
    for residues in np.stack(images, axis=-1):
        places = np.nonzero(residues.any(axis=-1))
        terms: dict[tuple[int, ...], fmpq] = {}
        joined = residues[places].astype(object) @ basis
        for i, j, value in reversed([*zip(*(x.tolist() for x in places), joined, strict=True)]):
            if not (fraction := _fraction(value * divisor % modulus, modulus)):
                return None
            divisor *= fraction[1]
            terms[i, j, *others] = fmpq(fraction[0], divisor)
        polynomials.append(tape.ring.context.from_dict(terms))
    below, *above = (x * divisor for x in polynomials)
    if is_complex(below):
        i = tape.ring.context.gen(2)
        above = [
            real + i * imaginary for real, imaginary in zip(above[::2], above[1::2], strict=True)
        ]
    scale, pairs = residue(below), zip(above, nodes.values(), strict=True)
    if any((residue(x) - scale * tape.value(node)) % PRIME for x, node in pairs):
        return None
    return Row(below, dict(zip(nodes, above, strict=True)))


def _fraction(value: int, modulus: int) -> tuple[int, int] | None:
    """Return a numerator and a denominator that are together much shorter than the modulus."""
    above, below, earlier, found = modulus, value, 0, 1
    while below:
        quotient, rest = divmod(above, below)
        if quotient >> _SPARE_BITS:
            return (below, found) if found > 0 else (-below, -found)
        above, below, earlier, found = below, rest, found, earlier - quotient * found
    return None
