"""Cancels the scalar products of loop momenta against the propagators.

The squares of the chains are a basis of the k_i.k_j. Let y_c = 1/(p_c^2 - x_c) be the propagator
of chain c with its first mass, so that p_c^2 = (1 + x_c y_c)/y_c. Then

    k_i.k_j = sum over c of w_c p_c^2 = L_ij / Y,    Y = y_1 y_2 ...,

where L_ij is a polynomial in the y_c. A term of degree n in the k_i.k_j is multiplied by
Y^(N - n), with N the highest degree, and the L_ij go in by Horner's scheme. What comes out is Y^N
times the sum of bubbles, so N is the offset of each index. For instance, with B for the indices,

    k1.k2 B(1,1,1) = [B(0,1,1) + B(1,0,1) - B(1,1,0) + (x_1 + x_2 - x_3) B(1,1,1)] / 2.

If k1.k2 is the only such product and one line joins k1 to k2, there is a short cut. Once that line
is cancelled nothing else depends on the angle, so (k1.k2)^p is averaged at once:

    (y_3 P + Q) (k1.k2)^p = P (y_3 k1.k2) (k1.k2)^(p-1) + Q <cos^p> (k1^2 k2^2)^(p/2),

where Q is the part without y_3. The index of that line then never gets negative.

Partial fractions on chains with several masses come last, when the sum is shortest. With the
squared masses 1 and 3, the key (0, -1, -1) is 1/((k^2 - 1)(k^2 - 3)). It becomes (MassChoice - 1)
Index/2, which is half the line with the second mass less half that with the first.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Generic

from flint import fmpq_mpoly

from smallq.algebra.ring import Key
from smallq.families.routing import Routed
from smallq.reduction.bubbles.sums import BubbleSum, Index, MassChoice, by_family
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import TensorReducer, TensorRules
from smallq.reduction.tensors.space import TensorSpace
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor, Label, Signature, describe, factor, numbered, products
from smallq.runtime.errors import StoppedError
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Metered


@dataclass(frozen=True)
class _OtherLine:
    chain: int
    mass: int


def propagator(chain: int, mass: int) -> Hashable:
    """Return the generator that stands for 1/(k^2 - m^2) before cancelling."""
    return _OtherLine(chain, mass) if mass else Index(chain)


class PartialFractions(Generic[Polynomial]):
    """These are the partial fractions of the lines on one chain.

    A key is the power of k^2, and then that of each line. `offset` is added to the index.
    """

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
        """Yield the weight of each single line, and that line."""
        for key, weight in self._rewriter.rewrite_sum(weights):
            yield weight, self._single_line(key)


class Canceller(Generic[Polynomial]):
    """A canceller turns a polynomial in the k_i.k_j and the propagators into sums of bubbles."""

    def __init__(
        self, routed: Routed, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> None:
        self._routed, self._settings = routed, settings
        self._domain = domain
        self._metered = Metered(domain, settings.run.work)
        momenta = numbered("loop", routed.loops)
        self._squares = [factor("dot", k, k) for k in momenta]
        self._products = [f for f in products(momenta, momenta) if f not in self._squares]
        self._in_squares = {f: routed.in_squares(f) for f in self._products + self._squares}
        unit_vectors = TensorSpace(1, 1, domain, lambda _: domain.ring.one, settings)
        self._angles = TensorReducer(unit_vectors, TensorRules(("closing",)))
        self._known: dict[tuple[int, int], PartialFractions[Polynomial]] = {}
        # The chains of the loop momenta come first, so the last one joins them.
        self._has_joining_line = len(self._products) == len(routed.chains[-1].masses) == 1

    def bubbles(self, polynomial: Polynomial) -> Iterator[BubbleSum[Polynomial]]:
        routed, domain = self._routed, self._domain
        if self._has_joining_line and not routed.chains[-1].masses[0]:
            # Without a mass this step keeps the degree, so it is cheapest while k^2 is a symbol.
            parts = {p: x for (p,), x in self._metered.split(polynomial, self._products).items()}
            squares = [domain.value(domain.ring[f]) for f in self._squares]
            polynomial = self._against_joining_line(parts, squares, domain.one)
        polynomial, offsets = self._without_numerators(polynomial)
        several = [c for c, chain in enumerate(routed.chains) if len(chain.masses) > 1]
        for chain in sorted(several, key=self._moving_lines, reverse=True):
            polynomial = self._one_line(polynomial, chain, offsets[chain])
        return by_family(routed, domain, polynomial, offsets)

    def _moving_lines(self, chain: int) -> int:
        return sum(line.chain == chain and any(line.external) for line in self._routed.lines)

    def _fractions(self, chain: int, offset: int) -> PartialFractions[Polynomial]:
        if (chain, offset) not in self._known:
            masses = self._routed.chains[chain].masses
            self._known[chain, offset] = PartialFractions(
                chain, masses, self._domain, self._settings, offset
            )
        return self._known[chain, offset]

    def _square(self, chain: int) -> Polynomial:
        """Return y_c p_c^2."""
        return self._fractions(chain, 1).of((1, *[0] * len(self._routed.chains[chain].masses)))

    def _without_numerators(self, polynomial: Polynomial) -> tuple[Polynomial, list[int]]:
        """Return Y^N times the polynomial, and the offsets. Y leaves out a joining line."""
        domain, count = self._domain, len(self._routed.chains)
        chains = range(count - self._has_joining_line)
        all_lines = domain.ring.monomial({Index(c): 1 for c in chains})
        squares = [self._square(c) * (all_lines / domain.ring[Index(c)]) for c in chains]
        parts = self._metered.split(polynomial, list(self._in_squares))
        degree = max(map(sum, parts), default=0)
        padding = _powers(all_lines)
        parts = {
            k: x if sum(k) == degree else x * padding(degree - sum(k)) for k, x in parts.items()
        }
        if self._has_joining_line:
            powers = [_powers(square) for square in squares]
            inner = {p: self._horner(rest, powers) for p, rest in _by_first(parts).items()}
            total = self._against_joining_line(inner, squares, domain.value(all_lines))
        else:
            forms = [
                domain.sum(square * w for square, w in zip(squares, weights, strict=True) if w)
                for weights in self._in_squares.values()
            ]
            total = self._horner(parts, [_powers(form) for form in forms])
        return total, [degree if c in chains else 0 for c in range(count)]

    def _against_joining_line(
        self, parts: Mapping[int, Polynomial], squares: Sequence[Polynomial], scale: Polynomial
    ) -> Polynomial:
        """Return the sum of parts[p] (scale k1.k2)^p, where `squares` are k1^2 and k2^2 times
        `scale`.
        """
        domain, times, chain = self._domain, self._metered.times, len(self._routed.chains) - 1
        first, second, third = self._in_squares[self._products[0]]
        form = (squares[0] * first + squares[1] * second) * domain.ring[Index(chain)]
        form = form + self._square(chain) * (scale * third)
        (angle,) = self._angles.factors
        total, averaged = parts.get(max(parts, default=0), domain.zero), domain.zero
        for power in range(max(parts, default=0), 0, -1):
            lowered, without = domain.divided(total, Index(chain))
            total = self._metered.times_plus(lowered, form, parts.get(power - 1, domain.zero))
            if power % 2 == 0:
                mean = domain.trimmed(without * self._angles.average({angle: power}))
                averaged = times(averaged + mean, squares[0] * squares[1])
        return total + averaged

    def _horner(
        self, parts: Mapping[Key, Polynomial], forms: Sequence[Callable[[int], Polynomial]]
    ) -> Polynomial:
        """Return the sum of each part times the forms, to the powers in its key."""
        if not forms or not parts:
            return parts.get((), self._domain.zero)
        groups = _by_first(parts)
        powers = sorted({*groups, 0}, reverse=True)
        total: Polynomial = self._horner(groups[powers[0]], forms[1:])
        for power, lower in pairwise(powers):
            term = self._horner(groups.get(lower, {}), forms[1:])
            total = self._metered.times_plus(total, forms[0](power - lower), term)
        return total

    def _one_line(self, polynomial: Polynomial, chain: int, offset: int) -> Polynomial:
        """Leave one line on a chain that has several masses."""
        lines = [propagator(chain, mass) for mass in range(len(self._routed.chains[chain].masses))]
        weights: dict[Key, Polynomial] = {
            (0, offset - first, *(-n for n in rest)): part
            for (first, *rest), part in self._metered.split(polynomial, lines).items()
        }
        terms = self._fractions(chain, offset).of_sum(weights)
        return self._domain.sum(self._metered.times(weight, line) for weight, line in terms)


def _powers(base: Polynomial) -> Callable[[int], Polynomial]:
    return cache(lambda power: base**power)


def _by_first(parts: Mapping[Key, Polynomial]) -> dict[int, dict[Key, Polynomial]]:
    groups: dict[int, dict[Key, Polynomial]] = {}
    for key, part in parts.items():
        groups.setdefault(key[0], {})[key[1:]] = part
    return groups
