"""A soft integral with a light mass and a cut, as masters that are named by their lines.

Its masses and invariants are multiples of one scale u. At u = 1 they are numbers or ratios. With
one ratio at most, integration by parts is done on the curve of that. With more, each scalar
integral stays as it is.
"""

from collections.abc import Iterator, Sequence
from math import prod

from flint import fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.families.curve import curve_with
from smallq.families.diagram import Line
from smallq.families.family import USUAL_DIMENSION, Indices, sector_of
from smallq.families.symmetries import Symmetries
from smallq.reduction.derivation.equation.derive import derivation_budget
from smallq.reduction.families import Embedding, names_in, reduced_weights
from smallq.reduction.massless.space import Space
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.masters.unknown import Soft
from smallq.reduction.naming import in_standard_momenta


class LightFamily:
    """That of these lines and this numerator. `unscaled` has their true masses and invariants."""

    def __init__(
        self, lines: Sequence[Line], numerator: RationalFunction, space: Space, scale: fmpq_mpoly
    ) -> None:
        self._space, self._scale, self._divisor = space, scale, numerator.denominator
        powers = {((*x.loop, *x.external), Formula.expanded(x.mass)): x.power for x in lines}
        self._embedding = Embedding(list(powers), space.gram, [numerator.numerator], space.scalars)
        self._weights = self._embedding.combination(powers, numerator.numerator)
        self.unscaled = family = self._embedding.family
        self._family = curve_with(
            family.momenta,
            [*map(self._in_units, family.masses)],
            [[*map(self._in_units, row)] for row in family.gram],
            family.denominators,
        )
        self._budget = derivation_budget("while reducing a soft integral")

    def _in_units(self, value: fmpq_mpoly) -> fmpq_mpoly:
        quotient, rest = divmod(value, self._scale)
        if rest:
            raise UnsupportedError(
                "a cut through light lines needs all products of the external momenta to be small, "
                "also those of a vector that only the numerator holds"
            )
        return quotient

    def integrals(self, is_reduced: bool) -> Iterator[tuple[Indices, RationalFunction]]:
        """Each that is not scaleless, with its weight."""
        ring, family = self._space.ring, self._family
        weights = {
            indices: RationalFunction(ring.convert(weight), self._divisor)
            for indices, weight in self._weights.items()
            if not family.is_scaleless(sector_of(indices))
        }
        if is_reduced or len(names_in(family)) > 1 or not weights:
            yield from weights.items()
            return
        scale = RationalFunction(ring.convert(self._scale))
        scaled = {indices: weight * scale ** -sum(indices) for indices, weight in weights.items()}
        for indices, weight in reduced_weights(scaled, family, ring, self._budget):
            yield indices, weight * scale ** sum(indices)

    def lines(self, indices: Indices) -> list[Line]:
        """The denominators, in the momenta of the space."""
        loops, own = (
            self._space.loops,
            ((n, self._embedding.momentum(n)) for n in sector_of(indices)),
        )
        return [Line(p[:loops], p[loops:], self.unscaled.masses[n], indices[n], "") for n, p in own]

    def numerator(self, indices: Indices) -> RationalFunction:
        space, masses = self._space, self.unscaled.masses
        factors = (
            (space.square(self._embedding.momentum(n)) - space.ring.convert(masses[n])) ** -index
            for n, index in enumerate(indices)
            if index < 0
        )
        return RationalFunction(prod(factors, start=space.ring.one))

    def named(self, indices: Indices) -> tuple[NamedMaster, RationalFunction]:
        """The integral at u = 1, as a master and a number."""
        symmetries = Symmetries(self._family, self._budget)
        lines, gram, jacobian = in_standard_momenta(self._family, indices, symmetries)
        atom = Soft.of(lines, [[*map(Formula.expanded, row)] for row in gram])
        number = self._space.domain.value(jacobian**USUAL_DIMENSION)
        return NamedMaster((atom,)).with_jacobian(jacobian), number
