"""Cancels the scalar products of loop momenta against the propagators."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from smallq.diagrams.methods.chains import (
    BubbleSum,
    by_masses,
    chain_rewriter,
    index_of,
    propagator_of,
)
from smallq.diagrams.settings import Settings
from smallq.diagrams.tensors import TensorReducer
from smallq.diagrams.topology.routing import Routed
from smallq.rewrite.domains.polynomials import PolynomialDomain
from smallq.rewrite.factors import Key, factor, numbered, products

_THIRD = 2


class Canceller:
    """Turns a polynomial in the k_i.k_j and the propagators into sums of bubbles.

    Scalar products go in as sums of inverse propagators with the first mass of each chain, by
    Horner's scheme. To stay polynomial, each such sum is multiplied by one of each propagator,
    which the offsets then make up for. Partial fractions come last, when the sum is shortest.
    """

    def __init__(self, routed: Routed, domain: PolynomialDomain, settings: Settings) -> None:
        self._routed = routed
        self._domain = domain
        self._counted = partial(settings.counted, domain)
        self._split = partial(settings.split, domain)
        momenta = numbered("loop", routed.loops)
        self._squares = [factor("dot", k, k) for k in momenta]
        self._products = [f for f in products(momenta, momenta) if f not in self._squares]
        self._in_squares = {f: routed.in_squares(f) for f in self._products + self._squares}
        self._angles = TensorReducer(1, 1, domain, lambda _: 1, settings, ["closing"])
        self._rewriter = cache(
            lambda c, offset: chain_rewriter(c, routed.chains[c].masses, domain, settings, offset)
        )
        # With a single line k1 - k2 there is a short cut, in `_against_third_line`.
        self._has_third_line = routed.loops == 2 and len(routed.chains[_THIRD].masses) == 1

    def bubbles(self, polynomial: Any) -> Iterator[BubbleSum]:
        routed, domain = self._routed, self._domain
        if self._has_third_line and not routed.chains[_THIRD].masses[0]:
            # Without a mass this step keeps the degree, so it is cheapest while k^2 is a symbol.
            parts = {p: part for (p,), part in self._split(polynomial, self._products).items()}
            polynomial = self._against_third_line(parts, [domain.ring[f] for f in self._squares], 1)
        polynomial, offsets = self._without_numerators(polynomial)
        several = [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]
        for chain in sorted(several, key=self._moving_lines, reverse=True):
            polynomial = self._one_line(polynomial, chain, offsets[chain])
        return by_masses(routed, domain, polynomial, offsets)

    def _moving_lines(self, chain: int) -> int:
        return sum(line.chain == chain and any(line.external) for line in self._routed.lines)

    def _square(self, chain: int) -> Any:
        """The square of a chain's momentum, times its first propagator."""
        return self._rewriter(chain, 1)[0].normal_form(
            (1, *[0] * len(self._routed.chains[chain].masses))
        )

    def _without_numerators(self, polynomial: Any) -> tuple[Any, list[int]]:
        domain, count = self._domain, len(self._routed.chains)
        chains = range(_THIRD if self._has_third_line else count)
        all_lines = domain.ring.monomial({index_of(c): 1 for c in chains})
        squares = [self._square(c) * (all_lines / domain.ring[index_of(c)]) for c in chains]
        parts = self._split(polynomial, list(self._in_squares))
        degree = max(map(sum, parts), default=0)
        padding = _powers(all_lines)
        parts = {
            k: x if sum(k) == degree else x * padding(degree - sum(k)) for k, x in parts.items()
        }
        if self._has_third_line:
            powers = [*map(_powers, squares)]
            inner = {p: self._horner(rest, powers) for p, rest in _by_first(parts).items()}
            total = self._against_third_line(inner, squares, all_lines)
        else:
            forms = [
                domain.sum(square * w for square, w in zip(squares, weights, strict=True) if w)
                for weights in self._in_squares.values()
            ]
            total = self._horner(parts, [*map(_powers, forms)])
        return total, [degree * (c in chains) for c in range(count)]

    def _against_third_line(
        self, parts: Mapping[int, Any], squares: Sequence[Any], scale: Any
    ) -> Any:
        """The sum of parts[p] (k1.k2)^p, where `squares` are k1^2 and k2^2 times `scale`.

        Once the line k1 - k2 is cancelled, the other powers of k1.k2 are averaged over the angle.
        """
        domain, line = self._domain, index_of(_THIRD)
        first, second, third = self._in_squares[self._products[0]]
        form = (squares[0] * first + squares[1] * second) * domain.ring[line]
        form = form + self._square(_THIRD) * (scale * third)
        angle = self._angles.factors[0]
        total = averaged = domain.zero
        for power in range(max(parts, default=0), 0, -1):
            lowered, without = domain.divided(total + parts.get(power, domain.zero), line)
            total = self._counted(lowered * form)
            if power % 2 == 0:
                mean = domain.trimmed(without * self._angles.average({angle: power}))
                averaged = self._counted((averaged + mean) * (squares[0] * squares[1]))
        return total + parts.get(0, domain.zero) + averaged

    def _horner(self, parts: Mapping[Key, Any], forms: Sequence[Callable[[int], Any]]) -> Any:
        if not forms or not parts:
            return parts.get((), self._domain.zero)
        groups = _by_first(parts)
        powers = sorted(groups, reverse=True)
        total = None
        for power, lower in zip(powers, [*powers[1:], 0], strict=True):
            term = self._horner(groups[power], forms[1:])
            total = term if total is None else total + term
            if power > lower:
                total = self._counted(total * forms[0](power - lower))
        return total

    def _one_line(self, polynomial: Any, chain: int, offset: int) -> Any:
        """Leave one line on a chain that has several masses."""
        domain, masses = self._domain, self._routed.chains[chain].masses
        lines = [propagator_of(chain, mass) for mass in range(len(masses))]
        parts = self._split(polynomial, lines)
        summands = {
            (0, offset - first, *(-n for n in rest)): part for (first, *rest), part in parts.items()
        }
        rewriter, leaf = self._rewriter(chain, offset)
        return domain.sum(
            self._counted(part * leaf(key)) for key, part in rewriter.rewrite_sum(summands)
        )


def _powers(base: Any) -> Callable[[int], Any]:
    return cache(lambda power: base**power)


def _by_first(parts: Mapping[Key, Any]) -> dict[int, dict[Key, Any]]:
    groups: dict[int, dict[Key, Any]] = {}
    for key, part in parts.items():
        groups.setdefault(key[0], {})[key[1:]] = part
    return groups
