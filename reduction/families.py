"""Lines and numerators as integrals of a family, for a derivation by integration by parts."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from flint import fmpq, fmpq_mpoly

from smallq.derivation.equation.numerators import in_lines
from smallq.derivation.equation.relations import Relations
from smallq.families.curve import Curve, curve_ring, in_least_ring
from smallq.families.family import Gram, Indices
from smallq.families.linear import Vector, unit
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.ring import Ring, held_in
from smallq.rewrite.factors import Factor, Label

FamilyLine = tuple[Vector, Formula]
"""A momentum, with its loop momenta first, and a squared mass."""


class Embedding:
    """The family of these lines, with just the legs that they or the numerators hold.

    Attributes:
        invariants: The names in the products of those legs. A family takes one at most.
    """

    def __init__(
        self, lines: Sequence[FamilyLine], gram: Gram, numerators: Iterable[fmpq_mpoly]
    ) -> None:
        self._lines, self._size = lines, len(lines[0][0])
        self._loops = loops = self._size - len(gram)
        held = {
            self._place(x) for own in numerators for f in held_in(own, Factor) for x in f.labels
        }
        self._kept = [n for n in range(self._size) if n in held or any(p[n] for p, _ in lines)]
        legs = [n - loops for n in self._kept[loops:]]
        self._gram = [[gram[a][b] for b in legs] for a in legs]
        self.invariants = {name for row in self._gram for x in row for name in held_in(x, str)}

    def _place(self, label: Label) -> int:
        return label.position if label.kind == "loop" else self._loops + label.position

    @cached_property
    def curve(self) -> Curve:
        """The curve on which the invariant is t."""
        ring = curve_ring(is_complex=True)
        t = dict.fromkeys(self.invariants, ring["t"])
        return in_least_ring(
            [tuple(p[n] for n in self._kept) for p, _ in self._lines],
            [mass.in_ring(ring) for _, mass in self._lines],
            [[ring.convert(x, t) for x in row] for row in self._gram],
        )

    def combination(
        self, powers: Mapping[FamilyLine, int], numerator: fmpq_mpoly, scalars: Ring
    ) -> dict[Indices, fmpq_mpoly]:
        """The numerator over these powers of the lines, with weights in `scalars`."""

        def vector(label: Label) -> Vector:
            return unit(len(self._kept), self._kept.index(self._place(label)))

        rows, renamed = Relations(self.curve).rows, dict(zip(["t"], self.invariants, strict=False))
        own = [powers.get(line, 0) for line in self._lines] + [0] * (rows.count - len(self._lines))
        parts = in_lines(numerator, rows, vector, scalars, renamed)
        return {tuple(map(int.__sub__, own, lowered)): x for lowered, x in parts.items()}

    def momentum(self, line: int) -> Vector:
        """That of any line of the family, in all momenta."""
        own = dict(zip(self._kept, self.curve.momenta[line], strict=True))
        return tuple(own.get(n, fmpq(0)) for n in range(self._size))
