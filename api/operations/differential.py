"""`differential_equation`: the equation that a diagram obeys along a ray."""

import re
from itertools import chain, count

from smallq.algebra.complex import ONE
from smallq.algebra.errors import UnsupportedError
from smallq.families.cuts import has_fixed_invariants
from smallq.families.diagram import Diagram
from smallq.families.variables import along, with_scaled_constants
from smallq.operations.ibp import Integrals, Names, reduce_to_masters
from smallq.operations.options import Watcher, job_settings, watched_steps
from smallq.operations.sources import DiagramSource, known_of
from smallq.reading.points import point
from smallq.results.differential import DifferentialEquation, of_family, on_ray
from smallq.results.reduction import equations_of
from smallq.results.series import OnePoint
from smallq.runtime.errors import InputError
from smallq.series.growth import GrowingSeries, diagram_of
from smallq.series.obstacles import require_none, to_linear_invariants, to_values
from smallq.series.routes.table import EQUATION


def differential_equation(
    source: DiagramSource,
    at: OnePoint = None,
    *,
    variables: Names = None,
    prefer: Integrals = (),
    budget: int | None = None,
    progress: Watcher = None,
) -> DifferentialEquation:
    """Return the masters of a diagram and their differential equations.

    By default that is the equation along a ray, and the masses must be numbers.

    Args:
        source: A Diagram, a Series, or the path of either.
        at: With several variables or with fixed invariants, the point that the ray goes through.
            The equation is then in a new variable, which multiplies all invariants and is 1 at that
            point. That is t, or t1, t2, ... if the diagram has a t of its own.
        variables: Masses and invariants, for the equations of the diagram's family in each of them.
            Its other symbols stay as they are.
        prefer: With `variables`, the integrals to take as masters, as for `reduce_to_masters`.
        budget: The most steps that its derivation may take.
        progress: True shows a progress line. A function is called with the count of finished steps.

    >>> differential_equation("example:kite").singular_points
    [0, 1, 3, 4, 9]
    """
    known = known_of(source)
    diagram = diagram_of(known)
    if variables is not None:
        if at is not None:
            raise InputError("give only one of at and variables")
        reduction = reduce_to_masters(
            diagram, prefer=prefer, derivatives=variables, budget=budget, progress=progress
        )
        if not equations_of(reduction):
            raise InputError("variables must name at least one symbol")
        return of_family(reduction)
    if prefer:
        raise InputError("prefer goes with variables; the masters of a ray are smallq's choice")
    require_none(chain(to_values(diagram), to_linear_invariants(diagram)))
    is_fixed, name = has_fixed_invariants(diagram), _unused_name(diagram)
    if is_fixed or len(diagram.variables) > 1:
        direction = point(diagram, {} if at is None else at)
        if any(x.imag for x in direction):
            raise UnsupportedError("the differential equation is derived along real rays")
        wider = with_scaled_constants(diagram) if is_fixed else diagram
        known = along(wider, [x.real for x in ((ONE, *direction) if is_fixed else direction)])
        if not known.divisor:
            raise InputError("the diagram divides by zero on this ray")
    elif diagram.variables:
        (name,) = diagram.variables
    with job_settings(budget=budget) as settings, watched_steps(progress):
        growth = GrowingSeries(known, None, EQUATION, settings)
        growth.ray_starts()
    assert growth.series.equation
    return on_ray(growth.series.equation, growth.series.diagram, name)


def _unused_name(diagram: Diagram) -> str:
    taken = {*re.findall(r"\w+", str(diagram.source))}
    return next(name for name in (f"t{n or ''}" for n in count()) if name not in taken)
