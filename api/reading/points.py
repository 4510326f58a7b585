"""The points at which a series is evaluated."""

import re
from collections.abc import Mapping
from typing import Any

from flint import fmpq

from smallq.diagrams.model import Diagram
from smallq.numerics.continuation.conformal import Complex, Point
from smallq.reading.evaluator import Evaluator, Vocabulary
from smallq.reading.grammar import as_text, parse
from smallq.reading.schema import located, value_key
from smallq.reading.text import normalised, suggestion
from smallq.rewrite.algebra.ring import Ring, constant_of
from smallq.rewrite.errors import InputError

_IMAGINARY = "imaginary_unit"


def assignments(text: str) -> dict[str, str]:
    """`a=1,b=2` as a table."""
    pairs = [part.split("=") for part in normalised(text).split(",")]
    if any(len(pair) != 2 for pair in pairs) or len({p[0].strip() for p in pairs}) < len(pairs):
        raise InputError(f"expected NAME=VALUE, each name once and decimals with a point: {text!r}")
    return {name.strip(): value.strip() for name, value in pairs}


def _text(value: Any) -> str:
    if type(value).__module__.startswith("sympy"):
        real, imaginary = value.as_real_imag()
    elif getattr(value, "imag", 0):
        real, imaginary = value.real, value.imag
    else:
        return normalised(as_text(getattr(value, "real", value)))
    return f"{as_text(real)}+({as_text(imaginary)})*i" if imaginary else as_text(real)


def number(value: Any, values: Mapping[str, str]) -> Complex:
    """A number such as 2.5, 1/3, 1+2i or 4*m^2, where `values` gives m."""
    text = _text(value)
    for unit in {"i", "j", "I"} - set(values):
        text = re.sub(rf"(?<![\w.])([\d.]+(?:[eE][-+]?\d+)?) ?{unit}\b", rf"\1*{unit}", text)
        text = re.sub(rf"\b{unit}\b", _IMAGINARY, text)
    trees: list[dict[str, Any]] = [{}, {}]
    vocabulary, tree = Vocabulary(), parse(text)
    for key, definition in values.items():
        trees[key.endswith("^2")][key.removesuffix("^2")] = parse(definition)
    for known in (tree, *trees[0].values(), *trees[1].values()):
        vocabulary.add(known)
    ring = Ring([_IMAGINARY, *vocabulary.generators([*trees[0], *trees[1]])])
    result = Evaluator(ring, {}, trees[0], trees[1]).scalar(tree)
    parts = []
    for polynomial in (result.numerator, result.denominator):
        pieces = ring.split(polynomial % (ring[_IMAGINARY] ** 2 + 1), [_IMAGINARY])
        if not all(piece.is_constant() for piece in pieces.values()):
            raise InputError(f"{_text(value)!r} is not a number")
        parts.append(Complex(*(constant_of(pieces.get((n,), ring.zero)) for n in (0, 1))))
    if not parts[1].norm:
        raise InputError("division by zero")
    return parts[0].over(parts[1])


def real_number(value: Any, values: Mapping[str, str]) -> fmpq:
    result = number(value, values)
    if result.imag:
        raise InputError(f"{_text(value)!r} is not real")
    return result.real


def variable_name(diagram: Diagram, name: Any) -> str:
    """The variable that a name means: q^2 is q.q, and q2.q1 is q1.q2."""
    key = value_key(str(name)).replace("*", ".")
    spellings = [key, ".".join(key.split(".")[::-1]), ".".join([key.removesuffix("^2")] * 2)]
    for spelling in spellings[: 3 if key.endswith("^2") else 2]:
        if spelling in diagram.variables:
            return spelling
    raise InputError(f"{key!r} is not an expansion variable{suggestion(key, diagram.variables)}")


def point(diagram: Diagram, given: Any) -> tuple[dict[str, str], Point]:
    """A point as the user wrote it, and exactly. A bare number needs a single variable."""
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
    exact = []
    for name in diagram.variables:
        with located(f"the value of {name}"):
            exact.append(number(named[name], diagram.source["values"]))
    return {str(name): _text(value) for name, value in given.items()}, tuple(exact)


def scan(first: Any, last: Any, count: int, values: Mapping[str, str]) -> list[fmpq]:
    """Evenly spaced numbers, both ends included."""
    start, end = real_number(first, values), real_number(last, values)
    if start == end:
        raise InputError("the two ends of the range are equal")
    return [start + (end - start) * fmpq(n, count - 1) for n in range(count)]
