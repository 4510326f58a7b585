"""A series that is extended one order at a time, from a diagram or from what is known.

The equation takes over where it gives the missing orders sooner than the rules.
The work of the rules is forecast from that of the orders so far, or at first from what the simplest
diagrams take. Deriving the equation may then take a part of that forecast.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from math import log
from typing import TYPE_CHECKING

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.families.diagram import Diagram, scalar_integrals
from smallq.families.family import USUAL_DIMENSION
from smallq.families.limits import Limit
from smallq.families.sums import terms_by_scale
from smallq.reduction.bubbles.family import is_eliminated
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, SeriesWeight
from smallq.runtime.budget import steps_allowed
from smallq.runtime.errors import InputError
from smallq.runtime.stages import stage
from smallq.series.arithmetic import ExactInD, rational_series
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients, Order
from smallq.series.equation.parts import NoEquationError
from smallq.series.expansion import ExactFirst, Expansion, expansion_in_eps
from smallq.series.obstacles import require_none, to_equation, to_limit, to_series
from smallq.series.routes.table import AUTO, EQUATION, LIMIT, needs_exact_weights

if TYPE_CHECKING:
    from smallq.series.equation.orders import EquationOrders
    from smallq.series.equation.start import RayStart


# By loops: the work up to order N is at least c N^p, and an equation costs at least e. As c, p, e.
_LEAST_WORK = {1: (1500, 2, 5e6), 2: (150, 3, 5e6), 3: (400, 6, 3e7), 4: (1.2e5, 8, 2e9)}
_LEAST_WITH_REGIONS = {1: (1000, 4, 5e6), 2: (2000, 5, 5e6), 3: (20000, 6, 3e7)}
_UNITS_A_STEP, _UNITS_A_SEED = 3000, 10_000
_STEEPEST, _COSTLY_TERMS = 7, 60


def steps_to_spend(series: Coefficients, work: Sequence[int], order: int) -> int:
    """Return how many steps the derivation of an equation may take.

    `work` is that of the last orders of the series.
    """
    table, done = _LEAST_WITH_REGIONS if series.has_logarithms else _LEAST_WORK, series.order
    scale, power, least = table.get(series.diagram.loops, table[max(table)])
    # The first terms of a sum or of a numerator add to that. Later ones mostly merge with them.
    scale *= min(sum(len(x.numerator) for x in series.diagram.integrals), _COSTLY_TERMS)
    spent = max(done, 0) ** power if work else 0
    forecast = float(scale * (order**power - spent))
    if len(work) > 4 and work[-1] > work[-3] > 0:
        growth = min(log(work[-1] / work[-3]) / log(done / (done - 2)), _STEEPEST)
        later = (work[-1] * (n / done) ** growth for n in range(done + 1, order + 1))
        forecast = max(forecast, sum(later))
    if forecast <= least:
        return 0
    least += _UNITS_A_SEED * max(scalar_integrals(x.numerator) for x in series.diagram.integrals)
    return int(forecast) // _UNITS_A_STEP if forecast > least else 0


MOST_BY_RULES = 400
"""This is the highest order without the equation."""

Known = Diagram | Coefficients | BallCoefficients


def is_summed(known: Known) -> bool:
    """Tell whether its series gives values by its plain sum, as in masses or in a limit."""
    return bool(diagram_of(known).small or (not isinstance(known, Diagram) and known.limit))


def limit_of(known: Known, method: str) -> Limit | None:
    """Return the limit in which a series is to come as numbers, or None if it is to be exact.

    `auto` takes numbers only for a variable under `small` that no exact route can expand in.
    """
    if not isinstance(known, Diagram) and known.limit:
        return known.limit.place
    diagram = diagram_of(known)
    is_open = method == AUTO and "small" in diagram.source and len(diagram.variables) == 1
    if method == LIMIT or (is_open and any(to_series(diagram))):
        require_none(to_limit(diagram))
        return Limit(diagram.variables[0])
    return None


def diagram_of(known: Known) -> Diagram:
    return known if isinstance(known, Diagram) else known.diagram


class GrowingSeries:
    """`series` starts as a copy of what is known, if that is exact and reaches eps^eps."""

    def __init__(self, known: Known, eps: int | None, method: str, settings: Settings) -> None:
        self.settings = settings
        self.method = method
        if isinstance(known, Coefficients) and known.covers(eps):
            self.series = known.up_to(known.order)
        else:
            equation = known.equation if isinstance(known, Coefficients) else None
            self.series = Coefficients(diagram_of(known), eps, method, equation=equation)
            if (parts := len(terms_by_scale(self.series.diagram))) > 1:
                self.series = self.series.with_scales([[]] * parts)
        self._problems: list[RayStart] | None = None
        self._work: list[int] = []
        self._steps_tried, self._failure = 0, NoEquationError()
        if self.series.orders:
            self._note_rules(self.series.orders)

    def _note_rules(self, orders: Sequence[Order]) -> None:
        """Note the user's rules that have gone into the series with these orders."""
        series, settings = self.series, self.settings
        settings.apply_masters(
            (x.integral for order in orders for x in order), series.diagram.dimension
        )
        series.take_masters(settings.applied_masters)
        series.rules = tuple(dict.fromkeys([*series.rules, *settings.applied_rules]))

    @cached_property
    def _is_exact(self) -> bool:
        """Tell whether the weights are to be exact in d.

        New weights must be of the same kind as those that are there.
        """
        series = self.series
        require_none(to_series(series.diagram))
        stored = {type(term.weight) for order in series.orders for term in order}
        is_late = needs_exact_weights(self.method)
        if is_late and SeriesWeight in stored:
            raise InputError(f"the method {self.method} cannot extend a series in eps")
        is_plain = not series.in_ratios.symbols and series.diagram.dimension == USUAL_DIMENSION
        # The rules for a family have weights with poles.
        is_late |= bool(self.settings.for_families) and SeriesWeight not in stored
        return series.eps is None or not is_plain or is_late or ExactWeight in stored

    @cached_property
    def _by_rules(
        self,
    ) -> (
        Expansion[RationalFunction, ExactWeight]
        | Expansion[fmpq_mpoly, SeriesWeight]
        | ExactFirst[SeriesWeight]
    ):
        diagram, method = self.series.in_ratios, AUTO if self.method == EQUATION else self.method
        if self._is_exact:
            if self.settings.for_families and not self.series.scales:
                from smallq.series.family_rules import after_rules  # Few jobs need all that.

                diagram = after_rules(diagram, self.settings)
            arithmetic = ExactInD(diagram, needs_exact_weights(method))
            return Expansion(diagram, method, arithmetic, self.settings)
        return expansion_in_eps(
            diagram, method, rational_series(diagram, self.series.eps or 0), self.settings
        )

    @cached_property
    def _by_equation(self) -> "EquationOrders[ExactWeight] | EquationOrders[SeriesWeight]":
        from smallq.series.equation.orders import EquationOrders, ExactWeights, SeriesWeights

        diagram, parts = self.series.diagram, self.ray_starts()
        if self._is_exact:
            return EquationOrders(diagram, parts, partial(ExactWeights, diagram))
        pole = max([diagram.loops, *(x.pole for part in parts for x in part.bubbles)])
        depth = max((self.series.eps or 0) + pole, 0) + 1
        return EquationOrders(diagram, parts, partial(SeriesWeights, depth))

    def ray_starts(self, steps: int | None = None) -> "list[RayStart]":
        """Return the equation, which the series then keeps. Raises NoEquationError.

        It may take so many steps, and at most the budget. From now on it gives all orders.
        """
        from smallq.series.equation.families import (  # These load NumPy.
            check_saved_equation,
            derived_equation,
        )
        from smallq.series.equation.start import with_boundaries

        series, settings = self.series, self.settings
        require_none(to_series(series.diagram))
        if self._problems is None and series.equation:
            with suppress(NoEquationError):  # A saved one may not fit, and is derived again.
                if not series.equation.is_checked:
                    check_saved_equation(series.equation, series.diagram, steps_allowed())
                self._problems = with_boundaries(series.equation, series.diagram, settings)
        if self._problems is None:
            steps = steps_allowed() if steps is None else min(steps, steps_allowed())
            if steps <= self._steps_tried and self._failure.args:
                raise self._failure
            try:
                series.equation, equation = None, derived_equation(series.diagram, steps)
                self._problems, series.equation = (
                    with_boundaries(equation, series.diagram, settings),
                    equation,
                )
            except NoEquationError as failure:
                self._steps_tried, self._failure = steps, failure
                raise
        return self._problems

    @property
    def may_choose_equation(self) -> bool:
        """A user's rules and trace are meant for all orders, unless the method says otherwise."""
        return self.method == EQUATION or (self.method == AUTO and self.settings.is_plain)

    def _takes_equation(self, order: int) -> bool:
        series = self.series
        # Elimination reaches few orders, so a user's rules then serve only the first.
        is_needed = self.method == AUTO and is_eliminated(series.diagram.loops)
        may_take = (self.may_choose_equation or is_needed) and series.diagram.variables
        if self._problems is not None or not may_take:
            return self._problems is not None
        if order > MOST_BY_RULES:
            self.ray_starts()
            return True
        steps = steps_to_spend(series, self._work, order)
        steps = steps_allowed() if self.method == EQUATION else steps
        is_worth_trying = steps > 4 * self._steps_tried and not any(to_equation(series.diagram))
        if series.equation or is_worth_trying:
            with suppress(NoEquationError):
                self.ray_starts(steps)
        return self._problems is not None

    def up_to(self, order: int) -> Iterator[int]:
        """Compute the missing orders, and yield each when it is done."""
        series, work = self.series, self.settings.run.work
        if order > max(MOST_BY_RULES, series.order) and not self._takes_equation(order):
            raise InputError(
                f"the rules alone go up to the limit of order {MOST_BY_RULES}, and only the "
                "differential equation goes further"
            )
        self.settings.run.last_order = order
        with stage("orders", order + 1, series.order + 1, grows=True) as orders:
            for degree in range(series.order + 1, order + 1):
                source = self._by_equation if self._takes_equation(order) else self._by_rules
                series.method, before = source.method, work.units
                series.orders.append(source.order(degree))
                for n, part in enumerate(series.scales):
                    part.orders.append(source.scales[n](degree))
                self._note_rules(series.orders[-1:])
                self._work.append(work.units - before)
                orders.advance()
                yield degree
