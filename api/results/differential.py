"""What `differential_equation` returns."""

from collections.abc import Iterator
from functools import cached_property
from typing import TypedDict

import sympy
from flint import fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.formula import Atom, Formula
from smallq.algebra.pickling import Portable
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring
from smallq.algebra.systems import Row
from smallq.families.curve import Curve
from smallq.families.diagram import Diagram
from smallq.numerics.equation.poles import Poles
from smallq.rewrite.language.conversions import rational
from smallq.series.equation.parts import Equation
from smallq.symbolic.conversion import to_sympy
from smallq.writing.printers import latex, latex_rows, latex_start, propagator_text, text


class FamilyKeys(TypedDict):
    loop_momenta: list[str]
    external_momenta: list[str]
    propagators: list[str]
    kinematics: dict[str, str]


class DifferentialEquation(Portable):
    """The equation is d masters/d variable = matrix * masters, exact in d. The diagram is
    coefficients * masters.

    Attributes:
        variable: A SymPy symbol. On a ray it is t, which multiplies all invariants.
        masters: A SymPy column. F1(a, b, ...) has the propagators of F1 to the powers -a, -b, ...
        families: The keys of `smallq.diagram` for F1, F2, ..., but for `powers`.
    """

    def __init__(self, equation: Equation, diagram: Diagram, variable: str) -> None:
        self._parts, self._ring, self._name = equation.parts, Ring([variable, "d"]), variable
        self._equation, self._assumptions = equation, diagram.assumptions
        self._dimension = diagram.dimension
        self._divisor = self._ring.convert(
            diagram.divisor, {diagram.variables[0]: self._ring[variable]}
        )
        self.variable: Expression = to_sympy(Formula.of(variable), self._assumptions)
        systems = {f"F{n}": part.system for n, part in enumerate(self._parts, start=1)}
        self.families = {name: self._keys(system.curve) for name, system in systems.items()}
        integrals = {name: (system.curve.loops, [variable]) for name, system in systems.items()}
        self._names = [
            Formula.of(Atom(name, tuple(map(Formula.number, x))))
            for name, system in systems.items()
            for x in system.masters
        ]
        masters = [to_sympy(name, self._assumptions, integrals) for name in self._names]
        self.masters: Expression = sympy.ImmutableMatrix(len(masters), 1, masters)

    def _renamed(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return self._ring.convert(polynomial, {"t": self._ring[self._name]})

    def _keys(self, family: Curve) -> FamilyKeys:
        def names(letter: str, count: int) -> list[str]:
            stem = (
                letter * 2 if self._name.startswith(letter) and self._name[1:].isdigit() else letter
            )
            return [f"{stem}{n + 1}" for n in range(count)]

        loops, legs = names("k", family.loops), names("q", len(family.gram))
        lines = zip(family.momenta, family.masses, strict=True)
        return {
            "loop_momenta": loops,
            "external_momenta": legs,
            "propagators": [
                propagator_text(p, loops + legs, Formula.expanded(self._renamed(x)))
                for p, x in lines
            ],
            "kinematics": {
                f"{a}.{b}": text(Formula.expanded(self._renamed(family.gram[i][j])))
                for i, a in enumerate(legs)
                for j, b in enumerate(legs)
                if i <= j
            },
        }

    def _formulas(self, row: Row, divisor: fmpq_mpoly) -> dict[int, Formula]:
        below, names = self._renamed(row.denominator) * divisor, self._ring.generators
        return {
            n: Formula.collected(RationalFunction(self._renamed(x), below).reduced(), names)
            for n, x in row.numerators.items()
        }

    def _entries(self, row: Row, size: int, divisor: fmpq_mpoly) -> list[Expression]:
        formulas = self._formulas(row, divisor)
        return [to_sympy(formulas.get(n, Formula()), self._assumptions) for n in range(size)]

    @cached_property
    def matrix(self) -> Expression:
        """The entries of the matrix are rational functions of the variable and d."""
        t, systems = self._ring[self._name], (part.system for part in self._parts)
        blocks = ([self._entries(row, len(x.rows), t) for row in x.rows] for x in systems)
        return sympy.ImmutableMatrix(sympy.diag(*map(sympy.Matrix, blocks)))

    @cached_property
    def coefficients(self) -> Expression:
        """This is a SymPy row."""
        d = to_sympy(Formula.of("d"), self._assumptions)
        entries = [
            entry * rational(jacobian) ** (d - 4)
            for system, _, jacobian in self._parts
            for entry in self._entries(system.wanted, len(system.rows), self._divisor)
        ]
        return sympy.ImmutableMatrix(1, len(entries), entries)

    @cached_property
    def singular_points(self) -> list[Expression]:
        """These are zero and the poles of the matrix and the coefficients at eps = 0, nearest
        first.

        They include every threshold. At the others the diagram is regular.
        """
        factors = Poles([part.system for part in self._parts], self._dimension).factors
        polynomials = (
            sympy.Poly([*map(rational, x.coeffs()[::-1])], self.variable) for x in factors
        )
        roots = [root for polynomial in polynomials for root in polynomial.all_roots()]
        return sorted(roots, key=lambda root: abs(complex(root.n(20))))

    def __repr__(self) -> str:
        return f"<DifferentialEquation in {self._name} with {len(self.masters)} masters>"

    def _repr_latex_(self) -> str:
        def rows() -> Iterator[str]:
            first, variable = 0, latex(Formula.of(self._name))
            for system in (part.system for part in self._parts):
                names = self._names[first : first + len(system.rows)]
                first += len(names)
                for name, row in zip(names, system.rows, strict=True):
                    entries = self._formulas(row, self._ring[self._name]).items()
                    total = Formula.sum(entry * names[n] for n, entry in entries)
                    yield rf"\partial_{{{variable}}} {latex(name)} &= {latex_start(total)}"

        return latex_rows(rows())


def equation_of(shown: DifferentialEquation) -> Equation:
    return shown._equation
