"""FLINT's working precision, which is one setting for the whole process.

smallq sets it for a block of work and then puts it back. Its own threads take turns. Any other
thread may change it in between, which is an error.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from math import ceil, inf, log2

from flint import acb, arb, ctx, fmpq

from smallq.algebra.borders import Mpmath
from smallq.algebra.errors import SmallqError

_DOUBLE_BITS = 53
Exactly = list[tuple[int, int]]
"""This is the midpoint and the radius of a ball, each as a mantissa and an exponent."""

_LOCK = threading.RLock()
_IN_FORCE: dict[str, list[int]] = {"prec": [], "cap": []}


class DisturbedError(SmallqError):
    """Another thread has changed FLINT's settings while smallq relied on them."""


def _require_unchanged(name: str) -> None:
    if _IN_FORCE[name] and getattr(ctx, name) != _IN_FORCE[name][-1]:
        raise DisturbedError(
            f"another thread has changed flint.ctx.{name} while smallq was using it, so the "
            "result could be wrong; run smallq in another process, or in turn with that thread"
        )


@contextmanager
def _setting(name: str, value: int) -> Iterator[None]:
    with _LOCK:
        _require_unchanged(name)
        before = getattr(ctx, name)
        setattr(ctx, name, value)
        _IN_FORCE[name].append(value)
        try:
            yield
        finally:
            try:
                _require_unchanged(name)
                setattr(ctx, name, before)
            finally:
                _IN_FORCE[name].pop()


def working_precision(bits: int) -> AbstractContextManager[None]:
    """Set FLINT's precision for the code within, and raise DisturbedError if it is changed
    meanwhile.
    """
    return _setting("prec", bits)


@contextmanager
def standard_numerics() -> Iterator[None]:
    """Set the defaults of FLINT and of NumPy, on which code relies where it sets nothing."""
    import numpy as np

    with working_precision(_DOUBLE_BITS), np.errstate(all="warn", under="ignore"):
        yield


def series_length(length: int) -> AbstractContextManager[None]:
    """Set how many terms FLINT's power series keep."""
    return _setting("cap", length)


def bits_for(digits: int) -> int:
    return ceil(digits * log2(10)) + 16


def magnitude(value: arb | acb) -> float:
    """Return log2 of the modulus of the midpoint. A float would overflow or underflow."""
    middle = value.mid()
    if not middle.is_finite():
        return inf
    if isinstance(middle, acb):
        small, large = sorted((magnitude(middle.real), magnitude(middle.imag)))
        return large if small == -inf else large + log2(1 + 4 ** (small - large)) / 2
    mantissa, exponent = middle.man_exp()
    return log2(abs(int(mantissa))) + int(exponent) if mantissa else -inf


def of_magnitude(size: float) -> arb:
    """Return 2^size."""
    return arb(0) if size == -inf else arb(2) ** arb(size)


def exactly(value: arb) -> Exactly:
    return [(int(m), int(e)) for m, e in (value.mid().man_exp(), value.rad().man_exp())]


def from_mpmath(number: Mpmath) -> arb:
    """Return a real number, exactly. This needs no import of mpmath."""
    sign, mantissa, exponent, _ = number._mpf_
    if not mantissa and exponent:
        return arb.pos_inf()
    return arb((int(-mantissa if sign else mantissa), exponent))


def binary_size(size: fmpq) -> int:
    """Return log2 of a rational number, to within one."""
    return int(size.p.bit_length() - size.q.bit_length())


def power_of_four(size: fmpq | int) -> fmpq:
    """Return a power of four that is close to the size.

    Dividing by it changes no digit of a float or its root.
    """
    return fmpq(4) ** (binary_size(fmpq(size)) // 2)
