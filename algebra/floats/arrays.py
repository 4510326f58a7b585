"""Arrays of long complex floats, and their way from and to FLINT's balls.

>>> as_balls(from_balls([acb(0.5, -3)], limbs_for(100))) == [acb(0.5, -3)]
True
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from flint import acb, arb

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.floats.words import HALF_LIMB, HEAD, LIMB_BITS, LIMB_MASK, NO_SIZE, Words

Floats = Words
"""The last axis runs over the words of a float."""

Dyadic = tuple[int, int]
"""This is a whole number, and the power of two that it is multiplied by."""

_PAIR_BYTES = 2 * LIMB_BITS // 8
_LARGEST_SIZE, _MOST_LIMBS = 2**32, 2**13
_OUT_OF_RANGE = "a number in the differential equation is too large or too small"


def limbs_for(bits: int) -> int:
    """Return how many limbs serve for sums with this precision.

    A first limb may hold a single bit.
    """
    if (limbs := (bits - 4) // LIMB_BITS + 3) > _MOST_LIMBS:
        raise UnsupportedError(f"the solver takes numbers of up to {_MOST_LIMBS * LIMB_BITS} bits")
    return limbs


def limbs_of(floats: Floats) -> int:
    return int(floats.shape[-1]) - HEAD


def with_limbs(floats: Floats, limbs: int) -> Floats:
    found, words = zeros(floats.shape[:-1], limbs), HEAD + min(limbs, limbs_of(floats))
    found[..., :words] = floats[..., :words]
    return found


def zeros(shape: tuple[int, ...], limbs: int) -> Floats:
    floats = np.zeros((*shape, HEAD + limbs), np.int64)
    floats[..., :2] = NO_SIZE
    return floats


def from_balls(numbers: Iterable[acb], limbs: int) -> Floats:
    """Return the midpoints of these balls as floats."""
    parts: list[Dyadic] = []
    for number in numbers:
        if not (middle := number.mid()).is_finite():
            raise UnsupportedError(_OUT_OF_RANGE)
        (x, m), (y, n) = middle.real.man_exp(), middle.imag.man_exp()
        parts += (int(x), int(m)), (int(y), int(n))
    return _from_dyadics(parts, limbs)


def _from_dyadics(parts: Sequence[Dyadic], limbs: int) -> Floats:
    """Return floats from their real and imaginary parts, which take turns.

    Each is first cut to at least one limb more, since the first may come out as zero.
    """
    pairs, places, packed = limbs // 2 + 1, [], []
    offset, length = _offset(2 * pairs), pairs * _PAIR_BYTES
    for both in zip(parts[::2], parts[1::2], strict=True):
        size = max([whole.bit_length() + power for whole, power in both if whole], default=0)
        if abs(size) > _LARGEST_SIZE:
            raise UnsupportedError(_OUT_OF_RANGE)
        # Two spare bits keep the first limb within B/2.
        places.append(place := (size + 1) // LIMB_BITS)
        for whole, power in both:
            shift = power - (place - 2 * pairs + 1) * LIMB_BITS
            moved = whole << shift if whole and shift > 0 else whole >> abs(shift)
            packed.append((moved + offset).to_bytes(length, "big"))
    words = np.zeros((len(places), 2, pairs, 8), np.uint8)
    words[..., 1:] = np.frombuffer(b"".join(packed), np.uint8).reshape(-1, 2, pairs, _PAIR_BYTES)
    doubled = words.view(">i8")
    digits = np.concatenate([doubled >> LIMB_BITS, doubled & LIMB_MASK], axis=-1) - HALF_LIMB
    return _normalised(digits.reshape(-1, 2, 2 * pairs), np.array(places, np.int64), limbs)


def _normalised(digits: Words, places: Words, limbs: int) -> Floats:
    """Return floats from the digits of their two parts, of which the first may be zero."""
    is_late = (digits[:, 0, 0] == 0) & (digits[:, 1, 0] == 0)
    digits = np.where(is_late[:, None, None], digits[..., 1 : limbs + 1], digits[..., :limbs])
    leading, places = abs(digits[..., 0]).max(axis=1), places - is_late
    floats = zeros(places.shape, limbs)
    sizes = places * LIMB_BITS + np.frexp(leading)[1]
    floats[:, :2] = np.where(leading > 0, [sizes, places], NO_SIZE).T
    floats[:, HEAD:] = digits[:, 1] << 32 | digits[:, 0] & 2**32 - 1
    return floats


def as_balls(floats: Floats) -> list[acb]:
    """Return a ball for each row. They are exact, whatever the working precision."""
    pairs = (limbs_of(floats) + 1) // 2
    held = with_limbs(floats, 2 * pairs)[:, HEAD:]
    digits = np.stack([held << 32 >> 32, held >> 32], axis=1) + HALF_LIMB
    words = (digits[..., ::2] << LIMB_BITS | digits[..., 1::2]).astype(">i8")
    packed = words.view(np.uint8).reshape(-1, 8)[:, 1:].tobytes()
    length, offset = pairs * _PAIR_BYTES, _offset(2 * pairs)
    wholes = (
        int.from_bytes(packed[n : n + length], "big") - offset
        for n in range(0, len(packed), length)
    )
    lowest = ((floats[:, 1] - 2 * pairs + 1) * LIMB_BITS).tolist()
    return [acb(arb((next(wholes), n)), arb((next(wholes), n))) for n in lowest]


@cache
def _offset(limbs: int) -> int:
    """Return the offset between a number and its unsigned bytes.

    With B/2 added to every limb, the bytes of a number hold them all without signs.
    """
    return sum(HALF_LIMB << n * LIMB_BITS for n in range(limbs))
