"""Sparse polynomials modulo several primes at once, on arrays.

Exact coefficients of a high order are long, and FLINT allocates each by itself. Here a coefficient
is a row of residues, and a product takes a few vector instructions for each term.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import reduce
from itertools import chain, pairwise
from operator import mul

import numpy as np
from flint import fmpq_mpoly

from smallq.algebra.modular.arrays import Flags, Integers, Places, grown
from smallq.algebra.modular.kernels.products import Keys, add_products, merge_products
from smallq.algebra.modular.primes import PrimeLanes
from smallq.algebra.modular.residues import ShortResidues
from smallq.algebra.ring import Key, Number, Ring

_WORD_BITS, _SHORT = 63, 8


class ResidueRing:
    """This has the polynomials in some generators, each up to a degree.

    A higher one raises OverflowError. The exponents of a term are packed into a few words, with the
    first generator in the highest bits, and each with a spare bit that shows an overflow.
    """

    def __init__(self, degrees: Mapping[Hashable, int], lanes: PrimeLanes) -> None:
        self.exact, self.lanes = Ring(degrees), lanes
        self._fields, word, free = dict[Hashable, tuple[int, int, int]](), 0, _WORD_BITS
        for generator, degree in degrees.items():
            width = degree.bit_length()
            word, free = (word, free) if width < free else (word + 1, _WORD_BITS)
            self._fields[generator] = word, (free := free - width - 1), (1 << width) - 1
        self._keys, self._pairs = np.zeros((1, word + 1), np.int64), np.zeros((1, 3), np.int32)
        self._heads, self._short = (
            np.zeros((1, word + 3), np.int64),
            dict[str, "ResiduePolynomial"](),
        )
        self._spare_bits = self.packed(
            list(degrees), np.array([[x[2] + 1 for x in self._fields.values()]])
        )[0]
        self.zero = ResiduePolynomial(self, self._keys[:0], lanes.residues([]))
        self.one = self.of(1)

    def packed(self, generators: Sequence[Hashable], powers: Integers) -> Keys:
        keys = np.zeros((len(powers), self._keys.shape[1]), np.int64)
        for generator, column in zip(generators, powers.T, strict=True):
            word, shift, _ = self._fields[generator]
            keys[:, word] += column << shift
        return keys

    def exponent(self, keys: Keys, generator: Hashable) -> Integers:
        word, shift, most = self._fields[generator]
        return keys[:, word] >> shift & most

    def mask(self, generators: Sequence[Hashable]) -> Integers:
        """Return the bits that these exponents take."""
        return np.asarray(
            self.packed(generators, np.array([[self._fields[x][2] for x in generators]]))[0]
        )

    def of(self, value: "ResiduePolynomial | fmpq_mpoly | Number") -> "ResiduePolynomial":
        if isinstance(value, ResiduePolynomial):
            return value
        polynomial = value if isinstance(value, fmpq_mpoly) else self.exact.constant(value)
        if len(polynomial) > _SHORT:
            return ResiduePolynomial(self, *self._converted([polynomial]))
        if (text := str(polynomial)) not in self._short:
            self._short[text] = ResiduePolynomial(self, *self._converted([polynomial]))
        return self._short[text]

    def _converted(self, polynomials: Sequence[fmpq_mpoly]) -> tuple[Keys, ShortResidues]:
        """Return the terms of all of them, each from its lowest on."""
        degrees = np.max([[*map(int, x.degrees())] for x in polynomials], axis=0)
        generators = Ring.of(polynomials[0]).generators
        held = Ring(x for x, degree in zip(generators, degrees, strict=True) if degree > 0)
        if any(n > self._fields[x][2] for x, n in zip(generators, degrees, strict=True) if n > 0):
            raise OverflowError
        ours = (
            [x.project_to_context(held.context) for x in polynomials]
            if held.generators
            else polynomials
        )
        monomials = chain.from_iterable(chain.from_iterable(x.monoms()[::-1] for x in ours))
        powers = np.fromiter(map(int, monomials), np.int64).reshape(-1, ours[0].context().nvars())
        residues = self.lanes.residues([c for x in ours for c in x.coeffs()[::-1]])
        return self.packed(held.generators, powers[:, : len(held.generators)]), residues

    def product_plus(
        self, first: "ResiduePolynomial", second: "ResiduePolynomial", added: "ResiduePolynomial"
    ) -> "ResiduePolynomial":
        long, short = (first, second) if len(first.keys) > len(second.keys) else (second, first)
        if not (streams := len(short.keys)):
            return added
        if (size := len(long.keys) * streams + len(added.keys)) >= len(self._keys):
            self._keys, self._pairs = grown(self._keys, size + 1), grown(self._pairs, size + 1)
        if streams >= len(self._heads):
            self._heads = grown(self._heads, streams + 1)
        count = merge_products(
            long.keys,
            short.keys,
            added.keys,
            self._spare_bits,
            self._heads,
            self._keys,
            self._pairs,
        )
        keys = self._keys[:count].copy()
        return self._summed(keys, long.values, short.values, added.values, self._pairs[:size])

    def _summed(
        self,
        keys: Keys,
        long: ShortResidues,
        short: ShortResidues,
        added: ShortResidues,
        pairs: Places,
    ) -> "ResiduePolynomial":
        values = np.empty((len(keys), *self.lanes.shape), np.uint32)
        add_products(long, short, added, pairs, self.lanes.constants, values)
        return ResiduePolynomial(self, keys, values)

    def sum_of_products(
        self, pairs: Sequence[tuple[fmpq_mpoly, fmpq_mpoly]], bounded: Hashable, bound: int
    ) -> "ResiduePolynomial":
        """Multiply out many short products at once, with one generator below a bound."""
        if not (pairs := [(a, b) for a, b in pairs if a and b]):
            return self.zero
        (left, left_values), (right, right_values) = map(self._converted, zip(*pairs, strict=True))
        lengths = np.array([[*map(len, pair)] for pair in pairs])
        ends, repeats = np.cumsum(lengths[:, 1]), np.repeat(lengths[:, 1], lengths[:, 0])
        first = np.repeat(np.arange(len(left)), repeats)
        offsets = np.repeat(ends, lengths[:, 0]) - np.cumsum(repeats)
        second = np.arange(len(first)) + np.repeat(offsets, repeats)
        if ((keys := left[first] + right[second]) & self._spare_bits).any():
            raise OverflowError
        kept = np.flatnonzero(self.exponent(keys, bounded) < bound)
        if not len(order := kept[np.lexsort(keys[kept].T[::-1])]):
            return self.zero
        is_new = _starts_a_run(keys := keys[order])
        rows = np.stack(
            [first[order], second[order], np.cumsum(is_new) - 1], axis=1, dtype=np.int32
        )
        return self._summed(keys[is_new], left_values, right_values, self.zero.values, rows)


class ResiduePolynomial:
    """This has a row of `keys` and one of `values` for each term. A term may be zero."""

    __slots__ = ("keys", "ring", "values")

    def __init__(self, ring: ResidueRing, keys: Keys, values: ShortResidues) -> None:
        self.ring, self.keys, self.values = ring, keys, values

    def __len__(self) -> int:
        return len(self.keys)

    def __add__(self, other: "ResiduePolynomial") -> "ResiduePolynomial":
        return self.ring.product_plus(self, self.ring.one, other) if len(other.keys) else self

    def __mul__(self, other: "ResiduePolynomial | fmpq_mpoly | Number") -> "ResiduePolynomial":
        return self.ring.product_plus(self, self.ring.of(other), self.ring.zero)

    def __pow__(self, power: int) -> "ResiduePolynomial":
        return reduce(mul, [self] * power, self.ring.one)

    def exponent(self, generator: Hashable) -> Integers:
        return self.ring.exponent(self.keys, generator)

    def taken(self, rows: Integers | Flags) -> "ResiduePolynomial":
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        return ResiduePolynomial(self.ring, self.keys.take(places, 0), self.values.take(places, 0))

    def over(self, generator: Hashable) -> "ResiduePolynomial":
        """Divide by a generator that each term holds."""
        unit = self.ring.packed([generator], np.ones((1, 1), np.int64))
        return ResiduePolynomial(self.ring, self.keys - unit, self.values)

    def split(self, by: Sequence[Hashable]) -> dict[Key, "ResiduePolynomial"]:
        """Return the coefficient of each monomial in some generators."""
        if not (by and self):
            return {(): self} if self else {}
        ring, monomials, ordered = self.ring, self.keys & self.ring.mask(by), self
        starts = np.flatnonzero(_starts_a_run(monomials))
        if not np.array_equal(np.lexsort(monomials[starts].T[::-1]), np.arange(len(starts))):
            order = np.lexsort(monomials.T[::-1])
            ordered, monomials = self.taken(order), monomials[order]
            starts = np.flatnonzero(_starts_a_run(monomials))
        keys, powers = (
            ordered.keys - monomials,
            (ring.exponent(monomials[starts], x).tolist() for x in by),
        )
        parts = (
            ResiduePolynomial(ring, keys[start:end], ordered.values[start:end])
            for start, end in pairwise([*starts.tolist(), len(self)])
        )
        return dict(zip(zip(*powers, strict=True), parts, strict=True))


def _starts_a_run(rows: Keys) -> Flags:
    """Tell for each row whether it differs from the one before."""
    return np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
