"""Cancels the scalar products of loop momenta against the propagators."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from flint import fmpq_mpoly

from smallq.diagrams.methods.chains import BubbleSum, by_masses, chain_rewriter, index_of, propagator_of
from smallq.diagrams.settings import Settings
from smallq.diagrams.tensors import TensorReducer
from smallq.diagrams.topology.routing import Routed
from smallq.rewrite.algebra.ring import degrees_of
from smallq.rewrite.domains.polynomials import PolynomialDomain
from smallq.rewrite.factors import Key, factor, numbered, products
from smallq.strategies.engine import Rewriter

_THIRD = 2


class Canceller:
    """Turns a polynomial in the k_i.k_j and the propagators into sums of bubbles.

    Scalar products go in as sums of inverse propagators, by Horner's scheme. To stay polynomial,
    each such sum is multiplied by one of each propagator, which the offsets then make up for.
    """

    def __init__(self, routed: Routed, domain: PolynomialDomain, settings: Settings) -> None:
        self._routed = routed
        self._domain = domain
        self._settings = settings
        self._rewriters: dict[Hashable, tuple[Rewriter, Any]] = {}
        momenta = numbered("loop", routed.loops)
        self._squares = [factor("dot", k, k) for k in momenta]
        self._products = [f for f in products(momenta, momenta) if f not in self._squares]
        self._in_squares = {f: routed.in_squares(f) for f in self._products + self._squares}
        self._angles = TensorReducer(1, 1, domain, lambda _: 1, settings, ["closing"])

    def bubbles(self, polynomial: Any) -> Iterator[BubbleSum]:
        routed, domain = self._routed, self._domain
        offsets = [0] * len(routed.chains)
        if routed.loops == 2 and not any(routed.chains[_THIRD].masses):
            # Without a mass this step keeps the degree, so it is cheapest while k^2 is a symbol.
            parts = {p: part for (p,), part in domain.split(polynomial, self._products).items()}
            squares = [domain.ring[item] for item in self._squares]
            polynomial = self._against_third_line(parts, squares, routed.scalars.zero, 1)
        several = [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]
        several.sort(key=lambda c: -sum(n.chain == c and any(n.external) for n in routed.lines))
        if several:
            polynomial = self._one_line_each(polynomial, several, offsets)
        for part in by_masses(routed, domain, polynomial, offsets):
            yield self._without_numerators(part)

    def _rewriter(self, chain: int, masses: Sequence[fmpq_mpoly], offset: int) -> Any:
        place = chain, str(masses), offset
        if place not in self._rewriters:
            domain, settings = self._domain, self._settings
            self._rewriters[place] = chain_rewriter(chain, masses, domain, settings, offset)
        return self._rewriters[place]

    def _counted(self, value: Any) -> Any:
        self._settings.run.work += 3 * self._domain.size(value)
        return value

    def _one_line_each(self, polynomial: Any, chains: Sequence[int], offsets: list[int]) -> Any:
        """Leave one line on each of these chains, which have several masses. Sets their offsets."""
        domain, routed = self._domain, self._routed
        parts: dict[tuple[Key, ...], Any] = {(): self._counted(polynomial)}
        for chain in chains:
            square = self._squares[chain : chain + 1]
            lines = [propagator_of(routed, chain, n) for n in range(len(routed.chains[chain].masses))]
            parts = {
                (*keys, (sum(key[: len(square)]), *(-n for n in key[len(square) :]))): part
                for keys, whole in parts.items()
                for key, part in domain.split(whole, [*square, *lines]).items()
            }
            # A rounded offset lets later orders use the same results.
            highest = max((keys[-1][0] for keys in parts), default=0)
            offsets[chain] = max(32, 1 << highest.bit_length()) * len(square)
        self._settings.run.work += 200 * len(parts)
        for chain in chains:
            rewriter, leaf = self._rewriter(chain, routed.chains[chain].masses, offsets[chain])
            sums: dict[tuple[Key, ...], dict[Key, Any]] = {}
            for keys, part in parts.items():
                sums.setdefault(keys[1:], {})[keys[0]] = part
            parts = {}
            for others, summands in sums.items():
                if chain == chains[0]:  # Short coefficients: multiply each by a stored result.
                    terms = (part * rewriter.normal_form(key) for key, part in summands.items())
                else:  # Long coefficients: merge them at every step.
                    terms = (part * leaf(key) for key, part in rewriter.rewrite_sum(summands))
                parts[others] = domain.sum(map(self._counted, terms))
        return parts.get((), domain.zero)

    def _square(self, chain: int, mass: fmpq_mpoly) -> Any:
        """The square of a chain's momentum, times its propagator."""
        return self._rewriter(chain, [mass], 1)[0].normal_form((1, 0))

    def _without_numerators(self, bubbles: BubbleSum) -> BubbleSum:
        domain, has_third = self._domain, self._routed.loops == 2
        held = degrees_of(domain.fraction(bubbles.polynomial).numerator)
        if not any(item in held for item in self._in_squares):
            return bubbles
        chains = range(_THIRD if has_third else len(bubbles.masses))
        all_lines = domain.ring.monomial({index_of(c): 1 for c in chains})
        squares = [
            self._square(c, bubbles.masses[c]) * (all_lines / domain.ring[index_of(c)]) for c in chains
        ]
        parts = domain.split(self._counted(bubbles.polynomial), list(self._in_squares))
        degree = max(map(sum, parts))
        parts = {key: part * all_lines ** (degree - sum(key)) for key, part in parts.items()}
        if has_third:
            inner = {p: self._horner(rest, squares) for p, rest in _by_first(parts).items()}
            total = self._against_third_line(inner, squares, bubbles.masses[_THIRD], all_lines)
        else:
            forms = [
                domain.sum(square * w for square, w in zip(squares, weights, strict=True) if w)
                for weights in self._in_squares.values()
            ]
            total = self._horner(parts, forms)
        offsets = tuple(n + degree * (c in chains) for c, n in enumerate(bubbles.offsets))
        return BubbleSum(bubbles.masses, total, offsets)

    def _against_third_line(
        self, parts: Mapping[int, Any], squares: Sequence[Any], mass: fmpq_mpoly, scale: Any
    ) -> Any:
        """The sum of parts[p] (k1.k2)^p, where `squares` are k1^2 and k2^2 times `scale`.

        Once the line k1 - k2 is cancelled, the other powers of k1.k2 are averaged over the angle.
        """
        domain, line = self._domain, index_of(_THIRD)
        first, second, third = self._in_squares[self._products[0]]
        form = (squares[0] * first + squares[1] * second) * domain.ring[line]
        form = form + self._square(_THIRD, mass) * (scale * third)
        angle = self._angles.factors[0]
        total = averaged = domain.zero
        for power in range(max(parts, default=0), 0, -1):
            lowered, without = domain.divided(total + parts.get(power, domain.zero), line)
            total = self._counted(lowered * form)
            if power % 2 == 0:
                mean = domain.trimmed(without * self._angles.average({angle: power}))
                averaged = self._counted((averaged + mean) * (squares[0] * squares[1]))
        return total + parts.get(0, domain.zero) + averaged

    def _horner(self, parts: Mapping[Key, Any], forms: Sequence[Any]) -> Any:
        if not forms:
            return parts[()]
        groups = _by_first(parts)
        powers = sorted(groups, reverse=True)
        total = None
        for power, lower in zip(powers, [*powers[1:], 0], strict=True):
            term = self._horner(groups[power], forms[1:])
            total = term if total is None else total + term
            if power > lower:
                total = self._counted(total * forms[0] ** (power - lower))
        return total


def _by_first(parts: Mapping[Key, Any]) -> dict[int, dict[Key, Any]]:
    groups: dict[int, dict[Key, Any]] = {}
    for key, part in parts.items():
        groups.setdefault(key[0], {})[key[1:]] = part
    return groups
