"""Arrays of long complex floats, and their way from and to FLINT's balls.

>>> as_balls(from_balls([acb(0.5, -3)], limbs_for(100))) == [acb(0.5, -3)]
True
"""

from collections.abc import Iterable
from functools import cache

import numpy as np
from flint import acb, arb

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.floats.words import HEAD, LIMB_BITS, MOST_LIMBS, NO_SIZE, PARTS, Words

Floats = Words
"""The last axis runs over the words of a float."""

_BYTES, _HALF = LIMB_BITS // 8, 2 ** (LIMB_BITS - 1)
_LARGEST_SIZE = 2**32
_OUT_OF_RANGE = "a number in the differential equation is too large or too small"


def limbs_for(bits: int) -> int:
    """Return how many limbs serve for sums with this precision.

    A first limb may hold a single bit.
    """
    if (limbs := (bits - 4) // LIMB_BITS + 3) > MOST_LIMBS:
        raise UnsupportedError(f"the solver takes numbers of up to {MOST_LIMBS * LIMB_BITS} bits")
    return limbs


def limbs_of(floats: Floats) -> int:
    return int(floats.shape[-1] - HEAD) // PARTS


def with_limbs(floats: Floats, limbs: int) -> Floats:
    found, words = zeros(floats.shape[:-1], limbs), HEAD + PARTS * min(limbs, limbs_of(floats))
    found[..., :words] = floats[..., :words]
    return found


def zeros(shape: tuple[int, ...], limbs: int) -> Floats:
    floats = np.zeros((*shape, HEAD + PARTS * limbs), np.int64)
    floats[..., :HEAD] = NO_SIZE
    return floats


def from_balls(numbers: Iterable[acb], limbs: int) -> Floats:
    """Return the midpoints of these balls as floats.

    Each is first cut to one limb more, since the first may come out as zero.
    """
    places, packed, offset = [], [], _offset(limbs + 1)
    for number in numbers:
        if not (middle := number.mid()).is_finite():
            raise UnsupportedError(_OUT_OF_RANGE)
        (x, m), (y, n) = middle.real.man_exp(), middle.imag.man_exp()
        parts = (int(x), int(m)), (int(y), int(n))
        size = max([whole.bit_length() + power for whole, power in parts if whole], default=0)
        if abs(size) > _LARGEST_SIZE:
            raise UnsupportedError(_OUT_OF_RANGE)
        # Two spare bits keep the first limb within B/2.
        places.append((size + 1) // LIMB_BITS)
        for whole, power in parts:
            shift = power - (places[-1] - limbs) * LIMB_BITS
            moved = whole << shift if whole and shift > 0 else whole >> abs(shift)
            packed.append((moved + offset).to_bytes((limbs + 1) * _BYTES, "big"))
    words = np.zeros((len(places), 2, limbs + 1, 8), np.uint8)
    words[..., 1:] = np.frombuffer(b"".join(packed), np.uint8).reshape(-1, 2, limbs + 1, _BYTES)
    digits = words.view(">i8")[..., 0].swapaxes(1, 2) - _HALF
    return _normalised(digits, np.array(places, np.int64))


def _normalised(digits: Words, places: Words) -> Floats:
    is_late = (digits[:, 0, 0] == 0) & (digits[:, 0, 1] == 0)
    digits = np.where(is_late[:, None, None], digits[:, 1:], digits[:, :-1])
    leading, places = abs(digits[:, 0]).max(axis=1), places - is_late
    # A double may round up to the next power of two, which leaves the size a bound.
    sizes = places * LIMB_BITS + np.frexp(leading)[1]
    head = np.where(leading > 0, [sizes, places], NO_SIZE).T
    limbs = np.dstack([digits, digits.sum(axis=2)])
    return np.ascontiguousarray(np.hstack([head, limbs.reshape(-1, PARTS * digits.shape[1])]))


def as_balls(floats: Floats) -> list[acb]:
    """Return a ball for each row. They are exact, whatever the working precision."""
    limbs = limbs_of(floats)
    digits = floats[:, HEAD:].reshape(-1, limbs, PARTS)[..., :2].swapaxes(1, 2) + _HALF
    words = np.ascontiguousarray(digits, ">i8").view(np.uint8).reshape(-1, 8)
    packed, length, offset = words[:, 1:].tobytes(), limbs * _BYTES, _offset(limbs)
    wholes = (
        int.from_bytes(packed[n : n + length], "big") - offset
        for n in range(0, len(packed), length)
    )
    lowest = ((floats[:, 1] - limbs + 1) * LIMB_BITS).tolist()
    return [acb(arb((next(wholes), n)), arb((next(wholes), n))) for n in lowest]


@cache
def _offset(limbs: int) -> int:
    """Return the offset between a number and its unsigned bytes.

    With B/2 added to every limb, the bytes of a number hold them all without signs.
    """
    return sum(_HALF << n * LIMB_BITS for n in range(limbs))
