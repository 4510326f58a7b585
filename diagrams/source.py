"""A diagram's keys in standard form: texts for all expressions, and one key for each thing."""

from typing import NotRequired, TypedDict


class IntegralKeys(TypedDict):
    loop_momenta: list[str]
    propagators: list[str]
    powers: list[str]
    numerator: str
    coefficient: str


class Source(TypedDict):
    external_momenta: list[str]
    conservation: list[str]
    kinematics: list[list[str]]
    values: dict[str, str]
    integrals: list[IntegralKeys]
    symbols: NotRequired[list[str]]
    assumptions: NotRequired[dict[str, dict[str, bool]]]
    Lorentz_indices: NotRequired[list[str]]
    metric_tensor: NotRequired[str]
    dimensionality: NotRequired[str]
    eps: NotRequired[str]
    small: NotRequired[list[str]]
