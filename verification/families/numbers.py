"""Both sides of a rule that leaves its family as numbers, each by an auxiliary mass at one d."""

from flint import acb, fmpq

from smallq.algebra.precision import of_magnitude, working_precision
from smallq.algebra.rational import RationalFunction
from smallq.families.diagram import Diagram, Source, scalar_ring
from smallq.families.family import USUAL_DIMENSION
from smallq.families.master import Master, integral_of
from smallq.reduction.family_rules.integrals import FamilyIntegral
from smallq.reduction.family_rules.leaving import GammaTerm
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.gamma_functions import PLAIN
from smallq.values.auxiliary.diagrams import planned_parts
from smallq.values.auxiliary.laurent import LaurentSolver, request_for
from smallq.values.auxiliary.planner import Planner
from smallq.values.goal import Goal

DIGITS = 15
_NO_SOURCE = Source(external_momenta=[], conservation=[], kinematics=[], values={}, integrals=[])


def in_diagram_ring(integral: FamilyIntegral) -> FamilyIntegral:
    return Master(integral.family.mapped(scalar_ring((), ()).convert), integral.indices)


def sides_if_different(
    integral: FamilyIntegral, parts: dict[GammaTerm, RationalFunction], d: fmpq
) -> tuple[str, str] | None:
    """Return the integral and the sum of the parts, unless they agree.

    Raises UnsupportedError if one of them has no value.
    """
    family, one = integral.family, integral.family.ring.one
    legs, eps = tuple(f"q{n + 1}" for n in range(len(family.gram))), (USUAL_DIMENSION - d) / 2
    diagram = Diagram(
        legs, (), (), family.gram, (integral_of(integral),), one, _NO_SOURCE, fixed_eps=eps
    )
    request, goal = request_for([diagram], 0)._replace(is_real=False), Goal(0, DIGITS).at(diagram)
    planner = Planner(Settings(), dimension=request.only_dimension)
    itself = {GammaTerm(PLAIN, integral): RationalFunction(one)}
    sums = [{family.loops: planned_parts(diagram, side, planner)} for side in (itself, parts)]
    found = LaurentSolver(sums, request).solved(goal.digit_bits, [goal.shortfall] * 2)
    left, right = (results[0] for results in found.series)
    with working_precision(goal.bits):
        margin = 4 * (of_magnitude(left.error) + of_magnitude(right.error))
        if not abs(left.value - right.value) > margin + abs(left.value) / 10**DIGITS:
            return None
        return _shown(left.value), _shown(right.value)


def _shown(value: acb) -> str:
    return f"{complex(value.mid()):.12g}"
