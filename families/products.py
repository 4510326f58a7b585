"""Scalar products as combinations of the lines of a family.

A line is a linear form in the scalar products, less a mass. Mostly that form is the square of its
momentum. A line that stands only in numerators may have any other, such as k.q.
"""

from functools import cache

from flint import fmpq, fmpq_mat

from smallq.families.linear import Vector

Form = tuple[Vector, ...]
"""The symmetric matrix G of the sum of G_ij p_i.p_j over all momenta. It has no product of legs."""

Forms = tuple[tuple[int, Form], ...]
"""The lines that are no square, each with its form. Their momenta are zero."""


def _in_products(p: Vector, q: Vector, loops: int) -> list[fmpq]:
    """The coefficients in p.q of the scalar products that hold a loop momentum."""
    pairs = ((i, j) for i in range(loops) for j in range(i, len(p)))
    return [p[i] * q[i] if i == j else p[i] * q[j] + p[j] * q[i] for i, j in pairs]


def _line_rows(momenta: tuple[Vector, ...], loops: int, forms: Forms) -> list[list[fmpq]]:
    """The same for each line."""
    rows = [_in_products(k, k, loops) for k in momenta]
    for line, form in forms:
        pairs = ((i, j) for i in range(loops) for j in range(i, len(form)))
        rows[line] = [form[i][j] if i == j else 2 * form[i][j] for i, j in pairs]
    return rows


@cache
def independent_lines(momenta: tuple[Vector, ...], loops: int, forms: Forms = ()) -> list[int]:
    """Those that are no combination of earlier ones and of invariants."""
    reduced, rank = fmpq_mat(_line_rows(momenta, loops, forms)).transpose().rref()
    return [next(n for n, x in enumerate(row) if x) for row in reduced.tolist()[:rank]]


@cache
def _inverse_rows(momenta: tuple[Vector, ...], loops: int, forms: Forms) -> fmpq_mat:
    rows = _line_rows(momenta, loops, forms)
    return fmpq_mat([rows[n] for n in independent_lines(momenta, loops, forms)]).inv()


@cache
def product_weights(
    momenta: tuple[Vector, ...], loops: int, p: Vector, q: Vector, forms: Forms = ()
) -> list[tuple[int, fmpq]]:
    """p.q as a combination of the lines, but for masses and invariants."""
    inverse, basis = _inverse_rows(momenta, loops, forms), independent_lines(momenta, loops, forms)
    weights = (fmpq_mat([_in_products(p, q, loops)]) * inverse).entries()
    return [(m, w) for m, w in zip(basis, weights, strict=True) if w]
