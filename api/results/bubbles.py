"""What `expand_to_bubbles` returns."""

from typing import NamedTuple

from smallq.algebra.borders import Expression
from smallq.algebra.formula import symbols_in
from smallq.algebra.pickling import Portable
from smallq.results.expressions import as_sympy
from smallq.series.vacuum_sums import VacuumSeries
from smallq.writing.printers import family_text, latex_start


class BubbleTerm(NamedTuple):
    """A term is coefficient * variables^powers * family(indices).

    The coefficient is a SymPy expression.
    """

    powers: dict[str, int]
    family: str
    indices: tuple[int, ...]
    coefficient: Expression


class BubbleSeries(Portable):
    """This is a Taylor series whose coefficients are sums of vacuum integrals, exact in d.

    Attributes:
        families: The propagators of each family B1, B2, ... of vacuum integrals, in the loop
            momenta k1, k2, ... B1(a, b, ...) has them to the powers -a, -b, ...
    """

    def __init__(self, sums: VacuumSeries) -> None:
        self._sums = sums
        self.diagram, self.order = sums.diagram, sums.order
        self.families = {name: family_text(family) for family, name in sums.names.items()}

    def terms(self) -> list[BubbleTerm]:
        """Return the terms, each with its `powers`, `family`, `indices` and `coefficient`."""
        return [
            BubbleTerm(*entry[:3], as_sympy(entry[3], self.diagram.assumptions))
            for entry in self._sums.entries()
        ]

    def as_expr(self) -> Expression:
        """Return the whole series as a SymPy expression."""
        names = self._sums.names.items()
        integrals = {name: (family.loops, symbols_in(family.masses)) for family, name in names}
        return as_sympy(self._sums.total(), self.diagram.assumptions, integrals)

    def __repr__(self) -> str:
        return f"<BubbleSeries to order {self.order} with {len(self._sums.terms)} terms>"

    def _repr_latex_(self) -> str:
        return f"$${latex_start(self._sums.total())}$$"


def sums_of(series: BubbleSeries) -> VacuumSeries:
    return series._sums
