"""Diagrams in a limit, drawn at random: their series against their values and against more digits.

A value comes from an auxiliary mass at the point itself, which knows nothing of the series.
"""

import random
import warnings
from math import inf
from typing import NamedTuple

import mpmath

import smallq

_VERTEX = ["p^2", "q^2", "(p-q)^2"]
_BOX = ["p^2", "q^2", "r^2", "(p+q+r)^2", "(p+q)^2", "(q+r)^2"]
# The loop momenta, the momenta of the lines, the invariants, and how many of those are zero.
SHAPES = {
    "self-energy": ("k", ["k", "k+q"], ["q^2"], 0),
    "triangle": ("k", ["k", "k+p", "k+q"], _VERTEX, 1),
    "box": ("k", ["k", "k+p", "k+p+q", "k+p+q+r"], _BOX, 4),
    "bubble": ("k, l", ["k", "l", "k-l"], [], 0),
    "sunset": ("k, l", ["k", "l", "k-l+q"], ["q^2"], 0),
    "kite": ("k, l", ["k", "k+q", "l", "l+q", "k-l"], ["q^2"], 0),
    "vertex": ("k, l", ["k+p", "k+q", "l", "k-l"], _VERTEX, 2),
}
# With these masses, 1, 4 and 9 are thresholds or pseudo-thresholds.
_MASSES = [
    ["0", "1", "y"],
    ["0", "1", "1"],
    ["y", "y", "0"],
    ["1", "y", "y^2"],
    ["1", "1 + y", "4"],
]
_INVARIANTS = [
    "-1",
    "3",
    "1",
    "4",
    "1 - y",
    "4 - y",
    "4 + y",
    "9 - y",
    "y",
    "-y",
    "-2*y^2",
    "2 + y",
]
_MORE_DIGITS, _EXACT = 15, 1e30


class Drawn(NamedTuple):
    """The point is this `part` of the radius of convergence."""

    diagram: smallq.Diagram
    order: int
    eps: int
    digits: int
    part: float


def drawn(shape: str, seed: object) -> Drawn:
    source = random.Random(f"{seed} {shape}")
    loops, momenta, invariants, zeros = SHAPES[shape]
    while True:
        among = source.choice(_MASSES)
        masses = [source.choice(among) for _ in momenta]
        values = ["0"] * zeros + [source.choice(_INVARIANTS) for _ in invariants[zeros:]]
        if "y" in "".join([*masses, *values]) and (invariants or masses.count("0") < 2):
            break
    diagram = smallq.diagram(
        loop_momenta=loops,
        propagators=[f"({k})^2 - ({x})" for k, x in zip(momenta, masses, strict=True)],
        powers=[source.choice([1, 1, 1, 1, 2]) for _ in momenta],
        numerator=source.choice(["1", "1", "1", "k.q" if invariants else "k.l"]),
        kinematics=dict(zip(invariants, values, strict=True)),
        dimensionality=source.choice(["4"] * 5 + ["3", "6"]) + " - 2*eps",
        small="y",
    )
    part = 10 ** source.uniform(-4, -0.3) * source.choice([1, 1, -1])
    return Drawn(
        diagram, source.randint(0, 8), source.choice([0, 0, 1]), source.choice([5, 15, 25]), part
    )


class Ratios(NamedTuple):
    """These are stated errors over true ones. That of the sum is None if it states no value."""

    of_sum: float | None
    of_coefficients: list[float]


def _ratio(ours: tuple, true: tuple) -> float:
    miss = abs(ours[0] - true[0]) - true[1]
    return min(float(ours[1] / miss), _EXACT) if miss > 0 else _EXACT


def of_sum(series: smallq.Series, part: float) -> float | None:
    """The ratio at its worst power of eps. Where only positive y will do, it takes that."""
    size = part * (series.radius if series.radius < inf else 1)
    with warnings.catch_warnings(action="ignore", category=smallq.AccuracyWarning):
        for y in (f"{size:.3g}", f"{abs(size):.3g}"):
            try:
                summed = series.evaluate(y, eps=series.eps)
            except smallq.UnsupportedError as error:
                if "vanish" not in str(error) and "holds only where" not in str(error):
                    raise
                continue
            true = smallq.evaluate(series.diagram, y, eps=series.eps, digits=series.digits + 5)
            error = max(x.error for x in summed.eps.values())
            return min(_ratio(summed.eps.get(n, (0, error)), x) for n, x in true.eps.items())
    return None


def ratios(shape: str, seed: object) -> Ratios:
    """A term that only the series with more digits has gives the ratio 0."""
    diagram, order, eps, digits, part = drawn(shape, seed)
    series = smallq.expand(diagram, order, eps=eps, digits=digits, method="limit")
    finer = smallq.expand(diagram, order + 7, eps=eps, digits=digits + _MORE_DIGITS, method="limit")
    places = [
        (x, power, logs)
        for x in finer.monomials()
        for power in range(-8, eps + 1)
        for logs in range(9)
        if x["y"] <= order
    ]
    pairs = [(series.estimate(*x), finer.estimate(*x)) for x in places]
    with mpmath.workdps(100):
        found = [_ratio(ours, true) for ours, true in pairs if ours.value or true.value]
        return Ratios(of_sum(series, part), found)
