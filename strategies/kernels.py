"""The inner loops of the engine on arrays: steps from tables, and weights that are handed down.

The integrals are the nodes of a graph. The edges of a node are a span of rows, of which the first
is its divisor. An edge has its child, the order of its zero at eps = 0, and the span of its
coefficients from that order on. A node without edges is one that no rule fits.
"""

from typing import NamedTuple

from smallq.algebra.kernels import helper, kernel
from smallq.algebra.lanes import Lanes, like, loaded_few, store
from smallq.algebra.modular.arrays import Integers, Places, Points, Table
from smallq.algebra.modular.kernels.montgomery import LOW_HALF, Modulus, folded, lowered, modulus_in
from smallq.algebra.modular.residues import SHORT_BITS, ShortResidues
from smallq.rewrite.compiled.tables import LARGEST_VALUE, NO_MOVE, MoveTables

CHILD, ZERO, FIRST, END = range(4)
LOW, HIGH, SLOT, INPUT = range(4)
NOT_NEEDED = 2**20


class StepGraph(NamedTuple):
    spans: Table
    edges: Table
    coefficients: Integers


@helper
def _value(tables: MoveTables, polynomial: int, key: Points) -> int:
    total, size = 0, 0.0
    for n in range(tables.polynomials[polynomial], tables.polynomials[polynomial + 1]):
        term, estimate = tables.monomials[n, 0], float(tables.monomials[n, 0])
        for factor in range(tables.monomials[n, 1], tables.monomials[n + 1, 1]):
            exponent = key[tables.factors[factor]]
            term, estimate = term * exponent, estimate * exponent
        total, size = total + term, size + abs(estimate)
    if size >= LARGEST_VALUE:
        raise OverflowError
    return total


@kernel
def take_steps(
    tables: MoveTables,
    keys: Points,
    tests: Places,
    nodes: Places,
    graph: StepGraph,
    children: Points,
) -> tuple[int, int]:
    """Write the edges of each node, and the key of each edge as a row of `children`.

    Row 0 of the edges has the last edge, and the end of all coefficients. Return how many nodes
    there was room for, and how many edges they have.
    """
    spans, edges, coefficients = graph
    first = edge = edges[0, 0] + 1
    for n in range(len(keys)):
        key, test = keys[n], tests[n]
        while test >= 0:
            value = _value(tables, tables.tests[test, 0], key)
            passes = tables.tests[test, 1] >> (value >= 0) + (value > 0) & 1
            test = tables.tests[test, 2] if passes else tables.tests[test, 3]
        start, end = (
            (0, 0)
            if test == NO_MOVE
            else (tables.moves[NO_MOVE - 1 - test], tables.moves[NO_MOVE - test])
        )
        if edge - first + end - start > len(children):
            return n, edge - first
        spans[nodes[n], 0] = edge
        for term in range(start, end):
            free = begin = edges[0, END]
            zeros = 0
            for order in range(tables.terms[term, 1]):
                coefficients[free] = _value(tables, tables.terms[term, 0] + order, key)
                is_zero = free == begin and not coefficients[free]
                free, zeros = free + 1 - is_zero, zeros + is_zero
            if free == begin:
                if term == start:
                    raise ZeroDivisionError
                continue
            edges[edge, ZERO], edges[edge, FIRST], edges[edge, END] = zeros, begin, free
            for place in range(len(key)):
                source = tables.terms[term, 2 + 2 * place]
                shift = tables.terms[term, 3 + 2 * place]
                children[edge - first, place] = shift + (key[source] if source >= 0 else 0)
            edges[0, 0], edges[0, END], edge = edge, free, edge + 1
        spans[nodes[n], 1] = edge
    return len(keys), edge - first


@kernel
def make_canonical(keys: Points, starts: Integers, orders: Integers, spare: Points) -> None:
    """Put each key in the least of its orders, which depend on its negative exponents."""
    size = keys.shape[1]
    for n in range(len(keys)):
        code = 0
        for place in range(size):
            spare[place], code = keys[n, place], code | (keys[n, place] < 0) << place
        best = starts[code]
        for order in range(best + 1, starts[code + 1]):
            for place in range(size):
                if spare[orders[order, place]] != spare[orders[best, place]]:
                    best = (
                        order if spare[orders[order, place]] < spare[orders[best, place]] else best
                    )
                    break
        for place in range(size):
            keys[n, place] = spare[orders[best, place]]


@kernel
def parents_first(graph: StepGraph, parents: Places, order: Places) -> int:
    """Sort the nodes (Kahn's algorithm), given zeros as `parents`. A circle leaves some out."""
    spans, edges, count = graph.spans, graph.edges, 0
    for node in range(1, len(parents)):
        for edge in range(spans[node, 0] + 1, spans[node, 1]):
            parents[edges[edge, CHILD]] += 1
    for node in range(1, len(parents)):
        order[count], count = node, count + (parents[node] == 0)
    done = 0
    while done < count:
        for edge in range(spans[order[done], 0] + 1, spans[order[done], 1]):
            child = edges[edge, CHILD]
            parents[child] -= 1
            order[count], count = child, count + (parents[child] == 0)
        done += 1
    return count


@kernel
def plan_windows(graph: StepGraph, order: Places, highest: int, nodes: Places, free: Places) -> int:
    """Find the powers of eps that each weight has and needs, and give it a slot while it is in use.

    The weight of an integral without edges is wanted up to the `highest`. Count the slots.
    """
    spans, edges = graph.spans, graph.edges
    for n in range(len(order) - 1, -1, -1):
        node, start = order[n], spans[order[n], 0]
        high = highest if start == spans[node, 1] else -NOT_NEEDED
        for edge in range(start + 1, spans[node, 1]):
            high = max(
                high, nodes[edges[edge, CHILD], HIGH] + edges[start, ZERO] - edges[edge, ZERO]
            )
        nodes[node, HIGH] = high
    count, free_count = 0, 0
    for node in order:
        if nodes[node, LOW] > nodes[node, HIGH]:
            continue
        start = spans[node, 0]
        for edge in range(start, max(spans[node, 1], start + 1)):
            child = node
            if edge > start:
                child, low = (
                    edges[edge, CHILD],
                    nodes[node, LOW] - edges[start, ZERO] + edges[edge, ZERO],
                )
                nodes[child, LOW] = min(nodes[child, LOW], low)
            if nodes[child, SLOT] < 0 and nodes[child, LOW] <= nodes[child, HIGH]:
                if free_count:
                    nodes[child, SLOT], free_count = free[free_count - 1], free_count - 1
                else:
                    nodes[child, SLOT], count = count, count + 1
        if start < spans[node, 1]:
            free[free_count], free_count = nodes[node, SLOT], free_count + 1
    return count


@helper
def _in_lanes(number: int, constants: ShortResidues, modulus: Modulus) -> Lanes:
    size, row = abs(number), 3 if number >= 0 else 5
    low, high = like(modulus[0], size & 2**SHORT_BITS - 1), like(modulus[0], size >> SHORT_BITS)
    return lowered(
        low * loaded_few(constants[row]) + high * loaded_few(constants[row + 1]), modulus
    )


@kernel
def hand_down(
    graph: StepGraph,
    order: Places,
    nodes: Places,
    inputs: tuple[Places, Points, ShortResidues],
    divisors: tuple[Places, ShortResidues],
    constants: ShortResidues,
    spare: ShortResidues,
    weights: ShortResidues,
) -> None:
    """Divide each weight by its divisor, and add its multiples to those of the children.

    A slot of `weights` has a row for each power of eps from the lowest on, and starts as zeros.
    Each of the `inputs` has the one before it for the same node, its power and its residues.
    `divisors` are the inverses of the first coefficients, and the place among them for each node.
    """
    (spans, edges, coefficients), modulus = graph, modulus_in(constants)
    (earlier, powers, given), (places, inverses) = inputs, divisors
    for node in order:
        low, start = nodes[node, LOW], spans[node, 0]
        if low > nodes[node, HIGH]:
            continue
        weight, size, row = (
            weights[nodes[node, SLOT]],
            nodes[node, HIGH] - low + 1,
            nodes[node, INPUT],
        )
        while row >= 0:
            if powers[row] - low < size:
                total = (loaded_few(weight[powers[row] - low]) + loaded_few(given[row])) * modulus[
                    2
                ]
                store(weight[powers[row] - low], lowered(total, modulus))
            row = earlier[row]
        for edge in range(start, spans[node, 1]):
            first, count = edges[edge, FIRST], min(edges[edge, END] - edges[edge, FIRST], size)
            sign = -1 if edge == start else 1
            for n in range(edge == start, count):
                store(spare[n], _in_lanes(sign * coefficients[first + n], constants, modulus))
            if edge == start:
                for power in range(size):
                    total = loaded_few(weight[power]) * modulus[2]
                    for n in range(1, min(count, power + 1)):
                        total = total + loaded_few(spare[n]) * loaded_few(weight[power - n])
                    total = lowered(folded(total, modulus), modulus) & like(total, LOW_HALF)
                    store(
                        weight[power], lowered(total * loaded_few(inverses[places[node]]), modulus)
                    )
                continue
            child, lowest = edges[edge, CHILD], low - edges[start, ZERO] + edges[edge, ZERO]
            for power in range(nodes[child, HIGH] - lowest + 1):
                target = weights[nodes[child, SLOT], lowest + power - nodes[child, LOW]]
                total = loaded_few(target) * modulus[2]
                for n in range(min(count, power + 1)):
                    total = total + loaded_few(spare[n]) * loaded_few(weight[power - n])
                store(target, lowered(folded(total, modulus), modulus))
        for power in range(size if start < spans[node, 1] else 0):
            store(weight[power], like(modulus[0], 0))
