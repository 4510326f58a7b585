"""Hierarchies, anomalous thresholds, points on a threshold, and arrays."""

import json
import warnings

import known_values
import mpmath as mp
import numpy as np
import pytest
from helpers import self_energy

import smallq
from smallq.results.series import content_of

ELECTRON, TOP = "0.000511^2", "172.5^2"
ELECTRON_AND_TOP = self_energy(
    loops="k",
    integrals=[
        {"propagators": [f"k^2 - {x}", f"(k+q)^2 - {x}"], "coefficient": x} for x in (TOP, ELECTRON)
    ],
)


def kite(*masses):
    lines = zip(("k", "k+q", "l", "l+q", "k-l"), masses, strict=True)
    return self_energy(*(f"({k})^2 - {x}" for k, x in lines), loops="k, l")


def electron_and_top(s):
    with mp.workdps(60):
        masses = (mp.mpf("0.000511") ** 2, mp.mpf("172.5") ** 2)
        return complex(sum(x * known_values.bubble(x, x, s * mp.mpc(1, "1e-50")) for x in masses))


@pytest.mark.parametrize("s", [-100000, 15625, 250000])
def test_each_term_of_a_sum_gets_a_map_of_its_own(s):
    value = smallq.evaluate(ELECTRON_AND_TOP, s, digits=8, method="shift")
    assert abs(value.value - electron_and_top(s)) <= value.error < 1e-8 * abs(value.value)


@pytest.mark.parametrize("keeps_parts", [True, False])
def test_a_saved_sum_still_has_its_maps(tmp_path, keeps_parts):
    series = smallq.expand(ELECTRON_AND_TOP, 20)
    if not keeps_parts:
        content_of(series).scales = []
    series.save(tmp_path / "sum.json")
    series = smallq.load_series(tmp_path / "sum.json")
    assert complex(series.evaluate(250000).value) == pytest.approx(electron_and_top(250000), 1e-7)
    assert series(250000) == pytest.approx(electron_and_top(250000), 1e-7)


def test_a_point_beyond_a_regulator_mass_is_not_resolved():
    with pytest.warns(smallq.AccuracyWarning, match="cannot resolve.*no order would"):
        values = smallq.evaluate(kite("1e-16", 1, 1, "1e-16", 0), [-3, 0.5, 3], max_order=100)
    assert [value.error for value in values] == [mp.inf] * 3


def test_an_unresolved_value_shows_no_digits(cli, tmp_path):
    (tmp_path / "light.toml").write_text(
        'loop_momenta = "k"\nexternal_momenta = "q"\nkinematics = ["q^2 = s"]\n'
        'propagators = ["k^2 - 1e-12", "(k+q)^2 - 1e-12", "k^2 - 1"]'
    )

    def shown(style):
        return cli("evaluate", "light.toml", "--at", "s=5", "--order", 30, "--format", style).stdout

    assert json.loads(shown("json"))["results"][0]["eps"]["0"]["error"] == "Infinity"
    assert "5,0,NaN,NaN,Infinity" in shown("csv")
    assert "result = Unknown(0);" in shown("form")


def test_an_anomalous_threshold_beyond_the_first():
    triangle = smallq.diagram(
        loop_momenta="k",
        external_momenta="p, q",
        propagators=["k^2 - 16", "(k+p)^2 - 1", "(k+q)^2 - 1"],
        kinematics={"p^2": "s", "q^2": "9*s", "(p-q)^2": "-8*s"},
    )
    points = ["33.215", "33.3", "20"]
    values = smallq.evaluate(triangle, points, order=40)
    assert [t.anomalous for t in values[0].thresholds] == [False, False, False, True]
    for s, value in zip(points, values, strict=True):
        with mp.workdps(25):
            exact = known_values.general_triangle([16, 1, 1], [1, 9, -8], mp.mpc(s, "1e-20"))
        assert abs(value.value - exact) < value.error
    assert values[-1].error < 0.01


# From their closed forms in Gamma functions the first two have infrared poles on shell. The third
# is 1/velocity, and the fourth has Coulomb's logarithm.
@pytest.mark.parametrize(
    ("diagram", "s"),
    [
        (self_energy("k^2", "(k+q)^2 - 1", loops="k", powers=[1, 2]), 1),
        (self_energy("k1^2", "(k1+q)^2 - 1", "k2^2", "(k1-k2)^2", powers=[1, 2, 1, 1]), 1),
        (self_energy("k^2 - 1", "(k+q)^2 - 4", loops="k", powers=[1, 2]), 9),
        (kite(1, 1, 1, 1, 0), 4),
    ],
)
def test_approximants_give_no_number_on_a_singular_threshold(diagram, s):
    with pytest.raises(smallq.UnsupportedError, match="exactly on a threshold"):
        smallq.evaluate(diagram, s, order=10)
    with pytest.warns(smallq.AccuracyWarning, match="exactly on a threshold"):
        beside, on = smallq.evaluate(diagram, [s / 4, s], order=10)
    assert beside.error < 1e-5
    assert {power: error for power, (_, error) in on.eps.items()} == dict.fromkeys(
        range(-2 * diagram.loops, 1), mp.inf
    )
    with pytest.warns(smallq.AccuracyWarning):
        assert np.isnan(beside.series([s / 4, s], order=10)).tolist() == [False, True]


def test_a_threshold_with_a_limit_gives_that():
    # Broadhurst, Z. Phys. C47 (1990) 115: the on-shell kite is 3 zeta(3)/2 - pi^2 log(2).
    value = smallq.evaluate(kite(0, 1, 1, 0, 1), 1, order=24)
    assert abs(value.value - (1.5 * mp.zeta(3) - mp.pi**2 * mp.log(2))) < value.error < 0.5
    # The on-shell self-energy with one massless line is 1/eps + 2.
    value = smallq.evaluate(self_energy("k^2", "(k+q)^2 - 1", loops="k"), 1, order=30)
    assert abs(value.value - 2) < value.error < 1e-3


def test_fixed_invariants_are_evaluated():
    bubble = self_energy("k^2 - 1", "(k+q)^2 - 3", loops="k", kinematics={"q^2": "s + 11"})
    value = smallq.evaluate(bubble, -2)
    assert abs(value.value - known_values.bubble(1, 3, 9 + 1e-20j)) < 1e-9
    assert (value.at, value.series) == ({"s": "-2"}, None)


@pytest.mark.parametrize(
    "diagram",
    [
        ELECTRON_AND_TOP,
        kite(1, 1, 400, 400, 30),
        self_energy("k^2 - 1", "(k+q)^2 - 1", "k^2 - 10^6", loops="k"),
        self_energy("k1^2 - 1e-8", "(k1+q)^2 - 1", "k2^2 - 2", "(k1-k2)^2"),
    ],
)
def test_an_array_has_the_values_of_evaluate_and_warns_where_they_are_poor(diagram):
    series = smallq.expand(diagram, 16)
    for s in [-3e7, -900, -2, 0, 1e-7, 0.5, 1.0001, 5, 7 - 2j, 70, 1500, 3e5, 1e9]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fast = series(s, order=16)
            warned, value = bool(caught), series.evaluate(s, order=16)
        assert fast == pytest.approx(complex(value), 1e-12, float(value.error) / 4, nan_ok=True)
        assert warned == (value.error > 1e-3 * abs(value.value))
