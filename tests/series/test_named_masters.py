"""Series whose masters have no closed form, and series in other dimensions."""

import json
from functools import partial
from itertools import product

import closed_forms
import mpmath as mp
import pytest
import sympy
from helpers import TETRAHEDRON, VERTEX, assert_close, run_form, self_energy, vacuum

import smallq
from smallq.results.series import content_of
from smallq.values.constants import certain

BOX = ["k^2", "(k+a)^2", "(k+a+b)^2", "(k+a+b+c)^2"]
LEGS = {"a^2": 0, "b^2": 0, "c^2": 0, "(a+b+c)^2": 0, "(a+b)^2": "s"}


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(150):
        yield


def summed(series, s, power, most_logs=3):
    """Its coefficient of a power of eps at a real s."""
    signs = [1 if x.args[0].is_Symbol else -1 for x in series.logarithms]
    logs = [mp.log(mp.mpc(sign * s, "-1e-100")) for sign in signs]
    return mp.fsum(
        series.value(m, power, 14, list(counts) or 0)
        * mp.mpf(s) ** m["s"]
        * mp.fprod(map(mp.power, logs, counts))
        for m in series.monomials()
        for counts in product(range(most_logs + 1), repeat=len(logs))
    )


def assert_sums_to(series, s, exact, lowest, digits=12):
    powers = range(lowest, series.eps + 1)
    assert_close([summed(series, s, n) for n in powers], [exact[n] for n in powers], digits)


@pytest.mark.parametrize("dimension", ["2", "3", "5", "6", "7/3", "1"])
def test_one_loop_in_any_dimension(dimension):
    """The factor 2 brings a Jacobian."""
    lines = ["(2*k)^2", "(2*k+q)^2 - 3"]
    diagram = self_energy(*lines, loops="k", dimensionality=f"{dimension} - 2*eps")
    s, base = mp.mpf("1e-5"), mp.mpmathify(dimension)
    exact = closed_forms.laurent(
        lambda d: closed_forms.self_energy_with_one_mass(d, s, 3) / 2**d, 1, base
    )
    series = smallq.expand(diagram, 2, eps=1)
    assert_sums_to(series, s, exact, -1)
    assert ("EpsTerm" in str(series.as_expr())) == (dimension in ("7/3", "1"))


def test_a_symbolic_mass_in_three_dimensions():
    diagram = smallq.diagram(loop_momenta="k", propagators=["k^2 - x"], dimensionality="3-2*eps")
    x = sympy.Symbol("x")
    assert smallq.expand(diagram, 0).coefficient(0) == 2 * sympy.sqrt(sympy.pi * x)


def test_the_series_in_another_dimension_is_saved_and_gives_values(tmp_path):
    diagram = self_energy("k^2", "(k+q)^2 - 3", loops="k", dimensionality="3 - 2*eps")
    smallq.expand(diagram, 30, method="equation", save=(path := tmp_path / "series.json"))
    assert json.loads(path.read_text())["version"] == 4
    series = smallq.load_series(path)
    for s in (0.5, 9):
        exact = closed_forms.self_energy_with_one_mass(mp.mpf(3), s, 3)
        assert abs(series.evaluate(s).value - exact) < 1e-10
        assert abs(series([s])[0] - exact) < 1e-14
    assert (
        abs(summed(series, 0.5, 0) - closed_forms.self_energy_with_one_mass(mp.mpf(3), 0.5, 3))
        < 1e-13
    )
    with pytest.raises(smallq.InputError, match="another diagram"):
        smallq.expand(self_energy("k^2", "(k+q)^2 - 3", loops="k"), 1, save=path)


@pytest.mark.parametrize("dimension", [2, 6])
def test_a_massless_cut_in_an_even_dimension(dimension):
    lines = ["k1^2", "k2^2", "(k1+k2+q)^2"]
    diagram = self_energy(*lines, powers=[2, 1, 1], dimensionality=f"{dimension} - 2*eps")
    exact = partial(closed_forms.massless_banana, s=3, powers=[2, 1, 1])
    assert_sums_to(smallq.expand(diagram, 2), 3, closed_forms.laurent(exact, 2, dimension), -2)


def test_a_massless_cut_in_an_odd_dimension_is_refused():
    with pytest.raises(smallq.UnsupportedError, match="powers that are not whole"):
        smallq.expand(self_energy("k^2", "(k+q)^2", loops="k", dimensionality="3 - 2*eps"), 1)


@pytest.mark.parametrize(
    ("ratio", "dimension"), [(2, 4), (-2, 4), pytest.param(-2, 6, marks=pytest.mark.long)]
)
def test_the_massless_box_is_a_named_master(ratio, dimension, tmp_path):
    diagram = smallq.diagram(
        loop_momenta="k",
        propagators=BOX,
        kinematics=LEGS | {"(b+c)^2": f"{ratio}*s"},
        dimensionality=f"{dimension} - 2*eps",
    )
    smallq.expand(diagram, 0, save=tmp_path / "box.json")
    series = smallq.load_series(tmp_path / "box.json")
    assert ("MasslessPart(" in str(series.as_expr())) == (ratio < 0)
    for s in (3, -3):
        exact = partial(closed_forms.massless_box, s=s, t=ratio * s)
        assert_sums_to(series, s, closed_forms.laurent(exact, 1, dimension), -3)


@pytest.mark.long
def test_three_massless_loops_in_a_region():
    """With k^2 - 1 beside k^2, partial fractions leave two bananas, one of them with the mass."""
    others = ["l^2", "n^2", "(k+l+n+q)^2"]
    both, massive = (
        smallq.expand(self_energy(*own, *others, loops="k, l, n"), 2)
        for own in (["k^2", "k^2 - 1"], ["k^2 - 1"])
    )
    exact = closed_forms.laurent(partial(closed_forms.massless_banana, s=2, powers=[1] * 4), 3)
    differences = [summed(massive, 2, n) - summed(both, 2, n) for n in (-2, -1, 0)]
    assert_close(differences, [exact[n] for n in (-2, -1, 0)], 11)


def test_a_triangle_with_three_legs_off_shell():
    kinematics = {"a^2": "4*s", "b^2": "3*s", "(a+b)^2": "5*s"}
    lines = ["k^2", "(k+a)^2", "(k-b)^2"]
    series = smallq.expand(
        smallq.diagram(loop_momenta="k", propagators=lines, kinematics=kinematics), 0
    )
    with mp.workdps(30):
        exact = closed_forms.ladder_triangle(1, -4, -3, -5)
    assert_sums_to(series, -1, {-2: 0, -1: 0, 0: exact}, -2)


def test_the_crossed_vertex_past_its_closed_form():
    """Its named terms are those of the same integral, so the first ones are known."""
    lines = [f"({k})^2" for k in ("k1+q1", "k1+q2", "k2+q1", "k2", "k1-k2", "k1-k2+q2")]
    term = smallq.expand(self_energy(*lines, **VERTEX), 0, eps=4).coefficient(-2, eps=4)
    assert str(term).startswith("EpsTerm(4,4,Massless(")
    assert str(term).count("line(") == 6


def test_three_loops_with_two_masses(cli, tmp_path):
    diagram = vacuum([1, 4, 0, 0, 0, 0], (1, 1, 0, 0, 1, 1))
    exact = partial(closed_forms.bubble_with_two_masses, x=1, y=4, massless=2)
    series, expected = smallq.expand(diagram, 0, eps=1), closed_forms.laurent(exact, 3)
    found = [series.value(0, n, digits=20) for n in range(-3, 2)]
    assert_close(found, [expected[n] for n in range(-3, 2)], 20)
    finite = series.coefficient(0)
    assert "EpsTerm(0,4,Bubble(line(" in str(finite)
    assert abs(finite.evalf(15) / expected[0].real - 1) < 1e-14
    with mp.workdps(18):
        assert abs(sympy.lambdify([], finite, "mpmath")() / expected[0].real - 1) < 1e-16
    series.save(tmp_path / "series.json")
    program = cli("expand", "series.json", "--order", 0, "--format", "form").stdout
    assert "EpsTerm" in run_form(f"{program}\nPrint;\n.end\n", tmp_path)
    in_balls = smallq.expand(diagram, 0, balls=10).value(0, digits=10)
    assert abs(in_balls / expected[0].real - 1) < 1e-10


def test_poles_that_cancel_only_in_numbers_are_left_out():
    """Power counting shows that this bubble is finite."""
    series = smallq.expand(vacuum([1, 2, 0, 0, 1, 2], (3, 3, 0, 0, 2, 2)), 0)
    assert [series.coefficient(0, n) for n in (-3, -2, -1)] == [0, 0, 0]
    assert series.value(0, 0, digits=5) > 0
    poles = content_of(series).idle_poles(())
    assert poles
    assert all(certain(x, 20, [content_of(series).formula((), 0)]) == 0 for x in poles)


def test_a_finite_integral_has_no_poles_in_a_light_mass():
    lines = ["k^2 - x", "(k+q)^2", "(k-l)^2", "l^2 - x", "(l+q)^2"]
    series = smallq.expand(self_energy(*lines, loops="k, l"), 0, small="x")
    assert series.as_expr() != 0
    assert "eps" not in map(str, series.as_expr().free_symbols)


@pytest.mark.long
def test_a_term_of_a_master_that_is_zero_does_not_hide_the_others():
    """The tetrahedron starts at 1/eps, and three tadpoles with the mass 1 at 1/eps^3."""
    terms = [{}, {"powers": [1, 1, 1, 0, 0, 0]}]
    lines = [f"({k})^2 - {x}" for k, x in zip(TETRAHEDRON, "111122", strict=True)]
    series = smallq.expand(
        smallq.diagram(loop_momenta="k1, k2, k3", propagators=lines, integrals=terms), 0
    )
    assert "EpsTerm(-3" in str(series.coefficient(0, -3))
    assert abs(series.value(0, -3, 5) - 1) < 1e-5
