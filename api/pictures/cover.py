"""A plot of how the series of several limits cover the exact curve."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from smallq.algebra.formula import Formula
from smallq.numerics.continuation.arithmetic import Complexes, Reals
from smallq.pictures.figures import BLUE, GREEN, GREY, ORANGE, VERMILION
from smallq.results.series import Series, content_of
from smallq.runtime.errors import InputError
from smallq.series.combined.coefficients import Combined
from smallq.series.combined.trees import SeriesSum
from smallq.values.limits.combined import multiplied_out
from smallq.values.summed.limits import SummedLimit
from smallq.writing.printers import LatexPrinter, latex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INCHES, DIGITS, ORDER = (5.4, 5.6), 10, 8
_SUM_DIGITS, _MARGIN = 17, 0.12
_DASHES = ("--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))


def partial_sums(series: Series, name: str, places: Reals, eps: int) -> Complexes:
    """Return the plain sum of a series, whether it converges there or not."""
    content = content_of(series)
    if content.variables != (name,):
        raise InputError(f"each series in the plot must be one in {name} alone")
    if series.eps is not None and eps > series.eps:
        raise InputError(f"a series ends at eps^{series.eps}; expand with a higher eps")
    whole = content if isinstance(content, Combined) else Combined(SeriesSum((content,)), {})
    numbers = multiplied_out(whole, _SUM_DIGITS, eps)
    return SummedLimit(numbers, series.order, eps).partial_sums(places.astype(complex)[:, None])


def _label(series: Series, name: str) -> str:
    limit = content_of(series).limit
    centre = limit.centre if limit else 0
    place = r"\infty" if centre is None else latex(Formula.number(centre))
    return rf"${LatexPrinter().parameter(name)} \to {place}$, order {series.order}"


def draw_cover(
    figure: "Figure",
    covering: Sequence[tuple[Series, Complexes]],
    name: str,
    places: Reals,
    exact: Complexes,
    label: str,
) -> None:
    """Draw both parts of the exact curve and of some sums, and how far those are from it."""
    *panels, last = figure.subplots(3, sharex=True)
    for axes, part, word in zip(panels, (np.real, np.imag), ("Re", "Im"), strict=True):
        axes.plot(places, part(exact), color="0.75", linewidth=3.5, label="exact")
        low, high = np.nanmin(part(exact), initial=0), np.nanmax(part(exact), initial=0)
        margin = _MARGIN * (high - low) or 1
        axes.set(ylim=(low - margin, high + margin), ylabel=f"{word} {label}")
    styles = zip(cycle((BLUE, VERMILION, GREEN, ORANGE, GREY)), cycle(_DASHES))
    for (series, sums), (colour, dashes) in zip(covering, styles, strict=False):
        with np.errstate(all="ignore"):
            distance = abs(sums - exact) / abs(exact)
        # Far from the curve, a sum would only cross the panels in straight lines.
        near = np.where(
            abs(sums - exact) < np.nanmax(abs(exact), initial=0), sums, complex("nan+nanj")
        )
        for axes, curve in zip((*panels, last), (near.real, near.imag, distance), strict=True):
            axes.plot(
                places,
                curve,
                linestyle=dashes,
                color=colour,
                linewidth=1.2,
                label=_label(series, name),
            )
    last.set(yscale="log", ylim=(10.0**-DIGITS, 1), ylabel="relative difference")
    last.set(xlim=(places.min(), places.max()), xlabel=f"${LatexPrinter().parameter(name)}$")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
