"""The mpmath numbers that users get. No precision of mpmath's ever rounds them."""

import mpmath
from flint import acb, arb

from smallq.algebra.borders import Mpmath

_Parts = tuple[int, int, int, int]
"""These are mpmath's sign, mantissa, exponent and count of bits."""


class ExactReal(mpmath.mpf):  # type: ignore[misc]
    """This real number keeps its digits.

    mpmath 1.4 rounds its own numbers to `mp.prec` when it unpickles or copies them.
    """

    __slots__ = ()

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return _real, (_plain(self._mpf_),)

    def __repr__(self) -> str:
        return repr(mpmath.mp.make_mpf(self._mpf_))


class ExactComplex(mpmath.mpc):  # type: ignore[misc]
    __slots__ = ()

    @property
    def real(self) -> ExactReal:
        return _real(self._mpc_[0])

    @property
    def imag(self) -> ExactReal:
        return _real(self._mpc_[1])

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return _complex, tuple(map(_plain, self._mpc_))

    def __repr__(self) -> str:
        return repr(mpmath.mp.make_mpc(self._mpc_))


def _plain(parts: _Parts) -> tuple[int, ...]:
    """Return the parts of a number as Python's integers.

    The other process may lack gmpy2, whose integers mpmath uses if it can.
    """
    return tuple(map(int, parts))


def _real(parts: _Parts) -> ExactReal:
    sign, mantissa, exponent, bits = parts
    number = object.__new__(ExactReal)
    number._mpf_ = sign, mpmath.libmp.MPZ(mantissa), exponent, bits
    return number


def _complex(real: _Parts, imaginary: _Parts) -> ExactComplex:
    number = object.__new__(ExactComplex)
    number._mpc_ = _real(real)._mpf_, _real(imaginary)._mpf_
    return number


def to_mpmath(value: arb | acb) -> Mpmath:
    """Return the midpoint, with all its digits."""

    def parts(part: arb) -> _Parts:
        mantissa, exponent = part.mid().man_exp()
        found: _Parts = mpmath.libmp.from_man_exp(int(mantissa), int(exponent))
        return found

    if isinstance(value, acb):
        return _complex(parts(value.real), parts(value.imag))
    return _real(parts(value))
