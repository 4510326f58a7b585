"""What cut lines and the loops beyond them must be, for their integral to have a meaning."""

from collections.abc import Sequence
from itertools import pairwise

from flint import fmpq_mat, fmpq_mpoly

from smallq.algebra.complex import Complex
from smallq.algebra.errors import UnsupportedError
from smallq.families import linear
from smallq.families.family import Family
from smallq.families.lines import Line


def require_one_cut(lines: Sequence[Line[fmpq_mpoly]]) -> None:
    """Raise UnsupportedError unless the cut parts the loops into those before and beyond it."""
    cut = [line.loop for line in lines if line.is_cut]
    if cut and not (cut[1:] and linear.only_relation(cut)):
        raise UnsupportedError(
            "cut: the momenta of the cut lines, and of no fewer, must add up to an external "
            "momentum, so that N cut lines take N - 1 loop momenta"
        )
    span = linear.independent(cut)
    virtual = [(k, x) for x in lines if any(k := linear.modulo(x.loops_held, span))]
    sides = (
        {virtual[n][1].is_conjugate for n in x} for x in linear.components([k for k, _ in virtual])
    )
    is_real_conjugate = sum(x.is_conjugate for x in lines) > sum(x.is_conjugate for _, x in virtual)
    if is_real_conjugate or any(len(side) > 1 for side in sides):
        raise UnsupportedError(
            "conjugate: a loop beyond the cut may be in no cut line, and may share no line with a "
            "loop before the cut"
        )


def require_real_momenta(family: Family[fmpq_mpoly]) -> None:
    """Raise UnsupportedError unless real momenta have the products that flow through a cut family.

    Their Gram matrix then has one positive eigenvalue. Descartes' rule of signs counts those.
    """
    flows = family.flows(range(len(family.lines)))
    gram = [[Complex.of_polynomial(family.product(p, q)) for q in flows] for p in flows]
    masses = [Complex.of_polynomial(line.mass) for line in family.lines if line.is_cut]
    if any(x.imag for row in (*gram, masses) for x in row) or any(x.real < 0 for x in masses):
        raise UnsupportedError("a cut needs real invariants, and real masses on its lines")
    polynomial = fmpq_mat([[x.real for x in row] for row in gram]).charpoly()
    signs = [x > 0 for x in polynomial.coeffs() if x]
    if sum(a != b for a, b in pairwise(signs)) > 1:
        raise UnsupportedError(
            "no real momenta have these invariants, so the point is outside the physical region "
            "of the cut"
        )
