"""A line is a linear form in the scalar products, less a mass.

Mostly that form is the square of the line's momentum. Whatever else belongs to a line is a field
of it, and so goes with it into every family that is made from another.
"""

from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Generic, Self, TypeVar

from flint import fmpq_mpoly

from smallq.algebra.ring import Number, constant_of
from smallq.families.linear import Vector

Mass = TypeVar("Mass")
"""A squared mass is a number, a formula or a polynomial. Only a zero is false."""
_Other = TypeVar("_Other")
Form = tuple[Vector, ...]
"""This symmetric matrix G stands for the sum of G_ij p_i.p_j, over the loop momenta and legs."""


@dataclass(frozen=True)
class Line(Generic[Mass]):
    """This is the line (loop . k + external . q)^2 + form - mass.

    Attributes:
        form: It is empty for a plain line, and has no product of two legs.
        is_numerator: The line only completes its family, and never has a positive index.
        is_cut, offset: They leave room for phase space, and for an index n + a + b eps with the
            offset (a, b). No input sets them yet.
    """

    loop: Vector
    external: Vector
    mass: Mass
    _: KW_ONLY
    form: Form = ()
    is_numerator: bool = False
    is_cut: bool = False
    offset: tuple[Number, Number] = (0, 0)

    @property
    def momentum(self) -> Vector:
        return (*self.loop, *self.external)

    def with_momentum(self, momentum: Vector, loops: int) -> Self:
        """Return the plain line with this momentum, of which so many components are loops."""
        assert not self.form
        return replace(self, loop=momentum[:loops], external=momentum[loops:])

    def with_mass(self, mass: _Other) -> "Line[_Other]":
        kept = {x.name: getattr(self, x.name) for x in fields(Line) if x.kw_only}
        return Line(self.loop, self.external, mass, **kept)


@dataclass(frozen=True)
class Propagator(Line[fmpq_mpoly]):
    """This is a line of a diagram to the power -`power`, with the `text` that messages show."""

    power: int
    text: str = ""

    @property
    def has_plain_mass(self) -> bool:
        """Tell whether the squared mass is a real number, and not negative."""
        return self.mass.is_constant() and constant_of(self.mass) >= 0
