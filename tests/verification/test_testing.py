"""The strategies and the properties of `smallq.testing`."""

import threading

import hypothesis
import mutations
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sympy import floor

import smallq
from smallq import rules, testing
from smallq.examples.self_energies.heavy_quark import heavy_quark
from smallq.examples.self_energies.massless import massless
from smallq.rewrite import RuleSet, Scope, symbols
from smallq.testing import RuleCase, ScopeCase

FEW = settings(max_examples=10, phases=[Phase.generate, Phase.shrink])


def shrunk(strategy, check, examples=60):
    """The case that Hypothesis reports, with its notes."""
    tried = []

    @settings(FEW, max_examples=examples)
    @given(strategy)
    def test(case):
        tried.append(case)
        check(case)

    with pytest.raises(AssertionError) as caught:
        test()
    return tried[-1], "\n".join(caught.value.__notes__)


@pytest.mark.parametrize(
    "rule",
    [rules.general["general"], rules.cancel["partial-fractions"], rules.bubble.rules[-1]],
    ids=lambda rule: rule.name,
)
@FEW
@given(data=st.data())
def test_shipped_rules_are_sound(rule, data):
    testing.assert_sound(rule, data.draw(testing.integrals_fitting(rule)))


@pytest.mark.parametrize("name", ["general", "cancel", "bubble", "massless_ladder"])
@FEW
@given(data=st.data())
def test_shipped_sets_have_their_properties(name, data):
    rule_set = getattr(rules, name)
    case = data.draw(testing.integrals_in_scope(rule_set))
    testing.assert_terminates(rule_set, case)
    testing.assert_covered(rule_set, case)
    testing.assert_agrees(rule_set, case)


@pytest.mark.parametrize("rule_set", [massless, heavy_quark], ids=lambda x: x.name)
def test_a_spoilt_example_fails_with_the_smallest_case(rule_set):
    rule = rule_set["triangle"]
    spoilt = rule.changed(rhs=2 * rule.rhs)
    case, notes = shrunk(
        testing.integrals_fitting(spoilt), lambda x: testing.assert_sound(spoilt, x)
    )
    assert set(case.exponents.values()) == {1}
    assert "RuleCase(" in notes
    with pytest.raises(AssertionError, match="left side"):
        testing.assert_sound(spoilt, RuleCase(*case))
    (failure, *_) = smallq.verify(rule_set.with_rule(spoilt), cases=4).failures
    assert "a = 1, b = 1, c = 1" in failure.detail


def test_a_late_fault_is_found_and_shrunk():
    rule, (j1,) = rules.one_loop["one-loop"], symbols("j1")
    late = rule.changed(rhs=(1 + floor(j1 / 12)) * rule.rhs)
    case, _ = shrunk(testing.integrals_fitting(late), lambda x: testing.assert_sound(late, x), 200)
    assert case.exponents["j1"] in (12, 13)
    assert case.exponents["j2"] <= 1


def test_a_gap_shrinks_to_the_smallest_integral():
    narrow = RuleSet("narrow", rules.closing.rules, scope=Scope(loops=1, legs=2))
    case, _ = shrunk(
        testing.integrals_in_scope(narrow), lambda x: testing.assert_covered(narrow, x)
    )
    assert case == ScopeCase({"k1.q1": 1, "k1.q2": 1})


@pytest.mark.filterwarnings("ignore::smallq.RuleWarning")
def test_families_and_points_find_a_false_closed_form():
    rule = massless["last-loop"]
    cases = testing.families(masses=(0,)).flatmap(
        lambda x: st.tuples(st.just(x), testing.points(x))
    )
    spoilt = rule.changed(rhs=-rule.rhs)
    (diagram, _), _ = shrunk(cases, lambda x: testing.assert_same_value(spoilt, *x), 20)
    assert [line.power for line in diagram.integrals[0].lines] == [1, 1]
    testing.assert_same_value(rule, diagram, {"s11": 3})


@FEW
@given(st.data())
def test_a_family_has_what_was_asked_for(data):
    family = data.draw(testing.families(2, 2, lines=6))
    assert family.loops == 2
    assert 2 <= len(family.integrals[0].lines) <= 6
    point = data.draw(testing.points(family))
    assert point.keys() == {*family.variables, *family.symbols}
    assert point.get("x", 1) > 0


def test_a_case_that_is_not_the_rules_is_refused():
    rule = rules.one_loop["one-loop"]
    with pytest.raises(smallq.InputError, match="does not fit"):
        testing.assert_sound(rule, RuleCase({"j1": 0, "j2": 0}))
    with pytest.raises(smallq.InputError, match="lacks a value"):
        testing.assert_sound(rule, RuleCase({"j1": 2}))
    with pytest.raises(smallq.InputError, match="no integral in the scope"):
        testing.assert_covered(rules.one_loop, ScopeCase({"k2.q1": 1}))


def test_verify_starts_no_thread_and_leaves_hypothesis_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread"))
    before = repr(hypothesis.settings()), hypothesis.settings.get_current_profile_name()
    first = smallq.verify(rules.general)
    assert first
    assert first.checks == smallq.verify(rules.general).checks
    assert before == (repr(hypothesis.settings()), hypothesis.settings.get_current_profile_name())
    assert not list(tmp_path.iterdir())


@pytest.mark.long
@pytest.mark.parametrize("rule_set", [massless, heavy_quark], ids=lambda x: x.name)
def test_mutants_of_the_examples_are_caught(rule_set):
    counts, passed = mutations.survivors(rule_set, most=1)
    assert {"gamma", "phase", "late", "sign"} <= counts.keys()
    assert not passed
