"""SymPy's operations on our results are right, or raise."""

import pickle
import sys

import mpmath as mp
import numpy as np
import pytest
import sympy
from helpers import self_energy
from sympy import I, Rational, log, pi

import smallq
from smallq.symbolic.functions import Cl2, Phi

x, y, z, s, d, eps = sympy.symbols("x y z s d eps")


def sunset(*masses):
    lines = [f"{k}^2 - {mass}" for k, mass in zip(["k1", "k2", "(k1-k2)"], masses, strict=True)]
    return smallq.diagram(loop_momenta="k1, k2", propagators=lines)


def close(found, expected, digits=25):
    return abs(sympy.N(found - expected, 40, maxn=200)) < 10**-digits


@pytest.mark.parametrize("power", [0, 1, 2])
@pytest.mark.parametrize("masses", [(2, 3, 4), (1, 2, 20), (20, 1, 2), (2, 3, 0), (3, 0, 2)])
def test_the_derivative_by_a_mass_is_the_bubble_with_a_dot(masses, power):
    """The dotted bubble comes from the rules, and knows nothing of the derivative of Phi."""
    plain = smallq.expand(sunset(x, *masses[1:]), 0, eps=power).coefficient(0, power)
    lines = sunset(*masses).source["integrals"][0]["propagators"]
    dotted = smallq.diagram(loop_momenta="k1, k2", propagators=lines, powers=[2, 1, 1])
    expected = smallq.expand(dotted, 0, eps=power).coefficient(0, power)
    assert close(plain.diff(x).subs(x, masses[0]), expected)


@pytest.mark.parametrize("function", [Phi(0, 1, x, 3), Phi(1, 0, 1, x), Cl2(x), Cl2(x + pi - 2)])
def test_a_series_and_a_limit_at_a_regular_point(function):
    step = Rational(1, 10**6)
    series = sympy.series(function, x, 2, 3).removeO()
    assert close(series.subs(x, 2 + step), function.subs(x, 2 + step), 17)
    assert close(sympy.limit(function, x, 2), function.subs(x, 2))
    slope = sympy.limit((function - function.subs(x, 2)) / (x - 2), x, 2)
    assert close(slope, function.diff(x).subs(x, 2))


@pytest.mark.parametrize("masses", [(1, x, 0), (1, x, 2), (x, x, 1)])
@pytest.mark.parametrize("point", [0, sympy.oo])
def test_a_light_or_heavy_mass_has_no_taylor_series(masses, point):
    finite = smallq.expand(sunset(*masses), 0).coefficient(0)
    for operation in (sympy.series, sympy.limit):
        with pytest.raises(smallq.UnsupportedError, match="Phi has no Taylor series"):
            operation(finite, x, point)


def test_other_singular_points():
    for function, point in [(Phi(0, 1, 1, x), 4), (Phi(0, 0, 1, x), 1), (Cl2(x), 0)]:
        with pytest.raises(smallq.UnsupportedError, match="no Taylor series"):
            sympy.series(function, x, point, 2)
    assert Phi(0, x, y, z).subs(z, 0) is sympy.nan


def test_clausens_function():
    with mp.workdps(120):
        for angle in ("0.3", "7", "-2", "1e-30"):
            expected = mp.clsin(2, mp.mpf(angle))
            assert abs(Cl2(Rational(angle)).evalf(50) / expected - 1) < 1e-48
    assert close(Cl2(pi / 2), sympy.Catalan, 35)


def test_a_master_knows_that_it_depends_on_d():
    diagram = self_energy("k^2 - x", "(k+q)^2 - x", loops="k")
    coefficient = smallq.expand(diagram, 1, eps=None).coefficient(1)
    in_eps = coefficient.subs(d, 4 - 2 * eps)
    for operation in [
        lambda: coefficient.subs(d, 4),
        lambda: coefficient.subs({d: 4, x: 1}, simultaneous=True),
        lambda: coefficient.diff(d),
        lambda: sympy.limit(coefficient, d, 4),
        lambda: sympy.series(coefficient, d, 4, 2),
        lambda: sympy.series(coefficient, x, 0, 1),
        lambda: sympy.limit(in_eps, eps, 0),
        lambda: sympy.series(pickle.loads(pickle.dumps(in_eps)), eps, 0, 2),
    ]:
        with pytest.raises(smallq.UnsupportedError):
            operation()
    tadpole = sympy.Function("Tadpole")
    assert coefficient.subs(d, 3) == tadpole(x) / (24 * x**2)
    assert coefficient.subs({d: 3, x: 2}, simultaneous=True) == tadpole(2) / 96
    assert coefficient.equals(sympy.expand(coefficient))
    for known in (in_eps.subs(tadpole(x), x / eps), in_eps.replace(tadpole, lambda m: m / eps)):
        assert sympy.limit(known, eps, 0) == 1 / (6 * x)


def test_the_integrals_of_a_family_know_their_symbols():
    diagram = self_energy("k^2 - x", "(k+q)^2 - x", loops="k")
    with pytest.raises(smallq.UnsupportedError, match="depends on x"):
        smallq.expand_to_bubbles(diagram, 1).as_expr().diff(x)
    equation = smallq.differential_equation(self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k"))
    with pytest.raises(smallq.UnsupportedError, match="depends on s"):
        equation.masters.diff(s)


def test_a_logarithm_of_an_invariant_is_taken_above_the_cut():
    # The massless self-energy is 1/eps + 2 - log(-s - i0).
    series = smallq.expand(self_energy("k^2", "(k+q)^2", loops="k"), 0)
    finite, expected = series.as_expr() - 1 / eps, 2 - log(3) + I * pi
    assert finite == 2 - log(-s)
    assert finite.subs(log(-s), y) == 2 - y
    assert finite.subs(s, 3) == expected
    assert close(finite.evalf(30, subs={s: 3}), expected)
    assert close(sympy.limit(finite, s, 3), expected)
    assert close(sympy.series(finite, s, 0, 1).removeO().subs(s, 3), expected)
    assert close(sympy.simplify(sympy.expand(finite)).subs(s, 3), expected)
    for module in ("numpy", "mpmath"):
        function = sympy.lambdify(s, finite, module)
        assert complex(function(3.0)) == pytest.approx(complex(expected))
        assert function(-3.0) == pytest.approx(float(2 - log(3)))


def test_so_is_a_power_of_an_invariant():
    series = smallq.expand(self_energy("k^2", "(k+q)^2", loops="k"), 0, eps=None)
    total = series.as_expr().subs(d, 4 - 2 * eps).subs(eps, Rational(1, 3))
    assert "(-s)**" in str(total)
    expected = total.subs(s, -3) * sympy.exp(I * pi / 3)
    assert close(total.subs(s, 3), expected)
    assert close(total.evalf(30, subs={s: 3}), expected)
    for module in ("numpy", "mpmath"):
        assert complex(sympy.lambdify(s, total, module)(3.0)) == pytest.approx(complex(expected))


@pytest.mark.parametrize("digits", [5, 15, 30])
def test_lambdify_gives_doubles_whatever_the_precision_of_mpmath(digits):
    finite = smallq.expand(sunset(1, 1, x), 0).coefficient(0)
    expected = float(smallq.expand(sunset(1, 1, 0.7), 0).value(0, digits=20))
    with mp.workdps(digits):
        found = sympy.lambdify(x, finite)(0.7)
    assert isinstance(found, np.float64)
    assert found == pytest.approx(expected, rel=1e-15)


def test_lambdify_for_mpmath_follows_its_precision():
    lines = [f"({k})^2 - 1" for k in ("k1", "k2", "k3", "k1-k2", "k1-k3", "k2-k3")]
    for diagram in (sunset(1, 2, 3), smallq.diagram(loop_momenta="k1,k2,k3", propagators=lines)):
        series = smallq.expand(diagram, 0)
        function, expected = (
            sympy.lambdify([], series.coefficient(0), "mpmath"),
            series.value(0, digits=45),
        )
        with mp.workdps(45):
            assert abs(function() - expected) < 1e-40


@pytest.mark.parametrize("factor", ["1", "y", "(y + 1)/7", "1/7"])
def test_numbers_of_any_length_print(factor):
    limit = sys.get_int_max_str_digits()
    found = smallq.reduce(f"1e5000*{factor}", "k")
    expected = sympy.expand(10**5000 * sympy.sympify(factor))
    assert "1" + "0" * 5000 in str(found)
    assert "1" + "0" * 5000 in sympy.latex(found)
    assert sympy.expand(found) == expected == sympy.expand(pickle.loads(pickle.dumps(found)))
    assert sympy.expand(2 * found - expected) == expected
    assert sys.get_int_max_str_digits() == limit
