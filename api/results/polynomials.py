"""Rational numbers, polynomials and formulas in saved results."""

from collections.abc import Hashable

from flint import fmpq, fmpq_mpoly

from smallq.algebra.borders import Json
from smallq.algebra.formula import IMAGINARY, Atom, Formula, Term
from smallq.algebra.ring import Ring, terms_of
from smallq.algebra.systems import Row
from smallq.results.migrations import renamed

_I = "(i)"


def polynomial_json(polynomial: fmpq_mpoly) -> Json:
    return [
        [str(c), {_name(g): n for g, n in powers.items()}] for powers, c in terms_of(polynomial)
    ]


def read_polynomial(terms: Json, ring: Ring) -> fmpq_mpoly:
    def monomial(powers: Json) -> fmpq_mpoly:
        return ring.monomial({IMAGINARY if x == _I else x: n for x, n in powers.items()})

    return ring.sum(monomial(powers) * read_rational(text) for text, powers in terms)


def _name(generator: Hashable) -> str:
    return _I if generator == IMAGINARY else str(generator)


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
        return renamed(Atom(str(data["name"]), tuple(map(read_formula, data["arguments"]))))
    return data if isinstance(data, str) else read_formula(data)
