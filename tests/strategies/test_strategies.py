import pytest
from hypothesis import given
from hypothesis import strategies as st

import smallq
from smallq.strategies.choice import in_order, largest_exponent, only, shuffled, smallest_exponent


def first_step(expression, strategy):
    steps = []
    smallq.reduce(expression, "k,l", strategy=strategy, trace=steps.append)
    return str(steps[0])


@given(st.lists(st.integers(0, 4), min_size=4, max_size=4), st.integers(0, 99))
def test_all_strategies_give_the_same_result(powers, seed):
    expression = "k.p^{}*k.q^{}*l.p^{}*l.q^{}".format(*powers)
    strategies = [smallest_exponent, largest_exponent, in_order, shuffled(seed)]
    assert (
        len({smallq.reduce(expression, "k,l", strategy=strategy) for strategy in strategies}) == 1
    )


def test_the_smallest_exponent_is_lowered_with_the_simplest_rule_set():
    assert first_step("k.q^5*l.q", smallest_exponent) == "propagator: k.q^5*l.q -> k.q^4"
    assert first_step("k.q^5*l.q", largest_exponent) == "propagator: k.q^5*l.q -> k.q^4, k.q^3*l.q"
    assert first_step("k.q^5*k.p", smallest_exponent).startswith("one-loop")
    assert first_step("k.q^2*k.p*l.p", smallest_exponent).startswith("xi")
    assert first_step("k.q*k.p*l.p*l.q", smallest_exponent).startswith("general")


def test_no_integral_is_rewritten_twice():
    steps = []
    smallq.reduce("k.p^4*k.q^4*l.p^4*l.q^4", "k,l", trace=steps.append)
    assert len({str(step.integral) for step in steps}) == len(steps) > 20


def test_a_long_derivation_needs_no_recursion():
    # With light-like legs each of the 1000 steps has one term, and <(k.p k.q)^n> = n!/(n+1)!/2^n.
    kinematics = {"p^2": 0, "q^2": 0, "p.q": 2}
    result = smallq.reduce("k.p^1000*k.q^1000", "k", dimension=4, kinematics=kinematics)
    assert result == smallq.scalar_product("k", "k") ** 1000 / 1001


def test_the_engine_says_why_it_stopped(cli):
    assert cli("reduce", "k.q^2", "--loop", "k", "--trace").stderr.endswith("stopped: done\n")
    with pytest.raises(smallq.StoppedError, match=r"stuck on k\.q\*l\.q") as stuck:
        smallq.reduce("k.q*l.q", "k,l", strategy=only("closing"))
    assert stuck.value.reason == "stuck"
    assert (
        "out of budget after 2 steps"
        in cli("reduce", "k.q^6*l.q^6", "--loop", "k,l", "--budget", 2, code=2).stderr
    )
