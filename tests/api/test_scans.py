"""Scans in masses and invariants, against the one-loop self-energy in a Feynman parameter."""

import mpmath as mp
import numpy as np
import pytest
import sympy
from flint import fmpq
from helpers import self_energy

import smallq
from smallq.values.auxiliary import runs

KITE = "example:kite-five-masses"


def exact(x, y, s):
    """The finite part, with the -i0 of the masses."""
    with mp.workdps(30):
        x, y, s = (mp.mpmathify(own) for own in (x, y, s))
        root = mp.sqrt((x - y - s) ** 2 - 4 * s * y)
        roots = {(s + y - x + sign * root) / (2 * s) for sign in (1, -1)}
        ends = sorted([0, 1, *(z.real for z in roots if abs(z.imag) < 1e-20 and 0 < z.real < 1)])
        return -mp.quad(lambda u: mp.log(u * x + (1 - u) * y - u * (1 - u) * s - 1e-40j), ends)


def bubble(first="m^2", invariant="s", **keys):
    lines = [f"k^2 - {first}", "(k+q)^2 - 1"]
    return self_energy(*lines, loops="k", kinematics={"q^2": invariant}, **keys)


def assert_values(found, expected):
    assert len(found) == len(expected)
    for value, own in zip(found, expected, strict=True):
        assert abs(value.value - own) < value.error + 1e-14 < 1e-9


@pytest.fixture
def curves(monkeypatch):
    """The places of each scan along a line."""
    seen, true = set(), runs.along_real_axis

    def noted(poles, places, *rest):
        seen.add(tuple(fmpq(*float(x.real).as_integer_ratio()) for x in places))
        return true(poles, places, *rest)

    monkeypatch.setattr(runs, "along_real_axis", noted)
    return seen


@pytest.mark.parametrize("keys", [{}, {"values": {"m": 7}}, {"values": {"m^2": 7}}])
@pytest.mark.parametrize(("name", "power"), [("m", 2), ("m^2", 1), (sympy.Symbol("m"), 2)])
def test_a_scan_in_a_mass_follows_one_curve_across_the_threshold(keys, name, power, curves):
    masses = [0.3, 0.7, 1.9, 2.1, 3.5, 4.5, 5.5]
    found = smallq.evaluate(bubble(**keys), masses, variable=name, values={"s": 9})
    assert_values(found, [exact(mp.mpf(str(x)) ** power, 1, 9) for x in masses])
    assert [len(places) for places in curves] == [len(masses)]
    assert found[0].at == {str(name): "0.3"}


@pytest.mark.parametrize(
    "masses",
    [[-3, -1.5, -0.5, 0.5, 1.5, 3], [0, 1, 2, 3, 4], [4, 2.5, 0.5], [1.5, "1 - 0.5i", 3, 4]],
)
def test_masses_of_both_signs_on_singular_points_and_off_the_axis(masses):
    found = smallq.evaluate(bubble(), {"s": 9, "m": masses})
    numbers = (complex(str(x).replace("i", "j").replace(" ", "")) for x in masses)
    assert_values(found, [exact(x**2, 1, 9) for x in numbers])


@pytest.mark.parametrize(
    ("diagram", "name"),
    [
        (bubble("2", values={"s": 3}), "s"),
        (bubble("2", "3"), "q^2"),
        (bubble("2", "3"), "q.q"),
        (bubble("2", "M^2", values={"M": 3}), "M^2"),
    ],
)
def test_an_invariant_that_has_a_value_can_run(diagram, name):
    found = smallq.evaluate(diagram, {name: np.array([-2, 1, 12.0])})
    assert_values(found, [exact(2, 1, s) for s in (-2, 1, 12)])
    assert float(found[-1].thresholds[0].at[name.replace("q.q", "q^2")]) == pytest.approx(
        (1 + 2**0.5) ** 2
    )


def test_a_mass_that_is_an_invariant_too():
    masses = [0.6, 1.1, 1.7, 2.3]
    found = smallq.evaluate(bubble("m^2", "4*m^2"), masses)
    assert_values(found, [exact(x * x, 1, 4 * x * x) for x in masses])


def test_a_grid_takes_a_ray_for_each_mass(curves):
    points = [{"m": m, "s": f"{n}*m^2"} for n in (-1, 2, 7, 8) for m in (1, 2, 3)]
    found = smallq.evaluate(bubble(), points, digits=12)
    assert_values(found, [exact(m * m, 1, n * m * m) for n in (-1, 2, 7, 8) for m in (1, 2, 3)])
    assert not curves


def test_approximants_and_numerators_take_each_point_by_itself():
    found = smallq.evaluate(bubble(), {"s": -1, "m": [1, 2, 3]}, order=16)
    assert {x.route for x in found} == {"pade"}
    assert_values(found, [exact(m * m, 1, -1) for m in (1, 2, 3)])
    found = smallq.evaluate(bubble("2", numerator="xi"), {"s": 1, "xi": [1, 2, 3]})
    assert_values(found, [xi * exact(2, 1, 1) for xi in (1, 2, 3)])


def test_values_serve_diagrams_paths_and_series():
    symbolic = smallq.expand(bubble(), 1)
    for source in (bubble(), symbolic):
        assert smallq.expand(source, 1, values={"m": 1}).coefficient(1) == sympy.Rational(1, 6)
        assert_values([smallq.evaluate(source, 2, values={"m": 3})], [exact(9, 1, 2)])
    assert_values([symbolic.evaluate(2, values={"m": 3})], [exact(9, 1, 2)])
    equal = smallq.expand(KITE, 0, values={f"x{n}": 1 for n in range(1, 6)})
    assert equal.coefficient(0) == smallq.expand("example:kite", 0).coefficient(0)


def test_a_series_is_kept_if_the_values_are_its_own():
    series = smallq.expand(bubble(values={"m": 2}), 12)
    assert smallq.evaluate(series, {"s": 1, "m": 2}, values={"m": 2}).order == 12


@pytest.mark.long
def test_a_scan_of_the_kite_agrees_with_its_rays(curves):
    masses = np.linspace(0.5, 5, 200)
    found = smallq.evaluate(KITE, {"s": 10, "x1": masses})
    assert [len(places) for places in curves] == [200]
    for n in (0, 57, 120, 199):
        single = smallq.evaluate(KITE, 10, values={"x1": masses[n]})
        assert single.route == "equation"
        assert abs(single.value - found[n].value) < single.error + found[n].error < 1e-9


def test_the_commands_and_the_plot_scan_too(cli, tmp_path):
    (tmp_path / "b.toml").write_text(
        'loop_momenta = ["k"]\npropagators = ["k^2 - m^2", "(k+q)^2 - 1"]\nkinematics = "q^2 = s"'
    )
    arguments = "b.toml", "--range", "m=1:3", "--points", 5, "--at", "s=6"
    head, *rows = cli("evaluate", *arguments, "--format", "csv").stdout.splitlines()
    assert head == "s,m,eps,re,im,error"
    assert float(rows[-1].split(",")[3]) == pytest.approx(float(exact(9, 1, 6).real))
    cli("plot", *arguments)
    for points in (2, 5):
        (axes,) = smallq.plot("b.toml", (1, 3), values={"s": 6}, points=points).axes
        assert axes.get_xlabel() == "$m$"
        expected = [float(exact(m * m, 1, 6).real) for m in axes.lines[0].get_xdata()]
        assert axes.lines[0].get_ydata() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("at", "options", "message"),
    [
        ({"s": 1, "n": 2}, {}, "'n' is not an expansion variable, a mass or an invariant"),
        ({"s": 1, "m": 2, "m^2": 4}, {}, "two values"),
        ({"s": [1, 2], "m": [1, 2, 3]}, {}, "differ in length"),
        ({"s": 1, "m": np.ones((2, 2))}, {}, "one axis"),
        ({"m": [1, 2, 3]}, {}, "no value for s"),
        (1, {}, "m must have a value"),
        (1, {"values": [1]}, "values is a table"),
        (1, {"values": {"m": 1, "M": 1}}, "occurs nowhere"),
    ],
)
def test_a_faulty_point_is_refused(at, options, message):
    with pytest.raises(smallq.InputError, match=message):
        smallq.evaluate(bubble(), at, **options)


def test_a_value_refers_to_the_symbols_of_its_own_point():
    diagram = bubble("m^2 - x", values={"m": 7, "x": 7})
    point = {"s": "m^2 + x", "x": "2*m", "m": 3}
    assert_values([smallq.evaluate(diagram, point)], [exact(15, 1, 15)])
    weighted = smallq.expand(diagram, 0) * sympy.Symbol("s") / sympy.Symbol("x")
    assert_values([weighted.evaluate(point, digits=12)], [exact(15, 1, 15) * 15 / 6])
    found = weighted.evaluate({"s": 15, "m": 3}, values={"x": "2*m"}, digits=12)
    assert_values([found], [exact(15, 1, 15) * 15 / 6])
