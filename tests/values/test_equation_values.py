"""Values from the differential equation: any digits, on shell, and on arrays."""

import json
import warnings

import calibration
import known_values
import mpmath as mp
import numpy as np
import pytest
from flint import acb
from helpers import VERTEX, self_energy
from hypothesis import example, given, settings
from hypothesis import strategies as st

import smallq
from smallq.algebra.precision import magnitude, working_precision
from smallq.reduction.settings import Settings
from smallq.series.growth import GrowingSeries
from smallq.values.equation.runs import RayRun, RaySystem
from smallq.values.refinement import Effort


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(150):
        yield


def bubble(x, y, **keys):
    return self_energy(f"k^2 - {x}", f"(k+q)^2 - {y}", loops="k", **keys)


def kite(*masses):
    lines = zip(("k", "k+q", "l", "l+q", "k-l"), masses, strict=True)
    return self_energy(*(f"({k})^2 - {x}" for k, x in lines), loops="k, l")


def above(s):
    return mp.mpmathify(s.replace("i", "j")) * mp.mpc(1, "1e-140")


def assert_has_digits(estimate, exact, digits):
    assert abs(estimate.value - exact) <= estimate.error <= abs(exact) * mp.mpf(10) ** -digits


def test_every_kind_of_point():
    points = ["-1e30", "-3", "1e-20", "1", "1.00000000001", "5", "8.99999999999999999999999", "9"]
    points += ["9.000001", "30", "1e12", "4+3i", "20-0.001i", "-7-7i"]
    values = smallq.evaluate(bubble(1, 4), points, digits=50, method="equation")
    for s, value in zip(points, values, strict=True):
        assert_has_digits(value, known_values.bubble(1, 4, above(s)), 50)
        assert (value.route, value.eps[-1].value, value.warnings) == ("equation", 1, ())
        assert (value.value.imag == 0) == ("i" not in s and float(s) <= 9)


def test_a_cut_at_negative_values_has_the_other_sign_of_i0():
    value = smallq.evaluate(bubble(1, 2, kinematics={"q^2": "-s"}), -20, digits=25)
    assert_has_digits(value, known_values.bubble(1, 2, above("20")), 25)


def test_two_loops_with_poles_and_higher_powers_of_eps():
    value = smallq.evaluate(self_energy("(k1+q)^2 - 1", "k2^2", "(k1-k2)^2"), 7, digits=30)
    assert_has_digits(value, known_values.sunset(above("7")), 30)
    value = smallq.evaluate(bubble(0, 1), 3, eps=3, digits=20)

    def exact(eps):
        return (
            mp.exp(mp.euler * eps)
            * mp.gamma(1 + eps)
            / (1 - eps)
            * mp.hyp2f1(1, eps, 2 - eps, above("3"))
        )

    with mp.workdps(40):
        for power, coefficient in enumerate(mp.taylor(exact, 0, 4, method="quad", radius=0.1), -1):
            assert (
                abs(value.eps[power].value - coefficient) < value.eps[power].error + 1e-30 < 1e-19
            )


def test_the_non_planar_vertex_on_its_second_threshold():
    value = smallq.evaluate("example:nonplanar", 9, digits=22)
    # From 900 coefficients, by a recurrence fitted to 121 exact ones, and a fit of powers and
    # logarithms at this point. It is good to 3e-23.
    exact = mp.mpc("0.031161048415738984003097724", "0.272953159655897430731820137")
    assert abs(value.value - exact) < value.error + 3e-23 < 1e-22


@pytest.mark.parametrize(
    ("masses", "s"),
    [((17.4724, 17.4724, 29756.25, 29756.25, 6460.783641), 160000), ((1e-16, 1, 1, 1e-16, 0), 3)],
)
def test_hierarchies(masses, s):
    value = smallq.evaluate(kite(*masses), s)
    assert value.error < 1e-10 * abs(value.value)
    exact = known_values.kite([x or 1e-30 for x in masses], s * (1 + 1e-30j))
    assert complex(value.value) == pytest.approx(exact, rel=1e-7)


def test_beside_an_anomalous_threshold_and_in_several_variables():
    keys = {"loop_momenta": "k", "external_momenta": "p, q"}
    keys["propagators"] = ["k^2 - 16", "(k+p)^2 - 1", "(k+q)^2 - 1"]
    triangle = smallq.diagram(**keys, kinematics={"p^2": "a", "q^2": "b", "(p-q)^2": "c"})
    value = smallq.evaluate(triangle, {"a": "33.215", "b": "9*33.215", "c": "-8*33.215"}, digits=12)
    with mp.workdps(25):
        exact = known_values.general_triangle([16, 1, 1], [1, 9, -8], mp.mpc("33.215", "1e-22"))
    assert abs(value.value - exact) < 1e-11 * abs(exact)
    assert value.series is None


def on_shell(massless, massive):
    """The one-loop self-energy at q^2 = m^2 = 1, without its sign, from Feynman parameters."""

    def value(eps):
        a, d = massless(eps), 4 - 2 * eps
        gammas = mp.gamma(a + massive - d / 2) * mp.gamma(d - 2 * a - massive)
        return mp.exp(mp.euler * eps) * gammas / mp.gamma(massive) / mp.gamma(d - a - massive)

    return value


def assert_laurent(value, exact, pole, highest=0):
    with mp.workdps(30):
        series = mp.taylor(
            lambda x: exact(x) * x**pole, 0, pole + highest, method="quad", radius=0.05
        )
    expected = dict(enumerate(series, -pole))
    assert value.eps.keys() >= expected.keys()
    for power, (found, error) in value.eps.items():
        assert abs(found - expected.get(power, 0)) < error + 1e-22 < 1e-9


@pytest.mark.parametrize(("a", "b"), [(1, 2), (2, 1), (2, 3)])
def test_on_shell_integrals_have_their_infrared_poles(a, b):
    diagram = bubble(0, "m^2", powers=[a, b], kinematics={"q^2": "m^2"}, values={"m": 1})
    with pytest.warns(smallq.AccuracyWarning, match="the limit towards the point differs"):
        value = smallq.evaluate(diagram, eps=1)
    assert_laurent(value, lambda eps: (-1) ** (a + b) * on_shell(lambda _: a, b)(eps), 1, 1)


def test_a_two_loop_integral_on_shell():
    diagram = self_energy("k1^2", "(k1+q)^2 - 1", "k2^2", "(k1-k2)^2", powers=[1, 2, 1, 1])
    with pytest.warns(smallq.AccuracyWarning, match="dimensionally regularised"):
        value = smallq.evaluate(diagram, 1)

    def exact(eps):
        loop = (
            mp.exp(mp.euler * eps) * mp.gamma(eps) * mp.gamma(1 - eps) ** 2 / mp.gamma(2 - 2 * eps)
        )
        return -loop * on_shell(lambda x: 1 + x, 2)(eps)

    assert_laurent(value, exact, 2)


def test_a_threshold_with_a_limit_needs_no_warning():
    # Broadhurst, Z. Phys. C47 (1990) 115.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        value = smallq.evaluate(kite(0, 1, 1, 0, 1), 1, digits=25)
    assert_has_digits(value, 1.5 * mp.zeta(3) - mp.pi**2 * mp.log(2), 25)


def test_a_power_divergence_at_a_threshold_is_dropped():
    # At s = 9 the Feynman denominator is (3x - 2)^2, and the integral of (1 - x)/(3x - 2)^2 is
    # taken by analytic continuation.
    with pytest.warns(smallq.AccuracyWarning, match="differs"):
        value = smallq.evaluate(bubble(1, 4, powers=[1, 2]), 9)
    assert abs(value.value + (mp.log(2) / 9 - mp.mpf(1) / 6)) < value.error < 1e-10


def test_the_on_shell_vertex():
    vertex = smallq.diagram(
        loop_momenta="k",
        external_momenta="p, q",
        propagators=["k^2", "(k+p)^2 - 1", "(k+q)^2 - 1"],
        kinematics={"p^2": 1, "q^2": 1, "(p-q)^2": "s"},
    )
    with pytest.warns(smallq.AccuracyWarning, match="differs"):
        value = smallq.evaluate(vertex, -1)

    def exact(eps):
        parameter = mp.quad(
            lambda x: (1 + x * (1 - x)) ** (-1 - eps), [0, 1], method="gauss-legendre"
        )
        return mp.exp(mp.euler * eps) * mp.gamma(1 + eps) / (2 * eps) * parameter

    assert_laurent(value, exact, 1)


def test_which_route_is_taken(cli):
    def route(*options):
        shown = cli("evaluate", "example:kite", *options, "--format", "json").stdout
        return json.loads(shown)["results"][0]["route"]

    assert route("--at", "s=0.1") == "pade"
    assert route("--at", "s=0.1", "--method", "equation") == route("--at", "s=9") == "equation"
    for options in ["--order 9", "--pade 4/4", "--max-order 9", "--method shift --digits 1"]:
        assert route("--at", "s=6", *options.split()) == "pade"


def test_a_value_has_the_series_that_started_its_equation():
    value = smallq.evaluate("example:kite", 9)
    assert (value.route, value.series.order) == ("equation", value.order)
    assert value.series.as_expr() == smallq.expand("example:kite", value.order).as_expr()


def test_a_plot_has_a_gap_where_the_limit_differs():
    with pytest.warns(smallq.AccuracyWarning, match="differs"):
        figure = smallq.plot(bubble(0, 1, powers=[1, 2]), (0.5, 1.5), points=3, convergence=False)
    assert np.isnan(figure.axes[0].lines[0].get_ydata()).tolist() == [False, True, False]


def test_terms_that_cancel_give_zero():
    lines = ["k^2 - 1", "(k+q)^2 - 2"]
    terms = [{"propagators": lines}, {"propagators": lines[::-1], "coefficient": -1}]
    assert smallq.evaluate(self_energy(loops="k", integrals=terms), 9).eps == {0: (0, 0)}


@pytest.mark.usefixtures("costly_elimination")
def test_past_the_budget_the_approximants_take_over():
    with pytest.warns(smallq.AccuracyWarning, match="budget of 2000 steps.*from Pade"):
        value = smallq.evaluate("example:kite", -3, digits=4, method="equation", budget=2000)
    assert value.route == "pade"
    assert abs(value.value - smallq.evaluate("example:kite", -3).value) < value.error


def test_digits_past_the_limit_on_work():
    with pytest.warns(smallq.AccuracyWarning, match="of 200 digits at the limit on work; --budget"):
        value = smallq.evaluate(bubble(1, 2), 9, digits=200, budget=3000)
    assert_has_digits(value, known_values.bubble(1, 2, above("9")), 10)


def test_a_divisor():
    diagram = bubble(1, 1, numerator="k.q/s/(s - 6)")
    with pytest.warns(smallq.AccuracyWarning, match="divides by zero"):
        zero, tiny, six, seven = smallq.evaluate(diagram, [0, "1e-30", 6, 7], method="equation")
    assert (abs(zero.value), six.error) == (0, mp.inf)
    assert_has_digits(tiny.eps[-1], mp.mpf(1) / (12 - mp.mpf("2e-30")), 10)
    assert_has_digits(seven, -known_values.bubble(1, 1, above("7")) / 2, 10)


def test_an_array_has_every_bit():
    series = smallq.expand(bubble(1, 4), 2, method="equation")
    s = np.array([*np.linspace(-20, 40, 240), 1, 1 + 2e-16, 9, 9 - 2e-15, 1e-300, 3 - 4j, 1e15])

    def closed_form(x):
        if abs(x) < 1e-99:
            return 1 - 4 * mp.log(4) / 3
        return known_values.bubble(1, 4, x * mp.mpc(1, "1e-140"))

    found = series(s)
    for x, value in zip(s.tolist(), found.tolist(), strict=True):
        # A point is the decimal that it prints as. It is rounded only where that hardly matters.
        decimal, double = closed_form(mp.mpc(repr(x.real), repr(x.imag))), closed_form(mp.mpc(x))
        assert abs(value / decimal - 1) < 1e-14
        assert min(abs(value / decimal - 1), abs(value / double - 1)) < 2.3e-16
    assert series(0) == found[-3]
    assert np.isnan(series([np.nan, np.inf])).all()
    assert series(s, eps=-1).tolist() == [1] * len(s)


def test_an_array_on_a_singular_threshold_says_so():
    series = smallq.expand(bubble(0, 1, powers=[1, 2]), 0, method="equation")
    with pytest.warns(smallq.AccuracyWarning, match="at s=1: .*regularised"):
        assert series([0.5, 1], eps=-1).tolist() == [0, 0.5]


SQUARES = st.sampled_from([1, 1, 4, 9, 2, "7/3", "1e-6", "1e5", "1.000001"])


@pytest.mark.long
@settings(max_examples=10)
@given(
    st.lists(SQUARES, min_size=5, max_size=5),
    st.booleans(),
    st.floats(-3, 6),
    st.sampled_from([0, 0, 0.01, 0.5, 1]),
)
@example([4, 1, 4, 1, "1e-6"], True, 0, 0)  # It has 22 digits where 12 are asked for.
def test_two_paths_give_one_value(masses, is_vertex, exponent, turn):
    momenta = zip(("k1+q1", "k1+q2", "k1", "k2", "k1-k2"), masses, strict=True)
    vertex = self_energy(*(f"({k})^2 - {x}" for k, x in momenta), **VERTEX)
    diagram = vertex if is_vertex else kite(*masses)
    s = 1.2345 * 10**exponent * complex(mp.expjpi(turn))
    value = smallq.evaluate(diagram, s, digits=12, method="equation")
    assert value.error < 1e-9 * abs(value.value)
    # The stated error can be far below what was asked for, and the other run must be finer still.
    bits = 20 + int(mp.log(abs(value.value) / value.error, 2))
    # With every pole taken for a threshold, this run keeps away from them all.
    (boundary,) = GrowingSeries(diagram, 0, "equation", Settings()).ray_starts()
    run = RayRun(RaySystem(boundary, 0, []), Effort(0, bits, 120, caution=1), 0)
    with working_precision(bits + 240):
        run.at(acb(-1e7))
        other = run.at(acb(repr(s.real), repr(s.imag)).mid())[0].value
        ours = acb(*(mp.nstr(x, 100) for x in (value.value.real, value.value.imag)))
        assert 2 ** magnitude(other - ours) <= value.error


def test_the_stated_errors_hold():
    cases = {case.name: case for case in calibration.CASES}
    names = ["sunset", "cuts on both sides", "light and heavy line on one chain"]
    ratios = [
        x.ratio for name in names for x in calibration.equation_trials(cases[name], 1, (6,), 12)
    ]
    assert len(ratios) == 36
    assert min(ratios) >= 1
