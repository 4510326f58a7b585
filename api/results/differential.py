"""What `differential_equation` returns."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, combinations_with_replacement, product
from typing import NamedTuple, NotRequired, TypedDict

import sympy
from flint import fmpq, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.formula import Atom, Formula
from smallq.algebra.pickling import Portable
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring
from smallq.algebra.systems import Row
from smallq.families.curve import Curve
from smallq.families.diagram import Diagram
from smallq.families.family import Indices
from smallq.families.products import Gram
from smallq.numerics.equation.poles import Poles
from smallq.results.reduction import Reduction, equations_of, lines_of, weights_of
from smallq.rewrite.language.conversions import rational
from smallq.runtime.errors import InputError
from smallq.series.equation.parts import Equation
from smallq.symbolic.conversion import to_sympy
from smallq.writing.printers import latex, latex_rows, latex_start, propagator_text, text
from smallq.writing.substitutions import Weights, coefficient_formula


class FamilyKeys(TypedDict):
    loop_momenta: list[str]
    external_momenta: list[str]
    propagators: list[str]
    kinematics: dict[str, str]
    values: NotRequired[dict[str, str]]


_Entries = Mapping[int, RationalFunction]


class _Family(NamedTuple):
    """These are the masters of one family, with their derivatives in each variable.

    The diagram holds the sum that is `wanted`, times the Jacobian to the power d - 4.
    """

    keys: FamilyKeys
    masters: Sequence[Indices]
    rows: Mapping[str, Sequence[_Entries]]
    wanted: _Entries
    jacobian: fmpq


class DifferentialEquation(Portable):
    """For each variable x, d masters/dx is `matrices[x]` * masters, exact in d. The diagram is
    coefficients * masters.

    Attributes:
        variables: These are SymPy symbols. On a ray there is one, t, which multiplies all
            invariants.
        masters: A SymPy column. F1(a, b, ...) has the propagators of F1 to the powers -a, -b, ...
        families: The keys of `smallq.diagram` for F1, F2, ..., but for `powers`.
        reduction: For the equations of a family, this is their `Reduction`, which can be saved and
            written for FORM and Mathematica. On a ray it is None.
    """

    def __init__(
        self,
        families: Sequence[_Family],
        symbols: Sequence[str],
        diagram: Diagram,
        proof: Equation | Reduction,
    ) -> None:
        self._families, self._proof, self._dimension = families, proof, diagram.dimension
        self._assumptions, self._variables = (
            diagram.assumptions,
            list(families[0].rows if families else symbols),
        )
        self.variables: list[Expression] = [self._sympy(Formula.of(x)) for x in self._variables]
        self.reduction = proof if isinstance(proof, Reduction) else None
        self.families = {f"F{n}": x.keys for n, x in enumerate(families, start=1)}
        integrals = {
            name: (len(x["loop_momenta"]), [*symbols]) for name, x in self.families.items()
        }
        self._names = [
            [Formula.of(Atom(name, tuple(map(Formula.number, x)))) for x in family.masters]
            for name, family in zip(self.families, families, strict=True)
        ]
        masters = [to_sympy(name, self._assumptions, integrals) for name in chain(*self._names)]
        self.masters: Expression = sympy.ImmutableMatrix(len(masters), 1, masters)

    def _sympy(self, formula: Formula) -> Expression:
        return to_sympy(formula, self._assumptions)

    def _listed(self, row: _Entries, family: _Family) -> list[Expression]:
        formulas = (_formula(row[n]) if n in row else Formula() for n in range(len(family.masters)))
        return [*map(self._sympy, formulas)]

    @cached_property
    def matrices(self) -> dict[str, Expression]:
        """These are the matrices, by the name of their variable. The entries are rational."""
        found = {}
        for name in self._variables:
            blocks = ([self._listed(row, x) for row in x.rows[name]] for x in self._families)
            found[name] = sympy.ImmutableMatrix(sympy.diag(*map(sympy.Matrix, blocks)))
        return found

    @property
    def variable(self) -> Expression:
        """This is the variable of an equation that has just one."""
        if self.variables[1:]:
            raise InputError("there are several variables; take `variables` and `matrices`")
        return self.variables[0]

    @property
    def matrix(self) -> Expression:
        """This is the matrix of an equation in one variable."""
        return self.matrices[str(self.variable)]

    @cached_property
    def coefficients(self) -> Expression:
        """This is a SymPy row."""
        d = self._sympy(Formula.of("d"))
        entries = [
            entry * rational(family.jacobian) ** (d - 4)
            for family in self._families
            for entry in self._listed(family.wanted, family)
        ]
        return sympy.ImmutableMatrix(1, len(entries), entries)

    @cached_property
    def singular_points(self) -> list[Expression]:
        """On a ray, these are zero and the poles of the matrix and the coefficients at eps = 0,
        nearest first.

        They include every threshold. At the others the diagram is regular.
        """
        if not isinstance(self._proof, Equation):
            raise InputError("only a ray has a list of singular points; see the `matrices`")
        factors = Poles([part.system for part in self._proof.parts], self._dimension).factors
        polynomials = (
            sympy.Poly([*map(rational, x.coeffs()[::-1])], self.variable) for x in factors
        )
        roots = [root for polynomial in polynomials for root in polynomial.all_roots()]
        return sorted(roots, key=lambda root: abs(complex(root.n(20))))

    def __repr__(self) -> str:
        names = ", ".join(self._variables)
        return f"<DifferentialEquation in {names} with {len(self.masters)} masters>"

    def _repr_latex_(self) -> str:
        def rows() -> Iterator[str]:
            for variable, (family, names) in product(
                self._variables, zip(self._families, self._names, strict=True)
            ):
                start = rf"\partial_{{{latex(Formula.of(variable))}}}"
                for name, row in zip(names, family.rows[variable], strict=True):
                    total = Formula.sum(_formula(x) * names[n] for n, x in row.items())
                    yield rf"{start} {latex(name)} &= {latex_start(total)}"

        return latex_rows(rows())


def _formula(entry: RationalFunction) -> Formula:
    return coefficient_formula(entry.reduced())


def proof_of(shown: DifferentialEquation) -> Equation | Reduction:
    return shown._proof


def on_ray(equation: Equation, diagram: Diagram, variable: str) -> DifferentialEquation:
    ring = Ring([variable, "d"])
    t, families = ring[variable], []
    divisor = ring.convert(diagram.divisor, {diagram.variables[0]: t})

    def renamed(polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return ring.convert(polynomial, {"t": t})

    def entries(row: Row, factor: fmpq_mpoly) -> _Entries:
        below = renamed(row.denominator) * factor
        return {n: RationalFunction(renamed(x), below) for n, x in row.numerators.items()}

    for system, _, jacobian in equation.parts:
        keys, rows = (
            _keys(system.curve.mapped(renamed), variable),
            [entries(x, t) for x in system.rows],
        )
        wanted = entries(system.wanted, divisor)
        families.append(_Family(keys, system.masters, {variable: rows}, wanted, jacobian))
    return DifferentialEquation(families, [variable], diagram, equation)


def of_family(reduction: Reduction) -> DifferentialEquation:
    """Return the equations of a reduction, whose first integral is the diagram."""
    written, places = lines_of(reduction), {x: n for n, x in enumerate(reduction.masters)}

    def entries(table: Weights) -> list[_Entries]:
        return [{places[master]: x for master, x in row.items()} for row in table.values()]

    diagram, rows = written.diagram, {x: entries(y) for x, y in equations_of(reduction).items()}
    legs = diagram.external_momenta
    keys: FamilyKeys = {
        "loop_momenta": list(diagram.source["integrals"][0]["loop_momenta"]),
        "external_momenta": list(legs),
        "propagators": reduction.propagators,
        "kinematics": _kinematics(legs, diagram.gram),
    }
    if values := diagram.source["values"]:
        keys["values"] = dict(values)
    family = _Family(keys, reduction.masters, rows, entries(weights_of(reduction))[0], fmpq(1))
    return DifferentialEquation([family], written.symbols, diagram, reduction)


def _keys(family: Curve, variable: str) -> FamilyKeys:
    def names(letter: str, count: int) -> list[str]:
        stem = letter * 2 if variable.startswith(letter) and variable[1:].isdigit() else letter
        return [f"{stem}{n + 1}" for n in range(count)]

    loops, legs = names("k", family.loops), names("q", len(family.gram))
    lines = zip(family.momenta, family.masses, strict=True)
    return {
        "loop_momenta": loops,
        "external_momenta": legs,
        "propagators": [propagator_text(p, loops + legs, Formula.expanded(x)) for p, x in lines],
        "kinematics": _kinematics(legs, family.gram),
    }


def _kinematics(legs: Sequence[str], gram: Gram) -> dict[str, str]:
    pairs = combinations_with_replacement(range(len(legs)), 2)
    return {f"{legs[i]}.{legs[j]}": text(Formula.expanded(gram[i][j])) for i, j in pairs}
