"""A series that is extended one order at a time, from a diagram or from what is known."""

import os
from collections.abc import Iterator
from functools import cached_property

from smallq.diagrams.expansion import METHODS, Expansion
from smallq.diagrams.model import Diagram
from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.operations.options import Path, as_diagram
from smallq.reading.text import is_saved_series, suggestion
from smallq.results import storage
from smallq.results.series import BallSeries, Series
from smallq.rewrite.errors import InputError
from smallq.rewrite.stages import stage

Source = Diagram | Series | Path


def opened(source: Source) -> Diagram | Series:
    if isinstance(source, str | os.PathLike) and is_saved_series(source):
        return storage.load_series(source)
    return source if isinstance(source, Series) else as_diagram(source)


def covers(series: Series, eps: int | None) -> bool:
    """Whether the orders of a series are good up to this power of eps, or exact in d."""
    return series.eps is None or (eps is not None and eps <= series.eps)


class Growth:
    """A series that grows by one order at a time. It starts from a copy of `source`."""

    def __init__(
        self, source: Diagram | Series, eps: int | None, method: str, settings: Settings
    ) -> None:
        if method not in METHODS:
            raise InputError(f"unknown method {method!r}{suggestion(method, METHODS)}")
        self.settings = settings
        self._method = method
        if (
            isinstance(source, Series)
            and covers(source, eps)
            and not isinstance(source, BallSeries)
        ):
            self.series = source._up_to(source.order)
            self.series._expanded = source._expanded.copy()
        else:
            diagram = source.diagram if isinstance(source, Series) else source
            count = len(terms_by_scale(diagram))
            self.series = Series(diagram, eps, method, 0, [], [[]] * count if count > 1 else [])

    @cached_property
    def _expansion(self) -> Expansion:
        series = self.series
        stored = [weight for order in series._orders for weight in order.values()]
        # Weights that are exact in d can only be continued by more of their kind.
        exact = any(hasattr(weight, "denominator") for weight in stored)
        expansion = Expansion(
            series.diagram, None if exact else series.eps, self._method, self.settings
        )
        if stored and expansion.exact_in_d != exact:
            raise InputError(f"the method {self._method} cannot extend a series in eps")
        series.method, series._pole = expansion.method, expansion.pole
        for part in series._scales:
            part._pole = expansion.pole
        return expansion

    def up_to(self, order: int) -> Iterator[int]:
        """Compute the missing orders, and yield each when it is done."""
        series = self.series
        with stage("orders", order + 1, series.order + 1, grows=True) as orders:
            for degree in range(series.order + 1, order + 1):
                series._orders.append(self._expansion.order(degree))
                for part, order_of in zip(series._scales, self._expansion.scales, strict=False):
                    part._orders.append(order_of(degree))
                orders.advance()
                yield degree
