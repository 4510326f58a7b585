"""Series in a limit, against closed forms, against the exact routes, and against values."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import mpmath as mp
import pytest
import random_limits
from helpers import self_energy
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq.results.series import content_of
from smallq.values.auxiliary.limits import LimitEquations

HALF = Fraction(1, 2)


def bubble(x=1, y=1, s="s", **keys):
    lines = f"k^2 - ({x})", f"(k+q)^2 - ({y})"
    return self_energy(*lines, loops="k", kinematics={"q^2": s}, **keys)


def assert_holds(estimate, true, digits):
    """The error holds, and is no more than the digits allow."""
    assert abs(estimate.value - true) <= estimate.error + abs(true) * mp.mpf("1e-45")
    assert estimate.error <= abs(true) * mp.mpf(10) ** -digits


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60):
        yield


def test_the_bubble_at_its_threshold_has_the_series_of_its_closed_form():
    """The closed form is that of 't Hooft and Veltman, here in v = sqrt(4 - s)."""
    series = smallq.expand(bubble(), 6, around=4, digits=30)

    def closed_form(v):
        return 2 - 2 * v / mp.sqrt(4 - v**2) * mp.acos(v / 2)

    for n, true in enumerate(mp.taylor(closed_form, 0, 12)):
        assert_holds(series.estimate(Fraction(n, 2)), true, 30)
    assert [x["s"] for x in series.monomials()] == [Fraction(n, 2) for n in range(13)]
    assert (str(series.parameter), series.radius) == ("4 - s", 4)


def test_above_the_threshold_the_coefficients_follow_feynmans_prescription():
    def closed_form(y):
        beta = mp.sqrt(1 - 4 / (6 - y))
        return 2 + beta * (mp.log((1 - beta) / (1 + beta)) + 1j * mp.pi)

    series = smallq.expand(bubble(), 4, around={"s": 6})
    for n, true in enumerate(mp.taylor(closed_form, 0, 4)):
        assert_holds(series.estimate(n), true, 15)


def test_the_branches_at_large_momentum_are_the_regions():
    """At q^2 = -1 the hard one is a massless bubble, and each soft one a tadpole over q^2."""
    series = smallq.expand(bubble("y", "y", -1, small="y"), 1, eps=2, branches=True, digits=20)

    def hard(e):
        return mp.gamma(1 + e) * mp.gamma(1 - e) ** 2 / mp.gamma(2 - 2 * e) * mp.exp(mp.euler * e)

    def soft(e):
        return -2 * mp.gamma(1 + e) / (1 - e) * mp.exp(mp.euler * e)

    assert series.branches == [0, -1]
    for order, branch, times_eps in ((0, 0, hard), (1, -1, soft)):
        for power, true in enumerate(mp.taylor(times_eps, 0, 3), start=-1):
            assert_holds(series.estimate(order, power, branch=branch), true, 20)
    assert series.value(0, branch=-1) == 0


def test_a_logarithm_that_no_power_of_eps_brings():
    """The massive Sudakov form factor: its collinear regions need a second regulator.

    It is -(log(y)^2/2 + pi^2/3) at leading power (Smirnov, Applied Asymptotic Expansions).
    """
    vertex = smallq.diagram(
        loop_momenta="k",
        propagators=["k^2 - y", "(k+a)^2", "(k+b)^2"],
        kinematics=["a^2 = 0", "b^2 = 0", "(a-b)^2 = -1"],
        small="y",
    )
    series = smallq.expand(vertex, 0, branches=True)
    assert_holds(series.estimate(0, log=2), -mp.mpf(1) / 2, 15)
    assert_holds(series.estimate(0), -(mp.pi**2) / 3, 15)
    assert abs(series.value(0, eps=-1, log=1, branch=-1)) == pytest.approx(1)


@pytest.mark.parametrize(
    "diagram",
    [
        smallq.diagram(
            loop_momenta="k, l",
            propagators=["k^2 - x", "l^2 - 1", "(k-l)^2 - 1"],
            powers=[3, 2, 1],
            small="x",
        ),
        self_energy("k1^2", "(k1+q)^2", "k2^2 - 1", "(k1-k2)^2 - 1", kinematics={"q^2": "-x"}),
    ],
)
def test_the_numbers_are_those_of_the_exact_routes(diagram):
    exact = smallq.expand(diagram, 3, eps=1)
    numbers = smallq.expand(diagram, 3, eps=1, method="limit", digits=20)
    assert (exact.digits, numbers.digits) == (None, 20)
    for order, power, logs in product(range(-1, 4), range(-2, 2), range(4)):
        assert_holds(numbers.estimate(order, power, logs), exact.value(order, power, 50, logs), 20)


def test_a_high_order_keeps_its_digits():
    """The coefficient of s^n is n! (n - 1)!/(2n + 1)!, from its Feynman parameter."""
    series = smallq.expand(bubble(), 300, method="limit")
    for n in (1, 150, 300):
        assert_holds(series.estimate(n), mp.fac(n) * mp.fac(n - 1) / mp.fac(2 * n + 1), 15)


def test_a_pole_of_the_equation_at_which_the_series_goes_on_converging():
    """At the pseudo-threshold, the next pole is that at s = 0, and the next threshold at s = 9."""
    low, high = (smallq.expand(bubble(1, 4), n, around=1) for n in (30, 60))
    assert low.radius == 1
    assert abs(low.value(30) / high.value(30) - 1) < 1e-15
    assert abs(high.value(60) / high.value(59)) == pytest.approx(1 / 8, rel=0.05)


SMALL_SHAPES = ["self-energy", "triangle", "bubble"]


@given(st.sampled_from(SMALL_SHAPES), st.integers(0, 10**6))
@settings(max_examples=10)
def test_a_series_summed_at_a_small_parameter_is_the_value_there(shape, seed):
    diagram, order, eps, digits, part = random_limits.drawn(shape, seed)
    series = smallq.expand(diagram, order, eps=eps, digits=digits, method="limit")
    ratio = random_limits.of_sum(series, part)
    assert ratio >= 1 if series.monomials() else ratio in (None, 1e30)


@pytest.mark.long
@pytest.mark.parametrize("shape", ["box", "sunset", "kite"])
def test_so_it_is_for_larger_diagrams_whose_coefficients_have_errors_that_hold(shape):
    of_sum, of_coefficients = random_limits.ratios(shape, "0 2")
    assert min(of_sum, *of_coefficients) >= 1


def test_that_property_fails_for_a_wrong_coefficient_or_a_wrong_side():
    series = content_of(smallq.expand(bubble(s="4 - y", small="y"), 6))
    place = (HALF,), ()
    wrong = {**series.balls, place: {0: series.balls[place][0] * (1 + 1e-9)}}
    other_side = replace(series, limit=series.limit._replace(side=1))
    assert random_limits.of_sum(smallq.Series(series), -0.001) >= 1
    for faulty in (replace(series, balls=wrong), other_side):
        assert random_limits.of_sum(smallq.Series(faulty), -0.001) < 1


@pytest.mark.parametrize(
    "diagram",
    [
        bubble("1 - 0.1i", "y", 3, small="y"),
        bubble(s="4 + y", numerator="(1 + 2i*k.q)/(y^2*(1 + 3i*y))", small="y"),
        bubble("y", "y", 3, small="y", values={"eps": "1/1000"}),
        bubble("y", "y", -2, small="y", dimensionality="3 - 2*eps"),
        bubble("1 + y", 1, "4 + 5*y", small="y"),
        bubble("1e20", "y", "3e20", small="y"),
    ],
    ids=["width", "complex divisor", "fixed eps", "three dimensions", "no side", "large unit"],
)
def test_unusual_limits(diagram):
    assert random_limits.of_sum(smallq.expand(diagram, 5), -0.02) >= 1


def test_the_second_route_notices_a_wrong_start(monkeypatch):
    smallq.expand(bubble(), 1, around=4, check=True)
    place = LimitEquations.place
    monkeypatch.setattr(
        LimitEquations, "place", lambda self, circle: place(self, circle) + circle.radius**40
    )
    with pytest.raises(smallq.CheckError, match="two routes differ at order"):
        smallq.expand(bubble(), 1, around=4, check=True, digits=25)


def test_a_power_below_the_bound_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(LimitEquations, "_lowest", lambda *_: -2)
    with pytest.raises(smallq.UnsupportedError, match="lower power"):
        smallq.expand(bubble(powers=[3, 1]), 1, around=4)


def test_a_series_past_the_budget_is_refused_before_the_work():
    with pytest.raises(smallq.StoppedError, match="before the start"):
        smallq.expand(bubble(), 10_000, around=4, digits=5000)
