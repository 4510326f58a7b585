"""Zeros and cancelling sums, at single points and on arrays."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from helpers import self_energy

import smallq
from smallq.values import refinement

LONG = pytest.mark.long
EQUAL, ON_SHELL = ["k^2 - 1", "(k+q)^2 - 1"], ["k^2", "(k+q)^2 - 1"]


def one_loop(lines, **keys):
    return self_energy(*lines, loops="k", **keys)


def bubble(s, mass=1):
    """From the Feynman parameter integral."""
    beta = mp.sqrt(1 - 4 * mass / (s + (0 if mp.im(s) else mp.mpc(0, "1e-90"))))
    return 2 - mp.log(mass) - beta * mp.log((beta + 1) / (beta - 1))


def difference(mass):
    heavy = {"propagators": [f"k^2 - {mass}", f"(k+q)^2 - {mass}"], "coefficient": -1}
    return one_loop(EQUAL, integrals=[{}, heavy])


TADPOLE = {"coefficient": "-(d-2)/(2*(d-3))", "powers": [0, 1]}
# Integration by parts gives the first, and dimensional analysis the last.
ZEROS = [
    (one_loop(ON_SHELL, integrals=[{}, TADPOLE]), 1),
    (one_loop(EQUAL, numerator="s - 7"), 7),
    (one_loop(EQUAL, powers=[2, 1], coefficient="eps"), 5),
    (one_loop(EQUAL, powers=[2, 1], coefficient="eps^3"), 4),
    (
        one_loop(
            EQUAL,
            powers=[2, 1],
            integrals=[{}, {"propagators": ["k^2 - 4", "(k+2*q)^2 - 4"], "coefficient": -4}],
        ),
        9,
    ),
]


@pytest.mark.parametrize(("diagram", "point"), ZEROS)
def test_a_zero_is_called_zero_and_is_not_chased(diagram, point):
    with pytest.warns(smallq.AccuracyWarning) as caught:
        value = smallq.evaluate(diagram, point)
    assert all(x.value == 0 and x.error < 1e-10 for x in value.eps.values())
    said = " ".join(str(warning.message) for warning in caught)
    assert "zero within its error" in said
    assert "digits" not in said


def test_an_identity_that_cancels_in_its_family_is_zero_exactly():
    terms = [{"coefficient": "d - 3"}, {"coefficient": "s - 4", "powers": [2, 1]}]
    identity = one_loop(EQUAL, integrals=[*terms, {"coefficient": -1, "powers": [2, 0]}])
    assert [tuple(x.eps[0]) for x in smallq.evaluate(identity, [4, 50])] == [(0, 0)] * 2


def test_the_approximants_stop_at_a_zero_too():
    with pytest.warns(smallq.AccuracyWarning, match="zero within its error"):
        value = smallq.evaluate(one_loop(EQUAL, numerator="s + 7"), -7, method="recurrence")
    assert value.value == 0
    assert value.order < 30


@pytest.mark.parametrize("point", ["1e6", "1e18", "-1e30"])
def test_a_small_difference_has_its_own_digits(point):
    value = smallq.evaluate(difference(100), point)
    with mp.workdps(120):
        expected = bubble(mp.mpf(point)) - bubble(mp.mpf(point), 100)
        assert abs(value.value - expected) <= value.error <= 1e-10 * abs(expected)


@pytest.mark.parametrize("square", ["8.9", "9 - 1e-9"])
def test_a_cancelling_sum_is_the_sum_of_its_terms(square):
    sunset = ["k1^2 - 4", "(k2-q)^2 - 4", "(k1-k2)^2 - 9"]
    terms = [
        {"coefficient": "-5*(d-2)^2/(8*(d-3))", "propagators": ["k1^2 - 4", "k2^2 - 4"]},
        {"coefficient": "(d-2)/16", "propagators": ["k1^2", "k2^2 - 4", "(k1-q)^2 - 9"]},
        {"coefficient": "5*(3*d - 8)"},
        {"coefficient": -180, "powers": [1, 1, 2]},
        {"coefficient": "-80.5", "powers": [2, 1, 1]},
    ]

    def value(integrals, **options):
        diagram = self_energy(*sunset, kinematics={"q^2": square}, integrals=integrals)
        return smallq.evaluate(diagram, **options)

    total = value(terms)
    expected = sum(complex(value([term], digits=15).value) for term in terms)
    assert abs(total.value - expected) <= total.error + 1e-11 < 3e-10


def test_many_digits_on_a_threshold():
    # On shell, the self-energy with one massless line is 1/eps + 2 - log(m^2).
    value = smallq.evaluate(one_loop(["k^2", "(k+q)^2 - 0.01"]), "0.01", digits=320)
    with mp.workdps(340):
        assert abs(value.value - 2 - mp.log(100)) <= value.error < mp.mpf("1e-319")


NEARLY_EQUAL = [
    # The masses 1 and 1 + delta on one momentum, against the sum of their powers on one line.
    ("k", [], "1 - 0.1i", "1e-12", {}),
    ("k", ["(k+q)^2 - 2"], "1", "1e-30", {"method": "equation"}),
    ("k", ["(k+q)^2 - 2"], "1", "1e-30", {"method": "auxiliary-mass", "check": True}),
    pytest.param("k, l", ["(k+q)^2 - 2", "(k-l)^2 - 1", "l^2 - 3"], "1", "1e-12", {}, marks=LONG),
    ("k, l, n", ["l^2 - 1", "n^2 - 1", "(k+l+n)^2 - 2"], "1", "1e-12", {}),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("loops", "others", "mass", "delta", "options"), NEARLY_EQUAL)
def test_partial_fractions_make_no_zero(loops, others, mass, delta, options):
    def value(lines, powers):
        powers = [*powers, *[1] * len(others)]
        diagram = self_energy(*lines, *others, loops=loops, powers=powers, kinematics={"q^2": 20})
        return smallq.evaluate(diagram, **options).eps

    line = f"k^2 - ({mass})"
    apart, equal = value([line, f"{line} - {delta}"], [4, 4]), value([line], [8])
    assert apart.keys() == equal.keys()
    for power, (found, error) in apart.items():
        assert found == pytest.approx(equal[power].value, rel=1e-9)
        assert error < 1e-10 * abs(found)


def test_a_large_value_beside_a_threshold_is_no_zero():
    """Just above it, the self-energy with one dot is -i pi/(2 sqrt(s - 4))."""
    value = smallq.evaluate(one_loop(EQUAL, powers=[2, 1]), "4 + 1e-100", method="auxiliary-mass")
    assert complex(value) == pytest.approx(-0.5e50j * np.pi, rel=1e-10)


@pytest.mark.parametrize("method", ["auto", "equation", "auxiliary-mass"])
def test_a_small_term_beside_a_pole_has_its_own_digits(method):
    value = smallq.evaluate(one_loop(EQUAL), "1e-30", method=method)
    assert complex(value) == pytest.approx(1e-30 / 6, rel=1e-10, abs=0)


@pytest.mark.parametrize("method", ["equation", "auxiliary-mass"])
@pytest.mark.filterwarnings("ignore:.*zero within its error")
def test_an_identity_with_two_loops_is_zero(method):
    """The triangle rule for the kite with a massless rung and the same mass on both sides."""
    lines = ["k1^2 - 1", "(k1+q)^2 - 2", "k2^2 - 1", "(k2+q)^2 - 2", "(k1-k2)^2"]
    rows = [("d - 4", "11111"), (-1, "21110"), (-1, "12110"), (1, "21011"), (1, "12101")]
    terms = [{"coefficient": c, "powers": [*map(int, powers)]} for c, powers in rows]
    value = smallq.evaluate(self_energy(*lines, integrals=terms), 11, method=method)
    assert not any("digits" in x for x in value.warnings)
    assert all(x.value == 0 and x.error < 1e-10 for x in value.eps.values())


@pytest.mark.parametrize("style", ["text", "json", "csv", "latex", "form", "mathematica"])
def test_a_value_without_a_digit_is_no_number_and_is_not_checked(style, cli, tmp_path, monkeypatch):
    """The work ends before the bits that the partial fractions lose are made up."""
    monkeypatch.setattr(refinement, "MOST_ATTEMPTS", 1)
    (tmp_path / "near.toml").write_text(
        'loop_momenta = "k"\npowers = [4, 4]\n'
        'propagators = ["k^2 - 1 + 0.1i", "k^2 - 1 + 0.1i - 1e-12"]'
    )
    arguments = ("evaluate", "near.toml", "--format", style)
    result = cli(*arguments)
    assert "about 0 of 10 digits" in result.stderr
    assert {"form": "Unknown(0)", "mathematica": "Unknown[0]", "latex": "-- & --"}.get(
        style, "NaN"
    ) in result.stdout
    assert "no digit that could be checked" in cli(*arguments, "--check", code=2).stderr


def with_equation(diagram):
    return smallq.expand(diagram, 2, method="equation")


def test_an_array_point_is_the_decimal_that_it_prints_as():
    # With a dot on the massive line it is log(1 - s/m^2)/s, and on shell (1/eps - log m^2)/2m^2.
    series = with_equation(one_loop(["k^2", "(k+q)^2 - 0.01"], powers=[1, 2]))
    for point in (0.01, np.float32(0.01), Fraction(1, 100)):
        with pytest.warns(smallq.AccuracyWarning, match="exactly on a threshold"):
            assert series(point) == pytest.approx(50 * np.log(100), rel=1e-15)
    beside = series([0.0099999999999, 0.0100000000001])
    expected = [np.log(1e-11) / 0.0099999999999, (np.log(1e-11) - np.pi * 1j) / 0.0100000000001]
    assert beside == pytest.approx(expected, rel=1e-15)
    finer = Fraction(1, 100) - Fraction(1, 10**32)
    assert series(finer) == pytest.approx(100 * np.log(1e-30), rel=1e-15)


@pytest.mark.parametrize(
    ("diagram", "closed_form", "points"),
    [
        (difference(100), lambda s: bubble(s) - bubble(s, 100), [1e3, 1e18, -1e12, 1e15 - 1e14j]),
        (
            difference("(1 + 1e-9)"),
            lambda s: bubble(s) - bubble(s, 1 + mp.mpf("1e-9")),
            [-3, 5j, 9],
        ),
        (
            one_loop(EQUAL, numerator="s - 7.1"),
            lambda s: bubble(s) * (s - mp.mpf("7.1")),
            [7.1000001],
        ),
        (
            one_loop(EQUAL, numerator="1/(s - 2.1)"),
            lambda s: bubble(s) / (s - mp.mpf("2.1")),
            [2.1000001],
        ),
        (one_loop(EQUAL), bubble, [4 - 1e-9j, 4 + 1e-9j, 9 - 1e-200j, -9 - 1j, 1e-9, 1e-9j]),
    ],
)
def test_an_array_keeps_its_digits_where_terms_cancel(diagram, closed_form, points):
    with mp.workdps(250):
        exact = (mp.mpc(repr(x.real), repr(x.imag)) for x in map(complex, points))
        expected = [complex(closed_form(x)) for x in exact]
    assert with_equation(diagram)(points) == pytest.approx(expected, rel=1e-14, abs=0)


def test_an_array_says_where_it_is_zero():
    with pytest.warns(
        smallq.AccuracyWarning, match="1 of 2 values .* or be zero, the first at s=7"
    ):
        assert with_equation(one_loop(EQUAL, numerator="s - 7"))([6, 7])[1] == 0
