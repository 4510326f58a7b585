"""Exact tensor integrals with a Gaussian weight, by Wick's theorem.

The loop momenta are Gaussian with <k_i^mu k_j^nu> = C_ij g^(mu nu). A tensor rule is right if
it holds for all C, all d and all external vectors, and these are drawn at random.
"""

import random
from collections import Counter
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import product
from math import prod

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly_ctx

from smallq.rewrite.factors import Factor, Kind, Label

Pair = tuple[Label, Label]
_Average = fmpq | fmpq_mpoly
"""This is a polynomial only where the invariants are kept as symbols."""
Monomial = tuple[tuple[Pair, int], ...]
_DENOMINATOR = 1009


@lru_cache(maxsize=4096)
def random_rational(*seed: object) -> fmpq:
    """Return a number between 1 and 8 that is not whole, and that depends only on the seed."""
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
        """Return a covariance, or the product of two fixed vectors."""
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
        moving = _changed((), *(x for x in by_head["dot"].items() if x[0] not in fixed))
        terms = _differentiated(moving, list(by_head["box"].elements()))
        if by_head["coefficient"]:
            total = scale * self._coefficient(terms, by_head["coefficient"])
        else:
            total = scale * sum((self._average(m) * n for m, n in terms.items()), fmpq(0))
        assert isinstance(total, fmpq)
        return total

    def _coefficient(self, terms: Counter[Monomial], wanted: Counter[Pair]) -> fmpq:
        """Return the coefficient of a product of invariants in the average."""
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
        """Return the moments of a normal and a chi-squared variable, continued to negative
        powers.
        """
        if not monomial:
            return fmpq(1)
        (((a, b), power),) = monomial
        if a == b:
            steps = (self._number((a, a)) * (self.d - 2 * n) for n in range(1, 1 - power))
            return fmpq(1) / prod(steps)
        variance = self._number((a, a)) * self._number((b, b))
        return fmpq(0) if power % 2 else fmpq(1) / prod(variance * n for n in range(-1, power, -2))


def _differentiated(monomial: Monomial, boxes: list[Pair]) -> Counter[Monomial]:
    """Apply the box operator.

    Where p and q meet only loop momenta, d/dp . d/dq = sum_kl k.l d/d(k.p) d/d(l.q).
    """
    if not boxes:
        return Counter({monomial: 1})
    labels = sorted({x for pair in (*dict(monomial), *boxes) for x in pair})
    loops = [x for x in labels if x.kind == "loop"]
    pairs = sorted({_pair(k, x) for k in loops for x in labels})
    context = fmpz_mpoly_ctx.get(("x", max(len(pairs), 1)), "lex")
    variables = dict(zip(pairs, context.gens(), strict=False))
    zero = context.constant(0)
    result = prod((variables[pair] ** power for pair, power in monomial), start=zero + 1)
    for p, q in boxes:
        parts = (
            variables[_pair(k, other)]
            * result.derivative(pairs.index(_pair(k, p))).derivative(pairs.index(_pair(other, q)))
            for k, other in product(loops, loops)
        )
        result = sum(parts, zero)
    return Counter(
        {
            _changed((), *zip(pairs, map(int, powers), strict=False)): int(weight)
            for powers, weight in result.to_dict().items()
        }
    )
