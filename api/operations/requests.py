"""The arguments of `evaluate`, checked and turned into points and a goal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from smallq import limits
from smallq.families.diagram import Diagram
from smallq.limits import whole
from smallq.operations.options import Trace, Watcher, job_settings, known_method, watched
from smallq.operations.scans import PointGroup, scans
from smallq.reading.diagram import Values
from smallq.reading.parameters import with_values
from smallq.reading.points import GivenPoint, real_number
from smallq.reading.rule_files import Rules
from smallq.reduction.settings import Settings
from smallq.runtime.errors import InputError
from smallq.runtime.stages import Progress, counted
from smallq.series.growth import Known, diagram_of, is_summed
from smallq.series.obstacles import require_none, to_values
from smallq.series.routes.table import AUTO, AUXILIARY_MASS
from smallq.strategies.choice import Strategy
from smallq.values.goal import DEFAULT_DIGITS, Goal
from smallq.values.points import values_at
from smallq.values.results import PointResult


@dataclass(frozen=True, kw_only=True)
class Request:
    """These are the keywords of `evaluate`."""

    values: Values | None = None
    variable: object = None
    eps: int = 0
    digits: int | None = None
    order: int | None = None
    pade: tuple[int, int] | None = None
    max_order: int | None = None
    threshold: object = None
    method: str = "auto"
    check: bool = False
    rules: Rules = ()
    strategy: Strategy | str = "smallest-exponent"
    trace: Trace = None
    budget: int | None = None
    progress: Watcher = None

    def results(
        self, known: Known, given: Sequence[object]
    ) -> list[tuple[GivenPoint, PointResult]]:
        known = with_values(known, self.values)
        self.goal(known)  # A fault in the options is reported before one in the points.
        method, found = (
            known_method(self.method, AUXILIARY_MASS),
            dict[int, tuple[GivenPoint, PointResult]](),
        )
        listed = list(scans(known, given, self.variable, self._may_move_masses))
        for scan in listed:
            require_none(to_values(diagram_of(scan.known)))
        with (
            job_settings(self.rules, self.strategy, self.trace, self.budget) as settings,
            watched(self.progress) as progress,
        ):
            for scan in counted("diagrams", listed) if len(listed) > 1 else listed:
                on_scan = self._on_scan(scan, method, settings, progress)
                found |= zip(
                    scan.places, zip(scan.places.values(), on_scan, strict=True), strict=True
                )
        return [found[index] for index in range(len(given))]

    @property
    def _may_move_masses(self) -> bool:
        """Tell whether masses may vary, which needs an auxiliary mass and so takes digits."""
        has_no_series = (self.order, self.pade, self.max_order, self.threshold) == (None,) * 4
        return has_no_series and self.method in (AUTO, AUXILIARY_MASS)

    def _on_scan(
        self, scan: PointGroup, method: str, settings: Settings, progress: Progress
    ) -> list[PointResult]:
        points, goal = [place.exact for place in scan.places.values()], self.goal(scan.known)
        found = values_at(scan.known, points, goal, method, settings, progress)
        if self.check:
            from smallq.values.comparison import check_values

            check_values(diagram_of(scan.known), points, found, goal)
        found = [result.of(diagram_of(scan.known)) for result in found]
        return [_renamed(result, scan.names) for result in found] if scan.names else found

    def goal(self, known: Known) -> Goal:
        digits, order, pade, most = self.digits, self.order, self.pade, self.max_order
        if sum(option is not None for option in (digits, order, pade)) > 1:
            raise InputError("give only one of digits, order and pade")
        if pade is not None:
            if not isinstance(pade, tuple | list) or len(pade) != 2:
                raise InputError("pade is a pair of degrees, such as (9, 9)")
            above, below = (whole("a Pade degree", n, 0, limits.PADE_ORDER // 2) for n in pade)
            pade, order = (above, below), above + below
        if self.eps and diagram_of(known).fixed_eps is not None:
            raise InputError("eps has a value, so there are no powers of it to ask for")
        if order is not None:
            order = whole("order", order, 0, limits.PADE_ORDER)
        elif digits is None and self.sums(known):
            assert not isinstance(known, Diagram)
            order = known.order
        else:
            digits = whole("digits", DEFAULT_DIGITS if digits is None else digits, 1, limits.DIGITS)
        values = diagram_of(known).source["values"]
        start = None if self.threshold is None else real_number(self.threshold, values)
        if start == 0:
            raise InputError("a threshold at zero leaves no Taylor series")
        return Goal(
            whole("eps", self.eps, -limits.EPS_ORDER, limits.EPS_ORDER),
            digits,
            order,
            pade,
            None if most is None else whole("max_order", most, 0, limits.PADE_ORDER),
            start,
            limits.PADE_ORDER,
        )

    def sums(self, known: Known) -> bool:
        """Tell whether it is a series that is summed, unless digits are asked for."""
        return not isinstance(known, Diagram) and is_summed(known) and self.method != AUXILIARY_MASS


def _renamed(found: PointResult, names: Mapping[str, str]) -> PointResult:
    """Return a result in the user's names.

    Its series is not one of the user's diagram.
    """
    thresholds = (
        threshold._replace(at={names.get(name, name): x for name, x in threshold.at.items()})
        for threshold in found.thresholds
    )
    return found._replace(thresholds=tuple(thresholds), series=None)
