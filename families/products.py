"""Scalar products as combinations of the squares of the lines of a family."""

from functools import cache

from flint import fmpq, fmpq_mat

from smallq.families.linear import Vector


def _in_products(p: Vector, q: Vector, loops: int) -> list[fmpq]:
    """The coefficients in p.q of the scalar products that hold a loop momentum."""
    pairs = ((i, j) for i in range(loops) for j in range(i, len(p)))
    return [p[i] * q[i] if i == j else p[i] * q[j] + p[j] * q[i] for i, j in pairs]


@cache
def independent_lines(momenta: tuple[Vector, ...], loops: int) -> list[int]:
    """Those whose squares are no combination of earlier ones and of invariants."""
    reduced, rank = fmpq_mat([_in_products(k, k, loops) for k in momenta]).transpose().rref()
    return [next(n for n, x in enumerate(row) if x) for row in reduced.tolist()[:rank]]


@cache
def _inverse_squares(momenta: tuple[Vector, ...], loops: int) -> fmpq_mat:
    basis = (momenta[n] for n in independent_lines(momenta, loops))
    return fmpq_mat([_in_products(k, k, loops) for k in basis]).inv()


@cache
def product_weights(
    momenta: tuple[Vector, ...], loops: int, p: Vector, q: Vector
) -> list[tuple[int, fmpq]]:
    """p.q as a combination of the squares of the lines, but for invariants."""
    weights = (fmpq_mat([_in_products(p, q, loops)]) * _inverse_squares(momenta, loops)).entries()
    return [(m, w) for m, w in zip(independent_lines(momenta, loops), weights, strict=True) if w]
