"""Hypothesis strategies and properties, for your own tests of rules.

Each property is a plain function that raises AssertionError. Hypothesis then shrinks the case, and
prints it in a form that you can paste into `@example` or into a call.

>>> from hypothesis import given, settings
>>> from smallq.rules import one_loop
>>> @settings(database=None, deadline=None, max_examples=5)
... @given(integrals_fitting(one_loop["one-loop"]))
... def test_sound(case):
...     assert_sound(one_loop["one-loop"], case)
>>> test_sound()
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, TypeVar

from flint import fmpq
from hypothesis import strategies

from smallq.algebra.errors import UnsupportedError
from smallq.families.diagram import Diagram
from smallq.limits import whole
from smallq.operations.evaluation import evaluate
from smallq.operations.options import as_diagram
from smallq.reading.diagram import diagram
from smallq.reading.rule_files import Rules
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.verification.branches.points import Branches, UncoveredError
from smallq.verification.cases import IndexPoint
from smallq.verification.families.soundness import FamilySoundness
from smallq.verification.properties import problem_at, properties_of, require_compiled
from smallq.verification.scope import ScopePoint, ScopeProperties
from smallq.verification.soundness import OracleSoundness, subject_of, trial_of

__all__ = [
    "RuleCase",
    "ScopeCase",
    "assert_agrees",
    "assert_covered",
    "assert_same_value",
    "assert_sound",
    "assert_terminates",
    "families",
    "integrals_fitting",
    "integrals_in_scope",
    "points",
]

_Drawn = TypeVar("_Drawn")
_Case = TypeVar("_Case")
_SEED = 0
_MOST_LOOPS, _MOST_LEGS, _LARGEST_SCALE, _FINEST_SCALE = 4, 4, 20, 8


class RuleCase(NamedTuple):
    """This is an integral that a rule fits.

    Attributes:
        exponents: The value of each exponent variable.
        scales: That of each mass and invariant, as an exact fraction in text.
    """

    exponents: Mapping[str, int]
    scales: Mapping[str, str] = {}


class ScopeCase(NamedTuple):
    """This is an integral in the scope of a rule set.

    Attributes:
        powers: The exponent of each factor, by its name in a trace.
        family: The number of its set of masses, among those that the rule set is tried on.
    """

    powers: Mapping[str, int]
    family: int = 0


@lru_cache(maxsize=256)
def _trial(rule: Rule) -> FamilySoundness | OracleSoundness:
    if not isinstance(rule, Rule):
        raise InputError(f"expected a Rule, not {type(rule).__name__}")
    require_compiled(alone := RuleSet(rule.name, [rule]))
    return trial_of(rule, subject_of(alone), _SEED)


@lru_cache(maxsize=64)
def _properties(rule_set: RuleSet) -> ScopeProperties:
    if not isinstance(rule_set, RuleSet):
        raise InputError(f"expected a RuleSet, not {type(rule_set).__name__}")
    require_compiled(rule_set)
    return properties_of(rule_set, _SEED)


def _shown_as(
    named: Callable[[_Drawn], _Case], strategy: strategies.SearchStrategy[_Drawn]
) -> strategies.SearchStrategy[_Case]:
    """Map a strategy. After `map`, Hypothesis would print the call and not the case."""
    return strategies.composite(lambda draw: named(draw(strategy)))()


def integrals_fitting(rule: Rule) -> strategies.SearchStrategy[RuleCase]:
    """Return a strategy for the integrals that a rule fits. They shrink to the smallest.

    They lie near the smallest integral, near one in each branch of the rule, or have one large
    exponent.

    Args:
        rule: Any rule.
    """
    trial, starts = _trial(rule), list[IndexPoint]()
    with suppress(UncoveredError):
        for point in Branches(rule, _SEED).points(trial.reach):
            starts += [point] * trial.fits(point)

    def named(point: IndexPoint) -> RuleCase:
        scales = zip(map(str, rule.scales), map(str, point.masses), strict=True)
        exponents = dict(zip(map(str, rule.exponents), point.values, strict=True))
        return RuleCase(dict(sorted(exponents.items())), {x: y for x, y in scales if x != y})

    return _shown_as(named, trial.points.strategy([*starts, *trial.points.large]))


def assert_sound(rule: Rule, case: RuleCase) -> None:
    """Check that both sides of a rule agree, when each is computed without it.

    Args:
        rule: Any rule.
        case: From `integrals_fitting`.
    """
    trial = _trial(rule)
    try:
        scales = (fmpq(case.scales.get(name, name)) for name in map(str, rule.scales))
        point = IndexPoint(tuple(scales), tuple(case.exponents[str(x)] for x in rule.exponents))
    except (KeyError, ValueError):
        raise InputError(f"{case} lacks a value for a variable of {rule.name!r}") from None
    if not trial.fits(point):
        raise InputError(f"the rule {rule.name!r} does not fit {case}")
    _require_none(trial.fault(point))


def integrals_in_scope(rule_set: RuleSet) -> strategies.SearchStrategy[ScopeCase]:
    """Return a strategy for the integrals that a rule set promises to reduce.

    For the lines of a family, those are the sectors in which its rules fit.

    Args:
        rule_set: Any rule set.
    """
    properties = _properties(rule_set)

    def named(case: ScopePoint) -> ScopeCase:
        powers = properties.signature(case[0]).powers(case[1])
        return ScopeCase({str(item): power for item, power in powers.items()}, case[0])

    return _shown_as(named, properties.strategy)


def _check(rule_set: RuleSet, case: ScopeCase, fault: Callable[[ScopePoint], str | None]) -> None:
    properties = _properties(rule_set)
    is_known = any(number == case.family for number, _ in properties.cases)
    names = [*map(str, properties.signature(case.family).factors)] if is_known else []
    if not is_known or not case.powers.keys() <= set(names):
        raise InputError(f"{case} is no integral in the scope of {rule_set.name!r}")
    powers = dict(case.powers)
    _require_none(problem_at(fault, (case.family, tuple(powers.pop(name, 0) for name in names))))


def assert_terminates(rule_set: RuleSet, case: ScopeCase) -> None:
    """Check that each rule that fits an integral lowers the measure.

    Args:
        rule_set: Any rule set.
        case: From `integrals_in_scope`.
    """
    _check(rule_set, case, _properties(rule_set).termination)


def assert_covered(rule_set: RuleSet, case: ScopeCase) -> None:
    """Check that the rules take an integral as far as they promise.

    Args:
        rule_set: Any rule set.
        case: From `integrals_in_scope`.
    """
    _check(rule_set, case, _properties(rule_set).coverage)


def assert_agrees(rule_set: RuleSet, case: ScopeCase) -> None:
    """Check that all strategies give the same, and for a family that elimination does too.

    Args:
        rule_set: Any rule set.
        case: From `integrals_in_scope`.
    """
    _check(rule_set, case, _properties(rule_set).agreement)


def families(
    loops: int = 1, legs: int = 1, *, masses: tuple[object, ...] = (0, 1, "x"), lines: int = 5
) -> strategies.SearchStrategy[Diagram]:
    """Return a strategy for planar integrals, which shrink to few lines with low powers.

    The legs are q1, q2, ..., and the product of the first two is called s12.

    Args:
        loops: How many they have.
        legs: How many independent external momenta.
        masses: The squared masses to choose from, as numbers or names. The first is the plainest.
        lines: The most lines.
    """
    loops, legs = whole("loops", loops, 1, _MOST_LOOPS), whole("legs", legs, 0, _MOST_LEGS)
    lines = whole("lines", lines, loops, 20)
    ks, qs = (
        [f"{stem}{n + 1}" for n in range(count)] for stem, count in (("k", loops), ("q", legs))
    )
    others = [f"{k} + {' + '.join(qs[: n + 1])}" for n in range(legs) for k in ks]
    others += [f"{k} - {other}" for k, other in combinations(ks, 2)]
    invariants = {f"{p}.{q}": f"s{p[1:]}{q[1:]}" for n, p in enumerate(qs) for q in qs[n:]}

    @strategies.composite
    def family(draw: strategies.DrawFn) -> Diagram:
        more = strategies.lists(
            strategies.sampled_from(others or ks), max_size=lines - loops, unique=True
        )
        momenta = [*ks, *(draw(more) if others else ())]
        return diagram(
            loop_momenta=ks,
            external_momenta=qs,
            propagators=[f"({p})^2 - {draw(strategies.sampled_from(masses))}" for p in momenta],
            powers=[draw(strategies.integers(1, 2)) for _ in momenta],
            kinematics=invariants,
        )

    return family()


def points(source: Diagram | FilePath) -> strategies.SearchStrategy[dict[str, Fraction]]:
    """Return a strategy for the points of a diagram, with a value for each name that has none.

    Masses are positive, and invariants have either sign.

    Args:
        source: A Diagram or its path.
    """
    found = as_diagram(source)
    sizes = strategies.fractions(
        Fraction(1, _FINEST_SCALE), _LARGEST_SCALE, max_denominator=_FINEST_SCALE
    )
    signed = sizes.map(Fraction.__neg__) | sizes
    masses = {*found.symbols, *found.small}
    names = (*found.variables, *found.symbols)
    return strategies.fixed_dictionaries({x: sizes if x in masses else signed for x in names})


def assert_same_value(
    rules: Rules, source: Diagram | FilePath, at: Mapping[str, Fraction] | None = None
) -> None:
    """Check that `evaluate` gives the same value with your rules as without them, through eps^0.

    Args:
        rules: Rules, rule sets or paths of rule files.
        source: A Diagram or its path, as from `families`.
        at: A point, as from `points`. Nothing is checked where the diagram has no value.
    """
    try:
        without = evaluate(source, at or None).eps
    except UnsupportedError:
        return
    with_rules = evaluate(source, at or None, rules=rules).eps
    for power in sorted({*without, *with_rules}):
        (first, error), (second, other) = (x.get(power, (0, 0)) for x in (with_rules, without))
        if abs(first - second) > error + other:
            raise AssertionError(
                f"at eps^{power}\nwith the rules = {first}\nwithout them   = {second}"
            )


def _require_none(problem: str | None) -> None:
    if problem:
        raise AssertionError(problem)
