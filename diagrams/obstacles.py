"""All that keeps a diagram from a series or from a value, so that one refusal names it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smallq.diagrams.model import Diagram, Line, weighted_degrees
from smallq.diagrams.topology.cuts import (
    cuts,
    flows,
    has_fixed_invariants,
    has_linear_invariants,
    invariant_degrees,
    not_scaleless,
)
from smallq.diagrams.topology.regions import all_massless_cuts, factors_of, regions
from smallq.diagrams.topology.routing import route
from smallq.families import linear
from smallq.families.linear import components
from smallq.numerics.masters.master import has_closed_forms
from smallq.rewrite.algebra.ring import degrees_of
from smallq.rewrite.errors import InputError, UnsupportedError

SYMBOLIC_MASSES = "past two loops, several masses must all be numbers"
_IMAGINARY_UNITS = ("I", "i", "j")


class Obstacle(NamedTuple):
    """One without a `remedy` cannot be overcome. `is_omission` marks missing input."""

    cause: str
    remedy: str = ""
    is_omission: bool = False


def refusal(obstacles: Sequence[Obstacle]) -> InputError | UnsupportedError:
    """Advice is given only if it removes every obstacle."""
    advises = all(obstacle.remedy for obstacle in obstacles)
    parts = [*{f"{x.cause}; {x.remedy}" if advises else x.cause: None for x in obstacles}]
    text = parts[0] if len(parts) == 1 else "\n  - ".join([f"{len(parts)} obstacles:", *parts])
    return (InputError if all(x.is_omission for x in obstacles) else UnsupportedError)(text)


def require_none(obstacles: Iterator[Obstacle]) -> None:
    if found := list(obstacles):
        raise refusal(found)


def in_lines(diagram: Diagram) -> Iterator[Obstacle]:
    """What no choice of variables or of numbers can mend."""
    for integral in not_scaleless(diagram):
        chains = {linear.direction(line.loop) for line in integral.lines}
        if not linear.has_independent_squares(list(chains)):
            yield Obstacle(
                f"the propagators have {len(chains)} different loop momenta whose squares are not "
                f"independent, which no Feynman graph with {integral.loops} loops has"
            )
        factors = (x for region in regions(diagram, integral) for x in factors_of(region.soft))
        if missing := next(filter(None, (_missing(diagram, lines) for lines in factors)), None):
            yield Obstacle(missing)


def _missing(diagram: Diagram, lines: Sequence[Line]) -> str | None:
    """Says so if the integral of these massless lines is of no kind that smallq has."""
    loops, legs = linear.rank([line.loop for line in lines]), len(flows(lines))
    invariants = len({str(cut.invariant) for cut in cuts(diagram, lines)})
    off_shell = len(cuts(diagram, lines)) if loops == 1 else invariants
    if legs > 2:
        kind = "box" if legs == 3 else f"diagram with {legs + 1} legs"
    elif legs == 2 and (loops > 2 or off_shell > 3 - loops):
        kind = "vertex with legs that are not light-like" if loops < 3 else "vertex"
    elif loops > 2:
        kind = "self-energy"
    else:
        return None
    return missing_massless(f"{loops}-loop {kind}", [line.text for line in lines])


def missing_massless(kind: str, lines: Sequence[str]) -> str:
    return (
        f"a massless cut gives a region with the massless {kind} of the lines {', '.join(lines)}, "
        "and smallq lacks that integral"
    )


def to_taylor_series(diagram: Diagram) -> Iterator[Obstacle]:
    """Or to a sum of bubbles."""
    if names := list(dict.fromkeys(map(str, all_massless_cuts(diagram)))):
        more = f", and so do {len(names) - 1} more" if len(names) > 1 else ""
        yield Obstacle(
            f"there is no Taylor series: the massless cut through the lines {names[0]} carries an "
            f"invariant that is not zero{more}, so the diagram has logarithms of it"
        )
    yield from to_expansion(diagram)


def to_expansion(diagram: Diagram) -> Iterator[Obstacle]:
    yield from in_lines(diagram)
    small = dict.fromkeys(diagram.variables, 1)
    if has_fixed_invariants(diagram):
        yield Obstacle(
            "the external momenta in the propagators must be small, but an invariant has a part "
            "without an expansion variable",
            'give it a name of its own, as in "q^2" = "s", for a series in that',
        )
    elif any(weighted_degrees(cut.invariant, small) != {1} for cut in all_massless_cuts(diagram)):
        yield Obstacle(
            "the invariant of a massless cut must be linear in the expansion variables",
            "name the invariant itself, as in q^2 = s",
        )


def to_series(diagram: Diagram, is_exact_in_d: bool) -> Iterator[Obstacle]:
    yield from to_expansion(diagram)
    yield from _in_masters(diagram, is_exact_in_d, can_advise=True)


def to_values(diagram: Diagram) -> Iterator[Obstacle]:
    """Invariants that are fixed or not linear are no obstacle here."""
    yield from in_lines(diagram)
    if in_masters := list(_in_masters(diagram, False, not has_fixed_invariants(diagram))):
        yield from in_masters
        return
    masses = {g for x in diagram.integrals for line in x.lines for g in degrees_of(line.mass)}
    if units := [name for name in _IMAGINARY_UNITS if name in masses]:
        yield Obstacle(
            f"masses must be real, and {units[0]} in a mass is a symbol without a value, not the "
            "imaginary unit",
            is_omission=True,
        )
    if names := [name for name in diagram.symbols if name not in units]:
        example = " ".join(f"--set {name}={n}" for n, name in enumerate(names, start=1))
        yield Obstacle(f"{', '.join(names)} must have a value", f"add one, as in {example}", True)


def to_rays(diagram: Diagram) -> Iterator[Obstacle]:
    """Or to values from one series in the variables."""
    yield from to_values(diagram)
    if not has_linear_invariants(diagram):
        yield Obstacle(
            "a ray needs invariants that are linear in the expansion variables",
            "name the invariant itself, as in q^2 = s, or use `evaluate`",
        )


def to_equation(diagram: Diagram) -> Iterator[Obstacle]:
    """Beside those to a series."""
    if len(diagram.variables) != 1:
        count = f"{len(diagram.variables) or 'no'} variables"
        yield Obstacle(f"the differential equation is one in a single variable, not in {count}")
    elif not invariant_degrees(diagram) <= {1}:
        yield Obstacle(
            "the differential equation needs invariants that are multiples of a variable"
        )
    if diagram.symbols:
        yield Obstacle(f"the differential equation needs numbers for {', '.join(diagram.symbols)}")


def _in_masters(diagram: Diagram, is_exact_in_d: bool, can_advise: bool) -> Iterator[Obstacle]:
    """Past two loops, rules are derived for numerical masses, and few masters have numbers."""
    for integral in not_scaleless(diagram):
        if integral.loops < 3 or not linear.has_independent_squares(
            [x.loop for x in integral.lines]
        ):
            continue
        routed = route(diagram, integral)
        held = [chain for c, chain in enumerate(routed.chains) if c not in routed.empty_chains]
        masses = [mass for chain in held for mass in chain.masses if mass]
        if len(set(map(str, masses))) > 1 and not all(mass.is_constant() for mass in masses):
            yield Obstacle(
                SYMBOLIC_MASSES, "give them values" if can_advise and is_exact_in_d else ""
            )
        for group in [] if is_exact_in_d else components([chain.momentum for chain in held]):
            loops = linear.rank([held[n].momentum for n in group])
            count = len({str(mass) for n in group for mass in held[n].masses if mass})
            if not has_closed_forms(loops, count):
                kind = f"{loops} loops"
                if has_closed_forms(loops, 1):
                    kind += f" and {count} different masses"
                advice = "`expand --exact-in-d` gives the sum of masters" if can_advise else ""
                yield Obstacle(f"there are no numbers for the master integrals with {kind}", advice)
