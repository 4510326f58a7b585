"""Checks a certificate: that identities with its multipliers add up to what a rule claims.

Nothing here is shared with the search for rules. The identities are written out again from their
definitions, in exact rational functions of the indices, the masses and d.

The sum may differ from the claim by scaleless integrals. It may also be a multiple of the claim.
That proves the claim where the multiple is zero too, since an integral is analytic in its indices
and continuous in its masses, for suitable d.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, product
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import constant_of, degrees_of
from smallq.families.curve import Curve
from smallq.rewrite.factors import Label
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.notation import MomentumSum, multiples_in
from smallq.rewrite.language.numerators import in_scales
from smallq.rewrite.language.terms import multiplied_out
from smallq.verification.equations.point import CurveAtPoint
from smallq.verification.families.claims import (
    Claim,
    NoClaimError,
    Shift,
    Vector,
    all_lines,
    loop_products,
)

_Terms = Iterator[tuple[Shift, RationalFunction]]


class Proof(NamedTuple):
    """This is a certificate in the polynomials of a claim.

    Each identity has its multiplier and integral.
    """

    factor: RationalFunction
    by_parts: Sequence[tuple[RationalFunction, Shift, int, int]]
    changes: Sequence[tuple[RationalFunction, Shift, Sequence[Vector]]] = ()


def proof_from(certificate: Certificate, claim: Claim) -> Proof:
    """Return the proof, or raise NoClaimError if it is not about the lines and loop momenta of the
    rule.
    """
    rule = claim.rule
    names = (*rule.line_pattern.loops, *rule.line_pattern.legs)

    def vector(momentum: Label | MomentumSum) -> Vector:
        weights = {label.name: weight for label, weight in multiples_in(momentum).items()}
        if not set(weights) <= set(names):
            raise NoClaimError
        return tuple(fmpq(weights.get(name, 0)) for name in names)

    def terms(integrand: Expression) -> list[tuple[RationalFunction, Shift]]:
        return [
            (claim.function(x.coefficient), claim.shift(x))
            for x in multiplied_out(in_scales(integrand))
        ]

    # The derivative is linear in both of its vectors.
    by_parts = [
        (multiplier * (first * second), shift, loop, other)
        for k, v, integrand in certificate.by_parts
        for multiplier, shift in terms(integrand)
        for (loop, first), (other, second) in product(enumerate(vector(k)), enumerate(vector(v)))
        if first and second
    ]
    if any(loop >= len(rule.line_pattern.loops) for _, _, loop, _ in by_parts):
        raise NoClaimError
    changes = [
        (multiplier, shift, [*map(vector, images)])
        for images, integrand in certificate.changes
        for multiplier, shift in terms(integrand)
    ]
    return Proof(claim.function(in_scales(sympy.S.One * certificate.factor)), by_parts, changes)


def proves(proof: Proof, claim: Claim) -> bool:
    family = ClaimedFamily(claim)
    left = {shift: value * proof.factor for shift, value in claim.row().items()}
    parts = [(x, family.derivative(shift, k, v)) for x, shift, k, v in proof.by_parts]
    parts += [(x, family.change(shift, images)) for x, shift, images in proof.changes]
    for multiplier, terms in parts:
        for shift, value in terms:
            left[shift] = left[shift] - value * multiplier if shift in left else -value * multiplier
    if not proof.factor:
        return False
    return all(family.vanishes(shift, x / proof.factor) for shift, x in left.items() if x)


class ClaimedFamily:
    """This writes the identities among the integrals of a claim. Each line is p.q less a mass."""

    def __init__(self, claim: Claim) -> None:
        self._claim, self._d, self.indices = claim, claim.dimension, claim.indices
        self._lines, self._family = all_lines(claim.rule.line_pattern), claim.family
        self._loops, self._masses = self._family.loops, self._family.masses
        self._in_lines = fmpq_mat([loop_products(*x, self._loops) for x in self._lines]).inv()
        self._product = cache(self._new_product)

    def _of_legs(self, p: Vector, q: Vector) -> fmpq_mpoly:
        rows = zip(p[self._loops :], self._family.gram, strict=True)
        terms = (x * a * b for a, row in rows for b, x in zip(q[self._loops :], row, strict=True))
        return self._claim.ring.sum(terms)

    def _new_product(self, p: Vector, q: Vector) -> list[tuple[int | None, fmpq_mpoly]]:
        """Return p.q, as multiples of the denominators and of None, which is 1."""
        weights = (fmpq_mat([loop_products(p, q, self._loops)]) * self._in_lines).entries()
        ring, lines = self._claim.ring, zip(self._lines, self._masses, weights, strict=True)
        rest = ring.sum((mass - self._of_legs(*line)) * x for line, mass, x in lines if x)
        held = ((n, ring.constant(x)) for n, x in enumerate(weights) if x)
        return [(None, rest + self._of_legs(p, q)), *held]

    def derivative(self, shift: Shift, loop: int, vector: int) -> _Terms:
        """Return d/dk_loop . (p_vector f), by the product rule."""
        v = tuple(fmpq(int(n == vector)) for n in range(len(self._lines[0][0])))
        yield shift, RationalFunction(self._d * int(loop == vector))
        for line, (p, q) in enumerate(self._lines):
            for multiple, other_vector in (
                [(2 * p[loop], p)] if p == q else [(p[loop], q), (q[loop], p)]
            ):
                outer = (self.indices[line] + shift[line]) * -multiple
                for other, weight in self._product(other_vector, v) if outer else ():
                    new = tuple(step + (n == line) - (n == other) for n, step in enumerate(shift))
                    yield new, RationalFunction(outer * weight)

    def change(self, shift: Shift, images: Sequence[Vector]) -> _Terms:
        """Return f less f with other momenta. A line whose index is no number must go to a line."""
        matrix, ring = self._change_of_momenta(images), self._claim.ring
        powers, numerators = [ring.zero] * len(self._lines), []
        for line, vectors in enumerate(self._lines):
            p, q = map(tuple, (fmpq_mat([*map(list, vectors)]) * matrix).tolist())
            parts = [
                (n, x - self._masses[line] if n is None else x) for n, x in self._product(p, q)
            ]
            parts, index = [(n, x) for n, x in parts if x], self.indices[line] + shift[line]
            is_cut = self._family.lines[line].is_cut
            match parts:
                case [(int(place), x)] if x.is_one() and self._family.lines[place].is_cut == is_cut:
                    powers[place] += index
                case _ if index.is_constant() and constant_of(index) <= 0 and not is_cut:
                    numerators += [parts] * -int(constant_of(index))
                case _:
                    raise NoClaimError
        terms = [(self._claim.shift_to(powers), RationalFunction(ring.one))]
        for parts in numerators:
            terms = [
                (tuple(x - (m == n) for m, x in enumerate(old)), value * weight)
                for old, value in terms
                for n, weight in parts
            ]
        yield shift, RationalFunction(ring.one)
        yield from ((new, -value) for new, value in terms)

    def _change_of_momenta(self, images: Sequence[Vector]) -> fmpq_mat:
        """Return the images of all momenta, if they keep the measure and the invariants."""
        loops, size = self._loops, len(self._lines[0][0])
        units = [tuple(fmpq(int(i == j)) for j in range(size)) for i in range(size)]
        rows = [*images, *units[len(images) :]]
        legs = list(zip(rows[loops:], units[loops:], strict=False))
        is_kept = len(images) in (loops, size) and not any(x for p, _ in legs for x in p[:loops])
        is_kept &= all(self._of_legs(p, q) == self._of_legs(a, b) for p, a in legs for q, b in legs)
        if not is_kept or abs(fmpq_mat([list(row[:loops]) for row in rows[:loops]]).det()) != 1:
            raise NoClaimError
        return fmpq_mat([*map(list, rows)])

    def vanishes(self, shift: Shift, coefficient: RationalFunction | None = None) -> bool:
        """Tell whether an integral is scaleless, or with a regular coefficient is so under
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
                held.append(n)
        if self._claim.rule.is_for_family:
            return _point_of(self._family).is_zero(tuple(held))
        bubble = tuple((self._lines[n][0], bool(self._masses[n])) for n in held)
        return _is_scaleless(bubble, self._loops)


@lru_cache(maxsize=64)
def _point_of(family: Curve) -> CurveAtPoint:
    return CurveAtPoint(family, seed=0)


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
