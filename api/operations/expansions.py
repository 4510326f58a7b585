"""`expand`: from a diagram to a series, resuming from whatever has been computed before."""

import os
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from flint import arb

from smallq import limits
from smallq.diagrams.expansion import METHODS, Expansion
from smallq.diagrams.model import Diagram
from smallq.diagrams.settings import Settings
from smallq.limits import whole
from smallq.numerics.coefficients import ball_series
from smallq.numerics.precision import bits_for, magnitude, working_precision
from smallq.operations.options import Path, Progress, Trace, as_diagram, settings_for
from smallq.reading.rule_files import Rules
from smallq.reading.text import is_saved_series, suggestion
from smallq.results import storage
from smallq.results.series import BallSeries, Series
from smallq.rewrite.errors import InputError, SmallqError
from smallq.rewrite.factors import Key
from smallq.strategies.choice import Strategy

Source = Diagram | Series | Path
_MOST_DOUBLINGS = 6


class CheckError(SmallqError):
    """Two routes gave different coefficients."""

    exit_code = 1


def opened(source: Source) -> Diagram | Series:
    if isinstance(source, str | os.PathLike) and is_saved_series(source):
        return storage.load_series(source)
    return source if isinstance(source, Series) else as_diagram(source)


def covers(series: Series, eps: int | None) -> bool:
    """Whether the orders of a series are good up to this power of eps, or exact in d."""
    return series.eps is None or (eps is not None and eps <= series.eps)


class Growth:
    """A series that grows by one order at a time. It starts from a copy of `source`."""

    def __init__(
        self, source: Diagram | Series, eps: int | None, method: str, settings: Settings
    ) -> None:
        if method not in METHODS:
            raise InputError(f"unknown method {method!r}{suggestion(method, METHODS)}")
        self.settings = settings
        self._method = method
        if (
            isinstance(source, Series)
            and covers(source, eps)
            and not isinstance(source, BallSeries)
        ):
            self.series = Series(
                source.diagram, source.eps, source.method, source._pole, source._orders
            )
            self.series._expanded = source._expanded.copy()
        else:
            diagram = source.diagram if isinstance(source, Series) else source
            self.series = Series(diagram, eps, method, 0, [])

    @cached_property
    def _expansion(self) -> Expansion:
        series = self.series
        stored = [weight for order in series._orders for weight in order.values()]
        # Weights that are exact in d can only be continued by more of their kind.
        exact = any(hasattr(weight, "denominator") for weight in stored)
        expansion = Expansion(
            series.diagram, None if exact else series.eps, self._method, self.settings
        )
        if stored and expansion.exact_in_d != exact:
            raise InputError(f"the method {self._method} cannot extend a series in eps")
        series.method, series._pole = expansion.method, expansion.pole
        return expansion

    def up_to(self, order: int) -> Iterator[int]:
        """Compute the missing orders, and yield each when it is done."""
        while (degree := self.series.order + 1) <= order:
            self.series._orders.append(self._expansion.order(degree))
            yield degree


def expand(
    source: Source,
    order: int,
    *,
    eps: int | None = 0,
    method: str = "auto",
    check: bool = False,
    save: Path | None = None,
    balls: int | None = None,
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Progress = None,
) -> Series:
    """The Taylor series of a diagram, up to a total degree in its variables.

    Args:
        source: A Diagram, a Series to extend, or the path of either.
        eps: The highest power of eps. None keeps the coefficients exact in d.
        method: "auto", "recurrence", "shift", "differentiation" or "bubbles-first".
        check: Also run a second route, and raise CheckError if it differs.
        save: A file that is written after each order. If it exists, its orders are reused.
        balls: Use the multiple-precision mode, and make this many digits certain.
        progress: Is called with each order when that is finished.

    The other arguments are those of `reduce`.

    >>> expand("example:higgs-photons", 1).coefficient(0)
    1/4
    """
    order = whole("order", order, 0, limits.ORDER)
    eps = None if eps is None else whole("eps", eps, -limits.EPS_ORDER, limits.EPS_ORDER)
    start, settings = opened(source), settings_for(rules, strategy, trace, budget)
    diagram = start.diagram if isinstance(start, Series) else start
    if balls is not None:
        if eps is None or check or save or diagram.symbols or method == "bubbles-first":
            raise InputError(
                "ball arithmetic needs numbers for all symbols and a power of eps; "
                "it cannot be saved or checked, nor used with bubbles-first"
            )
        digits = whole("digits", balls, 1, limits.DIGITS)
        return _in_balls(diagram, order, eps, method, digits, settings, progress)
    growth = Growth(_resumed(start, diagram, eps, save), eps, method, settings)
    for degree in growth.up_to(order):
        if save:
            growth.series.save(save)
        if progress:
            progress(degree)
    whole_series = growth.series
    if save and not os.path.exists(save):
        whole_series.save(save)
    series = Series(
        diagram, eps, whole_series.method, whole_series._pole, whole_series._orders[: order + 1]
    )
    if check:
        _compare_with_other_route(series, settings, progress)
    return series


def _resumed(
    start: Diagram | Series, diagram: Diagram, eps: int | None, path: Path | None
) -> Diagram | Series:
    if path is None or not os.path.exists(path):
        return start
    saved = storage.load_series(path)
    if not storage.same_diagram(saved.diagram, diagram):
        raise InputError(
            f"{path} belongs to another diagram, or to other values; choose another file"
        )
    if not covers(saved, eps):
        raise InputError(f"{path} ends at eps^{saved.eps}; choose another file for more than that")
    is_longer = isinstance(start, Series) and start.order > saved.order and covers(start, saved.eps)
    if isinstance(start, Series) and is_longer:
        start.save(path)
        return start
    return saved


def other_route(method: str) -> str:
    return "recurrence" if method == "shift" else "shift"


def _compare_with_other_route(series: Series, settings: Settings, progress: Progress) -> None:
    used = series.method.split(" and ")
    for method in dict.fromkeys(map(other_route, used)):
        other = Growth(series.diagram, series.eps, method, settings)
        for degree in other.up_to(series.order):
            for key in series._keys(degree)[len(series._keys(degree - 1)) :]:
                if not _agree(series, other.series, key):
                    powers = dict(zip(series.variables, key, strict=True))
                    raise CheckError(
                        f"{series.method} and {method} differ in the coefficient {powers}"
                    )
            if progress:
                progress(degree)


def _agree(first: Series, second: Series, key: Key) -> bool:
    def unordered(series: Series) -> object:
        return {
            power: {(c, frozenset(factors)) for c, factors in formula.terms}
            for power, formula in series._terms(key).items()
        }

    return unordered(first) == unordered(second)


def _in_balls(
    diagram: Diagram,
    order: int,
    eps: int,
    method: str,
    digits: int,
    settings: Settings,
    progress: Progress,
) -> Series:
    wanted = bits_for(digits)
    start = wanted + 64 + 16 * order
    precisions = [start << n for n in range(_MOST_DOUBLINGS)]
    for precision, following in pairwise([*precisions, None]):
        assert precision is not None
        with working_precision(precision):
            expansion = Expansion(diagram, eps, method, settings, balls=True)
            balls: list[dict[Key, dict[int, arb]]] = []
            for degree in range(order + 1):
                weights = Series(diagram, eps, method, 0, [expansion.order(degree)])._weights(0)
                found = {key: ball_series(w, expansion.pole, eps) for key, w in weights.items()}
                if not all(_is_certain(s, wanted, following is None) for s in found.values()):
                    break
                balls.append(
                    {k: {n: x for n, x in s.items() if not x.contains(0)} for k, s in found.items()}
                )
                if progress:
                    progress(degree)
            else:
                return BallSeries(diagram, eps, expansion.method, balls, digits)
    raise InputError(
        f"{digits} digits are not certain at {precisions[-1]} bits; use exact arithmetic"
    )


def _is_certain(series: dict[int, arb], bits: int, is_last_try: bool) -> bool:
    """No ball can show that a pole cancels, so one around zero only has to be negligible."""
    sizes = [magnitude(ball) for ball in series.values() if not ball.contains(0)]
    if not sizes:
        return is_last_try or all(ball.is_zero() for ball in series.values())
    return all(
        magnitude(ball.rad()) < max(sizes) - bits - 32
        if ball.contains(0)
        else ball.rel_accuracy_bits() >= bits
        for ball in series.values()
    )
