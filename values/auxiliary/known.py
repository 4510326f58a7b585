"""The numbers of masters that have been computed, in this process and in the user's cache.

Each master has one entry, which a longer or a more precise series replaces.
"""

from typing import NamedTuple

from flint import acb, arb, fmpq

from smallq.algebra.borders import Json
from smallq.algebra.formula import Atom
from smallq.algebra.precision import exactly, working_precision
from smallq.runtime.budget import steps_allowed
from smallq.runtime.cache import Shelf

_MOST_KEPT, _SPARE_BITS = 4096, 64
_FOLDERS = "runtime algebra rewrite rules strategies families numerics reduction series values"


class MasterNumbers(NamedTuple):
    """The coefficients of a master up to eps^highest, to so many bits of the largest."""

    highest: int
    bits: int
    terms: dict[int, acb]


_KNOWN: dict[tuple[Atom, fmpq, int], MasterNumbers] = {}


def known_numbers(master: Atom, dimension: fmpq, highest: int, bits: int) -> MasterNumbers | None:
    """Only those that were found within the same budget, so that a job ends alike either way."""

    def is_enough(found: MasterNumbers | None) -> bool:
        return found is not None and found.highest >= highest and found.bits >= bits

    key = master, dimension, steps_allowed()
    if not is_enough(_KNOWN.get(key)) and (stored := _SHELF.find(key, _decoded)):
        _remember(key, stored)
    return _KNOWN[key] if is_enough(_KNOWN.get(key)) else None


def keep_numbers(master: Atom, dimension: fmpq, numbers: MasterNumbers) -> None:
    _remember(key := (master, dimension, steps_allowed()), numbers)
    _SHELF.keep(key, numbers)


def _remember(key: tuple[Atom, fmpq, int], numbers: MasterNumbers) -> None:
    if len(_KNOWN) > _MOST_KEPT:
        _KNOWN.clear()
    _KNOWN[key] = numbers


def _encoded(numbers: MasterNumbers) -> Json:
    def ball(part: arb) -> Json:
        return [(hex(mantissa), exponent) for mantissa, exponent in exactly(part)]

    terms = [(n, ball(x.real), ball(x.imag)) for n, x in numbers.terms.items()]
    return {**numbers._asdict(), "terms": terms}


def _decoded(data: Json) -> MasterNumbers:
    def ball(parts: Json) -> arb:
        return arb(*((int(mantissa, 16), int(exponent)) for mantissa, exponent in parts))

    with working_precision(2 * int(data["bits"]) + _SPARE_BITS):
        terms = {int(n): acb(ball(real), ball(imaginary)) for n, real, imaginary in data["terms"]}
    return MasterNumbers(int(data["highest"]), int(data["bits"]), terms)


_SHELF = Shelf("numbers", tuple(f"smallq.{name}" for name in _FOLDERS.split()), _encoded)
