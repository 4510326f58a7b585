"""Rational numbers, polynomials and rows as JSON, for saved results and for the cache."""

from collections.abc import Hashable

from flint import fmpq, fmpq_mpoly

from smallq.algebra.borders import Json
from smallq.algebra.formula import IMAGINARY, Atom, Formula, Term
from smallq.algebra.ring import Ring, generators_of
from smallq.algebra.systems import Row


def polynomial_json(polynomial: fmpq_mpoly) -> Json:
    """Each term is its coefficient as text, and a table of the powers that are not zero."""
    names = [*map(_name, generators_of(polynomial))]
    return [
        [str(number), {name: int(n) for name, n in zip(names, powers, strict=True) if n}]
        for powers, number in polynomial.terms()
    ]


def read_polynomial(terms: Json, ring: Ring) -> fmpq_mpoly:
    """Data that is damaged raises one of Python's own errors."""
    places, found = {_name(x): n for n, x in enumerate(ring.generators)}, {}
    size = ring.context.nvars()
    for text, powers in terms:
        exponents = [0] * size
        for name, power in powers.items():
            exponents[places[name]] = power
        found[tuple(exponents)] = read_rational(text)
    return ring.context.from_dict(found)


def _name(generator: Hashable) -> str:
    return "(i)" if generator == IMAGINARY else str(generator)


def read_rational(text: object) -> fmpq:
    if not isinstance(text, str) or not text.lstrip("-").replace("/", "", 1).isdigit():
        raise ValueError("not a rational number")
    return fmpq(text)


def row_json(row: Row) -> Json:
    numerators = [[n, polynomial_json(x)] for n, x in row.numerators.items()]
    return {"denominator": polynomial_json(row.denominator), "numerators": numerators}


def read_row(data: Json, ring: Ring) -> Row:
    numerators = {int(n): read_polynomial(x, ring) for n, x in data["numerators"]}
    return Row(read_polynomial(data["denominator"], ring), numerators)


def formula_json(formula: Formula) -> Json:
    return [[str(c), [[base_json(x), n] for x, n in factors]] for c, factors in formula.terms]


def base_json(base: Atom | Formula | str) -> Json:
    if isinstance(base, Atom):
        return {"name": base.name, "arguments": [*map(base_json, base.arguments)]}
    return base if isinstance(base, str) else formula_json(base)


def read_formula(terms: Json) -> Formula:
    def term(number: Json, factors: Json) -> Term:
        return Term(read_rational(number), tuple((read_base(x), int(n)) for x, n in factors))

    return Formula(tuple(term(*own) for own in terms))


def read_base(data: Json) -> Atom | Formula | str:
    if isinstance(data, dict):
        return Atom(str(data["name"]), tuple(map(read_formula, data["arguments"])))
    return data if isinstance(data, str) else read_formula(data)
