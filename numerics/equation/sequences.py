"""Runs the recurrences of an equation in a coefficient domain, as far as they are asked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, Protocol, Self, TypeVar

from flint import fmpq_poly

from smallq.numerics.equation.recurrences import Block, Coefficient
from smallq.rewrite.algebra.systems import by_power
from smallq.rewrite.domains import Domain, Value


class _Polynomial(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: int, /) -> Self: ...


Scalar = TypeVar("Scalar", bound=_Polynomial)


class Sequences(Generic[Scalar, Value]):
    """The Taylor coefficients of all unknowns, and last of what is wanted.

    `scalar` takes a polynomial in d into the domain. `given` has the coefficients, by unknown and
    order, that the recurrences leave open.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        domain: Domain[Scalar, Value],
        scalar: Callable[[fmpq_poly], Scalar],
        given: Mapping[tuple[int, int], Value],
    ) -> None:
        def scalars(coefficient: Coefficient) -> list[Scalar]:
            return [*map(scalar, coefficient)]

        self._domain, self._given = domain, given
        self._known: list[list[Value]] = [[] for block in blocks for _ in block.members]
        self._block_of = [n for n, block in enumerate(blocks) for _ in block.members]
        self._sums = [
            [[(self._known[m], shift, scalars(x)) for m, shift, x in terms] for terms in block.sums]
            for block in blocks
        ]
        self._members = [
            [
                (unknown, scalars(by_power(divisor)), [(n, scalars(x)) for n, x in weights])
                for unknown, (divisor, weights) in block.members.items()
            ]
            for block in blocks
        ]
        # How far each block looks ahead in the unknowns of earlier ones.
        self._reach = [
            dict(sorted((m, s) for terms in x.sums for m, s, _ in terms if m not in x.members))
            for x in blocks
        ]

    def up_to(self, unknown: int, order: int) -> list[Value]:
        """The coefficients of one unknown, at least up to this order."""
        known, block, combine = self._known[unknown], self._block_of[unknown], self._domain.combine
        if len(known) > order:
            return known
        for earlier, shift in self._reach[block].items():
            self.up_to(earlier, order + shift)
        for n in range(len(known), order + 1):
            sums = [
                combine([(_at(x, n), own[n + s]) for own, s, x in terms if n + s >= 0], 1)
                for terms in self._sums[block]
            ]
            for member, divisor, weights in self._members[block]:
                value = self._given.get((member, n))
                if value is None:
                    value = combine([(_at(x, n), sums[m]) for m, x in weights], _at(divisor, n))
                self._known[member].append(value)
        return known


def _at(coefficients: Sequence[Scalar], n: int) -> Scalar:
    total = coefficients[-1]
    if len(coefficients) > 1:
        for lower in coefficients[-2::-1]:
            total = total * n + lower
    return total
