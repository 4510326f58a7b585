"""Rows of rational functions in a few variables, from the values of a tape modulo primes.

First the denominator of each entry is found exactly, as a product of factors. The tape is then
extended by the entry times that product, which is a polynomial of known degrees. The imaginary unit
is no variable: a function has a real and an imaginary part, over a real denominator.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.context import TaskControl
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.modular.exactly import replayed
from smallq.algebra.modular.factors import factors_and_shapes
from smallq.algebra.modular.numerators import Numerators, Wanted
from smallq.algebra.modular.program import Program
from smallq.algebra.modular.residues import small_primes
from smallq.algebra.modular.samples import Functions
from smallq.algebra.modular.tape import Tape, TapeNode
from smallq.algebra.systems import Row, SplitRow

MOST_VARIABLES = 6
"""With more, the lines for a denominator cost more than an exact replay in sparse polynomials."""

_LEAST_HEIGHT = 28


class _FoundEntry(NamedTuple):
    """This is a fraction, whose denominator is also a node of the tape."""

    numerator: fmpq_mpoly
    node: TapeNode
    denominator: fmpq_mpoly


def least_operations(degree: int) -> int:
    """Return the least work for a function with about this degree in each of two variables."""
    return degree**4 // 10


def reconstructed(
    tape: Tape, rows: Sequence[Mapping[int, TapeNode]], context: TaskControl
) -> list[SplitRow]:
    """Return each row of nodes as rational functions, with a part for each denominator."""
    earliest = tape.merge_repeats()
    merged = [{n: int(earliest[node]) for n, node in row.items()} for row in rows]
    program = Program(tape, [node for row in merged for node in row.values()])
    pairs = enumerate(zip(tape.ring.generators, program.generators, strict=True))
    places = {name: place for place, (name, slot) in pairs if slot}
    imaginary = places.pop(IMAGINARY, None)
    # A denominator seldom mixes d with the others, and then the last axis is the cheapest.
    axes = [places[name] for name in sorted(places, key=lambda name: name == "d")]
    nothing = [Row(tape.ring.one, {})]
    if not 0 < len(axes) <= MOST_VARIABLES:
        return [row or nothing for row in replayed(program, tape.ring, rows, context)]
    primes = (p for p in small_primes() if p % 4 == 1 or imaginary is None)
    found, functions = dict[TapeNode, _FoundEntry](), Functions(program, axes, imaginary)
    left = [[*row.values()] for row in merged if row]
    while True:
        found |= _entries(tape, left, functions, primes, context)
        if not (left := [[node] for nodes in left for node in nodes if node not in found]):
            break
        functions = functions._replace(program=Program(tape, [node for (node,) in left]))
    return [_parts({n: found[node] for n, node in row.items()}) or nothing for row in merged]


def _entries(
    tape: Tape,
    rows: Sequence[Sequence[TapeNode]],
    functions: Functions,
    primes: Iterator[int],
    context: TaskControl,
) -> dict[TapeNode, _FoundEntry]:
    """Return the fraction of each node, but for the few whose shape bad luck has hidden."""
    nodes = [node for row in rows for node in row]
    factors, listed = factors_and_shapes(tape, rows, functions, primes, context)
    shapes = dict(zip(nodes, listed, strict=True))
    heights = [max(x.height_bits() for x in factor.coeffs()) for factor in factors]

    products = _Products(tape, factors)

    wanted = []
    for node, (held, degrees) in shapes.items():
        height = _LEAST_HEIGHT + sum(degrees) + sum(heights[n] for n in held)
        wanted.append(Wanted(tape.sum([(node, products.of(held)[0])]), degrees, height))
    numerators = Numerators(tape, wanted, functions, primes, context).found()
    return {
        node: _FoundEntry(above, *products.of(shape.factors))
        for (node, shape), above in zip(shapes.items(), numerators, strict=True)
        if above
    }


class _Products:
    """These are products of some factors. Those that start alike share their first steps."""

    def __init__(self, tape: Tape, factors: Sequence[fmpq_mpoly]) -> None:
        self._tape, self._factors = tape, [(tape.polynomial(x), x) for x in factors]
        self._known: dict[tuple[int, ...], tuple[TapeNode, fmpq_mpoly]] = {}

    def of(self, numbers: tuple[int, ...]) -> tuple[TapeNode, fmpq_mpoly]:
        """Return the product of the factors with these numbers, on the tape and exactly."""
        found = self._tape.one, self._tape.ring.one
        for count in range(1, len(numbers) + 1) if numbers not in self._known else ():
            if (start := numbers[:count]) not in self._known:
                node, factor = self._factors[start[-1]]
                self._known[start] = self._tape.sum([(found[0], node)]), found[1] * factor
            found = self._known[start]
        return self._known.get(numbers, found)


def _parts(entries: Mapping[int, _FoundEntry]) -> list[Row]:
    parts: dict[TapeNode, Row] = {}
    for unknown, (above, node, below) in entries.items():
        parts.setdefault(node, Row(below, {})).numerators[unknown] = above
    return [*parts.values()]
