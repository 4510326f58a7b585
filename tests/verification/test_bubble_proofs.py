import runpy

import mutations
import pytest
from helpers import PATTERNS, ROOT, assert_close, numbers, vacuum
from sympy import Eq, Ne, floor

import smallq
from smallq import rules
from smallq.rewrite import Certificate, Rule, RuleSet, d, den, loops, symbols
from smallq.verification.families.soundness import FamilySoundness

TRIANGLE = runpy.run_path(str(ROOT / "examples" / "triangle.py"))
RULE = TRIANGLE["triangle"]["triangle"]
k1, k2, k3 = loops("k1 k2 k3")
x, y, a, b, c = symbols("x y a b c")


def checked(rule):
    problem, method = FamilySoundness(rule, 0).check(6)
    return problem or method


def test_the_shipped_rules_that_keep_the_dimension_are_proved():
    assert {checked(rule) for rule in (*rules.bubble, rules.tadpole["tadpole"])} == {"proved"}


def test_the_triangle_rule_is_proved_and_used():
    assert smallq.verify(TRIANGLE["triangle"]).checks[0].detail == "proved"
    assert smallq.verify(TRIANGLE["triangle"])
    ring, steps = smallq.load("example:three-loop-nonplanar", {"m": 1}), []
    assert_close(numbers(ring, rules=RULE, trace=steps.append), numbers(ring))
    assert "triangle" in {step.rule for step in steps}


@pytest.mark.long
def test_a_wrong_triangle_rule_has_a_counterexample():
    assert "left side" in checked(RULE.changed(lhs=(d - a - b - c) * TRIANGLE["bubble"]))
    assert "b = 1" in checked(RULE.changed(lhs=RULE.lhs * (1 + floor(b / 12))))


def test_a_rule_without_a_certificate_is_tested_exactly():
    """A symmetry is no consequence of integration by parts."""

    def swapped(first, second):
        lines = den(k1, first), den(k2, second), den(k1 - k2, 0)
        sides = (1 / (lines[0] ** i * lines[1] ** j * lines[2] ** c) for i, j in [(a, b), (b, a)])
        return Rule("swap", *sides, when=[a < b, Ne(x, 0)])

    assert checked(swapped(x, x)).endswith("cases, exactly")
    assert "left side" in checked(swapped(x, y))


def test_a_certificate_of_ones_own_is_checked():
    proof = Certificate(1, by_parts=[(k1, k1, TRIANGLE["bubble"])])
    assert checked(RULE.changed(certificate=proof)) == "proved"
    for wrong in (Certificate(0), Certificate(1, by_parts=[(k1, k2, TRIANGLE["bubble"])])):
        assert "certificate" in checked(RULE.changed(certificate=wrong))


def test_only_what_is_scaleless_under_the_guard_may_be_left_out():
    bubble = 1 / (den(k1, x) ** a * den(k2, 0) ** b * den(k1 - k2, 0) ** c)
    zero = Rule("zero", bubble, 0, signed=[c], certificate=Certificate())
    assert checked(zero.changed(when=c <= 0)) == "proved"
    assert checked(zero.changed(when=(c <= 0) | Eq(x, 0))) == "proved"
    assert "certificate" in checked(zero.changed(when=c <= 1))
    assert "certificate" in checked(zero.changed(when=(c <= 0) | Eq(x, 1)))


def test_a_rule_that_may_loop_is_caught():
    lines = den(k1, x) ** a * den(k2, 0) ** b * den(k1 - k2, 0) ** c
    upwards = Rule(
        "up", (d - a - b - c) / lines, a * x / den(k1, x) / lines, when=[a > 0, Ne(x, 0)]
    )
    report = smallq.verify(RuleSet("up", [upwards]))
    assert [check.property for check in report.failures] == ["termination"]


@pytest.mark.parametrize("pattern", [PATTERNS[2], PATTERNS[-1]])
def test_derived_rules_are_proved_and_any_changed_coefficient_is_caught(pattern):
    """`make mutations` does this for all patterns, and for four loops."""
    derived = smallq.derive(vacuum(pattern)).rules
    assert {checked(rule) for rule in derived} == {"proved"}
    counts, passed = mutations.survivors(derived, most=2)
    assert counts.total() > 2 * len(derived.rules)
    assert not passed
