"""The differential equation in a saved series."""

from collections.abc import Sequence
from itertools import starmap

import msgspec
from flint import fmpq

from smallq.algebra.borders import Json
from smallq.algebra.encoding import SavedRow, as_json, from_json
from smallq.algebra.ring import constant_of
from smallq.families.curve import curve_ring
from smallq.families.family import Family, Indices
from smallq.families.linear import Vector
from smallq.families.products import Gram
from smallq.reduction.elimination.system import System
from smallq.series.equation.parts import Equation, Part


class _SavedPart(msgspec.Struct):
    integrals: tuple[int, ...]
    jacobian: fmpq
    momenta: Sequence[Vector]
    masses: list[fmpq]
    denominators: int
    gram: Gram
    masters: tuple[Indices, ...]
    rows: list[SavedRow]
    wanted: SavedRow


def equation_json(equation: Equation) -> Json:
    return as_json([*starmap(_saved_part, equation.parts)])


def _saved_part(system: System, integrals: tuple[int, ...], jacobian: fmpq) -> _SavedPart:
    curve = system.curve
    family = curve.momenta, [*map(constant_of, curve.masses)], len(curve.denominators), curve.gram
    rows, wanted = [*map(SavedRow.of, system.rows)], SavedRow.of(system.wanted)
    return _SavedPart(integrals, jacobian, *family, system.masters, rows, wanted)


def read_equation(parts: Json) -> Equation:
    """Whether it is the diagram's own is checked when it is used."""
    return Equation(tuple(map(_read_part, from_json(parts, list[_SavedPart], curve_ring()))))


def _read_part(part: _SavedPart) -> Part:
    masses, masters = map(curve_ring().constant, part.masses), part.masters
    family = Family.of(part.momenta, masses, part.gram, part.denominators)
    system = System(tuple(x.row for x in part.rows), part.wanted.row, family, masters)
    ends = [*(block[-1] for block in system.blocks for _ in block), len(masters) - 1]
    for own, end in zip((*system.rows, system.wanted), ends, strict=True):
        if not own.denominator or not all(x and 0 <= n <= end for n, x in own.numerators.items()):
            raise ValueError("its equation has a faulty row")
    if any(len(indices) != len(family.lines) for indices in masters):
        raise ValueError("its equation has a faulty family")
    return Part(system, part.integrals, part.jacobian)
