"""The lines in the pattern of a rule, as vectors in its loop momenta and legs.

>>> from smallq.rewrite import den, legs, loops
>>> (k,), (q,) = loops("k"), legs("q")
>>> pattern = LinePattern((den(k, 0).stands_for, den(k - q, 0).stands_for))
>>> pattern.loops, pattern.legs, pattern.momenta
(('k',), ('q',), ((1, 0), (1, -1)))
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from flint import fmpq, fmpq_mat

from smallq.algebra.ring import Number
from smallq.rewrite.factors import LINE_HEADS, Factor, Label, Momenta, name_order, products

Momentum = tuple[Number, ...]


@dataclass(frozen=True)
class LinePattern:
    """Each of the `lines` has one of the LINE_HEADS, or is a scalar product in the numerator."""

    lines: tuple[Factor, ...]

    @cached_property
    def _vectors(self) -> list[Label]:
        return [x for line in self.lines for x in line.labels if x.kind != "mass"]

    @cached_property
    def _is_short_form(self) -> bool:
        """Three lines with plain names are the two-loop bubble, with k3 = k1 - k2."""
        is_plain = not any(x.is_sum or x.kind == "leg" for x in self._vectors)
        return is_plain and len(self.lines) == len(set(self._vectors)) == 3

    @cached_property
    def loops(self) -> tuple[str, ...]:
        if self._is_short_form:
            return tuple(x.name for x in self._vectors[:2])
        return tuple(sorted({k for x in self._vectors for k in _loops_in(x)}, key=name_order))

    @cached_property
    def legs(self) -> tuple[str, ...]:
        return tuple(sorted({q for x in self._vectors for q in _legs_in(x)}, key=name_order))

    @cached_property
    def invariants(self) -> list[Factor]:
        labels = [Label("leg", name) for name in self.legs]
        return products(labels, labels)

    def vector(self, label: Label) -> Momentum:
        """Return the multiples of the loop momenta and legs."""
        if self._is_short_form and label == self._vectors[2]:
            return 1, -1
        loops, legs = _loops_in(label), _legs_in(label)
        return (*(loops.get(k, 0) for k in self.loops), *(legs.get(q, 0) for q in self.legs))

    def foreign_names(self, label: Label) -> list[str]:
        return [
            *(_loops_in(label).keys() - {*self.loops}),
            *(_legs_in(label).keys() - {*self.legs}),
        ]

    def rank(self, lines: Iterable[Factor]) -> int:
        """Count the loops that some lines have."""
        rows = [list(p[: len(self.loops)]) for line in lines for p in self.factors_of(line)]
        return int(fmpq_mat(rows).rank()) if rows else 0

    def factors_of(self, line: Factor) -> tuple[Momentum, Momentum]:
        """Return the two vectors whose product a line is, but for its mass."""
        vectors = [self.vector(x) for x in line.labels if x.kind != "mass"]
        return vectors[0], vectors[-1]

    def in_lines(self, product: Factor) -> list[fmpq] | None:
        """Return the multiple of each line in a scalar product, unless they do not span it."""
        size, count = len(self.loops) + len(self.legs), len(self.lines)
        pairs = [(i, j) for i in range(len(self.loops)) for j in range(i, size)]
        sides = map(self.factors_of, (*self.lines, product))
        columns = [[p[i] * q[j] + p[j] * q[i] for i, j in pairs] for p, q in sides]
        reduced, rank = fmpq_mat(columns).transpose().rref()
        last = {next(n for n, x in enumerate(row) if x): row[-1] for row in reduced.tolist()[:rank]}
        return None if count in last else [last.get(n, fmpq(0)) for n in range(count)]

    @cached_property
    def momenta(self) -> Momenta:
        """These are the momenta of the lines that are squares."""
        return tuple(p for p, q in map(self.factors_of, self.lines) if p == q)


def _loops_in(label: Label) -> dict[str, Number]:
    return dict(label.parts) if label.is_sum or label.kind == "leg" else {label.name: 1}


def _legs_in(label: Label) -> dict[str, Number]:
    return dict(label.external) if label.is_sum or label.kind == "loop" else {label.name: 1}


@lru_cache(maxsize=256)
def line_pattern(factors: tuple[Factor, ...]) -> LinePattern:
    """The rules of a set mostly have the same lines, and so share what is known of those."""
    return LinePattern(tuple(item for item in factors if item.head in (*LINE_HEADS, "dot")))
