"""Step 2 of the paper: picks the tensor rules for each product of k.q, and runs them."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

from smallq import rules
from smallq.diagrams.settings import Settings, is_tensor_set
from smallq.rewrite.domains.polynomials import PolynomialDomain
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Factor, Family, Key, Kind, Label, factor, numbered, products
from smallq.rewrite.language.rule import RuleSet
from smallq.strategies.choice import smallest_exponent
from smallq.strategies.engine import Rewriter

PAPER_SETS = ("closing", "propagator", "one_loop", "axial", "general")
# From here on one product is reduced sooner by contraction, whose steps do not involve d.
_HIGH_EXPONENT = 8


def pair_generators(count: int) -> list[Hashable]:
    """What a domain must hold for the derived rules, which pair up `count` vectors."""
    return [("pair", a, b) for a in range(count) for b in range(a, count)]


class TensorReducer:
    """Averages products of the k_i.q_a over the rotations of all loop momenta.

    Args:
        product: Gives the scalar for a product of two loop momenta or of two legs.
        names: The shipped rule sets to use. What none of them fits goes to derived rules.
        shown: The user's names for the vectors, for traces.
    """

    def __init__(
        self,
        loops: int,
        legs: int,
        domain: PolynomialDomain,
        product: Callable[[Factor], Any],
        settings: Settings,
        names: Sequence[str] = PAPER_SETS,
        shown: Mapping[Label, str] | None = None,
    ) -> None:
        self._domain = domain
        self._product = product
        self._settings = settings
        self._shown = {label: Label(label.kind, name) for label, name in (shown or {}).items()}
        self._real = {*numbered("loop", loops), *numbered("leg", legs)}
        self.factors = products(numbered("loop", loops), numbered("leg", legs))
        self._derived: dict[Hashable, Rewriter] = {}
        self._sets = [settings.rule_set(name) for name in names]
        self._differentiating = "differentiation" in names
        if not self._differentiating:
            self._sets = [*settings.added(is_tensor_set), *self._sets]
            self._sets.sort(key=_width)
        # A pattern needs labels to match even where its exponents are zero.
        momenta = numbered("loop", max(loops, *(s.reach.loops for s in self._sets)))
        vectors = numbered("leg", max(legs, *(s.reach.legs for s in self._sets)))
        factors = products(momenta, vectors)
        if self._differentiating:
            factors += products(vectors, vectors, "coefficient") + products(vectors, vectors, "box")
        family = Family(tuple(factors), tuple(self._leg_symmetries(factors, numbered("leg", legs))))
        self._main = self._rewriter(family, self._sets, {}, self._beyond_the_paper)

    def _leg_symmetries(self, factors: Sequence[Factor], legs: Sequence[Label]) -> Iterator[Key]:
        """Two legs may be exchanged if that changes none of the invariants."""
        if len(legs) == 2 and not self._differentiating:
            first, second = (self._product(factor("dot", q, q)) for q in legs)
            if first == second:
                swap = dict(zip(legs, legs[::-1], strict=True))
                yield tuple(factors.index(item.renamed(swap)) for item in factors)

    def average(self, powers: Mapping[Factor, int]) -> Any:
        """The average of one product. At most one exponent may be negative."""
        is_default = not self._settings.rules and self._settings.strategy is smallest_exponent
        if is_default and len(powers) > 3 and min(powers.values()) >= _HIGH_EXPONENT:
            return self._by_derived_rules(powers)
        return self._main.normal_form(self._main.family.key(powers))

    def reduce(self, polynomial: Any) -> Any:
        """The average of a value of the domain."""
        domain, main, settings = self._domain, self._main, self._settings
        parts: dict[Key, Any] = {}
        real = [n for n, item in enumerate(main.family.factors) if item in self.factors]
        for powers, part in settings.split(
            domain, polynomial, [main.family.factors[n] for n in real]
        ).items():
            key = [0] * len(main.family.factors)
            for n, power in zip(real, powers, strict=True):
                key[n] = power
            place = main.family.canonical(tuple(key))
            parts[place] = parts[place] + part if place in parts else part
        total = domain.sum(
            settings.counted(domain, part * main.normal_form(key)) for key, part in parts.items()
        )
        return domain.trimmed(total)

    def _rewriter(
        self,
        family: Family,
        rule_sets: Sequence[RuleSet],
        labels: Mapping[Label, Label],
        fallback: Callable[[Mapping[Factor, int]], Any] = lambda _: None,
    ) -> Rewriter:
        """A rewriter on standard labels, which stand for the caller's as `labels` says."""
        domain = self._domain

        def values(item: Factor) -> Any:
            if item.head == "pair":
                return domain.ring["pair", *(label.position for label in item.labels)]
            if item.head != "dot":
                raise KeyError(item)
            real = item.renamed(labels)
            return self._product(real) if self._real.issuperset(real.labels) else 0

        def leaf(key: Key) -> Any:
            return fallback(family.powers(key)) if any(key) else domain.one

        settings = self._settings
        names = self._shown | {label: self._shown.get(real, real) for label, real in labels.items()}
        return settings.rewriter(family, rule_sets, domain, values, leaf, settings.strategy, names)

    def _beyond_the_paper(self, powers: Mapping[Factor, int]) -> Any:
        """Within two loops and two legs, a term that no rule fits is stuck."""
        widest = max(len({item.labels[n] for item in powers}) for n in (0, 1))
        return None if widest <= 2 or self._differentiating else self._by_derived_rules(powers)

    def _by_derived_rules(self, powers: Mapping[Factor, int]) -> Any:
        loops, legs = (tuple(sorted({item.labels[n] for item in powers})) for n in (0, 1))
        momenta, vectors = numbered("loop", len(loops)), numbered("leg", len(legs))
        labels = dict(zip(momenta + vectors, loops + legs, strict=True))
        standard = {real: label for label, real in labels.items()}
        renamed = {item.renamed(standard): power for item, power in powers.items()}
        if min(powers.values()) < 0:
            return self._with_denominator(renamed, len(loops), len(legs), labels)
        return self._by_contraction(renamed, momenta, vectors, labels)

    def _with_denominator(
        self, powers: Mapping[Factor, int], loops: int, legs: int, labels: dict[Label, Label]
    ) -> Any:
        if min(loops, legs) > 2:
            raise UnsupportedError(
                "a linear denominator is reduced for up to two loops, or up to two external "
                f"vectors; this term has {loops} and {legs}"
            )
        place = ("denominator", *labels.values())
        if place not in self._derived:
            factors = products(numbered("loop", max(loops, 2)), numbered("leg", max(legs, 2)))
            rule_sets = [*self._sets, rules.polarised(loops, legs)]
            self._derived[place] = self._rewriter(Family(tuple(factors)), rule_sets, labels)
        rewriter = self._derived[place]
        return rewriter.normal_form(rewriter.family.key(powers))

    def _by_contraction(
        self,
        powers: Mapping[Factor, int],
        momenta: Sequence[Label],
        vectors: Sequence[Label],
        labels: dict[Label, Label],
    ) -> Any:
        domain = self._domain
        if sum(powers.values()) % 2:
            return domain.zero
        # Pairing the kind with fewer vectors gives the smaller linear system.
        paired = momenta if len(momenta) <= len(vectors) else vectors
        kind: Kind = paired[0].kind
        degrees = tuple(sum(p for f, p in powers.items() if x in f.labels) for x in paired)
        first, second = ("wick", *labels.values()), (degrees, *(labels[x] for x in paired))
        if second not in self._derived:
            pairs, rule_set = products(paired, paired, "pair"), rules.projection(degrees, kind)
            self._derived[second] = self._rewriter(Family(tuple(pairs)), [rule_set], labels)
        if first not in self._derived:
            rule_set = rules.wick(len(momenta), len(vectors), kind)
            self._derived[first] = self._rewriter(
                Family(tuple(products(momenta, vectors))), [rule_set], labels
            )
        wick, projection = self._derived[first], self._derived[second]
        markers = pair_generators(len(paired))
        parts = domain.split(wick.normal_form(wick.family.key(powers)), markers)
        terms = (part * projection.normal_form(key) for key, part in parts.items())
        return domain.trimmed(domain.sum(terms))


def _width(rule_set: RuleSet) -> int:
    """Simpler rule sets come first: those whose narrowest pattern has fewer factors."""
    stated = [rule for rule in rule_set if not rule.signed] or rule_set.rules[:1]
    return max(len(rule.factors) for rule in stated)
