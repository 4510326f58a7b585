"""The series of a solution at zero, which may be a singular point, from its values on a circle.

Within the nearest other pole, the wanted combination is a sum of branches

    f(t) = the sum of t^s log(t)^m/m! g_sm(t),

where each g is a Laurent series, and the exponents s differ by more than whole numbers. The
equation gives those exponents. We follow f around zero, as many times as there are functions g. A
turn leaves each g as it is, multiplies t^s by exp(2 pi i s), and adds 2 pi i to log t. So the
values of f above one point are linear equations for the values of all g there. A Fourier transform
over K points then gives their coefficients.

That of t^n is off by r^K times that of t^(n + K), where r is the radius of the circle. It has lost
n log2(R/r) bits, where R is the radius of convergence.
"""

from cmath import rect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from math import ceil, factorial, log2, pi
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, fmpq

from smallq.algebra.floats.arrays import as_balls
from smallq.algebra.floats.matrices import matrix_product, powers
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.recurrences import Exponent
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.paths import Patch, bent_patch, point_patch
from smallq.numerics.equation.poles import Poles
from smallq.numerics.equation.solution import NumericalBoundary, solve
from smallq.numerics.equation.step import TaylorSeries
from smallq.runtime.stages import counted

_HALVINGS, _POINTS_AT_ONCE = 24, 32


class LocalTerm(NamedTuple):
    """This is t^power log(t)^logs, in all branches together if their exponents are expanded.

    With a `slope` it is the term of that one branch, and has the further factor t^(slope delta).
    Here delta is the distance of the parameter from its base value.
    """

    power: fmpq
    logs: int
    slope: fmpq | None = None


class Circuit:
    """A circuit goes around zero from a point on the positive axis, through `count` points a turn.

    Args:
        radius: Its denominator is a power of two.
        exponents: Each is listed once for each power of the logarithm that it may have.
    """

    def __init__(
        self,
        poles: Poles,
        radius: fmpq,
        exponents: Sequence[Exponent],
        count: int,
        reach: float,
    ) -> None:
        self.radius, self.exponents, self.count = radius, exponents, count
        self.start = point_patch(acb(float(radius)))
        arcs = list(_arcs(poles, float(radius), reach))
        ends = [min(ceil(angle * count / (2 * pi)), count) for _, angle in arcs]
        self._points = [range(*x) for x in zip([0, *ends], ends, strict=False)]
        self.steps: list[Patch] = []
        for patch, _ in arcs * len(exponents):
            self.steps.append(replace(patch, parent=self.steps[-1] if self.steps else self.start))

    def work(self, context: Context) -> int:
        """Return that of the sums at all points, beside the steps."""
        return context.work(self.count * len(self.exponents) * context.terms(self.steps[0].ratio))

    def followed(
        self, system: PreparedSystem, boundary: NumericalBoundary, context: Context
    ) -> list["LocalSeries"]:
        """Return the series for each value of the parameter, from the unknowns at the start."""
        solution, bits = solve(system, boundary, [self.start], context), context.precision
        values = [list[acb]() for _ in context.parameters]
        # Exponents that nearly meet are told apart by small differences.
        precision = bits + len(self.exponents) * context.nearness
        with working_precision(precision):
            turns = (acb(fmpq(2 * n, self.count)).exp_pi_i() for n in range(self.count))
            places = [x * self.radius for x in turns]
            steps = zip(self.steps, self._points * len(self.exponents), strict=True)
            for patch, numbers in counted("Taylor steps", list(steps)):
                series = solution.go_on_to(patch)
                found = _sums(series, [patch.variable(places[n]) for n in numbers], bits)
                for of_parameter, new in zip(values, found, strict=True):
                    of_parameter += new
            pairs = counted("branches", list(zip(context.parameters, values, strict=True)))
            return [LocalSeries(self, d - system.base, x, precision) for d, x in pairs]


def _arcs(poles: Poles, radius: float, reach: float) -> Iterator[tuple[Patch, float]]:
    """Yield patches along one turn, each with the angle up to which it reaches.

    The next one stands there, and the first of the next turn at the angle zero.
    """
    angle = 0.0
    while angle < 2 * pi:
        patch = bent_patch(poles, acb(centre := rect(radius, angle)), reach)
        for step in pi / 2 ** np.arange(1, _HALVINGS):
            angle += float(step) * patch.covers(rect(radius, angle + step) - centre)
        yield patch, angle


def _sums(series: Sequence[TaylorSeries], places: Sequence[acb], bits: int) -> list[list[acb]]:
    """Return the wanted combination of each series at these values of its variable."""
    terms, found = np.stack([x.of_wanted for x in series]), [list[acb]() for _ in series]
    for first in range(0, len(places), _POINTS_AT_ONCE):
        some = places[first : first + _POINTS_AT_ONCE]
        columns = np.hstack([powers([z], terms.shape[1], 1, bits) for z in some])
        for values, row in zip(found, matrix_product(terms, columns, bits), strict=True):
            values += as_balls(row)
    return found


class LocalSeries:
    """These are all g at one value of the parameter, from the values of f on a circuit."""

    def __init__(self, circuit: Circuit, delta: acb, values: Sequence[acb], precision: int) -> None:
        self._circuit, self._delta, self._precision = circuit, delta, precision
        self._size = max(map(magnitude, values))
        count, turns = circuit.count, range(len(circuit.exponents))
        counts = {x: len(list(alike)) for x, alike in groupby(circuit.exponents)}
        turn = acb(0, 2 * arb.pi())
        columns = [
            [(self._value(x) * turn * n).exp() * (turn * n) ** m / factorial(m) for n in turns]
            for x, logs in counts.items()
            for m in range(logs)
        ]
        matrix = acb_mat(columns).transpose().mid()
        rows = iter(matrix.solve(acb_mat(len(turns), count, values), algorithm="approx").tolist())
        logarithms = [arb(circuit.radius).log() + turn * n / count for n in range(count)]
        self._terms = {
            x: [*_coefficients(self._value(x), [next(rows) for _ in range(logs)], logarithms)]
            for x, logs in counts.items()
        }

    def _value(self, exponent: Exponent) -> acb:
        return self._delta * exponent.slope + exponent.whole

    def coefficient(self, term: LocalTerm) -> acb:
        """Return that of a term whose power is less than `count` above the lowest that occurs."""
        order, circuit, total = int(term.power.floor()), self._circuit, acb(0)
        with working_precision(self._precision):
            for (whole, slope), series in self._terms.items():
                if whole != term.power - order or term.slope not in (None, slope):
                    continue
                growth = self._delta * slope if term.slope is None else acb(0)
                for m, g in enumerate(series[: term.logs + 1]):
                    weight = growth ** (term.logs - m) / (factorial(m) * factorial(term.logs - m))
                    total += g[order % circuit.count] * weight
            return total / (arb(circuit.radius) ** order * circuit.count)

    def earlier(self, term: LocalTerm, orders: range, bits: float) -> Iterator[LocalTerm]:
        """Yield the terms of its branch that are larger than a term at zero, the largest first.

        Those are its logarithms, and the powers that are lower by multiples of a half. A term
        counts as zero if it is so many bits below the others on the circle.
        """
        held = {
            x.whole: y
            for x, y in self._terms.items()
            if x.slope == term.slope and (2 * (x.whole - term.power)).q == 1
        }
        sizes = {
            LocalTerm(whole + n, logs, term.slope): magnitude(g[n % len(g)]) - log2(len(g))
            for n in orders
            for whole, series in held.items()
            for logs, g in enumerate(series)
        }
        noise = max([self._size, *sizes.values()]) - bits
        for other, size in sizes.items():
            if size > noise and (other.power, -other.logs) < (term.power, -term.logs):
                yield other


def _coefficients(
    exponent: acb, parts: Sequence[Sequence[acb]], logarithms: Sequence[acb]
) -> Iterator[list[acb]]:
    """Yield the Fourier transform of each g of one branch.

    With L = log t on the first turn, the part m is t^s times the sum of L^k/k! g_(m + k).
    """
    inverses = [(-exponent * x).exp() for x in logarithms]
    for m in range(len(parts)):
        weights = [fmpq((-1) ** k, factorial(k)) for k in range(len(parts) - m)]
        columns = zip(zip(*parts[m:], strict=True), logarithms, inverses, strict=True)
        values = [
            acb_poly([x * w for x, w in zip(held, weights, strict=True)])(log) * inverse
            for held, log, inverse in columns
        ]
        yield [x.mid() for x in acb.dft([x.mid() for x in values])]
