"""From a diagram to its Taylor coefficients, one order at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate, combinations, pairwise
from math import comb
from typing import Any

from flint import fmpq_mpoly

from smallq.diagrams.bubbles import Bubbles, Weights, add_weights
from smallq.diagrams.methods.bubbles_first import BubblesFirst
from smallq.diagrams.methods.chains import BubbleSum
from smallq.diagrams.methods.recurrence import Recurrence
from smallq.diagrams.methods.shift import Shift
from smallq.diagrams.model import Diagram, weighted_degrees
from smallq.diagrams.obstacles import require_none, to_bubbles, to_series
from smallq.diagrams.quotient import Quotient
from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.cuts import not_scaleless
from smallq.diagrams.topology.linear import difference
from smallq.diagrams.topology.routing import Routed, route
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.numerics.masters import with_jacobian
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import degrees_of
from smallq.rewrite.domains.polynomials import ExactDomain, PolynomialDomain, TruncatedDomain
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.rewrite.factors import Factor

METHODS = ("auto", "recurrence", "shift", "differentiation", "bubbles-first")
# The shift route takes a numerator as a sum of scalar integrals, and expands each by itself.
_MOST_SCALAR_INTEGRALS = 100


def routed_integrals(diagram: Diagram) -> list[Routed]:
    """The integrals that are not zero. Raises UnsupportedError if one has no Taylor series."""
    require_none(to_bubbles(diagram))
    return [route(diagram, integral) for integral in not_scaleless(diagram)]


def fastest_method(routed: Routed) -> str:
    """The shift route wins unless it meets partial fractions, a long numerator or long chains."""
    products = dict.fromkeys(_loop_products(routed), 1)
    degree = max(weighted_degrees(routed.numerator, products))
    is_long = comb(len(products) + degree, degree) > _MOST_SCALAR_INTEGRALS
    if is_long or any(len(chain.masses) > 1 for chain in routed.chains):
        return "recurrence"
    # Each further line of a chain with an invariant on it adds a variable to the shift route.
    variables = 0
    for chain in range(len(routed.chains)):
        momenta = [line.external for line in routed.lines if line.chain == chain]
        flows = [difference(a, b) for a, b in combinations(momenta, 2)]
        variables += (len(momenta) - 1) * any(routed.product(q, q) for q in flows)
    light_like = not any(routed.product(line.external, line.external) for line in routed.lines)
    return "recurrence" if routed.loops == 2 and variables > 2 and light_like else "shift"


def _loop_products(routed: Routed) -> dict[Factor, int]:
    return {g: n for g, n in degrees_of(routed.numerator).items() if isinstance(g, Factor)}


class IntegralExpansion:
    """The bubbles of one integral, level by level. `depth` None is exact in d."""

    def __init__(
        self, routed: Routed, diagram: Diagram, method: str, depth: int | None, settings: Settings
    ) -> None:
        kind: Any = {"shift": Shift, "bubbles-first": BubblesFirst}.get(method, Recurrence)
        generators = [*kind.generators(routed), *diagram.variables, *diagram.symbols]
        self.routed = routed
        self.domain: PolynomialDomain = (
            ExactDomain(generators) if depth is None else TruncatedDomain(generators, depth)
        )
        extra = {}
        if method == "differentiation":
            if routed.loops > 2 or len(routed.legs) > 2:
                raise UnsupportedError(
                    "the differentiation method takes up to two loops and two external momenta"
                )
            extra["tensor_sets"] = ["differentiation"]
        self._method = kind(routed, self.domain, settings, **extra)
        small = dict.fromkeys(diagram.variables, 1)
        degrees = {n for row in routed.gram for x in row for n in weighted_degrees(x, small)}
        self._plain = degrees <= {1} and weighted_degrees(routed.numerator, small) == {0}
        self._plain &= method != "shift" or not _loop_products(routed)
        # An invariant with a constant part belongs to a vector that only the numerator holds.
        mixed = {item: 1 for item in _loop_products(routed) if item.is_mixed}
        self._lag = max(weighted_degrees(routed.numerator, mixed)) if 0 in degrees else 0

    def levels(self, order: int) -> range:
        """The levels that hold terms of this degree in the variables."""
        return range(order if self._plain else 0, order + self._lag + 1)

    def bubbles(self, level: int) -> Iterator[BubbleSum]:
        found: Iterator[BubbleSum] = self._method.level(level)
        return found


class Expansion:
    """The weights of the masters in each Taylor coefficient of a diagram.

    With `eps` they are series, good for results up to that power, and stored times eps^pole.
    Without it, or if the diagram has symbols, they are exact in d.

    Attributes:
        order: Gives the weights for all monomials of a total degree.
        scales: The same for each part of `terms_by_scale`, if there are several.
    """

    def __init__(
        self,
        diagram: Diagram,
        eps: int | None,
        method: str,
        settings: Settings,
        balls: bool = False,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
        require_none(to_series(diagram))
        self.diagram = diagram
        self.settings = settings
        scales = [routed_integrals(part) for part in terms_by_scale(diagram)]
        integrals = [routed for scale in scales for routed in scale]
        self.exact_in_d = eps is None or bool(diagram.symbols) or method == "bubbles-first"
        poles = [0 if self.exact_in_d else _pole_order(r.denominator, r) for r in integrals]
        self.pole = max(poles, default=0)
        depth = None if eps is None or self.exact_in_d else max(eps + 2, 0) + self.pole + 1
        methods = [fastest_method(r) if method == "auto" else method for r in integrals]
        self.method = " and ".join(sorted(set(methods))) or method
        self._parts = [
            IntegralExpansion(self._without_poles(routed, pole), diagram, name, depth, settings)
            for routed, pole, name in zip(integrals, poles, methods, strict=True)
        ]
        # With shifted masses the variables occur in denominators until all terms are added.
        self._late_split = method == "bubbles-first"
        self._bubbles = Bubbles(() if self._late_split else diagram.variables, settings, balls)
        self._level = cache(self._reduce)
        ends = list(accumulate(map(len, scales), initial=0))
        self.order = Quotient(diagram, partial(self._sum, range(len(integrals))))
        self.scales = [
            Quotient(diagram, partial(self._sum, range(*span)), is_exact=False)
            for span in pairwise(ends)
            if len(scales) > 1
        ]

    def _without_poles(self, routed: Routed, own: int) -> Routed:
        eps = (4 - routed.scalars["d"]) / 2
        ring = routed.numerator.context()
        scale = (eps ** (self.pole - own)).project_to_context(ring)
        return replace(
            routed, numerator=routed.numerator * scale, denominator=routed.denominator / eps**own
        )

    def _sum(self, indices: range, order: int) -> Weights:
        total: Weights = {}
        for index in indices:
            for level in self._parts[index].levels(order):
                found = self._level(index, level)
                add_weights(total, {key: w for key, w in found.items() if sum(key[0]) == order})
        if self.exact_in_d:
            total = {key: weight.reduced() for key, weight in total.items()}
        return {key: weight for key, weight in total.items() if len(weight)}

    def _reduce(self, index: int, level: int) -> Weights:
        part, scalars = self._parts[index], self.diagram.scalars
        domain, routed = part.domain, part.routed
        divisor = domain.scalar(routed.denominator)
        total: Weights = {}
        for bubbles in part.bubbles(level):
            if divisor != 1:
                divided = domain.combine([(1, bubbles.polynomial)], divisor)
                bubbles = bubbles._replace(polynomial=divided)
            add_weights(total, self._bubbles.reduce(bubbles, domain))
        if self.exact_in_d:
            total = {key: weight.reduced().into(scalars) for key, weight in total.items()}
        if self._late_split:
            total = {
                (monomial, master): RationalFunction(piece, weight.denominator)
                for (_, master), weight in total.items()
                for monomial, piece in scalars.split(
                    weight.numerator, self.diagram.variables
                ).items()
            }
        return {(m, with_jacobian(master, routed.jacobian)): w for (m, master), w in total.items()}


def _pole_order(denominator: fmpq_mpoly, routed: Routed) -> int:
    order, eps = 0, 4 - routed.scalars["d"]
    while not (division := divmod(denominator, eps))[1]:
        denominator, order = division[0], order + 1
    return order
