"""Looks for an anomalous threshold below the normal one.

In Feynman parameters the denominator is sum(a m^2) - t V(a). It first vanishes at the least
value of sum(a m^2)/V, and dV/da is the square of the momentum that a line has if the a are
resistances (Landau, 1959). That minimum is searched for by steepest descent in log a.
"""

import random
from collections.abc import Sequence
from math import exp
from operator import mul

from flint import fmpq_mpoly

from smallq.diagrams.model import Diagram, Integral
from smallq.diagrams.topology.linear import rank
from smallq.rewrite.algebra.ring import constant_of

_STARTS = 3
_FIRST_STEPS, _POLISHING_STEPS = 50, 3000
Floats = Sequence[float]


def first_singularity(
    diagram: Diagram, integral: Integral, sign: int, normal: float
) -> tuple[float, tuple[str, ...]] | None:
    """|t| and the lines involved, if a singularity with this sign lies below `normal`."""
    lines = integral.lines
    if rank([(*line.loop, *line.external) for line in lines]) < integral.loops + 2:
        return None  # A self-energy has normal thresholds only.
    network = _Network(diagram, integral, sign * normal)
    source = random.Random(0)
    starts = [
        [1.0] * len(lines),
        *([source.uniform(0.1, 1) for _ in lines] for _ in range(_STARTS)),
    ]
    ratio, weights = max(network.climb(start, _FIRST_STEPS) for start in starts)
    if ratio > 0.999:
        ratio, weights = network.climb(weights, _POLISHING_STEPS if ratio > 1 else _FIRST_STEPS)
    if ratio < 1 + 1e-7:
        return None
    ratio, weights = network.climb(weights, _POLISHING_STEPS)
    involved = (line.text for line, a in zip(lines, weights, strict=True) if a > 1e-4)
    return normal / ratio, tuple(involved)


class _Network:
    def __init__(self, diagram: Diagram, integral: Integral, t: float) -> None:
        def slope(polynomial: fmpq_mpoly) -> float:
            return float(constant_of(polynomial))

        self._loops = integral.loops
        self._gram = [[t * slope(entry) for entry in row] for row in diagram.gram]
        self._momenta = [
            [*map(float, line.loop), *map(float, line.external)] for line in integral.lines
        ]
        self._masses = [slope(line.mass) for line in integral.lines]

    def _ratio(self, weights: Floats) -> tuple[float, list[float]]:
        """t V / sum(a m^2), and how far each line is from its mass shell."""
        momenta = self._momenta
        for loop in range(self._loops):  # Complete the square, one loop momentum at a time.
            pull = [a * p[loop] for a, p in zip(weights, momenta, strict=True)]
            sums = [sum(map(mul, pull, column)) for column in zip(*momenta, strict=True)]
            momenta = [
                [x - p[loop] * s / sums[loop] for x, s in zip(p, sums, strict=True)]
                for p in momenta
            ]
        flows = [p[self._loops :] for p in momenta]
        squares = [sum(map(mul, p, [sum(map(mul, row, p)) for row in self._gram])) for p in flows]
        ratio = sum(map(mul, weights, squares)) / sum(map(mul, weights, self._masses))
        scale = max(abs(ratio), 1e-3)
        least = min(mass for mass in self._masses if mass)
        pairs = zip(squares, self._masses, strict=True)
        return ratio, [(p - ratio * m) / (scale * (m or least) + abs(p)) for p, m in pairs]

    def climb(self, weights: Floats, steps: int) -> tuple[float, Floats]:
        ratio, slopes = self._ratio(weights)
        stride = 1.0
        for _ in range(steps):
            moved = [
                a * exp(min(max(stride * s, -2), 2)) for a, s in zip(weights, slopes, strict=True)
            ]
            trial = [max(a / max(moved), 1e-9) for a in moved]
            better, new_slopes = self._ratio(trial)
            if better > ratio:
                ratio, weights, slopes, stride = better, trial, new_slopes, stride * 1.5
            elif (stride := stride / 3) < 1e-6:
                break
        return ratio, weights
