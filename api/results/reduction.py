"""What `reduce_to_masters` returns, and its file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import msgspec
from flint import fmpq_mpoly

from smallq.algebra.borders import Expression, Json
from smallq.algebra.encoding import SavedRow, as_json, from_json
from smallq.algebra.formula import Atom, Formula
from smallq.algebra.systems import Row, SplitRow, entries_of, unknowns_in
from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices
from smallq.limits import whole
from smallq.reading.diagram import from_source
from smallq.reading.families import Powers, WrittenLines
from smallq.reduction.elimination import certificate
from smallq.reduction.elimination.certificate import identity_json, read_identity
from smallq.reduction.settings import UsersRule
from smallq.results.expressions import as_sympy
from smallq.results.files import Format
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.writing.integrals import power_formula
from smallq.writing.printers import latex_rows, latex_start, text
from smallq.writing.substitutions import (
    Equations,
    Weights,
    checked_name,
    coefficient_formula,
    form_rules,
    mathematica_rules,
)

FORMAT = Format("reduction", 2, "ibp -o")
DEFAULT_NAME = "F"


class Reduction:
    """A reduction gives integrals of one family in terms of its masters, exactly in d.

    An integral is the power of each propagator. `reduction[integral]` maps each master to its
    coefficient, which is a SymPy expression. `verify(reduction)` checks its certificate.

    Attributes:
        propagators: Those of the diagram. If they are too few to express every product with a
            loop momentum, more follow.
        integrals: Those that were reduced.
        masters: Those that occur in them and in their derivatives, the simplest first.
        rules: Those of your rules that went into it, each with its `name` and its `statement`.
        by_derived_rules: Whether rules that smallq derived have gone before the elimination.
    """

    def __init__(
        self,
        written: WrittenLines,
        integrals: Sequence[Indices],
        proved: certificate.ProvedReduction,
        equations: Sequence[certificate.Derivatives] = (),
        rules: Sequence[UsersRule] = (),
        by_derived_rules: bool = False,
    ) -> None:
        self._written, self.rules, self.by_derived_rules = written, list(rules), by_derived_rules
        # Identities would prove only what rules have left, so `verify` then finds its own.
        self._proved = proved._replace(identities=[]) if rules else proved
        self._derivatives = {
            str(written.family.ring.generators[x.motion.variable]): x for x in equations
        }
        self.propagators: list[str] = list(written.propagators)
        self.integrals: list[tuple[int, ...]] = list(integrals)
        self.masters: list[tuple[int, ...]] = list(proved.masters)

    @cached_property
    def _weights(self) -> Weights:
        return self._as_written(self.integrals, self._proved.rows)

    @cached_property
    def _equations(self) -> Equations:
        return {x: self._as_written(self.masters, y.rows) for x, y in self._derivatives.items()}

    def _as_written(self, integrals: Sequence[Indices], rows: Sequence[SplitRow]) -> Weights:
        scale, masters = self._written.scale, self._proved.masters
        return {
            integral: {
                masters[n]: (x * (scale(integral) / scale(masters[n]))).reduced()
                for n, x in entries_of(row)
            }
            for integral, row in zip(integrals, rows, strict=True)
        }

    @cached_property
    def derivatives(self) -> dict[str, Expression]:
        """For each variable x that was asked for, this has the SymPy matrix A with dM/dx = A M."""
        import sympy

        assumptions = self._written.diagram.assumptions
        return {
            name: sympy.ImmutableMatrix([[as_sympy(x, assumptions) for x in row] for row in matrix])
            for name, matrix in matrices_of(self).items()
        }

    def __getitem__(self, integral: Powers) -> dict[tuple[int, ...], Expression]:
        if (indices := self._written.indices(integral)) not in self._weights:
            raise InputError(f"{indices} is not among the integrals that were reduced")
        weights, assumptions = self._weights[indices].items(), self._written.diagram.assumptions
        return {master: as_sympy(coefficient_formula(x), assumptions) for master, x in weights}

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter(self.integrals)

    def __len__(self) -> int:
        return len(self.integrals)

    def substitutions(self, name: str = DEFAULT_NAME) -> dict[Expression, Expression]:
        """Return rules for SymPy's `subs`, in which an integral is an undefined function.

        Args:
            name: That of the function.
        """
        import sympy

        function = sympy.Function(self._checked(name))
        sums = (
            sympy.Add(*(x * function(*m) for m, x in self[indices].items())) for indices in self
        )
        return {function(*indices): total for indices, total in zip(self, sums, strict=True)}

    def to_form(self, name: str = DEFAULT_NAME) -> str:
        """Return a FORM procedure with an `id` for each integral. It needs `PolyRatFun rat`.

        Args:
            name: That of the function. The procedure is called reduce and this name.
        """
        return form_rules(
            self._weights, self._equations, self._checked(name), remarks_on(self, name)
        )

    def to_mathematica(self, name: str = DEFAULT_NAME, problem: int | None = None) -> str:
        """Return a list of Mathematica rules.

        Args:
            name: The head of an integral.
            problem: With this number, an integral is written as FIRE does: G[1, {2, 1}].
        """
        problem = None if problem is None else whole("problem", problem, 0, 10**9)
        return mathematica_rules(
            self._weights, self._equations, self._checked(name), remarks_on(self, name), problem
        )

    def _checked(self, name: str) -> str:
        return checked_name(name, self._written.family.ring.generators)

    def save(self, path: FilePath) -> None:
        """Write it with its family and its certificate to a JSON file, atomically.

        Args:
            path: The file. One that exists is replaced only if it is a saved reduction.
        """
        FORMAT.write(path, _encoded(self))

    def __reduce__(self) -> tuple[object, ...]:
        return _decoded, (_encoded(self),)

    def __repr__(self) -> str:
        return f"<Reduction of {len(self.integrals)} integrals to {len(self.masters)} masters>"

    def _repr_latex_(self) -> str:
        pairs = formulas_of(self, DEFAULT_NAME)
        return latex_rows(" &= ".join(map(latex_start, pair)) for pair in pairs)


def weights_of(found: Reduction) -> Weights:
    return found._weights


def equations_of(found: Reduction) -> Equations:
    return found._equations


def lines_of(found: Reduction) -> WrittenLines:
    return found._written


def matrices_of(found: Reduction) -> dict[str, list[list[Formula]]]:
    return {
        name: [
            [coefficient_formula(row[x]) if x in row else Formula() for x in found.masters]
            for row in table.values()
        ]
        for name, table in found._equations.items()
    }


def formulas_of(found: Reduction, name: str) -> Iterator[tuple[Formula, Formula]]:
    """Return both sides for each integral, and then for each derivative of a master."""

    def call(indices: Indices, *variable: str) -> Formula:
        arguments = *map(Formula.of, variable), *map(Formula.number, indices)
        return Formula.of(Atom("d" * len(variable) + name, arguments))

    tables: dict[tuple[str, ...], Weights] = {(): found._weights}
    tables |= {(x,): table for x, table in found._equations.items()}
    for variable, table in tables.items():
        for integral, row in table.items():
            total = Formula.sum(coefficient_formula(x) * call(m) for m, x in row.items())
            yield call(integral, *variable), total


def remarks_on(found: Reduction, name: str) -> list[str]:
    return [f"{name} has the propagators {', '.join(found.propagators)}", *provisos(found)]


def provisos(found: Reduction) -> list[str]:
    """Return what the text of the propagators does not say, and the user's rules."""
    remarks, written = [], found._written
    for n, line in enumerate(written.family.lines, start=1):
        if line.offset:
            offset = text(power_formula(0, line.offset, written.diagram.dimension))
            remarks.append(f"the power of propagator {n} is its index plus {offset}")
        if line.is_cut or line.is_conjugate:
            remarks.append(f"propagator {n} {'is cut' if line.is_cut else 'has -i0'}")
    return [*remarks, *(f"it rests on your rule {rule.name}" for rule in found.rules)]


def claim_of(
    found: Reduction,
) -> tuple[
    Curve, Mapping[str, Combination], certificate.ProvedReduction, list[certificate.Derivatives]
]:
    """Return what the certificate must prove: the very coefficients that a reduction shows."""
    written, places = found._written, {master: n for n, master in enumerate(found.masters)}
    ring, scale = written.family.ring, written.scale

    def rows(table: Weights) -> list[SplitRow]:
        return [
            [
                Row(x.denominator * scale(left), {places[m]: x.numerator * scale(m)})
                for m, x in row.items()
            ]
            for left, row in table.items()
        ]

    targets = {str(x): {x: ring.one} for x in found._weights}
    equations = [
        x._replace(rows=rows(found._equations[name])) for name, x in found._derivatives.items()
    ]
    proved = found._proved._replace(rows=rows(found._weights))
    if found.rules:
        proved = proved._replace(identities=_identities_without_rules(found))
    return written.family, targets, proved, equations


def _identities_without_rules(found: Reduction) -> Sequence[certificate.CurveIdentity]:
    from smallq.reduction.elimination.derivatives import reduce_with_derivatives
    from smallq.reduction.elimination.equations import derivation_budget

    budget = derivation_budget("while checking a reduction by elimination")
    every, variables = (
        list(dict.fromkeys([*found.integrals, *found.masters])),
        [*found._derivatives],
    )
    family = found._written.family
    return reduce_with_derivatives(family, every, found.masters, variables, budget)[0].identities


def load_reduction(path: FilePath) -> Reduction:
    """Open a saved reduction. A damaged file raises InputError.

    Args:
        path: A file from `Reduction.save` or from `smallq ibp -o`.
    """
    return FORMAT.read(path, _decoded)


class _SavedDerivatives(msgspec.Struct):
    variable: str
    divisor: fmpq_mpoly
    rate: fmpq_mpoly
    shear: list[tuple[int, int, fmpq_mpoly]]
    rows: list[list[SavedRow]]


class _SavedReduction(msgspec.Struct, omit_defaults=True):
    diagram: Json
    propagators: list[str]
    integrals: Sequence[Indices]
    masters: Sequence[Indices]
    rows: list[list[SavedRow]]
    identities: list[Json]
    derivatives: list[_SavedDerivatives] = []
    rules: list[tuple[str, str]] = []
    by_derived_rules: bool = False


def _encoded(found: Reduction) -> Json:
    masters, rows, identities = found._proved
    source, proof = found._written.diagram.source, [*map(identity_json, identities)]
    saved = _SavedReduction(
        source, found.propagators, found.integrals, masters, _saved(rows), proof
    )
    saved.rules, saved.by_derived_rules = [*found.rules], found.by_derived_rules
    for name, ((divisor, rate, shear, _), of_masters) in found._derivatives.items():
        listed = [(a, b, x) for (a, b), x in shear.items()]
        saved.derivatives.append(_SavedDerivatives(name, divisor, rate, listed, _saved(of_masters)))
    return FORMAT.sealed(as_json(saved))


def _saved(rows: Sequence[SplitRow]) -> list[list[SavedRow]]:
    return [[*map(SavedRow.of, parts)] for parts in rows]


def _decoded(data: Json) -> Reduction:
    content = FORMAT.opened(data)
    if data["version"] == 1:  # Each row had one part.
        content = content | {"rows": [[row] for row in content["rows"]]}
    written = WrittenLines(from_source(content["diagram"]))
    ring, legs = written.family.ring, range(len(written.family.gram))
    saved = from_json(content, _SavedReduction, ring)
    integrals, masters = ([*map(written.indices, x)] for x in (saved.integrals, saved.masters))
    if saved.propagators != written.propagators:
        raise ValueError("its lists do not fit its family")
    equations = []
    for x in saved.derivatives:
        shear = {(a, b): entry for a, b, entry in x.shear}
        if not x.divisor or x.variable == "d" or not all(a in legs and b in legs for a, b in shear):
            raise ValueError("it has a faulty derivative")
        motion = certificate.Motion(x.divisor, x.rate, shear, ring.index[x.variable])
        equations.append(certificate.Derivatives(motion, _rows(x.rows, len(masters), len(masters))))
    rows, proof = (
        _rows(saved.rows, len(integrals), len(masters)),
        map(read_identity, saved.identities),
    )
    proved = certificate.ProvedReduction(masters, rows, [*proof])
    rules = [UsersRule(*x) for x in saved.rules]
    return Reduction(written, integrals, proved, equations, rules, saved.by_derived_rules)


def _rows(saved: Sequence[Sequence[SavedRow]], count: int, masters: int) -> list[SplitRow]:
    rows: list[SplitRow] = [[x.row for x in parts] for parts in saved]
    if len(rows) != count:
        raise ValueError("its lists do not fit its family")
    for parts in rows:
        held = unknowns_in(parts)
        is_sound = len(held) == len(set(held) & set(range(masters)))
        if not (parts and is_sound and all(below for below, _ in parts)):
            raise ValueError("it has a faulty row")
    return rows
