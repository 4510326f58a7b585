"""Loops in closed form, from their Feynman parameters.

With L loops, the indices a and w = sum(a) - L d/2, an integral is

    (-1)^-sum(a) Gamma(w) / prod Gamma(a)  Int prod z^a dz/z  U^(w - d/2) (F - i0)^-w.

Let U and F be products of k polynomials P_j and of powers of the n parameters z. If the P_j have
n - 1 + k terms c z^e in all, that is a product of Dirichlet's integrals:

    Int prod z^a dz/z prod P_j^-s_j = prod over terms of Gamma(b) c^-b / (|det| prod Gamma(s_j)).

Here b solves sum of b e = a, and the b of each P_j add up to s_j. det is that of these equations.

An index that must be whole may have an imaginary part here. That part stays out of all phases, so
two formulas that agree for it agree for all whole indices with the same parity.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.ring import Ring

Vector = Sequence[fmpq]


class FeynmanLine(NamedTuple):
    """This is (p.q - mass)^-power, times its Feynman parameter to the power `share`."""

    p: Vector
    q: Vector
    mass: fmpq
    power: acb
    share: acb


def power(size: arb, phase: arb, exponent: acb) -> acb:
    """Return a power of the number with this size and phase."""
    return (size.log() * exponent + acb(0, phase * exponent.real)).exp()


def _from_below(number: fmpq, exponent: acb) -> acb:
    return power(abs(arb(number)), -arb.pi() * (number < 0), exponent)


def in_closed_form(
    lines: Sequence[FeynmanLine], loops: int, gram: Sequence[Vector], d: acb, squares: acb
) -> acb | None:
    """Return the integral, if it is of this kind.

    The first components of each vector are the loop momenta. At one loop, the numerator may have
    the square of the shifted loop momentum, to the power `squares`.
    """
    first, second = _symanzik(lines, loops, gram)
    if not first or not second:
        return acb(0)
    total, shares = sum(x.power for x in lines), sum(x.share for x in lines)
    w = total - loops * d / 2 - squares
    powers = [(first, d / 2 + shares + squares - w), (second, w)]
    if (integral := _dirichlet([x.power + x.share for x in lines], powers)) is None:
        return None
    below = prod((x.power.rgamma() for x in lines), start=(d / 2).rgamma())
    sign = _from_below(fmpq(-1), total - squares)
    return sign * w.gamma() * (d / 2 + squares).gamma() * below * integral


def _symanzik(
    lines: Sequence[FeynmanLine], loops: int, gram: Sequence[Vector]
) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    ring, inner = Ring(range(len(lines))), range(loops)

    def minor(rows: Sequence[int], columns: Sequence[int]) -> fmpq_mpoly:
        def entry(i: int, j: int) -> fmpq_mpoly:
            weights = ((x.p[i] * x.q[j] + x.p[j] * x.q[i]) / 2 for x in lines)
            return ring.sum(ring[n] * weight for n, weight in enumerate(weights))

        return ring.determinant([[entry(i, j) for j in columns] for i in rows])

    first = minor(inner, inner)
    second = first * ring.sum(ring[n] * line.mass for n, line in enumerate(lines))
    for a, row in enumerate(gram):
        for b, invariant in enumerate(row):
            second -= minor([*inner, loops + a], [*inner, loops + b]) * invariant
    return first, second


def _dirichlet(indices: Sequence[acb], powers: Sequence[tuple[fmpq_mpoly, acb]]) -> acb | None:
    """Integrate prod z^index dz/z over each polynomial to its power, with the last z at 1."""
    left, result, factors = list(indices), acb(1), dict[str, tuple[fmpq_mpoly, acb]]()
    for polynomial, exponent in powers:
        number, parts = polynomial.factor()
        # The one factor that can change its sign takes the sign of the whole, and its -i0.
        mixed = [n for x, n in parts if len({c > 0 for c in x.coeffs()}) > 1]
        if sum(mixed) > 1:
            return None
        for part, count in parts:
            if len({c > 0 for c in part.coeffs()}) > 1:
                part, number = part * number, fmpq(1)
            if len(part) == 1:
                left = [
                    a - exponent * (e * count) for a, e in zip(left, part.monoms()[0], strict=True)
                ]
            else:
                factors[str(part)] = part, factors.get(str(part), (0, 0))[1] + exponent * count
        result *= _from_below(number, -exponent)
    terms = [(j, *x) for j, (part, _) in enumerate(factors.values()) for x in part.terms()]
    rows = [[int(exponents[n]) for _, exponents, _ in terms] for n in range(len(left) - 1)]
    rows += [[int(j == number) for j, _, _ in terms] for number in range(len(factors))]
    if len(rows) != len(terms) or not (determinant := fmpq_mat(rows).det() if rows else fmpq(1)):
        return None
    sums = [exponent for _, exponent in factors.values()]
    sides = acb_mat([[x] for x in (*left[:-1], *sums)])
    solved = (acb_mat(fmpq_mat(rows).inv()) * sides).entries() if rows else []
    for (_, _, coefficient), b in zip(terms, solved, strict=True):
        result *= b.gamma() * _from_below(coefficient, -b)
    return prod((x.rgamma() for x in sums), start=result / abs(determinant))
