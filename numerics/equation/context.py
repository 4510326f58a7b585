"""What the solver is given beside a boundary and a path: the system, and how finely to work."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import ceil, log2

from flint import acb, fmpq

from smallq.algebra.ring import Number
from smallq.algebra.systems import LinearSystem
from smallq.numerics.equation.fractions import PoleExpansion, partial_fractions
from smallq.numerics.equation.layout import Layout
from smallq.numerics.equation.paths import Patch
from smallq.numerics.equation.poles import Poles
from smallq.numerics.tuning import SPARE_TERMS, product_cost


class PreparedSystem:
    """This has what all runs of a system around one `base` value of its parameter share."""

    def __init__(self, system: LinearSystem, base: Number) -> None:
        self.real, self.copies, self.base = system.real_form, system.copies, fmpq(base)
        self.layout, self.poles = Layout(self.real), Poles([self.real], base)
        self._holds_parameter = any(
            x.length() > 1
            for _, below, _, above in self.layout.fractions
            for polynomial in (below, *above.values())
            for x in polynomial
        )
        self._at_any_parameter: PoleExpansion | None = None

    def fractions(self, parameter: acb, bits: int) -> PoleExpansion:
        """Return the partial fractions with ample bits, as later steps may need more.

        Without the parameter in them, they serve all runs.
        """
        if self._at_any_parameter and self._at_any_parameter.bits >= bits:
            return self._at_any_parameter
        found = partial_fractions(self.layout, parameter, min(3 * bits, bits + 1000) + 128)
        self._at_any_parameter = None if self._holds_parameter else found
        return found

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_at_any_parameter": None}  # A ball would arrive without its radius.


def unlimited(_: int) -> None:
    """Count no work."""


@dataclass(frozen=True)
class Context:
    """This says where and how finely one run is done.

    Attributes:
        parameters: The system is solved at each of these values.
        bits: Each series is cut off for this many. The arithmetic has the `precision`.
        boundary_bits: The series at the boundary has this many more, for errors that grow in it.
        nearness: This is -log2 of the distance of the parameters from where exponents meet.
        spend: It is told of the work, in products of short numbers, and may raise StoppedError.
    """

    parameters: Sequence[acb]
    bits: int
    precision: int
    boundary_bits: int = 0
    nearness: int = 0
    spend: Callable[[int], None] = unlimited

    def terms(self, ratio: float) -> int:
        """Return the length of a series whose terms fall like the powers of this ratio."""
        return ceil(self.bits / -log2(ratio)) + SPARE_TERMS

    def work(self, products: float, precision: int | None = None) -> int:
        """Return the cost of this many products at each value of the parameter."""
        return ceil(products * len(self.parameters) * product_cost(precision or self.precision))

    def work_on(self, system: PreparedSystem, steps: Iterable[Patch]) -> int:
        return self.work(system.layout.size * sum(self.terms(patch.ratio) for patch in steps))
