"""The cuts of an integral, and what they say about its Taylor series."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.diagrams.model import Diagram, Integral, Line, Vector
from smallq.diagrams.topology.linear import combination, only_relation, rank
from smallq.rewrite.errors import UnsupportedError


class Cut(NamedTuple):
    """Lines whose momenta, with these weights, add up to an external momentum."""

    lines: tuple[Line, ...]
    weights: Vector
    invariant: fmpq_mpoly

    def __str__(self) -> str:
        return ", ".join(line.text for line in self.lines)


def circuits(momenta: Sequence[Vector]) -> Iterator[tuple[tuple[int, ...], Vector]]:
    """The smallest sets of momenta that are linearly dependent, each with its relation."""
    for size in range(2, rank(momenta) + 2):
        for chosen in combinations(range(len(momenta)), size):
            if weights := only_relation([momenta[index] for index in chosen]):
                yield chosen, weights


def components(momenta: Sequence[Vector]) -> list[set[int]]:
    """The groups of lines whose integrals are independent factors."""
    groups = [{index} for index in range(len(momenta))]
    for chosen, _ in circuits(momenta):
        joined = set().union(*(group for group in groups if not group.isdisjoint(chosen)))
        groups = [*(group for group in groups if group.isdisjoint(chosen)), joined]
    return groups


def cuts(diagram: Diagram, lines: Sequence[Line]) -> list[Cut]:
    """The cuts whose invariant is not zero."""
    found = []
    for chosen, weights in circuits([line.loop for line in lines]):
        through = tuple(lines[index] for index in chosen)
        momentum = combination(weights, [line.external for line in through])
        if invariant := diagram.product(momentum, momentum):
            found.append(Cut(through, weights, invariant))
    return found


def is_scaleless(diagram: Diagram, integral: Integral) -> bool:
    """Whether some loop has neither a mass nor an invariant, so that the integral is zero."""
    momenta = [line.loop for line in integral.lines]
    if not integral.numerator or rank(momenta) < integral.loops:
        return True
    groups = ([integral.lines[index] for index in group] for group in components(momenta))
    return any(not any(line.mass for line in g) and not cuts(diagram, g) for g in groups)


def require_taylor_series(diagram: Diagram, integral: Integral) -> None:
    """Raise UnsupportedError if expanding the integrand would give a wrong series."""
    for cut in cuts(diagram, [line for line in integral.lines if not line.mass]):
        raise UnsupportedError(
            f"there is no Taylor series: the massless cut through the lines {cut} carries an "
            "invariant that is not zero, so the diagram has logarithms of it"
        )
