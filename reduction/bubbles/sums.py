"""Sums of bubbles as polynomials, so that FLINT merges their like terms.

The exponent of `Index(c)` is the index of chain c plus an offset, which lets the index be negative.
With the offsets (1, 0, 0), the monomial Index(1)^2 Index(2) is the bubble with the indices
(-1, 2, 1). The exponent of `MassChoice(c)` says which of its masses the chain has.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from operator import sub
from typing import Generic, NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key, Number, Ring, generators_of
from smallq.families.family import Family, Indices
from smallq.families.routing import Routed
from smallq.families.symmetries import VacuumFamily
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Signature, factor

SYMBOLIC_MASSES = "past two loops, several masses must all be numbers"

DIMENSION = factor("dimension")
"""The exponent r of this generator stands for bubbles in d + 2r dimensions."""


@dataclass(frozen=True)
class Index:
    chain: int


@dataclass(frozen=True)
class MassChoice:
    chain: int


class BubbleSum(NamedTuple, Generic[Polynomial]):
    """This is a sum of bubbles of one family. Their weights may hold the variables and the symbols.

    `numerators` are the lines that only complete the family, and never have a positive index.
    """

    family: VacuumFamily
    polynomial: Polynomial
    offsets: tuple[int, ...]
    numerators: tuple[int, ...] = ()


def _with_several_masses(routed: Routed) -> list[int]:
    return [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]


def bubble_generators(routed: Routed) -> list[Hashable]:
    return [*map(MassChoice, _with_several_masses(routed)), *map(Index, range(len(routed.chains)))]


def by_family(
    routed: Routed,
    domain: PolynomialDomain[Polynomial],
    polynomial: Polynomial,
    offsets: Sequence[int],
) -> Iterator[BubbleSum[Polynomial]]:
    """Return one sum for each choice of a mass on every chain."""
    several, momenta = _with_several_masses(routed), tuple(c.momentum for c in routed.chains)
    for key, part in domain.split(polynomial, [*map(MassChoice, several)]).items():
        choice = dict(zip(several, key, strict=True))
        masses = (chain.masses[choice.get(c, 0)] for c, chain in enumerate(routed.chains))
        family = Family.of(momenta, tuple(map(Formula.expanded, masses)))
        yield BubbleSum(family, part, tuple(offsets), routed.empty_chains)


def key_of(indices: Indices) -> Key:
    """Return a bubble as the engine has it: exponents, and last no shift of the dimension."""
    return (*[-index for index in indices], 0)


def indices_of(key: Key) -> Indices:
    return tuple([-exponent for exponent in key[:-1]])


class Encoding(NamedTuple):
    """An encoding writes bubbles as monomials.

    The `generators` are those of the lines, each with its offset, and perhaps the dimension's.
    """

    generators: Sequence[Hashable]
    offsets: Sequence[int]

    def key(self, powers: Sequence[int]) -> Key:
        """Return the bubble that a monomial stands for."""
        is_shifted = len(self.generators) > len(self.offsets)
        return (*map(sub, self.offsets, map(int, powers)), int(powers[-1]) if is_shifted else 0)

    def weights(
        self, polynomial: fmpq_mpoly, signature: Signature, ring: Ring
    ) -> dict[Key, fmpq_mpoly]:
        """Return the weight of each bubble, in a ring that has the other generators."""
        found: dict[Key, fmpq_mpoly] = {}
        parts = Ring(generators_of(polynomial)).split(polynomial, self.generators)
        for powers, part in parts.items():
            key, weight = signature.canonical(self.key(powers)), ring.convert(part)
            found[key] = found[key] + weight if key in found else weight
        return found

    def orders(
        self, polynomial: fmpq_mpoly, signature: Signature, depth: int
    ) -> tuple[dict[Key, list[fmpz | int]], fmpq]:
        """Return the orders in eps of each bubble. Over a common divisor they add as integers."""
        packed = Ring([*self.generators, "eps"]).convert(polynomial)
        numbers, canonical = fmpq_poly(packed.coeffs()), signature.canonical
        series: dict[Key, list[fmpz | int]] = {}
        previous, orders = None, list[fmpz | int]()
        for powers, coefficient in zip(packed.monoms(), numbers.numer().coeffs(), strict=True):
            if (exponents := powers[:-1]) != previous:
                key, previous = canonical(self.key(exponents)), exponents
                orders = series.setdefault(key, [0] * depth)
            orders[powers[-1]] += coefficient
        return series, fmpq(numbers.denom())


def mass_number(mass: Formula) -> Number:
    """Return a Python integer where possible, since compiled rules run fastest on those."""
    value = fmpq(mass.as_number() or 0)
    return int(value) if value.q == 1 else value
