"""One Taylor step: the series of all unknowns on a patch, from their values at its centre.

On a patch t = c + s z/(1 - b z). With a = 1/(c - p) and beta = b - s a, a pole gives

    (dt/dz)/(t - p) = s a/((1 - b z)(1 - beta z)).

So a channel q and H = M/(1 - b z) have the terms

    q_k = beta q_(k-1) + the sum of v H_k,      H_(k+1) = b H_k + the sum of s a u q_k/(k + 1).

An inner channel adds a (1 - b z) times itself. At infinity a is 1 and beta is b, and an inner
channel adds c + (s - c b) z times itself. What is wanted is its sum times (1 - b z)^2/s. The
constant unknowns count as one more source, whose value is 1.

Partial fractions cancel far from their poles. So a step has as many more bits as its products are
larger than their sums. That is measured on unknowns with random digits, which cannot cancel.
"""

import random
from cmath import rect
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from math import frexp, pi
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly

from smallq.algebra.floats.arrays import (
    Floats,
    as_balls,
    from_balls,
    limbs_for,
    limbs_of,
    with_limbs,
    zeros,
)
from smallq.algebra.floats.matrices import matrix_product, powers, row_products
from smallq.algebra.floats.programs import Address, Convolution, SumOfProducts, SumProgram
from smallq.algebra.floats.words import HEAD, LIMB_BITS, NO_SIZE, Words
from smallq.algebra.precision import working_precision
from smallq.numerics.equation.fractions import INFINITY, PoleExpansion, Weights
from smallq.numerics.equation.paths import Patch

# These are the first left factors. Four follow for each pole, then the weights, and last 1/(k + 1).
_ONE, _BEND, _OF_WANTED, _OF_POLES = 0, 1, 2, 5
_BETA, _OF_INNER, _OF_ROWS, _A_POLE = 0, 1, 3, 4
_TERMS_LOOKED_AT = 1, 8, 8, 8
"""A row may vanish at the centre. If more terms are small too, they are tried with more bits."""

_GUARD_BITS = 16
_DEPTH = 2
"""A sequence has this many zeros before its first term."""


class TaylorSeries(NamedTuple):
    """These are the terms of what is wanted, and of M/(1 - b z) for each M that is not constant."""

    of_unknowns: Floats
    of_wanted: Floats
    bits: int
    bend: complex

    def shortened(self) -> "TaylorSeries":
        """Keep only the first term of each unknown, from which a step gives the others again."""
        return self._replace(of_unknowns=self.of_unknowns[:, :1].copy())

    @property
    def is_shortened(self) -> bool:
        return int(self.of_unknowns.shape[1]) < len(self.of_wanted)

    @property
    def first(self) -> int:
        return 0

    @property
    def has_powers(self) -> bool:
        return False

    def unknowns(self, z: acb, bits: int) -> Floats:
        """Return the values of the unknowns, from the first terms of their own series.

        A constant is then exact, as the highest pole of a master in eps often is.
        """
        column = powers([z], len(self.of_wanted), 1, self.bits)
        factor = from_balls([1 - z * self.bend], limbs_for(self.bits))[None]
        column[:-1] = matrix_product(column[:-1], factor, self.bits)
        values = matrix_product(self.of_unknowns, column, self.bits)
        return with_limbs(values[:, 0], limbs_for(bits))

    def wanted(self, logarithms: int = 0) -> acb_poly:
        return acb_poly([] if logarithms else as_balls(self.of_wanted))


class TaylorSteps:
    """This takes steps at one value of the parameter.

    `fractions` gives the equation with so many bits. `constants` has the values of the unknowns
    that are not `nonconstant`.
    """

    def __init__(
        self,
        fractions: Callable[[int], PoleExpansion],
        nonconstant: Sequence[int],
        constants: Mapping[int, acb],
    ) -> None:
        self._fractions, self._nonconstant, self._constants = fractions, nonconstant, constants
        self._latest: _Network | None = None

    def series(
        self, patch: Patch, start: Floats, terms: int, bits: int, fading: float
    ) -> TaylorSeries:
        """Return so many terms, each with `fading` bits fewer than the one before."""
        network, on_patch = self._network(patch, bits)
        for looked_at in _TERMS_LOOKED_AT:
            needed = bits + network.cancelled(on_patch, start, patch.scale, looked_at)
            if limbs_for(needed) <= limbs_of(on_patch):
                break
            if looked_at > 1:
                network, on_patch = self._network(patch, needed)
        unknowns, wanted = network.series(on_patch, start, terms, needed, fading)
        limbs = limbs_for(bits)
        return TaylorSeries(
            with_limbs(unknowns, limbs), with_limbs(wanted, limbs), bits, patch.bend
        )

    def _network(self, patch: Patch, bits: int) -> tuple["_Network", Floats]:
        """Return a network with so many bits, and its factors on a patch."""
        needed = bits
        while True:
            if not self._latest or self._latest.bits < needed:
                self._latest = _Network(self._fractions(needed), self._nonconstant, self._constants)
            factors = self._latest.on(patch)
            left = min(x.rel_accuracy_bits() for x in factors[_OF_POLES + _OF_ROWS :: _A_POLE])
            if left >= bits:
                most = min(left, self._latest.bits)
                return self._latest, from_balls(factors, limbs_for(most))
            needed = self._latest.bits + bits - max(left, 0)


class _Network:
    """These are the channels and the rows of an equation as floats, and their sums."""

    def __init__(
        self, fractions: PoleExpansion, nonconstant: Sequence[int], constants: Mapping[int, acb]
    ) -> None:
        self._poles, self._channels, rows, self.bits = fractions
        places, self._count = {x: n for n, x in enumerate(nonconstant)}, len(nonconstant)
        with working_precision(self.bits):
            sources = [_by_places(x.sources, places, constants) for x in self._channels]
        self._sources, self._rows = (_Sparse.of(x, self.bits) for x in (sources, rows))
        poles = np.array([x.pole for x in self._channels], np.int64)
        self._first_factors = _OF_POLES + _A_POLE * poles
        # Each channel passes through so many others, of which the last is in the rows.
        self._outer = np.zeros(len(poles), np.int64)
        for number, channel in reversed([*enumerate(self._channels)]):
            if channel.inner is not None:
                self._outer[channel.inner] = self._outer[number] + 1
        self._program, source = cache(self._plan), random.Random(0)
        noise = (acb(rect(1, source.uniform(0, 2 * pi))) for _ in nonconstant)
        self._noise = from_balls(noise, limbs_for(LIMB_BITS))

    def on(self, patch: Patch) -> list[acb]:
        """Return the left factors that come before the weights."""
        with working_precision(self.bits + _GUARD_BITS):
            c, s, b = patch.centre, acb(patch.scale), acb(patch.bend)
            found = [acb(1), b, 1 / s, -2 * b / s, b * b / s, b, c, s - c * b, s]
            for pole in self._poles[INFINITY + 1 :]:
                a = 1 / (c - pole)
                found += b - s * a, a, -a * b, s * a
        return found

    def cancelled(self, on_patch: Floats, start: Floats, scale: float, terms: int) -> int:
        """Return how many bits the partial fractions lose, beside the unknowns and their terms."""
        bits = (limbs_of(on_patch) - 3) * LIMB_BITS
        scrambled = row_products(start[:, None], self._noise[:, None], LIMB_BITS)[:, 0]
        fading = bits if terms == 1 else 0  # Nothing of the last round is looked at.
        unknowns, wanted = self.series(on_patch, scrambled, terms + 1, bits, fading)
        of_wanted = wanted[:terms, 0].max() + frexp(scale)[1]
        sums = np.append(unknowns[:, :, 0].max(axis=1), of_wanted)
        lost = self._largest_products(on_patch, start[:, 0]) - sums
        return int(np.minimum(lost, bits).max(initial=0))

    def _largest_products(self, on_patch: Floats, sizes: Words) -> Words:
        """Return the size of the largest product in each row, from those of the unknowns."""
        sources, rows, count = self._sources, self._rows, len(self._channels)
        of_inner = np.maximum(*(on_patch[self._first_factors + _OF_INNER + n, 0] for n in (0, 1)))
        inside = sources.largest(np.append(sizes, 0), count) + self._outer * of_inner
        channels = np.full(count, NO_SIZE)
        np.maximum.at(channels, np.arange(count) + self._outer, inside)
        return rows.largest(channels + on_patch[self._first_factors + _OF_ROWS, 0], self._count + 1)

    def series(
        self, on_patch: Floats, start: Floats, terms: int, bits: int, fading: float
    ) -> tuple[Floats, Floats]:
        """Return the terms of the unknowns, and those of what is wanted."""
        limbs, count, (program, size) = limbs_for(bits), self._count, self._program(terms)
        of_rows = on_patch[self._first_factors[self._rows.columns] + _OF_ROWS]
        scaled = row_products(of_rows[:, None], self._rows.weights[:, None], bits)[:, 0]
        parts = on_patch, self._sources.weights, scaled, _reciprocals(terms, limbs)
        factors = np.concatenate([x[:, : HEAD + limbs] for x in parts])
        values, length = zeros((size,), limbs), _DEPTH + terms + 1
        sequences = values[: (count + 2) * length].reshape(count + 2, length, -1)[:, _DEPTH:-1]
        sequences[:count, 0], sequences[count, 0] = with_limbs(start, limbs), factors[_ONE]
        program.run(factors, values, values, bits, terms, fading)
        return sequences[:count], sequences[count + 1]

    def _plan(self, terms: int) -> tuple[SumProgram, int]:
        """Return the sums of one term, and the number of their right factors.

        Those start with the sequences of the unknowns, of the constant and of what is wanted.
        """
        count, places = self._count, _Places(terms)
        *unknowns, wanted = (places.sequence() for _ in range(count + 2))
        channels = [places.sequence() if x else places.single() for x in self._outer.tolist()]
        first = _OF_POLES + _A_POLE * len(self._poles)
        of_channels = self._sources.products(first, unknowns, len(channels))
        of_rows = self._rows.products(
            first := first + len(self._sources.columns), channels, count + 1
        )
        reciprocal, total = Address(first + len(self._rows.columns), 1), places.sequence()
        sums = []
        for (pole, _, inner), q, held in zip(self._channels, channels, of_channels, strict=True):
            factors = _OF_POLES + _A_POLE * pole
            held.append(Convolution(Address(factors + _BETA), q.later(-q.stride)))
            if inner is not None:
                held.append(Convolution(Address(factors + _OF_INNER), channels[inner], 2))
            sums.append(SumOfProducts(q, held))
        derivative = places.single()
        for h, held in zip(unknowns, [*of_rows[:count], []], strict=True):
            sums.append(SumOfProducts(derivative, held))
            parts = Convolution(Address(_BEND), h), Convolution(reciprocal, derivative)
            sums.append(SumOfProducts(h.later(1), [*parts]))
        sums.append(SumOfProducts(total, of_rows[count]))
        sums.append(SumOfProducts(wanted, [Convolution(Address(_OF_WANTED), total, 3)]))
        return SumProgram(sums), places.end


class _Places:
    """This hands out the places of right factors. A single one is overwritten in each round."""

    def __init__(self, terms: int) -> None:
        self._length, self.end = _DEPTH + terms + 1, 0

    def sequence(self) -> Address:
        self.end += self._length
        return Address(self.end - self._length + _DEPTH, 1)

    def single(self) -> Address:
        self.end += 1
        return Address(self.end - 1)


class _Sparse(NamedTuple):
    """This matrix has its weights in these rows and columns."""

    rows: Words
    columns: Words
    weights: Floats

    @staticmethod
    def of(rows: Sequence[Weights], bits: int) -> "_Sparse":
        return _Sparse(
            np.repeat(np.arange(len(rows)), np.array([*map(len, rows)], np.int64)),
            np.array([n for row in rows for n in row], np.int64),
            from_balls((x for row in rows for x in row.values()), limbs_for(bits)),
        )

    def largest(self, sizes: Words, count: int) -> Words:
        found = np.full(count, NO_SIZE)
        np.maximum.at(found, self.rows, self.weights[:, 0] + sizes[self.columns])
        return found

    def products(self, first: int, right: Sequence[Address], count: int) -> list[list[Convolution]]:
        """Return those of each row, if the weights are the left factors from the `first` on."""
        found: list[list[Convolution]] = [[] for _ in range(count)]
        places = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        for left, (row, column) in enumerate(places, first):
            found[row].append(Convolution(Address(left), right[column]))
        return found


def _by_places(
    sources: Weights, places: Mapping[int, int], constants: Mapping[int, acb]
) -> Weights:
    found = {places[n]: x for n, x in sources.items() if n in places}
    if held := [x * constants[n].mid() for n, x in sources.items() if n not in places]:
        found[len(places)] = sum(held, acb(0))
    return found


@lru_cache(maxsize=32)
def _reciprocals(terms: int, limbs: int) -> Floats:
    with working_precision((limbs + 1) * LIMB_BITS):
        return from_balls((1 / acb(k + 1) for k in range(terms)), limbs)
