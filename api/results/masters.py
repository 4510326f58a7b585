"""The values of masters that a user has given, in a saved series."""

from flint import fmpq

from smallq.algebra.borders import Json
from smallq.algebra.encoding import read_rational
from smallq.algebra.formula import Atom
from smallq.reduction.masters.formulas import NoSeriesError
from smallq.reduction.masters.given import GivenMaster
from smallq.results.formulas import base_json, formula_json, read_base, read_formula


def given_json(given: GivenMaster) -> Json:
    return given._asdict() | {
        "master": base_json(given.master),
        "formula": formula_json(given.formula),
        "decimals": [[power, str(number), str(error)] for power, number, error in given.decimals],
    }


def read_given(data: Json) -> GivenMaster:
    """Data that is damaged raises one of Python's own errors."""
    master, highest = read_base(data["master"]), data["highest"]
    if not isinstance(master, Atom):
        raise ValueError("a given master is no integral")
    decimals: tuple[tuple[int, fmpq, fmpq], ...]
    decimals = tuple((int(n), read_rational(x), read_rational(y)) for n, x, y in data["decimals"])
    given = GivenMaster(
        str(data["name"]),
        str(data["statement"]),
        master,
        int(data["dimension"]),
        read_formula(data["formula"]),
        decimals,
        None if highest is None else int(highest),
    )
    try:
        given.terms(0)
    except NoSeriesError as error:
        raise ValueError(f"the value of a master holds {error}") from None
    return given
