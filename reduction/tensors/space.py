"""What all ways to average a tensor share: its vectors, their products, and a rewriter on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.ring import Key
from smallq.reduction.settings import Settings
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor, Label, Signature, numbered
from smallq.strategies.engine import Rewriter

Powers = Mapping[Factor, int]
"""This is a product of the k_i.q_a."""

TensorRewriter = Rewriter[Polynomial | fmpq_mpoly, Polynomial]


@dataclass(frozen=True)
class Covariance:
    """This is the generator for the factor pair(first, second) of Wick's theorem."""

    first: int
    second: int


def covariances(count: int) -> list[Covariance]:
    """Return the generators that a domain must hold so that `count` vectors can be contracted."""
    return [Covariance(a, b) for a in range(count) for b in range(a, count)]


class Standard(NamedTuple):
    """This is a product in just the vectors that it holds, numbered from 1. `labels` are the old
    ones.
    """

    powers: Powers
    momenta: tuple[Label, ...]
    vectors: tuple[Label, ...]
    labels: dict[Label, Label]

    @staticmethod
    def of(powers: Powers) -> "Standard":
        loops, legs = (tuple(sorted({item.labels[n] for item in powers})) for n in (0, 1))
        momenta, vectors = numbered("loop", len(loops)), numbered("leg", len(legs))
        labels = dict(zip(momenta + vectors, loops + legs, strict=True))
        standard = {real: label for label, real in labels.items()}
        renamed = {item.renamed(standard): power for item, power in powers.items()}
        return Standard(renamed, momenta, vectors, labels)


@dataclass(frozen=True)
class TensorSpace(Generic[Polynomial]):
    """A space has so many loop momenta and legs, and the domain that their averages are values of.

    Attributes:
        product: Gives the scalar for a product of two loop momenta or of two legs.
        shown: The user's names for the vectors, for traces.
    """

    loops: int
    legs: int
    domain: PolynomialDomain[Polynomial]
    product: Callable[[Factor], fmpq_mpoly]
    settings: Settings
    shown: Mapping[Label, str] | None = None

    def rewriter(
        self,
        signature: Signature,
        rule_sets: Sequence[CompiledSet],
        labels: Mapping[Label, Label],
        fallback: Callable[[Powers], Polynomial | None] = lambda _: None,
    ) -> TensorRewriter[Polynomial]:
        """Return a rewriter on standard labels, which stand for ours as `labels` says."""
        domain, settings = self.domain, self.settings
        ours = {*numbered("loop", self.loops), *numbered("leg", self.legs)}

        def values(item: Label | Factor) -> fmpq_mpoly | int:
            if isinstance(item, Label) or item.head not in ("dot", "pair"):
                raise KeyError(item)
            if item.head == "pair":
                return domain.ring[Covariance(*(label.position for label in item.labels))]
            real = item.renamed(labels)
            return self.product(real) if ours.issuperset(real.labels) else 0

        def leaf(key: Key) -> Polynomial | None:
            return fallback(signature.powers(key)) if any(key) else domain.one

        shown = {label: Label(label.kind, name) for label, name in (self.shown or {}).items()}
        names = shown | {label: shown.get(real, real) for label, real in labels.items()}
        return Rewriter(
            signature, rule_sets, domain, values, leaf, settings.run, settings.strategy, names
        )
