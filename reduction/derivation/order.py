"""A family as derived rules need it, and the order in which its integrals are reduced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from operator import itemgetter

from flint import fmpq

from smallq.algebra.ring import Key, Ring, constant_of
from smallq.families.curve import Curve
from smallq.families.family import Family, Indices, Sector, sector_of
from smallq.reduction.bubbles.sums import indices_of, key_of
from smallq.rewrite.factors import Factor, Label, Signature, factor, line_label
from smallq.rewrite.language.order import complexity
from smallq.rewrite.momenta import symmetries_of

ONE_MASS = "x"


@dataclass(frozen=True, repr=False)
class Ordering:
    """This orders the integrals of a family, whose lines are a basis of the scalar products.

    The ring of the family has the variables of its rules, and last d.
    """

    family: Curve

    @staticmethod
    def of_bubbles(vacuum: Family[fmpq]) -> "Ordering":
        """A family with just the masses 0 and 1 gets rules for any value of its mass."""
        has_one_mass = {*vacuum.masses, fmpq(0)} == {fmpq(0), fmpq(1)}
        ring = Ring([ONE_MASS, "d"] if has_one_mass else ["d"])
        unit = ring[ONE_MASS] if has_one_mass else ring.one
        return Ordering(vacuum.with_masses(unit * mass for mass in vacuum.masses))

    def __repr__(self) -> str:
        """This is its key in the cache. FLINT's names for generators hold in one process only."""
        scales = [list(x.terms()) for x in self.family.scales]
        lines = [line.with_mass(None) for line in self.family.lines]
        return repr((lines, self.family.ring.generators, scales))

    def __reduce__(self) -> tuple[object, ...]:
        return Ordering, (self.family,)  # What is cached stays behind.

    @cached_property
    def index_ring(self) -> Ring:
        """This ring has the indices a1, a2, ... before the generators of the family."""
        indices = (f"a{n + 1}" for n in range(len(self.family.lines)))
        return Ring([*indices, *self.family.ring.generators])

    @cached_property
    def at_point(self) -> Curve:
        """This is the family with numbers as scales: the mass 1, or any that are not special."""
        ring, has_legs = self.family.ring, bool(self.family.gram)
        values: dict[str | int, fmpq] = {
            n: fmpq(7 + 12 * n**3, 11 + 6 * n) if has_legs else fmpq(1)
            for n in range(len(ring.generators) - 1)
        }
        return self.family.mapped(lambda x: x.subs(values))

    @cached_property
    def _massless(self) -> list[bool]:
        return [not mass for mass in self.family.masses]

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
        """The engine runs on these factors. Only for bubbles does it know the symmetries."""
        family = self.family
        if family.gram:
            from smallq.reduction.family_rules.integrals import factors_of  # Few jobs need that.

            return Signature((*factors_of(self.at_point), factor("dimension")))
        names = [f"k{n + 1}" for n in range(family.loops)]
        labels = (line_label(dict(zip(names, k, strict=True))) for k in family.momenta)
        values = tuple(map(constant_of, family.masses))
        masses = (Label("mass", f"x{values.index(m) + 1}" if m else "0") for m in values)
        lines = [factor("den", k, x) for k, x in zip(labels, masses, strict=True)]
        symmetries = tuple((*x, len(lines)) for x in symmetries_of(family.momenta, values)[1:])
        return _WithLowestImages((*lines, factor("dimension")), symmetries, family.momenta)

    @cached_property
    def mass_values(self) -> dict[Label | Factor, fmpq]:
        """This is the mass behind each label of the family."""
        pairs = zip(self.signature.factors, self.at_point.masses, strict=False)
        return {x.labels[1]: constant_of(m) for x, m in pairs}

    def canonical(self, indices: Indices) -> Indices:
        return indices_of(self.signature.canonical(key_of(indices)))

    def sectors_within(self, top: Sector) -> list[Sector]:
        """Return one sector of each kind within this one, the simplest first."""
        inside = (x for size in range(len(top) + 1) for x in combinations(top, size))
        corners = {self.canonical(self.family.corner(sector)) for sector in inside}
        return [*map(sector_of, sorted(corners, key=self.complexity))]

    def largest_scaleless(self, sector: Sector) -> Sector:
        """Return a scaleless sector, with as many more lines as keep it so."""
        for line in self.family.denominators:
            if self.family.is_scaleless(larger := tuple(sorted({*sector, line}))):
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
