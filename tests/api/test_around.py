"""A series in a limit is a series like the others."""

import json
import pickle
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy
from helpers import run_form, self_energy

import smallq

FILE = 'loop_momenta = ["k"]\npropagators = ["k^2 - m^2", "(k+q)^2 - m^2"]\n'
FILE += 'kinematics = ["q^2 = s"]\nvalues = { m = 1 }\n'
BUBBLE = self_energy("k^2 - m^2", "(k+q)^2 - m^2", loops="k", values={"m": 1})
s, eps = sympy.symbols("s eps")


def closed_form(x):
    """The finite part of the bubble at x + i0 ('t Hooft and Veltman)."""
    beta = mp.sqrt(1 - 4 / (mp.mpc(x) + 1e-30j))
    return complex(2 - beta * mp.log((beta + 1) / (beta - 1)))


@pytest.fixture(scope="module")
def threshold():
    return smallq.expand(BUBBLE, 14, around=4, eps=1)


@pytest.fixture(scope="module")
def large():
    return smallq.expand(BUBBLE, 14, around={s: sympy.oo}, eps=1, branches=True)


@pytest.fixture
def file(cli, tmp_path):
    (tmp_path / "b.toml").write_text(FILE)
    return "b.toml"


def test_sums_hold_on_both_sides_of_the_limit(threshold, large):
    for series, points in ((threshold, [3, 4.9, 4 + 1j, 4]), (large, [-20, 30, 40j])):
        values = series.evaluate(points)
        assert {x.route for x in values} == {"series"}
        for point, value, fast in zip(points, values, series(np.array(points)), strict=True):
            assert abs(complex(value) - closed_form(point)) < value.error + 1e-14 < 1e-8
            assert fast == pytest.approx(complex(value), rel=1e-13)


def test_a_point_that_the_series_does_not_reach_is_refused(threshold, large):
    with pytest.raises(smallq.UnsupportedError, match="outside the range"):
        threshold.evaluate(9)
    with pytest.raises(smallq.UnsupportedError, match="outside the range"):
        large.evaluate(0)
    with pytest.raises(smallq.UnsupportedError, match="on or below the real axis"):
        threshold.evaluate(4 - 1j)
    with pytest.warns(smallq.AccuracyWarning):
        assert np.isnan(threshold(np.array([9, 4 - 1j]))).all()
    assert complex(threshold.evaluate(9, digits=12)) == pytest.approx(closed_form(9))


def test_a_higher_order_is_computed_when_a_sum_asks_for_it():
    value = smallq.expand(BUBBLE, 1, around=4).evaluate(3, order=12)
    assert abs(complex(value) - closed_form(3)) < value.error < 1e-7
    assert value.series.order == 12


def test_the_expression_keeps_the_side_of_the_cut(threshold, large):
    for series, point in ((threshold, 4.5), (large, 50)):
        expanded = sympy.series(
            series.as_expr().subs(s, sympy.Rational(point)), eps, 0, 1
        ).removeO()
        assert complex(expanded.coeff(eps, 0)) == pytest.approx(closed_form(point), rel=1e-10)
    assert (str(large.parameter), large.radius) == ("-1/s", 0.25)
    assert [str(x) for x in large.logarithms] == ["log(-1/s)"]


def test_coefficients_by_their_powers(threshold):
    half = threshold.value(Fraction(1, 2))
    assert half == threshold.value("1/2") == threshold.value({"s": 0.5})
    assert float(half) == pytest.approx(-mp.pi / 2)
    with pytest.raises(smallq.InputError, match="numerical coefficients only"):
        threshold.coefficient(0)
    with pytest.raises(smallq.InputError, match="has 15 digits"):
        threshold.value(0, digits=16)
    with pytest.raises(smallq.InputError, match="ends at order 14"):
        threshold.value("29/2")
    with pytest.raises(smallq.InputError, match="not kept apart"):
        threshold.value(0, branch=0)
    precise = smallq.expand(threshold, 1, digits=50)
    assert smallq.identify(precise.estimate("1/2")) == -sympy.pi / 2


def test_a_mass_or_a_fixed_invariant_may_be_the_variable():
    fixed = self_energy("k^2 - x", "(k+q)^2 - x", loops="k", kinematics={"q^2": 1}, values={"x": 3})
    heavy = smallq.expand(fixed, 2, around={"x": "inf"})
    assert str(heavy.parameter) == "1/x"
    assert [float(heavy.value(n)) for n in (1, 2)] == pytest.approx([1 / 6, 1 / 60])
    assert float(smallq.expand(fixed, 0, around={"q^2": "4*x"}).value(0)) == pytest.approx(
        2 - mp.log(3)
    )


def test_around_zero_the_series_stays_exact():
    assert smallq.expand(BUBBLE, 1, around=0).coefficient(1) == sympy.Rational(1, 6)


def test_it_saves_and_pickles_whole(large, tmp_path):
    for series in (large, (large * s - 1) * large):
        series.save(tmp_path / "a.json")
        for copy in (smallq.load_series(tmp_path / "a.json"), pickle.loads(pickle.dumps(series))):
            assert (repr(copy), copy.branches, copy.radius) == (repr(series), series.branches, 0.25)
            assert copy.as_expr() == series.as_expr()
            assert copy.estimate(3).value == series.estimate(3).value
            assert copy.estimate(3).error == pytest.approx(series.estimate(3).error, rel=1e-6)
            assert copy(-30.0) == series(-30.0)


def test_a_file_keeps_all_that_it_had(tmp_path):
    path = tmp_path / "a.json"
    smallq.expand(BUBBLE, 1, around=4, digits=30, eps=1, branches=True, save=path)
    shorter = smallq.expand(path, 3, save=path)
    saved = smallq.load_series(path)
    assert (shorter.eps, shorter.branches) == (0, [])
    assert (saved.order, saved.eps, saved.digits, saved.branches) == (3, 1, 30, [0, -1])
    content = path.read_bytes()
    for options in ({"around": "inf"}, {}):
        with pytest.raises(smallq.InputError, match="another kind of series"):
            smallq.expand(BUBBLE, 5, save=path, **options)
    assert path.read_bytes() == content


@pytest.mark.parametrize(("name", "point"), [("threshold", 4.3), ("large", 200)])
def test_arithmetic_agrees_with_that_of_values(request, name, point):
    series = request.getfixturevalue(name)
    tadpole = smallq.diagram(loop_momenta="k", propagators=["k^2 - 2"])
    factor = (s - 1) / s**2 * sympy.gamma(1 + eps)
    total = series * series * factor - smallq.expand(tadpole, 0, eps=1) * series
    value, constant = (
        smallq.evaluate(BUBBLE, point, eps=1, digits=14),
        smallq.evaluate(tadpole, eps=1),
    )
    true = complex(value * value * factor - constant * value)
    assert (total.eps, total.digits) == (0, 15)
    finite = sympy.expand(total.as_expr().subs(s, sympy.Rational(str(point)))).coeff(eps, 0)
    assert complex(finite) == pytest.approx(true, rel=1e-9)
    assert complex(total.evaluate(point)) == pytest.approx(true, rel=1e-9)


def test_what_cancels_is_left_out_or_says_so(threshold):
    assert (threshold - threshold).monomials() == []
    nearly = threshold - threshold * (1 + sympy.Rational(1, 10**12))
    assert float(nearly.value(0, digits=5)) == pytest.approx(-2e-12)
    with pytest.raises(smallq.InputError, match="the parts cancel"):
        nearly.value(0, digits=15)


def test_series_of_different_limits_do_not_combine(threshold, large):
    for other in (large, smallq.expand(BUBBLE, 2)):
        with pytest.raises(smallq.InputError, match="different limits"):
            threshold + other
    with pytest.raises(smallq.InputError, match="z must have a value"):
        threshold * sympy.Symbol("z")


def test_the_json(cli, file):
    shown = cli("expand", file, "--around", "s=6", "--order", 0, "--digits", 5, "--format", "json")
    found = json.loads(shown.stdout)
    assert found["limit"] == {"parameter": "6 - s", "radius": "2", "side": "-i0"}
    (entry,) = found["coefficients"]
    number = entry["eps"]["0"]
    miss = abs(complex(float(number["re"]), float(number["im"])) - closed_form(6))
    assert (entry["powers"], entry["logs"]) == ({"6 - s": 0}, {})
    assert miss <= float(number["error"]) < 1e-3
    options = "--around", "s=4", "--order", 1, "--branches", "--identify", "--format", "json"
    entries = json.loads(cli("expand", file, *options).stdout)["coefficients"]
    (root,) = (x for x in entries if x["powers"] == {"4 - s": "1/2"})
    assert (root["branch"], root["eps"]["0"]["identified"]) == (-1, "-pi/2")


def test_the_formats_for_other_programs(cli, file, tmp_path):
    job = "expand", file, "--around", "s=4", "--order", 1, "--digits", 4, "--format"
    assert r"- 1.571\,\left(4 - s\right)^{\frac{1}{2}}" in cli(*job, "latex").stdout
    assert "- 1.571`4*Power[4 - s, 1/2]" in cli(*job, "mathematica").stdout
    program = (
        cli(*job, "form").stdout + "id eps^-1 = 0;\nid exp_(?a) = 1;\nid s = 2;\nPrint;\n.end\n"
    )
    assert "result=1429/1000;" in run_form(program, tmp_path)


def test_two_cores_give_the_same_digits(cli, file):
    job = "expand", "example:kite", "--around", "s=inf", "--order", 1, "--digits", 25
    assert cli(*job, "--jobs", 2).stdout == cli(*job).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--around", "s=4,m=1"), "in one variable"),
        (("--around", "m=inf"), "here there are s, m"),
        (("--around", "z=4"), "'z' is not an expansion variable"),
        (("--around", "s=4+1i"), "real"),
        (("--around", "s=4", "--exact-in-d"), "not exact in d"),
        (("--around", "s=4", "--method", "shift"), "gives no series in this limit"),
        (("--around", "s=4", "--set", "eps=1/1000", "--eps", 1), "eps has a value"),
        (("--around", "s=4", "--set", "eps=-1"), "has a pole at eps = -1"),
    ],
)
def test_refusals(cli, file, options, message):
    assert message in cli("expand", file, "--order", 1, *options, code=2).stderr


def test_info_tells_of_the_limit(cli):
    summary = json.loads(cli("info", "example:kite-large-momentum", "--format", "json").stdout)
    assert summary["limit"] == "y"
    assert [x["re"] for x in summary["equation"]["singular_points"]] == ["0", "-0.25"]


def test_one_plot_shows_how_the_limits_cover_the_curve(cli, file, threshold, large):
    figure = smallq.plot([smallq.expand(BUBBLE, 14), threshold, large], (-11, 19), points=16)
    exact, *sums = figure.axes[0].lines
    places = exact.get_xdata()
    assert exact.get_ydata() == pytest.approx([closed_form(x).real for x in places])
    for line, point in zip(sums, (1, 5, 19), strict=True):
        assert line.get_ydata()[places == point] == pytest.approx([closed_form(point).real])
    assert np.isnan(sums[0].get_ydata()[-1])
    around = "--around", "s=0", "--around", "s=inf"
    assert "wrote" in cli("plot", file, "--range", "s=-9:9", "--points", 8, *around).stderr
    threshold.save("a.json"), large.save("b.json")
    assert "wrote" in cli("plot", "a.json", "b.json", "--range", "s=1:9", "--points", 8).stderr
