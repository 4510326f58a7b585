"""The values of masters that a user has given, in a saved series."""

from flint import fmpq

from smallq.numerics.masters.formulas import NoSeriesError
from smallq.numerics.masters.given import GivenMaster
from smallq.results.polynomials import read_rational
from smallq.rewrite.algebra.formula import Atom, Formula, Term
from smallq.rewrite.borders import Json


def given_json(given: GivenMaster) -> Json:
    return given._asdict() | {
        "master": _base_json(given.master),
        "formula": _formula_json(given.formula),
        "decimals": [[power, str(number), str(error)] for power, number, error in given.decimals],
    }


def _formula_json(formula: Formula) -> Json:
    return [[str(c), [[_base_json(x), n] for x, n in factors]] for c, factors in formula.terms]


def _base_json(base: Atom | Formula | str) -> Json:
    if isinstance(base, Atom):
        return {"name": base.name, "arguments": [*map(_base_json, base.arguments)]}
    return base if isinstance(base, str) else _formula_json(base)


def read_given(data: Json) -> GivenMaster:
    """Data that is damaged raises one of Python's own errors."""
    master, highest = _read_base(data["master"]), data["highest"]
    if not isinstance(master, Atom):
        raise ValueError("a given master is no integral")
    decimals: tuple[tuple[int, fmpq, fmpq], ...]
    decimals = tuple((int(n), read_rational(x), read_rational(y)) for n, x, y in data["decimals"])
    given = GivenMaster(
        str(data["name"]),
        str(data["statement"]),
        master,
        int(data["dimension"]),
        _read_formula(data["formula"]),
        decimals,
        None if highest is None else int(highest),
    )
    try:
        given.terms(0)
    except NoSeriesError as error:
        raise ValueError(f"the value of a master holds {error}") from None
    return given


def _read_formula(terms: Json) -> Formula:
    def term(number: Json, factors: Json) -> Term:
        return Term(read_rational(number), tuple((_read_base(x), int(n)) for x, n in factors))

    return Formula(tuple(term(*own) for own in terms))


def _read_base(data: Json) -> Atom | Formula | str:
    if isinstance(data, dict):
        return Atom(str(data["name"]), tuple(map(_read_formula, data["arguments"])))
    return data if isinstance(data, str) else _read_formula(data)
