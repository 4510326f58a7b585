"""What must not depend on the way to a value, and which way `auto` takes."""

import warnings

import calibration
import known_values
import mpmath as mp
import numpy as np
import pytest
from helpers import self_energy

import smallq
from smallq.numerics.continuation import error

METHODS = ["auto", "equation", "auxiliary-mass"]


def triangle(masses, invariants, **keys):
    return smallq.diagram(
        loop_momenta="k",
        propagators=[f"({k})^2 - {x}" for k, x in zip(("k", "k+p", "k+q"), masses, strict=True)],
        kinematics=dict(zip(("p^2", "q^2", "(p-q)^2"), invariants, strict=True)),
        **keys,
    )


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=smallq.AccuracyWarning):
        return smallq.evaluate(*arguments, **options)


DOTTED = triangle([1, 30, 0], ["s/2", "s", "3*s"], powers=[1, 2, 2])
ON_SHELL = self_energy("k^2", "(k+q)^2 - x", loops="k", powers=[1, 2])


@pytest.mark.parametrize(
    ("diagram", "point", "is_singular"),
    [
        (triangle([1, 1, 1], "sss"), {"s": 3}, True),
        (triangle([1, 1, 1], "sss"), {"s": 4}, False),
        (ON_SHELL, {"s": 2, "x": 2}, True),
        (self_energy("k^2", "(k+q)^2 - 1", loops="k", powers=[1, 2], numerator="k^2"), 1, False),
        (self_energy("k^2", "(k+q)^2", loops="k"), 0, True),
    ],
)
def test_each_way_says_the_same_of_a_point(diagram, point, is_singular):
    first, *others = (quietly(diagram, point, method=method) for method in METHODS)
    assert any("exactly on a threshold" in x for x in first.warnings) == is_singular
    for other in others:
        assert (other.warnings, other.thresholds) == (first.warnings, first.thresholds)


def test_so_does_a_scan_in_a_mass():
    across = quietly(ON_SHELL, {"s": 2, "x": [1, 2, 3, 4]})
    along = quietly(ON_SHELL, {"s": [1, 2, 3, 4], "x": [1, 2, 3, 4]})
    (alone,) = quietly(ON_SHELL, {"s": 2, "x": 2}).warnings
    assert [x.warnings for x in across] == [(), (alone,), (), ()]
    assert along[1].warnings == (alone,)
    assert all(x.warnings for x in along)


def test_an_anomalous_threshold_has_only_right_digits(cli, tmp_path):
    """With three equal masses and invariants, Landau's equations give s = 3 m^2."""
    (tmp_path / "t.toml").write_text(
        'loop_momenta = "k"\npropagators = ["k^2 - 7", "(k+p)^2 - 7", "(k+q)^2 - 7"]\n'
        'kinematics = ["p^2 = s", "q^2 = s", "(p-q)^2 = s"]'
    )
    assert "s=21 (anomalous); s=28" in cli("evaluate", "t.toml", "--at", "s=1").stdout
    assert smallq.evaluate(tmp_path / "t.toml", 1).thresholds[0].at == {"s": 21}


def test_a_finite_integral_has_no_poles():
    lines = ["k^2 - 1", "(k+q)^2 - 2", "l^2 - 3", "(l+q)^2", "(k-l)^2 - 1"]
    for method in METHODS:
        assert list(smallq.evaluate(self_energy(*lines, loops="k, l"), 30, method=method).eps) == [
            0
        ]


@pytest.mark.parametrize(
    ("points", "route"),
    [
        ({"s": 11, "t": [-1, -2]}, "equation"),
        ({"s": 11, "t": [-1, -2, -3, -4]}, "auxiliary-mass"),
        ({"s": [11, 22, 33, 44], "t": [-1, -2, -3, -4]}, "equation"),
        ({"s": 0.1, "t": [-0.1, -0.2, -0.3]}, "pade"),
    ],
)
def test_auto_follows_a_line_that_crosses_many_rays(points, route):
    diagram = triangle([1, 2, 1], [0, "t", "s"])
    values = smallq.evaluate(diagram, points)
    assert {x.route for x in values} == {route}
    s, t = (mp.mpf(values[-1].decimals[name]) for name in "st")
    with mp.workdps(25):
        exact = known_values.general_triangle([1, 2, 1], [0, t / s, 1], s * mp.mpc(1, "1e-20"))
    assert abs(values[-1].value - exact) < 1e-9 * abs(exact)


def test_a_saved_series_has_ten_digits(cli, tmp_path):
    """The value is that of the auxiliary mass, which shares no equation with the ray."""
    smallq.expand(DOTTED, 16, save=tmp_path / "series.json")
    exact = complex(smallq.evaluate(DOTTED, 8.809, method="auxiliary-mass"))
    assert exact == pytest.approx(-0.023609 - 0.002403j, abs=1e-6)
    series = smallq.load_series(tmp_path / "series.json")
    for found in (series.evaluate(8.809), series(8.809), (2 * series).evaluate(8.809).value / 2):
        assert complex(found) == pytest.approx(exact, rel=1e-10)
    assert quietly(series, 8.809, order=16).error == mp.inf


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options", [{"order": 0}, {"order": 20}, {"order": 2, "method": "equation"}]
)
def test_an_array_has_them_too_and_at_tiny_s(options):
    series = smallq.expand(self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k"), **options)
    points = [1e-3, 1e-30, -1e-100, 3.9, 4.1, -1e6, 7 + 2j]
    with mp.workdps(300):
        exact = [complex(known_values.bubble(1, 1, s * mp.mpc(1, "1e-200"))) for s in points]
    assert series(points) == pytest.approx(exact, rel=1e-10, abs=0)


@pytest.mark.filterwarnings("error")
def test_so_has_an_array_in_two_variables():
    diagram = triangle([1, 2, 1], [0, "t", "s"])
    ray, grid = np.linspace(1, 30, 9), np.meshgrid([-3.0, 5.0, 8.0], [7.0, 9.0])
    s, t = np.append(ray, grid[0]), np.append(ray / 3, grid[1])
    found = smallq.expand(diagram, 8)(s=s, t=t)
    for n in (0, 8, 9, 14):
        with mp.workdps(25):
            invariants = [0, t[n] + mp.mpc(0, "1e-20"), s[n] + mp.mpc(0, "1e-20")]
            exact = known_values.general_triangle([1, 2, 1], invariants, 1)
        assert found[n] == pytest.approx(complex(exact), rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_the_error_of_approximants_holds_on_a_random_diagram(seed):
    assert min(calibration.random_trials(f"test {seed}", 8)) >= 1


def test_that_calibration_can_fail(monkeypatch):
    monkeypatch.setitem(vars(error), "_SAFETY", -8)
    assert min(calibration.random_trials("test 0", 8)) < 1
