"""A family whose masses and invariants are polynomials in one variable t.

On a ray the masses are constant, and the invariants are multiples of t. With an auxiliary mass,
some masses are x + t and the invariants are constant. The coefficients may be complex.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring, degrees_of, generators_of
from smallq.algebra.systems import simplified
from smallq.families.family import Indices, IntegralFamily
from smallq.families.linear import Vector, unit
from smallq.families.products import Forms, independent_lines

Combination = dict[Indices, fmpq_mpoly]
"""A sum of integrals of one family."""


@dataclass(frozen=True)
class Curve(IntegralFamily[fmpq_mpoly]):
    """Every scalar product is a combination of its lines.

    Only the first `denominators` lines can have a positive index, and none that has one of the
    `forms` in place of a square.
    """

    denominators: int = 0
    forms: Forms = ()

    __hash__ = IntegralFamily.__hash__

    @cached_property
    def ring(self) -> Ring:
        """That of its masses and invariants, and of every coefficient: t, d and perhaps i."""
        return Ring(generators_of(self.masses[0]))

    def with_auxiliary_mass(self, lines: Collection[int]) -> "Curve":
        """With t added to the squared masses of these lines."""
        t = self.ring["t"]
        masses = (mass + t if n in lines else mass for n, mass in enumerate(self.masses))
        return replace(self, masses=tuple(masses))

    def mapped(self, change: Callable[[fmpq_mpoly], fmpq_mpoly]) -> "Curve":
        """With each mass and invariant changed. All its lines must be squares."""
        assert not self.forms
        gram = [[*map(change, row)] for row in self.gram]
        return in_least_ring(self.momenta, [*map(change, self.masses)], gram, self.denominators)


def curve_ring(is_complex: bool = False) -> Ring:
    return Ring(["t", "d", *[IMAGINARY] * is_complex])


def in_least_ring(
    momenta: Sequence[Vector],
    masses: Sequence[fmpq_mpoly],
    gram: Sequence[Sequence[fmpq_mpoly]],
    denominators: int | None = None,
) -> Curve:
    """As `curve_with`, in a ring that has the imaginary unit only if a mass or an invariant has."""
    held = (*masses, *(x for row in gram for x in row))
    ring = curve_ring(any(IMAGINARY in degrees_of(simplified(x)) for x in held))

    def converted(row: Sequence[fmpq_mpoly]) -> list[fmpq_mpoly]:
        return [ring.convert(simplified(x)) for x in row]

    return curve_with(momenta, converted(masses), [*map(converted, gram)], denominators)


def curve_with(
    momenta: Sequence[Vector],
    masses: Sequence[fmpq_mpoly],
    gram: Sequence[Sequence[fmpq_mpoly]],
    denominators: int | None = None,
    forms: Forms = (),
) -> Curve:
    """Massless lines are added for the numerators. By default the given ones are denominators."""
    loops = len(momenta[0]) - len(gram)
    more = (*momenta, *_simple_momenta(loops, len(momenta[0])))
    added = [more[n] for n in independent_lines(more, loops, forms) if n >= len(momenta)]
    return Curve(
        (*momenta, *added),
        (*map(simplified, masses), *[masses[0] * 0] * len(added)),
        tuple(tuple(map(simplified, row)) for row in gram),
        denominators or len(momenta),
        forms,
    )


def _simple_momenta(loops: int, size: int) -> Iterator[Vector]:
    """k_i, k_i - k_j and k_i + q_a, whose squares span all products."""
    for i in range(loops):
        yield unit(size, i)
    for i, j in combinations(range(size), 2):
        if i < loops:
            momentum = list(unit(size, i))
            momentum[j] = fmpq(-1 if j < loops else 1)
            yield tuple(momentum)
