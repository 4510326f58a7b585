"""Between a graph and its propagators."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, count, islice, product
from typing import NamedTuple

from smallq.families.diagram import Integral
from smallq.families.linear import Vector, combination, rank
from smallq.families.lines import Propagator
from smallq.runtime.errors import InputError


def route_edges(
    edges: Sequence[tuple[str, str, str]],
    legs: Sequence[tuple[str, str]],
    loop_names: Sequence[str],
    taken: Sequence[str],
) -> tuple[list[str], list[str]]:
    """Return loop momenta and propagators for edges (start, end, mass) and incoming legs (q,
    vertex).

    The first edges that close a loop, counted from the last, carry the loop momenta.
    """
    part = {vertex: {vertex} for start, end, _ in edges for vertex in (start, end)}
    tree: list[int] = []
    for index, (start, end, _) in reversed(list(enumerate(edges))):
        if end not in part[start]:
            tree.append(index)
            joined = part[start] | part[end]
            part.update(dict.fromkeys(joined, joined))
    if len(tree) != len(part) - 1:
        raise InputError("edges: the graph is empty or not connected")
    if lost := [vertex for _, vertex in legs if vertex not in part]:
        raise InputError(f"legs: no edge ends at the vertex {lost[0]}")
    chords = [index for index in range(len(edges)) if index not in tree]
    unused = (name for n in count(1) if (name := f"k{n}") not in taken)
    names = list(loop_names or islice(unused, len(chords)))
    if len(names) != len(chords) or not chords:
        raise InputError(f"edges: the graph has {len(chords)} loops and {len(names)} loop momenta")
    momenta = dict(zip(chords, names, strict=True))
    for index in tree:
        side = {edges[index][0]}
        for _ in tree:
            side |= {v for n in tree if n != index and side & {*edges[n][:2]} for v in edges[n][:2]}
        inflow = [f"+{_bracketed(text)}" for text, vertex in legs if vertex in side]
        for chord, name in zip(chords, names, strict=True):
            start, end, _ = edges[chord]
            if (start in side) != (end in side):
                inflow.append(f"+{name}" if end in side else f"-{name}")
        momenta[index] = "".join(inflow).removeprefix("+") or "0"
    masses = ("" if mass == "0" else f" - {_bracketed(mass)}^2" for _, _, mass in edges)
    return names, [f"{_bracketed(momenta[n])}^2{mass}" for n, mass in enumerate(masses)]


def _bracketed(text: str) -> str:
    return text if text.replace("_", "").isalnum() else f"({text})"


class Graph(NamedTuple):
    """These are the two vertices of each line, and the external momentum that enters
    each vertex.
    """

    edges: list[tuple[int, int]]
    inflow: list[Vector]


_MOST_TRIES, _MOST_ENDS = 20_000, 6


def graph_of(integral: Integral) -> Graph | None:
    """Return a graph with these lines and as few legs as possible, if one is found.

    A linear line is an edge with its loop momentum.
    """
    lines = [replace(line, loop=line.loops_held) for line in integral.lines]
    if rank([line.loop for line in lines]) < integral.loops or len(lines) > 12:
        return None
    wanted = len(lines) - integral.loops + 1
    if wanted == 1:
        return Graph([(0, 0)] * len(lines), [()])
    return _graph_with(lines, wanted, 4) or _graph_with(lines, wanted, _MOST_ENDS)


def _graph_with(lines: Sequence[Propagator], wanted: int, degree: int) -> Graph | None:
    """Find a graph with so many vertices, at each of which so many lines end at most."""
    candidates = []
    for size in range(2, degree + 1):
        for chosen, signs in product(
            combinations(range(len(lines)), size), product((1, -1), repeat=size)
        ):
            if not any(combination(signs, [lines[n].loop for n in chosen])):
                inflow = combination(signs, [lines[n].external for n in chosen])
                candidates.append((frozenset(zip(chosen, signs, strict=True)), inflow))
    looped = {n for n in range(len(lines)) if not any((n, 1) in ends for ends, _ in candidates)}
    ends = {(n, sign) for n in range(len(lines)) if n not in looped for sign in (1, -1)}
    tries = iter(range(_MOST_TRIES))

    def covers(left: set[tuple[int, int]], most: int) -> Iterator[list[int]]:
        if not left and not most:
            yield []
        elif 2 * most <= len(left) <= degree * most and next(tries, None) is not None:
            first = min(left)
            for n, (covered, _) in enumerate(candidates):
                if first in covered and covered <= left:
                    yield from ([n, *rest] for rest in covers(left - covered, most - 1))

    graphs = []
    for cover in covers(ends, wanted):
        vertex = {end: v for v, n in enumerate(cover) for end in candidates[n][0]}
        edges = [(vertex.get((n, 1), 0), vertex.get((n, -1), 0)) for n in range(len(lines))]
        reached = {0}
        for _ in cover:
            reached |= {v for edge in edges if reached & set(edge) for v in edge}
        if len(reached) == wanted:
            graphs.append(Graph(edges, [candidates[n][1] for n in cover]))
    return min(graphs, key=_simplicity, default=None)


def _simplicity(graph: Graph) -> tuple[int, int]:
    return sum(map(any, graph.inflow)), sum(bool(c) for q in graph.inflow for c in q)
