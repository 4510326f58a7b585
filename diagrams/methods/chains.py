"""Sums of bubbles as polynomials.

In such a polynomial the exponent of `index_of(c)` is the index of chain c plus an offset, which
lets the index be negative. The exponent of `mass_of(c)` says which of its masses the chain has.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq_mpoly

from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.routing import Routed
from smallq.rewrite.domains.polynomials import PolynomialDomain
from smallq.rewrite.factors import Family, Key, Label, factor, numbered
from smallq.strategies.engine import Rewriter

DIMENSION = ("dimension",)
"""Its exponent r stands for bubbles in d + 2r dimensions."""


def index_of(chain: int) -> Hashable:
    return "index", chain


def mass_of(chain: int) -> Hashable:
    return "mass", chain


class BubbleSum(NamedTuple):
    """Bubbles that have the same squared masses on their chains."""

    masses: tuple[fmpq_mpoly, ...]
    polynomial: Any
    offsets: tuple[int, ...]


def bubble_generators(routed: Routed) -> list[Hashable]:
    several = [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]
    return [*map(mass_of, several), *map(index_of, range(len(routed.chains)))]


def by_masses(
    routed: Routed, domain: PolynomialDomain, polynomial: Any, offsets: Sequence[int]
) -> Iterator[BubbleSum]:
    several = [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]
    for key, part in domain.split(polynomial, [mass_of(c) for c in several]).items():
        choice = dict(zip(several, key, strict=True))
        masses = tuple(chain.masses[choice.get(c, 0)] for c, chain in enumerate(routed.chains))
        yield BubbleSum(masses, part, tuple(offsets))


def chain_rewriter(
    chain: int,
    masses: Sequence[fmpq_mpoly],
    domain: PolynomialDomain,
    settings: Settings,
    offset: int,
) -> tuple[Rewriter, Any]:
    """The `cancel` rules on keys (power of k^2, powers of the lines), and their leaf function."""
    momentum, labels = Label("loop", f"k{chain + 1}"), numbered("mass", len(masses))
    lines = [factor("den", momentum, label) for label in labels]
    values = dict(zip(labels, map(domain.scalar, masses), strict=True))

    def leaf(key: Key) -> Any:
        left = [(place, power) for place, power in enumerate(key[1:]) if power]
        if key[0] or len(left) > 1:
            return None
        place, power = left[0] if left else (0, 0)
        powers = {index_of(chain): offset - power, mass_of(chain): place}
        return domain.value(domain.ring.monomial(powers))

    family = Family((factor("dot", momentum, momentum), *lines))
    rule_sets = [settings.rule_set("cancel")]
    return settings.rewriter(family, rule_sets, domain, values.__getitem__, leaf), leaf


def propagator_of(chain: int, mass: int) -> Hashable:
    """The generator that stands for 1/(k^2 - m^2) before cancelling."""
    return ("line", chain, mass) if mass else index_of(chain)
