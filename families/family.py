"""A family of integrals: some lines, each of which can have any whole power.

>>> from flint import fmpq
>>> momenta = [(1, 0), (0, 1), (1, -1)]
>>> sunset = Family.of([tuple(map(fmpq, k)) for k in momenta], (1, 0, 0))
>>> sunset.is_scaleless((0, 1, 2)), sunset.is_scaleless((0, 1))
(False, True)
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from itertools import combinations, combinations_with_replacement, product
from operator import lt
from typing import Generic, TypeVar, cast

from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, generators_of, held_in
from smallq.families import linear
from smallq.families.linear import Vector, components, matrix, rank
from smallq.families.lines import Form, Line, Mass
from smallq.families.products import Gram, place_of
from smallq.families.symanzik import Symanzik
from smallq.rewrite.factors import Factor

USUAL_DIMENSION = 4
"""This is the d at which eps is zero, unless a diagram says otherwise."""

Indices = tuple[int, ...]
"""This is the integral with each line to the power -index."""

RationalSum = dict[Indices, RationalFunction]
"""This has the weight of each integral of a family."""

Sector = tuple[int, ...]
"""These are the lines of an integral that have a positive index, or an offset."""


Combination = dict[Indices, fmpq_mpoly]
"""This is a sum of integrals of one family, with the weight of each."""
_Other = TypeVar("_Other")


def sector_of(indices: Indices) -> Sector:
    return tuple(n for n, index in enumerate(indices) if index > 0)


def shifted(indices: Indices, line: int, step: int) -> Indices:
    return (*indices[:line], indices[line] + step, *indices[line + 1 :])


@dataclass(frozen=True)
class Family(Generic[Mass]):
    """A family has lines, and the products of its legs. A vacuum family has no legs."""

    lines: tuple[Line[Mass], ...]
    gram: Gram = ()

    @staticmethod
    def of(
        momenta: Sequence[Vector],
        masses: Iterable[_Other],
        gram: Sequence[Sequence[fmpq_mpoly]] = (),
        denominators: int | None = None,
    ) -> "Family[_Other]":
        """Make a family of plain lines. Those after so many `denominators` are numerators."""
        loops, count = len(momenta[0]) - len(gram), denominators or len(momenta)
        lines = (
            Line(tuple(p[:loops]), tuple(p[loops:]), mass, is_numerator=n >= count)
            for n, (p, mass) in enumerate(zip(momenta, masses, strict=True))
        )
        return Family(tuple(lines), tuple(map(tuple, gram)))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Return the hash, which is kept.

        Each bubble of a sum asks for it, and FLINT's rationals are slow to give theirs.
        """
        return hash(repr(self))

    def __reduce__(self) -> tuple[object, ...]:
        # What is cached stays behind, as a hash holds in one process only.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @property
    def loops(self) -> int:
        return len(self.lines[0].loop)

    @cached_property
    def momenta(self) -> tuple[Vector, ...]:
        return tuple(line.momentum for line in self.lines)

    @cached_property
    def masses(self) -> tuple[Mass, ...]:
        return tuple(line.mass for line in self.lines)

    @cached_property
    def denominators(self) -> Sector:
        """These lines can have a positive index."""
        return tuple(n for n, line in enumerate(self.lines) if not line.is_numerator)

    @cached_property
    def ring(self: "Family[fmpq_mpoly]") -> Ring:
        """This ring holds the masses and the invariants, and d."""
        return Ring(generators_of(self.masses[0]))

    @property
    def scales(self: "Family[fmpq_mpoly]") -> list[fmpq_mpoly]:
        """These are the squared masses and the products of the legs."""
        return [*self.masses, *(x for row in self.gram for x in row)]

    def with_masses(self, masses: Iterable[_Other]) -> "Family[_Other]":
        pairs = zip(self.lines, masses, strict=True)
        return Family(tuple(line.with_mass(mass) for line, mass in pairs), self.gram)

    def mapped(
        self: "Family[fmpq_mpoly]", change: Callable[[fmpq_mpoly], fmpq_mpoly]
    ) -> "Family[fmpq_mpoly]":
        """Change each squared mass and each product of the legs."""
        gram = tuple(tuple(map(change, row)) for row in self.gram)
        return replace(self.with_masses(map(change, self.masses)), gram=gram)

    def with_lines(self, numbers: Iterable[int]) -> "Family[Mass]":
        return Family(tuple(self.lines[n] for n in numbers), self.gram)

    @cached_property
    def has_offsets(self) -> tuple[bool, ...]:
        """This tells for each line whether it has an offset."""
        return tuple(line.offset is not None for line in self.lines)

    def sector(self, indices: Sequence[int]) -> Sector:
        """Return the denominators of an integral."""
        return tuple(n for n, index in enumerate(indices) if index > 0 or self.has_offsets[n])

    def has_numerators(self, indices: Indices) -> bool:
        """Tell whether it has any. On a line with an offset, each index below 1 counts as one."""
        return any(map(lt, indices, self.has_offsets))

    def corner(self, sector: Sector) -> Indices:
        """Return the integral with just these lines, each to the power 1."""
        return tuple(int(n in sector) for n in range(len(self.lines)))

    @property
    def independent(self) -> list[int]:
        """These lines are no combination of earlier ones and of invariants."""
        return self._basis.lines

    def in_lines(self, p: Vector, q: Vector) -> list[tuple[int, fmpq]]:
        """Return the multiple of each independent line in p.q, which those must span."""
        return self._basis.weights(p, q)

    @cached_property
    def _basis(self) -> "_Basis":
        return _basis_of(self.momenta, tuple(line.form for line in self.lines), self.loops)

    def completed(
        self: "Family[fmpq_mpoly]", numerators: Iterable[fmpq_mpoly] | None = None
    ) -> "Family[fmpq_mpoly]":
        """Add massless lines, until each scalar product is a combination of the lines.

        Given `numerators`, a leg is passed over if neither they nor the lines hold it.
        """
        loops, units = self.loops, linear.units(len(self.momenta[0]))
        held = set(range(len(units))) if numerators is None else set(self._held())
        labels = (x for y in numerators or () for f in held_in(y, Factor) for x in f.labels)
        held |= {place_of(label, loops) for label in labels}
        sums = (
            linear.combination((1, -1 if j < loops else 1), (units[i], units[j]))
            for i, j in combinations(sorted(held), 2)
            if i < loops
        )
        zero = self.masses[0] * 0
        more = (
            Line(p[:loops], p[loops:], zero, is_numerator=True) for p in (*units[:loops], *sums)
        )
        wider, count = Family((*self.lines, *more), self.gram), len(self.lines)
        return wider.with_lines([*range(count), *(n for n in wider.independent if n >= count)])

    def without_idle_legs(self) -> "Family[Mass]":
        """Leave out the legs that no line holds."""
        held, loops = self._held(), self.loops
        legs = [n - loops for n in held[loops:]]
        lines = (
            replace(
                line,
                external=tuple(line.external[a] for a in legs),
                form=tuple(tuple(line.form[i][j] for j in held) for i in held) if line.form else (),
            )
            for line in self.lines
        )
        return Family(tuple(lines), tuple(tuple(self.gram[a][b] for b in legs) for a in legs))

    def _held(self) -> list[int]:
        rows = [row for line in self.lines for row in (line.momentum, *line.form)]
        return [n for n, x in enumerate(zip(*rows, strict=True)) if n < self.loops or any(x)]

    def factors(self, lines: Sequence[int]) -> list[list[int]]:
        """Return the groups of these lines whose integrals are independent of each other."""
        groups = components(self._loop_parts(lines))
        return [[lines[n] for n in sorted(group)] for group in groups]

    def is_unimodular(self, lines: Sequence[int]) -> bool:
        """Tell whether any basis among these lines can be the loop momenta, as in every graph."""
        bases = combinations(self._loop_parts(lines), self.loops)
        return all(abs(matrix(basis).det()) in (0, 1) for basis in bases)

    def is_scaleless(self, sector: Sector) -> bool:
        """Tell whether a loop has no line, or a factor has neither a mass nor an invariant.

        All integrals of such a sector are zero, as are those that lack a cut line. For any other,
        the Symanzik polynomials admit no scaling, which is Lee's criterion (arXiv:1310.1145).
        """
        if sector not in self._scaleless:
            self._scaleless[sector] = self._is_zero(sector)
        return self._scaleless[sector]

    def _is_zero(self, sector: Sector) -> bool:
        if any(line.is_cut and n not in sector for n, line in enumerate(self.lines)):
            return True
        if rank(self._loop_parts(sector)) < self.loops:
            return True
        if any(self.lines[n].form for n in sector):
            lines = cast(Sequence[Line[fmpq_mpoly]], self.lines)
            return Symanzik.of(lines, self.gram, sector).has_scaling
        return not all(map(self._has_scale, self.factors(sector)))

    @cached_property
    def _scaleless(self) -> dict[Sector, bool]:
        return {}

    def _loop_parts(self, lines: Sequence[int]) -> list[Vector]:
        return [self.lines[n].loop for n in lines]

    def _has_scale(self, lines: Sequence[int]) -> bool:
        if any(self.masses[n] for n in lines):
            return True
        flows = self.flows(lines)
        return any(self.product(*pair) for pair in combinations_with_replacement(flows, 2))

    def flows(self, lines: Sequence[int]) -> list[Vector]:
        """Return a basis of the legs that flow through these lines: their sums without a loop
        momentum.
        """
        rows = matrix([self.momenta[n] for n in lines]).rref()[0].tolist()
        return [tuple(row) for row in rows if any(row) and not any(row[: self.loops])]

    def product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        """Return the product of the parts of two momenta that are legs.

        The family must have one.
        """
        places, loops = product(range(len(self.gram)), repeat=2), self.loops
        terms = (self.gram[a][b] * (first[loops + a] * second[loops + b]) for a, b in places)
        return sum(terms, self.gram[0][0] * 0)

    def basis(self, lines: Sequence[int]) -> list[int]:
        """Return the lines whose loop momenta are no combination of earlier ones."""
        found: list[int] = []
        for line in lines:
            if rank(self._loop_parts([*found, line])) > len(found):
                found.append(line)
        return found

    def jacobian(self, basis: Sequence[int]) -> fmpq:
        """Return the Jacobian of a change of the loop momenta.

        The measure gains its power d, if these lines become the loop momenta.
        """
        return 1 / abs(matrix(self._loop_parts(basis)).det())


class _Basis:
    """These independent lines serve as coordinates for the products that hold a loop momentum."""

    def __init__(self, momenta: tuple[Vector, ...], forms: tuple[Form, ...], loops: int) -> None:
        self._pairs = [(i, j) for i in range(loops) for j in range(i, len(momenta[0]))]
        rows = [self._coefficients(p, p) for p in momenta]
        for n, form in enumerate(forms):
            if form:
                more = tuple(form[i][j] * (1 if i == j else 2) for i, j in self._pairs)
                rows[n] = linear.combination((1, 1), (rows[n], more))
        self.lines = linear.pivots(matrix(rows).transpose())
        self._rows = [rows[n] for n in self.lines]
        self.weights = cache(self._weights)

    def _coefficients(self, p: Vector, q: Vector) -> Vector:
        return tuple(p[i] * q[j] + (0 if i == j else p[j] * q[i]) for i, j in self._pairs)

    @cached_property
    def _inverse(self) -> tuple[list[int], fmpq_mat]:
        columns = linear.pivots(matrix(self._rows))
        return columns, fmpq_mat([[row[n] for n in columns] for row in self._rows]).inv()

    def _weights(self, p: Vector, q: Vector) -> list[tuple[int, fmpq]]:
        (columns, inverse), coefficients = self._inverse, self._coefficients(p, q)
        weights = (fmpq_mat([[coefficients[n] for n in columns]]) * inverse).entries()
        return [(line, x) for line, x in zip(self.lines, weights, strict=True) if x]


_basis_of = cache(_Basis)
