"""The points at which a series is evaluated."""

import re
from collections.abc import Collection, Mapping, Sequence, Sized
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from typing import NamedTuple, TypeGuard

from flint import fmpq

from smallq import limits
from smallq.algebra.borders import Expression
from smallq.algebra.complex import Complex, Point
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring, constant_of
from smallq.families.diagram import Diagram
from smallq.reading.expressions.definitions import Definitions, value_key
from smallq.reading.expressions.evaluator import Evaluator, Vocabulary
from smallq.reading.expressions.grammar import decimal, parse
from smallq.reading.expressions.notation import Notation
from smallq.reading.expressions.objects import as_text
from smallq.reading.text import located, normalised, suggestion
from smallq.runtime.errors import InputError

_DECIMAL = r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?"
_DIGITS = 17


class GivenPoint(NamedTuple):
    """This is a point as the user wrote it, in decimal numbers, and exactly."""

    written: dict[str, str]
    decimals: dict[str, str]
    exact: Point


def assignments(text: str) -> dict[str, str]:
    """Read `a=1,b=2` as a table."""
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
    """Return a number such as 2.5, 1/3, 1+2i or 4*m^2, where `values` gives m."""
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


def dimension_of(value: object) -> fmpq | None:
    """Return a number for d, if one is given."""
    return None if value is None else limits.like_a_dimension("d", real_number(value, {}))


def spellings(name: object) -> list[str]:
    """Return the spellings of a name, the name itself first.

    Then q^2 is also q.q, and q2.q1 is q1.q2.
    """
    key = value_key(str(name)).replace("*", ".")
    others = [".".join(key.split(".")[::-1]), ".".join([key.removesuffix("^2")] * 2)]
    return [key, *others[: 2 if key.endswith("^2") else 1]]


def variable_name(variables: Sequence[str], name: object) -> str:
    """Return the variable that a name means."""
    key, *_ = spelt = spellings(name)
    if found := next((x for x in spelt if x in variables), None):
        return found
    raise InputError(f"{key!r} is not an expansion variable{suggestion(key, variables)}")


def as_table(given: object, names: Sequence[str]) -> Mapping[Expression, object]:
    """Return a point as a table.

    A bare number needs a single name.
    """
    if isinstance(given, str) and "=" in given:
        return assignments(given)
    if isinstance(given, Mapping):
        return given
    if len(names) != 1:
        raise InputError(f"name the variables of a point: {', '.join(names) or 'none'}")
    return {names[0]: given}


def numbers_in(
    table: Mapping[Expression, object], values: Mapping[str, str]
) -> dict[Expression, Complex]:
    found = {}
    for name, value in table.items():
        with located(f"the value of {name}"):
            found[name] = number(value, values)
    return found


def shown(table: Mapping[Expression, object], numbers: Mapping[Expression, Complex]) -> GivenPoint:
    """Return a point with these numbers for its names, and as yet no exact point."""
    written = {name: _text(value) for name, value in table.items()}
    decimals = {
        str(name): text if re.fullmatch(_DECIMAL, text) else _decimal(numbers[name])
        for name, text in written.items()
    }
    return GivenPoint({str(name): text for name, text in written.items()}, decimals, ())


def in_order(variables: Sequence[str], numbers: Mapping[str, Complex]) -> Point:
    if missing := [name for name in variables if name not in numbers]:
        raise InputError(f"the point gives no value for {', '.join(missing)}")
    return tuple(numbers[name] for name in variables)


def point(diagram: Diagram, given: object) -> Point:
    """Read a point that names just the variables."""
    numbers = numbers_in(as_table(given, diagram.variables), diagram.source["values"])
    named = {variable_name(diagram.variables, name): x for name, x in numbers.items()}
    return in_order(diagram.variables, named)


def listed_points(at: object) -> list[object] | None:
    """Return the points of a collection, or None for a single point.

    A table with lists has a point for each of their places.
    """

    def is_list(value: object) -> TypeGuard[Collection[object]]:
        if getattr(value, "ndim", 0) > 1:
            raise InputError("an array of points must have one axis; flatten it with ravel()")
        is_single = isinstance(value, str | Mapping) or getattr(value, "shape", None) == ()
        if is_single or not isinstance(value, Sized):
            return False
        if len(value) > limits.POINTS:
            raise InputError(f"there are more points than the limit of {limits.POINTS}")
        return True

    if not isinstance(at, Mapping):
        return list(at) if is_list(at) else None
    if not (columns := {name: list(x) for name, x in at.items() if is_list(x)}):
        return None
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"the lists for {', '.join(map(str, columns))} differ in length")
    rows = zip(*columns.values(), strict=True)
    return [{**at, **dict(zip(columns, row, strict=True))} for row in rows]


def _decimal(value: Complex, digits: int = _DIGITS) -> str:
    def rounded(part: fmpq) -> str:
        context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
        found = context.normalize(context.divide(Decimal(int(part.p)), Decimal(int(part.q))))
        return format(found, "f" if -7 < found.adjusted() < digits else "e")

    imaginary = f"{'+' if value.imag > 0 else ''}{rounded(value.imag)}i" if value.imag else ""
    return rounded(value.real) + imaginary


def scan(first: object, last: object, count: int, values: Mapping[str, str]) -> list[str]:
    """Return evenly spaced decimal numbers, both ends included, as far as decimals can
    give them.
    """
    start, end = real_number(first, values), real_number(last, values)
    if start == end:
        raise InputError("the two ends of the range are equal")
    shared = int(max(abs(start), abs(end)) / abs(end - start)).bit_length() // 3
    steps = (start + (end - start) * fmpq(n, count - 1) for n in range(count))
    return [_decimal(Complex(step), _DIGITS + shared) for step in steps]
