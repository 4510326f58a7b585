"""What every series is, however it holds its coefficients.

`Coefficients` has them exact, `BallCoefficients` as numbers, and `Combined` as a sum or a product
of other series that is multiplied out when it is first used.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key
from smallq.families.diagram import Diagram
from smallq.families.limits import Limit
from smallq.families.ratios import logarithms, ratios
from smallq.rewrite.factors import tuples_of_size


class Content(ABC):
    """This is a series in the variables of its diagrams, or in the parameter of a `limit`."""

    limit: Limit | None = None

    @property
    @abstractmethod
    def diagrams(self) -> Sequence[Diagram]: ...

    @property
    @abstractmethod
    def order(self) -> int:
        """The series is known up to this total degree in the variables."""

    @abstractmethod
    def held(self) -> Iterable[Key]:
        """Yield the monomials that have a term."""

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple({name: None for diagram in self.diagrams for name in diagram.variables})

    @cached_property
    def tied_variables(self) -> set[str]:
        """These stand in the coefficients, and have the power 0 in each monomial."""
        return {ratio.variable for x in self.diagrams if x.small for ratio in ratios(x)}

    @cached_property
    def invariants(self) -> list[Formula]:
        """These are the x of each log(-x)."""
        return list({x: None for diagram in self.diagrams for x in logarithms(diagram)})

    @property
    def assumptions(self) -> Mapping[str, Mapping[str, bool]]:
        """The SymPy symbols that it was given with had these."""
        return self.diagrams[0].assumptions

    def monomials(self, order: int | None = None) -> list[Key]:
        """List all monomials up to a degree or up to the last, and those with a negative power."""
        last, count = self.order if order is None else min(order, self.order), len(self.variables)
        below = {key for key in self.held() if min(key, default=0) < 0 and max(sum(key), 0) <= last}
        keys = (x for n in range(last + 1) for x in tuples_of_size(n, [False] * count))
        tied = [n for n, name in enumerate(self.variables) if name in self.tied_variables]
        free = (key for key in keys if not any(key[n] for n in tied))
        return sorted([*sorted(below, reverse=True), *free], key=sum)
