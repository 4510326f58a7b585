"""The numbers of masters that have no closed form, by auxiliary masses."""

import threading
from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from flint import acb, arb, arb_series, fmpq

from smallq.families.curve import curve_ring, in_least_ring
from smallq.families.master import Master
from smallq.numerics.continuation.resummation import Resummed, is_zero
from smallq.numerics.masters.kind import arguments_of
from smallq.numerics.masters.master import KINDS
from smallq.numerics.masters.unknown import MasslessPart
from smallq.numerics.precision import (
    magnitude,
    of_magnitude,
    series_length,
    standard_numerics,
    working_precision,
)
from smallq.reduction.settings import Settings
from smallq.rewrite.algebra.formula import Atom, Formula
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.stages import stage
from smallq.series.auxiliary.planner import Planner
from smallq.series.auxiliary.quantities import Quantity
from smallq.values.auxiliary.laurent import LaurentSolver, Request
from smallq.values.equation.errors import Results

_MOST_KEPT, _SPARE_BITS = 4096, 32


class _Series(NamedTuple):
    """The coefficients of a master up to eps^highest, to so many bits of the largest."""

    highest: int
    bits: int
    terms: dict[int, acb]


_KNOWN: dict[tuple[Atom, fmpq], _Series] = {}
_ONE_AT_A_TIME = threading.RLock()


def eps_terms(atoms: Sequence[Atom], bits: int) -> dict[Atom, acb]:
    """All masters in one dimension are solved together, since they share their equations."""
    parts = {atom: _parts(atom) for atom in atoms}
    with standard_numerics(), _ONE_AT_A_TIME:
        if len(_KNOWN) > _MOST_KEPT:
            _KNOWN.clear()
        for dimension in {own for _, own, _ in parts.values()}:
            held = [(power, master) for power, own, master in parts.values() if own == dimension]
            if missing := [(n, x) for n, x in held if not _is_known(x, dimension, n, bits)]:
                masters = list(dict.fromkeys(x for _, x in missing))
                _solve(masters, dimension, max(0, *(n for n, _ in held)), bits)
        return {x: _KNOWN[own, d].terms.get(n, acb(0)) for x, (n, d, own) in parts.items()}


def _parts(atom: Atom) -> tuple[int, fmpq, Atom]:
    power, dimension, held = arguments_of(atom)
    ((master, _),) = held.terms[0].factors
    assert isinstance(master, Atom)
    return int(power.as_number() or 0), fmpq(dimension.as_number() or 0), master


def _is_known(master: Atom, dimension: fmpq, power: int, bits: int) -> bool:
    known = _KNOWN.get((master, dimension))
    return known is not None and known.highest >= power and known.bits >= bits


def _solve(masters: Sequence[Atom], dimension: fmpq, highest: int, bits: int) -> None:
    integrals = {x: own for x in masters if (own := KINDS[x.name].integral(arguments_of(x)))}
    # The equation of a large one holds many of the others.
    masters = sorted(masters, key=lambda x: -len(integrals[x].sector))
    pole = max(KINDS[x.name].pole_in(arguments_of(x), dimension) for x in masters)
    has_parts = any(x.name == MasslessPart.name for x in masters)

    def shortfall(results: Mapping[int, Resummed]) -> float:
        sizes = (x.scale if is_zero(results) else magnitude(x.value) for x in results.values())
        size = max(sizes, default=inf)
        return max([0, *(x.error - size + bits for x in results.values() if x.error > -inf)])

    with stage("masters without a closed form"):
        planner = Planner(Settings())
        sums = [{integrals[x].family.loops: _planned(integrals[x], planner)} for x in masters]
        request = Request(dimension, fmpq(0), pole, highest + has_parts)
        found = LaurentSolver(sums, request).solved(bits, shortfall).series
    if any(map(shortfall, found)):
        raise UnsupportedError(
            "a master without a closed form does not reach the digits; ask for fewer, or raise "
            "--budget"
        )
    with working_precision(bits + _SPARE_BITS):
        for master, results in zip(masters, found, strict=True):
            real, imaginary = (_real_terms(results, part) for part in ("real", "imag"))
            if master.name == MasslessPart.name:
                real, imaginary = _part(real, imaginary, integrals[master].family.loops), {}
            terms = {n: acb(x, imaginary.get(n, 0)) for n, x in real.items()}
            _KNOWN[master, dimension] = _Series(highest, bits, terms)


def _planned(master: Master[Formula], planner: Planner) -> Quantity:
    ring, lines = curve_ring(is_complex=True), sorted(master.lines, key=lambda line: line.power < 0)
    curve = in_least_ring(
        [line.momentum for line in lines],
        [line.mass.in_ring(ring) for line in lines],
        [[*map(ring.convert, row)] for row in master.family.gram],
        len(master.sector),
    )
    indices = (*(line.power for line in lines), *[0] * (len(curve.masses) - len(lines)))
    return planner.integrals(curve, [indices])[0]


def _real_terms(results: Results, part: str) -> dict[int, arb]:
    return {n: arb(getattr(x.value, part), of_magnitude(x.error)) for n, x in results.items()}


def _part(real: dict[int, arb], imaginary: dict[int, arb], loops: int) -> dict[int, arb]:
    """Re I - cot(pi loops eps) Im I, as the dimension is even."""
    powers = range(min(real), max(real) + 1)
    with series_length(len(powers) + 1):
        sine, cosine = (arb_series([0, loops]) * arb.pi()).sin_cos()
        over_eps = arb_series(sine.coeffs()[1:], len(powers))
        product = arb_series([imaginary.get(n, 0) for n in powers]) * cosine / over_eps
    return {n - 1: real.get(n - 1, 0) - product[n - powers.start] for n in powers}
