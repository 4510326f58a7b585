"""A solution on one patch: series in z, which at a singular point come with powers of z."""

from collections.abc import Mapping, Sequence
from itertools import starmap
from math import ceil, factorial
from operator import mul
from typing import NamedTuple, TypeVar

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.boundaries import Boundary, Branch
from smallq.algebra.floats.arrays import Floats, as_balls, from_balls, limbs_for, zeros
from smallq.algebra.floats.matrices import matrix_product, powers
from smallq.algebra.precision import working_precision
from smallq.algebra.ring import Number
from smallq.algebra.systems import simplified
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.frobenius import FrobeniusSeries, Given
from smallq.numerics.equation.paths import Patch
from smallq.runtime.stages import counted

_ZERO = acb(0)
_Entry = TypeVar("_Entry")


class Midpoints(NamedTuple):
    """These are the midpoints of some polynomials at the value d of the parameter.

    Radii would grow far faster than the errors.
    """

    d: acb

    def scalar(self, polynomial: fmpq_poly) -> acb:
        return acb_poly(polynomial)(self.d)

    def quotient(self, numerator: acb | Number, denominator: acb | Number) -> acb:
        return acb(numerator) / denominator

    def combine(self, terms: Sequence[tuple[acb | Number, acb]], divisor: acb | Number) -> acb:
        total: acb = sum(starmap(mul, terms), _ZERO)
        return total if isinstance(divisor, int) and divisor == 1 else (total / divisor).mid()

    def size(self, value: acb) -> int:
        return 1


class Numerical:
    """This is a polynomial in t, d and perhaps the imaginary unit, ready to take numbers for d."""

    def __init__(self, polynomial: fmpq_mpoly) -> None:
        tables: list[dict[int, dict[int, fmpq]]] = [{}, {}]
        for (in_t, in_d, *in_unit), number in simplified(polynomial).terms():
            tables[sum(in_unit)].setdefault(int(in_t), {})[int(in_d)] = number
        self._parts = [
            [
                fmpq_poly(_listed(polynomial, fmpq(0)))
                for polynomial in _listed(table, dict[int, fmpq]())
            ]
            for table in tables
        ]

    def in_t(self, d: acb) -> acb_poly:
        real, imaginary = (acb_poly([acb_poly(x)(d) for x in part]) for part in self._parts)
        return real + imaginary * acb(0, 1) if self._parts[1] else real


def _listed(entries: Mapping[int, _Entry], missing: _Entry) -> list[_Entry]:
    return [entries.get(n, missing) for n in range(max(entries, default=-1) + 1)]


class PowerSeries(NamedTuple):
    """This is z^exponent times a series for what is wanted.

    Each unknown that is not constant has x^exponent times a series in x = scale z.
    """

    exponent: acb
    unknowns: Floats
    wanted: acb_poly


class Local(NamedTuple):
    """This is z^first times the sum of its branches. Unknowns with empty rows are `constants`."""

    branches: Sequence[PowerSeries]
    constants: Mapping[int, acb]
    first: int
    scale: float

    @property
    def has_powers(self) -> bool:
        """This tells whether the series of what is wanted may come with logarithms."""
        return len(self.branches) > 1

    def unknowns(self, z: acb, bits: int) -> Floats:
        """Return the values of the unknowns, with the principal branch of each power."""
        x, values, factors = z * self.scale, list[Floats](), list[acb]()
        for exponent, series, _ in self.branches:
            values.append(matrix_product(series, powers([x], series.shape[1], 1, bits), bits))
            factors.append(x**self.first * ((exponent * x.log()).exp() if exponent != 0 else 1))
        column = from_balls(factors, limbs_for(bits))[:, None]
        return matrix_product(np.hstack(values), column, bits)[:, 0]

    def wanted(self, logarithms: int = 0) -> acb_poly:
        """Return the series that multiplies z^first log(z)^logarithms, if the exponents are
        expanded.
        """
        terms = (branch.wanted * branch.exponent**logarithms for branch in self.branches)
        return sum(terms, acb_poly([])) * (1 / acb(factorial(logarithms)))


class InLogarithms(NamedTuple):
    """This solution is z^first times the sum of series[j] log(z)^j."""

    series: Sequence[acb_poly]
    first: int = 0

    def at(self, z: acb) -> acb:
        if len(self.series) == 1 and not self.first:
            return self.series[0](z)
        return acb_poly([x(z) for x in self.series])(z.log()) * z**self.first

    def term(self, n: int, z: acb) -> acb:
        """Return the one with z^(first + n)."""
        return InLogarithms([acb_poly([x[n]]) for x in self.series], self.first).at(z) * z**n


def local_solutions(
    system: PreparedSystem, boundary: Boundary[Sequence[acb]], patch: Patch, context: Context
) -> list[Local]:
    """Return the solution on the patch at a boundary, for each value of the parameter."""
    terms = context.terms(patch.ratio) + boundary.delay if not boundary.is_regular else 1
    unknowns, bits = range(len(system.real) + 1), context.precision + context.boundary_bits
    series, found = FrobeniusSeries([x.blocks for x in boundary.branches if x.blocks], terms), []
    with working_precision(bits):
        for sample, d in counted("series at the boundary", [*enumerate(context.parameters)]):
            given = [_in_real_form(x, sample, system.copies) for x in boundary.branches]
            if boundary.is_regular or not given:
                values = ([x.get((n, 0), _ZERO) for n in unknowns] for x in given)
                lists = [from_balls(x, limbs_for(bits))[:, None] for x in values]
            else:
                lists = series.at(
                    d, given, unknowns, bits + ceil(boundary.delay * patch.fading), patch.fading
                )
            found.append(_local(system, boundary, lists, patch, d, bits))
    return found


def _in_real_form(branch: Branch[Sequence[acb]], sample: int, copies: int) -> Given:
    return {
        (copies * unknown + copy, n): x[sample] * acb(0, 1) if copy else x[sample]
        for (unknown, n), x in branch.given.items()
        for copy in range(copies)
    }


def _local(
    system: PreparedSystem,
    boundary: Boundary[Sequence[acb]],
    coefficients: Sequence[Floats],
    patch: Patch,
    d: acb,
    bits: int,
) -> Local:
    """Each branch has the coefficients of each unknown of the real form, and of what is wanted."""
    count, nonconstant = len(system.real), system.layout.nonconstant
    first = min((int(x.exponent.whole.floor()) for x in boundary.branches), default=0)
    constants, branches = {n: acb(0) for n in range(count) if n not in nonconstant}, []
    for ((whole, slope), *_), series in zip(boundary.branches, coefficients, strict=True):
        wanted, exponent = as_balls(series[count]), (d - boundary.base) * slope + (whole - first)
        wanted[: boundary.empty] = [_ZERO] * len(wanted[: boundary.empty])
        if not slope and whole.q == 1 and 0 <= -whole < len(wanted):
            values = as_balls(series[list(constants), int(-whole)])
            constants = {n: x + y for (n, x), y in zip(constants.items(), values, strict=True)}
        if patch.scale != 1:
            unit = arb(patch.scale)
            power = (exponent * unit.log()).exp()
            wanted = [x * power * unit**n for n, x in enumerate(wanted, first)]
        branches.append(PowerSeries(exponent, series[nonconstant], acb_poly(wanted)))
    limbs = limbs_for(bits)
    nothing = PowerSeries(acb(0), zeros((len(nonconstant), 1), limbs), acb_poly([]))
    return Local(branches or [nothing], constants, first, patch.scale)
