"""Identities and sums of integrals as sparse rows, whose columns are numbered integrals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smallq.algebra.modular.arrays import Flags, Integers, Places, Points, SparseRows
from smallq.algebra.modular.numbering import Numbering
from smallq.algebra.modular.points import residue
from smallq.algebra.modular.tape import Tape
from smallq.families.family import Combination, Indices
from smallq.reduction.elimination.certificate import CurveIdentity
from smallq.reduction.elimination.relations import Relations

SCALELESS = 0
_LINE_BITS = 56


class Seeded(NamedTuple):
    """Each of these identities is that of the family with one of the `kinds`, at one seed."""

    seeds: Points
    kinds: Places

    @staticmethod
    def at(seeds: Points, relations: Relations) -> "Seeded":
        """Return all identities at each seed."""
        kinds = np.arange(len(relations.kinds), dtype=np.int32)
        return Seeded(seeds.repeat(len(kinds), axis=0), np.tile(kinds, len(seeds)))

    def taken(self, numbers: Integers) -> "Seeded":
        return Seeded(self.seeds[numbers], self.kinds[numbers])

    def identities(self, relations: Relations) -> list[CurveIdentity]:
        kinds = [(type(kind), kind[1:]) for kind in relations.kinds]
        pairs = zip(self.seeds.tolist(), map(kinds.__getitem__, self.kinds.tolist()), strict=True)
        return [kind(tuple(seed), *others) for seed, (kind, others) in pairs]


class Integrals(Numbering):
    """These are the integrals of a family that have turned up so far, each with a number."""

    def __init__(self, relations: Relations) -> None:
        super().__init__(len(relations.curve.lines))
        self.relations, self._sectors = relations, np.array([SCALELESS])
        self.has_offsets = np.array(relations.curve.has_offsets)

    def denominators(self, points: Points) -> Flags:
        """Tell for each line of each integral whether it is in its sector."""
        return np.asarray((points > 0) | self.has_offsets)

    @property
    def sectors(self) -> Integers:
        """Each integral has a number for its sector, which is greater for a higher sector.

        More lines make a sector higher, and then later ones do. It may be SCALELESS.
        """
        new = self.points[len(self._sectors) :]
        if len(new):
            lines = np.arange(min(new.shape[1], _LINE_BITS))
            codes = self.denominators(new)[:, lines] @ (
                2**_LINE_BITS - 2 ** (_LINE_BITS - 1 - lines)
            )
            distinct, first, places = np.unique(codes, return_index=True, return_inverse=True)
            curve = self.relations.curve
            distinct[[curve.is_scaleless(curve.sector(x)) for x in new[first].tolist()]] = SCALELESS
            self._sectors = np.concatenate([self._sectors, distinct[places]])
        return self._sectors

    def of_sums(self, sums: Sequence[Combination], tape: Tape | None = None) -> SparseRows:
        """Return a row for each sum, with residues or else with nodes on the tape as its values."""
        held = [{indices: x for indices, x in total.items() if x} for total in sums]
        value = tape.polynomial if tape else residue
        return self._numbered(held, [[*map(value, total.values())] for total in held])

    def of_equalities(
        self, pairs: Sequence[tuple[Indices, Indices]], signs: tuple[int, int]
    ) -> SparseRows:
        """Return a row for each pair of equal integrals. `signs` are the values for 1 and -1."""
        return self._numbered(pairs, [signs] * len(pairs))

    def _numbered(
        self, integrals: Sequence[Sequence[Indices] | Combination], values: Sequence[Sequence[int]]
    ) -> SparseRows:
        numbers = self.numbers([indices for row in integrals for indices in row])
        return SparseRows.of([range(len(row)) for row in values], values)._replace(columns=numbers)

    def of_identities(
        self, seeded: Seeded, tape: Tape | None = None, is_on_cut: bool = False
    ) -> SparseRows:
        """Return a row for each identity. On the cut, it has only terms in its seed's sector."""
        from smallq.reduction.elimination.kernel import write_terms

        templates = self.relations.templates
        most = int(np.diff(templates.starts)[seeded.kinds].sum())
        rows = SparseRows.of([], []).with_room(len(seeded.kinds), most)
        integrals = np.empty((most, seeded.seeds.shape[1]), np.int16)
        write_terms(templates, *seeded, ~self.has_offsets & is_on_cut, rows, integrals)
        end = rows.starts[len(seeded.kinds)]
        rows = SparseRows(
            rows.starts[: len(seeded.kinds) + 1], rows.columns[:end], rows.values[:end]
        )
        values = self._nodes(rows, seeded.seeds, tape) if tape else rows.values
        return SparseRows(rows.starts, self.numbers(integrals[:end]), values)

    def _nodes(self, terms: SparseRows, seeds: Points, tape: Tape) -> Integers:
        """Put the weights on the tape. Few of them differ, and their residues tell which."""
        residues, first, places = np.unique(terms.values, return_index=True, return_inverse=True)
        nodes = np.array([*map(tape.polynomial_with, residues.tolist())], np.int64)
        for n in np.flatnonzero(nodes == 0):
            seed = seeds[np.searchsorted(terms.starts, first[n], side="right") - 1].tolist()
            nodes[n] = tape.polynomial(self.relations.weight(terms.columns[first[n]], seed))
        return nodes[places]
