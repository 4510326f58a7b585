"""Solves sparse linear equations, and records each operation on a tape.

An entry of a row is kept as a list of products until it is needed, and then becomes one node. The
next row is always the shortest, and its pivot is the unknown that the fewest other rows hold
(Markowitz, Management Science 3 (1957) 255).
"""

from smallq.algebra.kernels import helper, kernel
from smallq.algebra.modular.arrays import SparseRows, Table, TableFullError
from smallq.algebra.modular.kernels.field import inverse, plus_times
from smallq.algebra.modular.points import PRIME
from smallq.algebra.modular.tables import (
    LEFT_OVER,
    MINUS_ONE,
    ONE,
    Nodes,
    SolvedUnknowns,
    WorkTables,
)

# These are the columns of the tables in `WorkTables`.
_HEAD, _LENGTH, _FIRST, _END, _INVERSE, _SOLVED = range(6)
_ROW, _UNKNOWN, _NEXT, _PRODUCTS = range(4)
_IS_OPEN, _ENTRY, _HOLDERS, _HOLDER_COUNT = range(4)
_DONE, _AT_RANDOM = 2**30, 0x0B7E151628AED2A7


@helper
def _new_row(table: Table) -> int:
    number: int = table[0, 0] + 1
    if number == len(table):
        raise TableFullError
    table[0, 0] = number
    return number


@helper
def _append_pair(table: Table, a: int, b: int) -> int:
    number = _new_row(table)
    table[number, 0], table[number, 1] = a, b
    return number


@helper
def _new_node(nodes: Nodes, first: int, value: int) -> int:
    """Make a node of the pairs of factors from the `first` on."""
    node = _append_pair(nodes.spans, first, nodes.factors[0, 0] + 1)
    nodes.values[node] = value
    return node


@helper
def _product(nodes: Nodes, a: int, b: int) -> int:
    if a == ONE or b == ONE:
        return a + b - ONE
    value = plus_times(0, nodes.values[a], nodes.values[b])
    return _new_node(nodes, _append_pair(nodes.factors, a, b), value)


@helper
def _minus_inverse(nodes: Nodes, node: int) -> int:
    if nodes.values[node] == 1:
        return MINUS_ONE
    if nodes.values[node] == PRIME - 1:
        return ONE
    value = PRIME - inverse(nodes.values[node], PRIME)
    return _new_node(nodes, _append_pair(nodes.factors, node, 0), value)


@helper
def _taken_out(nodes: Nodes, work: WorkTables, entry: int) -> int:
    """Empty an entry, and return the node for its sum, or 0 if that is zero."""
    products, link = work.products, work.entries[entry, _PRODUCTS]
    work.entries[entry, _PRODUCTS] = 0
    if not products[link, 2]:
        return _product(nodes, products[link, 0], products[link, 1])
    first, value = nodes.factors[0, 0] + 1, 0
    while link:
        a, b, link = products[link, 0], products[link, 1], products[link, 2]
        value = plus_times(value, nodes.values[a], nodes.values[b])
        _append_pair(nodes.factors, a, b)
    if not value:
        nodes.factors[0, 0] = first - 1
        return 0
    return _new_node(nodes, first, value)


@helper
def _add_term(work: WorkTables, row: int, unknown: int, a: int, b: int) -> None:
    """Add a b times an unknown to the row whose entries the unknowns point to."""
    rows, entries, unknowns = work.rows, work.entries, work.unknowns
    entry = unknowns[unknown, _ENTRY]
    if entries[entry, _ROW] != row or not entry:
        unknowns[unknown, _ENTRY] = entry = _append_pair(entries, row, unknown)
        entries[entry, _NEXT], entries[entry, _PRODUCTS] = rows[row, _HEAD], 0
        rows[row, _HEAD] = entry
        if unknowns[unknown, _IS_OPEN]:
            rows[row, _LENGTH] += 1
            unknowns[unknown, _HOLDER_COUNT] += 1
            holder = _append_pair(work.holders, entry, unknowns[unknown, _HOLDERS])
            unknowns[unknown, _HOLDERS] = holder
    link = _append_pair(work.products, a, b)
    work.products[link, 2], entries[entry, _PRODUCTS] = entries[entry, _PRODUCTS], link


@helper
def _add_solved(
    nodes: Nodes, solved: SolvedUnknowns, work: WorkTables, row: int, unknown: int, weight: int
) -> None:
    """Add a multiple of what an unknown equals. One that has no solution gets a random value."""
    spans, terms = solved
    if not spans[unknown, 0]:
        node = _new_node(nodes, nodes.factors[0, 0] + 1, inverse(_AT_RANDOM + unknown, PRIME))
        term = _append_pair(terms, LEFT_OVER, node)
        spans[unknown, 0], spans[unknown, 1] = term, term + 1
    for term in range(spans[unknown, 0], spans[unknown, 1]):
        _add_term(work, row, terms[term, 0], weight, terms[term, 1])


@helper
def _finish(nodes: Nodes, terms: Table, work: WorkTables, row: int) -> None:
    """Write out the entries of a row that are not zero."""
    rows, entries = work.rows, work.entries
    rows[row, _FIRST], rows[row, _LENGTH], entry = terms[0, 0] + 1, _DONE, rows[row, _HEAD]
    while entry:
        if entries[entry, _PRODUCTS]:
            work.unknowns[entries[entry, _UNKNOWN], _HOLDER_COUNT] -= 1
            node = _taken_out(nodes, work, entry)
            if node:
                _append_pair(terms, entries[entry, _UNKNOWN], node)
        entry = entries[entry, _NEXT]
    rows[row, _END] = terms[0, 0] + 1


@helper
def _shortest(rows: Table, count: int) -> int:
    best, length = 0, _DONE
    for row in range(count):
        if rows[row, _LENGTH] < length:
            best, length = row, rows[row, _LENGTH]
            if not length:
                break
    return best


@helper
def _eliminate(nodes: Nodes, terms: Table, work: WorkTables, row: int) -> None:
    """Move the pivot of a finished row to its front, and clear that unknown from the other rows."""
    rows, entries, unknowns = work.rows, work.entries, work.unknowns
    first, end, best, fewest = rows[row, _FIRST], rows[row, _END], 0, _DONE
    for term in range(first, end):
        if unknowns[terms[term, 0], _IS_OPEN] and unknowns[terms[term, 0], _HOLDER_COUNT] < fewest:
            best, fewest = term, unknowns[terms[term, 0], _HOLDER_COUNT]
    if not best:
        return
    for n in range(2):
        terms[first, n], terms[best, n] = terms[best, n], terms[first, n]
    rows[row, _INVERSE] = _minus_inverse(nodes, terms[first, 1])
    holder = unknowns[terms[first, 0], _HOLDERS]
    while holder:
        entry, holder = work.holders[holder, 0], work.holders[holder, 1]
        if not entries[entry, _PRODUCTS]:
            continue
        other = entries[entry, _ROW]
        rows[other, _LENGTH] -= 1
        node = _taken_out(nodes, work, entry)
        if node:
            multiple, entry = _product(nodes, node, rows[row, _INVERSE]), rows[other, _HEAD]
            while entry:
                unknowns[entries[entry, _UNKNOWN], _ENTRY], entry = entry, entries[entry, _NEXT]
            for term in range(first + 1, end):
                _add_term(work, other, terms[term, 0], multiple, terms[term, 1])


@kernel
def solve_rows(nodes: Nodes, solved: SolvedUnknowns, work: WorkTables, given: SparseRows) -> None:
    """Solve for the open unknowns. The values of the rows are nodes.

    A row without such an unknown is only written out, in the others that are not solved for.
    """
    count, rows, terms = len(given.starts) - 1, work.rows, solved.terms
    for row in range(count):
        for n in range(given.starts[row], given.starts[row + 1]):
            if work.unknowns[given.columns[n], _IS_OPEN]:
                _add_term(work, row, given.columns[n], given.values[n], ONE)
            else:
                _add_solved(nodes, solved, work, row, given.columns[n], given.values[n])
    for step in range(count):
        rows[step, _SOLVED] = row = _shortest(rows, count)
        _finish(nodes, terms, work, row)
        _eliminate(nodes, terms, work, row)
    for step in range(count - 1, -1, -1):
        row, result = rows[step, _SOLVED], count + step
        if not rows[row, _INVERSE]:
            continue
        for term in range(rows[row, _FIRST] + 1, rows[row, _END]):
            _add_solved(nodes, solved, work, result, terms[term, 0], terms[term, 1])
        _finish(nodes, terms, work, result)
        for term in range(rows[result, _FIRST], rows[result, _END]):
            terms[term, 1] = _product(nodes, terms[term, 1], rows[row, _INVERSE])
        pivot = terms[rows[row, _FIRST], 0]
        solved.spans[pivot, 0], solved.spans[pivot, 1] = rows[result, _FIRST], rows[result, _END]
