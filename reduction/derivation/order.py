"""A vacuum family with numbers as masses, and the order in which its bubbles are reduced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from operator import itemgetter

from flint import fmpq

from smallq.algebra.ring import Key
from smallq.families.family import Family, Indices, Sector, sector_of
from smallq.families.linear import Vector
from smallq.reduction.bubbles.sums import indices_of, key_of
from smallq.rewrite.factors import Factor, Label, Signature, factor, line_label
from smallq.rewrite.language.order import complexity
from smallq.rewrite.momenta import changes, symmetries_of


@dataclass(frozen=True)
class Ordering:
    """This orders the bubbles of a family, whose squares are a basis of the k_i.k_j."""

    vacuum: Family[fmpq]

    def __reduce__(self) -> tuple[object, ...]:
        return Ordering, (self.vacuum,)  # What is cached stays behind.

    @cached_property
    def has_one_mass(self) -> bool:
        """Tell whether the family has one mass, so that the rules are stated for any value
        of it.
        """
        return set(self.vacuum.masses) <= {fmpq(0), fmpq(1)}

    @cached_property
    def _massless(self) -> list[bool]:
        return [not mass for mass in self.vacuum.masses]

    def complexity(self, indices: Indices) -> tuple[int, ...]:
        return complexity(indices, self._massless)

    def rank(self, key: Key) -> int:
        """Return this order for the engine: every derived rule lowers this measure."""
        number = 0
        for part in self.complexity(indices_of(key)):
            number = number << 16 | part + 1
        return number

    @cached_property
    def signature(self) -> Signature:
        """The engine runs on these factors."""
        names = [f"k{n + 1}" for n in range(self.vacuum.loops)]
        labels = (line_label(dict(zip(names, k, strict=True))) for k in self.vacuum.momenta)
        masses = (
            Label("mass", f"x{self.vacuum.masses.index(m) + 1}" if m else "0")
            for m in self.vacuum.masses
        )
        lines = [factor("den", k, x) for k, x in zip(labels, masses, strict=True)]
        kept = symmetries_of(self.vacuum.momenta, self.vacuum.masses)[1:]
        symmetries = tuple((*order, len(lines)) for order in kept)
        return _WithLowestImages((*lines, factor("dimension")), symmetries, self.vacuum.momenta)

    @cached_property
    def mass_values(self) -> dict[Label | Factor, fmpq]:
        """This is the mass behind each label of the family."""
        return {
            x.labels[1]: m for x, m in zip(self.signature.factors, self.vacuum.masses, strict=False)
        }

    def canonical(self, indices: Indices) -> Indices:
        return indices_of(self.signature.canonical(key_of(indices)))

    def sectors_within(self, top: Sector) -> list[Sector]:
        """Return one sector of each kind within this one, the simplest first."""
        inside = (x for size in range(len(top) + 1) for x in combinations(top, size))
        corners = {self.canonical(self.vacuum.corner(sector)) for sector in inside}
        return [*map(sector_of, sorted(corners, key=self.complexity))]

    def largest_scaleless(self, sector: Sector) -> Sector:
        """Return a scaleless sector, with as many more lines as keep it so."""
        for line in range(len(self.vacuum.masses)):
            if self.vacuum.is_scaleless(larger := tuple(sorted({*sector, line}))):
                sector = larger
        return sector


class _WithLowestImages(Signature):
    """Among the images of a bubble, this signature picks the one that is lowest in the order."""

    def orders_for(self, present: tuple[bool, ...]) -> Sequence[tuple[int, ...]]:
        """Return the symmetries that give the lowest sector."""
        orders = super().orders_for(present)
        codes = [[present[n] for n in reversed(order)] for order in orders]
        return [order for order, code in zip(orders, codes, strict=True) if code == min(codes)]

    @cached_property
    def canonical(self) -> Callable[[Key], Key]:
        @cache
        def images(present: tuple[bool, ...]) -> list[Callable[[Key], Key]]:
            return [itemgetter(*order) for order in self.orders_for(present)]

        return lambda key: min([image(key) for image in images(tuple([n < 0 for n in key]))])


@cache
def changes_of(ordering: Ordering, sector: Sector) -> list[tuple[Vector, ...]]:
    """Return all changes of momenta that take the lines of a sector to lines with the
    same masses.
    """
    alike = (
        frozenset(m for m, x in enumerate(ordering.vacuum.masses) if x == ordering.vacuum.masses[n])
        for n in sector
    )
    found = changes(
        tuple(ordering.vacuum.momenta[n] for n in sector), ordering.vacuum.momenta, tuple(alike)
    )
    return [images for _, images in found]
