"""Formulas in saved results."""

from smallq.algebra.borders import Json
from smallq.algebra.encoding import read_rational
from smallq.algebra.formula import Atom, Formula, Term
from smallq.results.migrations import renamed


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
