"""Steps 1 and 3 of the paper: the Taylor terms of the integrand in the external momenta.

With D = k^2 - x, the term of order n of 1/(D + 2 k.q + q.q)^a is the sum over m of

    (a)_(n-m) / ((n - 2m)! m!) (-2 k.q)^(n-2m) (-q.q)^m / D^(a+n-m),

which is one step of each `expansion` rule. So order 2 of a plain line is 4 k.q^2/D^3 - q.q/D^2.
Lines whose external momenta are parallel are multiplied first, as their terms are alike.
"""

from collections.abc import Callable, Mapping
from functools import cache, cached_property, partial
from math import prod

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import balanced_sum
from smallq.families.linear import Vector, direction
from smallq.families.routing import Routed, RoutedLine
from smallq.reduction.cancelling import propagator
from smallq.reduction.settings import Settings
from smallq.reduction.single_steps import SingleSteps
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Label, factor, numbered
from smallq.runtime.errors import RuleError

ByOrder = Callable[[int], fmpq_mpoly]
"""This gives the term of each order."""


class PropagatorTerms:
    """These are the `expansion` rules.

    Each `in_` method gives a coefficient, a power and a new index.
    """

    def __init__(self, settings: Settings) -> None:
        k, q, x = Label("loop", "k"), Label("leg", "q"), Label("mass", "x")
        lines = [factor("line", k, q, x), factor("shifted", k, q, x), factor("den", k, x)]
        factors = [factor("order"), *lines, factor("dot", k, q), factor("dot", q, q)]
        factors.append(factor("in_square"))
        self._step = SingleSteps(settings, "expansion", factors)
        self._settings, self._of_mass = settings, [factor("heavier", k, x), lines[-1]]

    @cached_property
    def _mass_step(self) -> SingleSteps:
        factors = [factor("order"), *self._of_mass, factor("excess")]
        return SingleSteps(self._settings, "expansion", factors)

    def term(
        self, index: int, product: fmpq_mpoly, square: fmpq_mpoly, inverse: fmpq_mpoly, order: int
    ) -> fmpq_mpoly:
        """Return one order of 1/(D + 2 k.q + q.q)^index, from k.q, q.q and 1/D."""

        def part(squares: int) -> fmpq_mpoly:
            first, power, raised = self.in_product(order - 2 * squares, index)
            second, square_power, raised = self.in_square(squares, raised)
            return product**power * (square**square_power * inverse**raised * (first * second))

        counts = range(order // 2 + 1 if square else 1)
        return balanced_sum((part(n) for n in counts if product or 2 * n == order), inverse * 0)

    def relative_term(
        self,
        power: fmpq_mpoly,
        product: fmpq_mpoly,
        square: fmpq_mpoly,
        inverse: fmpq_mpoly,
        order: int,
    ) -> fmpq_mpoly:
        """Return such a term over 1/D^power, for a power that need not be whole.

        That is a polynomial in the power of this degree at most, so whole ones fix it (Lagrange).
        """
        indices, total = range(1, order + 2), inverse * 0
        for index in indices:
            weights = ((power - other) / (index - other) for other in indices if other != index)
            total += prod(
                weights, start=self.term(index, product, square, inverse, order) / inverse**index
            )
        return total

    def in_mass(self, order: int, index: int) -> tuple[fmpq, int, int]:
        coefficient, key = self._mass_step(order, -index, 0, 0)
        if coefficient and key[1]:
            raise RuleError("expansion", "it has no rule that expands a line in its mass")
        return coefficient, key[3], -key[2]

    def in_product(self, order: int, index: int) -> tuple[fmpq, int, int]:
        coefficient, key = self._step(order, -index, 0, 0, 0, 0, 0)
        return coefficient, key[4], -key[2]

    def in_square(self, order: int, index: int) -> tuple[fmpq, int, int]:
        coefficient, key = self._step(order, 0, -index, 0, 0, 0, 1)
        return coefficient, key[5], -key[3]


class Integrand:
    """This is the product of the propagators of an integral, order by order.

    Lines in `unexpanded` have their q^2 in their mass, so step 3 leaves them alone.
    """

    def __init__(
        self,
        routed: Routed,
        domain: PolynomialDomain[Polynomial],
        settings: Settings,
        unexpanded: frozenset[RoutedLine] = frozenset(),
    ) -> None:
        self._routed = routed
        self._domain = domain
        self._work = settings.run.work
        self._terms = PropagatorTerms(settings)
        self._fixed = domain.ring.one
        self._groups: dict[Vector, ByOrder] = {}
        for line in routed.lines:
            series, along = self._line(line, line in unexpanded), direction(line.external)
            if not any(along):
                self._fixed = self._fixed * series(0)
            elif along in self._groups:
                self._groups[along] = self._product(self._groups[along], series)
            else:
                self._groups[along] = series

    def term(self, order: int, most: int, taken: Mapping[Vector, int]) -> fmpq_mpoly:
        """Return the term of this order, without what has a light-like vector more than `most`
        times.

        A numerator has `taken` so many of those already.
        """
        zero = self._domain.ring.zero

        def capped(series: ByOrder, highest: int) -> ByOrder:
            return lambda n: series(n) if n <= highest else zero

        total: ByOrder | None = None
        for along, series in self._groups.items():
            is_light_like = not self._routed.product(along, along)
            factor_ = capped(series, most - taken.get(along, 0)) if is_light_like else series
            total = factor_ if total is None else self._product(total, factor_)
        if total is None:
            return zero if order else self._fixed
        return total(order) * self._fixed

    def _product(self, first: ByOrder, second: ByOrder) -> ByOrder:
        @cache
        def term(order: int) -> fmpq_mpoly:
            pairs = ((order - n, b) for n in range(order + 1) if (b := second(n)))
            total = self._domain.ring.sum(first(n) * b for n, b in pairs)
            self._work.convolution(len(total))
            return total

        return term

    def _line(self, line: RoutedLine, keeps_square: bool) -> ByOrder:
        routed, ring = self._routed, self._domain.ring
        momentum = zip(
            numbered("loop", routed.loops), routed.chains[line.chain].momentum, strict=True
        )
        external = list(zip(numbered("leg", len(routed.legs)), line.external, strict=True))
        product = ring.sum(
            ring[factor("dot", k, q)] * a * b for k, a in momentum for q, b in external
        )
        square = self._domain.scalar(routed.product(line.external, line.external))
        plain = ring[propagator(line.chain, line.mass)]

        square = ring.zero if keeps_square else square
        return cache(partial(self._terms.term, line.power, product, square, plain))
