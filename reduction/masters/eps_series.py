"""The Laurent series in eps of a formula with Gamma functions, exactly.

Each factor is expanded to the same number of terms from its first. A sum whose first terms cancel
is left with fewer, and then all is done again with more.
"""

from collections.abc import Sequence
from math import factorial, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from smallq.algebra.formula import EULER, PI, SERIES, Atom, Formula, Term, arguments_of, only_atom
from smallq.algebra.ring import Number, Ring, constant_of

_FUNCTIONS = ("gamma", "exp", SERIES)
_ROOT_OF_PI = Atom("sqrt", (Formula.of(PI),))
_LOG_OF_1, _LOG_OF_2 = (Atom("log", (Formula.number(n),)) for n in (1, 2))
_MOST_TERMS_LOST = 40


class NoSeriesError(Exception):
    """The formula has no series in eps, and the message says what it must not hold."""


def zeta_atom(weight: int) -> Atom:
    return Atom("zeta", (Formula.number(weight),))


class _Truncated:
    """These are power series in eps, cut off at `depth`, with the leaves of a formula.

    Unless the formula `is_trusted`, it may hold only real constants that have known numbers.
    """

    def __init__(self, formula: Formula, depth: int, is_trusted: bool) -> None:
        self.depth, self.is_trusted = depth, is_trusted
        leaves = [x for x in formula.leaves() if x != "eps"]
        held = [x for x in leaves if isinstance(x, str) or x.name not in _FUNCTIONS]
        sums = (x for x in leaves if isinstance(x, Atom) and x.name == SERIES)
        held += (coefficient for x in sums for coefficient in _coefficients(x, depth)[1])
        zetas = map(zeta_atom, range(3, depth, 2))
        self.ring = Ring([*held, *zetas, PI, EULER, _ROOT_OF_PI, _LOG_OF_2, "eps"])
        self.eps = self.ring["eps"]

    def leaf(self, leaf: Atom | str) -> fmpq_mpoly:
        return self.ring.zero if leaf == _LOG_OF_1 else self.ring[leaf]

    def cut(self, series: fmpq_mpoly) -> fmpq_mpoly:
        return series % self.eps**self.depth

    def exp(self, series: fmpq_mpoly) -> fmpq_mpoly:
        total = self.ring.one
        for n in range(self.depth - 1, 0, -1):
            total = self.cut(1 + total * series / n)
        return total

    def over_one_minus(self, multiple: int | fmpq) -> fmpq_mpoly:
        """Return the series of 1/(1 - multiple eps)."""
        return self.ring.sum((multiple * self.eps) ** n for n in range(self.depth))

    def log_gamma(self, multiple: Number) -> fmpq_mpoly:
        """Return the series of log Gamma(1 + t) + gamma t at t = multiple eps."""
        terms = (self.zeta(n) * (-multiple * self.eps) ** n / n for n in range(2, self.depth))
        return self.ring.sum(terms)

    def gammas(self, factors: Sequence[tuple[int, Number, int]]) -> fmpq_mpoly:
        """Return the product of (exp(gamma m eps) Gamma(n + m eps))^p over all (n, m, p).

        Each pole of a Gamma function counts as 1/m.
        """
        total = self.exp(self.ring.sum(self.log_gamma(m) * p for _, m, p in factors))
        for n, m, p in factors:
            # Gamma(1 + t) = Gamma(n + t) times the product of j + t from n to 0.
            steps = [(j, -p) for j in range(n, 1)] + [(j, p) for j in range(1, n)]
            parts = (self._linear(j, m, power) for j, power in steps)
            total = self.cut(prod(parts, start=total))
        return total

    def _linear(self, constant: int, slope: Number, power: int) -> fmpq_mpoly:
        """Return the series of (constant + slope eps)^power, without any power of eps."""
        if not constant:
            return self.ring.one * fmpq(slope) ** power
        if power > 0:
            return (constant + slope * self.eps) ** power
        return self.cut((self.over_one_minus(-fmpq(slope) / constant) / constant) ** -power)

    def zeta(self, weight: int) -> fmpq_mpoly:
        if weight % 2:
            return self.ring[zeta_atom(weight)]
        return abs(fmpq.bernoulli(weight)) * (2 * self.ring[PI]) ** weight / (2 * factorial(weight))


class _Cut(NamedTuple):
    """This is eps^lowest times a polynomial, of which so many terms are right.

    The first is not zero.
    """

    lowest: int
    polynomial: fmpq_mpoly
    terms: int


def laurent_terms(formula: Formula, highest: int, is_trusted: bool = False) -> dict[int, Formula]:
    """Return its coefficients up to eps^highest, as polynomials in constants."""
    terms = laurent_polynomials(formula, highest, is_trusted)
    return {power: Formula.expanded(x) for power, x in terms.items()}


def laurent_polynomials(
    formula: Formula, highest: int, is_trusted: bool, pole: int = 0
) -> dict[int, fmpq_mpoly]:
    """Return those that are not zero in one ring. It is sooner done if its `pole` is given."""
    depth = max(highest + pole + 1, 2)
    while depth <= highest + pole + _MOST_TERMS_LOST:
        series = _Truncated(formula, depth, is_trusted)
        lowest, polynomial, terms = _sum(formula, series)
        if (missing := highest + 1 - lowest - terms) <= 0:
            parts = series.ring.split(polynomial, ["eps"]).items()
            return {lowest + n: x for (n,), x in parts if lowest + n <= highest}
        depth += missing
    raise NoSeriesError("so high a pole, or a division by zero")


def _sum(formula: Formula, series: _Truncated) -> _Cut:
    parts = [_product(term, series) for term in formula.terms]
    lowest = min((x.lowest for x in parts), default=0)
    end = min((x.lowest + x.terms for x in parts), default=series.depth)
    total = series.ring.sum(x.polynomial * series.eps ** (x.lowest - lowest) for x in parts)
    total %= series.eps ** (end - lowest)
    while lowest < end and not total % series.eps:
        total, lowest = total / series.eps, lowest + 1
    return _Cut(lowest, total, end - lowest)


def _product(term: Term, series: _Truncated) -> _Cut:
    """Expand a product.

    Its Gamma functions and exponentials go together, so that Euler's constant cancels first.
    """
    ring, gammas, exponent, parts = series.ring, [], series.ring.zero, list[_Cut]()
    first = ring.constant(term.coefficient)
    for base, power in term.factors:
        if isinstance(base, Atom) and base.name == "gamma":
            start, slope = (x.is_constant() and constant_of(x) for x in _linear(base, series))
            most = 2 if series.is_trusted and power > 0 else 1
            if not (isinstance(start, fmpq) and isinstance(slope, fmpq) and start.q <= most):
                raise NoSeriesError("a Gamma function whose argument is not whole at eps = 0")
            exponent -= ring[EULER] * slope * power
            if start.q == 1:
                gammas.append((int(start), slope, power))
                continue
            # Gamma(z) = 2^(1 - 2z) sqrt(pi) Gamma(2z)/Gamma(z + 1/2)
            gammas += [(int(2 * start), 2 * slope, power), (int(start.ceil()), slope, -power)]
            first *= (fmpq(2) ** int(1 - 2 * start) * ring[_ROOT_OF_PI]) ** power
            exponent -= 2 * slope * power * ring[_LOG_OF_2]
        elif isinstance(base, Atom) and base.name == "exp":
            constant, rate = _linear(base, series)
            if constant:
                raise NoSeriesError("an exponential that is not 1 at eps = 0")
            exponent += rate * power
        else:
            parts.append(_power(_plain(base, series), power, series))
    if gammas:
        first *= series.gammas(gammas)
    if exponent:
        first = series.cut(first * series.exp(exponent * series.eps))
    for part in parts:
        first = series.cut(first * part.polynomial)
    pole = sum(power for start, _, power in gammas if start <= 0)
    terms = min([series.depth, *(x.terms for x in parts)])
    return _Cut(sum(x.lowest for x in parts) - pole, first, terms)


def _linear(function: Atom, series: _Truncated) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """Return an argument at eps = 0, and its slope."""
    fault = NoSeriesError(f"a function {function.name} whose argument is not linear in eps")
    ring = series.ring
    try:
        parts = ring.split(arguments_of(function)[0].evaluate(series.leaf, ring.one), ["eps"])
    except (ArithmeticError, ValueError, KeyError, DomainError):
        raise fault from None
    if not set(parts) <= {(0,), (1,)}:
        raise fault
    return parts.get((0,), ring.zero), parts.get((1,), ring.zero)


def _plain(base: Atom | Formula | str, series: _Truncated) -> _Cut:
    if isinstance(base, Formula):
        return _sum(base, series)
    if base == "eps":
        return _Cut(1, series.ring.one, series.depth)
    if not series.is_trusted:
        if isinstance(base, str):
            raise NoSeriesError(f"the symbol {base}")
        if not _is_real_constant(base):
            raise NoSeriesError(f"a function {base.name} with these arguments")
    if isinstance(base, Atom) and base.name == SERIES:
        first, coefficients = _coefficients(base, series.depth)
        terms = (series.ring[x] * series.eps**n for n, x in enumerate(coefficients))
        return _Cut(first, series.ring.sum(terms), series.depth)
    return _Cut(0, series.leaf(base), series.depth)


def _coefficients(series: Atom, count: int) -> tuple[int, list[Atom]]:
    """Return the first power of eps in an infinite sum, and so many of its coefficients."""
    function = only_atom(arguments_of(series)[0])
    index, *others = arguments_of(function)
    first = int(index.as_number() or 0)
    return first, [Atom(function.name, (Formula.number(first + n), *others)) for n in range(count)]


def _power(base: _Cut, power: int, series: _Truncated) -> _Cut:
    """Expand a power, where 1/(c + x) is the sum of (-x/c)^n/c."""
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
