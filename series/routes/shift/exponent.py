"""The terms of exp(F/U) for a scalar integral, with its parameters turned into indices.

Chain c has the momentum p_c . k, the sum of parameters A_c and the current Q_c. Completing the
square in the loop momenta gives, with M = sum of A_c p_c p_c^T and J = sum of p_c Q_c,

    U = det M,    F/U = (sum of alpha_i q_i^2) - J . adj(M) J / U = N/U + sum of L_c.

Each L_c holds only the parameters of its chain, and N = U (sum of Q_c^2/A_c) - J . adj(M) J has
that sum over the chains with fractions. At one loop with one mass N is zero.

So the chains can take their parameters out one after the other. If T_n is the term of order n
before chain c, then the one after it is the sum over m of T_(n-m) L_c^m/m!, merged.
"""

from collections.abc import Sequence
from functools import cache
from math import prod
from typing import Generic

from flint import fmpq_mpoly

from smallq.families.routing import RoutedLine
from smallq.reduction.bubbles.sums import DIMENSION
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.series.routes.shift.chains import ChainParameters
from smallq.series.routes.shift.parameters import ParameterRules


class ScalarIntegral(Generic[Polynomial]):
    def __init__(self, rules: ParameterRules[Polynomial], lines: Sequence[RoutedLine]) -> None:
        self._rules, self._domain = rules, rules.domain
        self._chains = [
            ChainParameters(rules, c, [line for line in lines if line.chain == c])
            for c in range(len(rules.routed.chains))
        ]
        self._rest = self._coupling().factor()
        self._chains.sort(key=lambda chain: bool(chain.exponent))
        self._whole = cache(self._product)

    def _coupling(self) -> fmpq_mpoly:
        """The polynomial N."""
        routed, ring = self._rules.routed, self._domain.ring
        loops, legs = range(routed.loops), range(len(routed.legs))
        pairs = list(zip(self._chains, (c.momentum for c in routed.chains), strict=True))
        m = [[ring.sum(c.total * k[i] * k[j] for c, k in pairs) for j in loops] for i in loops]
        j = [[ring.sum(c.current[a] * k[i] for c, k in pairs) for a in legs] for i in loops]
        square = ring.sum(
            ring.cofactor(m, a, b) * self._rules.dot(j[a], j[b]) for a in loops for b in loops
        )
        return ring.determinant(m) * ring.sum(c.mean_square for c in self._chains) - square

    def term(self, order: int) -> Polynomial:
        return self._product(len(self._chains), order)

    def _product(self, done: int, order: int) -> Polynomial:
        first, *others = self._factors(done, order)
        return prod(others, start=first)

    def _factors(self, done: int, order: int) -> list[Polynomial]:
        """T_n after `done` chains. It stays factored for as long as no L_c is in the way."""
        domain, rules = self._domain, self._rules
        if done == 0:
            coefficient, power = rules.exponential(order)
            content, bases = self._rest
            first = (domain.ring[DIMENSION] * content) ** power * coefficient
            return [domain.value(f) for f in (first, *(f ** (n * power) for f, n in bases))]
        chain = self._chains[done - 1]
        if not chain.exponent:
            factors = self._factors(done - 1, order)
            touched = [chain.occurs_in(f) for f in factors]
            own = prod((f for f, t in zip(factors, touched, strict=True) if t), start=domain.one)
            return [*(f for f, t in zip(factors, touched, strict=True) if not t), chain.merged(own)]
        terms = (
            rules.metered.times(self._whole(done - 1, order - n), chain.exponential(n))
            for n in range(order + 1)
        )
        return [chain.merged(domain.sum(terms))]
