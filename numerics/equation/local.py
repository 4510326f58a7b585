"""A solution on one patch: series in z, which at a singular point come with powers of z."""

from collections.abc import Mapping, Sequence
from itertools import starmap
from math import factorial
from operator import itemgetter, mul
from typing import NamedTuple, TypeVar

from flint import acb, acb_poly, arb, fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.boundaries import Boundary, Branch
from smallq.algebra.floats.arrays import Floats, from_balls, limbs_for
from smallq.algebra.precision import working_precision
from smallq.algebra.ring import Number
from smallq.algebra.sequences import Filter, Sequences
from smallq.algebra.systems import simplified
from smallq.numerics.equation.context import Context, PreparedSystem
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

    def convolutions(self, filters: Sequence[Filter[acb, acb]], orders: range) -> list[acb]:
        """Return the convolutions of these filters.

        Each filter is a product of two polynomials.
        """
        total = acb_poly([])
        top = max((shift for _, weights in filters for shift in weights), default=0)
        for sequence, weights in filters:
            shifts = range(top, min(weights) - 1, -1)
            total += acb_poly([weights.get(shift, 0) for shift in shifts]) * acb_poly(sequence)
        return [total[n + top].mid() if n + top >= 0 else acb(0) for n in orders]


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
    """This is z^exponent times a series for each unknown that is not constant, and for what is
    wanted.
    """

    exponent: acb
    unknowns: Sequence[acb_poly]
    wanted: acb_poly


class Local(NamedTuple):
    """This is z^first times the sum of its branches. Unknowns with empty rows are `constants`."""

    branches: Sequence[PowerSeries]
    constants: Mapping[int, acb]
    first: int = 0

    @property
    def has_powers(self) -> bool:
        """This tells whether the series of what is wanted may come with logarithms."""
        return len(self.branches) > 1

    def unknowns(self, z: acb, bits: int) -> Floats:
        """Return the values of the unknowns, with the principal branch of each power."""
        columns = []
        for exponent, series, _ in self.branches:
            factor = z**self.first
            if exponent != 0:
                factor *= (exponent * z.log()).exp()
            columns.append([x(z) * factor for x in series])
        return from_balls([sum(row, acb(0)) for row in zip(*columns, strict=True)], limbs_for(bits))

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
    samples = counted("series at the boundary", [*enumerate(context.parameters)])
    terms = context.terms(patch.ratio) + boundary.delay if not boundary.is_regular else 1
    with working_precision(context.precision + context.boundary_bits):
        return [_local(system, boundary.mapped(itemgetter(n)), patch, d, terms) for n, d in samples]


def _local(
    system: PreparedSystem, boundary: Boundary[acb], patch: Patch, d: acb, terms: int
) -> Local:
    count, nonconstant = len(system.real.rows), system.layout.nonconstant
    first = min((int(x.exponent.whole.floor()) for x in boundary.branches), default=0)
    constants, branches = {n: acb(0) for n in range(count) if n not in nonconstant}, []
    for branch in boundary.branches:
        (whole, slope), lists = branch.exponent, _coefficients(system, branch, d, terms)
        lists[count] = [acb(0)] * boundary.empty + lists[count][boundary.empty :]
        if not slope and whole.q == 1 and 0 <= -whole < terms:
            constants = {n: x + lists[n][int(-whole)] for n, x in constants.items()}
        exponent, held = (d - boundary.base) * slope + (whole - first), [*nonconstant, count]
        if patch.scale != 1:  # The series are in x, and the patch has z = x/scale.
            unit = arb(patch.scale)
            power = (exponent * unit.log()).exp()
            scales = [power * unit ** (first + n) for n in range(terms)]
            lists |= {n: [*map(mul, lists[n], scales)] for n in held}
        *unknowns, wanted = (acb_poly(lists[n][:terms]) for n in held)
        branches.append(PowerSeries(exponent, unknowns, wanted))
    nothing = PowerSeries(acb(0), [acb_poly([])] * len(nonconstant), acb_poly([]))
    return Local(branches or [nothing], constants, first)


def _coefficients(
    system: PreparedSystem, branch: Branch[acb], d: acb, terms: int
) -> dict[int, list[acb]]:
    """Return those of each unknown of the real form, and then of the wanted combination."""
    unknowns, domain = range(len(system.real.rows) + 1), Midpoints(d)
    given = {
        (system.copies * unknown + copy, n): x * acb(0, 1) if copy else x
        for (unknown, n), x in branch.given.items()
        for copy in range(system.copies)
    }
    if not branch.blocks:
        return {n: [given.get((n, 0), acb(0))] for n in unknowns}
    sequences = Sequences(branch.blocks, domain, domain.scalar, given, domain.convolutions)
    # The last looks farthest ahead in the others, so that each is extended only once.
    return {n: sequences.up_to(n, terms - 1) for n in reversed(unknowns)}
