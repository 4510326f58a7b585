"""A line is a linear form in the scalar products, less a mass.

Mostly that form is the square of the line's momentum. Whatever else belongs to a line is a field
of it, and so goes with it into every family that is made from another.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import reduce
from typing import Generic, Self, TypedDict, TypeVar, cast

from flint import fmpq, fmpq_mpoly

from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Number, constant_of
from smallq.families.linear import Vector, combination

Mass = TypeVar("Mass")
"""A squared mass is a number, a formula or a polynomial. Only a zero is false."""
_Other = TypeVar("_Other")
Form = tuple[Vector, ...]
"""This symmetric matrix G stands for the sum of G_ij p_i.p_j, over the loop momenta and legs."""


class Kind(TypedDict):
    form: Form
    is_numerator: bool
    is_cut: bool
    is_conjugate: bool
    offset: Exponent | None


@dataclass(frozen=True)
class Line(Generic[Mass]):
    """This is the line (loop . k + external . q)^2 + form - mass.

    Attributes:
        form: It is empty for a plain line, and has no product of two legs.
        is_numerator: The line only completes its family, and never has a positive index.
        is_cut: It stands for the delta function of its mass shell, with a positive energy.
        is_conjugate: It has -i0, and belongs to a loop beyond the cut.
        offset: The line P to the power -n has the further factor (-P - i0)^-offset, where that is
            linear in d. It is then in every sector, whatever its index n.
    """

    loop: Vector
    external: Vector
    mass: Mass
    _: KW_ONLY
    form: Form = ()
    is_numerator: bool = False
    is_cut: bool = False
    is_conjugate: bool = False
    offset: Exponent | None = None

    @property
    def momentum(self) -> Vector:
        return (*self.loop, *self.external)

    @property
    def is_linear(self) -> bool:
        """This tells whether it is a denominator 2 K.V - mass, with a loop momentum K."""
        return bool(self.form) and not self.is_numerator

    @property
    def is_ordinary(self) -> bool:
        return not (self.is_linear or self.is_cut or self.is_conjugate or self.offset)

    @property
    def linear_parts(self) -> tuple[Vector, Vector]:
        """These are K and V of a linear line. The first component of K that is not zero is 1."""
        loops = len(self.loop)
        vector = next(row[loops:] for row in self.form[:loops] if any(row))
        place = next(n for n, x in enumerate(vector) if x)
        return tuple(row[loops + place] / vector[place] for row in self.form[:loops]), vector

    @property
    def loops_held(self) -> Vector:
        return self.linear_parts[0] if self.is_linear else self.loop

    @property
    def whole_form(self) -> Form:
        """This is the form with the square of the momentum."""
        square = [tuple(a * b for b in self.momentum) for a in self.momentum]
        if not self.form:
            return tuple(square)
        return tuple(combination((1, 1), rows) for rows in zip(square, self.form, strict=True))

    def as_numerator(self) -> "Line[Mass]":
        """Return a line that only completes a family, and so is of no special kind."""
        return Line(self.loop, self.external, self.mass, form=self.form, is_numerator=True)

    def with_momentum(self, momentum: Vector, loops: int) -> Self:
        """Return the plain line with this momentum, of which so many components are loops."""
        assert not self.form
        return replace(self, loop=momentum[:loops], external=momentum[loops:])

    def with_mass(self, mass: _Other) -> "Line[_Other]":
        return Line(self.loop, self.external, mass, **self.kind)

    @property
    def kind(self) -> "Kind":
        """These are its fields beside its momentum and its mass."""
        return cast(Kind, {x.name: getattr(self, x.name) for x in fields(Line) if x.kw_only})


@dataclass(frozen=True)
class Propagator(Line[fmpq_mpoly]):
    """This is a line of a diagram to the power -`power`, with the `text` that messages show.

    It was written as `scale` times the line. The numerator has that to the whole power, so only its
    offset is left out.
    """

    power: int
    text: str = ""
    scale: Number = 1

    @property
    def has_plain_mass(self) -> bool:
        """Tell whether the squared mass is a real number, and not negative."""
        return self.mass.is_constant() and constant_of(self.mass) >= 0


def total_offset(lines: Iterable[Line[Mass]]) -> Exponent:
    offsets = (line.offset for line in lines if line.offset)
    return reduce(Exponent.plus, offsets, Exponent(fmpq(0), fmpq(0)))


def linear_form(loop: Vector, vector: Vector) -> Form:
    """Return the form 2 K.V."""
    first, second = (*loop, *[fmpq(0)] * len(vector)), (*[fmpq(0)] * len(loop), *vector)
    pairs = list(zip(first, second, strict=True))
    return tuple(tuple(a * y + x * b for b, y in pairs) for a, x in pairs)


def product_line(p: Vector, q: Vector, loops: int, mass: Mass, is_numerator: bool) -> Line[Mass]:
    """Return the line p.q - mass, without the products of two legs in it."""
    places, nothing = range(len(p)), (fmpq(0),) * len(p)
    form = tuple(
        tuple((p[i] * q[j] + p[j] * q[i]) / 2 * (min(i, j) < loops) for j in places) for i in places
    )
    return Line(nothing[:loops], nothing[loops:], mass, form=form, is_numerator=is_numerator)
