"""What `evaluate` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from smallq.results.series import Series


class AccuracyWarning(UserWarning):
    """A value is less accurate than was asked for, or its continuation is in doubt."""


class Estimate(NamedTuple):
    """An mpmath complex number, and the estimate of its absolute error."""

    value: Any
    error: Any


class Threshold(NamedTuple):
    """A singular point on the ray through a point, with the propagators that cause it."""

    at: dict[str, Any]
    lines: tuple[str, ...]
    anomalous: bool


@dataclass(frozen=True)
class Value:
    """A diagram at one point.

    Attributes:
        at: The point, as it was given.
        eps: The coefficient of each power of eps. A power that is left out is zero.
        order: The highest order of the Taylor series that went into it.
        thresholds: The singular points on the line through zero and the point, nearest first.
        series: The Series behind it, to reuse or save. None if only that line was expanded.
        decimals: The point in decimal numbers, however it was given.
    """

    at: dict[str, str]
    eps: dict[int, Estimate]
    order: int
    method: str
    thresholds: tuple[Threshold, ...] = field(repr=False)
    warnings: tuple[str, ...]
    series: "Series | None" = field(repr=False, compare=False)
    decimals: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def value(self) -> Any:
        """The coefficient of eps^0."""
        return self.eps[0].value

    @property
    def error(self) -> Any:
        """The error of the coefficient of eps^0."""
        return self.eps[0].error
