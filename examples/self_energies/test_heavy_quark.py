import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq import testing
from smallq.examples.self_energies.heavy_quark import heavy_quark


def test_each_rule_is_proved():
    report = smallq.verify(heavy_quark)
    assert report, report.failures
    assert {x.detail for x in report.checks if x.property == "soundness"} == {"proved"}


@pytest.mark.parametrize("rule", heavy_quark.rules, ids=lambda rule: rule.name)
@settings(deadline=None, max_examples=5)
@given(data=st.data())
def test_each_rule_is_sound(rule, data):
    testing.assert_sound(rule, data.draw(testing.integrals_fitting(rule)))


@settings(deadline=None, max_examples=10)
@given(testing.integrals_in_scope(heavy_quark))
def test_the_rules_end_and_agree_with_elimination(case):
    testing.assert_terminates(heavy_quark, case)
    testing.assert_agrees(heavy_quark, case)


def test_the_kite_has_the_value_that_an_auxiliary_mass_gives():
    lines = ["k^2", "l^2", "(k-l)^2", "2*k.v - w", "2*l.v - w"]
    kite = smallq.diagram(loop_momenta="k, l", propagators=lines, kinematics="v^2 = 1")
    testing.assert_same_value(heavy_quark, kite, {"w": 2})
