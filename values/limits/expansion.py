"""The coefficients of a series in a limit, each to the digits that are asked for.

A coefficient that is zero has no digits. Its error is held against the other terms of its order, or
against those of the nearest order that has any, as the radius of convergence scales them.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from math import ceil, inf, log2, log10
from typing import NamedTuple

from flint import acb, arb, fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import magnitude, of_magnitude, working_precision
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import as_exact
from smallq.families.diagram import Diagram
from smallq.families.limits import Limit, highest_degree
from smallq.families.variables import polynomial_degree
from smallq.numerics.approximations import Approximation, Results
from smallq.numerics.equation.monodromy import LocalTerm
from smallq.numerics.tuning import MOST_ATTEMPTS, ORDERS_FOR_A_TAIL
from smallq.reduction.settings import Settings
from smallq.runtime.errors import CheckError
from smallq.series.balls import BallCoefficients, BallTable
from smallq.series.growth import Known, diagram_of
from smallq.series.obstacles import require_none, to_limit
from smallq.series.routes.table import LIMIT
from smallq.values.auxiliary.diagrams import planned_masters
from smallq.values.auxiliary.laurent import LaurentRequest, LaurentSolver, request_for
from smallq.values.auxiliary.limits import LimitEquations
from smallq.values.auxiliary.planner import Planner, other_lines, usual_lines
from smallq.values.goal import SMALL_BITS, DiagramScales

DEFAULT_DIGITS, _ROUNDING_BITS = 15, 4


class LimitRequest(NamedTuple):
    """This says how far a series is wanted. With `has_branches`, they are also kept apart.

    With no `digits`, those that are known will do.
    """

    limit: Limit
    order: int
    eps: int
    digits: int = 0
    has_branches: bool = False

    def covering(self, series: BallCoefficients) -> "LimitRequest":
        """Return the request for all that this one or a series in the same limit has."""
        reach = max(self.order, series.order), max(self.eps, series.eps)
        has_branches = self.has_branches or series.branches is not None
        return LimitRequest(self.limit, *reach, max(self.digits, series.digits), has_branches)


def request_of(series: BallCoefficients) -> LimitRequest:
    assert series.limit
    has_branches = series.branches is not None
    return LimitRequest(series.limit.place, series.order, series.eps, series.digits, has_branches)


def extended(known: Known, wanted: LimitRequest, settings: Settings) -> BallCoefficients:
    """Return a series with all that is wanted, and with all that is known in the same limit."""
    if isinstance(known, BallCoefficients) and known.limit and known.limit.place == wanted.limit:
        wanted = wanted.covering(known)
        if wanted == request_of(known):
            return known
    return limit_series(
        diagram_of(known), wanted._replace(digits=wanted.digits or DEFAULT_DIGITS), settings
    )


def limit_series(
    diagram: Diagram, wanted: LimitRequest, settings: Settings, is_second: bool = False
) -> BallCoefficients:
    """Return the series, with some more orders for the error of its sums.

    The second way to it starts at another point, with auxiliary masses on other lines.
    """
    require_none(to_limit(diagram))
    request, bits = request_for([diagram], wanted.eps), ceil(wanted.digits * log2(10))
    planner = Planner(settings, other_lines if is_second else usual_lines, request.only_dimension)
    equations = LimitEquations(diagram, wanted.limit, planner)
    step = highest_degree(diagram)
    last = max(wanted.order, step * polynomial_degree(diagram)) + step * ORDERS_FOR_A_TAIL
    circle = equations.circle(last, bits, is_second)
    at_start = equations.start(circle)
    request = request_for([at_start], wanted.eps)._replace(
        is_real=False, lost_bits=circle.lost_bits
    )
    terms = partial(_terms, orders=circle.orders, request=request, has_branches=wanted.has_branches)
    sums = equations.planned(circle, terms, planned_masters)
    if wanted.has_branches and request.only_dimension is None:
        request = request._replace(pole=request.pole + 2 * diagram.loops)
    found: dict[LocalTerm, Results] = {}
    if sums:
        solver = LaurentSolver([*sums.values()], request)
        scales = _Scales(equations.limit.radius, float(circle.radius), DiagramScales(at_start))
        found = _to_digits(solver, list(sums), wanted.order, bits, scales)
    if any(term.power < circle.orders[0] + 1 for term in found):
        raise UnsupportedError("the series has a lower power than its lines should allow")
    if diagram.fixed_eps is not None and any(min(x) < 0 for x in found.values()):
        raise UnsupportedError(f"the diagram has a pole at eps = {diagram.fixed_eps}")
    tables: dict[fmpq | None, dict[LocalTerm, Results]] = {None: {}}
    for term, results in found.items():
        tables.setdefault(term.slope, {})[term] = results
    with working_precision(2 * bits + 64):
        whole = _table(tables.pop(None), equations.limit)
        apart = {
            as_exact(-2 * x): _table(tables[x], equations.limit) for x in tables if x is not None
        }
    return BallCoefficients(
        (diagram,),
        wanted.eps,
        LIMIT,
        wanted.order,
        wanted.digits,
        whole,
        tuple(settings.applied_rules),
        equations.limit,
        dict(sorted(apart.items(), reverse=True)) if wanted.has_branches else None,
        last,
    )


class _Scales(NamedTuple):
    """These are the radius of convergence, and the place and the scales of one value."""

    radius: float
    place: float
    at_place: DiagramScales


def _to_digits(
    solver: LaurentSolver, terms: Sequence[LocalTerm], order: int, bits: int, scales: _Scales
) -> dict[LocalTerm, Results]:
    """Return the coefficients that are not zero. Raises UnsupportedError if any lacks digits.

    Of those past the order, only the size is needed.
    """

    @cache
    def sizes(_: object) -> list[tuple[float, float]]:
        """List the powers that occur with the latest efforts, each with its largest coefficient."""
        found: dict[float, float] = {}
        for number, term in enumerate(terms):
            for x in _not_zero(solver.results(number)).values():
                power = float(term.power)
                found[power] = max(found.get(power, -inf), magnitude(x.value))
        return sorted(found.items())

    def beside(power: float) -> float:
        if not (known := sizes(solver.efforts)):
            return scales.at_place.size - power * log2(scales.place)
        nearest, size = known[max(bisect_right(known, (power, inf)) - 1, 0)]
        # Without a pole beside the limit the series ends, and the circle is the only scale.
        return size + (nearest - power) * log2(min(scales.radius, scales.place * 2**SMALL_BITS))

    def shortfall(term: LocalTerm, results: Mapping[int, Approximation]) -> float:
        zero = beside(float(term.power)) - SMALL_BITS
        needed = _ROUNDING_BITS + bits * (term.power <= order)
        misses = (
            x.error - (zero if x.is_zero else magnitude(x.value)) + needed
            for x in results.values()
            if x.error > -inf
        )
        return max([0, *misses])

    shortfalls = [partial(shortfall, term) for term in terms]
    series, is_out_of_budget = solver.solved(bits + _ROUNDING_BITS + SMALL_BITS, shortfalls)
    if miss := max(judge(x) for judge, x in zip(shortfalls, series, strict=True)):
        reached = f"only about {max(bits - miss, 0) * log10(2):.0f} digits"
        reason = (
            "at the limit on work; --budget raises it" if is_out_of_budget else "with any effort"
        )
        raise UnsupportedError(f"a coefficient of the series gets {reached} {reason}")
    held = zip(terms, map(_not_zero, series), strict=True)
    return {term: results for term, results in held if results}


def _not_zero(results: Mapping[int, Approximation]) -> Results:
    return {power: x for power, x in results.items() if not x.is_zero}


def _table(found: Mapping[LocalTerm, Results], limit: Limit) -> BallTable:
    def ball(number: Approximation) -> acb:
        """A part that is zero within the error stays zero, and the other part has that error."""
        spread = arb(0, of_magnitude(number.error).upper())
        return acb(*(x if x == 0 else x + spread for x in (number.value.real, number.value.imag)))

    invariant = limit.parameter.scaled(-1)
    return {
        ((as_exact(power),), ((invariant, logs),) * (logs > 0)): {
            n: ball(x) for n, x in held.items()
        }
        for (power, logs, _), held in sorted(found.items(), key=lambda x: x[0][:2])
    }


def compare_with_second_way(series: BallCoefficients) -> None:
    """Raise CheckError if the series differs from one that shares no auxiliary mass with it."""
    second = limit_series(series.diagram, request_of(series), Settings(), is_second=True)
    for place in {(term.powers, term.logs): None for x in (series, second) for term in x.terms()}:
        ours, theirs = (x.balls.get(place, {}) for x in (series, second))
        for power in ours.keys() | theirs.keys():
            if not ours.get(power, acb(0)).overlaps(theirs.get(power, acb(0))):
                raise CheckError(f"the two routes differ at order {place[0][0]}, in eps^{power}")


def _terms(
    exponents: Counter[Exponent],
    loops: int,
    orders: range,
    request: LaurentRequest,
    has_branches: bool,
) -> Iterator[LocalTerm]:
    """Yield the terms that can have a power of eps within the request.

    If B branches meet at eps = 0, each has B - 1 more poles than their sum at most. Each further
    logarithm in the sum then comes with a power of eps.
    """
    counts = {x: min(count, loops + MOST_ATTEMPTS) for x, count in exponents.items()}
    for fraction in {x.whole for x in counts}:
        meeting = {x.slope: count for x, count in counts.items() if x.whole == fraction}
        most = sum(meeting.values()) + any(meeting) * max(request.highest + request.pole, 0)
        logs: list[tuple[int, fmpq | None]] = [(n, None) for n in range(most)]
        if has_branches:
            logs += [(n, slope) for slope, count in meeting.items() for n in range(count)]
        for order, (n, slope) in product(orders, logs):
            yield LocalTerm(fraction + order, n, slope)
