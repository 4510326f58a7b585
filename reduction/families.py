"""Lines and numerators as integrals of a family, for a derivation by integration by parts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, held_in
from smallq.families.curve import Curve, curve_ring, curve_with
from smallq.families.family import Gram, Indices
from smallq.families.linear import Vector, unit
from smallq.families.products import Forms
from smallq.reduction.derivation.equation.numerators import in_lines
from smallq.reduction.derivation.equation.reduction import Task
from smallq.reduction.derivation.equation.stored import stored_reduction
from smallq.reduction.derivation.identities import Rows
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, Label
from smallq.runtime.budget import Budget

FamilyLine = tuple[Vector, Formula]
"""A momentum, with its loop momenta first, and a squared mass."""


class Embedding:
    """The family of these lines, with just the legs that they or the numerators hold.

    Attributes:
        family: Its masses and invariants are in `scalars`.
        invariants: The names in those. A curve takes one at most.
    """

    def __init__(
        self,
        lines: Sequence[FamilyLine],
        gram: Gram,
        numerators: Iterable[fmpq_mpoly],
        scalars: Ring,
        forms: Forms = (),
    ) -> None:
        self._lines, self._size, self._scalars = lines, len(lines[0][0]), scalars
        self._loops = loops = self._size - len(gram)
        held = {
            self._place(x) for own in numerators for f in held_in(own, Factor) for x in f.labels
        }
        held |= {n for _, form in forms for n, row in enumerate(form) if any(row)}
        self._kept = [n for n in range(self._size) if n in held or any(p[n] for p, _ in lines)]
        legs = [n - loops for n in self._kept[loops:]]
        self.family = curve_with(
            [self._cut(p) for p, _ in lines],
            [mass.in_ring(scalars) for _, mass in lines],
            [[gram[a][b] for b in legs] for a in legs],
            forms=tuple((n, tuple(self._cut(x[i]) for i in self._kept)) for n, x in forms),
        )
        self.invariants = names_in(self.family)

    def _cut(self, momentum: Vector) -> Vector:
        return tuple(momentum[n] for n in self._kept)

    def _place(self, label: Label) -> int:
        return label.position if label.kind == "loop" else self._loops + label.position

    @cached_property
    def curve(self) -> Curve:
        return with_t(self.family)

    def combination(
        self, powers: Mapping[FamilyLine, int], numerator: fmpq_mpoly
    ) -> dict[Indices, fmpq_mpoly]:
        """The numerator over these powers of the lines, with weights in `scalars`."""

        def vector(label: Label) -> Vector:
            return unit(len(self._kept), self._kept.index(self._place(label)))

        family = self.family
        rows = Rows(
            family.momenta, family.masses, self._scalars["d"], (), family.gram, family.forms
        )
        own = [powers.get(line, 0) for line in self._lines] + [0] * (rows.count - len(self._lines))
        parts = in_lines(numerator, rows, vector, self._scalars)
        return {tuple(map(int.__sub__, own, lowered)): x for lowered, x in parts.items()}

    def momentum(self, line: int) -> Vector:
        """That of any line of the family, in all momenta."""
        own = dict(zip(self._kept, self.family.momenta[line], strict=True))
        return tuple(own.get(n, fmpq(0)) for n in range(self._size))


def names_in(family: Curve) -> set[str]:
    scales = (*family.masses, *(x for row in family.gram for x in row))
    return {name for x in scales for name in held_in(x, str)}


def with_t(family: Curve) -> Curve:
    """The curve on which its one name is t."""
    ring = curve_ring(is_complex=True)
    t = dict.fromkeys(names_in(family), ring["t"])
    return family.mapped(lambda x: ring.convert(x, t))


def reduced_weights(
    weights: Mapping[Indices, RationalFunction], family: Curve, ring: Ring, budget: Budget
) -> Iterator[tuple[Indices, RationalFunction]]:
    """Those of the masters, in a ring that has the family's one name."""
    curve, t = with_t(family), dict(zip("t", map(ring.__getitem__, names_in(family)), strict=False))
    masters, rows, _ = stored_reduction(Task(curve, [{x: curve.ring.one} for x in weights]), budget)
    domain = ExactDomain(ring.generators)
    for number, master in enumerate(masters):
        terms = [
            (weight, RationalFunction(x, row.denominator).into(ring, t))
            for weight, row in zip(weights.values(), rows, strict=True)
            if (x := row.numerators.get(number))
        ]
        yield master, domain.combine(terms, 1)
