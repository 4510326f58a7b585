"""The Laurent series in eps of a formula with Gamma functions, exactly.

Each factor is expanded to the same number of terms from its first. A sum whose first terms cancel
is left with fewer, and then all is done again with more.
"""

from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.ring import Ring, constant_of
from smallq.reduction.masters.kind import PI, EpsSeries, arguments_of

EULER = Atom("EulerGamma")
_FUNCTIONS = ("gamma", "exp")
_MOST_TERMS_LOST = 40


class NoSeriesError(Exception):
    """Its message says what the formula must not hold."""


class _Cut(NamedTuple):
    """eps^lowest times a polynomial, of which so many terms are right. The first is not zero."""

    lowest: int
    polynomial: fmpq_mpoly
    terms: int


def laurent_terms(formula: Formula, highest: int) -> dict[int, Formula]:
    """Its coefficients up to eps^highest, as polynomials in constants."""
    atoms = (x for x in formula.leaves() if isinstance(x, Atom) and x.name not in _FUNCTIONS)
    constants, depth = [*atoms, EULER], 2
    while depth <= highest + _MOST_TERMS_LOST:
        series = EpsSeries([], constants, depth)
        lowest, polynomial, terms = _sum(formula, series)
        if (missing := highest + 1 - lowest - terms) <= 0:
            parts = series.ring.split(polynomial, ["eps"]).items()
            return {lowest + n: Formula.expanded(x) for (n,), x in parts if lowest + n <= highest}
        depth += missing
    raise NoSeriesError("so high a pole, or a division by zero")


def _sum(formula: Formula, series: EpsSeries) -> _Cut:
    parts = [_product(term, series) for term in formula.terms]
    lowest = min((x.lowest for x in parts), default=0)
    end = min((x.lowest + x.terms for x in parts), default=series.depth)
    total = series.ring.sum(x.polynomial * series.eps ** (x.lowest - lowest) for x in parts)
    total %= series.eps ** (end - lowest)
    while lowest < end and not total % series.eps:
        total, lowest = total / series.eps, lowest + 1
    return _Cut(lowest, total, end - lowest)


def _product(term: Term, series: EpsSeries) -> _Cut:
    """Its Gamma functions and exponentials go together, so that Euler's constant cancels first."""
    ring, gammas, exponent, parts = series.ring, [], series.ring.zero, list[_Cut]()
    for base, power in term.factors:
        if isinstance(base, Atom) and base.name == "gamma":
            start, slope = _linear(base, ring)
            if not (start.is_constant() and slope.is_constant() and constant_of(start).q == 1):
                raise NoSeriesError("a Gamma function whose argument is not whole at eps = 0")
            gammas.append((int(constant_of(start)), constant_of(slope), power))
            exponent -= ring[EULER] * slope * power
        elif isinstance(base, Atom) and base.name == "exp":
            start, slope = _linear(base, ring)
            if start:
                raise NoSeriesError("an exponential that is not 1 at eps = 0")
            exponent += slope * power
        else:
            parts.append(_power(_plain(base, series), power, series))
    pole = sum(power for start, _, power in gammas if start <= 0)
    first = series.cut(series.gammas(gammas) * series.exp(exponent * series.eps))
    return _Cut(
        sum(x.lowest for x in parts) - pole,
        series.cut(prod((x.polynomial for x in parts), start=first * term.coefficient)),
        min([series.depth, *(x.terms for x in parts)]),
    )


def _linear(function: Atom, ring: Ring) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """Its argument at eps = 0, and the slope of that."""
    fault = NoSeriesError(f"a function {function.name} whose argument is not linear in eps")
    try:
        parts = ring.split(arguments_of(function)[0].in_ring(ring), ["eps"])
    except (ArithmeticError, ValueError, KeyError, DomainError):
        raise fault from None
    if not set(parts) <= {(0,), (1,)}:
        raise fault
    return parts.get((0,), ring.zero), parts.get((1,), ring.zero)


def _plain(base: Atom | Formula | str, series: EpsSeries) -> _Cut:
    if isinstance(base, Formula):
        return _sum(base, series)
    if isinstance(base, str):
        if base != "eps":
            raise NoSeriesError(f"the symbol {base}")
        return _Cut(1, series.ring.one, series.depth)
    if not _is_real_constant(base):
        raise NoSeriesError(f"a function {base.name} with these arguments")
    return _Cut(0, series.ring[base], series.depth)


def _power(base: _Cut, power: int, series: EpsSeries) -> _Cut:
    """1/(c + x) is the sum of (-x/c)^n/c."""
    lowest, polynomial, terms = base
    if power < 0 and terms:
        if not (first := polynomial % series.eps).is_constant():
            raise NoSeriesError("a division by a constant that is not rational")
        inverse, rest = series.ring.one, 1 - polynomial / first
        for _ in range(terms):
            inverse = series.cut(1 + rest * inverse)
        polynomial = inverse / first
    return _Cut(lowest * power, series.cut(polynomial ** abs(power)), terms)


def _is_real_constant(atom: Atom) -> bool:
    numbers = [x.as_number() for x in arguments_of(atom)]
    match atom.name, numbers:
        case "log" | "sqrt", [fmpq() as x]:
            return bool(x > 0)
        case "zeta", [fmpq() as weight]:
            return bool(weight > 1)
        case "polylog", [fmpq() as weight, fmpq() as x]:
            return bool(weight > 1 and x <= 1)
        case "Cl2", [_]:
            return set(arguments_of(atom)[0].leaves()) <= {PI}
    return atom in (PI, EULER)
