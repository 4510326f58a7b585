"""Runs the recurrences of an equation in a coefficient domain, as far as they are asked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, Protocol, Self, TypeVar

from flint import fmpq_poly

from smallq.algebra.domain import Domain, Value
from smallq.algebra.recurrences import Block, Coefficient
from smallq.algebra.systems import by_power


class _Polynomial(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: int, /) -> Self: ...


Scalar = TypeVar("Scalar", bound=_Polynomial)

Filter = tuple[list[Value], dict[int, Scalar]]
"""This is a sequence, and the weight of each shift of it."""

Convolutions = Callable[[Sequence[Filter[Value, Scalar]], range], list[Value]]
"""This gives, for each n in a range, the sum of weight times sequence[n + shift] over some filters.
"""


class Sequences(Generic[Scalar, Value]):
    """These are the Taylor coefficients of all unknowns, and last of what is wanted.

    `scalar` takes a polynomial in d into the domain. `given` has the coefficients, by unknown and
    order, that the recurrences leave open. A domain with a fast product of polynomials can offer
    `convolutions`, for the terms of earlier blocks whose coefficients do not hold n.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        domain: Domain[Scalar, Value],
        scalar: Callable[[fmpq_poly], Scalar],
        given: Mapping[tuple[int, int], Value],
        convolutions: Convolutions[Value, Scalar] | None = None,
    ) -> None:
        def is_convolved(unknown: int, coefficient: Coefficient, block: Block) -> bool:
            return bool(convolutions) and len(coefficient) == 1 and unknown not in block.members

        def filters(terms: Iterable[tuple[int, int, Coefficient]]) -> list[Filter[Value, Scalar]]:
            weights: dict[int, dict[int, Scalar]] = {}
            for unknown, shift, (coefficient,) in terms:
                weights.setdefault(unknown, {})[shift] = scalar(coefficient)
            return [(self._known[unknown], shifts) for unknown, shifts in weights.items()]

        def scalars(coefficient: Coefficient) -> list[Scalar]:
            return [*map(scalar, coefficient)]

        self._domain, self._given = domain, given
        self._known: list[list[Value]] = [[] for block in blocks for _ in block.members]
        self._block_of = [n for n, block in enumerate(blocks) for _ in block.members]
        self._sums = [
            [
                [
                    (self._known[m], s, scalars(x))
                    for m, s, x in terms
                    if not is_convolved(m, x, block)
                ]
                for terms in block.sums
            ]
            for block in blocks
        ]
        self._convolutions = convolutions
        self._filters = [
            [filters(x for x in terms if is_convolved(x[0], x[2], block)) for terms in block.sums]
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
        """Return the coefficients of one unknown, at least up to this order."""
        known, block, combine = self._known[unknown], self._block_of[unknown], self._domain.combine
        if len(known) > order:
            return known
        for earlier, shift in self._reach[block].items():
            self.up_to(earlier, order + shift)
        orders, convolve = range(len(known), order + 1), self._convolutions
        convolved = [convolve(x, orders) for x in self._filters[block]] if convolve else []
        for n in orders:
            sums = []
            for m, terms in enumerate(self._sums[block]):
                products = [(_at(x, n), source[n + s]) for source, s, x in terms if n + s >= 0]
                if convolve and self._filters[block][m]:
                    sums.append(combine([*products, (1, convolved[m][n - orders.start])], 1))
                else:
                    sums.append(combine(products, 1))
            for member, divisor, weights in self._members[block]:
                value = self._given.get((member, n))
                if value is None:
                    value = combine([(_at(x, n), sums[m]) for m, x in weights], _at(divisor, n))
                self._known[member].append(value)
        return known


def _at(coefficients: Sequence[Scalar], n: int) -> Scalar:
    if len(coefficients) == 2:  # Most are linear.
        return coefficients[1] * n + coefficients[0]
    total = coefficients[-1]
    for lower in coefficients[-2::-1]:
        total = total * n + lower
    return total
