"""Series with logarithms, by the large-mass expansion."""

import json

import mpmath as mp
import numpy as np
import pytest
import sympy
from helpers import ROOT, VERTEX, assert_close, run_form, self_energy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import smallq
from smallq import rules
from smallq.families.power_counting import most_poles

REFERENCES = json.loads((ROOT / "tests" / "series" / "massless_cuts.json").read_text())
KITE = ("k1", "k1+q", "k2", "k2+q", "k1-k2")
PLANAR = ("k1+q1", "k1+q2", "k2+q1", "k2+q2", "k2", "k1-k2")
CROSSED = ("k1+q1", "k1+q2", "k2+q1", "k2", "k1-k2", "k1-k2+q2")
TRIANGLE = ("k+q1", "k+q2", "k")
s, d, eps = sympy.symbols("s d eps")


def graph(momenta, masses, **keys):
    lines = [f"({k})^2 - {x}" for k, x in zip(momenta, masses, strict=True)]
    text = " ".join(momenta)
    loops = ", ".join(k for k in ("k1", "k2", "k3") if k in text) or "k"
    return self_energy(*lines, loops=loops, **(VERTEX if "q1" in text else {}) | keys)


def table(diagram, order=1, eps=0, **options):
    """Every coefficient, to 30 digits."""
    series = smallq.expand(diagram, order, eps=eps, **options)
    places = [(n, k, j) for n in range(-6, order + 1) for k in range(-4, eps + 1) for j in range(5)]
    has_logs = bool(series.logarithms)
    return [series.value(n, k, 30, j) if has_logs or (n >= 0 == j) else 0 for n, k, j in places]


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_coefficients_and_values(name):
    series = smallq.expand(f"example:{name}", 8)
    assert series.method == "equation"
    with mp.workdps(50):
        for entry in REFERENCES[name]["coefficients"]:
            found = [series.value(entry["powers"], int(n), 30, entry["log"]) for n in entry["eps"]]
            assert_close(found, [*map(mp.mpf, entry["eps"].values())])
        for entry in REFERENCES[name]["values"]:
            value = series.evaluate(entry["at"])
            for power, parts in entry["eps"].items():
                found, error = value.eps[int(power)]
                assert abs(found - mp.mpc(*parts)) < error + 5 * entry["error"] < 1e-10


def triangle(x):
    """With the massive line between the light-like legs, from its Feynman parameters."""
    x = mp.mpmathify(x) * mp.mpc(1, "1e-95")
    return (mp.zeta(2) - mp.polylog(2, 1 + x)) / x


@pytest.mark.parametrize(
    "method", ["auto", "recurrence", "shift", "differentiation", "bubbles-first"]
)
def test_the_triangle_with_a_symbolic_mass(method):
    # Li2(1 + x) = zeta(2) - log(-x) log(1 + x) - Li2(-x).
    m = sympy.Symbol("m")
    series = smallq.expand(graph(TRIANGLE, [0, 0, "m^2"]), 3, method=method)
    assert series.logarithms == [sympy.log(-s)]
    for n in range(4):
        size = (-1) ** n / m ** (2 * n + 2) / (n + 1)
        assert series.coefficient(n, log=1) == size
        assert (
            sympy.expand(series.coefficient(n) + size * (sympy.log(m**2) + sympy.S.One / (n + 1)))
            == 0
        )


def test_values_by_the_equation_and_by_approximants():
    series = smallq.expand(graph(TRIANGLE, [0, 0, 1]), 40)
    points = ["-7", "-1.01", "-0.3", "1e-30", "0.7", "20"]
    with mp.workdps(100):
        exact = [*map(triangle, points)]
        for value, truth in zip(series.evaluate(points, digits=30), exact, strict=True):
            assert abs(value.value - truth) <= value.error < 1e-30 * abs(truth)
        # The series of each logarithm is singular at s = -1, though their sum is not.
        for value, truth in zip(series.evaluate(points, order=40), exact, strict=True):
            assert (value.route, [*value.eps]) == ("pade", [0])
            assert abs(value.value - truth) <= value.error < 0.3
        assert series(np.array([*map(float, points)])) == pytest.approx(
            [*map(complex, exact)], rel=1e-15
        )
        plain = smallq.expand(series.diagram, 16, method="recurrence")
        assert plain([0.3, 2 - 1j]) == pytest.approx(
            [complex(triangle(x)) for x in (0.3, 2 - 1j)], rel=1e-5
        )


def test_a_cut_at_negative_values_has_its_own_logarithm(cli):
    mirrored = graph(TRIANGLE, [0, 0, 1], kinematics={"q1^2": 0, "q2^2": 0, "q1.q2": "s/6"})
    series = smallq.expand(mirrored, 20, method="equation")
    assert series.logarithms == [sympy.log(s)]
    assert series.coefficient(0) == sympy.log(sympy.Rational(1, 3)) - 1
    for options in ({}, {"order": 20}):
        for x, value in zip((-2, 2), series.evaluate([-2, 2], **options), strict=True):
            assert abs(value.value - triangle(-x / mp.mpf(3))) < value.error + 1e-14 < 1e-3


def test_at_zero_the_soft_regions_vanish():
    with pytest.warns(smallq.AccuracyWarning, match="regularised integral there"):
        value = smallq.evaluate(graph(TRIANGLE, [0, 0, 1]), 0)
    # Partial fractions leave Tadpole(1).
    assert (value.eps[-1].value, value.value) == (1, 1)
    assert smallq.evaluate(graph(("k1+q", "k2", "k1-k2"), [0] * 3), 0).value == 0


def test_wholly_massless_diagrams():
    def laurent(momenta, power):
        series = smallq.expand(graph(momenta, [0] * len(momenta)), 0)
        return [series.coefficient(power, n) for n in range(-4, 1)]

    pi, z3 = sympy.pi, sympy.zeta(3)
    # Rosner's kite, and the vertices of Gonsalves, Phys. Rev. D28 (1983) 1542.
    assert laurent(KITE, -1) == [0, 0, 0, 0, 6 * z3]
    assert laurent(PLANAR, -2) == [
        sympy.Rational(1, 4),
        0,
        5 * pi**2 / 24,
        29 * z3 / 6,
        3 * pi**4 / 32,
    ]
    assert laurent(CROSSED, -2) == [1, 0, -(pi**2), -83 * z3 / 3, -59 * pi**4 / 120]
    value = smallq.evaluate(graph(KITE, [0] * 5, kinematics={"q^2": -2}))
    assert abs(value.value + 3 * mp.zeta(3)) < 1e-10


def test_the_series_of_the_crossed_vertex_is_that_of_its_closed_form():
    def at_one(above, below, count=40):
        """Richardson's extrapolation of a hypergeometric series."""
        terms, excess = [mp.mpf(1)], sum(above) - sum(below)
        for n in range(2 * count):
            terms.append(
                terms[-1] * mp.fprod(x + n for x in above) / mp.fprod(x + n for x in [*below, 1])
            )
        weights = [
            (-1) ** k * mp.binomial(count, k) * (count + k) ** (count - 1 - excess)
            for k in range(count + 1)
        ]
        return mp.fdot(weights, np.cumsum(terms)[count:]) / mp.fsum(weights)

    series = smallq.expand(graph(CROSSED, [0] * 6), 0, eps=3)
    with mp.workdps(150):
        # Gehrmann, Huber and Maitre, hep-ph/0507061, with g(m) = Gamma(1 + m eps).
        e = mp.mpf("1e-5")
        g = {m: mp.gamma(1 + m * e) for m in range(-4, 5)}
        first = g[-1] * g[1] * g[-2] ** 4 * g[2] ** 3 / (g[-4] ** 2 * g[4])
        second = g[1] * g[-2] * at_one([1, -4 * e, -2 * e], [1 - 3 * e, 1 - 2 * e])
        second -= g[-1] * at_one([1, 1 - e, -4 * e, -2 * e], [1 - 3 * e, 1 - 2 * e, 1 - 2 * e])
        third = (
            g[-2] / (g[-4] * (1 + e) * (1 + 2 * e)) * at_one([1, 1, 1 + 2 * e], [2 + e, 2 + 2 * e])
        )
        exact = mp.exp(2 * mp.euler * e) * (
            first + g[-1] ** 2 * g[2] * (4 * e**2 * third - second / (2 * g[-3]))
        )
        ours = sum(series.value(-2, n - 4, 60) * e**n for n in range(8))
        assert abs(ours - exact) < 1e4 * e**8


def test_exact_in_d():
    found = smallq.expand(graph(("k", "k+q"), [0, 0]), 1, eps=None).as_expr().subs(d, 4 - 2 * eps)
    gammas = sympy.gamma(eps) * sympy.gamma(1 - eps) ** 2 / sympy.gamma(2 - 2 * eps)
    assert sympy.gammasimp(found / (sympy.exp(sympy.EulerGamma * eps) * gammas)) == (-s) ** -eps


def test_each_cut_has_the_logarithm_of_its_own_invariant():
    lines = ("k1", "k1+p", "k2", "k2+q")
    product = graph(
        lines, [0] * 4, external_momenta="p, q", kinematics={"p^2": "a", "q^2": "b", "p.q": 0}
    )
    series = smallq.expand(product, 0)
    assert [*map(str, series.logarithms)] == ["log(-a)", "log(-b)"]
    # Each loop is 1/eps + 2 - log + ...
    assert [series.coefficient({}, 0, x) for x in ([1, 1], [2, 0], [0, 1])] == [1, sympy.S.Half, -4]
    value = smallq.evaluate(product, {"a": 2, "b": -3}, eps=-1)
    assert abs(value.eps[-1].value - (4 - mp.log(6) + mp.pi * 1j)) < 1e-9
    with pytest.raises(smallq.InputError, match="a power for each logarithm"):
        series.coefficient({}, log=1)
    with pytest.raises(smallq.UnsupportedError, match="same complex phase"):
        smallq.evaluate(product, {"a": 2, "b": 1j}, order=2)
    for b in (1j, -1j):
        value = smallq.evaluate(product, {"a": -2, "b": b}, eps=-1)
        assert abs(value.eps[-1].value - (4 - mp.log(2) - mp.log(-b))) < 1e-9


def test_a_triangle_with_two_off_shell_legs():
    # For massless lines it is [(-a)^-eps - (-b)^-eps]/(eps^2 (a - b)) times Gamma functions.
    keys = {"kinematics": {"q1^2": "s", "q2^2": "3*s", "(q1-q2)^2": 0}}
    series = smallq.expand(graph(TRIANGLE, [0] * 3, **keys), 0)
    assert series.coefficient(-1, -1) == -sympy.log(3) / 2
    keys["kinematics"]["q2^2"] = "u"
    with pytest.raises(smallq.UnsupportedError, match="no series in powers and logarithms of s, u"):
        smallq.expand(graph(TRIANGLE, [0] * 3, **keys), 0)


def test_numerators_with_other_vectors_and_divisors():
    keys = {"external_momenta": "q, n", "kinematics": {"q^2": "s", "n^2": 1, "n.q": 2}}
    # Rotations leave only the part of k along q.
    for masses in ([0, 0, 2, 3, 1], [0] * 5):
        along = table(graph(KITE, masses, numerator="2*k1.q/s"))
        assert_close(table(graph(KITE, masses, numerator="k1.n", **keys)), along)
    assert_close(
        table(graph(KITE, [0, 0, 1, 1, 1], numerator="(s^2 + s^3)/(s^2*(1 + s))")),
        table(graph(KITE, [0, 0, 1, 1, 1])),
    )


def test_a_region_that_is_no_series_is_named():
    diagram = graph(TRIANGLE, [0] * 3, kinematics={})
    with pytest.raises(smallq.UnsupportedError, match=r"region with the lines .* of one variable"):
        smallq.expand(diagram, 1)
    assert "no series in powers and logarithms" in smallq.describe(diagram)["obstacle"]


@pytest.mark.parametrize(
    ("momenta", "masses", "finite"),
    [
        (KITE, [0] * 5, True),
        (KITE[:4], [0, 0, 1, 1], False),
        (TRIANGLE, [0, 0, 1], True),
        (TRIANGLE, [0, 1, 0], False),
        (PLANAR, [0, 0, 0, 0, 1, 1], True),
        (PLANAR, [1, 1, 0, 0, 0, 1], False),
        (CROSSED, [0, 0, 0, 1, 1, 0], True),
    ],
)
def test_power_counting_knows_the_finite_diagrams(momenta, masses, finite):
    diagram = graph(momenta, masses)
    assert (most_poles(diagram, diagram.integrals[0]) == 0) == finite
    assert (smallq.expand(diagram, 1, eps=-1).as_expr() == 0) == finite


@pytest.mark.parametrize("options", [{}, {"eps": None}, {"balls": 10}])
def test_poles_that_do_not_cancel_are_caught(options):
    rule = rules.massless_loop["massless-self-energy"]
    wrong = rules.massless_loop.with_rule(rule.changed(rhs=2 * rule.rhs))
    with pytest.raises(smallq.CheckError, match="poles of the regions do not cancel at order 0"):
        smallq.expand(graph(TRIANGLE, [0, 0, 1]), 1, rules=wrong, **options)


def test_the_commands(cli, tmp_path):
    found = json.loads(cli("info", "example:gg-higgs", "--format", "json").stdout)
    assert [x["soft_loops"] for x in found["integrals"][0]["regions"]] == [0, 1]
    assert (found["logarithms"], found["taylor_series"]) == (["log(-s)"], False)
    assert "soft: (k2+q1)^2, (k2+q2)^2, k2^2; hard: " in cli("info", "example:gg-higgs").stdout
    assert (
        "region: order -1 -> hard("
        in cli("expand", "example:gg-higgs", "--order", 0, "--trace").stderr
    )
    shown = cli(
        "expand", "example:gg-higgs", "--order", 1, "--check", "-o", "a.json", "--format", "json"
    )
    first = json.loads(shown.stdout)["coefficients"][:3]
    assert [(x["powers"], x["log"]) for x in first] == [({"s": -1}, n) for n in range(3)]
    assert first[2]["eps"] == {"0": {"exact": "-1/4", "value": "-0.250000000000000"}}
    assert table("a.json", 3) == table("example:gg-higgs", 3)
    assert_close(table("example:gg-higgs", balls=30), table("a.json"))
    assert (
        "no Taylor series"
        in cli(
            "expand", "a.json", "example:gg-higgs", "--order", 0, "--stop-at", "bubbles", code=2
        ).output
    )
    for style, part in [
        ("text", "s^-1*log(-s)^2"),
        ("latex", r"\ln\left(-s"),
        ("mathematica", "Log[-s]^2"),
    ]:
        assert part in cli("expand", "a.json", "--order", 0, "--format", style).stdout
    for options, part in [((), "log(-s)^2"), (("--exact-in-d",), "gamma(1+eps)")]:
        program = cli(
            "expand", "example:gg-higgs", "--order", 0, *options, "--format", "form"
        ).stdout
        assert part in run_form(f"{program}\nPrint;\n.end\n", tmp_path)


@st.composite
def cut_graphs(draw, shapes=(KITE, KITE, PLANAR, CROSSED, KITE[:3] + KITE[4:], TRIANGLE)):
    momenta = draw(st.sampled_from(shapes))
    squares = st.sampled_from([0, 0, 0, 1, 1, 2])
    masses = draw(st.lists(squares, min_size=len(momenta), max_size=len(momenta)))
    assume(smallq.expand(graph(momenta, masses), 0, eps=-5).logarithms)
    return momenta, masses


@pytest.mark.long
@settings(max_examples=25)
@given(cut_graphs(), st.integers(-2, 2), st.integers(-2, 2), st.sampled_from([-1, 0, 1, 2]))
def test_a_shift_of_the_loop_momenta_changes_nothing(drawn, a, b, c):
    momenta, masses = drawn
    q = "q1" if "q1" in momenta[0] else "q"
    images = {"k1": f"(k1+({c})*k2+({a})*{q})", "k2": f"(-k2+({b})*{q})"}
    images = {"k": f"(-k+({a})*{q})"} if momenta == TRIANGLE else images
    shifted = [
        k.replace("k2", "@").replace(first := next(iter(images)), images[first]) for k in momenta
    ]
    shifted = [k.replace("@", images.get("k2", "")) for k in shifted]
    assert_close(table(graph(shifted, masses), 2), table(graph(momenta, masses), 2))


@pytest.mark.long
@settings(max_examples=25)
@given(cut_graphs(), st.data())
def test_integration_by_parts_holds(drawn, data):
    momenta, masses = drawn
    whole = graph(momenta, masses)
    loops = whole.integrals[0].loop_momenta
    k, v = (data.draw(st.sampled_from(x)) for x in (loops, [*loops, *whole.external_momenta]))
    lines = [f"({p})^2 - {x}" for p, x in zip(momenta, masses, strict=True)]
    terms = [{"propagators": lines, "coefficient": "d"}] * (k == v)
    for n, (p, line) in enumerate(zip(momenta, whole.integrals[0].lines, strict=True)):
        if weight := line.loop[loops.index(k)]:
            powers = [1 + (m == n) for m in range(len(lines))]
            terms.append(
                {"propagators": lines, "powers": powers, "numerator": f"{-2 * weight}*({p})*{v}"}
            )
    keys = {"loops": ", ".join(loops)} | (VERTEX if "q1" in momenta[0] else {})
    assert smallq.expand(self_energy(integrals=terms[:1], **keys), 2).as_expr() != 0 or v != k
    assert smallq.expand(self_energy(integrals=terms, **keys), 2, eps=None).as_expr() == 0


@pytest.mark.long
@settings(max_examples=8)
@given(cut_graphs((KITE, KITE, TRIANGLE)), st.sampled_from([-3, 0.4, 2.5, 30]))
def test_a_small_mass_approaches_the_massless_value(drawn, x):
    momenta, masses = drawn
    diagram = graph(momenta, masses)
    assume(most_poles(diagram, diagram.integrals[0]) == 0)
    massless = smallq.evaluate(diagram, x).value
    light = [
        smallq.evaluate(graph(momenta, [m or small for m in masses]), x).value
        for small in ("1e-4", "1e-9")
    ]
    assert abs(light[1] / massless - 1) < min(1e-5, abs(light[0] / massless - 1) / 1000)


@pytest.mark.long
@settings(max_examples=10)
@given(cut_graphs())
def test_the_equation_gives_the_logarithms_of_the_rules(drawn):
    assert table(graph(*drawn), 5, method="equation") == table(
        graph(*drawn), 5, method="recurrence"
    )


@pytest.mark.long
def test_three_loops():
    ladder = ("k1", "k1+q", "k2", "k2+q", "k3", "k3+q", "k1-k2", "k2-k3")
    diagram = graph(ladder, [0, 0, 0, 0, 1, 1, 0, 1])
    assert [x["soft_loops"] for x in smallq.describe(diagram)["integrals"][0]["regions"]] == [
        0,
        1,
        2,
    ]
    assert most_poles(diagram, diagram.integrals[0]) == 0
    series = smallq.expand(diagram, 12)
    assert table(series, 3) == table(diagram, 3, method="recurrence")
    summed = series.as_expr().subs(s, sympy.Rational(-1, 10)).evalf(20)
    assert float(summed) == pytest.approx(float(series.evaluate("-0.1").value.real), rel=1e-10)
