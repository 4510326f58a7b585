"""`describe`: what smallq understood of a diagram."""

from flint import arb, fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.precision import magnitude, standard_numerics
from smallq.algebra.ring import constant_of, degrees_of
from smallq.families.cuts import (
    Cut,
    cuts,
    has_fixed_invariants,
    is_scaleless,
    mass_sum_formula,
    not_scaleless,
    squared_mass_sum,
)
from smallq.families.diagram import Diagram, Integral, weighted_degrees
from smallq.families.graph import graph_of
from smallq.families.limits import Limit
from smallq.families.linear import combination, components, direction, has_independent_squares
from smallq.families.lines import Propagator, total_offset
from smallq.families.ratios import logarithms
from smallq.families.regions import may_have_soft_lines, nonzero_regions
from smallq.families.routing import Routed, route
from smallq.families.sums import families, terms_by_scale
from smallq.families.thresholds import in_plain_units, thresholds
from smallq.families.variables import SCALE, with_scaled_constants
from smallq.numerics.equation.poles import Poles
from smallq.operations.options import Watcher, as_diagram, watched_steps
from smallq.reduction.settings import Settings
from smallq.results.summary import (
    EquationSummary,
    IntegralSummary,
    LineSummary,
    Summary,
    ThresholdSummary,
)
from smallq.rewrite.factors import Factor
from smallq.runtime.budget import budget_of
from smallq.runtime.errors import StoppedError
from smallq.runtime.files import FilePath
from smallq.series.coefficients import log_of
from smallq.series.equation.families import derived_equation
from smallq.series.equation.parts import NoEquationError
from smallq.series.growth import limit_of
from smallq.series.obstacles import in_lines, refusal, to_expansion, to_taylor_series
from smallq.series.routes.table import AUTO, LIMIT, chosen
from smallq.values.auxiliary.limits import LimitEquations
from smallq.values.auxiliary.planner import Planner
from smallq.writing.integrals import power_of
from smallq.writing.numbers import shortened, significant
from smallq.writing.printers import propagator_text, text

_KINDS = {0: "vacuum diagram", 2: "self-energy", 3: "vertex", 4: "box"}
_STEPS_FOR_THE_EQUATION = 100_000


def describe(
    source: Diagram | FilePath, *, equation: bool = False, progress: Watcher = None
) -> Summary:
    """Return topology, routing, thresholds and regions, as `smallq info --format json` gives them.

    Args:
        source: A Diagram or its path.
        equation: Also derive the differential equation for its size and its singular points, as
            `info` does. That can take some seconds.
        progress: True shows a progress line. A function is called with the count of finished steps.
    """
    with watched_steps(progress):
        return _summary(as_diagram(source), equation)


@standard_numerics()
def _summary(diagram: Diagram, equation: bool) -> Summary:
    legs, obstacles = diagram.external_momenta, list(to_taylor_series(diagram))
    obstacle = str(refusal(obstacles)) if obstacles else None
    has_no_series = any(to_expansion(diagram))
    summary: Summary = {
        "external_momenta": list(legs),
        "kinematics": {
            f"{a}.{b}": text(Formula.expanded(diagram.gram[i][j]))
            for i, a in enumerate(legs)
            for j, b in enumerate(legs)
            if i <= j
        },
        "variables": list(diagram.variables),
        "symbols": list(diagram.symbols),
        "integrals": _integrals(diagram),
        "anomalous_thresholds": [] if has_no_series else _anomalous(diagram),
        "taylor_series": obstacle is None,
        "obstacle": obstacle,
        "logarithms": [] if has_no_series else [text(log_of(x)) for x in logarithms(diagram)],
    }
    if limit := not diagram.symbols and limit_of(diagram, AUTO):
        summary["limit"] = limit.variable
        for integral in summary["integrals"]:
            integral["regions"], integral["method"] = [], LIMIT
    if equation:
        summary["equation"] = _in_limit(diagram, limit) if limit else _equation(diagram)
    return summary


def _in_limit(diagram: Diagram, limit: Limit) -> EquationSummary:
    try:
        with budget_of(_STEPS_FOR_THE_EQUATION):
            found = LimitEquations(diagram, limit, Planner(Settings()))
    except (StoppedError, UnsupportedError) as error:
        return {"obstacle": str(error)}
    return _of_size(diagram, sum(len(x.system) for x in found.equations), found.poles)


def _equation(diagram: Diagram) -> EquationSummary:
    if has_fixed_invariants(diagram):
        diagram = with_scaled_constants(diagram)
    if any(in_lines(diagram)):
        return {"obstacle": "there is no series to start it from"}
    if len(diagram.variables) > 1 and not diagram.small:
        return {"obstacle": "each ray through zero has its own, which `evaluate` derives"}
    try:
        equation = derived_equation(diagram, _STEPS_FOR_THE_EQUATION)
    except NoEquationError as error:
        return {"obstacle": str(error)}
    poles = Poles([part.system for part in equation.parts], diagram.dimension)
    return _of_size(diagram, equation.size, poles)


def _of_size(diagram: Diagram, masters: int, poles: Poles) -> EquationSummary:
    return {
        "variable": diagram.variables[0],
        "masters": masters,
        "singular_points": [
            {"re": shortened(x.real, 12), "im": shortened(x.imag, 12)}
            for x in sorted(poles.points, key=lambda x: (magnitude(x), float(x.imag)))
        ],
    }


def _integrals(diagram: Diagram) -> list[IntegralSummary]:
    summaries = {id(integral): _integral(diagram, integral) for integral in diagram.integrals}
    for part in terms_by_scale(diagram):
        ordinary = (x for x in not_scaleless(part) if x.is_ordinary)
        held = (x for x in ordinary if has_independent_squares([n.loop for n in x.lines]))
        pairs = [(integral, route(diagram, integral)) for integral in held]
        together = families(
            x for integral, x in pairs if not may_have_soft_lines(diagram, integral)
        )
        family_of = {id(routed): family for family in together for routed in family}
        for integral, routed in pairs:
            summaries[id(integral)]["routing"] = _routing(diagram, integral, routed)
            summaries[id(integral)]["method"] = chosen(AUTO, family_of.get(id(routed), [routed]))
    return [summaries[id(integral)] for integral in diagram.integrals]


def _integral(diagram: Diagram, integral: Integral) -> IntegralSummary:
    loops = {
        g: g.kinds.count("loop") for g in degrees_of(integral.numerator) if isinstance(g, Factor)
    }
    rank = max(weighted_degrees(integral.numerator, loops), default=0)
    powers = (
        (x.power + total_offset([x]).at(diagram.dimension)) * (1 if x.is_linear else 2)
        for x in integral.lines
    )
    degree = diagram.dimension * integral.loops + rank - sum(powers)
    scaleless = is_scaleless(diagram, integral)
    found = [] if scaleless else cuts(diagram, integral.lines)
    regions = nonzero_regions(diagram, integral) if integral.is_ordinary and not scaleless else []
    summary: IntegralSummary = {
        "loops": integral.loops,
        "topology": _topology(integral),
        "propagators": [_line(diagram, line) for line in integral.lines],
        "numerator_terms": len(integral.numerator),
        "degree_of_divergence": int(degree) if degree.q == 1 else float(degree),
        "scaleless": scaleless,
        "thresholds": [_threshold(diagram, cut) for cut in found],
        "regions": [
            {"soft_loops": loops, "soft": [x.text for x in soft], "hard": [x.text for x in hard]}
            for loops, _, soft, hard in regions
        ],
    }
    return summary


def _line(diagram: Diagram, line: Propagator) -> LineSummary:
    power = text(power_of(line, diagram.dimension)) if line.offset else line.power
    found: LineSummary = {"line": line.text, "power": power}
    if line.is_cut:
        found["cut"] = True
    if line.is_conjugate:
        found["conjugate"] = True
    return found


def _topology(integral: Integral) -> str:
    chains = [direction(line.loops_held) for line in integral.lines]
    sizes = sorted((chains.count(chain) for chain in set(chains)), reverse=True)
    graph = graph_of(integral)
    count = 0 if graph is None else sum(map(any, graph.inflow))
    is_unclear = graph is None or any(line.is_linear for line in integral.lines)
    kind = "diagram" if is_unclear else _KINDS.get(count, f"{count}-point diagram")
    factors = len(components([line.loops_held for line in integral.lines]))
    shape = f"{integral.loops}-loop {kind} with chains of {', '.join(map(str, sizes))} lines"
    return shape + (f", in {factors} factors" if factors > 1 else "")


def _routing(diagram: Diagram, integral: Integral, routed: Routed) -> list[LineSummary]:
    names = [*integral.loop_momenta, *diagram.external_momenta]
    lines: list[LineSummary] = []
    for line in routed.lines:
        chain = routed.chains[line.chain]
        momentum = (*chain.momentum, *combination(line.external, routed.legs))
        shown = propagator_text(momentum, names, Formula.expanded(chain.masses[line.mass]))
        lines.append({"line": shown, "power": line.power})
    return lines


def _decimal(value: fmpq) -> str:
    return str(value) if value.q == 1 else significant(arb(value), 12)


def _threshold(diagram: Diagram, cut: Cut) -> ThresholdSummary:
    is_numeric = all(line.has_plain_mass for line in cut.lines)
    invariant, size = cut.invariant, fmpq(1)
    if is_numeric and len(invariant) == 1:
        size = invariant.leading_coefficient()
    position = _decimal(squared_mass_sum(cut) / size) if is_numeric else text(mass_sum_formula(cut))
    name = text(Formula.expanded(invariant / size))
    if invariant.is_constant():  # As in `evaluate`, a factor on all fixed invariants.
        name = SCALE
        if not is_numeric:
            position = text(mass_sum_formula(cut) * Formula.number(1 / constant_of(invariant)))
    return {
        "invariant": name,
        "at": position,
        "cut": [line.text for line in cut.lines],
    }


def _anomalous(diagram: Diagram) -> list[ThresholdSummary]:
    """Return the anomalous thresholds.

    With several variables they depend on the ray, and `evaluate` reports them.
    """
    has_numbers = all(line.has_plain_mass for x in diagram.integrals for line in x.lines)
    if len(diagram.variables) != 1 or not has_numbers:
        return []
    if any(
        diagram.variables != tuple(degrees_of(x)) or x.total_degree() != 1
        for row in diagram.gram
        for x in row
        if x
    ):
        return []
    diagram, unit = in_plain_units(diagram)
    return [
        {
            "invariant": diagram.variables[0],
            "at": significant(arb(t.times(unit)), t.digits),
            "cut": list(t.lines),
        }
        for t in thresholds(diagram)
        if t.anomalous
    ]
