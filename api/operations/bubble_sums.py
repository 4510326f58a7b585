"""`expand_to_bubbles`: the expansion of a diagram with any number of loops, short of step 4."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq

from smallq import limits
from smallq.diagrams.model import Diagram
from smallq.diagrams.vacuum_sum import VacuumFamily, VacuumTerms, vacuum_sums
from smallq.limits import whole
from smallq.operations.options import Path, Progress, Trace, as_diagram, settings_for
from smallq.reading.rule_files import Rules
from smallq.rewrite.algebra.formula import Atom, Formula, Term
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.factors import Key
from smallq.rewrite.stages import counted
from smallq.strategies.choice import Strategy
from smallq.writing.printers import latex, propagator_text
from smallq.writing.symbolic import to_sympy


class BubbleTerm(NamedTuple):
    """coefficient * variables^powers * family(indices). The coefficient is a SymPy expression."""

    powers: dict[str, int]
    family: str
    indices: tuple[int, ...]
    coefficient: Any


class BubbleSeries:
    """A Taylor series whose coefficients are sums of vacuum integrals, exact in d.

    Attributes:
        families: The propagators of each family B1, B2, ... of vacuum integrals, in the loop
            momenta k1, k2, ... B1(a, b, ...) has them to the powers -a, -b, ...
    """

    def __init__(self, diagram: Diagram, order: int, terms: VacuumTerms) -> None:
        self.diagram = diagram
        self.order = order
        self._terms = dict(
            sorted(
                terms.items(),
                key=lambda x: (sum(x[0][0]), [-n for n in x[0][0]], repr(x[0][1]), x[0][2]),
            )
        )
        shapes = dict.fromkeys(family[:2] for _, family, _ in self._terms)
        self._names = {shape: f"B{number}" for number, shape in enumerate(shapes, start=1)}
        self.families = {
            name: [
                propagator_text(k, [f"k{n + 1}" for n in range(len(k))], m)
                for k, m in zip(*shape, strict=True)
            ]
            for shape, name in self._names.items()
        }

    def _coefficient(self, family: VacuumFamily, weight: RationalFunction) -> Formula:
        formula = Formula.collected(weight, [*self.diagram.symbols, "d"])
        if family.jacobian == 1:
            return formula
        return formula * Formula.of(Atom("Jacobian", (Formula.number(family.jacobian),)))

    def _entries(self) -> Iterator[tuple[dict[str, int], str, Key, Formula]]:
        for (key, family, indices), weight in counted("bubbles", self._terms.items()):
            powers = dict(zip(self.diagram.variables, key, strict=True))
            yield powers, self._names[family[:2]], indices, self._coefficient(family, weight)

    def terms(self) -> list[BubbleTerm]:
        return [
            BubbleTerm(*entry[:3], to_sympy(entry[3], self.diagram.assumptions))
            for entry in self._entries()
        ]

    def _total(self) -> Formula:
        parts = []
        for powers, name, indices, coefficient in self._entries():
            bubble = Atom(name, tuple(map(Formula.number, indices)))
            monomial = [(name, n) for name, n in powers.items() if n]
            parts.append(coefficient * Formula((Term(fmpq(1), (*monomial, (bubble, 1))),)))
        return Formula.sum(parts)

    def as_expr(self) -> Any:
        """The whole series as a SymPy expression."""
        return to_sympy(self._total(), self.diagram.assumptions)

    def __repr__(self) -> str:
        return f"<BubbleSeries to order {self.order} with {len(self._terms)} terms>"

    def _repr_latex_(self) -> str:
        terms = self._total().terms
        return f"$${latex(Formula(terms[:20]))}" + (r" + \ldots$$" if terms[20:] else "$$")


def expand_to_bubbles(
    source: Diagram | Path,
    order: int,
    *,
    method: str = "auto",
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Progress = None,
) -> BubbleSeries:
    """Steps 1 to 3 of the paper, for any number of loops. The arguments are those of `expand`."""
    diagram, order = as_diagram(source), whole("order", order, 0, limits.ORDER)
    sums = vacuum_sums(diagram, method, settings_for(rules, strategy, trace, budget))
    terms: VacuumTerms = {}
    for degree in counted("orders", range(order + 1)):
        terms |= next(sums)
        if progress:
            progress(degree)
    return BubbleSeries(diagram, order, terms)
