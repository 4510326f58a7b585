"""The differential equation of a diagram, as a saved series holds it."""

from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.reduction.elimination.certificate import EquationCertificate, System


class Part(NamedTuple):
    """The system of a part gives the sum of these integrals of the diagram, over
    jacobian^(-2 eps).
    """

    system: System
    integrals: tuple[int, ...]
    jacobian: fmpq


@dataclass(eq=False)
class Equation:
    """An equation has parts, and every integral of the diagram that is not scaleless is in one of
    them.

    It gets a certificate for each part when each row has been held against the identities.
    """

    parts: tuple[Part, ...]
    certificates: tuple[EquationCertificate, ...] = ()

    @property
    def is_checked(self) -> bool:
        return bool(self.certificates)

    @property
    def size(self) -> int:
        return sum(len(part.system.masters) for part in self.parts)


class NoEquationError(UnsupportedError):
    """The rules alone may still serve."""


class FailedCheckError(NoEquationError):
    """An equation has failed its check, so no other equation of the diagram is to be trusted
    either.
    """
