import mpmath as mp
import pytest
import sympy
from flint import fmpq
from helpers import REFERENCES

import smallq
from smallq.algebra.precision import working_precision
from smallq.numerics.mpmath_numbers import to_mpmath
from smallq.verification.oracles.position_space import PRECISION, bubble


def vacuum(x, y, z):
    return smallq.diagram(
        loop_momenta="k, l", propagators=[f"k^2 - {x}", f"l^2 - {y}", f"(k-l)^2 - {z}"]
    )


@pytest.mark.parametrize(
    "masses",
    [
        (1, 1, 1),
        (2, 3, 4),
        (1, 1, 2),
        (2, 2, 7),
        (1, 1, 4),
        (1, 2, 7),
        (1, 3, 90),
        (1, 50, 51),
        (0, 2, 3),
        (0, 1, 30),
        (0, 2, 2),
        (0, 0, 3),
    ],
)
def test_the_master_against_position_space(masses):
    """The series to eps^7, summed at eps = 1e-3, against a method that needs no 2F1."""
    series, eps = smallq.expand(vacuum(*masses), 0, eps=7), fmpq(1, 1000)
    with working_precision(PRECISION), mp.workdps(40):
        exact = to_mpmath(bubble(2 - eps, tuple((fmpq(mass), 1) for mass in masses))) * mp.exp(
            mp.euler / 500
        )
        summed = sum(series.value(0, n, digits=40) / mp.mpf(1000) ** n for n in range(-2, 8))
        assert abs(summed / exact - 1) < 1e-20


def test_the_master_with_equal_masses_in_closed_form():
    # Davydychev and Tausk, Nucl. Phys. B397 (1993) 123.
    series = smallq.expand(vacuum(1, 1, 1), 0)
    assert [series.coefficient(0, n) for n in (-2, -1)] == [
        sympy.Rational(3, 2),
        sympy.Rational(9, 2),
    ]
    with mp.workdps(320):
        s2 = 4 * mp.clsin(2, mp.pi / 3) / (9 * mp.sqrt(3))
        assert (
            abs(series.value(0, digits=300) - (mp.mpf(21) / 2 + mp.pi**2 / 4 - 27 * s2 / 2))
            < mp.mpf(10) ** -298
        )
    expected = REFERENCES["coefficients"]["vacuum-mmm-1-1-1"]["coefficients"][0]["eps"]["0"]
    assert abs(series.coefficient(0).evalf(35) - sympy.Float(expected, 40)) < 1e-33


def test_a_symbolic_master_evaluates_to_the_numerical_one():
    symbolic = smallq.expand(vacuum("x", "y", "z"), 0, eps=1).coefficient(0, 1)
    number = symbolic.subs(dict(zip(sympy.symbols("x y z"), (5, 2, 3), strict=True))).evalf(20)
    assert float(number) == pytest.approx(
        float(smallq.expand(vacuum(2, 3, 5), 0, eps=1).value(0, 1)), rel=1e-13
    )
