"""Whether one rule is a true equation."""

import random
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

from flint import arb, fmpq

from smallq.diagrams.settings import is_vacuum_set
from smallq.numerics.precision import working_precision
from smallq.rewrite.algebra.ring import constant_of
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.errors import RuleError
from smallq.rewrite.factors import Factor, Family, Key, Kind, Label, describe, factor, numbered
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run
from smallq.verification.oracles.gaussian import GaussianOracle, random_rational
from smallq.verification.oracles.integrands import IntegrandOracle
from smallq.verification.oracles.position_space import PRECISION, PositionSpaceOracle
from smallq.verification.proofs import proved_algebraically, proved_on_generating_function
from smallq.verification.search import exponents_by_size, search

Masses = tuple[fmpq, ...]
# Generic, above threshold, equal, at threshold, and with one and two massless lines.
MASSES: list[Masses] = [
    tuple(map(fmpq, masses))
    for masses in [
        (2, 3, 4),
        (1, 2, 7),
        (2, 2, 2),
        (2, 2, 3),
        (1, 1, 4),
        (1, 4, 9),
        (0, 2, 3),
        (0, 2, 2),
        (0, 0, 2),
    ]
]
_SIZES = {"tensor": 10, "integrand": 12, "vacuum": 8}
_LARGEST_SIZE = 40
_MOST_CANDIDATES = 3000
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-12, 1e-22


def subject_of(rule_set: RuleSet) -> str:
    """What a rule set is about, which decides on its oracle."""
    if is_vacuum_set(rule_set):
        return "vacuum"
    return "tensor" if rule_set.heads <= {"dot", "pair", "box", "coefficient"} else "integrand"


class _Case(NamedTuple):
    values: Key
    masses: Masses


class Soundness:
    def __init__(self, rule: Rule, subject: str) -> None:
        self._rule, self._subject = rule, subject
        held = [item for term in (rule.left, *rule.right) for item in term.powers]
        self._kind: Kind = next((f.kinds[0] for f in held if f.head == "pair"), "loop")
        # A projector needs an integrand to act on.
        self._legs = (
            [x for x in rule.labels if x.kind == "leg"]
            if "coefficient" in {f.head for f in rule.factors}
            else []
        )
        self._context = [factor("dot", k, q) for k in numbered("loop", 2) for q in self._legs]
        self._family = Family(tuple(dict.fromkeys([*held, *self._context])))
        self._labels = [label for label in rule.labels if label.kind == "mass"]
        self._alone = RuleSet(rule.name, [rule.changed(images=False)])
        self._rewriter = cache(self._make_rewriter)
        self._oracle = cache(self._make_oracle)

    def check(self, examples: int, seed: int) -> tuple[str | None, str]:
        """A counterexample if there is one, and how the rule was checked."""
        cases = list(self._cases(_SIZES[self._subject])) or list(self._cases(_LARGEST_SIZE))
        if not cases:
            return "its guard holds for none of the exponents that were tried", ""
        share = 5 if self._subject == "vacuum" else 1  # This oracle is the slowest.
        tried, counterexample = search(cases, self._fault, max(examples // share, 1), seed)
        if counterexample:
            return counterexample, ""
        plural = f"{tried} case{'s' * (tried != 1)}"
        if self._subject == "integrand" and proved_algebraically(self._rule):
            return None, "proved"
        if self._subject == "tensor" and proved_on_generating_function(self._rule, self._kind):
            return (
                None,
                f"proved for exponents >= 0, and {plural}" if self._rule.signed else "proved",
            )
        return None, plural + (", to 12 digits" if self._subject == "vacuum" else "")

    def _make_rewriter(self, masses: Masses, seed: int) -> Rewriter:
        domain = ExactDomain([], random_rational(seed, "d"))
        values = dict(zip(self._labels, masses, strict=True))
        return Rewriter(
            self._family, [self._alone], domain, values.__getitem__, lambda _: None, Run()
        )

    def _make_oracle(self, masses: Masses, seed: int) -> Any:
        values = dict(zip(self._labels, masses, strict=True))
        if self._subject == "tensor":
            return GaussianOracle(seed, self._kind)
        if self._subject == "integrand":
            return IntegrandOracle(seed, values)
        lines = [item for item in self._rule.factors if item.head == "den"]
        return PositionSpaceOracle(random_rational(seed, "d"), lines, values)

    def _cases(self, largest: int) -> Iterator[_Case]:
        rule, count = self._rule, len(self._labels)
        choices = dict.fromkeys(p[:count] for masses in MASSES for p in permutations(masses))
        shape = tuple(item in rule.factors for item in self._family.factors)
        moves = {m: found[0] for m in choices if (found := self._rewriter(m, 0).moves(shape))}
        signed = [variable in rule.signed for variable in rule.exponents]
        most = _MOST_CANDIDATES * (1 if largest < _LARGEST_SIZE else 50)
        for number, values in enumerate(exponents_by_size(signed, largest, most)):
            key = self._family.key(self._powers(values, 0))
            if self._subject == "tensor" and sum(power < 0 for power in key) > 1:
                continue
            # Past the smallest exponents, the masses take turns.
            chosen = (
                list(moves) if number < 50 else [list(moves)[number % len(moves)]] if moves else []
            )
            yield from (_Case(values, masses) for masses in chosen if moves[masses].fits(key))

    def _powers(self, values: Key, seed: int) -> dict[Factor, int]:
        bound = dict(zip(self._rule.exponents, values, strict=True))
        powers = {
            f: multiple * bound.get(variable, 1) for f, multiple, variable in self._rule.slots
        }
        for leg in self._legs:
            degree = sum(
                f.labels.count(leg) * n for f, n in powers.items() if f.head == "coefficient"
            )
            share = random.Random(repr((seed, values, leg))).randint(0, degree)
            first, second = (item for item in self._context if leg in item.labels)
            powers |= {first: share, second: degree - share}
        return powers

    def _fault(self, case: _Case, seed: int) -> str | None:
        family, oracle = self._family, self._oracle(case.masses, seed)
        key = family.key(self._powers(case.values, seed))
        where = _where(self._rule, case, self._labels, family.powers(key), oracle.d)
        try:
            _, (divisor, terms) = self._rewriter(case.masses, seed).step(key)
            if not divisor:
                return f"{where}\nthe coefficient of the left side is zero"
            parts = [(_number(c) / _number(divisor), oracle(family.powers(k))) for c, k in terms]
        except RuleError as error:
            return f"{where}\n{error.problem}"
        except (ValueError, KeyError):
            return f"{where}\nthe right side has no value; does an exponent go negative?"
        left = oracle(family.powers(key))
        with working_precision(PRECISION):
            right = sum((weight * value for weight, value in parts), 0 * left)
            if not isinstance(left, arb):
                agree = left == right
            else:
                scale = sum((abs(weight * value) for weight, value in parts), abs(left))
                agree = abs(left - right) < scale * _RELATIVE_TOLERANCE + _ABSOLUTE_TOLERANCE
                left, right = (value.str(20, radius=False) for value in (left, right))
        return None if agree else f"{where}\nleft side  = {left}\nright side = {right}"


def _number(scalar: Any) -> fmpq:
    if isinstance(scalar, int | fmpq):
        return fmpq(scalar)
    if hasattr(scalar, "denominator"):
        return constant_of(scalar.numerator) / constant_of(scalar.denominator)
    return constant_of(scalar)


def _where(
    rule: Rule, case: _Case, labels: list[Label], powers: Mapping[Factor, int], d: fmpq
) -> str:
    names = [*rule.exponents, *labels]
    values = ", ".join(
        sorted(f"{n} = {v}" for n, v in zip(names, (*case.values, *case.masses), strict=True))
    )
    return f"at {values}{', ' if values else ''}d = {d}, on {describe(powers)}"
