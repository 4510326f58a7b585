"""The `cancel` rules on one chain: they leave a single line, and no k^2 in the numerator.

With the squared masses 1 and 3, the key (0, -1, -1) is 1/((k^2 - 1)(k^2 - 3)). It becomes
(MassChoice - 1) Index/2, which is half the line with the second mass less half that with the first.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

from flint import fmpq_mpoly

from smallq.algebra.ring import Key
from smallq.reduction.bubbles.sums import Index, MassChoice
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor, Label, Signature, describe, factor, numbered
from smallq.runtime.errors import StoppedError
from smallq.strategies.engine import Rewriter


@dataclass(frozen=True)
class _OtherLine:
    chain: int
    mass: int


def propagator(chain: int, mass: int) -> Hashable:
    """The generator that stands for 1/(k^2 - m^2) before cancelling."""
    return _OtherLine(chain, mass) if mass else Index(chain)


class PartialFractions(Generic[Polynomial]):
    """A key is the power of k^2, and then that of each line. `offset` is added to the index."""

    def __init__(
        self,
        chain: int,
        masses: Sequence[fmpq_mpoly],
        domain: PolynomialDomain[Polynomial],
        settings: Settings,
        offset: int,
    ) -> None:
        self._chain, self._offset = chain, offset
        self._domain = domain
        momentum, labels = Label("loop", f"k{chain + 1}"), numbered("mass", len(masses))
        values: dict[Label | Factor, fmpq_mpoly]
        values = dict(zip(labels, map(domain.scalar, masses), strict=True))
        lines = (factor("den", momentum, label) for label in labels)
        signature = Signature((factor("dot", momentum, momentum), *lines))
        self._rewriter: Rewriter[Polynomial | fmpq_mpoly, Polynomial] = Rewriter(
            signature,
            [settings.rule_set("cancel")],
            domain,
            values.__getitem__,
            self._single_line,
            settings.run,
        )

    def _single_line(self, key: Key) -> Polynomial:
        left = [(place, power) for place, power in enumerate(key[1:]) if power]
        if key[0] or len(left) > 1:
            integral = describe(self._rewriter.signature.powers(key))
            raise StoppedError("stuck", f"on {integral}: no rule fits it")
        place, power = left[0] if left else (0, 0)
        powers = {Index(self._chain): self._offset - power, MassChoice(self._chain): place}
        return self._domain.value(self._domain.ring.monomial(powers))

    def of(self, key: Key) -> Polynomial:
        return self._rewriter.normal_form(key)

    def of_sum(self, weights: Mapping[Key, Polynomial]) -> Iterator[tuple[Polynomial, Polynomial]]:
        """The weight of each single line, and that line."""
        for key, weight in self._rewriter.rewrite_sum(weights):
            yield weight, self._single_line(key)
