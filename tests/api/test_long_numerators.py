"""A long text is read as a table and printed by FLINT. Both must do what the short ways do."""

import json
from itertools import product

import pytest
import sympy
from flint import fmpq
from hypothesis import example, given, settings
from hypothesis import strategies as st

import smallq
from smallq import limits
from smallq.algebra.formula import Atom, Formula, LongSum
from smallq.algebra.ring import Ring
from smallq.symbolic.conversion import to_sympy
from smallq.writing.printers import FormPrinter, LatexPrinter, MathematicaPrinter, TextPrinter

PADDING = " + 0" * 300
"""With this, any text is long."""

FACTORS = [
    *("k.p", "k.q^2", "l.p", "k.l", "k . k", "p.q", "p.p^2", "(k+q)^2", "(k-p).l", "l*q", "(k*l)"),
    *("m", "m**2", "M*M", "M^2", "d", "eps", "m^-2", "m^(-1)", "x", "k(mu)*p(mu)", "2^3"),
    *("3", "12", "0", "007", "1.5", "2e-1", ".5", "rat(d,d-1)", "(d-2)", "(m+1)^2", "(k+q)*(l-p)"),
]
DIVISORS = ["4", "m", "(d-1)", "p.q", "(2*m)", "2^2", "-3", "1e+1"]
SIGNS = [" + ", " - ", "+", "-", " + -", "--", "\n      - "]


def sums(factors):
    steps = st.one_of(
        st.tuples(st.sampled_from(["*", " * ", "*\n   ", "*-"]), factors),
        st.tuples(st.just("/"), st.sampled_from(DIVISORS)),
    )
    terms = st.tuples(
        st.sampled_from(SIGNS), factors, st.lists(steps.map("".join), max_size=2).map("".join)
    )
    return st.lists(terms.map("".join), min_size=1, max_size=3).map("".join)


TEXTS = sums(
    st.recursive(st.sampled_from(FACTORS), lambda x: sums(x).map("({})".format), max_leaves=3)
)


def outcome(text):
    try:
        return smallq.reduce(
            f"{text} + x*M^2*p.q",
            "k,l",
            external="p,q",
            kinematics=["p.p = 0", "q.q = s - m^2"],
            values={"M^2": 3, "x": "1/2"},
        )
    except smallq.SmallqError as error:
        return type(error)


@settings(max_examples=150)
@given(TEXTS)
@example("M*3*M*k.q^2 - (M*M)*2")
@example("-M*-M*k.k")
@example("M*k.k")
@example("k.k/0")
@example("2*k + 3*k.k")
@example("k*q*l*p")
@example("(2*k - 3*(l + q))*(p - q)/2")
def test_a_table_means_what_the_grammar_says(text):
    assert outcome(text + PADDING) == outcome(text)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*"+-*/^(). ,[]", "**", "k.k", "m", "2", "e", "1e"]), max_size=7))
def test_a_table_takes_nothing_that_the_grammar_refuses(pieces):
    text = "".join(pieces)
    assert outcome(f"1{PADDING} + {text}") == outcome(f"1 + {text}")


def test_a_long_sum_of_vectors_is_a_vector():
    assert smallq.reduce(f"(k + 2*q{PADDING})^2", "k") == smallq.reduce("(k + 2*q)^2", "k")
    keys = {"loop_momenta": "k", "kinematics": ["q^2 = s"]}
    ours, plain = (
        smallq.diagram(propagators=["k^2 - 1", f"k^2 + 2*k*q + q^2 - 1{more}"], **keys)
        for more in (PADDING, "")
    )
    assert smallq.expand(ours, 1).as_expr() == smallq.expand(plain, 1).as_expr()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (
            "3 k.q",
            "unexpected 'k' at line 2001, column 5 of '...k.q^2 + 2*k.q^2 + 2*k.q^2 + 3 k.q",
        ),
        ("m*(1 + )", "unexpected ')' at line 2001, column 10"),
        ("(m", "ends too early"),
        ("2(((((((m)))))))", "unexpected '(' at line 2001, column 4"),
        ("(" * 101 + "m" + ")" * 101, "nested deeper than the limit"),
        ("k.q^600*k.q^600", "past the limit of 1000"),
    ],
)
def test_a_mistake_in_a_long_sum_is_found_in_its_place(mistake, message):
    with pytest.raises(smallq.InputError) as caught:
        smallq.reduce("+ 2*k.q^2\n" * 2000 + f"+ {mistake}\n+ 1", "k")
    assert message in str(caught.value)


NAMES = ["k.q", "v1", "v12", "N", "\u03bc", "d", Atom("pi")]
NUMBERS = [1, -1, 2, 11, fmpq(1, 2), fmpq(-1, 3), fmpq(21, 4), fmpq(-1, 2), -5]
POLYNOMIALS = st.lists(
    st.tuples(st.sampled_from(NUMBERS), st.lists(st.sampled_from(NAMES), max_size=4)),
    min_size=2,
    max_size=12,
)


def polynomial_of(terms, names=NAMES):
    ring = Ring(NAMES)
    return ring.sum(ring.monomial({x: own.count(x) for x in names}) * c for c, own in terms)


@settings(max_examples=100)
@given(POLYNOMIALS)
def test_flint_prints_what_the_printers_would(terms):
    ours, plain = LongSum(polynomial := polynomial_of(terms)), Formula.expanded(polynomial)
    for printer in (TextPrinter([ours]), MathematicaPrinter(), LatexPrinter(), FormPrinter([ours])):
        assert printer.formula(ours).split() == printer.formula(plain).split()
    assert FormPrinter([ours]).declarations() == FormPrinter([plain]).declarations()


@settings(max_examples=200)
@given(POLYNOMIALS, st.sampled_from([NAMES, NAMES[:-1]]))
def test_sympy_gets_a_long_sum_in_its_own_order(terms, names):
    polynomial, assumptions = polynomial_of(terms, names), {"N": {"positive": True}}
    ours = to_sympy(LongSum(polynomial), assumptions)
    assert ours == to_sympy(Formula.expanded(polynomial), assumptions)


def test_a_result_too_long_to_collect_reads_back(cli, tmp_path):
    """The average of k.p^2 k.q^2 is that of Passarino and Veltman's tensor of rank four."""
    powers = list(product(range(26), repeat=3))
    (tmp_path / "in.txt").write_text(
        "".join(f"+ {a + 1}/{b + 2}*x^{a}*y^{b}*k.k^{c}*k.p^2*k.q^2\n" for a, b, c in powers)
    )
    result = json.loads(cli("reduce", "@in.txt", "--loop", "k", "--format", "json").stdout)[
        "result"
    ]
    assert result.endswith(")/(d*(d + 2))")
    values, kinematics = ["x = 1/2", "y = 1/3"], ["p.p = 2", "q.q = 3", "p.q = 7"]
    value = smallq.reduce(result, "k", dimension=5, values=values, kinematics=kinematics)
    weights = sum(fmpq(a + 1, b + 2) / 2**a / 3**b for a, b, c in powers if not c)
    square = smallq.scalar_product("k", "k")
    expected = sympy.Rational(str(weights * (2 * 3 + 2 * 7**2) / 35))
    assert sympy.Poly(value, square).all_coeffs() == [expected] * 26 + [0, 0]


def test_the_limit_counts_only_the_terms_that_a_product_has(monkeypatch):
    monkeypatch.setattr(limits, "TERMS", 60)
    long = "+".join(f"d^{n}*x^{n // 25}" for n in range(50))
    assert smallq.reduce(f"({long})*(d-1)/((d+1)*(d+2))", "k", dimension=1) == 0
    with pytest.raises(smallq.InputError, match="limit of 60 terms"):
        smallq.reduce(f"({long})*(y-1)", "k")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("3 k.q", "unexpected 'k' at line 2001, column 5"),
        ("m*(1 + 2 m)", "unexpected 'm' at line 2001, column 12"),
        ("m * * m", "at line 2001, column "),
    ],
)
def test_so_it_is_if_the_rest_is_too_long_for_the_parser(monkeypatch, mistake, message):
    monkeypatch.setattr(limits, "FACTOR_LENGTH", 100)
    with pytest.raises(smallq.InputError, match=message):
        smallq.reduce("+ 2*k.q^2\n" * 2000 + f"+ {mistake}\n" + "+ 1" * 100, "k")
