"""A leg times symbols, as in (k + x*q)^2, becomes a leg of its own with the products of x q."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring, terms_of
from smallq.rewrite.factors import Factor, factor, numbered


class ScaledLeg(NamedTuple):
    """This is the leg with this number, times powers of some symbols."""

    leg: int
    powers: tuple[tuple[Hashable, int], ...] = ()

    def name(self, legs: Sequence[str]) -> str:
        symbols = (f"{x}^{n}" if n > 1 else str(x) for x, n in self.powers)
        return f"({'*'.join(symbols)}*{legs[self.leg]})"


class MissingLegError(Exception):
    """A line needs a leg that the ring does not have yet."""

    def __init__(self, leg: ScaledLeg) -> None:
        self.leg = leg


def with_scaled_legs(
    invariants: Mapping[Factor, fmpq_mpoly], ring: Ring, count: int, scaled: Sequence[ScaledLeg]
) -> dict[Factor, fmpq_mpoly]:
    """Return the products of so many plain legs and of the scaled ones, which follow them."""
    legs = [*map(ScaledLeg, range(count)), *scaled]
    labels = numbered("leg", len(legs))
    return {
        factor("dot", labels[a], labels[b]): invariants[
            factor("dot", labels[legs[a].leg], labels[legs[b].leg])
        ]
        * ring.monomial(dict(legs[a].powers))
        * ring.monomial(dict(legs[b].powers))
        for a, b in combinations_with_replacement(range(len(legs)), 2)
    }


def in_scaled_legs(
    line: fmpq_mpoly, ring: Ring, loops: int, count: int, scaled: Sequence[ScaledLeg]
) -> fmpq_mpoly:
    """Write each x k.q in a line as k.(x q). Raise MissingLegError if that is no leg yet."""
    labels = numbered("leg", count + len(scaled))
    for k in numbered("loop", loops):
        for number, leg in enumerate(labels[:count]):
            item = factor("dot", k, leg)
            for powers, weight in terms_of(line.derivative(ring.index[item])):
                if powers and all(isinstance(x, str) and x not in ("d", IMAGINARY) for x in powers):
                    if (wanted := ScaledLeg(number, tuple(powers.items()))) not in scaled:
                        raise MissingLegError(wanted)
                    new = factor("dot", k, labels[count + scaled.index(wanted)])
                    line += weight * (ring[new] - ring.monomial(powers) * ring[item])
    return line
