"""The numbers of masters that have no closed form, by auxiliary masses.

They are kept in this process and in the cache.
Each master has one entry, which a longer or a more precise series replaces.
"""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import factorial, inf
from typing import NamedTuple

from flint import acb, arb, arb_series, fmpq

from smallq.algebra.borders import Json
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, Formula, arguments_of, only_atom
from smallq.algebra.precision import (
    exactly,
    magnitude,
    of_magnitude,
    series_length,
    standard_numerics,
    working_precision,
)
from smallq.families.curve import as_curve, curve_ring
from smallq.families.family import Family
from smallq.families.master import Master
from smallq.numerics.approximations import Approximation, Results, is_zero
from smallq.reduction.masters.by_lines import MASSLESS_PART, at_unit_mass, master_of
from smallq.reduction.masters.master import integral_of, pole_of
from smallq.reduction.settings import Settings
from smallq.runtime.budget import steps_allowed
from smallq.runtime.cache import Shelf
from smallq.runtime.stages import stage
from smallq.values.auxiliary.laurent import LaurentRequest, LaurentSolver
from smallq.values.auxiliary.planner import Planner
from smallq.values.auxiliary.quantities import Quantity
from smallq.values.goal import least_size, log_sizes

_MOST_KEPT = 4096
_FOLDERS = "runtime algebra rewrite rules strategies families numerics reduction series values"


class MasterNumbers(NamedTuple):
    """These are the coefficients of a master up to eps^highest, to so many bits of the largest."""

    highest: int
    bits: int
    terms: dict[int, acb]


_KNOWN: dict[tuple[Atom, fmpq, int], MasterNumbers] = {}


def known_numbers(master: Atom, dimension: fmpq, highest: int, bits: int) -> MasterNumbers | None:
    """Return the numbers that were found within the same budget, so that a job ends alike either
    way.
    """

    def is_enough(found: MasterNumbers | None) -> bool:
        return found is not None and found.highest >= highest and found.bits >= bits

    key = master, dimension, steps_allowed()
    if not is_enough(_KNOWN.get(key)) and (stored := _SHELF.find(key, _decoded)):
        _remember(key, stored)
    return _KNOWN[key] if is_enough(_KNOWN.get(key)) else None


def keep_numbers(master: Atom, dimension: fmpq, numbers: MasterNumbers) -> None:
    _remember(key := (master, dimension, steps_allowed()), numbers)
    _SHELF.keep(key, numbers)


def _remember(key: tuple[Atom, fmpq, int], numbers: MasterNumbers) -> None:
    if len(_KNOWN) > _MOST_KEPT:
        _KNOWN.clear()
    _KNOWN[key] = numbers


def _encoded(numbers: MasterNumbers) -> Json:
    def ball(part: arb) -> Json:
        return [(hex(mantissa), exponent) for mantissa, exponent in exactly(part)]

    terms = [(n, ball(x.real), ball(x.imag)) for n, x in numbers.terms.items()]
    return {**numbers._asdict(), "terms": terms}


def _decoded(data: Json) -> MasterNumbers:
    def ball(parts: Json) -> arb:
        return arb(*((int(mantissa, 16), int(exponent)) for mantissa, exponent in parts))

    with working_precision(2 * (int(data["bits"]) + _SPARE_BITS)):
        terms = {int(n): acb(ball(real), ball(imaginary)) for n, real, imaginary in data["terms"]}
    return MasterNumbers(int(data["highest"]), int(data["bits"]), terms)


_SHELF = Shelf("numbers", tuple(f"smallq.{name}" for name in _FOLDERS.split()), _encoded)


_SPARE_BITS = 32
_ONE_AT_A_TIME = threading.RLock()


class _MasterTerm(NamedTuple):
    """This is a term of a master whose one mass has been taken out, if it has such a `mass`."""

    power: int
    dimension: fmpq
    master: Atom
    mass: fmpq | None


def eps_terms(atoms: Sequence[Atom], bits: int) -> dict[Atom, acb]:
    """Return the numbers of some terms of masters.

    All masters in one dimension are solved together, since they share their equations.
    """
    terms, found = {atom: _term(atom) for atom in atoms}, dict[Atom, acb]()
    with standard_numerics(), _ONE_AT_A_TIME:
        for dimension in {term.dimension for term in terms.values()}:
            held = {atom: term for atom, term in terms.items() if term.dimension == dimension}
            needed: dict[Atom, int] = {}
            for term in held.values():
                needed[term.master] = max(needed.get(term.master, 0), term.power)
            known = {x: known_numbers(x, dimension, n, bits) for x, n in needed.items()}
            if missing := [master for master, numbers in known.items() if not numbers]:
                known |= _solved(missing, dimension, max(needed.values()), bits)
            with working_precision(bits + _SPARE_BITS):
                found |= {atom: _number(term, known[term.master]) for atom, term in held.items()}
    return found


def _term(atom: Atom) -> _MasterTerm:
    power, dimension, held = arguments_of(atom)
    unit, mass = at_unit_mass(master := only_atom(held))
    scale = mass.as_number() if mass else None
    if scale is None or scale <= 0:
        unit, scale = master, None
    return _MasterTerm(int(power.as_number() or 0), fmpq(dimension.as_number() or 0), unit, scale)


def _number(term: _MasterTerm, numbers: MasterNumbers | None) -> acb:
    """Return the number for one term.

    With the mass x, a bubble gains x^(loops d/2 - its indices).
    """
    assert numbers
    if not term.mass:
        return numbers.terms.get(term.power, acb(0))
    mass, degree = arb(term.mass), master_of(term.master).degree
    steps = ((term.power - n, x) for n, x in numbers.terms.items() if n <= term.power)
    total = sum(
        (x * (-2 * degree.slope * mass.log()) ** n / factorial(n) for n, x in steps), acb(0)
    )
    return total * mass ** arb(degree.at(term.dimension))


def _solved(
    masters: Sequence[Atom], dimension: fmpq, highest: int, bits: int
) -> dict[Atom, MasterNumbers]:
    integrals = {x: integral_of(x) for x in masters}
    # The equation of a large one holds many of the others.
    masters = sorted(masters, key=lambda x: -len(integrals[x].sector))
    pole = max(pole_of(x, dimension) for x in masters)
    has_parts = any(x.name == MASSLESS_PART for x in masters)

    shortfalls = [partial(_shortfall, integrals[x], dimension, bits) for x in masters]
    with stage("masters without a closed form"):
        planner = Planner(Settings())
        sums = [{integrals[x].family.loops: _planned(integrals[x], planner)} for x in masters]
        is_real = all(map(_is_real, integrals.values()))
        request = LaurentRequest(dimension, fmpq(0), pole, highest + has_parts, is_real=is_real)
        found = LaurentSolver(sums, request).solved(bits, shortfalls).series
    if any(shortfall(x) for shortfall, x in zip(shortfalls, found, strict=True)):
        raise UnsupportedError(
            "a master without a closed form does not reach the digits; ask for fewer, or raise "
            "--budget"
        )
    solved = {}
    with working_precision(bits + _SPARE_BITS):
        for master, results in zip(masters, found, strict=True):
            real, imaginary = (_real_terms(results, part) for part in ("real", "imag"))
            if master.name == MASSLESS_PART:
                real, imaginary = _part(real, imaginary, integrals[master].family.loops), {}
            terms = {n: acb(x, imaginary.get(n, 0)) for n, x in real.items()}
            solved[master] = MasterNumbers(highest, bits, terms)
            keep_numbers(master, dimension, solved[master])
    return solved


def _shortfall(
    master: Master[Formula], dimension: fmpq, bits: int, results: Mapping[int, Approximation]
) -> float:
    """Return by how many bits the terms miss their goal.

    Each power of eps is held against the largest, and a zero against the master's scales.
    """
    size = max((magnitude(x.value) for x in results.values()), default=inf)
    if is_zero(results):
        ring, family = curve_ring(is_complex=True), master.family
        masses = (line.mass.in_ring(ring) for line, _ in master.lines)
        scales = log_sizes([*masses, *(x for row in family.gram for x in row)])
        size = least_size(family.loops, sum(max(n, 0) for n in master.indices), scales, dimension)
        size -= min(scales, default=0) * sum(min(n, 0) for n in master.indices)
    return max([0, *(x.error - size + bits for x in results.values() if x.error > -inf)])


def _is_real(master: Master[Formula]) -> bool:
    masses = [line.mass.as_number() for line, _ in master.lines]
    return not master.family.gram and all(x is not None and x >= 0 for x in masses)


def _planned(master: Master[Formula], planner: Planner) -> Quantity:
    ring, pairs = curve_ring(is_complex=True), sorted(master.lines, key=lambda pair: pair[1] < 0)
    lines = (replace(x.with_mass(x.mass.in_ring(ring)), is_numerator=n < 0) for x, n in pairs)
    curve = as_curve(Family(tuple(lines), master.family.gram))
    indices = (*(n for _, n in pairs), *[0] * (len(curve.lines) - len(pairs)))
    return planner.integrals(curve, [indices])[0]


def _real_terms(results: Results, part: str) -> dict[int, arb]:
    return {n: arb(getattr(x.value, part), of_magnitude(x.error)) for n, x in results.items()}


def _part(real: dict[int, arb], imaginary: dict[int, arb], loops: int) -> dict[int, arb]:
    """Return Re I - cot(pi loops eps) Im I, as the dimension is even."""
    powers = range(min(real), max(real) + 1)
    with series_length(len(powers) + 1):
        sine, cosine = (arb_series([0, loops]) * arb.pi()).sin_cos()
        over_eps = arb_series(sine.coeffs()[1:], len(powers))
        product = arb_series([imaginary.get(n, 0) for n in powers]) * cosine / over_eps
    return {n - 1: real.get(n - 1, 0) - product[n - powers.start] for n in powers}
