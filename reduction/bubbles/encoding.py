"""Reads the bubbles and their weights out of a polynomial."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key, Number, Ring, generators_of
from smallq.rewrite.factors import Signature


class Encoding(NamedTuple):
    """`key` gives the bubble that a monomial in the `generators` stands for."""

    generators: Sequence[Hashable]
    key: Callable[[Sequence[int]], Key]

    def weights(
        self, polynomial: fmpq_mpoly, signature: Signature, ring: Ring
    ) -> dict[Key, fmpq_mpoly]:
        """The weight of each bubble, in a ring that has the other generators."""
        found: dict[Key, fmpq_mpoly] = {}
        parts = Ring(generators_of(polynomial)).split(polynomial, self.generators)
        for powers, part in parts.items():
            key, weight = signature.canonical(self.key(powers)), ring.convert(part)
            found[key] = found[key] + weight if key in found else weight
        return found

    def orders(
        self, polynomial: fmpq_mpoly, signature: Signature, depth: int
    ) -> tuple[dict[Key, list[fmpz | int]], fmpq]:
        """The orders in eps of each bubble. Over a common divisor they add as integers."""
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
    """A Python integer where possible, since compiled rules run fastest on those."""
    value = fmpq(mass.as_number() or 0)
    return int(value) if value.q == 1 else value
