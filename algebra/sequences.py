"""Runs the recurrences of an equation in a coefficient domain, as far as they are asked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, Protocol, Self, TypeVar

from flint import fmpq_poly

from smallq.algebra.domain import Domain, Value
from smallq.algebra.recurrences import Block, Coefficient, Filter
from smallq.algebra.systems import by_power


class _Polynomial(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: int, /) -> Self: ...


Scalar = TypeVar("Scalar", bound=_Polynomial)


class Sequences(Generic[Scalar, Value]):
    """These are the Taylor coefficients of all unknowns of some recurrences.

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
        self._block_of = {m: n for n, block in enumerate(blocks) for m in block.members}
        self._known = {m: list[Value]() for m in self._block_of}
        self._reach = [block.reach for block in blocks]
        self._sums = [
            [
                [(self._known[m], s, scalars(x)) for (m, s), x in _terms(filters).items()]
                for filters in block.sums
            ]
            for block in blocks
        ]
        self._members = [
            [
                (unknown, scalars(by_power(divisor)), [(n, scalars(x)) for n, x in weights])
                for unknown, (divisor, weights) in block.members.items()
            ]
            for block in blocks
        ]

    def up_to(self, unknown: int, order: int) -> list[Value]:
        """Return the coefficients of one unknown, at least up to this order."""
        known, block, combine = self._known[unknown], self._block_of[unknown], self._domain.combine
        if len(known) > order:
            return known
        for earlier, shift in self._reach[block].items():
            self.up_to(earlier, order + shift)
        for n in range(len(known), order + 1):
            sums = [
                combine([(_at(x, n), source[n + s]) for source, s, x in terms if n + s >= 0], 1)
                for terms in self._sums[block]
            ]
            for member, divisor, weights in self._members[block]:
                value = self._given.get((member, n))
                if value is None:
                    value = combine([(_at(x, n), sums[m]) for m, x in weights], _at(divisor, n))
                self._known[member].append(value)
        return known


def _terms(filters: Iterable[Filter]) -> dict[tuple[int, int], Coefficient]:
    """Return the coefficient of each unknown and shift."""
    found: dict[tuple[int, int], Coefficient] = {}
    for unknown, shift, weights, power in sorted(filters, key=lambda x: x.power):
        for j, weight in enumerate(weights):
            if weight:
                lower = found.setdefault((unknown, shift - j), [])
                lower += [*[weight * 0] * (power - len(lower)), weight]
    return found


def _at(coefficients: Sequence[Scalar], n: int) -> Scalar:
    if len(coefficients) == 2:  # Most are linear.
        return coefficients[1] * n + coefficients[0]
    total = coefficients[-1]
    for lower in coefficients[-2::-1]:
        total = total * n + lower
    return total
