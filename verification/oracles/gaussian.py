"""Exact tensor integrals with a Gaussian weight, by Wick's theorem.

The loop momenta are Gaussian with <k_i^mu k_j^nu> = C_ij g^(mu nu). A tensor rule is right if
it holds for all C, all d and all external vectors, and these are drawn at random.
"""

import random
from collections import Counter
from collections.abc import Mapping
from functools import cache, lru_cache
from math import prod

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from smallq.rewrite.factors import Factor, Kind, Label

Pair = tuple[Label, Label]
_Average = fmpq | fmpq_mpoly
"""A polynomial only where the invariants are kept as symbols."""
Monomial = tuple[tuple[Pair, int], ...]
_DENOMINATOR = 1009


@lru_cache(maxsize=4096)
def random_rational(*seed: object) -> fmpq:
    """A number between 1 and 8 that is not whole, and that depends only on the seed."""
    source = random.Random(repr(seed))
    return source.randint(1, 7) + fmpq(source.randint(1, _DENOMINATOR - 1), _DENOMINATOR)


def _pair(a: Label, b: Label) -> Pair:
    return (a, b) if a <= b else (b, a)


def _changed(monomial: Monomial, *changes: tuple[Pair, int]) -> Monomial:
    powers = dict(monomial)
    for pair, change in changes:
        powers[pair] = powers.get(pair, 0) + change
    return tuple(sorted(item for item in powers.items() if item[1]))


class GaussianOracle:
    """`random_kind` says which vectors are Gaussian. The two kinds are on an equal footing."""

    def __init__(self, seed: int, random_kind: Kind = "loop") -> None:
        self.d = random_rational(seed, "d")
        self._seed = seed
        self._kind = random_kind
        self._symbolic: dict[Pair, fmpq_mpoly] = {}
        self._average = cache(self._wick)

    def _number(self, pair: Pair) -> _Average:
        """A covariance, or the product of two fixed vectors."""
        if pair in self._symbolic:
            return self._symbolic[pair]
        return random_rational(self._seed, pair[0].name, pair[1].name, pair[0].kind)

    def __call__(self, powers: Mapping[Factor, int]) -> fmpq:
        by_head: dict[str, Counter[Pair]] = {
            h: Counter() for h in ("dot", "pair", "box", "coefficient")
        }
        for item, power in powers.items():
            by_head[item.head][_pair(*item.labels)] += power
        fixed = {p: n for p, n in by_head["dot"].items() if all(x.kind != self._kind for x in p)}
        scale = prod(self._number(p) ** n for p, n in [*fixed.items(), *by_head["pair"].items()])
        terms = Counter(
            {_changed((), *(x for x in by_head["dot"].items() if x[0] not in fixed)): 1}
        )
        for pair in by_head["box"].elements():
            terms = _differentiated(terms, *pair)
        if by_head["coefficient"]:
            total = scale * self._coefficient(terms, by_head["coefficient"])
        else:
            total = scale * sum((self._average(m) * n for m, n in terms.items()), fmpq(0))
        assert isinstance(total, fmpq)
        return total

    def _coefficient(self, terms: Counter[Monomial], wanted: Counter[Pair]) -> fmpq:
        """The coefficient of a product of invariants in the average."""
        held = {x for m in terms for pair, _ in m for x in pair if x.kind == "leg"}
        legs = held | {x for pair in wanted for x in pair}
        pairs = sorted({_pair(a, b) for a in legs for b in legs})
        context = fmpq_mpoly_ctx.get(("q", len(pairs)), "lex")
        oracle = GaussianOracle(self._seed)
        oracle._symbolic = dict(zip(pairs, context.gens(), strict=True))
        total = context.constant(0) + sum(oracle._average(m) * n for m, n in terms.items())
        return total[tuple(wanted[pair] for pair in pairs)]

    def _wick(self, monomial: Monomial) -> _Average:
        chosen = next((pair for pair, power in monomial if power > 0), None)
        if chosen is None:
            return self._principal_value(monomial)
        # Stein's lemma: <k.v f> = sum_l C_kl <d/dl . (v f)>, for any vector v.
        k, v = chosen if chosen[0].kind == self._kind else chosen[::-1]
        rest = _changed(monomial, (chosen, -1))
        total: _Average = fmpq(0)
        if v.kind == self._kind:
            total = self.d * self._number(chosen) * self._average(rest)
        for pair, power in rest:
            for other, partner in (pair, pair[::-1]):
                if other.kind != self._kind:
                    continue
                weight, joined = power * self._number(_pair(k, other)), _pair(v, partner)
                if self._kind in (v.kind, partner.kind):
                    total += weight * self._average(_changed(rest, (pair, -1), (joined, 1)))
                else:
                    total += (
                        weight * self._number(joined) * self._average(_changed(rest, (pair, -1)))
                    )
        return total

    def _principal_value(self, monomial: Monomial) -> _Average:
        """The moments of a normal and a chi-squared variable, continued to negative powers."""
        if not monomial:
            return fmpq(1)
        (((a, b), power),) = monomial
        if a == b:
            steps = (self._number((a, a)) * (self.d - 2 * n) for n in range(1, 1 - power))
            return fmpq(1) / prod(steps)
        variance = self._number((a, a)) * self._number((b, b))
        return fmpq(0) if power % 2 else fmpq(1) / prod(variance * n for n in range(-1, power, -2))


def _differentiated(terms: Counter[Monomial], p: Label, q: Label) -> Counter[Monomial]:
    """d/dp . d/dq of products in which p and q meet only loop momenta."""
    result: Counter[Monomial] = Counter()
    for monomial, weight in terms.items():
        for first, a in [(pair, n) for pair, n in monomial if p in pair]:
            once = _changed(monomial, (first, -1))
            for second, b in [(pair, n) for pair, n in once if q in pair]:
                partners = (x for x in (*first, *second) if x.kind == "loop")
                result[_changed(once, (second, -1), (_pair(*partners), 1))] += weight * a * b
    return result
