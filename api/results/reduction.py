"""What `reduce_to_masters` returns, and its file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import msgspec

from smallq.algebra.borders import Expression, Json
from smallq.algebra.encoding import SavedRow, as_json, from_json
from smallq.algebra.formula import Atom, Formula
from smallq.algebra.systems import Row, entries_of, unknowns_in
from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices
from smallq.reading.diagram import from_source
from smallq.reading.families import Powers, WrittenLines
from smallq.reduction.elimination import certificate
from smallq.reduction.elimination.certificate import identity_json, read_identity
from smallq.results.expressions import as_sympy
from smallq.results.files import Format
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.writing.printers import latex_rows, latex_start
from smallq.writing.substitutions import (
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
        masters: Those that occur in them, the simplest first.
    """

    def __init__(
        self,
        written: WrittenLines,
        integrals: Sequence[Indices],
        proved: certificate.ProvedReduction,
    ) -> None:
        self._written, self._proved = written, proved
        self.propagators: list[str] = list(written.propagators)
        self.integrals: list[tuple[int, ...]] = list(integrals)
        self.masters: list[tuple[int, ...]] = list(proved.masters)

    @cached_property
    def _weights(self) -> Weights:
        scale, masters = self._written.scale, self._proved.masters
        return {
            integral: {
                masters[n]: (x * (scale(integral) / scale(masters[n]))).reduced()
                for n, x in entries_of(row)
            }
            for integral, row in zip(self.integrals, self._proved.rows, strict=True)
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
        return form_rules(self._weights, self._checked(name), remarks_on(self, name))

    def to_mathematica(self, name: str = DEFAULT_NAME) -> str:
        """Return a list of Mathematica rules.

        Args:
            name: The head of an integral.
        """
        return mathematica_rules(self._weights, self._checked(name), remarks_on(self, name))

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


def formulas_of(found: Reduction, name: str) -> Iterator[tuple[Formula, Formula]]:
    """Return both sides for each integral."""

    def call(indices: Indices) -> Formula:
        return Formula.of(Atom(name, tuple(map(Formula.number, indices))))

    for integral in found.integrals:
        terms = found._weights[integral].items()
        yield call(integral), Formula.sum(coefficient_formula(x) * call(m) for m, x in terms)


def remarks_on(found: Reduction, name: str) -> list[str]:
    return [f"{name} has the propagators {', '.join(found.propagators)}"]


def claim_of(
    found: Reduction,
) -> tuple[Curve, Mapping[str, Combination], certificate.ProvedReduction]:
    """Return what the certificate must prove: the very coefficients that a reduction shows."""
    written, places = found._written, {master: n for n, master in enumerate(found.masters)}
    ring, scale = written.family.ring, written.scale
    targets = {str(x): {x: ring.constant(scale(x))} for x in found._weights}
    rows = [
        [Row(x.denominator, {places[m]: x.numerator * scale(m)}) for m, x in weights.items()]
        for weights in found._weights.values()
    ]
    return written.family, targets, found._proved._replace(rows=rows)


def load_reduction(path: FilePath) -> Reduction:
    """Open a saved reduction. A damaged file raises InputError.

    Args:
        path: A file from `Reduction.save` or from `smallq ibp -o`.
    """
    return FORMAT.read(path, _decoded)


class _SavedReduction(msgspec.Struct):
    diagram: Json
    propagators: list[str]
    integrals: Sequence[Indices]
    masters: Sequence[Indices]
    rows: list[list[SavedRow]]
    identities: list[Json]


def _encoded(found: Reduction) -> Json:
    masters, rows, identities = found._proved
    source, proof = found._written.diagram.source, [*map(identity_json, identities)]
    saved = _SavedReduction(
        source,
        found.propagators,
        found.integrals,
        masters,
        [[*map(SavedRow.of, parts)] for parts in rows],
        proof,
    )
    return FORMAT.sealed(as_json(saved))


def _decoded(data: Json) -> Reduction:
    content = FORMAT.opened(data)
    if data["version"] == 1:  # Each row had one part.
        content = content | {"rows": [[row] for row in content["rows"]]}
    written = WrittenLines(from_source(content["diagram"]))
    saved = from_json(content, _SavedReduction, written.family.ring)
    integrals, masters = ([*map(written.indices, x)] for x in (saved.integrals, saved.masters))
    rows = [[x.row for x in parts] for parts in saved.rows]
    identities = [*map(read_identity, saved.identities)]
    if saved.propagators != written.propagators or len(rows) != len(integrals):
        raise ValueError("its lists do not fit its family")
    for parts in rows:
        held = unknowns_in(parts)
        is_sound = len(held) == len(set(held) & set(range(len(masters))))
        if not (parts and is_sound and all(below for below, _ in parts)):
            raise ValueError("it has a faulty row")
    return Reduction(
        written,
        integrals,
        certificate.ProvedReduction(masters, rows, identities),
    )
