"""Averages products of the k_i.q_a over the rotations of all loop momenta.

The rest of a vacuum integrand depends only on the k_i.k_j, so the average leaves the integral as
it is: (k1.q1)(k2.q2) becomes k1.k2 q1.q2/d. The paper's recurrences do that for up to two loops
and two legs. What they leave goes to the first of the other ways that takes it.
"""

from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import Generic, NamedTuple, Protocol, TypeVar

from smallq.algebra.ring import Key
from smallq.reduction.settings import is_tensor_set
from smallq.reduction.tensors.space import Powers, TensorSpace
from smallq.reduction.tensors.ways import Contraction, Polarisation
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.rewrite.factors import Factor, Signature, factor, numbered, products
from smallq.strategies.choice import smallest_exponent
from smallq.strategies.run import Metered

_PAPERS_REACH = 2
_Average = TypeVar("_Average", covariant=True)


class TensorRules(NamedTuple):
    """These are the shipped rule sets that go first.

    With `operators`, the heads of the other factors that those produce, they work alone: without
    the user's rules and without other ways.
    """

    names: tuple[str, ...]
    operators: tuple[str, ...] = ()


RECURRENCES = TensorRules(("closing", "propagator", "one_loop", "axial", "general"))


class Way(Protocol[_Average]):
    """This is a way to average products with rules that are derived for their loops and legs."""

    def takes(self, powers: Powers) -> bool: ...

    def is_faster(self, powers: Powers) -> bool:
        """Tell whether it should go before the recurrences, for a single product."""

    def average(self, powers: Powers) -> _Average: ...


class TensorReducer(Generic[Polynomial]):
    """This averages products of loop momenta with legs.

    `factors` are all the k_i.q_a.
    """

    def __init__(self, space: TensorSpace[Polynomial], chosen: TensorRules = RECURRENCES) -> None:
        self._space = space
        self.factors = products(numbered("loop", space.loops), numbered("leg", space.legs))
        rule_sets = [*map(space.settings.rule_set, chosen.names)]
        self._ways: list[Way[Polynomial]] = []
        if not chosen.operators:
            rule_sets = sorted([*space.settings.added(is_tensor_set), *rule_sets], key=_width)
            self._ways = [Polarisation(space, rule_sets), Contraction(space)]
        # A pattern needs labels to match even where its exponents are zero.
        momenta = numbered("loop", max(space.loops, *(s.reach.loops for s in rule_sets)))
        vectors = numbered("leg", max(space.legs, *(s.reach.legs for s in rule_sets)))
        factors = products(momenta, vectors)
        factors += [item for head in chosen.operators for item in products(vectors, vectors, head)]
        symmetries = () if chosen.operators else tuple(self._leg_symmetries(factors))
        self._main = space.rewriter(
            Signature(tuple(factors), symmetries), rule_sets, {}, self._by_another_way
        )

    def _leg_symmetries(self, factors: Sequence[Factor]) -> Iterator[Key]:
        """Return the exchanges of two legs that change none of the invariants."""
        if len(legs := numbered("leg", self._space.legs)) == 2:
            first, second = (self._space.product(factor("dot", q, q)) for q in legs)
            if first == second:
                swap = dict(zip(legs, legs[::-1], strict=True))
                yield tuple(factors.index(item.renamed(swap)) for item in factors)

    def _by_another_way(self, powers: Powers) -> Polynomial | None:
        """Average a product by derived rules.

        Within the reach of the paper, a product that no rule fits is stuck.
        """
        if max(len({item.labels[n] for item in powers}) for n in (0, 1)) <= _PAPERS_REACH:
            return None
        return next((way.average(powers) for way in self._ways if way.takes(powers)), None)

    def average(self, powers: Powers) -> Polynomial:
        """Return the average of one product. At most one exponent may be negative."""
        settings = self._space.settings
        # Whoever brings rules or a strategy wants to see them run.
        for way in (
            self._ways if not settings.rules and settings.strategy is smallest_exponent else ()
        ):
            if way.is_faster(powers):
                return way.average(powers)
        return self._main.normal_form(self._main.signature.key(powers))

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        """Return the average of a value of the domain."""
        domain = self._space.domain
        times = Metered(domain, self._space.settings.run.work).times
        return domain.trimmed(domain.sum(starmap(times, self.parts(polynomial))))

    def parts(self, polynomial: Polynomial) -> Iterator[tuple[Polynomial, Polynomial]]:
        """Yield the coefficient of each product in a value of the domain, and its average."""
        domain, signature = self._space.domain, self._main.signature
        metered = Metered(domain, self._space.settings.run.work)
        parts: dict[Key, Polynomial] = {}
        for powers, part in metered.split(polynomial, self.factors).items():
            key = signature.canonical(signature.key(dict(zip(self.factors, powers, strict=True))))
            parts[key] = parts[key] + part if key in parts else part
        return ((part, self._main.normal_form(key)) for key, part in parts.items())


def _width(rule_set: CompiledSet) -> int:
    """Return a key by which simpler rule sets come first: those whose narrowest pattern has fewer
    factors.
    """
    stated = [rule for rule in rule_set if not rule.signed] or rule_set.rules[:1]
    return max(len(rule.factors) for rule in stated)
