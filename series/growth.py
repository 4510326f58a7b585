"""A series that is extended one order at a time, from a diagram or from what is known."""

from collections.abc import Iterator
from functools import cached_property

from flint import fmpq_mpoly

from smallq.diagrams.model import Diagram
from smallq.diagrams.obstacles import require_none, to_series
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.reduction.settings import Settings
from smallq.reduction.weights import (
    ExactWeight,
    SeriesWeight,
)
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.errors import InputError
from smallq.rewrite.stages import stage
from smallq.series.arithmetic import ExactInD, rational_series
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients
from smallq.series.expansion import Expansion
from smallq.series.routes.table import needs_exact_weights

Known = Diagram | Coefficients | BallCoefficients


def diagram_of(known: Known) -> Diagram:
    return known if isinstance(known, Diagram) else known.diagram


class Growth:
    """`series` starts as a copy of what is known, if that is exact and reaches eps^eps."""

    def __init__(self, known: Known, eps: int | None, method: str, settings: Settings) -> None:
        self.settings = settings
        self._method = method
        if isinstance(known, Coefficients) and known.covers(eps):
            self.series = known.up_to(known.order)
        else:
            self.series = Coefficients(diagram_of(known), eps, method)
            if (parts := len(terms_by_scale(self.series.diagram))) > 1:
                self.series = self.series.with_scales([[]] * parts)

    @cached_property
    def _expansion(
        self,
    ) -> Expansion[RationalFunction, ExactWeight] | Expansion[fmpq_mpoly, SeriesWeight]:
        """New weights must be of the same kind as those that are there."""
        series, diagram, method = self.series, self.series.diagram, self._method
        require_none(to_series(diagram, series.eps is None))
        stored = {type(term.weight) for order in series.orders for term in order}
        is_late = needs_exact_weights(method)
        if not (series.eps is None or diagram.symbols or is_late or ExactWeight in stored):
            return Expansion(diagram, method, rational_series(diagram, series.eps), self.settings)
        if SeriesWeight in stored:
            raise InputError(f"the method {method} cannot extend a series in eps")
        return Expansion(diagram, method, ExactInD(diagram, is_late), self.settings)

    def up_to(self, order: int) -> Iterator[int]:
        """Compute the missing orders, and yield each when it is done."""
        series = self.series
        with stage("orders", order + 1, series.order + 1, grows=True) as orders:
            for degree in range(series.order + 1, order + 1):
                expansion = self._expansion
                series.method = expansion.method
                series.orders.append(expansion.order(degree))
                for n, part in enumerate(series.scales):
                    part.orders.append(expansion.scales[n](degree))
                orders.advance()
                yield degree
