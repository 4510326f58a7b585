"""Sums of bubbles as polynomials, and the cancelling that brings integrands to that form.

In such a polynomial the exponent of `index_of(c)` is the index of chain c plus an offset, which
lets the index be negative. The exponent of `mass_of(c)` says which of its masses the chain has.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq_mpoly

from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.routing import Routed
from smallq.rewrite.algebra.ring import degrees_of
from smallq.rewrite.domains.polynomials import PolynomialDomain
from smallq.rewrite.factors import Family, Key, Label, factor, numbered, products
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
    chain: int, masses: Sequence[fmpq_mpoly], domain: PolynomialDomain, settings: Settings, offset: int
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


def propagator_of(routed: Routed, chain: int, mass: int) -> Hashable:
    """The generator that stands for 1/(k^2 - m^2) before cancelling."""
    return ("line", chain, mass) if len(routed.chains[chain].masses) > 1 else index_of(chain)


class Canceller:
    """Turns a polynomial in the k_i.k_j and the propagators into sums of bubbles."""

    def __init__(self, routed: Routed, domain: PolynomialDomain, settings: Settings) -> None:
        self._routed = routed
        self._domain = domain
        self._settings = settings
        self._rewriters: dict[Hashable, tuple[Rewriter, Any]] = {}
        momenta = numbered("loop", routed.loops)
        self._squares = [factor("dot", k, k) for k in momenta]
        self._products = [f for f in products(momenta, momenta) if f not in self._squares]
        self._in_squares = {f: routed.in_squares(f) for f in self._products + self._squares}

    def bubbles(self, polynomial: Any) -> Iterator[BubbleSum]:
        routed = self._routed
        offsets = [0] * len(routed.chains)
        several = [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]
        several.sort(key=lambda c: -sum(n.chain == c and any(n.external) for n in routed.lines))
        for chain in several:
            polynomial, offsets[chain] = self._one_line(polynomial, chain, chain == several[0])
        for part in by_masses(routed, self._domain, polynomial, offsets):
            yield self._without_numerators(part)

    def _rewriter(self, chain: int, masses: Sequence[fmpq_mpoly], offset: int) -> Any:
        place = chain, str(masses), offset
        if place not in self._rewriters:
            domain, settings = self._domain, self._settings
            self._rewriters[place] = chain_rewriter(chain, masses, domain, settings, offset)
        return self._rewriters[place]

    def _one_line(self, polynomial: Any, chain: int, is_first: bool) -> tuple[Any, int]:
        """Leave one line on a chain with several masses."""
        domain, masses = self._domain, self._routed.chains[chain].masses
        square = self._squares[chain : chain + 1]
        lines = [propagator_of(self._routed, chain, place) for place in range(len(masses))]
        parts = {
            (sum(key[: len(square)]), *(-power for power in key[len(square) :])): part
            for key, part in domain.split(polynomial, [*square, *lines]).items()
        }
        # A rounded offset lets later orders use the same results.
        offset = max(32, 1 << max((key[0] for key in parts), default=0).bit_length())
        rewriter, leaf = self._rewriter(chain, masses, offset)
        if is_first:  # Many short coefficients: multiply each by a stored result.
            terms = (part * rewriter.normal_form(key) for key, part in parts.items())
        else:  # Long coefficients: merge them at every step.
            terms = (part * leaf(key) for key, part in rewriter.rewrite_sum(parts))
        return domain.trimmed(domain.sum(map(self._counted, terms))), offset

    def _counted(self, value: Any) -> Any:
        self._settings.run.work += 3 * self._domain.size(value)
        return value

    def _without_numerators(self, bubbles: BubbleSum) -> BubbleSum:
        """Put in each k_i.k_j as a sum of inverse propagators, by Horner's scheme.

        To stay polynomial, each such sum is multiplied by all propagators once.
        """
        domain, chains = self._domain, range(len(bubbles.masses))
        held = degrees_of(domain.fraction(bubbles.polynomial).numerator)
        numerators = [item for item in self._products + self._squares if item in held]
        if not numerators:
            return bubbles
        propagators = [domain.ring[index_of(c)] for c in chains]
        all_lines = domain.ring.monomial({index_of(c): 1 for c in chains})
        squares = []
        for c, mass in enumerate(bubbles.masses):
            square = self._rewriter(c, [mass], 1)[0].normal_form((1, 0))
            squares.append(square * (all_lines / propagators[c]))
        forms = [
            domain.sum(s * w for s, w in zip(squares, self._in_squares[item], strict=True) if w)
            for item in numerators
        ]
        parts = domain.split(bubbles.polynomial, numerators)
        degree = max(map(sum, parts))
        parts = {key: part * all_lines ** (degree - sum(key)) for key, part in parts.items()}
        offsets = tuple(offset + degree for offset in bubbles.offsets)
        return BubbleSum(bubbles.masses, domain.trimmed(self._horner(parts, forms)), offsets)

    def _horner(self, parts: dict[Key, Any], forms: Sequence[Any]) -> Any:
        if not forms:
            return parts[()]
        groups: dict[int, dict[Key, Any]] = {}
        for key, part in parts.items():
            groups.setdefault(key[0], {})[key[1:]] = part
        powers = sorted(groups, reverse=True)
        total = None
        for power, lower in zip(powers, [*powers[1:], 0], strict=True):
            term = self._horner(groups[power], forms[1:])
            total = term if total is None else total + term
            if power > lower:
                total = self._counted(total * forms[0] ** (power - lower))
        return total
