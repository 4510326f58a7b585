"""Checks a certificate: that identities with its multipliers add up to what a rule claims.

Nothing here is shared with the search for rules. The identities are written out again from their
definitions, in exact rational functions of the indices, the masses and d.

The sum may differ from the claim by scaleless bubbles. It may also be a multiple of the claim. That
proves the claim where the multiple is zero too, since a bubble is analytic in its indices and
continuous in its masses, for suitable d.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import constant_of, degrees_of
from smallq.rewrite.factors import Label
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.notation import MomentumSum
from smallq.rewrite.language.terms import multiplied_out
from smallq.verification.bubbles.claims import (
    Claim,
    NoClaimError,
    Shift,
    Vector,
    all_momenta,
    squared,
)

_Terms = Iterator[tuple[Shift, RationalFunction]]


class Proof(NamedTuple):
    """This is a certificate in the polynomials of a claim.

    Each identity has its multiplier and bubble.
    """

    factor: RationalFunction
    by_parts: Sequence[tuple[RationalFunction, Shift, int, int]]
    changes: Sequence[tuple[RationalFunction, Shift, Sequence[Vector]]] = ()


def proof_from(certificate: Certificate, claim: Claim) -> Proof:
    """Return the proof, or raise NoClaimError if it is not about the lines and loop momenta of the
    rule.
    """
    rule = claim.rule
    names = rule.loop_names

    def vector(momentum: Label | MomentumSum) -> Vector:
        weights = momentum.weights if isinstance(momentum, MomentumSum) else {momentum.name: 1}
        if not set(weights) <= set(names):
            raise NoClaimError
        return tuple(fmpq(weights.get(name, 0)) for name in names)

    def terms(integrand: Expression) -> list[tuple[RationalFunction, Shift]]:
        return [(claim.function(x.coefficient), claim.shift(x)) for x in multiplied_out(integrand)]

    # The derivative is linear in both of its vectors.
    by_parts = [
        (multiplier * (first * second), shift, loop, other)
        for k, v, integrand in certificate.by_parts
        for multiplier, shift in terms(integrand)
        for (loop, first), (other, second) in product(enumerate(vector(k)), enumerate(vector(v)))
        if first and second
    ]
    changes = [
        (multiplier, shift, [*map(vector, images)])
        for images, integrand in certificate.changes
        for multiplier, shift in terms(integrand)
    ]
    return Proof(claim.function(sympy.S.One * certificate.factor), by_parts, changes)


def proves(proof: Proof, claim: Claim) -> bool:
    family = BubbleFamily(claim)
    left = {shift: value * proof.factor for shift, value in claim.row().items()}
    parts = [(x, family.derivative(shift, k, v)) for x, shift, k, v in proof.by_parts]
    parts += [(x, family.change(shift, images)) for x, shift, images in proof.changes]
    for multiplier, terms in parts:
        for shift, value in terms:
            left[shift] = left[shift] - value * multiplier if shift in left else -value * multiplier
    if not proof.factor:
        return False
    return all(family.vanishes(shift, x / proof.factor) for shift, x in left.items() if x)


class BubbleFamily:
    def __init__(self, claim: Claim) -> None:
        self.momenta, self.masses, self.indices = (
            all_momenta(claim.rule),
            claim.masses,
            claim.indices,
        )
        self._claim, self._d = claim, claim.dimension
        self._in_lines = fmpq_mat([squared(p, p) for p in self.momenta]).inv()

    def _product(self, p: Vector, q: Vector) -> list[tuple[int | None, fmpq_mpoly]]:
        """Return p.q, as multiples of the denominators and of None, which is 1."""
        weights = (fmpq_mat([squared(p, q)]) * self._in_lines).entries()
        ring = self._claim.ring
        rest = ring.sum(mass * weight for mass, weight in zip(self.masses, weights, strict=True))
        return [(None, rest), *((n, ring.constant(x)) for n, x in enumerate(weights) if x)]

    def derivative(self, shift: Shift, loop: int, vector: int) -> _Terms:
        """Return d/dk_loop . (k_vector f), by the product rule."""
        k = tuple(fmpq(int(n == vector)) for n in range(len(self.momenta[0])))
        yield shift, RationalFunction(self._d * int(loop == vector))
        for line, p in enumerate(self.momenta):
            outer = (self.indices[line] + shift[line]) * (-2 * p[loop])
            for other, weight in self._product(p, k) if outer else ():
                new = tuple(step + (n == line) - (n == other) for n, step in enumerate(shift))
                yield new, RationalFunction(outer * weight)

    def change(self, shift: Shift, images: Sequence[Vector]) -> _Terms:
        """Return f less f with other loop momenta. Its indices must all be numbers."""
        matrix = fmpq_mat([list(image) for image in images])
        is_square = matrix.nrows() == matrix.ncols()
        if (
            not all(x.is_constant() for x in self.indices)
            or not is_square
            or abs(matrix.det()) != 1
        ):
            raise NoClaimError
        base = [int(constant_of(x)) for x in self.indices]
        terms = [(tuple(-x for x in base), RationalFunction(self._claim.ring.one))]
        for line, p in enumerate(self.momenta):
            q, index = tuple((fmpq_mat([list(p)]) * matrix).entries()), base[line] + shift[line]
            parts = [(n, x - self.masses[line] if n is None else x) for n, x in self._product(q, q)]
            parts = [(n, x) for n, x in parts if x]
            if index > 0 and (len(parts) != 1 or parts[0][0] is None or not parts[0][1].is_one()):
                raise NoClaimError
            for _ in range(abs(index)):
                step = 1 if index > 0 else -1
                terms = [
                    (tuple(x + step if m == n else x for m, x in enumerate(old)), value * weight)
                    for old, value in terms
                    for n, weight in parts
                ]
        yield shift, RationalFunction(self._claim.ring.one)
        yield from ((new, -value) for new, value in terms)

    def vanishes(self, shift: Shift, coefficient: RationalFunction | None = None) -> bool:
        """Tell whether a bubble is scaleless, or with a regular coefficient is so under
        the guard.
        """
        lines, exponents = self._claim.rule.lines, set(map(str, self._claim.rule.exponents))
        is_regular = coefficient and not exponents & {
            *degrees_of(coefficient.reduced().denominator)
        }
        held = []
        for n, index in enumerate(self.indices):
            if index.is_constant():
                highest = float(constant_of(index))
            else:
                highest = self._claim.highest_index(lines[n]) if is_regular else float("inf")
            if highest + shift[n] > 0:
                held.append((self.momenta[n], bool(self.masses[n])))
        return _is_scaleless(tuple(held), len(self.momenta[0]))


@cache
def _is_scaleless(lines: tuple[tuple[Vector, bool], ...], loops: int) -> bool:
    """Tell whether a loop has no line, or some massless lines have loops to themselves."""

    def rank(places: Sequence[int]) -> int:
        return fmpq_mat([list(lines[n][0]) for n in places]).rank() if places else 0

    places = range(len(lines))
    massless = [n for n in places if not lines[n][1]]
    groups = (x for size in range(len(massless)) for x in combinations(massless, size + 1))
    return rank(places) < loops or any(
        rank(group) + rank([n for n in places if n not in group]) == loops for group in groups
    )
