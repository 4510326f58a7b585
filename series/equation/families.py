"""Between the integrals of a diagram and those of a family with an equation."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from flint import fmpq_mpoly

from smallq.algebra.errors import NoMachineCodeError
from smallq.algebra.systems import Row
from smallq.families.diagram import Diagram
from smallq.families.family import Combination
from smallq.families.master import Master, integral_of
from smallq.families.sums import terms_by_scale
from smallq.reduction.elimination.basis import Task
from smallq.reduction.elimination.certificate import EquationCertificate, ProvedReduction, System
from smallq.reduction.elimination.equations import (
    derivation_budget,
    derive_system,
    first_false_row,
    solved_identities,
)
from smallq.reduction.elimination.relations import Relations
from smallq.reduction.elimination.solution import SolvedIdentities
from smallq.reduction.elimination.stored import stored
from smallq.runtime.budget import Budget
from smallq.runtime.errors import StoppedError
from smallq.runtime.stages import counted
from smallq.series.equation.parts import Equation, FailedCheckError, NoEquationError, Part
from smallq.series.groups import Group, groups_of
from smallq.series.obstacles import refusal, to_equation


def derived_equation(diagram: Diagram, steps: int) -> Equation:
    """Derive the equation, or raise NoEquationError, also if it takes more than so many steps."""
    if obstacles := list(to_equation(diagram)):
        raise NoEquationError(str(refusal(obstacles)))
    with _within(steps) as budget:
        groups = counted("equations", _groups(diagram))
        found = [_part(group, diagram.variables[0], budget) for group in groups]
    return Equation(tuple(part for part, _ in found), tuple(proof for _, proof in found))


@contextmanager
def _within(steps: int) -> Iterator[Budget]:
    try:
        yield derivation_budget("while deriving it", steps)
    except NoMachineCodeError as error:
        raise NoEquationError(str(error)) from None
    except StoppedError as error:
        too_much = f"the differential equation is past the budget of {steps} steps"
        raise NoEquationError(f"{too_much} ({error})") from None


def _groups(diagram: Diagram) -> list[Group]:
    """Group the integrals by scale, since only those of one scale share an equation."""
    return [x for scale in terms_by_scale(diagram) for x in groups_of(diagram, scale.integrals)]


def _part(group: Group, variable: str, budget: Budget) -> tuple[Part, EquationCertificate]:
    family, wanted, divisor = group.on_curve([variable])
    relations = Relations(family)

    def derive(allowed: Budget) -> ProvedReduction:
        solution = solved_identities(relations, [wanted], allowed)
        system = derive_system(solution, wanted, allowed)
        identities = _certified(system, solution, wanted, family.ring.one).identities
        rows = [[row] for row in (*system.rows, system.wanted)]
        return ProvedReduction(system.masters, rows, identities)

    masters, split, identities = stored("ray", Task(family, [wanted]), budget, derive)
    *rows, ((below, above),) = split
    system = System(tuple(rows), Row(below * divisor, above), family, tuple(masters))
    certificate = EquationCertificate(relations.motion, identities, wanted, divisor)
    return Part(system, tuple(group.members), group.first.jacobian), certificate


def check_saved_equation(equation: Equation, diagram: Diagram, steps: int) -> None:
    """Give a saved equation its certificates, or raise NoEquationError if it is not the diagram's
    own.
    """
    if obstacles := list(to_equation(diagram)):
        raise NoEquationError(str(refusal(obstacles)))
    groups = _groups(diagram)
    places = [(tuple(group.members), group.first.jacobian) for group in groups]
    if places != [(part.integrals, part.jacobian) for part in equation.parts]:
        raise NoEquationError("the differential equation belongs to other integrals")
    certificates = []
    with _within(steps) as budget:
        for group, part in zip(counted("checking equations", groups), equation.parts, strict=True):
            family, wanted, divisor = group.on_curve(diagram.variables)
            if family != part.system.curve:
                raise NoEquationError("the differential equation belongs to another family")
            solution = solved_identities(Relations(family), [wanted], budget)
            certificates.append(_certified(part.system, solution, wanted, divisor))
    equation.certificates = tuple(certificates)


def _certified(
    system: System, solution: SolvedIdentities, wanted: Combination, divisor: fmpq_mpoly
) -> EquationCertificate:
    if (row := first_false_row(system, solution, wanted, divisor)) is not None:
        raise FailedCheckError(
            f"the differential equation fails its check against the identities in row {row + 1}"
        )
    return solution.certificate(wanted, divisor)


def master_diagram(master: Master[fmpq_mpoly], like: Diagram) -> Diagram:
    """Return a master of a curve, in the variable of this diagram if it has one."""
    family = master.family
    scalars, legs = like.scalars, len(family.gram)
    t = {"t": scalars[like.variables[0]]} if like.variables else {}
    family = family.mapped(lambda x: scalars.convert(x, t))
    integral = integral_of(Master(family, master.indices))
    names = tuple(f"q{n + 1}" for n in range(legs))
    return replace(
        like, external_momenta=names, gram=family.gram, integrals=(integral,), divisor=scalars.one
    )
