"""The points at which a series is evaluated."""

import re
from collections.abc import Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from typing import NamedTuple

from flint import fmpq

from smallq.diagrams.model import Diagram
from smallq.numerics.continuation.conformal import Complex, Point
from smallq.reading.expressions.definitions import Definitions, value_key
from smallq.reading.expressions.evaluator import Evaluator, Vocabulary
from smallq.reading.expressions.grammar import decimal, parse
from smallq.reading.expressions.notation import Notation
from smallq.reading.expressions.objects import as_text
from smallq.reading.text import located, normalised, suggestion
from smallq.rewrite.algebra.formula import IMAGINARY
from smallq.rewrite.algebra.ring import Ring, constant_of
from smallq.rewrite.borders import Expression
from smallq.rewrite.errors import InputError

_DECIMAL = r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?"
_DIGITS = 17


class Place(NamedTuple):
    """A point as the user wrote it, in decimal numbers, and exactly."""

    written: dict[str, str]
    decimals: dict[str, str]
    exact: Point


def assignments(text: str) -> dict[str, str]:
    """`a=1,b=2` as a table."""
    pairs = [part.split("=") for part in normalised(text).split(",")]
    if any(len(pair) != 2 for pair in pairs) or len({p[0].strip() for p in pairs}) < len(pairs):
        raise InputError(f"expected NAME=VALUE, each name once and decimals with a point: {text!r}")
    return {name.strip(): value.strip() for name, value in pairs}


def _text(value: Expression) -> str:
    if type(value).__module__.startswith("sympy"):
        real, imaginary = value.as_real_imag()
    elif getattr(value, "imag", 0):
        real, imaginary = value.real, value.imag
    else:
        return normalised(as_text(getattr(value, "real", value)))
    return f"{as_text(real)}+({as_text(imaginary)})*i" if imaginary else as_text(real)


def number(value: object, values: Mapping[str, str]) -> Complex:
    """A number such as 2.5, 1/3, 1+2i or 4*m^2, where `values` gives m."""
    text = _text(value)
    if re.fullmatch(_DECIMAL, text):  # A scan has many, and they need no parser.
        return Complex(decimal(text.removeprefix("-")) * (-1 if text[0] == "-" else 1))
    for unit in {"i", "j", "I"} - set(values):
        text = re.sub(rf"(?<![\w.])([\d.]+(?:[eE][-+]?\d+)?) ?{unit}\b", rf"\1*{unit}", text)
        text = re.sub(rf"\b{unit}\b", "i_", text)
    written, definitions, vocabulary = parse(text), Definitions(values), Vocabulary()
    notation = Notation([written], definitions.names)
    vocabulary.add(tree := notation(written.tree))
    plain, squares = definitions.trees(notation, vocabulary)
    ring = Ring([IMAGINARY, *vocabulary.generators(definitions.names)])
    result = Evaluator(ring, {}, plain, squares).scalar(tree)
    pieces = ring.split(result.numerator, [IMAGINARY])
    if not all(piece.is_constant() for piece in (*pieces.values(), result.denominator)):
        raise InputError(f"{_text(value)!r} is not a number")
    return Complex(*(constant_of(pieces.get((n,), ring.zero)) for n in (0, 1)))


def real_number(value: object, values: Mapping[str, str]) -> fmpq:
    result = number(value, values)
    if result.imag:
        raise InputError(f"{_text(value)!r} is not real")
    return result.real


def variable_name(diagram: Diagram, name: object) -> str:
    """The variable that a name means: q^2 is q.q, and q2.q1 is q1.q2."""
    key = value_key(str(name)).replace("*", ".")
    spellings = [key, ".".join(key.split(".")[::-1]), ".".join([key.removesuffix("^2")] * 2)]
    for spelling in spellings[: 3 if key.endswith("^2") else 2]:
        if spelling in diagram.variables:
            return spelling
    raise InputError(f"{key!r} is not an expansion variable{suggestion(key, diagram.variables)}")


def point(diagram: Diagram, given: object) -> Place:
    """A bare number needs a single variable."""
    if isinstance(given, str) and "=" in given:
        given = assignments(given)
    if not isinstance(given, Mapping):
        if len(diagram.variables) != 1:
            raise InputError(
                f"name the variables of a point: {', '.join(diagram.variables) or 'none'}"
            )
        given = {diagram.variables[0]: given}
    named = {variable_name(diagram, name): value for name, value in given.items()}
    if missing := [name for name in diagram.variables if name not in named]:
        raise InputError(f"the point gives no value for {', '.join(missing)}")
    exact = {}
    for name in diagram.variables:
        with located(f"the value of {name}"):
            exact[name] = number(named[name], diagram.source["values"])
    written = {str(name): _text(value) for name, value in given.items()}
    decimals = {
        name: text
        if re.fullmatch(_DECIMAL, text)
        else _decimal(exact[variable_name(diagram, name)])
        for name, text in written.items()
    }
    return Place(written, decimals, tuple(exact.values()))


def _decimal(value: Complex, digits: int = _DIGITS) -> str:
    def rounded(part: fmpq) -> str:
        context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
        found = context.normalize(context.divide(Decimal(int(part.p)), Decimal(int(part.q))))
        return format(found, "f" if -7 < found.adjusted() < digits else "e")

    imaginary = f"{'+' if value.imag > 0 else ''}{rounded(value.imag)}i" if value.imag else ""
    return rounded(value.real) + imaginary


def scan(first: object, last: object, count: int, values: Mapping[str, str]) -> list[str]:
    """Evenly spaced decimal numbers, both ends included, as far as decimals can give them."""
    start, end = real_number(first, values), real_number(last, values)
    if start == end:
        raise InputError("the two ends of the range are equal")
    shared = int(max(abs(start), abs(end)) / abs(end - start)).bit_length() // 3
    steps = (start + (end - start) * fmpq(n, count - 1) for n in range(count))
    return [_decimal(Complex(step), _DIGITS + shared) for step in steps]
