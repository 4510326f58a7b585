"""Plots of a diagram's values and of their convergence."""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from math import inf
from typing import TYPE_CHECKING, Unpack

import numpy as np
from matplotlib.figure import Figure

from smallq import limits
from smallq.families.diagram import Diagram
from smallq.limits import whole
from smallq.numerics.continuation.arithmetic import Complexes, Reals
from smallq.operations.evaluation import evaluate
from smallq.operations.expansions import expand
from smallq.operations.options import AccuracyOptions
from smallq.operations.sources import DiagramSource, known_of, opened, opened_for_values
from smallq.pictures import cover
from smallq.pictures.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    VERMILION,
    new_figure,
    picture_format,
    save_figure,
    style,
)
from smallq.reading.diagram import Values
from smallq.reading.parameters import knows, overridden, parameter_name, values_in
from smallq.reading.points import scan, spellings
from smallq.results.series import Series, Value, content_of, load_series
from smallq.runtime.errors import InputError, collected_warnings
from smallq.runtime.files import FilePath
from smallq.series.combined.coefficients import Combined
from smallq.series.growth import is_summed
from smallq.series.obstacles import to_continuation
from smallq.values.rays import least_order
from smallq.values.results import MAYBE_OTHER_LIMIT, OTHER_LIMIT, PADE
from smallq.writing.printers import LatexPrinter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_DIGITS = 3
_LEAST_ORDER_STEPS = 8
# Beside values from the equation, the approximants are shown for so many orders.
_MORE_ORDERS = 12


def plot(
    source: DiagramSource | Sequence[Series | FilePath],
    span: tuple[object, object],
    *,
    around: Sequence[object] = (),
    variable: str | None = None,
    at: Mapping[str, object] | None = None,
    values: Values | None = None,
    points: int = 201,
    eps: int = 0,
    convergence: bool = True,
    save: FilePath | None = None,
    **options: Unpack[AccuracyOptions],
) -> Figure:
    """Return a Matplotlib figure of the real and imaginary parts, with error bands and thresholds.

    Args:
        source: A Diagram, a Series, or the path of either. For a list of series of one quantity, it
            shows how their sums cover its exact curve.
        span: The first and last value of the variable.
        around: Show that for the series around these values, such as [0, 4, "inf"]. `order` is then
            theirs, and by default 8.
        variable: The mass or invariant that runs. By default it is the one without a value.
        at: Values for the other variables.
        values: Values for symbols, such as {"m": 172.5}. They override those of the diagram.
        points: How many evenly spaced points are computed.
        eps: The power of eps to show.
        convergence: Add a panel with the approximants' error against the order, at a few points. A
            diagram without approximants has none.
        save: A file to write. Its ending selects PNG, PDF or SVG. One that exists is replaced only
            if it is a picture from smallq.
        **options: `digits`, `order`, `pade`, `max_order`, `threshold`, `method`, `rules`,
            `strategy`, `trace`, `budget` and `progress` go to `evaluate`. By default it is asked
            for three digits.
    """
    if save:
        picture_format(save)  # A refusal comes before the work.
    covering = (
        []
        if isinstance(source, Diagram | Series | str | os.PathLike)
        else [*map(_as_series, source)]
    )
    if not isinstance(source, Diagram | Series | str | os.PathLike):
        if not covering or at or values:
            raise InputError(
                "a list needs one series at least, and takes neither `at` nor `values`"
            )
        source = covering[0]
    start, values = opened_for_values(source, values)
    content = content_of(start) if isinstance(start, Series) else start
    if isinstance(content, Combined):
        diagrams, convergence = [x.diagram for x in content.series], False
    else:
        start, values = opened(start, values), None
        diagrams = [start.diagram if isinstance(start, Series) else start]
    name = _running(diagrams, variable, [*(at or ()), *(values or ())])
    known = overridden(values_in(diagrams), values or {})
    steps = scan(*span, whole("points", points, 2, limits.POINTS), known)
    if isinstance(around, str) or not isinstance(around, Collection):
        around = [around]
    if len(around):
        order, options["order"] = options.get("order"), None
        start = opened(start, {**(values or {}), **(at or {})} or None)
        at, values, order = None, None, cover.ORDER if order is None else order
        covering += [expand(start, order, around={name: x}, eps=eps) for x in around]
    convergence = convergence and name in diagrams[0].variables
    convergence = convergence and not any(to_continuation(diagrams[0]))
    figure = new_figure(cover.INCHES if covering else (7.0, 2.9) if convergence else (4.2, 3.0))
    places = np.array([float(step) for step in steps])
    sums = [(x, cover.partial_sums(x, name, places, eps)) for x in covering]
    is_free = all(options.get(key) is None for key in ("digits", "order", "pade"))
    parts = content.series if isinstance(content, Combined) else [known_of(start)]
    if is_free and (covering or not (isinstance(start, Series) and any(map(is_summed, parts)))):
        options["digits"] = cover.DIGITS if covering else DEFAULT_DIGITS
    found = evaluate(
        start, [{**(at or {}), name: x} for x in steps], values=values, eps=eps, **options
    )
    symbol = LatexPrinter().parameter(name)
    with style():
        if covering:
            cover.draw_cover(figure, sums, name, places, _curve(found, eps)[0], _label(found, eps))
        else:
            panels = figure.subplots(
                1, 1 + convergence, squeeze=False, width_ratios=[3, 2][: 1 + convergence]
            )[0]
            _draw_values(panels[0], places, found, name, eps)
            panels[0].set_xlabel(f"${symbol}$")
            if convergence:
                chosen = [len(steps) * n // 16 for n in (1, 4, 8)] + [len(steps) - 1]
                shown = [(steps[n], found[n]) for n in dict.fromkeys(chosen)]
                _draw_convergence(panels[1], start, shown, symbol, eps)
        figure.draw_without_rendering()  # The ticks are made now, and so in this style.
        if save:
            save_figure(figure, save)
    return figure


def _as_series(source: Series | FilePath) -> Series:
    if not isinstance(source, Series | str | os.PathLike):
        raise InputError(f"a list in a plot holds series, not {type(source).__name__}")
    return source if isinstance(source, Series) else load_series(source)


def _running(diagrams: Sequence[Diagram], variable: object, given: Sequence[object]) -> str:
    """Return the variable that runs along the axis.

    By default it is the one that has no value.
    """
    if variable is not None:
        return parameter_name(
            next((x for x in diagrams if knows(x, variable)), diagrams[0]), variable
        )
    fixed = {spelling.removesuffix("^2") for name in given for spelling in spellings(name)}
    variables = {name: None for x in diagrams for name in x.variables if name not in fixed}
    symbols = {name: None for x in diagrams for name in x.symbols if name not in fixed}
    if len(names := list(variables or symbols)) != 1:
        raise InputError(f"name the variable that runs: {', '.join(names) or 'none'}")
    return names[0]


def _columns(values: Sequence[Value], eps: int) -> tuple[Complexes, Reals]:
    pairs = [value.eps.get(eps, (0, 0)) for value in values]
    return np.array([complex(x) for x, _ in pairs]), np.array([float(e) for _, e in pairs])


def _curve(values: Sequence[Value], eps: int) -> tuple[Complexes, Reals]:
    """Return the values with their errors, and NaN for those that are no points of the curve."""
    y, error = _columns(values, eps)
    # A value that is smaller than its error says nothing, unless it is merely near a zero.
    known = error <= abs(y)
    known |= error <= (np.median(abs(y[known])) if known.any() else 0)
    # The regularised integral on a threshold is no point of the curve beside it.
    known &= [
        not any(x.endswith((OTHER_LIMIT, MAYBE_OTHER_LIMIT)) for x in value.warnings)
        for value in values
    ]
    return np.where(known, y, complex("nan+nanj")), error


def _label(values: Sequence[Value], eps: int) -> str:
    return "$I$" if values[-1].eps.keys() == {0} else rf"$I$ at order $\varepsilon^{{{eps}}}$"


def _draw_values(axes: "Axes", x: Reals, values: Sequence[Value], name: str, eps: int) -> None:
    y, error = _curve(values, eps)
    for part, colour, label, dashes in [(y.real, BLUE, "Re", "-"), (y.imag, VERMILION, "Im", "--")]:
        axes.plot(x, part, dashes, color=colour, label=label, linewidth=1.3)
    shown = axes.get_ylim()
    for part, colour in [(y.real, BLUE), (y.imag, VERMILION)]:
        axes.fill_between(x, part - error, part + error, color=colour, alpha=0.25, linewidth=0)
    marks = values[-1].thresholds if len(values[-1].at) == 1 else ()
    inside = [t for t in marks if name in t.at and min(x) <= t.at[name] <= max(x)]
    for anomalous, dashes, label in [(False, ":", "threshold"), (True, "-.", "anomalous")]:
        for n, threshold in enumerate(t for t in inside if t.anomalous == anomalous):
            axes.axvline(
                float(threshold.at[name]),
                color=GREY,
                linestyle=dashes,
                linewidth=0.9,
                label=None if n else label,
            )
    axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    axes.set(xlim=(min(x), max(x)), ylim=shown)
    axes.set_ylabel(_label(values, eps))
    axes.legend()


def _draw_convergence(
    axes: "Axes", start: DiagramSource, chosen: Sequence[tuple[str, Value]], symbol: str, eps: int
) -> None:
    from matplotlib.ticker import MaxNLocator

    longer = cache(expand)
    for (step, value), colour, marker in zip(
        chosen, (GREEN, BLUE, ORANGE, VERMILION), "os^D", strict=False
    ):
        series = value.series
        if series is None and len(value.at) == 1:  # An auxiliary mass has needed none.
            series = expand(start, 0, eps=max(eps, 0))
        if series is None or not value.eps.get(eps, (0, 0))[0] or value.eps[eps].error == inf:
            continue
        last = value.order if value.route == PADE else least_order(series.diagram) + _MORE_ORDERS
        series = longer(series, last, eps=series.eps) if last > series.order else series
        first = min(least_order(series.diagram), last)
        orders = range(last, first - 1, -max((last - first) // _LEAST_ORDER_STEPS, 1))
        with collected_warnings():  # Showing a lack of accuracy is the panel's job.
            y, error = _columns([evaluate(series, value.at, eps=eps, order=n) for n in orders], eps)
        label = f"${symbol} = {float(step):.4g}$"
        axes.plot(
            orders,
            error / abs(y),
            marker=marker,
            markersize=3,
            color=colour,
            linewidth=1,
            label=label,
        )
    axes.set(xlabel="order of the Taylor series", ylabel="estimated relative error", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if axes.lines:
        axes.legend()
