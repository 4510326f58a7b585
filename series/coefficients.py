"""The exact coefficients of a diagram, as far as they are known."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from flint import fmpq

from smallq.algebra.formula import Formula, Term
from smallq.algebra.ring import Key
from smallq.families.diagram import Diagram
from smallq.families.power_counting import most_poles_in
from smallq.families.ratios import in_ratios, without_ratios
from smallq.families.sums import terms_by_scale
from smallq.reduction.masters.closed_forms import ClosedForm
from smallq.reduction.masters.constants import eps_terms_in
from smallq.reduction.masters.factors import InvariantLog
from smallq.reduction.masters.master import NamedMaster, with_values
from smallq.reduction.settings import UsersRule
from smallq.reduction.weights import ExactWeight, SeriesWeight, WeightedSum
from smallq.runtime.errors import InputError
from smallq.runtime.stages import counted
from smallq.series.content import Content
from smallq.series.equation.parts import Equation
from smallq.series.laurent import Laurent, Logs, exact_laurent, in_masters, possible_logs

Order = WeightedSum[NamedMaster, ExactWeight | SeriesWeight]
"""These are the terms of one total degree in the variables.

Order 0 also has those of a negative one.
"""


def term_of(formula: Formula, powers: Iterable[tuple[str, int]], logs: Logs) -> Formula:
    """Return a coefficient with all that it multiplies."""
    factors = (*(pair for pair in powers if pair[1]), *log_formula(logs).terms[0].factors)
    return formula * Formula((Term(fmpq(1), factors),)) if factors else formula


def log_formula(logs: Logs) -> Formula:
    factors = tuple((InvariantLog("log", (without_ratios(x).scaled(-1),)), n) for x, n in logs)
    return Formula((Term(fmpq(1), factors),))


def log_of(invariant: Formula) -> Formula:
    """Return log(-x) for the invariant x."""
    return log_formula(((invariant, 1),))


@dataclass(eq=False)
class Coefficients(Content):
    """These are the coefficients of a series, which are good up to eps^eps. With None for that,
    they are shown exact in d.

    Attributes:
        method: The routes that gave them.
        scales: Those of each part of `terms_by_scale`, if there are several.
        equation: The diagram's differential equation, if it has been derived.
        rules: Those of a user that went into any order.
        masters: The values that a user has given for any of its masters.
    """

    diagram: Diagram
    eps: int | None
    method: str
    orders: list[Order] = field(default_factory=list)
    scales: list["Coefficients"] = field(default_factory=list)
    equation: Equation | None = None
    rules: tuple[UsersRule, ...] = ()
    masters: tuple[ClosedForm, ...] = ()
    _expanded: dict[tuple[int, int, Logs], dict[Key, Laurent]] = field(default_factory=dict)

    @property
    def order(self) -> int:
        return len(self.orders) - 1

    @property
    def diagrams(self) -> Sequence[Diagram]:
        return [self.diagram]

    def held(self) -> Iterable[Key]:
        return (term.monomial for order in self.orders for term in order)

    @cached_property
    def in_ratios(self) -> Diagram:
        """This is the diagram in the symbols that its weights and masters hold."""
        return in_ratios(self.diagram)

    def with_scales(self, orders: Iterable[Sequence[Order]]) -> "Coefficients":
        """Return a copy with these orders for its parts."""
        parts = zip(terms_by_scale(self.diagram), orders, strict=True)
        scales = [Coefficients(part, self.eps, self.method, list(orders)) for part, orders in parts]
        return replace(self, scales=scales)

    def up_to(self, order: int) -> "Coefficients":
        """Return a copy that can grow by itself."""
        scales = [part.up_to(order) for part in self.scales]
        orders, expanded = self.orders[: order + 1], self._expanded.copy()
        return replace(self, orders=orders, scales=scales, _expanded=expanded)

    def take_masters(self, given: Iterable[ClosedForm]) -> None:
        """Take values of masters, which go before those that it has."""
        if (masters := tuple(dict.fromkeys([*given, *self.masters]))) != self.masters:
            self.masters, self._expanded = masters, {}
        for part in self.scales:
            part.take_masters(masters)

    def without_masters(self) -> "Coefficients":
        return replace(self, masters=(), _expanded={}) if self.masters else self

    def covers(self, eps: int | None) -> bool:
        """Tell whether they are good up to this power of eps, or exact in d."""
        return self.eps is None or (eps is not None and eps <= self.eps)

    def _weights(self, key: Key) -> dict[NamedMaster, ExactWeight | SeriesWeight]:
        return self.orders[max(sum(key), 0)].by_monomial().get(key, {})

    def laurent(self, degree: int, highest: int, logs: Logs = ()) -> dict[Key, Laurent]:
        """Return the series in eps of each monomial of this order, times these logarithms.

        A pole that power counting forbids is left out. Its masters have no closed form, so its
        formula does not show that it is zero.
        """
        if not self.covers(highest):
            raise InputError(f"the series ends at eps^{self.eps}; expand with a higher eps")
        if (place := (max(degree, 0), highest, logs)) not in self._expanded:
            every = {
                key: self._in_eps(key, highest, logs) for key in self.orders[place[0]].by_monomial()
            }
            self._expanded[place] = {
                key: {n: x for n, x in terms.items() if not self._is_idle_pole(n, x)}
                for key, terms in every.items()
            }
        return self._expanded[place]

    def _in_eps(self, key: Key, highest: int, logs: Logs) -> Laurent:
        weights = with_values(self._weights(key), self.masters, self.in_ratios)
        symbols, dimension = self.in_ratios.symbols, self.diagram.dimension
        return exact_laurent(weights, highest, symbols, logs, dimension)

    def _is_idle_pole(self, power: int, formula: Formula) -> bool:
        if power >= 0 or not eps_terms_in([formula]) or self._most_poles is None:
            return False
        return power < -self._most_poles

    @cached_property
    def _most_poles(self) -> int | None:
        return most_poles_in(self.diagram)

    def idle_poles(self, key: Key) -> list[Formula]:
        """Return the coefficients of the poles that `laurent` leaves out. Each must be zero."""
        if self._most_poles is None:
            return []
        weights, highest = self._weights(key), -self._most_poles - 1
        every = possible_logs(weights, highest, self.in_ratios.symbols, self.diagram.dimension)
        poles = (x for logs in every for x in self._in_eps(key, highest, logs).values())
        return [x for x in poles if eps_terms_in([x])]

    def logs(self, key: Key, highest: int | None = None) -> list[Logs]:
        """Return the products of logarithms that multiply a monomial.

        If there is none, the empty one.
        """
        highest = self.eps if highest is None else highest
        if highest is None or not self.has_logarithms:
            return [()]
        possible = possible_logs(
            self._weights(key), highest, self.in_ratios.symbols, self.diagram.dimension
        )
        return [x for x in possible if self.laurent(sum(key), highest, x).get(key)] or [()]

    @cached_property
    def has_logarithms(self) -> bool:
        return bool(self.invariants)

    def terms(self, key: Key, logs: Logs = ()) -> Mapping[int | None, Formula]:
        """Return the coefficient of each power of eps that occurs. None stands for exact in d."""
        if self.eps is None:
            return {None: self.exact_in_d(key)}
        by_power = self.laurent(sum(key), self.eps, logs).get(key, {})
        return {power: without_ratios(formula) for power, formula in by_power.items()}

    def exact_in_d(self, key: Key) -> Formula:
        return without_ratios(in_masters(self._weights(key)))

    def formula(self, key: Key, power: int, logs: Logs = ()) -> Formula:
        """Return the coefficient of one power of eps."""
        highest = power if self.eps is None else max(power, self.eps)
        return without_ratios(
            self.laurent(sum(key), highest, logs).get(key, {}).get(power, Formula())
        )

    def total(self, order: int) -> Formula:
        """Return the series up to this order."""
        parts = []
        for key in counted("coefficients", self.monomials(order)):
            for logs in self.logs(key):
                for power, formula in self.terms(key, logs).items():
                    names = zip([*self.diagram.variables, "eps"], [*key, power or 0], strict=True)
                    parts.append(term_of(formula, names, logs))
        return Formula.sum(parts)
