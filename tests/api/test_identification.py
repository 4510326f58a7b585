"""Formulas from numbers. The numbers are mpmath's, by way of SymPy, and never smallq's own."""

import json
import random

import mpmath as mp
import pytest
import sympy
from helpers import self_energy
from sympy import Catalan, EulerGamma, I, Rational, log, pi, polylog, sqrt, zeta

import smallq

HALF = Rational(1, 2)


def digits_of(number, count):
    return str(number.evalf(count))


@pytest.mark.parametrize(
    ("formula", "count"),
    [
        (Rational(-355, 113), 24),
        (6 * zeta(3), 20),
        (Rational(5, 24) - zeta(3), 28),
        (pi**3 / 3 - 2 * pi, 28),
        (-sqrt(Rational(17, 3)), 24),
        (3 - sqrt(5) / 2, 28),
        (4 * Catalan - pi * log(2), 40),
        (EulerGamma**2 / 2 + pi**2 / 12, 30),
        (Rational(441, 8) * zeta(7) - 20 * zeta(5) + 3 * zeta(3) ** 2, 70),
        (
            16 * polylog(4, HALF)
            - 13 * pi**4 / 90
            + 2 * log(2) ** 4 / 3
            - 2 * pi**2 * log(2) ** 2 / 3,
            50,
        ),
        (Rational(197, 144) + pi**2 / 12 - pi**2 * log(2) / 2 + 3 * zeta(3) / 4, 60),
        (zeta(3) * 10**12, 40),
    ],
)
def test_constants_of_the_field_are_identified(formula, count):
    assert smallq.identify(digits_of(formula, count)) == formula


@mp.workdps(50)
def test_clausens_value():
    found = smallq.identify(mp.nstr(4 * mp.clsin(2, mp.pi / 3) / mp.sqrt(27) - mp.mpf(2) / 3, 45))
    assert str(found) == "-2/3 + 4*sqrt(3)*Cl2(pi/3)/9"


@pytest.mark.parametrize("count", [5, 17, 18, 19, 22, 30, 60])
def test_random_numbers_get_no_formula(count):
    source = random.Random(count)
    for _ in range(10 if count < 25 else 2):
        assert (
            smallq.identify(f"{source.randrange(10**count)}e{source.randint(-9, 9) - count}")
            is None
        )


def test_fifteen_digits_take_no_part_in_the_fit():
    text = digits_of(Rational(12345, 6789) * zeta(3), 27)
    assert smallq.identify(text) == Rational(12345, 6789) * zeta(3)
    assert smallq.identify(text[:22]) is None
    spoilt = text[:-2] + str((int(text[-2]) + 5) % 10) + text[-1]
    assert smallq.identify(spoilt) is None


def test_the_users_own_constants():
    elliptic = sympy.gamma(Rational(1, 4)) ** 2
    text = digits_of(formula := 2 * log(5) * pi**2 - elliptic / 7, 80)
    assert smallq.identify(text, [elliptic, "log(5)"]) == formula
    named = f"K={digits_of(elliptic, 60)}"
    assert str(smallq.identify(digits_of(1 + elliptic / 7, 40), named)) == "K/7 + 1"
    assert smallq.identify(digits_of(1 + elliptic / 7, 40), named[:25]) is None


@pytest.mark.parametrize(
    "constant", ["log(0)", "__import__('os')", "x=0", "x", I, sympy.Symbol("x"), 1.5]
)
def test_what_is_no_constant(constant):
    with pytest.raises(smallq.InputError, match="constant"):
        smallq.identify("1.5", [constant])


def test_a_bare_number_is_refused():
    with pytest.raises(smallq.InputError, match="how many of its digits"):
        smallq.identify(1.2020569031595942)


def test_a_value_on_a_cut():
    """The massless bubble at s = 1 is 1/eps + 2 - log(-s - i0)."""
    value = smallq.evaluate(self_energy("k^2", "(k+q)^2", loops="k"), 1, digits=30)
    assert smallq.identify(value) == {-1: 1, 0: 2 + I * pi}
    assert smallq.identify(smallq.evaluate("example:kite", 1).eps[0]) is None


def test_the_commands(cli, tmp_path):
    """The massless kite is 6 zeta(3)/s (Chetyrkin and Tkachov, Nucl. Phys. B192, 159)."""
    lines = ["k^2", "l^2", "(k+q)^2", "(l+q)^2", "(k-l)^2"]
    keys = f"loop_momenta = 'k l'\npropagators = {lines}\nkinematics = 'q^2 = s'"
    (tmp_path / "kite.toml").write_text(keys)
    command = "evaluate", "kite.toml", "--at", "s=-1", "--identify"
    (result,) = json.loads(cli(*command, "--format", "json").stdout)["results"]
    assert result["eps"]["0"]["identified"] == "-6*zeta(3)"
    assert "~ -6*zeta(3)" in (text := cli(*command, "--digits", 25).stdout)
    assert "not proved" in text
    shown = cli("expand", "example:kite", "--order", 0, "--balls", "--identify", "--format", "json")
    (coefficient,) = json.loads(shown.stdout)["coefficients"]
    assert coefficient["eps"]["0"]["identified"] == "-4*sqrt(3)*Cl2(pi/3)/9"
    assert "text or json" in cli(*command, "--format", "csv", code=2).stderr
    assert "goes with" in cli(*command[:-1], "--constant", "log(5)", code=2).stderr
