import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import zeta

import smallq
from smallq import testing
from smallq.examples.self_energies.massless import massless


def test_each_rule_is_proved():
    report = smallq.verify(massless)
    assert report, report.failures
    assert {x.detail for x in report.checks if x.property == "soundness"} == {"proved"}


@pytest.mark.parametrize("rule", massless.rules, ids=lambda rule: rule.name)
@settings(deadline=None, max_examples=5)
@given(data=st.data())
def test_each_rule_is_sound(rule, data):
    testing.assert_sound(rule, data.draw(testing.integrals_fitting(rule)))


@settings(deadline=None, max_examples=10)
@given(testing.integrals_in_scope(massless))
def test_the_rules_end_and_agree_with_elimination(case):
    testing.assert_terminates(massless, case)
    testing.assert_agrees(massless, case)


def test_the_kite_is_six_zeta_three():
    lines = ["k^2", "(k+q)^2", "l^2", "(l+q)^2", "(k-l)^2"]
    kite = smallq.diagram(loop_momenta="k, l", propagators=lines, kinematics="q^2 = s")
    value = smallq.evaluate(kite, 1, digits=30, rules=massless)
    assert smallq.identify(value) == {0: 6 * zeta(3)}
