"""Values of series in small masses."""

from functools import partial

import closed_forms
import mpmath as mp
import numpy as np
import pytest
import random_series
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq.values.summed import tails

CHEAP = ["chain", "self-energy", "triangle", "bubble"]


def chain(*masses, small="x", **keys):
    lines = [f"k^2 - ({mass})" for mass in masses]
    return smallq.diagram(loop_momenta="k", propagators=lines, small=small, **keys)


def two_lines(x):
    """The finite part of the chain with the masses x and 1, by partial fractions."""
    return 1 + x * np.log(x) / (1 - x)


def assert_holds(shape, seed):
    ratio = random_series.ratio(shape, seed)
    assert ratio is None or ratio > 1


@settings(max_examples=8)
@given(st.sampled_from(CHEAP), st.integers(0, 10**6))
def test_the_sum_agrees_with_the_value_at_its_point(shape, seed):
    assert_holds(shape, seed)


@pytest.mark.long
@pytest.mark.parametrize("shape", random_series.SHAPES)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_it_does_so_for_every_shape(shape, seed):
    assert_holds(shape, seed)


def test_that_comparison_can_fail(monkeypatch):
    assert 1 < random_series.ratio("chain", 0) < 1e4
    monkeypatch.setattr(tails, "_SAFETY_BITS", -20)
    assert random_series.ratio("chain", 0) < 1


@pytest.mark.parametrize("x", [1e-9, 0.01, 0.5, 0.9, -0.3 - 0.2j])
@pytest.mark.parametrize("order", [0, 3, 40])
def test_the_error_holds_up_to_the_end_of_the_range(x, order):
    value = smallq.evaluate(chain("x", 1), x, order=order)
    with mp.workdps(500):
        exact = mp.mpmathify(str(x).strip("()"))
        miss = abs(value.value - 1 - exact * mp.log(exact) / (1 - exact))
    assert miss < value.error < max(1e4 * miss, 1e-60)
    assert (value.route, value.order) == ("series", order)
    assert bool(value.warnings) == any(error >= abs(x) > 0 for x, error in value.eps.values())


def test_a_negative_squared_mass_has_minus_i0():
    series = smallq.expand(chain("x", 1), 30)
    for found in (complex(series.evaluate(-0.25).value), series(-0.25)):
        assert found == pytest.approx(two_lines(-0.25 - 1e-300j), rel=1e-14)


@pytest.mark.parametrize(
    ("diagram", "inside", "outside"),
    [
        (chain("x", 4), 3.9, 4.1),
        (chain("2 - x"), -1.9, -2.1),
        (chain("x^2", 4), 1.9, 2.1),
        (chain("x", 4, coefficient="1/(1 + x)"), 0.9, 1.1),
    ],
)
def test_outside_its_range_a_series_says_so(diagram, inside, outside):
    series = smallq.expand(diagram, 6)
    with pytest.warns(smallq.AccuracyWarning, match="outside the range.*ask for digits"):
        near, far = series.evaluate([inside, outside])
    assert near.error < far.error == mp.inf
    with pytest.raises(smallq.UnsupportedError, match="outside the range"):
        series.evaluate(outside)


def test_digits_come_from_an_auxiliary_mass_and_a_scan_passes_a_threshold_in_the_mass():
    lines = ["k^2", "(k+q)^2 - x"]
    diagram = smallq.diagram(loop_momenta="k", propagators=lines, kinematics="q^2 = 2", small="x")
    points = [0.5, 1, 3, 7]
    with mp.workdps(150):
        for x, value in zip(points, smallq.evaluate(diagram, points, digits=15), strict=True):
            exact = partial(closed_forms.self_energy_with_one_mass, s=2, x=mp.mpf(x))
            assert abs(value.value - closed_forms.laurent(exact, 1)[0]) < value.error < 1e-14
            assert value.route == "auxiliary-mass"


def test_arrays():
    series, x = smallq.expand(chain("x", 1), 60), np.array([1e-6, 0.1, 0.5])
    assert series(x) == pytest.approx(two_lines(x), rel=1e-14)
    assert (series(0), series(0.5, eps=-1)) == (1, 1)
    with pytest.warns(smallq.AccuracyWarning, match="1 of 2 values"):
        assert np.isnan(series([0.5, 2])).tolist() == [False, True]
    tied = smallq.expand(chain("x", "y", small="x, y"), 0)
    assert tied([1, 2], 4) == pytest.approx(two_lines(np.array([0.25, 0.5])) - np.log(4))


@pytest.mark.parametrize(
    ("diagram", "point", "message"),
    [
        (chain("x^2", 1), -0.1, "positive mass"),
        (chain("x", 1, powers=[2, 1]), 0, "divides by zero"),
        (chain("x", "y", small="x, y"), {"x": 1, "y": 1}, "divides by zero"),
        (chain("x", "y", small="x, y"), {"x": 1, "y": -1}, "positive mass"),
        (chain("x", "y", small="x, y"), {"x": -1, "y": 1}, "positive x"),
        (chain("x", 1, integrals=[{}, {"coefficient": -1}]), 0.1, "vanish"),
    ],
)
def test_a_point_without_a_sum_is_refused(diagram, point, message):
    with pytest.raises(smallq.UnsupportedError, match=message):
        smallq.evaluate(diagram, point, order=2)


@pytest.mark.parametrize("options", [{"pade": (1, 1)}, {"max_order": 5}, {"threshold": 1}])
def test_there_are_no_approximants(options):
    with pytest.raises(smallq.InputError, match="no approximants"):
        smallq.evaluate(chain("x", 1), 0.1, **options)


@pytest.mark.long
def test_three_soft_loops_with_two_masses_beside_a_momentum():
    lines = ["k^2 - x", "l^2 - y", "n^2 - x", "(k+l+n)^2", "(k+q)^2 - 1"]
    keys = {"loop_momenta": "k, l, n", "kinematics": "q^2 = s", "small": "x, y"}
    diagram, point = smallq.diagram(propagators=lines, **keys), {"x": 1e-3, "y": 2e-3, "s": 3e-3}
    summed, true = smallq.evaluate(diagram, point, order=3), smallq.evaluate(diagram, point)
    assert abs(summed.value - true.value) < summed.error < 1e-3
