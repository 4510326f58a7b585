"""Sums and products of values. The expected terms are SymPy's series of Gamma functions."""

import pickle
from functools import cache

import mpmath as mp
import pytest
import sympy
from helpers import self_energy
from sympy import EulerGamma, Rational, exp, gamma, log

import smallq
from smallq.rewrite import d, eps

s = sympy.Symbol("s")
TADPOLE = -exp(EulerGamma * eps) * gamma(eps - 1) * 3 ** (1 - eps)
BUBBLE = exp(EulerGamma * eps) * gamma(eps) * gamma(1 - eps) ** 2 / gamma(2 - 2 * eps) * 2**-eps


@cache
def parts(**keys):
    """These are the tadpole with the squared mass 3, and the massless bubble at s = -2."""
    options = {"digits": 25, "eps": 0 if "eps" in keys else 2}
    bubble = self_energy("k^2", "(k+q)^2", loops="k", **keys)
    tadpole = smallq.diagram(loop_momenta="k", propagators=["k^2 - 3"], **keys)
    return smallq.evaluate(tadpole, **options), smallq.evaluate(bubble, -2, **options)


def terms(expression, powers):
    """Return Laurent coefficients, by Cauchy's formula on a circle."""
    function = sympy.lambdify(eps, expression.subs({d: 4 - 2 * eps, s: -2}), "mpmath")
    places = [mp.expjpi(mp.mpf(n) / 32) / 16 for n in range(64)]
    values = [function(x) for x in places]
    return {n: mp.fsum(y / x**n for x, y in zip(places, values, strict=True)) / 64 for n in powers}


CASES = [
    (lambda a, b: a + b, -1, 2),
    (lambda a, b: a * b, -2, 1),
    (lambda a, b: 1 - b**3 / 7, -3, 0),
    (lambda a, b: (d - 4) * a * b - 2.5 * a, -1, 2),
    (lambda a, b: eps * b + s / eps - 1j * a, -1, 2),
    (lambda a, b: gamma(1 + eps) * 5**eps * b / s, -1, 2),
    (lambda a, b: sum([a, -b, a]) / (1 - eps), -1, 2),
]


@pytest.mark.parametrize(("function", "lowest", "highest"), CASES)
@mp.workdps(60)
def test_values_combine_as_laurent_series(function, lowest, highest):
    found = pickle.loads(pickle.dumps(function(*parts())))
    assert (list(found.eps), found.route) == (list(range(lowest, highest + 1)), "arithmetic")
    for power, expected in terms(function(TADPOLE, BUBBLE), found.eps).items():
        assert abs(found.eps[power].value - expected) <= found.eps[power].error < 1e-20


@pytest.mark.parametrize("function", [function for function, *_ in CASES])
@mp.workdps(60)
def test_a_fixed_eps_goes_into_each_factor(function):
    found, at = function(*parts(eps="1/7")), {eps: Rational(1, 7), d: Rational(26, 7), s: -2}
    expected = mp.mpmathify(
        sympy.nsimplify(function(TADPOLE, BUBBLE), rational=True).subs(at).n(50)
    )
    assert list(found.eps) == [0]
    assert abs(found.value - expected) <= found.error < 1e-18


def test_a_pole_that_cancels_is_zero_within_its_error():
    diagram = self_energy("k^2", "(k+q)^2", loops="k")
    first, second = smallq.evaluate(diagram, [-2, -6])
    renormalised = first - second
    assert renormalised.eps[-1].value == 0
    assert float(renormalised) == pytest.approx(float(log(3)), abs=1e-9)
    assert (renormalised.at, (first * first).at) == ({}, {"s": "-2"})
    with pytest.raises(smallq.InputError, match="no number for s"):
        renormalised * s
    with pytest.raises(smallq.InputError, match="evaluate its parts with a higher eps"):
        _ = (first * second).value


def test_d_is_that_of_the_value():
    in_three = smallq.diagram(loop_momenta="k", propagators=["k^2 - 1"], dimensionality="3 - 2*eps")
    value = smallq.evaluate(in_three)
    assert float(d * value) == pytest.approx(3 * float(value))
    with pytest.raises(smallq.InputError, match="same dimension"):
        value + parts()[0]


def test_what_is_no_operand():
    tadpole, _ = parts()
    for other in ("1", None, smallq.expand("example:kite", 0)):
        with pytest.raises(TypeError):
            tadpole + other
    with pytest.raises(TypeError):
        tadpole / tadpole
    with pytest.raises(ZeroDivisionError):
        tadpole / 0
