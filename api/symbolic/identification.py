"""Recognises a number as a rational combination of the constants of Feynman integrals.

The constants come in families, and each has a weight. A basis has the products of one family up to
some weight, or of just that weight, perhaps times pi or a square root. The smallest bases are tried
first, as those need the fewest digits.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain, takewhile
from typing import NamedTuple

import sympy
from flint import acb, arb, fmpq

from smallq.algebra.borders import Expression
from smallq.algebra.precision import working_precision
from smallq.numerics.relations import combination, fitted_bits
from smallq.rewrite.language.conversions import rational
from smallq.symbolic.functions import Cl2

_HIGHEST_WEIGHT, _LARGEST_BASIS, _SPARE_BITS = 9, 36, 128
_LARGEST_ROOT = 10**9


class Constant(NamedTuple):
    """This is a product of real constants."""

    factors: tuple[Expression, ...]
    value: arb
    weight: int

    @staticmethod
    def of(formula: Expression, value: arb, weight: int = 1) -> "Constant":
        return Constant((formula,), value, weight)

    @property
    def formula(self) -> Expression:
        return sympy.Mul(*self.factors)

    def times(self, other: "Constant") -> "Constant":
        return Constant(
            self.factors + other.factors, self.value * other.value, self.weight + other.weight
        )


_ONE = Constant((), arb(1), 0)


class Identifier:
    """This identifies numbers with up to so many bits, also with the constants of a user."""

    def __init__(self, bits: int, users: Sequence[Constant] = ()) -> None:
        self._bits = bits + _SPARE_BITS
        with working_precision(self._bits):
            found = {frozenset(x.factors for x in basis): basis for basis in _bases(users)}
        self._bases = sorted((x for x in found.values() if 0 < len(x) <= _LARGEST_BASIS), key=len)
        self._latest: list[Sequence[Constant]] = []

    def of_complex(self, real: arb, imaginary: arb) -> Expression | None:
        """Return a formula or None. A part counts as zero if it has no digit beside the other."""
        parts = []
        for part, other in ((real, imaginary), (imaginary, real)):
            is_zero = part.contains(0) and (part.is_zero() or fitted_bits(other + part) > 0)
            parts.append(sympy.Integer(0) if is_zero else self._of_real(part))
            if parts[-1] is None:
                return None
        return parts[0] + sympy.I * parts[1]

    def _of_real(self, number: arb) -> Expression | None:
        with working_precision(self._bits):
            for basis in chain(self._bases[:1], self._latest, self._bases):
                if multiples := combination(number, [x.value for x in basis]):
                    self._latest = [basis]  # The next coefficient is likely to have it too.
                    pairs = zip(multiples, basis, strict=True)
                    return sympy.Add(*(rational(x) * c.formula for x, c in pairs))
            (square,) = combination(number**2, [arb(1)]) or [fmpq(0)]
        if not 0 < square.p * square.q < _LARGEST_ROOT:
            return None
        return sympy.sqrt(rational(square)) * (1 if number > 0 else -1)


def _bases(users: Sequence[Constant]) -> Iterator[Sequence[Constant]]:
    pi, half = Constant.of(sympy.pi, arb.pi()), sympy.Rational(1, 2)
    log_2, log_3 = (Constant.of(sympy.log(n), arb(n).log()) for n in (2, 3))
    root_2, root_3, root_5 = (Constant.of(sympy.sqrt(n), arb(n).sqrt(), 0) for n in (2, 3, 5))
    zetas = [pi.times(pi), *(Constant.of(sympy.zeta(n), arb(n).zeta(), n) for n in (3, 5, 7, 9))]
    polylogarithms = (
        Constant.of(sympy.polylog(n, half), acb(0.5).polylog(n).real, n) for n in (4, 5, 6)
    )
    catalan = Constant.of(sympy.Catalan, arb.const_catalan(), 2)
    clausen = Constant.of(Cl2(sympy.pi / 3), (acb(1) / 3).exp_pi_i().polylog(2).imag, 2)
    euler = Constant.of(sympy.EulerGamma, arb.const_euler())
    families = [
        zetas,
        [*zetas, log_2, *polylogarithms],
        [pi, log_2, catalan, zetas[1]],
        [pi.times(root_3), clausen.times(root_3), zetas[1]],
        [pi.times(root_3), clausen.times(root_3), zetas[1], log_3],
        [pi, log_2, log_3, clausen, zetas[1]],
        [*zetas, euler],
    ]
    if users:
        yield from ([_ONE, *users], *([x] for x in users), *([_ONE, x] for x in users))
    for family in ([*x, *more] for more in ([], users) for x in ([], *families)):
        every = (_products(family, weight) for weight in range(_HIGHEST_WEIGHT + 1))
        by_weight = [*takewhile(lambda x: len(x) <= _LARGEST_BASIS, every)]
        for factor in (_ONE, pi, root_2, root_3):
            lower: list[Constant] = []
            for pure in by_weight:
                lower += (held := [x.times(factor) for x in pure])
                yield from (held, list(lower))
    yield from ([_ONE, root] for root in (root_2, root_3, root_5))
    yield [_ONE, root_2, root_3, root_5]


def _products(family: Sequence[Constant], weight: int) -> list[Constant]:
    """Return the products of exactly this weight."""
    if not weight or not family:
        return [] if weight else [_ONE]
    first, *others = family
    return [
        reduce(Constant.times, [first] * power, rest)
        for power in range(weight // first.weight + 1)
        for rest in _products(others, weight - power * first.weight)
    ]
