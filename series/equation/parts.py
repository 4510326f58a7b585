"""The differential equation of a diagram, as a saved series holds it."""

from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from smallq.derivation.equation.system import System
from smallq.rewrite.errors import UnsupportedError

BASE_DIMENSION = 4
"""The d at which eps is zero."""


class Part(NamedTuple):
    """Its system gives the sum of these integrals of the diagram, over jacobian^(-2 eps)."""

    system: System
    integrals: tuple[int, ...]
    jacobian: fmpq


@dataclass(eq=False)
class Equation:
    """Every integral of the diagram that is not scaleless is in one of the parts.

    `is_checked` says that this process has held each row against the identities.
    """

    parts: tuple[Part, ...]
    is_checked: bool = False

    @property
    def size(self) -> int:
        return sum(len(part.system.masters) for part in self.parts)


class NoEquationError(UnsupportedError):
    """The rules alone may still serve."""
