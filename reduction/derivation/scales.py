"""A family with legs in the variables of its rules: independent masses and products of legs.

Any other scale is a sum of multiples of those and of 1. With the mass m^2 and q.q = 4 m^2, the
mass becomes x, and the rules get the condition q.q = 4 x.
"""

from collections.abc import Iterable
from itertools import combinations_with_replacement

from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.lines import linear_form
from smallq.reduction.derivation.order import ONE_MASS, Ordering


def named_masses(family: Curve) -> dict[str, fmpq_mpoly]:
    """Return a name for each mass that a rule cannot have as a number."""
    masses = (x for x in family.masses if not x.is_constant() or constant_of(x) < 0)
    distinct = list({str(x): x for x in masses}.values())
    return {ONE_MASS + str(n + 1) * (len(distinct) > 1): x for n, x in enumerate(distinct)}


def named_invariants(family: Curve) -> dict[str, fmpq_mpoly]:
    pairs = combinations_with_replacement(range(len(family.gram)), 2)
    return {f"q{a + 1}.q{b + 1}": family.gram[a][b] for a, b in pairs}


def ordering_with_legs(family: Curve) -> Ordering:
    """Raise UnsupportedError if rules cannot be derived for it."""
    _require_plain_lines(family)
    named = {"1": family.ring.one} | named_masses(family) | named_invariants(family)
    scales = [*named.values(), *family.scales]
    reduced = _coefficients(scales).transpose().rref()[0]
    names = [list(named)[n] for n in linear.pivots(reduced)[1:]]
    if len(names) > len({symbol for x in scales for symbol in degrees_of(x)}):
        raise UnsupportedError(
            "the masses and invariants obey a relation that is not linear; give them numbers"
        )
    ring = Ring([*names, "d"])
    basis, columns = [ring.one, *(ring[x] for x in names)], reduced.transpose().tolist()
    images = {
        str(x): ring.sum(map(fmpq_mpoly.__mul__, basis, column))
        for x, column in zip(scales, columns, strict=True)
    }
    return Ordering(family.mapped(lambda x: images[str(x)]))


def _coefficients(polynomials: Iterable[fmpq_mpoly]) -> fmpq_mat:
    rows = [dict(x.terms()) for x in polynomials]
    monomials = sorted({powers for row in rows for powers in row})
    return fmpq_mat([[row.get(x, fmpq(0)) for x in monomials] for row in rows])


def _require_plain_lines(family: Curve) -> None:
    if len(family.independent) < len(family.lines):
        raise UnsupportedError(
            "a line follows from the others; partial fractions give several families, so derive "
            "them one at a time"
        )
    for line in family.lines:
        if line.offset or line.is_conjugate:
            raise UnsupportedError(
                "no rules are derived for a power that is not whole, or for a line beyond a cut"
            )
        has_leg = any(x for row in line.form[: family.loops] for x in row[family.loops :])
        if line.form and not (has_leg and line.whole_form == linear_form(*line.linear_parts)):
            raise UnsupportedError(
                "each numerator must be a square, or the product of a loop momentum and a leg"
            )
