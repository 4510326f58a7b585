"""The differential equation in a saved series."""

from flint import fmpq_mpoly

from smallq.algebra.borders import Json
from smallq.algebra.encoding import (
    polynomial_json,
    read_polynomial,
    read_rational,
    read_row,
    row_json,
)
from smallq.algebra.ring import Ring, constant_of
from smallq.families.family import Family
from smallq.reduction.elimination.system import System
from smallq.series.equation.parts import Equation, Part


def equation_json(equation: Equation) -> Json:
    return [
        {
            "integrals": list(integrals),
            "jacobian": str(jacobian),
            "momenta": [[*map(str, momentum)] for momentum in system.curve.momenta],
            "masses": [str(constant_of(mass)) for mass in system.curve.masses],
            "denominators": len(system.curve.denominators),
            "gram": [[*map(polynomial_json, own)] for own in system.curve.gram],
            "masters": [*map(list, system.masters)],
            "rows": [*map(row_json, system.rows)],
            "wanted": row_json(system.wanted),
        }
        for system, integrals, jacobian in equation.parts
    ]


def read_equation(parts: Json) -> Equation:
    """Whether it is the diagram's own is checked when it is used."""
    return Equation(tuple(map(_read_part, parts)))


def _read_part(part: Json) -> Part:
    ring = Ring(["t", "d"])

    def polynomial(terms: Json) -> fmpq_mpoly:
        return read_polynomial(terms, ring)

    family = Family.of(
        [tuple(map(read_rational, momentum)) for momentum in part["momenta"]],
        [ring.constant(read_rational(mass)) for mass in part["masses"]],
        [[*map(polynomial, own)] for own in part["gram"]],
        int(part["denominators"]),
    )
    masters = tuple(tuple(map(int, indices)) for indices in part["masters"])
    *rows, wanted = (read_row(row, ring) for row in (*part["rows"], part["wanted"]))
    system = System(tuple(rows), wanted, family, masters)
    ends = [*(block[-1] for block in system.blocks for _ in block), len(masters) - 1]
    for own, end in zip((*system.rows, system.wanted), ends, strict=True):
        if not own.denominator or not all(x and 0 <= n <= end for n, x in own.numerators.items()):
            raise ValueError("its equation has a faulty row")
    if any(len(indices) != len(family.lines) for indices in masters):
        raise ValueError("its equation has a faulty family")
    return Part(system, tuple(map(int, part["integrals"])), read_rational(part["jacobian"]))
