"""The scalars of a rule that leaves its family, which hold Gamma functions and powers with d.

Each product has one normal form, so that like terms merge. Whole numbers are moved out of each
argument and exponent, until what is left lies between 0 and 1 at d = 4. With eps = 2 - d/2,
Gamma(3 - d/2) x^(d/2) becomes x^2 times Gamma(1 + eps) x^-eps.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from math import prod
from typing import Literal, NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Formula
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Number, Ring, constant_of, content_in

_USUAL_DIMENSION = 4


class Base(NamedTuple):
    """This is a Gamma function, a polynomial with -i0, pi, or the exp(EulerGamma eps) of a loop."""

    kind: Literal["gamma", "power", "pi", "euler"]
    argument: Exponent | Formula | None = None


GammaProduct = frozenset[tuple[Base, Exponent]]
"""This has each base with its exponent, which is linear in d. That of a Gamma function is whole."""

PLAIN = GammaProduct()
EULER_FACTOR = Base("euler")


def linear_in_d(value: object) -> Exponent:
    """Read an argument or an exponent, or raise ValueError."""
    if isinstance(value, Number):
        return Exponent(fmpq(value), fmpq(0))
    if isinstance(value, fmpq_mpoly):
        slope = value.derivative((ring := Ring.of(value)).index["d"])
        if slope.is_constant() and (whole := value - slope * ring["d"]).is_constant():
            return Exponent(constant_of(whole), constant_of(slope))
    raise ValueError("an exponent or the argument of a Gamma function is not linear in d")


def whole_part(exponent: Exponent) -> tuple[int, Exponent]:
    """Split off a whole number, so that the rest is from 0 up to 1 at d = 4."""
    whole = int(exponent.at(_USUAL_DIMENSION).floor())
    return whole, Exponent(exponent.whole - whole, exponent.slope)


class GammaSum:
    """This is a sum of such products, each with its weight. It is a scalar for compiled rules."""

    def __init__(self, ring: Ring, terms: Iterable[tuple[GammaProduct, RationalFunction]]) -> None:
        self.ring, total = ring, dict[GammaProduct, RationalFunction]()
        for product, weight in terms:
            total[product] = total[product] + weight if product in total else weight
        self.terms = {product: weight.reduced() for product, weight in total.items() if weight}

    @staticmethod
    def of(ring: Ring, value: "GammaSum | Operand") -> "GammaSum":
        if isinstance(value, GammaSum):
            return value
        return GammaSum(ring, [(PLAIN, RationalFunction(ring.one) * value)])

    @staticmethod
    def product(ring: Ring, powers: Iterable[tuple[Base, Exponent]]) -> "GammaSum":
        """Multiply some powers, and move the whole powers of polynomials into the weight."""
        total, weight = dict[Base, Exponent](), RationalFunction(ring.one)
        for base, exponent in powers:
            total[base] = total[base].plus(exponent) if base in total else exponent
        for base, exponent in total.items():
            if isinstance(base.argument, Formula):
                whole, total[base] = whole_part(exponent)
                weight *= RationalFunction(base.argument.in_ring(ring)) ** whole
        return GammaSum(ring, [(frozenset(x for x in total.items() if any(x[1])), weight)])

    def __add__(self, other: "GammaSum | Operand") -> "GammaSum":
        return GammaSum(self.ring, [*self.terms.items(), *self.of(self.ring, other).terms.items()])

    __radd__ = __add__

    def __mul__(self, other: "GammaSum | Operand") -> "GammaSum":
        if not isinstance(other, GammaSum):
            return GammaSum(self.ring, ((x, weight * other) for x, weight in self.terms.items()))
        terms = (
            (product, weight * x * y)
            for first, x in self.terms.items()
            for second, y in other.terms.items()
            for product, weight in self.product(self.ring, [*first, *second]).terms.items()
        )
        return GammaSum(self.ring, terms)

    __rmul__ = __mul__

    def __pow__(self, power: int) -> "GammaSum":
        if power >= 0:
            return prod([self] * power, start=self.of(self.ring, 1))
        if not self.terms:
            raise ZeroDivisionError("division by zero")
        (product, weight), *others = self.terms.items()
        if others:
            raise ValueError("it divides by a sum of different Gamma functions")
        return self.product(self.ring, ((x, n.times(power)) for x, n in product)) * weight**power

    def __bool__(self) -> bool:
        return bool(self.terms)


_Scalar = GammaSum | fmpq_mpoly | Number


class GammaDomain:
    """This domain has those sums as scalars and as values. Its ring must hold d."""

    def __init__(self, ring: Ring) -> None:
        self.ring, self.d = ring, ring["d"]
        self._gamma = cache(self._new_gamma)

    def quotient(self, numerator: _Scalar, denominator: _Scalar) -> GammaSum:
        return GammaSum.of(self.ring, denominator) ** -1 * numerator

    def combine(self, terms: Iterable[tuple[_Scalar, GammaSum]], divisor: _Scalar) -> GammaSum:
        return self.quotient(sum((x * c for c, x in terms), GammaSum(self.ring, [])), divisor)

    def size(self, value: GammaSum) -> int:
        return sum(map(len, value.terms.values()))

    @property
    def functions(self) -> Mapping[str, object]:
        """These are the GAMMA_FUNCTIONS of compiled rules."""
        return {
            "gamma": lambda argument, power: self._gamma(linear_in_d(argument), power),
            "euler": lambda count: self._power(EULER_FACTOR, count),
            "power_of_pi": lambda exponent: self._power(Base("pi"), exponent),
            "power_from_below": self._power_from_below,
        }

    def _power(self, base: Base, exponent: _Scalar) -> GammaSum:
        return GammaSum.product(self.ring, [(base, linear_in_d(exponent))])

    def _new_gamma(self, argument: Exponent, power: int) -> GammaSum:
        """Return a power of Gamma(x + n) = (x)_n Gamma(x). At a pole, 1/Gamma is zero."""
        steps, below = whole_part(argument.times(-1))
        first, steps = Exponent(1 - below.whole, -below.slope), -steps - 1
        x = self.d * first.slope + first.whole
        rising = prod((x + n for n in range(min(steps, 0), max(steps, 0))), start=self.ring.one)
        weight = GammaSum.of(self.ring, rising) ** (power if steps >= 0 else -power)
        return weight if x.is_one() else weight * self._power(Base("gamma", first), power)

    def _power_from_below(self, base: fmpq_mpoly | Number, exponent: _Scalar) -> _Scalar:
        """Return (base - i0)^exponent. Scaleless integrals vanish, and so does 0^(d/2)."""
        polynomial, power = self.ring.one * base, linear_in_d(exponent)
        if not polynomial:
            if not power.slope and power.whole <= 0:
                raise ZeroDivisionError("division by zero")
            return 0
        content = abs(content_in([polynomial]))
        sides = ((content.p, 1), (content.q, -1))
        primes = ((fmpq(p), sign * n) for side, sign in sides for p, n in side.factor())
        powers = [(Base("power", Formula.number(p)), power.times(n)) for p, n in primes]
        if not (rest := polynomial / content).is_one():
            powers.append((Base("power", Formula.expanded(rest)), power))
        return GammaSum.product(self.ring, powers)
