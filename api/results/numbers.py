"""The saved form of a series whose coefficients are numbers."""

from itertools import starmap
from math import inf

import msgspec
from flint import acb, arb, fmpq, fmpz

from smallq.algebra.borders import Json
from smallq.algebra.encoding import as_json, formula_json, from_json, read_formula
from smallq.algebra.precision import exactly
from smallq.algebra.ring import as_exact, as_fmpq
from smallq.families.limits import Limit
from smallq.reading.diagram import from_source
from smallq.reduction.settings import UsersRule
from smallq.series.balls import BallCoefficients, BallTable

_Binary = tuple[fmpq, int]
"""This is a whole number, and the power of two that it is multiplied by."""


class _SavedLimit(msgspec.Struct):
    variable: str
    centre: fmpq | None
    sign: int
    radius: float | None
    side: int


class _SavedBall(msgspec.Struct):
    """Each part of a coefficient is a midpoint and a radius."""

    eps: int
    re: tuple[_Binary, _Binary]
    im: tuple[_Binary, _Binary]


class _SavedNumber(msgspec.Struct):
    powers: list[fmpq]
    logs: list[tuple[Json, int]]
    balls: list[_SavedBall]


class _SavedNumbers(msgspec.Struct):
    diagram: Json
    variables: tuple[str, ...]
    eps: int
    method: str
    order: int
    known_order: int
    digits: int
    numbers: list[_SavedNumber]
    rules: list[tuple[str, str]]
    limit: Json
    branches: list[tuple[fmpq, list[_SavedNumber]]] | None


def limit_json(limit: Limit) -> Json:
    variable, centre, sign, radius, side = limit
    return as_json(_SavedLimit(variable, centre, sign, radius if radius < inf else None, side))


def read_limit(data: Json) -> Limit:
    saved = from_json(data, _SavedLimit)
    if abs(saved.sign) != 1 or abs(saved.side) > 1 or (saved.radius or inf) < 0:
        raise ValueError("its limit is faulty")
    return Limit(saved.variable, saved.centre, saved.sign, saved.radius or inf, saved.side)


def _saved_part(part: arb) -> tuple[_Binary, _Binary]:
    middle, radius = ((fmpq(fmpz(whole)), power) for whole, power in exactly(part))
    return middle, radius


def _read_part(part: tuple[_Binary, _Binary]) -> arb:
    return arb(*((int(whole), power) for whole, power in part))


def _saved_table(table: BallTable) -> list[_SavedNumber]:
    return [
        _SavedNumber(
            [*map(as_fmpq, powers)],
            [(formula_json(x), n) for x, n in logs],
            [_SavedBall(n, _saved_part(x.real), _saved_part(x.imag)) for n, x in balls.items()],
        )
        for (powers, logs), balls in table.items()
    ]


def _read_table(numbers: list[_SavedNumber], variables: int) -> BallTable:
    if any(len(x.powers) != variables for x in numbers):
        raise ValueError("a term has the wrong count of powers")
    return {
        (tuple(map(as_exact, term.powers)), tuple((read_formula(x), n) for x, n in term.logs)): {
            x.eps: acb(_read_part(x.re), _read_part(x.im)) for x in term.balls
        }
        for term in numbers
    }


def numbers_json(series: BallCoefficients) -> Json:
    apart = series.branches
    saved = _SavedNumbers(
        series.diagram.source,
        series.variables,
        series.eps,
        series.method,
        series.order,
        series.known_order,
        series.digits,
        _saved_table(series.balls),
        list(series.rules),
        limit_json(series.limit) if series.limit else None,
        None if apart is None else [(as_fmpq(b), _saved_table(x)) for b, x in apart.items()],
    )
    return as_json(saved)


def read_numbers(content: Json) -> BallCoefficients:
    """Return a series from its saved data. Data that is damaged raises one of Python's errors."""
    saved = from_json(content, _SavedNumbers)
    diagram, limit = from_source(saved.diagram), saved.limit and read_limit(saved.limit)
    if diagram.variables != saved.variables or (limit and (limit.variable,) != saved.variables):
        raise ValueError("its variables are not those of its diagram")
    count, apart = len(saved.variables), saved.branches
    return BallCoefficients(
        (diagram,),
        saved.eps,
        saved.method,
        saved.order,
        saved.digits,
        _read_table(saved.numbers, count),
        tuple(starmap(UsersRule, saved.rules)),
        limit,
        None if apart is None else {as_exact(b): _read_table(x, count) for b, x in apart},
        saved.known_order,
    )
