"""Takes as many symbols out of a family as its mass dimension allows, and puts them back.

An elimination is fastest with one symbol or none. So all masses and invariants are divided by
their common factor, and a symbol that occurs only as its square becomes that square. If they then
all have one degree, the first symbol is set to 1. What has been divided out is the unit u. By
`mass_dimension`, the weight of a master M in an integral I has u to the sum of M's indices less
the sum of I's.
"""

from collections.abc import Hashable, Sequence
from math import gcd

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Key, Ring, common_factor, degrees_of, terms_of
from smallq.algebra.systems import Row
from smallq.families.curve import curve_ring
from smallq.families.family import Combination, Family

_DEGREE = "(degree)"


class Rescaling:
    """A rescaling takes the overall scale out of a family, and puts it back.

    `plain` is the family with the fewest symbols. The `unit` is in the given ring.
    """

    def __init__(self, family: Family[fmpq_mpoly], ring: Ring) -> None:
        self._ring, held = ring, [ring.convert(x) for x in family.scales if x]
        is_complex = any(IMAGINARY in degrees_of(x) for x in held)
        self._common = ring.one
        if held and not is_complex:
            self._common = held[0] if all(x == held[0] for x in held) else common_factor(held)
        terms = [powers for scale in held for powers, _ in terms_of(scale / self._common)]
        self._strides = {
            name: stride
            for name in ring.generators
            if name != IMAGINARY and (stride := gcd(*(powers.get(name, 0) for powers in terms)))
        }
        degrees = {sum(x.get(name, 0) // n for name, n in self._strides.items()) for x in terms}
        degree, others = max(degrees) if len(degrees) == 1 else 0, list(self._strides)
        self._first = self._power_of(others.pop(0)) if degree else ring.one
        self.unit = self._common * self._first**degree
        # A name such as ("x", 2) cannot be a user's, and leaves the cache one entry for all names.
        names: list[Hashable] = ["t", *(("x", n) for n in range(1, len(others)))]
        self._names = dict(zip(others, names, strict=False))
        self._plain_ring = Ring([*curve_ring(is_complex).generators, *names])
        self.plain = family.mapped(self._plain)

    def _power_of(self, name: Hashable) -> fmpq_mpoly:
        return self._ring[name] ** self._strides[name]

    def _plain(self, scale: fmpq_mpoly) -> fmpq_mpoly:
        def monomial(powers: dict[Hashable, int]) -> fmpq_mpoly:
            kept = {
                x: powers.get(name, 0) // self._strides[name] for name, x in self._names.items()
            }
            return self._plain_ring.monomial(kept | {IMAGINARY: powers.get(IMAGINARY, 0)})

        terms = terms_of(self._ring.convert(scale) / self._common)
        return self._plain_ring.sum(monomial(powers) * number for powers, number in terms)

    def parts(self, total: Combination) -> list[tuple[fmpq_mpoly, Combination]]:
        """Split a sum, times u to its `highest` indices, into monomials times plain sums."""
        ring, plain, top = self._ring, self._plain_ring, highest(total)
        symbols = [x for x in ring.generators if x != "d" and not (x == IMAGINARY and x in plain)]
        found: dict[Key, Combination] = {}
        for indices, weight in total.items():
            scaled = ring.convert(weight) * self.unit ** (top - sum(indices))
            for powers, part in ring.split(scaled, symbols).items():
                found.setdefault(powers, {})[indices] = plain.convert(part)
        return [(ring.monomial(dict(zip(symbols, x, strict=True))), y) for x, y in found.items()]

    def restored(self, row: Row, powers: Sequence[int]) -> Row:
        """Return a plain row in the given ring, with these powers of u for the masters."""
        below, degree = self._padded(row.denominator)
        above = {n: self._padded(x) for n, x in row.numerators.items()}
        if not above:
            return Row(below, {})
        of_unit = min(0, *(powers[n] for n in above))
        of_first = min(0, *(degree - place for _, place in above.values()))
        numerators = {
            n: x * self.unit ** (powers[n] - of_unit) * self._first ** (degree - place - of_first)
            for n, (x, place) in above.items()
        }
        return Row(below * self.unit**-of_unit * self._first**-of_first, numerators)

    def _padded(self, polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, int]:
        """Put the symbols back, with the first filling each term up to the degree of all."""
        if not self._names:
            return self._ring.convert(polynomial), 0
        graded = Ring([_DEGREE, *self._ring.generators])
        images = {
            x: graded.convert(self._power_of(name)) * graded[_DEGREE]
            for name, x in self._names.items()
        }
        parts = graded.split(graded.convert(polynomial, images), [_DEGREE])
        (top,) = max(parts)
        terms = (self._ring.convert(x) * self._first ** (top - n) for (n,), x in parts.items())
        return self._ring.sum(terms), top


def highest(total: Combination) -> int:
    return max(map(sum, total), default=0)
