"""`expand`: from a diagram to a series, resuming from whatever has been computed before."""

import os

from smallq import limits
from smallq.diagrams.model import Diagram
from smallq.limits import whole
from smallq.operations.balls import expand_in_balls
from smallq.operations.comparison import compare_with_other_route
from smallq.operations.growth import Growth, Source, covers, opened
from smallq.operations.options import Path, Progress, Trace, settings_for
from smallq.reading.rule_files import Rules
from smallq.results import storage
from smallq.results.series import Series
from smallq.rewrite.errors import InputError
from smallq.strategies.choice import Strategy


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
        return expand_in_balls(diagram, order, eps, method, digits, settings, progress)
    growth = Growth(_resumed(start, diagram, eps, save), eps, method, settings)
    for degree in growth.up_to(order):
        if save:
            growth.series.save(save)
        if progress:
            progress(degree)
    whole_series = growth.series
    if save and not os.path.exists(save):
        whole_series.save(save)
    series = whole_series._up_to(order)
    series.diagram, series.eps = diagram, eps
    if check:
        compare_with_other_route(series, settings, progress)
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
