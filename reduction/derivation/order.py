"""A vacuum family with numbers as masses, and the order in which its bubbles are reduced."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from operator import itemgetter

from flint import fmpq

from smallq.algebra.modular.echelon import packed
from smallq.algebra.ring import Key
from smallq.families.family import Indices, IntegralFamily, Sector, sector_of
from smallq.rewrite.factors import Factor, Label, Signature, factor, line_label
from smallq.rewrite.language.order import complexity
from smallq.rewrite.momenta import symmetries_of


def key_of(indices: Indices) -> Key:
    """As the engine has it: exponents, and last no shift of the dimension."""
    return (*[-index for index in indices], 0)


def indices_of(key: Key) -> Indices:
    return tuple([-exponent for exponent in key[:-1]])


@dataclass(frozen=True)
class OrderedFamily(IntegralFamily[fmpq]):
    """The squares of its momenta are a basis of the k_i.k_j."""

    __hash__ = IntegralFamily.__hash__

    @cached_property
    def has_one_mass(self) -> bool:
        """Then the rules are stated for any value of it."""
        return set(self.masses) <= {fmpq(0), fmpq(1)}

    @cached_property
    def _massless(self) -> list[bool]:
        return [not mass for mass in self.masses]

    def complexity(self, indices: Indices) -> tuple[int, ...]:
        return complexity(indices, self._massless)

    def rank(self, key: Key) -> int:
        """The same order for the engine: every derived rule lowers this number."""
        return packed(self.complexity(indices_of(key)))

    @cached_property
    def family(self) -> Signature:
        """The family that the engine runs on."""
        names = [f"k{n + 1}" for n in range(self.loops)]
        labels = (line_label(dict(zip(names, k, strict=True))) for k in self.momenta)
        masses = (Label("mass", f"x{self.masses.index(m) + 1}" if m else "0") for m in self.masses)
        lines = [factor("den", k, x) for k, x in zip(labels, masses, strict=True)]
        kept = symmetries_of(self.momenta, self.masses)[1:]
        symmetries = tuple((*order, len(lines)) for order in kept)
        return _WithLowestImages((*lines, factor("dimension")), symmetries, self.momenta)

    @cached_property
    def mass_values(self) -> dict[Label | Factor, fmpq]:
        """The mass behind each label of the family."""
        return {x.labels[1]: m for x, m in zip(self.family.factors, self.masses, strict=False)}

    def canonical(self, indices: Indices) -> Indices:
        return indices_of(self.family.canonical(key_of(indices)))

    def sectors_within(self, top: Sector) -> list[Sector]:
        """One of each kind, the simplest first."""
        inside = (x for size in range(len(top) + 1) for x in combinations(top, size))
        corners = {self.canonical(self.corner(sector)) for sector in inside}
        return [*map(sector_of, sorted(corners, key=self.complexity))]

    def largest_scaleless(self, sector: Sector) -> Sector:
        """A scaleless sector, with as many more lines as keep it so."""
        for line in range(len(self.masses)):
            if self.is_scaleless(larger := tuple(sorted({*sector, line}))):
                sector = larger
        return sector


class _WithLowestImages(Signature):
    """Among the images of a bubble it picks the one that is lowest in the order."""

    @cached_property
    def canonical(self) -> Callable[[Key], Key]:
        orders = [tuple(range(len(self.factors))), *self.symmetries]

        @cache
        def images(present: tuple[bool, ...]) -> list[Callable[[Key], Key]]:
            """The symmetries that give the lowest sector."""
            codes = [[present[n] for n in reversed(order)] for order in orders]
            return [itemgetter(*x) for x, c in zip(orders, codes, strict=True) if c == min(codes)]

        return lambda key: min([image(key) for image in images(tuple([n < 0 for n in key]))])
