"""Sums and products of series, against diagrams that are those sums and products."""

import pickle
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy
from helpers import self_energy
from hypothesis import given
from hypothesis import strategies as st

import smallq

s, t, m, x, d, eps = sympy.symbols("s t m x d eps")
LINES = {
    "bubble": ["k^2 - 1", "(k+q)^2 - 1"],
    "heavy": ["k^2 - 2", "(k+q)^2 - m^2"],
    "dotted": ["k^2 - 1", "k^2 - 1", "(k+q)^2 - 1"],
    "massless": ["k^2", "(k+q)^2"],
    "pole in s": ["k^2", "k^2", "(k+q)^2"],
}


def one(name, **keys):
    return self_energy(*LINES[name], loops="k", **keys)


def product(first, second):
    """The two-loop diagram that falls into these factors."""
    return self_energy(*LINES[first], *(x.replace("k", "l") for x in LINES[second]), loops="k, l")


def assert_same(found, expected):
    assert sympy.simplify(sympy.expand(found - expected)) == 0


@given(*[st.sampled_from(list(LINES))] * 2, *[st.sampled_from([0, 1, 2, None])] * 2)
def test_a_product_is_the_diagram_with_both_loops(first, second, first_eps, second_eps):
    a, b = (
        smallq.expand(one(first), 2, eps=first_eps),
        smallq.expand(one(second), 3, eps=second_eps),
    )
    found = a * b
    assert found.order == min(2 - (second == "pole in s"), 3 - (first == "pole in s"))
    ends = [(first_eps, second), (second_eps, first)]
    assert found.eps == min((n - (x != "dotted") for n, x in ends if n is not None), default=None)
    expected = smallq.expand(product(first, second), found.order, eps=found.eps)
    if found.eps is None:
        assert_same(found.coefficient(1, 1), expected.coefficient(1, 1))
    else:
        assert_same(found.as_expr(), expected.as_expr())


def test_a_sum_is_that_of_the_integrals():
    entries = [{"propagators": LINES["bubble"], "coefficient": "3/(d - 4)"}]
    entries.append({"propagators": LINES["heavy"], "coefficient": "-m^2*s/10"})
    expected = smallq.diagram(loop_momenta="k", kinematics="q^2 = s", integrals=entries)
    for power in (1, None):
        a, b = (smallq.expand(one(name), 3, eps=power) for name in ("bubble", "heavy"))
        found = 3 * a / (d - 4) - 0.1 * m**2 * b * s
        assert (found.order, found.eps) == (3, power and 0)
        assert_same(found.as_expr(), smallq.expand(expected, 3, eps=found.eps).as_expr())


def test_an_order_that_a_pole_has_cost_is_refused():
    square = smallq.expand(one("bubble"), 1) ** 2
    assert (square.eps, square.coefficient(1, -1)) == (-1, sympy.Rational(1, 3))
    for call in (square.coefficient, square.value):
        with pytest.raises(smallq.InputError, match="ends at eps\\^-1"):
            call(1)


def test_a_pole_that_has_cancelled_costs_nothing():
    series = smallq.expand(one("bubble"), 2)
    square = (series - 1 / eps) ** 2
    assert (square.eps, square.as_expr()) == (0, s**2 / 36)
    assert ((series * eps).eps, (series - series).as_expr()) == (1, 0)


@pytest.mark.parametrize(
    ("factor", "number"),
    [
        (Fraction(1, 3), lambda: mp.mpf(1) / 3),
        (np.float64(0.1), lambda: mp.mpf("0.1")),
        (np.int64(3), lambda: 3),
        (mp.mpf("2.5"), lambda: 2.5),
        (np.uint8(3), lambda: 3),
        (sympy.E, lambda: +mp.e),
        (1 - 2j, lambda: 1 - 2j),
        (1 / (4 * sympy.pi) ** 2, lambda: 1 / (4 * mp.pi) ** 2),
        (sympy.sqrt(2) / (1 + sympy.I), lambda: mp.sqrt(2) / (1 + 1j)),
    ],
)
def test_any_number_may_stand_on_either_side(factor, number):
    series = smallq.expand(one("dotted"), 1)
    with mp.workdps(40):
        own = series.value(0, digits=35)
        pairs = [
            (factor * series, number() * own),
            (series / factor, own / number()),
            (factor - series, number() - own),
            (series - factor, own - number()),
            (factor * series * factor + factor, number() ** 2 * own + number()),
        ]
        assert all(abs(x.value(0, digits=30) - expected) < 1e-29 for x, expected in pairs)


def test_gamma_functions_and_scales_are_expanded():
    """The tadpole is -exp(gamma eps) Gamma(eps - 1) x^(1 - eps)."""
    tadpole = smallq.expand(smallq.diagram(loop_momenta="k", propagators=["k^2 - x"]), 0, eps=2)
    one_over = tadpole * sympy.exp(-sympy.EulerGamma * eps) * x ** (eps - 1) / sympy.gamma(eps - 1)
    assert (one_over.eps, one_over.as_expr()) == (3, -1)


def test_its_own_coefficient_can_be_taken_off():
    series = smallq.expand("example:kite-five-masses", 1)
    subtracted = series - series.coefficient(0)
    assert (subtracted.value(0), subtracted.value(1)) == (0, pytest.approx(series.value(1)))


def test_series_in_other_variables_and_in_none():
    a, b = smallq.expand(one("dotted"), 2), smallq.expand(one("dotted", kinematics="q^2 = t"), 3)
    constant = smallq.expand(one("dotted", values={"s": 0}), 0)
    found = sum([a * b, constant])
    assert (found.variables, found.order, len(found.monomials())) == (("s", "t"), 2, 6)
    assert found.coefficient({"s": 1, "t": 1}) == a.coefficient(1) ** 2
    assert found.coefficient({}) == a.coefficient(0) ** 2 + a.coefficient(0)


@pytest.mark.parametrize("options", [{}, {"digits": 25}])
def test_values_have_all_the_orders_that_poles_need(options):
    a, b = smallq.expand(one("bubble"), 20), smallq.expand(one("heavy"), 20, values={"m": 2})
    points = [-1, 1.5, 2 + 1j]
    found = (a * b / m - s).evaluate(points, values={"m": 2}, **options)
    expected = smallq.evaluate(product("bubble", "heavy"), points, values={"m": 2}, digits=30)
    with mp.workdps(40):
        for point, value, own in zip(points, found, expected, strict=True):
            assert value.eps.keys() == {-2, -1, 0}
            error = abs(value.value - (own.value / 2 - point))
            assert error < value.error < 10 ** -options.get("digits", 8) * abs(value.value)


def test_parts_that_cancel_are_asked_for_more_digits():
    """The bubble is 1/eps + s/6 + s^2/60 + s^3/420 + ..."""
    rest = smallq.expand(one("bubble"), 1) - 1 / eps - s / 6 - s**2 / 60
    value = smallq.evaluate(rest, "1e-8", digits=8)
    assert complex(value) == pytest.approx(1e-24 / 420, rel=1e-7, abs=0)


def test_arrays_plots_files_and_commands(cli):
    series = smallq.expand(one("bubble"), 2, method="equation")
    found, points = 2 * series * series - 1j, np.array([[-3, 1], [7, np.nan]])
    expected = 2 * smallq.expand(product("bubble", "bubble"), 2, method="equation")(points) - 1j
    assert found(points) == pytest.approx(expected, rel=1e-13, nan_ok=True)
    line = smallq.plot(found, (-3, 1), points=2).axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(expected[0].real)
    found.save("sum.json")
    for copy in (smallq.load_series("sum.json"), pickle.loads(pickle.dumps(found))):
        assert (copy.as_expr(), copy.eps) == (found.as_expr(), -1)
    row = cli("evaluate", "sum.json", "--at", "s=7", "--format", "csv").stdout.splitlines()[-1]
    assert float(row.split(",")[2]) == pytest.approx(expected[1, 0].real)
    assert "no diagram of its own" in cli("expand", "sum.json", "--order", 3, code=2).output


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: 1 / (1 - s), "cannot be combined with 1/"),
        (lambda: sympy.sin(m), "cannot be combined with sin"),
        (lambda: 1 / (m + eps), "no series in eps"),
        (lambda: float("nan"), "finite number"),
        (lambda: smallq.expand(one("heavy"), 1, small="m"), "expanded in m"),
        (lambda: smallq.expand(one("bubble", dimensionality="6 - 2*eps"), 1), "dimensions"),
        (lambda: s**-2, "no order known"),
    ],
)
def test_what_would_not_be_right_is_refused(other, message):
    with pytest.raises(smallq.InputError, match=message):
        smallq.expand(one("heavy"), 1) * other()


def test_text_is_no_operand():
    series = smallq.expand(one("bubble"), 1)
    for operation in (lambda: series + "1", lambda: series - None, lambda: series / series):
        with pytest.raises(TypeError):
            operation()


def test_a_factor_without_a_value_gets_a_warning():
    with pytest.warns(smallq.AccuracyWarning, match="no finite real value"):
        value = (smallq.expand(one("bubble"), 9) / x).evaluate({"s": 1, "x": 0})
    assert np.isnan(complex(value))


def test_a_sum_may_be_long_but_not_too_deep():
    long = deep = smallq.expand(one("bubble"), 1)
    for _ in range(150):
        long = long - 1
    for _ in range(49):
        deep = 1 - deep
    assert (long.coefficient(0), deep.coefficient(0), complex(deep.evaluate(0))) == (-150, 1, 1)
    with pytest.raises(smallq.InputError, match="nested deeper"):
        1 - deep
