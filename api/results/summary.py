"""What `describe` returns: plain tables, with the keys of `smallq info --format json`."""

from typing import NotRequired, TypedDict


class LineSummary(TypedDict):
    line: str
    power: int | str
    cut: NotRequired[bool]
    conjugate: NotRequired[bool]


class ThresholdSummary(TypedDict):
    invariant: str
    at: str
    cut: list[str]


class RegionSummary(TypedDict):
    soft_loops: int
    soft: list[str]
    hard: list[str]


class IntegralSummary(TypedDict):
    loops: int
    topology: str
    propagators: list[LineSummary]
    numerator_terms: int
    degree_of_divergence: float
    scaleless: bool
    thresholds: list[ThresholdSummary]
    regions: list[RegionSummary]
    routing: NotRequired[list[LineSummary]]
    method: NotRequired[str]


class PointSummary(TypedDict):
    re: str
    im: str


class EquationSummary(TypedDict):
    """A summary has either the size and singular points of an equation, or why there is none."""

    variable: NotRequired[str]
    masters: NotRequired[int]
    singular_points: NotRequired[list[PointSummary]]
    obstacle: NotRequired[str]


class Summary(TypedDict):
    external_momenta: list[str]
    kinematics: dict[str, str]
    variables: list[str]
    symbols: list[str]
    integrals: list[IntegralSummary]
    anomalous_thresholds: list[ThresholdSummary]
    taylor_series: bool
    obstacle: str | None
    logarithms: list[str]
    limit: NotRequired[str]
    equation: NotRequired[EquationSummary]
