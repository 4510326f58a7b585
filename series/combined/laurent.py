"""A tree of series as a Laurent series in eps, whatever its coefficients are.

A pole in one factor costs the other an order: if a starts at eps^p and ends at eps^m, and b starts
at eps^q and ends at eps^n, then a b ends at the power min(m + q, n + p).
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Generic, TypeVar

from smallq.series.combined.trees import Leaf, SeriesNode, SeriesProduct, SeriesSum

Coefficient = TypeVar("Coefficient")

# What is zero up to this power is taken to start just past it.
_LAST_PROBE = 4


class LaurentTree(Generic[Coefficient]):
    """`terms` gives the coefficients of a node up to a power, and `end` its last known power.

    Args:
        of_leaf: Its coefficients up to a power of eps, but for those that are zero.
        end_of: The last power that a leaf has, which may be infinite.
        total: Adds up products of coefficients for a node, and gives None for zero.
    """

    def __init__(
        self,
        of_leaf: Callable[[Leaf, int], dict[int, Coefficient]],
        end_of: Callable[[Leaf], float],
        total: Callable[
            [SeriesSum | SeriesProduct, Sequence[Sequence[Coefficient]]], Coefficient | None
        ],
    ) -> None:
        self._of_leaf, self._end_of, self._total = of_leaf, end_of, total
        self.terms, self.end = cache(self._terms), cache(self._end)

    def _end(self, node: SeriesNode) -> float:
        if isinstance(node, SeriesProduct):
            a, b = node.parts
            return min(self.end(a) + self._start(b), self.end(b) + self._start(a))
        return min(map(self.end, node.parts)) if isinstance(node, SeriesSum) else self._end_of(node)

    def _start(self, node: SeriesNode) -> int:
        last = int(min(self.end(node), _LAST_PROBE))
        found = (self.terms(node, probe) for probe in range(min(last, 0), last + 1))
        return min(next(filter(None, found), [last + 1]))

    def _terms(self, node: SeriesNode, highest: int) -> dict[int, Coefficient]:
        """The highest power must not be past the node's `end`."""
        products: dict[int, list[tuple[Coefficient, ...]]] = {}
        if isinstance(node, SeriesSum):
            for part in node.parts:
                for power, x in self.terms(part, highest).items():
                    products.setdefault(power, []).append((x,))
        elif isinstance(node, SeriesProduct):
            a, b = node.parts
            for m, x in self.terms(a, highest - self._start(b)).items():
                for n, y in self.terms(b, highest - self._start(a)).items():
                    if m + n <= highest:
                        products.setdefault(m + n, []).append((x, y))
        else:
            return self._of_leaf(node, highest)
        totals = ((power, self._total(node, products[power])) for power in sorted(products))
        return {power: x for power, x in totals if x is not None}
