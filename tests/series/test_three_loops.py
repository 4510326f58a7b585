import json
import re
from itertools import product
from pathlib import Path

import mpmath as mp
import pytest
import sympy
from helpers import PATTERNS, assert_close, numbers, self_energy, vacuum

import smallq
from smallq.examples.qed_moments import N, moments

REFERENCES = json.loads(Path(__file__).with_name("three_loops.json").read_text())
LADDER = smallq.load("example:three-loop-ladder", {"m": 1})


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_coefficients(name):
    entries = REFERENCES[name]["coefficients"]
    series = smallq.expand(smallq.diagram(**REFERENCES[name]["diagram"]), len(entries) - 1)
    for entry in entries:
        with mp.workdps(50):
            expected = [mp.mpf(entry["eps"].get(str(n), 0)) for n in range(-3, 1)]
        found = [series.value(entry["powers"], n, 40) for n in range(-3, 1)]
        assert_close(found, expected, 38)
    assert not re.search(r"eps\(", str(series.as_expr()))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_no_small_bubble_needs_more_than_the_closed_forms(pattern):
    """The factor is a sum of all products of inverse lines, with coefficients that differ."""
    lines = ["k1", "k2", "k3", "k1-k2", "k1-k3", "k2-k3"]
    factors = [
        "+".join(f"{(7 * n + 3) ** power % 101}*(({k})^2-{x})^{power}" for power in range(3))
        for n, (k, x) in enumerate(zip(lines, pattern, strict=True))
    ]
    diagram = vacuum(pattern, (2,) * 6, numerator="*".join(f"({x})" for x in factors))
    assert not re.search(r"eps\(", str(smallq.expand(diagram, 0).as_expr()))


def test_the_routing_and_the_arithmetic_change_nothing():
    lines = ["k1^2-1", "(k1+q)^2-1", "(k1+k2)^2-1", "(k1+k2+q)^2-1"]
    lines += ["(k1+k2-k3-q)^2-1", "(k1+k2-k3)^2-1", "k2^2", "(k3+q)^2"]
    expected = numbers(LADDER)
    assert_close(numbers(self_energy(*lines, loops="k1, k2, k3")), expected)
    assert_close(numbers(LADDER, balls=30), expected)
    in_d = smallq.expand(LADDER, 2, eps=None)
    assert_close([in_d.value(n, power, 30) for n in range(3) for power in range(-3, 1)], expected)


@pytest.mark.parametrize(
    ("momenta", "jacobian"),
    [(["2*k1", "k2", "3*k3", "2*k1+k2+3*k3"], 6), (["k1+k2", "k1-k2", "k3", "2*k1+k3"], 2)],
)
def test_rescaled_loop_momenta_give_their_jacobian(momenta, jacobian):
    plain = numbers(vacuum([1, 1, 0, 1], [3, 1, 1, 2], ["k1", "k2", "k3", "k1+k2+k3"]), 0)
    found = numbers(vacuum([1, 1, 0, 1], [3, 1, 1, 2], momenta), 0)
    with mp.workdps(40):
        factor = [(2 * mp.log(jacobian)) ** n / mp.factorial(n) / jacobian**4 for n in range(4)]
        assert_close(found, [mp.fdot(plain[: n + 1], factor[n::-1]) for n in range(4)])


def test_a_symbolic_mass_comes_back_by_dimensional_analysis():
    m = sympy.Symbol("m")
    plain, scaled = (smallq.expand(vacuum([0, x, x, x, x, x]), 0) for x in (1, "m^2"))
    assert scaled.coefficient(0, -1) == plain.coefficient(0, -1) == 2 * sympy.zeta(3)
    assert scaled.coefficient(0) == plain.coefficient(0) - 6 * sympy.zeta(3) * sympy.log(m**2)
    assert str(plain.coefficient(0)) == "D5"


def test_several_variables():
    """With a light-like leg that takes no momentum, the vertex is a self-energy with a dot."""
    lines = ["k1^2-1", "(k1+p)^2-1", "(k1+q)^2-1", "(k1-k2)^2", "(k2-k3)^2-1", "k3^2-1"]
    vertex = smallq.diagram(loop_momenta="k1, k2, k3", external_momenta="p, q", propagators=lines)
    dotted = self_energy(*lines[:1], *lines[2:], loops="k1, k2, k3", powers=[2, 1, 1, 1, 1])
    series = smallq.expand(vertex, 2)
    found = [series.value({"q.q": n}, power, 30) for n, power in product(range(3), range(-3, 1))]
    assert_close(found, numbers(dotted))


def test_a_product_with_several_masses_has_numbers():
    product_ = smallq.expand(vacuum([2, 3, 5, 7, 0, 0], (1, 2, 2, 1, 0, 0)), 0).as_expr()
    two = smallq.diagram(
        loop_momenta="k, l", propagators=["k^2-2", "l^2-3", "(k-l)^2-7"], powers=[1, 2, 1]
    )
    one = smallq.diagram(loop_momenta="k", propagators=["k^2-5"], powers=[2])
    expected = sympy.expand(
        smallq.expand(two, 0, eps=1).as_expr() * smallq.expand(one, 0, eps=2).as_expr()
    )
    eps = sympy.Symbol("eps")
    assert all(sympy.expand(product_ - expected).coeff(eps, n) == 0 for n in range(-3, 1))


def test_several_masses_give_masters_by_their_lines(tmp_path):
    diagram = vacuum([0, 1, 1, 2, 2, 0], (0, 2, 1, 1, 1, 0))
    series = smallq.expand(diagram, 0, eps=None, save=tmp_path / "sum.json")
    assert "Bubble(line(" in str(series.as_expr())
    assert smallq.load_series(tmp_path / "sum.json").as_expr() == series.as_expr()
    other = vacuum([2, 0, 1, 1, 0, 2], (1, 0, 1, 2, 0, 1))
    assert smallq.expand(other, 0, eps=None).as_expr() == series.as_expr()


def test_a_saved_series_keeps_the_poles_of_its_weights(tmp_path):
    smallq.expand(LADDER, 1, save=tmp_path / "ladder.json")
    assert numbers(tmp_path / "ladder.json", 3) == numbers(LADDER, 3)


@pytest.mark.parametrize("options", [{"method": "shift"}, {"method": "bubbles-first"}])
def test_the_routes_for_two_loops_are_refused(options):
    with pytest.raises(smallq.UnsupportedError, match="up to two loops"):
        smallq.expand(LADDER, 0, **options)


def test_values_lie_within_their_errors():
    """A chain of three one-loop self-energies is the cube of one, which is finite with a dot."""
    lines = [f"({k}{q})^2 - 1" for k in ("k1", "k2", "k3") for q in ("", "+q")]
    diagram, points = self_energy(*lines, loops="k1, k2, k3", powers=[2, 1] * 3), [-2, 2 + 2j, 9]
    for s, value in zip(points, smallq.evaluate(diagram, points, order=12), strict=True):
        beta = mp.sqrt(1 - 4 / (s + mp.mpc(0, 1e-30)))
        exact = (mp.log((beta + 1) / (beta - 1)) / (s * beta)) ** 3
        assert abs(value.value - exact) <= value.error < abs(exact)


def test_the_moments_of_qed():
    """Baikov and Broadhurst, hep-ph/9504398, as MATAD-ng gives them."""
    z2, z3, log2, r = sympy.zeta(2), sympy.zeta(3), sympy.log(2), sympy.Rational
    one = [
        -r(8687, 13824) + r(22781, 27648) * z3 + (r(1, 4) - 2 * log2 / 5) * z2,
        -r(223404289, 119439360) + r(4857587, 2949120) * z3 + (r(3, 56) - 3 * log2 / 35) * z2,
    ]
    two = [
        -r(11407, 46656) + r(203, 3456) * z3 + 2 * z2 / 15,
        -r(1520789, 26542080) + r(14203, 1179648) * z3 + z2 / 35,
    ]
    assert moments() == [sympy.expand(N * a + N**2 * b) for a, b in zip(one, two, strict=True)]


def test_the_equation_checks_three_loops():
    assert smallq.expand(LADDER, 4, check=True).method == "recurrence"
