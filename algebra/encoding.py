"""Numbers, polynomials and formulas as JSON. msgspec reads and checks what holds them."""

from collections.abc import Callable, Hashable
from typing import TypeVar

import msgspec
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from smallq.algebra.borders import Json
from smallq.algebra.formula import IMAGINARY, Atom, Formula, Term
from smallq.algebra.ring import Ring, generators_of
from smallq.algebra.systems import Row

_Struct = TypeVar("_Struct")


class SavedRow(msgspec.Struct):
    denominator: fmpq_mpoly
    numerators: list[tuple[int, fmpq_mpoly]]

    @staticmethod
    def of(row: Row) -> "SavedRow":
        return SavedRow(row.denominator, [*row.numerators.items()])

    @property
    def row(self) -> Row:
        return Row(self.denominator, dict(self.numerators))


def polynomial_json(polynomial: fmpq_mpoly) -> Json:
    """Return a polynomial as JSON.

    Each term is its coefficient as text, and a table of the powers that are not zero.
    """
    names = [*map(_name, generators_of(polynomial))]
    return [
        [str(number), {name: int(n) for name, n in zip(names, powers, strict=True) if n}]
        for powers, number in polynomial.terms()
    ]


def read_polynomial(terms: Json, ring: Ring) -> fmpq_mpoly:
    """Return the polynomial that `polynomial_json` has written.

    Data that is damaged raises one of Python's own errors.
    """
    places, found = {_name(x): n for n, x in enumerate(ring.generators)}, {}
    size = ring.context.nvars()
    for text, powers in terms:
        exponents = [0] * size
        for name, power in powers.items():
            exponents[places[name]] = power
        found[tuple(exponents)] = read_rational(text)
    return ring.context.from_dict(found)


def packed(polynomial: fmpq_mpoly) -> str:
    """Return FLINT's text of a polynomial, with its generators named by their places.

    This is several times faster than `polynomial_json`, but holds only within one ring.
    """
    return str(_by_places(polynomial, _numbered(polynomial.context())))


def unpacked(text: Json, ring: Ring) -> fmpq_mpoly:
    return _by_places(fmpq_mpoly(str(text), _numbered(ring.context)), ring.context)


def _numbered(context: fmpq_mpoly_ctx) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", context.nvars()), "lex")


def _by_places(polynomial: fmpq_mpoly, context: fmpq_mpoly_ctx) -> fmpq_mpoly:
    return polynomial.project_to_context(context, {n: n for n in range(context.nvars())})


def _name(generator: Hashable) -> str:
    return "(i)" if generator == IMAGINARY else str(generator)


def read_rational(text: object) -> fmpq:
    if not isinstance(text, str) or not text.lstrip("-").replace("/", "", 1).isdigit():
        raise ValueError("not a rational number")
    return fmpq(text)


def formula_json(formula: Formula) -> Json:
    return [[str(c), [[base_json(x), n] for x, n in factors]] for c, factors in formula.terms]


def base_json(base: Atom | Formula | str) -> Json:
    if isinstance(base, Atom):
        return {"name": base.name, "arguments": [*map(base_json, base.arguments)]}
    return base if isinstance(base, str) else formula_json(base)


def read_formula(terms: Json) -> Formula:
    def term(number: Json, factors: Json) -> Term:
        return Term(read_rational(number), tuple((read_base(x), int(n)) for x, n in factors))

    return Formula(tuple(term(*powers) for powers in terms))


def read_base(data: Json) -> Atom | Formula | str:
    if isinstance(data, dict):
        return Atom(str(data["name"]), tuple(map(read_formula, data["arguments"])))
    return data if isinstance(data, str) else read_formula(data)


def as_json(value: object, write: Callable[[fmpq_mpoly], Json] = polynomial_json) -> Json:
    """Turn a struct of msgspec into plain data."""

    def encoded(part: object) -> Json:
        return write(part) if isinstance(part, fmpq_mpoly) else str(part)

    return msgspec.to_builtins(value, enc_hook=encoded)


def from_json(
    data: Json,
    kind: type[_Struct],
    ring: Ring | None = None,
    read: Callable[[Json, Ring], fmpq_mpoly] = read_polynomial,
) -> _Struct:
    """Check plain data against a struct, whose polynomials are in this ring. Raises ValueError."""

    def decoded(wanted: type, part: Json) -> object:
        return read(part, ring) if ring and wanted is fmpq_mpoly else read_rational(part)

    try:
        return msgspec.convert(data, kind, dec_hook=decoded)
    except msgspec.ValidationError as error:
        raise ValueError(str(error)) from None
