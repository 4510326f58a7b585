"""Series in light masses and in differences of masses.

Closed forms are those of benchmarks/closed_forms.py, or the finite part of the tadpole,
x (1 - log x), with partial fractions.
"""

import json
import pickle
from functools import partial

import closed_forms
import mpmath as mp
import pytest
import sympy
from helpers import assert_close, run_form

import smallq
from smallq import rules
from smallq.families.power_counting import most_poles
from smallq.reduction.masters import master
from smallq.series.regions import step

x, y, s, m = sympy.symbols("x y s m")
SUNSET = ["k^2 - x", "l^2 - 1", "(k-l)^2"]
LIGHT_CUT = ["k^2 - x", "(k+q)^2 - x", "k^2 - 1"]


def light(lines, small="x", **keys):
    loops = [name for name in "kln" if any(name in line for line in lines)]
    kinematics = {"kinematics": ["q^2 = s"]} if any("q" in line for line in lines) else {}
    return smallq.diagram(loop_momenta=loops, propagators=lines, small=small, **kinematics | keys)


def finite_part(series, **point):
    expression = series.as_expr().coeff(sympy.Symbol("eps"), 0)
    return expression.subs({sympy.Symbol(k): sympy.Rational(v) for k, v in point.items()})


def assert_sums_to(series, exact, digits, **point):
    with mp.workdps(150):
        expected = closed_forms.laurent(
            exact, series.diagram.loops, mp.mpf(int(series.diagram.dimension))
        )
        assert_close([mp.mpmathify(finite_part(series, **point).evalf(40))], [expected[0]], digits)


def test_a_light_and_a_heavy_line_on_one_chain():
    """It is 1/eps + 1 + x log(x)/(1 - x)."""
    series = smallq.expand(light(["k^2 - x", "k^2 - 1"]), 3)
    expected = 1 / sympy.Symbol("eps") + 1 + (x + x**2 + x**3) * sympy.log(x)
    assert sympy.expand(series.as_expr().subs(x, 2) - expected.subs(x, 2)) == 0
    assert (series.variables, series.diagram.small) == (("x",), ("x",))


@pytest.mark.parametrize(
    ("massless", "method"),
    [
        *((["(k-l)^2"], method) for method in ("recurrence", "shift", "equation")),
        *((["n^2", "(k+l+n)^2"], method) for method in ("recurrence", "equation")),
    ],
)
def test_bubbles_with_a_light_mass(massless, method):
    series = smallq.expand(light([*SUNSET[:2], *massless]), 5, method=method)
    with mp.workdps(150):
        exact = partial(
            closed_forms.bubble_with_two_masses, x=1, y=mp.mpf("1e-4"), massless=len(massless)
        )
    assert_sums_to(series, exact, 21, x="1/10000")


def test_high_orders_come_from_the_equation():
    series = smallq.expand(light(SUNSET), 80)
    assert series.method == "equation"
    exact = partial(closed_forms.bubble_with_two_masses, x=1, y=mp.mpf(1) / 2, massless=1)
    assert_sums_to(series, exact, 25, x="1/2")


@pytest.mark.parametrize("dimension", [4, 6, 2])
def test_a_light_mass_beside_a_momentum(dimension):
    """The dots give negative powers, and are derivatives in x."""
    keys = {"dimensionality": f"{dimension} - 2*eps"}
    plain, dotted = (
        smallq.expand(light(["k^2 - x", "(k+q)^2 - 1"], powers=[n, 1], **keys), order, eps=None)
        for n, order in ((1, 4), (3, 2))
    )
    difference = plain.as_expr().subs(s, 3).diff(x, 2) / 2 - dotted.as_expr().subs(s, 3)
    d, eps = sympy.symbols("d eps")
    at = difference.subs({eps: sympy.Rational(1, 7), d: dimension - sympy.Rational(2, 7), x: 5})
    assert sympy.simplify(at) == 0
    assert ({"s": 0, "x": -1} in dotted.monomials()) == (dimension < 6)


def test_a_mass_is_the_root_of_its_square():
    by_square = smallq.expand(light(SUNSET, powers=[3, 1, 1]), 2)
    by_mass = smallq.expand(light(["k^2 - m^2", *SUNSET[1:]], "m", powers=[3, 1, 1]), 4)
    assert by_mass.monomials()[0] == {"m": -2}
    difference = finite_part(by_mass, m="1/3") - finite_part(by_square, x="1/9")
    assert abs(difference.evalf(30, chop=1e-25)) == 0 != finite_part(by_mass, m="1/3")


def test_a_difference_needs_no_region():
    lines = ["k^2 - (1 + x)^2", "k^2 - 1 - y"]
    series = smallq.expand(light(lines, "x, y", coefficient="(1 + x)^2 - 1 - y"), 4)
    tadpole = x * (1 - sympy.log(x))
    exact = tadpole.subs(x, (1 + x) ** 2) - tadpole.subs(x, 1 + y)
    for a, b in [(2, 0), (0, 3), (4, 0), (1, 1)]:
        taylor = exact.diff(x, a, y, b).subs({x: 0, y: 0}) / sympy.factorial(a) / sympy.factorial(b)
        assert series.coefficient({"x": a, "y": b}) == taylor
    assert series.logarithms == []


def test_a_difference_in_bubbles_and_over_its_variable():
    diagram = light(["k^2 - 1 - x"], coefficient="1/x")
    assert smallq.expand(diagram, 0).coefficient(-1) == 1
    bubbles = smallq.expand_to_bubbles(light(["k^2 - 1 - x"], powers=[2]), 1).as_expr()
    b1 = sympy.Function("B1")
    assert bubbles == b1(2) + 2 * x * b1(3)


def test_two_light_masses_in_one_soft_integral_are_tied():
    series = smallq.expand(light(["k^2 - x", "k^2 - y"], "x, y"), 2)
    assert [key["y"] for key in series.monomials()] == [0, 0, 0]
    exact = (x * (1 - sympy.log(x)) - y * (1 - sympy.log(y))) / (x - y)
    assert sympy.simplify(finite_part(series, x=2, y=7) - exact.subs({x: 2, y: 7})) == 0


def test_two_light_masses_in_different_loops_are_not():
    series = smallq.expand(light(["k^2 - x", "l^2 - y", "(k-l)^2 - 1"], "x, y"), 2)
    assert [*map(str, series.logarithms)] == ["log(x)", "log(y)"]
    # Two tadpoles, times the heavy line at rest.
    assert series.coefficient({"x": 1, "y": 1}, log=[1, 1]) == -1


@pytest.mark.parametrize("ratio", [-3, 9])
def test_a_cut_through_light_lines_gives_a_named_master(ratio):
    """Partial fractions make this (B(x, 0) - B(1, 0))/(x - 1), with self-energies B."""
    series = smallq.expand(light(["k^2 - x", "(k+q)^2", "k^2 - 1"]), 4)
    assert "Soft(" in str(series.coefficient({"x": 0}))
    with mp.workdps(150):
        mass = mp.mpf("1e-5")
        one = partial(closed_forms.self_energy_with_one_mass, s=ratio * mass)
    point = {"x": "1/100000", "s": f"{ratio}/100000"}
    assert_sums_to(series, lambda d: (one(d, x=mass) - one(d, x=1)) / (mass - 1), 19, **point)
    assert pickle.loads(pickle.dumps(series.as_expr())) == series.as_expr()


def test_a_complex_coefficient_has_no_real_value(cli, tmp_path):
    series = smallq.expand(light(LIGHT_CUT, kinematics=["q^2 = 9*x"]), 0, save=tmp_path / "a.json")
    with pytest.raises(smallq.UnsupportedError, match="complex"):
        series.value(0)
    # The imaginary part of the self-energy is pi times the velocity.
    assert sympy.im(series.coefficient(0).evalf()) == pytest.approx(-float(mp.pi) * 5**0.5 / 3)
    entry, *_ = json.loads(cli("expand", "a.json", "--order", 0, "--format", "json").stdout)[
        "coefficients"
    ]
    assert list(entry["eps"]["0"]) == ["exact"]


def test_a_sum_with_symbolic_masses_and_a_numerator():
    """k.k - x cancels the light line, and the second term takes away what is left."""
    lines = ["k^2 - x", "l^2 - M^2", "(k+l+q)^2 - M^2 - x"]
    terms = [{"numerator": "k.k - x"}, {"powers": [0, 1, 1], "coefficient": -1}]
    assert smallq.expand(light(lines, integrals=terms), 2).as_expr() == 0
    assert smallq.expand(light(lines, integrals=terms[:1]), 2).as_expr() != 0


@pytest.mark.parametrize(
    ("lines", "powers", "poles"),
    [
        (SUNSET, [1, 1, 1], 2),
        (SUNSET, [2, 2, 1], 0),
        (SUNSET, [2, 2, 2], 1),
        (["k^2", "l^2-1", "n^2-1", "(k-l)^2-1", "(l-n)^2-1", "(n-k)^2-x"], [1] * 6, 1),
    ],
)
def test_the_regions_leave_just_the_poles_that_power_counting_allows(lines, powers, poles):
    diagram = light(lines, powers=powers)
    assert most_poles(diagram, diagram.integrals[0]) == poles
    assert smallq.expand(diagram, 1, eps=-poles - 1).as_expr() == 0
    assert smallq.expand(diagram, 1, eps=-poles).as_expr() != 0


@pytest.mark.parametrize("powers", [[2, 2, 1], [2, 2, 2]])
def test_the_rule_for_masses_runs_and_a_false_one_is_caught(powers):
    rule = rules.expansion["expand-in-mass"]
    wrong = rules.expansion.with_rule(rule.changed(rhs=2 * rule.rhs))
    with pytest.raises(smallq.CheckError, match="poles of the regions do not cancel"):
        smallq.expand(light(SUNSET, powers=powers), 2, rules=wrong)
    assert not smallq.verify(wrong)


def test_poles_of_named_masters_are_checked_in_numbers(monkeypatch):
    diagram = light(["k^2 - x", "(k+q)^2 - 2*x", "k^2 - 1"])
    monkeypatch.setattr(master, "is_plain_self_energy", lambda *_: False)
    assert "EpsTerm(-1" in str(smallq.expand(diagram, 0).as_expr())
    true = step.as_integrals
    monkeypatch.setattr(step, "as_integrals", lambda *x: {a: 2 * w for a, w in true(*x).items()})
    with pytest.raises(smallq.CheckError, match=r"poles of the regions do not cancel at order 0$"):
        smallq.expand(diagram, 0)


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        (SUNSET, {"small": "z"}, "'z' is in no mass"),
        (SUNSET, {"values": {"x": 2}}, "has a value"),
        (SUNSET, {"small": "x, x"}, "listed twice"),
        (["k^2 - x", "k^2 - x^2"], {}, "neither just a mass nor just a squared mass"),
        (["k^2 - x^3", "k^2 - 1"], {}, "neither just a mass"),
        (SUNSET, {"dimensionality": "3 - 2*eps"}, "powers that are not whole"),
        (["k^2 - x", "l^2 - x", "(k-l+q)^2"], {"dimensionality": "3 - 2*eps"}, "light mass gives"),
        (["k^2", "(k+q)^2", "k^2 - x^2"], {"dimensionality": "3 - 2*eps"}, "massless cut gives"),
        (LIGHT_CUT, {"kinematics": ["q^2 = 1"]}, "must be small"),
        (
            LIGHT_CUT,
            {"kinematics": ["q^2 = s", "r^2 = 1", "q.r = 0"], "numerator": "k.r^2"},
            "all products",
        ),
    ],
)
def test_what_has_no_exact_series_is_refused_by_the_rules(lines, keys, message):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.expand(light(lines, **keys), 1, method="recurrence")


@pytest.fixture
def file(cli, tmp_path):
    lines = json.dumps(["k^2 - x", "(k+q)^2 - 1"])
    text = f'loop_momenta = "k"\npropagators = {lines}\nkinematics = "q^2 = s"\nvalues = {{x = 3}}'
    (tmp_path / "a.toml").write_text(text)
    return tmp_path / "a.toml"


def test_the_command_line_and_python_make_a_mass_small_alike(cli, file):
    result = json.loads(
        cli("expand", file, "--small", "x", "--order", 1, "--format", "json").stdout
    )
    assert (result["variables"], result["logarithms"]) == (["s", "x"], ["log(x)"])
    entry = {"powers": {"s": 0, "x": 1}, "logs": {"log(x)": 1}}
    assert (
        entry | {"eps": {"0": {"exact": "1", "value": "1.00000000000000"}}}
        in result["coefficients"]
    )
    ways = smallq.expand(file, 1, small=[x]), smallq.expand(smallq.load(file, small="x"), 1)
    assert ways[0].as_expr() == ways[1].as_expr()
    assert smallq.load(file, {"x": 2}).variables == ("s",)
    assert "has a value" in cli("info", file, "--small", "x", "--set", "x=1", code=2).output


def test_info_and_the_trace_show_the_regions(cli, file):
    assert "soft: k^2 - x; hard: (k+q)^2 - 1" in cli("info", file, "--small", "x").output
    trace = cli("expand", file, "--small", "x", "--order", 1, "--trace").output
    assert "expand-in-mass: order*heavier" in trace
    assert "region: order 1 -> hard(" in trace
    assert "*soft(" in trace


@pytest.mark.parametrize("lines", [SUNSET, LIGHT_CUT])
@pytest.mark.parametrize("eps", [0, None])
def test_it_is_saved_extended_and_printed(lines, eps, cli, tmp_path):
    smallq.expand(light(lines), 1, eps=eps, save=tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 4
    longer = smallq.expand(tmp_path / "a.json", 2, eps=eps)
    assert longer.as_expr() == smallq.expand(light(lines), 2, eps=eps).as_expr()
    options = ["expand", "a.json", "--order", 1, *["--exact-in-d"] * (eps is None), "--format"]
    texts = {style: cli(*options, style).stdout for style in ("text", "latex", "mathematica")}
    assert ("s/x" in texts["text"]) == (r"\frac{s}{x}" in texts["latex"]) == (lines == LIGHT_CUT)
    assert ("Log[x]" in texts["mathematica"]) == (eps == 0)
    assert "result=" in run_form(cli(*options, "form").stdout + "\nPrint;\n.end\n", tmp_path)
