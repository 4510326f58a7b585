"""`evaluate`: values anywhere in the cut plane, with the order raised as far as needed."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import sympy

from smallq import limits
from smallq.diagrams.model import Diagram
from smallq.diagrams.obstacles import Obstacle, require_none, to_values
from smallq.diagrams.rays import Ray, along, ray_through, with_scaled_constants
from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.cuts import has_fixed_invariants
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.limits import whole
from smallq.numerics.continuation.conformal import ONE, Complex, Point
from smallq.operations.growth import Growth, Source, opened
from smallq.operations.options import Progress, Trace, settings_for
from smallq.operations.scan import ON_THRESHOLD, Goal, Scan
from smallq.reading.diagram import from_source
from smallq.reading.points import point, real_number
from smallq.reading.rule_files import Rules
from smallq.results.series import Series
from smallq.results.values import AccuracyWarning, Value
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.rewrite.stages import counted
from smallq.strategies.choice import Strategy

DEFAULT_DIGITS = 10


def evaluate(
    source: Source,
    at: Any = None,
    *,
    eps: int = 0,
    digits: int | None = None,
    order: int | None = None,
    pade: tuple[int, int] | None = None,
    max_order: int | None = None,
    threshold: Any = None,
    method: str = "auto",
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Progress = None,
) -> Any:
    """The Value of a diagram at a point, or a list of them for a list of points.

    Args:
        source: A Diagram, a Series, or the path of either.
        at: A point is a table such as {"s": 5}, or a number if there is one variable.
        eps: The highest power of eps.
        digits: Raise the order until the relative error is 10^-digits. Short of that, an
            AccuracyWarning is given. The default is 10, or for a Series to use it as it is.
        order: Use the series up to this order instead.
        pade: Use the approximant [L/M] instead.
        max_order: The limit for `digits`. The default is 100, or less for a costly diagram.
        threshold: Where the cut starts, as a value of the first variable that is not zero.

    The other arguments are those of `expand`.

    >>> print(f"{complex(evaluate('example:nonplanar', 5, order=18).value):.5f}")
    0.26246+0.21819j
    """
    start = opened(source)
    diagram = start.diagram if isinstance(start, Series) else start
    if isinstance(start, Series) and (digits, order, pade) == (None, None, None):
        order = start.order
    goal = _goal(diagram, eps, digits, order, pade, max_order, threshold)
    is_single = isinstance(at, str | Mapping) or getattr(at, "shape", None) == ()
    is_list = hasattr(at, "__len__") and not is_single
    points = at if is_list else [{} if at is None else at]
    settings = settings_for(rules, strategy, trace, budget)
    values = values_at(start, points, goal, method, settings, progress)
    for message in dict.fromkeys(m for value in values for m in value.warnings):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return values if is_list else values[0]


def _goal(
    diagram: Diagram, eps: int, digits: Any, order: Any, pade: Any, most: Any, threshold: Any
) -> Goal:
    if sum(option is not None for option in (digits, order, pade)) > 1:
        raise InputError("give only one of digits, order and pade")
    if pade is not None:
        if not isinstance(pade, tuple | list) or len(pade) != 2:
            raise InputError("pade is a pair of degrees, such as (9, 9)")
        pade = tuple(whole("a Pade degree", n, 0, limits.ORDER // 2) for n in pade)
        order = sum(pade)
    if order is None:
        digits = whole("digits", DEFAULT_DIGITS if digits is None else digits, 1, limits.DIGITS)
    start = None if threshold is None else real_number(threshold, diagram.source["values"])
    if start == 0:
        raise InputError("a threshold at zero leaves no Taylor series")
    return Goal(
        whole("eps", eps, -limits.EPS_ORDER, limits.EPS_ORDER),
        digits,
        None if order is None else whole("order", order, 0, limits.ORDER),
        pade,
        None if most is None else whole("max_order", most, 0, limits.ORDER),
        start,
    )


def _obstacles(diagram: Diagram, given: Sequence[Any]) -> Iterator[Obstacle]:
    """With "p^2" = "m^2", no value for m gets a diagram off its threshold."""
    yield from (found := list(to_values(diagram)))
    if found and all(x.remedy and x.is_omission for x in found) and has_fixed_invariants(diagram):
        primes = dict(zip(diagram.symbols, map(sympy.prime, count(30)), strict=False))
        trial = from_source(diagram.source, primes)
        places = [ray_through((ONE, *point(trial, one).exact)) for one in given]
        scaled = with_scaled_constants(trial)
        if all(Ray(scaled, direction).is_on_singular_threshold(t) for direction, t in places):
            yield Obstacle(ON_THRESHOLD)


def values_at(
    start: Diagram | Series,
    given: Sequence[Any],
    goal: Goal,
    method: str,
    settings: Settings,
    progress: Progress,
) -> list[Value]:
    """Points on the same line through zero share one expansion."""
    diagram = start.diagram if isinstance(start, Series) else start
    require_none(_obstacles(diagram, given))
    points = [point(diagram, one) for one in counted("reading points", given)]
    if has_fixed_invariants(diagram):
        start = diagram = with_scaled_constants(diagram)
        points = [place._replace(exact=(ONE, *place.exact)) for place in points]
    if isinstance(start, Series) and not start._scales and len(terms_by_scale(diagram)) > 1:
        start = diagram  # The series was saved without its parts.
    rays: dict[Point, dict[int, Complex]] = {}
    for index, place in enumerate(points):
        direction, t = ray_through(place.exact)
        rays.setdefault(direction, {})[index] = t
    # One series in all variables serves every ray, but costs more than a few single ones.
    shared = Growth(start, goal.eps, method, settings)
    many = isinstance(start, Series) or len(rays) > 4 ** len(diagram.variables)
    values: dict[int, Value] = {}
    obstacles = []
    for direction, steps in counted("rays", rays.items()) if len(rays) > 1 else rays.items():
        growth = shared
        if not many and len(direction) > 1 and not any(x.imag for x in direction):
            restricted = along(diagram, [x.real for x in direction])
            if restricted.divisor:
                growth = Growth(restricted, goal.eps, method, settings)
        scan = Scan(diagram, direction, growth, goal, progress)
        found = counted("values", scan.run([*steps.values()]))
        for (index, t), results in zip(steps.items(), found, strict=True):
            values[index] = scan.value(points[index], t, results)
            obstacles.append(scan.obstacle(t))
    if obstacles and all(obstacles):
        raise UnsupportedError(values[0].warnings[0])
    return [values[index] for index in range(len(points))]
