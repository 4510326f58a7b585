"""The singular points of a diagram in one variable t, all invariants being multiples of t."""

from math import isqrt
from typing import NamedTuple

from flint import fmpq
from flint.utils.flint_exceptions import DomainError

from smallq.diagrams.model import Diagram, weighted_degrees
from smallq.diagrams.topology.cuts import Cut, cuts, is_scaleless
from smallq.diagrams.topology.landau import first_singularity
from smallq.rewrite.algebra.formula import Atom, Formula, Term
from smallq.rewrite.algebra.ring import constant_of
from smallq.rewrite.errors import UnsupportedError

_BITS = 512


class Threshold(NamedTuple):
    """A singular point. An anomalous one has more lines than a cut, and is found numerically."""

    position: fmpq
    lines: tuple[str, ...]
    anomalous: bool = False


def _root(value: fmpq) -> fmpq:
    """Exact if it is rational."""
    return fmpq(isqrt(int(value.p * value.q) << 2 * _BITS), value.q << _BITS)


def squared_mass_sum(cut: Cut) -> fmpq:
    """The square of the sum of the masses of a cut, all of which are numbers."""
    pairs = zip(cut.lines, cut.weights, strict=True)
    squares = [constant_of(line.mass) * weight**2 for line, weight in pairs]
    return sum((_root(a * b) for a in squares for b in squares), fmpq(0))


def mass_sum_formula(cut: Cut) -> Formula:
    """The same as a formula, for any masses."""
    plain, roots = cut.invariant * 0, []
    for line, weight in zip(cut.lines, cut.weights, strict=True):
        try:
            plain += line.mass.sqrt() * abs(weight)
        except DomainError:
            roots.append(Term(abs(weight), ((Atom("sqrt", (Formula.expanded(line.mass),)), 1),)))
    return Formula.of(Formula((*Formula.expanded(plain).terms, *roots)), 2)


def all_cuts(diagram: Diagram) -> list[Cut]:
    integrals = [x for x in diagram.integrals if not is_scaleless(diagram, x)]
    found = [cut for integral in integrals for cut in cuts(diagram, integral.lines)]
    small = dict.fromkeys(diagram.variables, 1)
    if any(weighted_degrees(cut.invariant, small) != {1} for cut in found):
        raise UnsupportedError(
            "values need invariants that are linear in the expansion variables; "
            "name the invariant itself, as in q^2 = s"
        )
    return found


def thresholds(diagram: Diagram) -> list[Threshold]:
    """All normal thresholds, and on each side an anomalous one if it comes first."""
    found: dict[fmpq, Threshold] = {}
    for cut in all_cuts(diagram):
        position = squared_mass_sum(cut) / cut.invariant.leading_coefficient()
        found.setdefault(position, Threshold(position, tuple(line.text for line in cut.lines)))
    for sign in (1, -1):
        lowest = min((sign * position for position in found if sign * position > 0), default=None)
        for integral in diagram.integrals if lowest else ():
            if is_scaleless(diagram, integral) or lowest is None:
                continue
            if point := first_singularity(diagram, integral, sign, float(lowest)):
                # A map that starts a little early is harmless, and one that starts late is not.
                lowest = fmpq(*(point[0] * (1 - 1e-9)).as_integer_ratio())
                found[sign * lowest] = Threshold(sign * lowest, point[1], anomalous=True)
    return sorted(found.values(), key=lambda threshold: abs(threshold.position))
