"""Pickles for other processes of smallq, with the values of FLINT that have none of their own."""

import copyreg
import io
import pickle
from collections.abc import Hashable, Sequence

from flint import acb, acb_poly, arb, fmpq_mpoly, fmpq_poly

from smallq.algebra.encoding import packed, unpacked
from smallq.algebra.ring import Ring, generators_of

_Dyadic = tuple[int, int]


def pickled(value: object) -> bytes:
    """Pickle a value that may hold FLINT's types.

    A ball arrives as its exact midpoint.
    """
    pickler = pickle.Pickler(buffer := io.BytesIO())
    pickler.dispatch_table = {
        **copyreg.dispatch_table,
        acb: lambda x: (_complex, (_dyadic(x.real), _dyadic(x.imag))),
        acb_poly: lambda x: (acb_poly, (x.coeffs(),)),
        fmpq_poly: lambda x: (fmpq_poly, ([*map(int, x.numer().coeffs())], int(x.denom()))),
        # Each process has its own names for the generators.
        fmpq_mpoly: lambda x: (_polynomial, (generators_of(x), packed(x))),
        Ring: lambda x: (Ring, (x.generators,)),
    }
    pickler.dump(value)
    return buffer.getvalue()


def _dyadic(value: arb) -> _Dyadic:
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa), int(exponent)


def _complex(real: _Dyadic, imag: _Dyadic) -> acb:
    return acb(arb(real), arb(imag))


def _polynomial(generators: Sequence[Hashable], texts: list[str]) -> fmpq_mpoly:
    return unpacked(texts, Ring(generators))


class Portable:
    """This is a result that pickles although its attributes hold such values."""

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (type(self), pickled(vars(self)))


def _restored(kind: type[Portable], attributes: bytes) -> Portable:
    found = object.__new__(kind)
    vars(found).update(pickle.loads(attributes))
    return found
