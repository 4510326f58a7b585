"""All that keeps a diagram from a series or from a value, so that one refusal names it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.ring import constant_of, degrees_of, held_in
from smallq.families import linear
from smallq.families.cuts import (
    cuts,
    flows,
    has_fixed_invariants,
    has_linear_invariants,
    invariant_degrees,
    not_scaleless,
)
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION
from smallq.families.linear import components
from smallq.families.lines import Propagator
from smallq.families.ratios import degrees_of_a_square
from smallq.families.regions import all_massless_cuts, light_lines, soft_factors
from smallq.families.routing import Chain, Routed, route
from smallq.reduction.bubbles.sums import SYMBOLIC_MASSES
from smallq.reduction.masters.master import has_closed_forms
from smallq.runtime.errors import InputError

_BY_EVALUATE = "`evaluate` gives its values by an auxiliary mass"
_IMAGINARY_UNITS = ("I", "i", "j")


class Obstacle(NamedTuple):
    """An obstacle stands in the way of a result, and one without a `remedy` cannot be overcome.

    `is_omission` marks missing input.
    """

    cause: str
    remedy: str = ""
    is_omission: bool = False


def refusal(obstacles: Sequence[Obstacle]) -> InputError | UnsupportedError:
    """Return the error to raise, with advice only if that removes every obstacle."""
    advises = all(obstacle.remedy for obstacle in obstacles)
    parts = [*{f"{x.cause}; {x.remedy}" if advises else x.cause: None for x in obstacles}]
    text = parts[0] if len(parts) == 1 else "\n  - ".join([f"{len(parts)} obstacles:", *parts])
    return (InputError if all(x.is_omission for x in obstacles) else UnsupportedError)(text)


def require_none(obstacles: Iterator[Obstacle]) -> None:
    if found := list(obstacles):
        raise refusal(found)


def _kind_of(line: Propagator) -> str:
    if line.is_linear or line.is_cut:
        return "is cut" if line.is_cut else "is linear"
    return "has a power that is not whole" if line.offset else "has -i0"


def in_lines(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to a series that no choice of variables or of numbers can mend."""
    for integral in diagram.integrals:
        if line := next((x for x in integral.lines if not x.is_ordinary), None):
            yield Obstacle(
                f"the line {line.text} {_kind_of(line)}, so the rules give no series",
                "`evaluate` gives its values, and `expand --around` a series with numbers",
            )
    for integral in (x for x in not_scaleless(diagram) if x.is_ordinary):
        chains = {linear.direction(line.loop) for line in integral.lines}
        if not linear.has_independent_squares(list(chains)):
            yield Obstacle(
                f"the propagators have {len(chains)} different loop momenta whose squares are not "
                f"independent, which no Feynman graph with {integral.loops} loops has",
                _BY_EVALUATE,
            )


def in_numbers(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to a series whose coefficients are real, and are Laurent series in eps."""
    masses = [diagram.at_zero(line.mass) for x in not_scaleless(diagram) for line in x.lines]
    if diagram.is_complex:
        cause = "the diagram holds the imaginary unit, but the coefficients of a series are real"
        yield Obstacle(
            cause, f"leave out a factor i, or keep a complex mass a symbol; {_BY_EVALUATE}"
        )
    elif any(mass.is_constant() and constant_of(mass) < 0 for mass in masses):
        cause = "a squared mass is negative, which makes the coefficients complex"
        yield Obstacle(cause, f"the metric is Minkowskian, so write k^2 - m^2; or {_BY_EVALUATE}")
    if diagram.fixed_eps is not None:
        dimension = f"{diagram.dimension - 2 * diagram.fixed_eps} - 2*eps"
        advice = f'take dimensionality = "{dimension}" in its place; or {_BY_EVALUATE}'
        yield Obstacle("eps has a value, but a series is one in eps", advice)


def _is_of_gamma_functions(diagram: Diagram, lines: Sequence[Propagator]) -> bool:
    """Tell whether the integral of these massless lines is of a kind that has closed forms."""
    loops, legs = linear.rank([line.loop for line in lines]), len(flows(lines))
    invariants = len({str(cut.invariant) for cut in cuts(diagram, lines)})
    off_shell = len(cuts(diagram, lines)) if loops == 1 else invariants
    return loops < 3 and (legs < 2 or (legs == 2 and off_shell <= 3 - loops))


def _in_regions(diagram: Diagram) -> Iterator[Obstacle]:
    if unclear := [
        x for x, degrees in degrees_of_a_square(diagram).items() if degrees not in ({1}, {2})
    ]:
        yield Obstacle(
            f"in the light masses and their cuts, {unclear[0]} is neither just a mass nor just a "
            "squared mass or an invariant",
            "give each light squared mass a name of its own",
        )
    scales = {
        "light mass": [line.mass for line in light_lines(diagram)],
        "massless cut": [cut.invariant for cut in all_massless_cuts(diagram)],
    }
    for name, scale in scales.items():
        if any((diagram.dimension * n / 2).q != 1 for x in scale for n in diagram.degrees(x)):
            cause = f"in {diagram.dimension} dimensions a {name} gives powers that are not whole"
            yield Obstacle(cause, _BY_EVALUATE)
    for lines in (x for x in soft_factors(diagram) if not any(line.mass for line in x)):
        names = {str(x) for cut in cuts(diagram, lines) for x in degrees_of(cut.invariant)}
        if len(names) > 1 and not _is_of_gamma_functions(diagram, lines):
            yield Obstacle(
                f"a massless cut gives a region with the lines {', '.join(x.text for x in lines)}, "
                f"which is no series in powers and logarithms of {', '.join(sorted(names))}",
                f"make them multiples of one variable; or {_BY_EVALUATE}",
            )


def to_taylor_series(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to a Taylor series, or to a sum of bubbles."""
    if not diagram.is_ordinary:
        yield from in_lines(diagram)
        return
    if names := list(dict.fromkeys(map(str, all_massless_cuts(diagram)))):
        more = f", and so do {len(names) - 1} more" if len(names) > 1 else ""
        yield Obstacle(
            f"there is no Taylor series: the massless cut through the lines {names[0]} carries an "
            f"invariant that is not zero{more}, so the diagram has logarithms of it"
        )
    elif light := light_lines(diagram):
        yield Obstacle(
            f"there is no Taylor series: the line {light[0].text} is light, so the diagram has "
            "logarithms of its mass"
        )
    yield from to_expansion(diagram)


def to_expansion(diagram: Diagram) -> Iterator[Obstacle]:
    yield from in_lines(diagram)
    if not diagram.is_ordinary:
        return
    yield from in_numbers(diagram)
    if not has_fixed_invariants(diagram):
        yield from _in_regions(diagram)
    if has_fixed_invariants(diagram):
        yield Obstacle(
            "the external momenta in the propagators must be small, but an invariant has a part "
            "without an expansion variable",
            'give it a name of its own, as in "q^2" = "s", for a series in that; or list one '
            "variable under small, for a series in that limit",
        )
    elif any(diagram.degrees(cut.invariant) != {1} for cut in all_massless_cuts(diagram)):
        yield Obstacle(
            "the invariant of a massless cut must be linear in the expansion variables",
            "name the invariant itself, as in q^2 = s",
        )


def to_series(diagram: Diagram) -> Iterator[Obstacle]:
    yield from to_expansion(diagram)
    if any(len(set(map(str, x))) > 1 and _has_symbols(x) for x in _masses_past_two_loops(diagram)):
        yield Obstacle(SYMBOLIC_MASSES, "give them values")


def to_values(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to values: only missing numbers are, as the auxiliary mass takes any
    integral.
    """
    masses = {g for x in diagram.integrals for line in x.lines for g in degrees_of(line.mass)}
    if units := [name for name in _IMAGINARY_UNITS if name in masses]:
        yield Obstacle(
            f"{units[0]} in a mass is a symbol without a value, not the imaginary unit",
            "write that directly after a number, as in 1 - 0.03i",
            is_omission=True,
        )
    if names := [name for name in diagram.symbols if name not in units]:
        example = " ".join(f"--set {name}={n}" for n, name in enumerate(names, start=1))
        yield Obstacle(f"{', '.join(names)} must have a value", f"add one, as in {example}", True)


def to_limit(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to a series whose coefficients come as numbers from an equation."""
    yield from to_values(diagram)
    if len(names := diagram.variables) != 1:
        yield Obstacle(
            f"a limit is taken in one variable, and here there are {', '.join(names) or 'none'}",
            "list one under small, and make any other a number or a polynomial in that",
            is_omission=True,
        )


def to_continuation(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to values that come from a series.

    Invariants that are fixed or not linear are none.
    """
    yield from in_lines(diagram)
    yield from in_numbers(diagram)
    if diagram.small:
        yield Obstacle("a series in masses is summed, and not continued", _BY_EVALUATE)
    if diagram.dimension != USUAL_DIMENSION:
        cause = "a series is continued only in 4 - 2*eps dimensions"
        yield Obstacle(cause, _BY_EVALUATE)


def to_rays(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to rays, or to values from one series in the variables."""
    yield from to_values(diagram)
    yield from to_continuation(diagram)
    yield from to_linear_invariants(diagram)


def to_linear_invariants(diagram: Diagram) -> Iterator[Obstacle]:
    if not has_linear_invariants(diagram):
        yield Obstacle(
            "a ray needs invariants that are linear in the expansion variables",
            "name the invariant itself, as in q^2 = s, or use `evaluate`",
        )


def to_equation(diagram: Diagram) -> Iterator[Obstacle]:
    """Find the obstacles to an equation, beside most of those to a series."""
    yield from () if diagram.is_ordinary else in_lines(diagram)
    yield from in_numbers(diagram)
    if len(diagram.variables) != 1:
        count = f"{len(diagram.variables) or 'no'} variables"
        yield Obstacle(f"the differential equation is one in a single variable, not in {count}")
    elif not invariant_degrees(diagram) <= ({1, 2} if diagram.small else {1}):
        yield Obstacle(
            "the differential equation needs invariants that are multiples of a variable"
        )
    if diagram.symbols:
        yield Obstacle(f"the differential equation needs numbers for {', '.join(diagram.symbols)}")


def has_closed_masters(diagram: Diagram) -> bool:
    """Tell whether no master in its series gets its numbers from an auxiliary mass."""
    for routed in _routed_past_two_loops(diagram):
        held = _held_chains(routed)
        for group in components([chain.momentum for chain in held]):
            masses = {str(mass) for n in group for mass in held[n].masses if mass}
            if not has_closed_forms(linear.rank([held[n].momentum for n in group]), len(masses)):
                return False
    return all(_is_of_gamma_functions(diagram, lines) for lines in soft_factors(diagram))


def _routed_past_two_loops(diagram: Diagram) -> Iterator[Routed]:
    return (route(diagram, x) for x in not_scaleless(diagram) if x.loops > 2 and x.is_ordinary)


def _held_chains(routed: Routed) -> list[Chain]:
    return [chain for c, chain in enumerate(routed.chains) if c not in routed.empty_chains]


def _masses_past_two_loops(diagram: Diagram) -> Iterator[list[fmpq_mpoly]]:
    """Find the masses that are an obstacle past two loops, where rules are derived for numerical
    masses.
    """
    for routed in _routed_past_two_loops(diagram):
        masses = (diagram.at_zero(x) for chain in _held_chains(routed) for x in chain.masses)
        yield [mass for mass in masses if mass]


def _has_symbols(masses: Sequence[fmpq_mpoly]) -> bool:
    return any(held_in(mass, str) for mass in masses)
