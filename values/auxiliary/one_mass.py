"""A bubble with one massive line, as massless self-energies with one loop less.

Take the momentum k of that line as a leg. The other lines then give P (-k^2)^(-m), where P is their
integral at k^2 = -1, and m follows from its dimension. The loop over k is a `LastLoop`.
"""

from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Complex
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Ring
from smallq.families import linear
from smallq.families.curve import Curve, as_curve
from smallq.families.family import Family, Indices, Sector
from smallq.families.lines import total_offset
from smallq.reduction.numerators import product_in_ring
from smallq.values.auxiliary.quantities import LastLoop, PowerInD


class OneMassTerm(NamedTuple):
    """The last loop has the true mass, so it comes with a power of that."""

    weight: fmpq_mpoly
    self_energy: Indices
    last_loop: LastLoop


def only_massive_line(curve: Curve, sector: Sector) -> int | None:
    """Return the massive line, if the family is one of bubbles and just one of these lines has a
    mass.
    """
    massive = [n for n in sector if curve.masses[n]]
    return massive[0] if len(massive) == 1 and not curve.gram else None


class OneMass:
    """These are the integrals of a family in which no other line with a mass is a denominator.

    Attributes:
        self_energies: Their family at k^2 = -1, or None for one loop.
        factors: These come from the offsets of lines that are multiples of k^2.
    """

    def __init__(self, curve: Curve, line: int) -> None:
        self._curve, self._line = curve, line
        massless = [n for n in curve.denominators if not curve.masses[n]]
        last, *others = basis = curve.basis([line, *massless, *range(len(curve.masses))])
        self.jacobian = curve.jacobian(basis)
        change = linear.inverse([curve.momenta[n] for n in (*others, last)])
        self._momenta = [linear.combination(p, change) for p in curve.momenta]
        self._inner = [n for n in massless if any(self._momenta[n][:-1])]
        self._general = self.self_energies = None
        if self._inner:
            lines = (
                curve.lines[n].with_momentum(self._momenta[n], curve.loops - 1) for n in self._inner
            )
            self._general = Family(tuple(lines), ((curve.ring["t"],),)).completed()
            self.self_energies = as_curve(self._general, {"t": -1})
        self._offset = total_offset(curve.lines[n] for n in massless)
        self.factors = [
            PowerInD(Complex(self._momenta[n][-1] ** 2), offset.times(-1))
            for n in massless
            if n not in self._inner and (offset := curve.lines[n].offset)
        ]

    def terms(self, indices: Indices) -> list[OneMassTerm]:
        curve, general = self._curve, self._general
        sector, index = curve.sector(indices), indices[self._line]
        if self._line not in sector or (curve.loops > 1 and not general):
            return []
        lines = range(len(general.masses) if general else 0)
        ring = Ring([*lines, *curve.ring.generators])
        squares = (
            self._square(n, ring) ** -x for n, x in enumerate(indices) if x and n not in sector
        )
        inner_indices = [indices[n] * (n in sector) for n in self._inner] + [0] * (
            len(lines) - len(self._inner)
        )
        others = (n for n in sector if n not in (self._line, *self._inner))
        # These have the momentum c k, and so are multiples of -k^2.
        beside = [(-(self._momenta[n][-1] ** 2), indices[n]) for n in others]
        scale = prod((multiple**-power for multiple, power in beside), start=fmpq(1))
        found = []
        parts = ring.split(prod(squares, start=ring.one), [*lines, "t"])
        for (*lowered, power), part in parts.items():
            inner = tuple(map(int.__sub__, inner_indices, lowered))
            whole = sum(inner) + sum(x for _, x in beside) - power
            m = Exponent(fmpq(whole), fmpq(1 - curve.loops, 2)).plus(self._offset)
            last = LastLoop(
                Exponent(fmpq(index), fmpq(0)).plus(total_offset([curve.lines[self._line]])), m
            )
            weight = curve.ring.convert(part) * scale * (-1) ** ((power + index) % 2)
            found.append(OneMassTerm(weight, inner, last))
        return found

    def _square(self, line: int, ring: Ring) -> fmpq_mpoly:
        """Return a line in those of the self-energy, with t for k^2."""
        p, mass = self._momenta[line], ring.convert(self._curve.masses[line])
        if not self._general:
            return ring["t"] * p[-1] ** 2 - mass
        return product_in_ring(self._general, p, p, ring) - mass
