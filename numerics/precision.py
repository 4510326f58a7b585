"""FLINT's working precision, which is one setting for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, inf, log2

from flint import acb, arb, ctx

from smallq.rewrite.borders import Mpmath

_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set the precision, and keep other threads from changing it meanwhile."""
    with _LOCK, ctx.workprec(bits):
        yield


@contextmanager
def series_length(length: int) -> Iterator[None]:
    """Set how many terms FLINT's power series keep."""
    with _LOCK:
        before, ctx.cap = ctx.cap, length
        try:
            yield
        finally:
            ctx.cap = before


def bits_for(digits: int) -> int:
    return ceil(digits * log2(10)) + 16


def magnitude(value: arb | acb) -> float:
    """log2 of the modulus of the midpoint. A float would overflow or underflow."""
    size = abs(value.mid()).mid()
    if not size.is_finite():
        return inf
    mantissa, exponent = size.man_exp()
    return log2(int(mantissa)) + int(exponent) if mantissa else -inf


def of_magnitude(size: float) -> arb:
    """2^size"""
    return arb(0) if size == -inf else arb(2) ** arb(size)


def to_mpmath(value: arb | acb) -> Mpmath:
    """The midpoint as an mpmath number, with all its digits."""
    import mpmath

    def raw(part: arb) -> Mpmath:
        mantissa, exponent = part.mid().man_exp()
        return mpmath.libmp.from_man_exp(int(mantissa), int(exponent))

    if isinstance(value, acb):
        return mpmath.mp.make_mpc((raw(value.real), raw(value.imag)))
    return mpmath.mp.make_mpf(raw(value))


def times_power_of_two(value: Mpmath, bits: int) -> Mpmath:
    mantissa, exponent = value.man_exp
    return to_mpmath(arb((int(mantissa) * (-1 if value < 0 else 1), int(exponent) + bits)))
