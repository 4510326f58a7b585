"""The solution of a sparse homogeneous system of polynomials that has just one, up to a factor.

The pivots are chosen for little fill-in and short entries (Markowitz, Management Science 3 (1957)
255). In the order in which they come, the entries would grow far longer than those of the solution.

>>> from smallq.algebra.ring import Ring
>>> ring = Ring(["x"])
>>> null_vector([{0: ring["x"], 1: ring.one * -1}], 2, ring.one) == [ring.one, ring["x"]]
True
"""

from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush

from flint import fmpq_mpoly

from smallq.algebra.ring import balanced_sum, common_factor

_Equation = dict[int, fmpq_mpoly]


def null_vector(
    equations: Iterable[Mapping[int, fmpq_mpoly]], count: int, one: fmpq_mpoly
) -> list[fmpq_mpoly]:
    """Return the values of so many unknowns, without a common factor. None of them may be zero."""
    solved = _Markowitz(equations, count).pivots()
    (free,) = set(range(count)) - {unknown for unknown, _ in solved}
    values = {free: one}
    for unknown, equation in reversed(solved):
        pivot = equation.pop(unknown)
        rest = balanced_sum((x * values[n] for n, x in equation.items()), one * 0)
        if not (scale := pivot / (common := pivot.gcd(rest))).is_constant():
            values = {n: x * scale for n, x in values.items()}
            pivot = common
        values[unknown] = -rest / pivot
    return [values[n] for n in range(count)]


class _Markowitz:
    def __init__(self, equations: Iterable[Mapping[int, fmpq_mpoly]], count: int) -> None:
        self._equations = dict(enumerate(_primitive(dict(x)) for x in equations))
        self._holding: list[set[int]] = [set() for _ in range(count)]
        for number, equation in self._equations.items():
            for unknown in equation:
                self._holding[unknown].add(number)

    def _cheapest(self, number: int) -> tuple[int, int, int]:
        """Return the cost of the best pivot of an equation, its number, and that unknown."""
        equation, holding = self._equations[number], self._holding
        size = sum(map(len, equation.values()))
        return min(
            ((size - len(x)) * (len(holding[n]) - 1) * len(x) ** 2, number, n)
            for n, x in equation.items()
        )

    def pivots(self) -> list[tuple[int, _Equation]]:
        """Return all unknowns but one, each with an equation that holds no earlier one."""
        solved: list[tuple[int, _Equation]] = []
        heapify(heap := [*map(self._cheapest, self._equations)])
        while len(solved) < len(self._holding) - 1:
            _, number, unknown = entry = heappop(heap)
            if not self._equations.get(number):
                continue
            if (now := self._cheapest(number)) != entry:
                heappush(heap, now)
                continue
            solved.append((unknown, pivot := self._equations.pop(number)))
            for n in pivot:
                self._holding[n].remove(number)
            for other in sorted(self._holding[unknown]):
                self._clear(other, pivot, unknown)
                if self._equations[other]:
                    heappush(heap, self._cheapest(other))
        return solved

    def _clear(self, number: int, pivot: _Equation, unknown: int) -> None:
        equation = self._equations[number]
        ours, theirs = pivot[unknown], equation.pop(unknown)
        self._holding[unknown].remove(number)
        if not (scale := ours / (common := ours.gcd(theirs))).is_constant():
            equation, ours = {n: x * scale for n, x in equation.items()}, common
        multiple = theirs / ours
        for n, x in pivot.items():
            if n == unknown:
                continue
            if total := equation.pop(n) - x * multiple if n in equation else -x * multiple:
                equation[n] = total
                self._holding[n].add(number)
            else:
                self._holding[n].remove(number)
        self._equations[number] = _primitive(equation)


def _primitive(equation: _Equation) -> _Equation:
    if not equation or (common := common_factor(equation.values())).is_constant():
        return equation
    return {n: x / common for n, x in equation.items()}
