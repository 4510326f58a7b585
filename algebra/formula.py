"""Results as immutable sums of terms, from which numbers, SymPy expressions and text are made."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import NamedTuple, TypeVar, cast

from flint import acb, arb, fmpq, fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import (
    Ring,
    balanced_sum,
    content_in,
    degrees_of,
    divided_out,
    generators_of,
    terms_of,
)


@dataclass(frozen=True)
class Atom:
    """This is a constant or function that smallq itself names, such as `pi` or `log(m^2)`.

    The user's own symbols are plain strings, so the two can never be confused.
    """

    name: str
    arguments: tuple["Formula | str", ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Return the hash, which is kept.

        Each term with the atom asks for it, and FLINT's rationals are slow to give theirs.
        """
        return hash((self.name, self.arguments))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.name, self.arguments)  # A hash holds in one process only.


class PlainPower(Atom):
    """This power is on its principal branch. A plain Atom "power" has -i0 in its base."""


class Rounded(Atom):
    """This is a positive number whose name is all its known digits, such as 1.25e-7."""


IMAGINARY, PI, EULER = Atom("i"), Atom("pi"), Atom("EulerGamma")
SERIES = "series"
"""The atom series(f(n, ...)) is the sum of f(j, ...) eps^j over all j from n on."""

Power = tuple["Atom | Formula | str", int]
_Value = TypeVar("_Value", arb, acb, fmpq_mpoly, RationalFunction)


class Term(NamedTuple):
    coefficient: fmpq
    factors: tuple[Power, ...] = ()


@dataclass(frozen=True)
class Formula:
    """This is a sum of terms. A factor of a term is a symbol, an atom or another sum."""

    terms: tuple[Term, ...] = ()

    @staticmethod
    def number(value: int | fmpq) -> "Formula":
        return Formula((Term(fmpq(value)),) if value else ())

    @staticmethod
    def of(base: "Atom | Formula | str", power: int = 1) -> "Formula":
        return Formula((Term(fmpq(1), ((base, power),)),))

    @staticmethod
    def sum(parts: Iterable["Formula"]) -> "Formula":
        return Formula(tuple(term for part in parts for term in part.terms))

    @staticmethod
    def expanded(polynomial: fmpq_mpoly) -> "Formula":
        """Return a polynomial, term by term. Its generators are symbols or atoms."""
        return Formula(tuple(Term(c, _named(powers.items())) for powers, c in terms_of(polynomial)))

    @staticmethod
    def collected(value: RationalFunction, inner: Iterable[Hashable]) -> "Formula":
        """Return a sum over monomials, each with a factored function of the generators `inner`."""
        kept = {*inner, *degrees_of(value.denominator)}
        outer = [g for g in degrees_of(value.numerator) if g not in kept]
        content, below = _known_factors(value.denominator)
        if len(value.numerator) > MOST_TERMS_TO_COLLECT:
            factors = tuple(f for base, power in below for f in _as_factors(base, -power))
            return Formula((Term(1 / content, ((LongSum(value.numerator), 1), *factors)),))
        terms = []
        parts: dict[tuple[int, ...], fmpq_mpoly] = {(): value.numerator}
        if outer or not value:
            parts = Ring(generators_of(value.numerator)).split(value.numerator, outer)
        for key, part in parts.items():
            common = part.gcd(value.denominator)
            scale, above = _tidied(part / common)
            divisor, rest = content, below
            if not common.is_one():
                divisor, rest = _divided_among(value.denominator / common, below)
            monomial = _named(zip(outer, key, strict=True))
            numerator = [f for base, power in above for f in _as_factors(base, power)]
            denominator = [f for base, power in rest for f in _as_factors(base, -power)]
            terms.append(Term(scale / divisor, (*numerator, *monomial, *denominator)))
        return Formula(tuple(terms))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __mul__(self, other: "Formula") -> "Formula":
        if not self or not other:
            return Formula()
        left, right = self._as_term(), other._as_term()
        return Formula((Term(left.coefficient * right.coefficient, left.factors + right.factors),))

    def _as_term(self) -> Term:
        return self.terms[0] if len(self.terms) == 1 else Term(fmpq(1), ((self, 1),))

    def scaled(self, factor: int | fmpq) -> "Formula":
        return Formula(tuple(Term(c * factor, factors) for c, factors in self.terms if factor))

    def substituted(self, images: "Mapping[str, Formula]") -> "Formula":
        """Put formulas in place of some symbols, in the arguments of atoms too."""

        def image(base: "Atom | Formula | str") -> "Atom | Formula | str":
            if isinstance(base, Atom):
                inner = (x if isinstance(x, str) else x.substituted(images) for x in base.arguments)
                return replace(base, arguments=tuple(inner))
            return images.get(base, base) if isinstance(base, str) else base.substituted(images)

        for name, formula in images.items():
            if self == Formula.of(name):
                return formula
        return Formula(tuple(Term(c, tuple((image(x), n) for x, n in xs)) for c, xs in self.terms))

    def in_ring(self, ring: Ring) -> fmpq_mpoly:
        """Return the polynomial, in a ring that has all its symbols and atoms."""
        return self.evaluate(ring.__getitem__, ring.one)

    def as_number(self) -> fmpq | None:
        """Return the value, if this is a plain rational number."""
        if any(term.factors for term in self.terms):
            return None
        return sum((term.coefficient for term in self.terms), fmpq(0))

    def leaves(self) -> Iterator["Atom | str"]:
        """Return all symbols and atoms, those in the arguments of atoms included."""
        for term in self.terms:
            for base, _ in term.factors:
                if isinstance(base, Formula):
                    yield from base.leaves()
                    continue
                yield base
                for argument in base.arguments if isinstance(base, Atom) else ():
                    if isinstance(argument, Formula):
                        yield from argument.leaves()

    def evaluate(self, leaf: Callable[["Atom | str"], _Value], one: _Value) -> _Value:
        """Return the value in any arithmetic, given its 1 and the value of each symbol and atom."""

        def product(term: Term) -> _Value:
            result = one * term.coefficient
            for base, power in term.factors:
                value = base.evaluate(leaf, one) if isinstance(base, Formula) else leaf(base)
                result = result * _raised(value, power)
            return result

        return balanced_sum(map(product, self.terms), one * 0)


def _raised(value: _Value, power: int) -> _Value:
    """Return a power in any arithmetic.

    FLINT gives no power of a ball around zero.
    """
    if power > 0 and isinstance(value, arb | acb) and value.mid().is_zero():
        return prod([value] * (power - 1), start=value)
    return value**power


class LongSum(Formula):
    """This is a polynomial that stays one, so that it can be printed without a look at
    each term.
    """

    def __init__(self, polynomial: fmpq_mpoly) -> None:
        self.polynomial = polynomial

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return Formula.expanded(self.polynomial).terms

    def __bool__(self) -> bool:
        return bool(self.polynomial)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.terms == other.terms

    __hash__ = Formula.__hash__

    def __reduce__(self) -> tuple[object, ...]:
        return Formula, (self.terms,)  # FLINT's polynomials cannot be sent to another process.

    def leaves(self) -> Iterator["Atom | str"]:
        return Formula((Term(fmpq(1), _named(degrees_of(self.polynomial).items())),)).leaves()


def height_of(formula: Formula) -> int:
    """Return the bits of its longest rational, outside its atoms."""
    if isinstance(formula, LongSum):
        return max((number.height_bits() for number in formula.polynomial.coeffs()), default=0)
    heights = (term.coefficient.height_bits() for term in formula.terms)
    inner = (x for term in formula.terms for x, _ in term.factors if isinstance(x, Formula))
    return max([0, *heights, *map(height_of, inner)])


# Factoring a long numerator takes long, and seldom finds anything.
_MOST_TERMS_TO_FACTOR = 10
# A result longer than this is for a program to read, and stays over one denominator.
MOST_TERMS_TO_COLLECT = 30_000
# FLINT prints a factor that is longer than this.
_MOST_TERMS_SPELT_OUT = 100
_Factors = list[tuple[fmpq_mpoly, int]]
_MOST_TERMS_REMEMBERED, _MOST_RESULTS_REMEMBERED = 30, 10_000
_Result = TypeVar("_Result")


def _named(powers: Iterable[tuple[Hashable, int]]) -> tuple[Power, ...]:
    """Return the powers of a term in a formula.

    Only symbols and atoms are left among the generators of a result.
    """
    return cast(tuple[Power, ...], tuple([pair for pair in powers if pair[1]]))


def _factored(polynomial: fmpq_mpoly) -> tuple[fmpq, _Factors]:
    content, factors = polynomial.factor()
    pairs = [(base, int(power)) for base, power in factors]
    return content, sorted(pairs, key=lambda pair: (len(pair[0]), pair[0].coeffs()))


def _remembered(function: Callable[[fmpq_mpoly], _Result]) -> Callable[[fmpq_mpoly], _Result]:
    """Make a function of a polynomial keep its results.

    The terms of a long sum have few different denominators, and few different short factors.
    """
    known: dict[Hashable, _Result] = {}

    def result(polynomial: fmpq_mpoly) -> _Result:
        if len(polynomial) > _MOST_TERMS_REMEMBERED:
            return function(polynomial)
        if (key := (polynomial.context(), str(polynomial))) not in known:
            if len(known) > _MOST_RESULTS_REMEMBERED:
                known.clear()
            known[key] = function(polynomial)
        return known[key]

    return result


_known_factors, _known_formula = _remembered(_factored), _remembered(Formula.expanded)


def _tidied(polynomial: fmpq_mpoly) -> tuple[fmpq, _Factors]:
    if len(polynomial) <= _MOST_TERMS_TO_FACTOR:
        return _known_factors(polynomial)
    content = content_in([polynomial])
    return content, [(polynomial / content, 1)]


def _divided_among(polynomial: fmpq_mpoly, known: _Factors) -> tuple[fmpq, _Factors]:
    """Return the factors of a divisor of a polynomial whose factors are known."""
    found = []
    for base, most in known:
        polynomial, power = divided_out(polynomial, base, most)
        if power:
            found.append((base, power))
    return polynomial.leading_coefficient(), found


def _as_factors(base: fmpq_mpoly, power: int) -> list[Power]:
    if len(base) > _MOST_TERMS_SPELT_OUT:
        return [(LongSum(base), power)]
    formula = _known_formula(base)
    if len(formula.terms) == 1 and formula.terms[0].coefficient == 1:
        return [(inner, exponent * power) for inner, exponent in formula.terms[0].factors]
    return [(formula, power)]


def arguments_of(atom: Atom) -> list[Formula]:
    return [argument for argument in atom.arguments if isinstance(argument, Formula)]


def symbols_in(formulas: Iterable[Formula]) -> list[str]:
    return sorted({x for formula in formulas for x in formula.leaves() if isinstance(x, str)})


def by_size(mass: Formula) -> tuple[bool, fmpq | int, str]:
    """Return a key for sorting, which puts numbers first."""
    return mass.as_number() is None, mass.as_number() or 0, repr(mass)


def only_atom(formula: Formula) -> Atom:
    """Return the atom that a formula is a multiple of."""
    ((atom, _),) = formula.terms[0].factors
    assert isinstance(atom, Atom)
    return atom
