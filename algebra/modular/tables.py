"""The tables of a tape and of the equations that are solved on it, as kernels see them."""

from typing import NamedTuple

from smallq.algebra.modular.arrays import Integers, Table

LANES = 32
"""A tape is replayed at so many points at once. Their sums just fit the vector registers."""

FEW_LANES = 8
"""Residues modulo several primes come in blocks of so many."""

ONE, MINUS_ONE = 1, 2
"""These are the first nodes of every tape."""

LEFT_OVER = 0
"""An unknown that no equation gives is a random multiple of this one."""


class Nodes(NamedTuple):
    """A node is the sum of the products of the pairs of `factors` within its span.

    With the one pair (a, 0) it is -1/a, and with no pair it is an input. Its value is that at the
    random point, modulo the large prime.
    """

    spans: Table
    factors: Table
    values: Integers


class SolvedUnknowns(NamedTuple):
    """An unknown is the sum of the `terms` in its span, each another unknown and its weight.

    A span that starts at 0 is that of an unknown which is not solved for.
    """

    spans: Table
    terms: Table


class WorkTables(NamedTuple):
    """These are the linked lists of one elimination.

    Attributes:
        rows: Each has its last entry, how many open unknowns it holds, the span of its finished
            terms, and -1 over its pivot. The last column lists the rows as they were solved.
        entries: Each has its row, its unknown, the row's entry before it, and its last product.
        products: Each has two factors, and the entry's product before it.
        unknowns: Each tells whether it is open, which is to be solved for. Then come its entry in
            the row at hand, its last holder, and how many unfinished rows hold it.
        holders: Each has an entry, and the unknown's holder before it.
    """

    rows: Table
    entries: Table
    products: Table
    unknowns: Table
    holders: Table
