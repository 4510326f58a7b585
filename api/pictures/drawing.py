"""A drawing of a diagram's graph."""

from cmath import exp, pi
from collections import Counter
from itertools import combinations, permutations
from typing import TYPE_CHECKING

from flint import fmpq
from matplotlib.figure import Figure

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.families.diagram import Diagram, Integral
from smallq.families.graph import Graph, graph_of
from smallq.families.lines import Propagator
from smallq.operations.sources import DiagramSource, known_of
from smallq.pictures.figures import BLUE, GREY, new_figure, save_figure, style
from smallq.pictures.labels import PlacedLabel, place
from smallq.runtime.files import FilePath
from smallq.series.growth import diagram_of
from smallq.writing.integrals import line_latex, power_of
from smallq.writing.printers import latex, momentum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 6
_SAMPLES = 41
_LEGEND = """\
Each line shows the momentum that flows along its arrow.
$[x]$ is its squared mass, and a dashed line is massless.
"power $n$" means that its propagator occurs $n$ times.
Blue arrows are the external momenta, all flowing in."""
_KINDS = "A double line is linear, a blue stroke marks a cut, and $-i0$ a loop beyond it."


def draw(source: DiagramSource, save: FilePath | None = None) -> Figure:
    """Return a Matplotlib figure with the graph of a diagram, or of the first six integrals of a
    sum.

    Args:
        source: A Diagram, a Series, or the path of either.
        save: A file to write. Its ending selects PNG, PDF or SVG. One that exists is replaced only
            if it is a picture from smallq.
    """
    diagram = diagram_of(known_of(source))
    integrals = diagram.integrals[:_MOST_DRAWN]
    columns, side = min(len(integrals), 3), 3.6 + 0.2 * max(len(x.lines) for x in integrals)
    rows = -(-len(integrals) // columns)
    figure, panels = new_figure((side * columns, 0.9 * side * rows + 0.8)), []
    with style():
        for number, integral in enumerate(integrals, start=1):
            graph = graph_of(integral)
            if graph is None:
                raise UnsupportedError("no graph was found whose lines are these propagators")
            axes = figure.add_subplot(rows, columns, number)
            panels.append((axes, _draw(axes, diagram, integral, graph)))
            if len(diagram.integrals) > 1:
                axes.set_title(f"Integral {number} of {len(diagram.integrals)}")
        legend = _LEGEND if diagram.is_ordinary else f"{_LEGEND}\n{_KINDS}"
        figure.supxlabel(legend, fontsize=9, color=GREY)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for axes, labels in panels:
            place(axes, labels)
        if save:
            save_figure(figure, save)
    return figure


def _layout(graph: Graph) -> list[complex]:
    """Return the vertices on a circle, in the order with the fewest crossings and the shortest
    lines.
    """
    count = len(graph.inflow)

    def cost(places: tuple[int, ...]) -> tuple[int, int]:
        chords = [sorted((places[a], places[b])) for a, b in graph.edges]
        crossings = sum(
            a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(chords, 2)
        )
        return crossings, sum(min(b - a, count - b + a) for a, b in chords)

    first = next((v for v, q in enumerate(graph.inflow) if any(q)), 0)
    orders = (p for p in permutations(range(count)) if p[first] == 0)
    best = min(zip(range(5040), orders, strict=False), key=lambda numbered: cost(numbered[1]))[1]
    return [-exp(2j * pi * n / count) for n in best]


def _label(line: Propagator, names: list[str], dimension: fmpq) -> str:
    mass = rf"\ [{latex(Formula.expanded(line.mass))}]" if line.mass else ""
    plain = latex(momentum(line.momentum, names)) + mass
    shown = f"${line_latex(line, names) if line.is_linear else plain}$".replace(r"\frac", r"\dfrac")
    if line.offset:
        shown += f", power ${latex(power_of(line, dimension))}$"
    elif line.power > 1:
        shown += f", power {line.power}"
    return shown + ", $-i0$" * line.is_conjugate


def _draw_line(axes: "Axes", line: Propagator, curve: list[complex]) -> None:
    x, y = [z.real for z in curve], [z.imag for z in curve]
    if line.is_linear:
        axes.plot(x, y, color="black", linewidth=4)
        axes.plot(x, y, color="white", linewidth=1.6)
    else:
        axes.plot(x, y, "-" if line.mass else "--", color="black", linewidth=1.4)
    if line.is_cut:
        middle, along = curve[_SAMPLES // 3], curve[_SAMPLES // 3 + 1] - curve[_SAMPLES // 3]
        ends = [middle + side * along / abs(along) for side in (0.12j, -0.12j)]
        axes.plot([z.real for z in ends], [z.imag for z in ends], color=BLUE, linewidth=2)
    base, tip = ((x[n], y[n]) for n in (_SAMPLES - 8, _SAMPLES - 6))
    axes.annotate("", tip, base, arrowprops={"arrowstyle": "-|>", "color": "black"})


def _draw(axes: "Axes", diagram: Diagram, integral: Integral, graph: Graph) -> list[PlacedLabel]:
    """Draw a graph, and return its labels.

    The labels are yet to be placed.
    """

    def label(text: str, curve: list[complex], colour: str) -> PlacedLabel:
        shown = axes.text(0, 0, text, ha="center", va="center", fontsize=10, color=colour)
        shown.set_in_layout(False)
        return PlacedLabel(shown, curve)

    labels = []
    places, names = _layout(graph), [*integral.loop_momenta, *diagram.external_momenta]
    parallel, seen = Counter(map(frozenset, graph.edges)), Counter[frozenset[int]]()
    steps = [n / (_SAMPLES - 1) for n in range(_SAMPLES)]
    for line, (start, end) in zip(integral.lines, graph.edges, strict=True):
        ends = frozenset((start, end))
        a, b = places[start], places[end]
        if start == end:
            outward = a * exp(2j * pi * (seen[ends] + 0.25) / parallel[ends])
            curve = [a + 0.4 * outward * (1 - exp(2j * pi * t)) for t in steps]
        else:
            bend = (seen[ends] - (parallel[ends] - 1) / 2) * (1 if start < end else -1)
            curve = [
                a + (b - a) * (t + 2.4j * bend * t * (1 - t) / max(parallel[ends] - 1, 1))
                for t in steps
            ]
        seen[ends] += 1
        _draw_line(axes, line, curve)
        labels.append(label(_label(line, names, diagram.dimension), curve, "black"))
    for vertex, inflow in zip(places, graph.inflow, strict=True):
        axes.plot(vertex.real, vertex.imag, "o", color="black", markersize=5)
        if any(inflow):
            curve = [vertex * (1.6 - 0.6 * t) for t in steps]
            tail, tip = ((z.real, z.imag) for z in (curve[0], vertex))
            axes.annotate(
                "", tip, tail, arrowprops={"arrowstyle": "-|>", "color": BLUE, "shrinkB": 3}
            )
            labels.append(
                label(f"${latex(momentum(inflow, diagram.external_momenta))}$", curve, BLUE)
            )
    axes.set(xlim=(-2.1, 2.1), ylim=(-1.9, 1.9), aspect="equal")
    axes.set_axis_off()
    return labels
