from fractions import Fraction

import mpmath as mp
import pytest
import sympy
from helpers import REFERENCES, ROOT
from hypothesis import given
from hypothesis import strategies as st

import smallq
from smallq import rules
from smallq.strategies.choice import first_of, in_order, only

d = sympy.Symbol("d")
exponents = st.integers(0, 4)


def product(names, powers):
    return "*".join(f"{name}^({power})" for name, power in zip(names, powers, strict=True))


def same(first, second):
    return sympy.cancel(first - second) == 0


@pytest.mark.parametrize(
    "case", REFERENCES["tensors"]["cases"], ids=lambda case: case["expression"]
)
def test_reference_tensors(case):
    point = {
        sympy.Symbol(name): sympy.Rational(Fraction(value)) for name, value in case["at"].items()
    }
    assert smallq.reduce(case["expression"], case["loop"]).xreplace(point) == Fraction(
        case["value"]
    )


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("closing", ["k.p"]),
        ("propagator", ["k.p", "l.p"]),
        ("one_loop", ["k.p", "k.q"]),
        ("axial", ["k.p", "k.q", "l.p"]),
    ],
)
@given(data=st.data())
def test_the_special_rule_sets_agree_with_the_general_one(name, names, data):
    expression = product(names, [data.draw(exponents) for _ in names])
    special = smallq.reduce(expression, "k,l", strategy=first_of(only(name), in_order))
    assert special == smallq.reduce(expression, "k,l", strategy=only("general"))


@given(st.lists(st.integers(0, 2), min_size=6, max_size=6))
def test_contraction_agrees_with_the_polarised_recurrence(powers):
    names = [f"{k}.{q}" for k in "klm" for q in "pq"]
    expression = product(names, powers)
    assert smallq.reduce(expression, "k,l,m") == smallq.reduce(
        expression, "k,l,m", rules=rules.polarised(3, 2)
    )


def test_a_high_rank_by_contraction_agrees_with_the_recurrences():
    expression, steps = "k.p^8*k.q^8*l.p^8*l.q^8", []
    result = smallq.reduce(expression, "k,l", dimension="31/7", trace=steps.append)
    assert steps[0].rule.startswith("wick")
    assert result == smallq.reduce(expression, "k,l", dimension="31/7", strategy=in_order)


def test_the_three_loop_example_runs_in_place_of_the_derived_rules():
    expression, steps = "k.p^2*l.p*m.p*k.q*m.q^3", []
    result = smallq.reduce(
        expression, "k,l,m", rules=ROOT / "examples" / "three_loops.py", trace=steps.append
    )
    assert steps[0].rule == "three-loop"
    assert result == smallq.reduce(expression, "k,l,m")


def test_the_rank_two_tensor():
    # The textbook result k(mu) k(nu) -> k^2 g(mu,nu)/d.
    mu, nu, square = sympy.symbols("mu nu k.k")
    assert smallq.reduce("k(mu)*k(nu)", "k") == square * sympy.Function("g")(mu, nu) / d
    assert smallq.reduce("k(mu)*k(nu)*g(mu,nu)*g(rho,rho)", "k") == d * square


@pytest.mark.parametrize(
    ("tensor", "vectors"),
    [
        ("k(a)*k(b)*l(c)*l(e)", "p(a)*q(b)*r(c)*p(e)"),
        ("k(a)*k(b)*k(c)*k(e)*l(f)*l(h)", "p(a)*q(b)*q(c)*r(e)*p(f)*r(h)"),
        ("k(a)*l(b)*l(c)*k.p*l.q^2", "q(a)*r(b)*p(c)"),
        ("k(a)*l(b)*m(c)*m(e)*k.p^2", "p(a)*q(b)*r(c)*q(e)"),
    ],
)
def test_open_indices_contract_to_what_the_recurrences_give(cli, tensor, vectors):
    opened = cli("reduce", tensor, "--loop", "k,l,m", "--unfold").stdout
    assert same(
        smallq.reduce(f"({opened})*{vectors}", "k,l,m"),
        smallq.reduce(f"{tensor}*{vectors}", "k,l,m"),
    )


def test_high_ranks_stay_folded(cli):
    tensor = "*".join([*(f"k(a{n})" for n in range(10)), *(f"l(b{n})" for n in range(10))])
    result = cli("reduce", tensor, "--loop", "k,l", "--trace")
    assert "gegenbauer" in result.stderr
    assert result.stdout.count("sym(") == 6
    assert "leave it folded" in cli("reduce", tensor, "--loop", "k,l", "--unfold", code=2).stderr


@pytest.mark.parametrize(("power", "below"), [(1, 1), (3, 1), (2, 2), (4, 2), (1, 3), (2, 1)])
def test_axial_gauge_against_angular_integration(power, below):
    """In five Euclidean dimensions, with k^2 = 1, n = (1, 0, ...) and q = (2, 3, 0, ...)."""

    def at_cosine(c):
        # The mean of (2 c + 3 sin(t) cos(phi))^power over the three-sphere of phi.
        means = (
            mp.quad(lambda f, n=n: mp.cos(f) ** n * mp.sin(f) ** 2, [0, mp.pi])
            for n in range(0, power + 1, 2)
        )
        terms = (
            mp.binomial(power, 2 * n) * (2 * c) ** (power - 2 * n) * (9 - 9 * c**2) ** n * m
            for n, m in enumerate(means)
        )
        return sum(terms) * 2 / mp.pi * (1 - c**2) * 3 / 4 / c**below

    # The principal value is the mean of the paths above and below the pole.
    expected = mp.quad(at_cosine, [-1, 1j, 1], method="gauss-legendre", maxdegree=4).real
    kinematics = {"n^2": 1, "q.n": 2, "q^2": 13}
    result = smallq.reduce(f"k.q^{power}/k.n^{below}", "k", kinematics=kinematics, dimension=5)
    assert float(result.subs(sympy.Symbol("k.k"), 1)) == pytest.approx(float(expected), abs=1e-8)


@pytest.mark.parametrize("numerator", ["k.p*l.q*l.n", "k.p*k.q*k.r", "l.q*m.q*l.n"])
def test_a_linear_denominator_with_more_vectors_cancels_against_itself(numerator):
    """With p, q and r set to n, the numerator cancels the denominator or leaves a known case."""
    result = smallq.reduce(f"{numerator}/k.n", "k,l,m")
    aligned = {s: sympy.Symbol("n.n") for s in result.free_symbols if s.name[0] in "npqr"}
    expected = smallq.reduce(numerator.translate(str.maketrans("pqr", "nnn")) + "/k.n", "k,l,m")
    assert result != 0
    assert same(result.xreplace(aligned), expected)


def test_a_light_like_axis():
    assert smallq.reduce("k.q^2*k.n^3/k.n", "k", kinematics=["n^2 = 0"]) == sympy.Symbol(
        "k.k"
    ) ** 2 * 2 * sympy.Symbol("n.q") ** 2 / (d * (d + 2))
    with pytest.raises(smallq.UnsupportedError, match="does not exist"):
        smallq.reduce("k.q/k.n", "k", kinematics=["n^2 = 0"])


def test_two_linear_denominators_stay_irreducible(cli):
    result = cli("reduce", "k.q^2/(k.n*l.n) + k.n/k.n", "--loop", "k,l")
    assert result.stdout.strip() == "Irreducible(k.q^2/(k.n*l.n)) + 1"
    assert "no polynomial reduction" in result.stderr
