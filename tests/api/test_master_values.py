"""The values of masters that a user gives."""

import pickle
import warnings

import mpmath as mp
import pytest
import sympy
from sympy import EulerGamma, O, Rational, exp, gamma, log, pi, polylog, sqrt, zeta

import smallq
from smallq.reduction.masters.eps_series import laurent_terms
from smallq.results.expressions import as_sympy
from smallq.rewrite import MasterValue, d, den, eps, loops, symbols

k1, k2, k3, k4 = loops("k1 k2 k3 k4")
MASSLESS = den(k2, 0) * den(k3, 0) * den(k4, 0) * den(k1 + k2 + k3 + k4, 0)
BANANA = 1 / (den(k1, 1) * MASSLESS)
# Four massless lines in a row give Gamma functions, and so does the last loop over their sum.
GAMMAS = (
    -exp(4 * EulerGamma * eps) * gamma(d / 2 - 1) ** 3 * gamma(4 - 3 * d / 2) * gamma(5 - 2 * d)
)
GAMMAS *= gamma(d / 2 - 1) / gamma(d / 2)
FILE = """
from sympy import EulerGamma, exp, gamma
from smallq.rewrite import MasterValue, d, den, eps, loops
a, b, c, e = loops("a b c e")
lines = den(a, 0) * den(b, 0) * den(c, 0) * den(e, 0) * den(a - b + c - e, 1)
values = [MasterValue("banana", 1 / lines, {value})]
"""


def banana(mass="1", power=2):
    lines = [f"k1^2 - {mass}", "k2^2", "k3^2", "k4^2", "(k1+k2+k3+k4)^2"]
    return smallq.diagram(
        loop_momenta="k1, k2, k3, k4", propagators=lines, powers=[power, 1, 1, 1, 1]
    )


def taylor(formula, pole, count):
    """By mpmath, on a circle."""
    function = sympy.lambdify(eps, formula.subs(d, 4 - 2 * eps) * eps**pole, "mpmath")
    with mp.workdps(60):
        places = [x / 1000 for x in mp.unitroots(24)]
        values = [*map(function, places)]
        return [
            sum(y / x**n for x, y in zip(places, values, strict=True)).real / 24
            for n in range(count)
        ]


def decimals(digits):
    return {n - 2: mp.nstr(x, digits) for n, x in enumerate(taylor(GAMMAS, 2, 3))}


@pytest.mark.parametrize(
    "formula",
    [
        GAMMAS,
        (gamma(1 + eps) - gamma(1 - eps / 2)) / (eps**3 * (1 - 2 * eps)),
        3 ** (Rational(1, 2) - 2 * eps) / gamma(-1 + eps) / eps**2 + polylog(4, Rational(1, 2)),
        (pi**2 * log(2) + sqrt(3) * zeta(3) * eps) / (gamma(eps) * eps + eps) ** 2,
    ],
)
def test_a_formula_is_expanded_exactly(formula):
    terms = laurent_terms(MasterValue("f", BANANA, formula).formula, 2)
    with mp.workdps(40):
        for power, expected in enumerate(taylor(formula, 2, 5), start=-2):
            found = as_sympy(terms[power], {}).evalf(40) if power in terms else 0
            assert abs(mp.mpf(found) - expected) < 1e-25 * (1 + abs(expected))


def test_a_formula_enters_the_exact_coefficients_at_any_mass():
    given, x = MasterValue("banana", BANANA, GAMMAS), sympy.Symbol("x")
    series = smallq.expand(banana("x"), 0, eps=1, rules=given)
    assert series.rules == ("masters/banana",)
    assert not series.as_expr().atoms(sympy.NumberSymbol) - {pi}
    own = smallq.expand(banana("3"), 0, eps=1)
    assert "EpsTerm" in str(own.coefficient(0))
    for power in (-2, 0, 1):
        assert (
            abs(series.coefficient(0, power).subs(x, 3).evalf(20) / own.value(0, power, 20) - 1)
            < 1e-15
        )


@pytest.mark.parametrize("options", [{}, {"balls": 10}])
def test_a_false_value_changes_the_number(options):
    true, false = (
        smallq.expand(banana(), 0, rules=MasterValue("b", BANANA, x), **options).value(0, digits=10)
        for x in (GAMMAS, 2 * GAMMAS)
    )
    assert abs(false / true - 2) < 1e-9
    assert (
        abs(smallq.evaluate(banana(), rules=MasterValue("b", BANANA, 2 * GAMMAS)).value / true - 2)
        < 1e-9
    )


def test_decimals_serve_only_as_far_as_they_have_digits():
    """The last is false in its tenth digit, and shows where it has been used."""
    table, own = decimals(30), smallq.expand(banana(power=1), 0, eps=1)
    with mp.workdps(50):
        table[0] = mp.nstr(mp.mpf(table[0]) * (1 + mp.mpf("1e-10")), 30)
        series = smallq.expand(banana(power=1), 0, eps=1, rules=MasterValue("b", BANANA, table))
        assert 0.9e-10 < series.value(0, digits=20) / own.value(0, digits=20) - 1 < 1.1e-10
        assert abs(series.value(0, digits=40) / own.value(0, digits=40) - 1) < 1e-39
        assert abs(series.value(0, 1) / own.value(0, 1) - 1) < 1e-14


@pytest.mark.parametrize(
    "value", [3 * GAMMAS, {-2: Rational(1, 7), 0: "1.25000000000000000000000000"}]
)
def test_a_saved_series_keeps_them(value, tmp_path):
    series = smallq.expand(banana(power=1), 0, rules=MasterValue("b", BANANA, value))
    series.save(tmp_path / "s.json")
    for copy in (smallq.load_series(tmp_path / "s.json"), pickle.loads(pickle.dumps(series))):
        assert (copy.as_expr(), copy.value(0), copy.rules) == (
            series.as_expr(),
            series.value(0),
            ("masters/b",),
        )
    assert abs(series.value(0) - smallq.expand(banana(power=1), 0).value(0)) > 0.1


@pytest.mark.parametrize(
    ("value", "passes"),
    [
        (GAMMAS, True),
        (GAMMAS * (1 + eps**5), False),
        (GAMMAS * exp(-4 * EulerGamma * eps), False),
        (decimals(40), True),
        (decimals(40) | {0: decimals(40)[0][:-3] + "000"}, False),
        ({n: x for n, x in decimals(10).items() if n > -2}, False),
    ],
)
def test_verify_compares_with_its_own_number(value, passes):
    assert bool(smallq.verify(MasterValue("banana", BANANA, value))) == passes


def test_a_rule_file_may_hold_just_values(cli, tmp_path):
    (tmp_path / "true.py").write_text(FILE.format(value=GAMMAS))
    (tmp_path / "false.py").write_text(FILE.format(value={-2: "0.5"}))
    assert (
        "ok    masters/banana: value, compared eps^-4 to eps^3" in cli("verify", "true.py").output
    )
    assert "given  = 0.5" in cli("verify", "false.py", code=1).output
    unused = cli("expand", "example:kite", "--order", 0, "--rules", "true.py")
    assert "never applied: masters/banana" in unused.stderr


def test_a_formula_that_ends_is_continued_by_smallq():
    first = as_sympy(laurent_terms(MasterValue("b", BANANA, GAMMAS).formula, -2)[-2], {})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        series = smallq.expand(
            banana(power=1), 0, rules=MasterValue("b", BANANA, first / eps**2 + O(1 / eps))
        )
    assert series.coefficient(0, -2) == first
    assert str(series.coefficient(0, -1)).startswith("EpsTerm(-1,")


@pytest.mark.parametrize(
    ("integral", "value", "message"),
    [
        (2 * BANANA, 1, "one product"),
        ("banana", 1, "one product"),
        (BANANA ** symbols("a")[0], 1, "whole powers"),
        (1 / (den(k1, *symbols("x")) * MASSLESS), 1, "must be numbers"),
        (1 / (den(k1, 0) * MASSLESS), 1, "scaleless"),
        (BANANA, "1/eps", "a SymPy formula or a table"),
        (BANANA, 1.5 * eps, "decimal numbers as text"),
        (BANANA, sympy.sin(eps), "cannot hold sin"),
        (BANANA, gamma(Rational(1, 2) + eps), "not whole at eps = 0"),
        (BANANA, gamma(eps**2), "not linear"),
        (BANANA, log(1 + eps), "function log"),
        (BANANA, 1 / (pi + eps), "not rational"),
        (BANANA, eps**-5, "no pole past eps^-4"),
        (BANANA, {0: "one"}, "no decimal number"),
        (BANANA, {0: eps}, "must be numbers"),
        (BANANA, {}, "whole powers of eps"),
    ],
)
def test_a_malformed_value_is_refused(integral, value, message):
    with pytest.raises(smallq.RuleError, match="'b'") as caught:
        smallq.verify(MasterValue("b", integral, value))
    assert message in str(caught.value)


def test_a_check_does_not_take_the_value_on_both_routes():
    true, false = (MasterValue("banana", BANANA, factor * GAMMAS) for factor in (1, 2))
    assert smallq.expand(banana("3"), 0, rules=true, check=True).rules == ("masters/banana",)
    with pytest.raises(smallq.CheckError, match="masters/banana differs from smallq's own"):
        smallq.expand(banana("3"), 0, rules=false, check=True)
