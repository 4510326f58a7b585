"""The values of a sum or a product of series, from those of its parts and their errors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf, prod

from flint import acb, arb

from smallq.algebra.complex import ONE, Complex
from smallq.algebra.precision import magnitude, of_magnitude, working_precision
from smallq.numerics.approximations import Approximation, Results
from smallq.runtime.errors import InputError
from smallq.series.combined.coefficients import (
    ARITHMETIC,
    Combined,
    factor_in_eps,
    real_and_imaginary,
)
from smallq.series.combined.trees import ExactFactor, LaurentTree, Leaf, SeriesNode, Single
from smallq.values.constants import complex_balls
from smallq.values.finishing import (
    ZERO_WITHIN_ERROR,
    digits_reached,
    finished,
    is_cancelled,
    refused,
)
from smallq.values.goal import Goal, KnownScales
from smallq.values.refinement import without_noise
from smallq.values.results import PointResult

_Column = list[acb]
"""This is a ball for each point."""

_SPARE_BITS = 64
_NO_DIGIT = "the parts cancel, and leave no digit"


def combined_results(
    series: Combined,
    points: Sequence[Mapping[str, Complex]],
    goal: Goal,
    of_part: Callable[[Single, int], Sequence[PointResult]],
) -> list[PointResult]:
    """Return the results for a sum or a product of series.

    `of_part` gives those of one series up to a power of eps, which is as high as poles need.
    """
    parts: dict[Single, tuple[int, Sequence[PointResult]]] = {}
    precision = goal.bits + _SPARE_BITS

    def of_leaf(leaf: Leaf, highest: int) -> dict[int, _Column]:
        if isinstance(leaf, ExactFactor):
            with working_precision(precision):
                return _of_factor(leaf, highest, points)
        if leaf not in parts or parts[leaf][0] < highest:
            parts[leaf] = (power := max(highest, goal.eps, 0)), of_part(leaf, power)
        found = parts[leaf][1]
        powers = sorted({n for x in found for n in x.eps if n <= highest})
        with working_precision(precision):
            return {n: [_ball(x.eps.get(n)) for x in found] for n in powers}

    def total(node: SeriesNode, products: Sequence[Sequence[_Column]]) -> _Column:
        with working_precision(precision):
            return _total(node, products)

    def sizes_of_leaf(leaf: Leaf, highest: int) -> dict[int, _Column]:
        return {
            n: [acb(abs(x).upper()) for x in values] for n, values in of_leaf(leaf, highest).items()
        }

    columns, sizes = (
        LaurentTree(x, lambda _: inf, total).terms(series.root, goal.eps)
        for x in (of_leaf, sizes_of_leaf)
    )

    def point_result(i: int) -> PointResult:
        of_parts = [x[i] for _, x in parts.values()]
        size = max((magnitude(x[i]) for x in sizes.values()), default=inf)
        # A part that is zero has been held against its own scales already.
        has_zero = any(ZERO_WITHIN_ERROR in x.doubts for x in of_parts)
        judged = replace(goal, scales=KnownScales(inf if has_zero else size))
        return _point_result({n: x[i] for n, x in columns.items()}, of_parts, judged)

    found = [*map(point_result, range(len(points)))]
    of_any = next(iter(parts.values()))[1] if parts else found
    return [
        x._replace(dimension=y.dimension, fixed_eps=y.fixed_eps)
        for x, y in zip(found, of_any, strict=True)
    ]


def combined_terms(
    root: SeriesNode, known: Mapping[Leaf, Results], point: Mapping[str, Complex], bits: int
) -> Results:
    """Return all terms of a tree that follow from those of its leaves that are `known`."""

    def of_leaf(leaf: Leaf, highest: int) -> dict[int, _Column]:
        if leaf in known:
            held = ((n, _ball(x)) for n, x in known[leaf].items() if n <= highest)
            return {n: [x] for n, x in held if not x.is_zero()}
        assert isinstance(leaf, ExactFactor)
        return _of_factor(leaf, highest, [point])

    with working_precision(bits + _SPARE_BITS):
        tree = LaurentTree(of_leaf, lambda x: max(known[x]) if x in known else inf, _total)
        last = int(tree.end(root))
        found = {n: _approximation(x) for n, (x,) in tree.terms(root, last).items()}
        found.setdefault(last, Approximation(acb(0), -inf))
        return {n: without_noise(x.value, x.error) for n, x in found.items()}


def _total(_: SeriesNode, products: Sequence[Sequence[_Column]]) -> _Column:
    terms = ([prod(x, start=acb(1)) for x in zip(*product, strict=True)] for product in products)
    return [sum(column, acb(0)) for column in zip(*terms, strict=True)]


def _approximation(ball: acb) -> Approximation:
    if not ball.is_finite():
        return Approximation(acb(0), inf)
    return Approximation(ball.mid(), magnitude(ball.rad()))


def _of_factor(
    factor: ExactFactor, highest: int, points: Sequence[Mapping[str, Complex]]
) -> dict[int, _Column]:
    found = {}
    for power, formula in factor_in_eps(factor, highest).items():
        names = {x for x in formula.leaves() if isinstance(x, str)} | dict(factor.powers).keys()
        parts, found[power] = real_and_imaginary(formula), list[acb]()
        for point in points:
            if missing := sorted(names - point.keys()):
                raise InputError(f"the point gives no value for {', '.join(missing)}")
            real, imaginary = complex_balls(parts, point)
            scale = prod((point[name].ball ** n for name, n in factor.powers), start=ONE.ball)
            found[power].append((real + imaginary * acb(0, 1)) * scale)
    return found


def _ball(found: Approximation | None) -> acb:
    if found is None:
        return acb(0)
    if found.error == inf:
        return acb(arb(0, inf))
    spread = arb(0, of_magnitude(found.error).upper())
    return found.value + acb(spread, spread)


def _point_result(
    balls: Mapping[int, acb], parts: Sequence[PointResult], goal: Goal
) -> PointResult:
    found = PointResult(
        {},
        max((x.order for x in parts), default=0),
        ARITHMETIC,
        tuple({str(threshold): threshold for x in parts for threshold in x.thresholds}.values()),
        tuple({doubt: None for x in parts for doubt in x.doubts}),
        tuple({warning: None for x in parts for warning in x.warnings}),
        False,
        None,
        ARITHMETIC,
    )
    if reasons := [x.doubts[0] for x in parts if x.is_refused]:
        return refused(found, reasons[0], goal)
    with working_precision(goal.bits + _SPARE_BITS):
        results = {n: _approximation(x) for n, x in balls.items()}
    doubts, shortfall = found.doubts, goal.shortfall(results)
    if is_cancelled(results, goal):
        doubts = (*doubts, ZERO_WITHIN_ERROR)
    elif not doubts and any(x.error == inf for x in results.values()):
        doubts = ("a factor has no finite real value here",)
    elif shortfall and not doubts:
        doubts = (f"{digits_reached(results, goal)}, as the parts cancel",)
    found = found._replace(eps=finished(results, goal), doubts=doubts, shortfall=shortfall)
    return found if doubts or found.is_known else found._replace(doubts=(_NO_DIGIT,))
