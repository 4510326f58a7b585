"""The condition of a derived rule covers every zero of the coefficient that it divides by."""

import pytest
import sympy
from flint import fmpq
from helpers import PATTERNS, vacuum
from hypothesis import example, given
from hypothesis import strategies as st

import smallq
from smallq.families.curve import curve_ring
from smallq.families.family import Family
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.search import Search
from smallq.reduction.derivation.statement import RuleWriter
from smallq.rewrite import d
from smallq.verification.branches.points import Branches

FIVE_LINES = [(1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1), (1, 1, 1, 1)]
MOMENTA = (
    Family.of([tuple(map(fmpq, k)) for k in FIVE_LINES], [curve_ring().one] * 5, [])
    .completed()
    .momenta
)
# Its rule has a factor with d in it, which vanishes for every d at a8 = -1 and a10 = 0.
TREACHEROUS = (1, 1, 1, 1, 1, 0, 0, -1, 0, -1)


def zeros(rule):
    """Z3 decides it for all indices at once. If it cannot, its reason counts as a zero."""
    points = []
    fault = Branches(rule, 0).division_fault(points.append)
    return points or [fault] * bool(fault)


def banana_rule(massive, indices):
    lines = Ordering.of_bubbles(Family.of(MOMENTA, [fmpq(int(n < massive)) for n in range(10)]))
    recurrence = Search(lines, lambda _: None).recurrence_for(indices)
    return recurrence and RuleWriter(lines, False).rule("rule", recurrence)


@pytest.mark.long
@pytest.mark.parametrize("family", [*map(vacuum, PATTERNS), "example:four-loop-bubble"])
def test_no_rule_of_a_whole_derivation_divides_by_zero(family):
    assert [rule.name for rule in smallq.derive(family).rules if zeros(rule)] == []


@pytest.mark.long
@given(
    st.integers(1, 5),
    st.tuples(*[st.integers(1, 3)] * 5, *[st.sampled_from([0, 0, 0, -1, -2])] * 5),
)
@example(5, TREACHEROUS)
def test_nor_does_the_rule_for_any_four_loop_banana(massive, indices):
    rule = banana_rule(massive, indices)
    assert not (rule and zeros(rule))


@pytest.mark.long
def test_a_condition_that_trusts_each_factor_with_d_would_not_do():
    rule = banana_rule(5, TREACHEROUS)
    (last,) = (a for a in rule.exponents if a.name == "a10")
    wider = [last <= 0 if x == (last <= -1) else x for x in rule.guard]
    assert not zeros(rule.changed(when=wider))
    point, *_ = zeros(rule.changed(when=[x for x in wider if not isinstance(x, sympy.Or)]))
    leading = rule.left.coefficient
    assert leading.has(d)
    assert sympy.expand(leading.subs(zip(rule.exponents, point.values, strict=True))) == 0
