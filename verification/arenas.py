"""The integrals in the scope of a rule set, and where rewriting them may end."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from flint import fmpq

from smallq import rules
from smallq.algebra.formula import Formula
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key
from smallq.families.family import Family
from smallq.reduction.bubbles.family import bubble_signature, mass_labels, master_keys
from smallq.rewrite.compiled.moves import Environment
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, Label, Signature, factor, numbered, products
from smallq.rewrite.language.rule import RuleSet, StatedSlot
from smallq.verification.cases import large_values, mass_patterns
from smallq.verification.oracles.integrands import VARIATIONS, IntegrandOracle
from smallq.verification.search import exponents_by_size
from smallq.verification.soundness import subject_of

_D = fmpq(31, 7)
_LARGEST_RANK = 8
_MOST_TENSORS = 1500
_LARGEST_EXPONENT = 64
_MOMENTA: dict[int, list[Key]] = {1: [(1,)], 2: [(1, 0), (0, 1), (1, -1)]}


class Arena(NamedTuple):
    """An arena is a rewriter on which a rule set is tried.

    `leaf` gives any integral that may be left over a value, and `is_final` is stricter.

    `keys` are all small integrals, and `large` a few with one large exponent. `holds` tells of any
    integral whether it is in the scope, if that has more than those.
    """

    signature: Signature
    keys: Sequence[Key]
    rule_sets: Sequence[RuleSet]
    domain: ExactDomain
    values: Environment[Operand]
    leaf: Callable[[Key], RationalFunction | None]
    is_final: Callable[[Key], bool] = lambda _: True
    title: str = ""
    large: Sequence[Key] = ()
    holds: Callable[[Key], bool] | None = None


def with_helpers(rule_set: RuleSet) -> list[RuleSet]:
    return list(
        dict.fromkeys([rule_set, *(s for used in rule_set.uses for s in with_helpers(used))])
    )


def arenas(rule_set: RuleSet, seed: int) -> list[Arena]:
    kinds = {"tensor": _tensors, "lines": _bubbles, "integrand": _integrands}
    found = list(kinds[subject_of(rule_set)](rule_set, seed))
    if "pair" in rule_set.heads or rule_set.heads & {"box", "order"}:
        return found
    source, values = random.Random(seed), large_values(rule_set, _LARGEST_EXPONENT)
    return [
        arena._replace(large=_enlarged(arena, values[n % len(values) :: len(found)], source))
        for n, arena in enumerate(found)
    ]


def _enlarged(arena: Arena, values: Sequence[int], source: random.Random) -> list[Key]:
    """Return small integrals in which one scalar product or propagator has one of
    these exponents.
    """
    factors, found = arena.signature.factors, []
    places = [
        (key, n)
        for key in arena.keys
        for n, power in enumerate(key)
        if power and factors[n].head in ("dot", "den") and sum(map(abs, key)) <= 4
    ]
    for value in values if places else ():
        key, n = source.choice(places)
        found.append((*key[:n], value if key[n] > 0 else -value, *key[n + 1 :]))
    return found


def _tensors(rule_set: RuleSet, seed: int) -> Iterator[Arena]:
    rule_sets, scope = with_helpers(rule_set), rule_set.reach
    momenta = numbered("loop", max(s.reach.loops for s in rule_sets))
    vectors = numbered("leg", max(s.reach.legs for s in rule_sets))
    inside = products(momenta[: scope.loops], vectors[: scope.legs])

    def holds(key: Key) -> bool:
        is_inside = signature.powers(key).keys() <= set(inside)
        return is_inside and sum(power < 0 for power in key) <= scope.denominators

    if "pair" in rule_set.heads:
        labels = rule_set.rules[0].labels
        signature = Signature(tuple(products(labels, labels, "pair")))
        keys = [signature.key({f: n for f, n, _ in rule.slots}) for rule in rule_set]
    else:
        operators = [
            f for head in sorted(rule_set.heads - {"dot"}) for f in products(vectors, vectors, head)
        ]
        signature = Signature((*products(momenta, vectors), *operators))
        keys = [
            signature.key(dict(zip(inside, values, strict=True)))
            for values in exponents_by_size(
                [scope.denominators > 0] * len(inside), _LARGEST_RANK, _MOST_TENSORS
            )
            if sum(value < 0 for value in values) <= scope.denominators
        ]
    scalars = [
        f for x in (momenta, vectors) for head in ("dot", "pair") for f in products(x, x, head)
    ]
    domain = ExactDomain(scalars, _D)
    yield Arena(
        signature,
        keys,
        rule_sets,
        domain,
        domain.ring.__getitem__,
        lambda k: None if any(k) else domain.one,
        holds=None if "pair" in rule_set.heads else holds,
    )


def _bubbles(rule_set: RuleSet, seed: int) -> Iterator[Arena]:
    loops = 1 if rule_set.reach.loops == 1 else 2
    shipped = rules.BY_LOOPS[loops]
    rule_sets = [rule_set, *(getattr(rules, name) for name in shipped if name != rule_set.name)]
    patterns = mass_patterns(seed)
    for masses in patterns if loops == 2 else [patterns[0][:1], (fmpq(0),)]:
        yield _bubble_arena(loops, masses, rule_sets)


def _bubble_arena(loops: int, masses: Sequence[fmpq], rule_sets: Sequence[RuleSet]) -> Arena:
    momenta = tuple(tuple(map(fmpq, k)) for k in _MOMENTA[loops])
    vacuum = Family.of(momenta, tuple(map(Formula.number, masses)))
    signature = bubble_signature(vacuum)
    values: dict[Label | Factor, fmpq]
    values = {label: masses[vacuum.masses.index(x)] for label, x in mass_labels(vacuum).items()}
    domain = ExactDomain([f"master{n}" for n in range(4)], _D)
    ends = master_keys(vacuum)
    masters = list(dict.fromkeys(ends.values()))
    leaves = {
        key: domain.value(domain.ring[f"master{masters.index(master)}"])
        for key, master in ends.items()
    }
    indices = product(*[range(-3, 3)] * len(masses), range(2))
    keys = sorted(
        {signature.canonical(key) for key in indices}, key=lambda k: (sum(map(abs, k)), k)
    )
    title = f" with squared masses {', '.join(map(str, masses))}"
    return Arena(
        signature,
        keys,
        rule_sets,
        domain,
        values.__getitem__,
        leaves.get,
        title=title,
        holds=lambda key: key[-1] >= 0,
    )


def _integrands(rule_set: RuleSet, seed: int) -> Iterator[Arena]:
    domain = ExactDomain([], _D)
    if rule_set.heads <= {"dot", "den"}:  # The lines of a chain. Only the first may be a numerator.
        (k,), labels = numbered("loop", 1), numbered("mass", 3)
        factors = [factor("dot", k, k), *(factor("den", k, x) for x in labels)]
        keys: list[Key] = list(product(range(4), range(-3, 3), range(-3, 1), range(-2, 1)))

        def is_final(key: Key) -> bool:
            return not key[0] and sum(map(bool, key)) < 2

    else:  # Each rule is a single step.
        factors = [f for rule in rule_set for term in (rule.left, *rule.right) for f in term.powers]
        factors = list(dict.fromkeys(factors))
        labels = tuple({x: None for item in factors for x in item.labels if x.kind == "mass"})
        keys = [
            tuple(
                dict(zip(rule.factors, _exponents(rule.slots, values), strict=True)).get(f, 0)
                for f in factors
            )
            for rule in rule_set
            for values in product(range(1, 5), repeat=len(rule.slots))
        ]

        def is_final(key: Key) -> bool:
            return not any(
                n and f.head in ("order", "alpha", "line", *VARIATIONS)
                for f, n in zip(factors, key, strict=True)
            )

    signature = Signature(tuple(factors))
    masses: Mapping[Label, fmpq] = dict(zip(labels, mass_patterns(seed)[0], strict=False))
    oracle = IntegrandOracle(0, masses)
    keys = sorted(set(keys), key=lambda key: (sum(map(abs, key)), key))
    yield Arena(
        signature,
        keys,
        [rule_set],
        domain,
        dict[Label | Factor, fmpq](masses.items()).__getitem__,
        lambda key: domain.value(oracle(signature.powers(key))),
        is_final,
    )


def _exponents(slots: Sequence[StatedSlot], values: Key) -> list[int]:
    pairs = zip(slots, values, strict=True)
    return [
        multiple * (1 if variable is None else value) for (_, multiple, variable), value in pairs
    ]
