"""Rational polynomials whose generators are names, factors or any other hashable values."""

import threading
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf, prod
from operator import add, itemgetter
from typing import Protocol, Self, TypeVar

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, nmod_mpoly, nmod_poly
from flint.utils.flint_exceptions import DomainError

Number = int | fmpq
Exact = int | Fraction
"""This is a rational number as users get it, and as a key of a table."""
Key = tuple[int, ...]
"""These are the exponents of a monomial, or those of the factors of an integral within its family.
"""

Generator = TypeVar("Generator", bound=Hashable)


class _Addable(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


_Summand = TypeVar("_Summand", bound=_Addable)
_Dividend = TypeVar("_Dividend", fmpq_mpoly, nmod_mpoly, nmod_poly)

# FLINT wants ASCII names, and maps between contexts by name. So each generator gets one for good.
_NAMES: dict[Hashable, str] = {}
_GENERATORS: dict[str, Hashable] = {}
_NAMING = threading.Lock()


def _name(generator: Hashable) -> str:
    with _NAMING:
        name = _NAMES.setdefault(generator, f"v{len(_NAMES)}")
        _GENERATORS[name] = generator
    return name


def as_exact(number: fmpq | Exact) -> Exact:
    whole, below = int(number.numerator), int(number.denominator)
    return whole if below == 1 else Fraction(whole, below)


def as_fmpq(number: Exact) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def generators_of(polynomial: fmpq_mpoly) -> tuple[Hashable, ...]:
    """Return the generators of the ring that a polynomial lives in."""
    return _generators_in(polynomial.context())


@lru_cache(maxsize=1024)
def _generators_in(context: fmpq_mpoly_ctx) -> tuple[Hashable, ...]:
    return tuple(_GENERATORS[name] for name in context.names())


def degrees_of(polynomial: fmpq_mpoly) -> dict[Hashable, int]:
    """Return the generators that a polynomial really holds, each with its degree."""
    pairs = zip(generators_of(polynomial), polynomial.degrees(), strict=True)
    return {generator: int(degree) for generator, degree in pairs if degree > 0}


def held_in(polynomial: fmpq_mpoly, kind: type[Generator]) -> dict[Generator, int]:
    """Return the generators of one kind that are really held."""
    return {g: degree for g, degree in degrees_of(polynomial).items() if isinstance(g, kind)}


def terms_of(polynomial: fmpq_mpoly) -> Iterator[tuple[dict[Hashable, int], fmpq]]:
    """Return each term as its powers and its coefficient."""
    generators = generators_of(polynomial)
    for powers, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        yield {g: int(p) for g, p in zip(generators, powers, strict=True) if p}, coefficient


def constant_of(polynomial: fmpq_mpoly) -> fmpq:
    """Return the coefficient of a polynomial with one term at most."""
    return polynomial.leading_coefficient() if polynomial else fmpq(0)


def balanced_sum(values: Iterable[_Summand], zero: _Summand) -> _Summand:
    """Add in a binary tree, so that a long sum of polynomials does not take quadratic time."""
    stack: list[_Summand] = []
    for count, value in enumerate(values, start=1):
        stack.append(value)
        for _ in range((count & -count).bit_length() - 1):
            stack.append(stack.pop() + stack.pop())
    total = stack.pop() if stack else zero
    while stack:
        total = total + stack.pop()
    return total


def content_in(polynomials: Iterable[fmpq_mpoly]) -> fmpq:
    """Return the largest number by which they all divide to whole coefficients."""
    numbers = fmpq_poly([x for polynomial in polynomials for x in polynomial.coeffs()])
    return fmpq(numbers.numer().content(), numbers.denom())


def common_multiple(polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    """Return the least, up to a number. There must be one polynomial at least."""

    def of_two(first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
        if first == second:
            return first
        # FLINT's divisor is monic, so its first coefficient would stay in each later multiple.
        missing = second / first.gcd(second)
        return first * (missing / content_in([missing]))

    return reduce(of_two, polynomials)


def common_factor(polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    """Return the greatest common divisor, with the leading coefficient 1."""
    common, *others = sorted(polynomials, key=len)
    for other in others:
        if common.is_constant():
            break
        common = common.gcd(other)
    return common / common.leading_coefficient()


def divided_out(
    polynomial: _Dividend, factor: _Dividend, most: float = inf
) -> tuple[_Dividend, int]:
    """Divide by a factor as often as that is exact, and return what is left with that count."""
    count = 0
    with suppress(DomainError):
        while count < most and not factor.is_constant():
            polynomial, count = polynomial / factor, count + 1
    return polynomial, count


def factor_powers(polynomial: fmpq_mpoly, known: list[fmpq_mpoly]) -> Counter[int]:
    """Return how often a polynomial has each irreducible factor, by its place among the known.

    New ones are added to those. Dividing by a known factor is far faster than finding it.
    """
    found = Counter[int]()
    for number, factor in enumerate(known):
        polynomial, found[number] = divided_out(polynomial, factor)
    for base, power in polynomial.factor()[1]:
        found[len(known)] = int(power)
        known.append(base)
    return +found


class Ring:
    """A ring has the polynomials over the rationals in the given generators."""

    def __init__(self, generators: Iterable[Hashable]) -> None:
        self.generators: tuple[Hashable, ...] = tuple(dict.fromkeys(generators))
        self.context = fmpq_mpoly_ctx.get(tuple(map(_name, self.generators)), "lex")
        self.index = {generator: index for index, generator in enumerate(self.generators)}
        self._polynomials = self.context.gens()
        self._monomials: dict[Key, fmpq_mpoly] = {}
        self.zero = self.constant(0)
        self.one = self.constant(1)

    @staticmethod
    def of(polynomial: fmpq_mpoly) -> "Ring":
        return _ring_with(generators_of(polynomial))

    def __getitem__(self, generator: Hashable) -> fmpq_mpoly:
        return self._polynomials[self.index[generator]]

    def __contains__(self, generator: Hashable) -> bool:
        return generator in self.index

    def constant(self, value: Number) -> fmpq_mpoly:
        return self.context.constant(value)

    def monomial(self, powers: Mapping[Generator, int]) -> fmpq_mpoly:
        result = self.one
        for generator, power in powers.items():
            if power:
                result = result * self[generator] ** power
        return result

    def sum(self, polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
        return balanced_sum(polynomials, self.zero)

    def determinant(self, rows: Sequence[Sequence[fmpq_mpoly]]) -> fmpq_mpoly:
        """Return the determinant, by Laplace's expansion, since the matrices are small."""
        if not rows:
            return self.one
        return self.sum(entry * self.cofactor(rows, 0, n) for n, entry in enumerate(rows[0]))

    def cofactor(self, rows: Sequence[Sequence[fmpq_mpoly]], a: int, b: int) -> fmpq_mpoly:
        minor = [[*row[:b], *row[b + 1 :]] for row in (*rows[:a], *rows[a + 1 :])]
        return self.determinant(minor) * (-1 if (a + b) % 2 else 1)

    def convert(
        self, polynomial: fmpq_mpoly, images: Mapping[Generator, fmpq_mpoly | Number] | None = None
    ) -> fmpq_mpoly:
        """Bring a polynomial into this ring, with `images` in place of some generators."""
        if not images and polynomial.context() is self.context:
            return polynomial
        held = degrees_of(polynomial)
        replaced: dict[Hashable, fmpq_mpoly | Number] = {
            g: image for g, image in (images or {}).items() if g in held
        }
        missing = [g for g in held if g not in replaced and g not in self.index]
        if missing:
            raise KeyError(f"generators outside the ring: {missing}")
        if not replaced:
            return polynomial.project_to_context(self.context)
        # Within one context, python-flint would ignore the mapping.
        if polynomial.context() is not self.context and (mapping := self._renaming(held, replaced)):
            return polynomial.project_to_context(self.context, mapping)
        arguments = [
            self.zero + replaced[g] if g in replaced else self[g] if g in held else self.zero
            for g in generators_of(polynomial)
        ]
        return polynomial.compose(*arguments, ctx=self.context)

    def _renaming(
        self, held: Iterable[Hashable], images: Mapping[Hashable, fmpq_mpoly | Number]
    ) -> dict[str | int, str | int] | None:
        """Return FLINT's names of the images, if those are just other generators.

        That is faster to do.
        """
        mapping: dict[str | int, str | int] = {}
        for generator in held:
            image = images[generator] if generator in images else self[generator]
            if image not in self._polynomials:
                return None
            mapping[_name(generator)] = str(self.zero + image)
        return mapping if len(set(mapping.values())) == len(mapping) else None

    def split(self, polynomial: fmpq_mpoly, by: Sequence[Hashable]) -> dict[Key, fmpq_mpoly]:
        """Return the coefficient of each monomial in the generators `by`."""
        places = [self.index[generator] for generator in by]
        parts: dict[Key, fmpq_mpoly] = {}
        pending = [((0,) * len(places), polynomial)] if polynomial else []
        while pending:
            taken, part = pending.pop()
            highest = part.degrees()
            lowest = highest if len(part) == 1 else part.term_content().degrees()
            common = tuple([int(lowest[place]) for place in places])
            if any(common):
                part = part / self._monomial(places, common)
                taken = tuple(map(add, taken, common))
            for n, place in enumerate(places):
                if highest[place] != lowest[place]:
                    for power, piece in self._by_power(
                        part, place, int(highest[place] - lowest[place])
                    ):
                        pending.append(((*taken[:n], taken[n] + power, *taken[n + 1 :]), piece))
                    break
            else:
                parts[taken] = part
        return dict(sorted(parts.items(), key=itemgetter(0)))

    def _monomial(self, places: Sequence[int], powers: Key) -> fmpq_mpoly:
        key = (*places, *powers)
        if key not in self._monomials:
            factors = (self._polynomials[n] ** p for n, p in zip(places, powers, strict=True) if p)
            self._monomials[key] = prod(factors, start=self.one)
        return self._monomials[key]

    def _by_power(
        self, polynomial: fmpq_mpoly, place: int, highest: int
    ) -> Iterator[tuple[int, fmpq_mpoly]]:
        # Halving the range of powers keeps the work on single terms inside FLINT.
        pending = [(0, highest, polynomial)]
        while pending:
            low, high, part = pending.pop()
            if low == high or len(part) == 1:
                yield low, part
                continue
            cut = (low + high + 1) // 2
            upper, lower = divmod(part, self._monomial((place,), (cut - low,)))
            if upper:
                pending.append((cut, high, upper))
            if lower:
                pending.append((low, cut - 1, lower))


_ring_with = lru_cache(maxsize=256)(Ring)
