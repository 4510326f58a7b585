"""False rules that are wrong in one corner only. `verify` must find each of them."""

import pytest
from sympy import (
    Abs,
    Eq,
    Matrix,
    Max,
    Min,
    Mod,
    Mul,
    Ne,
    Sum,
    binomial,
    factorial,
    floor,
    gamma,
    rf,
    sqrt,
)

import smallq
from smallq import rules
from smallq.rewrite import Certificate, Rule, RuleSet, d, den, dot, legs, loops, symbols
from smallq.verification.soundness import soundness, subject_of

k1, k2, k3 = loops("k1 k2 k3")
(q,) = legs("q")
x, y, z, w, a, b, c, e, f, g, i = symbols("x y z w a b c e f g i")

A, B, C = den(k1, x), den(k2, x), den(k1 - k2, 0)
V = 1 / (A**a * B**b * C**c)
TRIANGLE = Rule("triangle", (d - 2 * c - a) * V, a * (C - B) / A * V, [a > 0, b > 0, c > 0])


def checked(rule, like=None):
    problem, method = soundness(rule, subject_of(like or RuleSet("s", [rule])), 6, 0)
    return f"FAIL {problem}" if problem else method


def just_at(expression):
    """1 where the expression is zero, and 0 at all other whole numbers."""
    return Max(0, 1 - Abs(expression))


def corners(first, second):
    """Each is zero but in a corner."""
    return [
        Max(0, Min(first, second) - 4),
        just_at(first - 7) * just_at(second - 4),
        just_at(first + 2 * second - 17) * just_at(first - second - 2),
        just_at(first * second - 35),
        just_at(Mod(first, 11) - 9) * Max(0, second - 2),
        floor(first / 9) * floor(second / 5),
        binomial(first - 1, 8) * binomial(second - 1, 4),
        Max(0, first - 1000),
        Max(0, factorial(first) - 10**40),
    ]


@pytest.mark.parametrize("corner", corners(a, c), ids=str)
def test_a_bubble_rule_with_a_wrong_coefficient_in_a_corner(corner):
    assert checked(TRIANGLE.changed(rhs=TRIANGLE.rhs * (1 + corner))).startswith("FAIL")


@pytest.mark.parametrize("number", range(9))
@pytest.mark.parametrize(
    ("rule_set", "place"), [("propagator", 0), ("cancel", 0), ("tadpole", 2), ("expansion", 0)]
)
def test_so_for_the_other_kinds_of_rules(rule_set, place, number):
    rule = (shipped := getattr(rules, rule_set)).rules[place]
    corner = corners(*rule.exponents[:2])[number]
    # A tensor of odd rank is zero, whatever multiplies it.
    shifted = corner.xreplace({rule.exponents[0]: rule.exponents[0] + 1})
    assert checked(rule.changed(rhs=rule.rhs * (1 + corner + shifted)), shipped).startswith("FAIL")


def test_the_smallest_corner_is_shown():
    rule = TRIANGLE.changed(rhs=TRIANGLE.rhs * Max(1, Min(a, b, c) - 2))
    assert checked(rule).startswith("FAIL at a = 4, b = 4, c = 4,")


def test_a_corner_that_is_out_of_reach_is_named():
    rule = TRIANGLE.changed(rhs=TRIANGLE.rhs * Max(1, a - 1000))
    assert "no proof, and its branch with a = 1001, b = 1, c = 1, x =" in checked(rule)


def test_a_corner_within_a_sum():
    term = dot(k1, k1) ** a * dot(q, q) ** a * just_at(i - 30)
    wrong = Rule("sum", dot(k1, q) ** (2 * a), 0, a > 0)
    right = factorial(2 * a) / factorial(a) / rf(d / 2, a) * (dot(k1, k1) * dot(q, q) / 4) ** a
    assert checked(wrong.changed(rhs=right)).startswith("sampled")
    assert checked(wrong.changed(rhs=right + Sum(term, (i, 0, a)))).startswith("FAIL at a = 30")


SUNSET = 1 / (den(k1, x) ** a * den(k2, y) ** b * den(k1 - k2, z) ** c)
BANANA = 1 / (den(k1, x) ** a * den(k2, y) ** b * den(k3, z) ** c * den(k1 + k2 + k3, w) ** e)


@pytest.mark.parametrize(
    ("integral", "true", "corner"),
    [
        (SUNSET, (c <= 0) & Eq(x, 0), (c <= 0) & Eq(z, 0)),
        (SUNSET, (c <= 0) & Eq(x, 0), Eq(a, 6) & Eq(b, 9) & Eq(c, -3)),
        (SUNSET, (c <= 0) & Eq(x, 0), Eq(x, 3 * y) & (z > 50 * y)),
        (SUNSET, (c <= 0) & Eq(x, 0), Eq(x * y, 6) & (a > b + 5)),
        (SUNSET, (c <= 0) & Eq(x, 0), Eq(c, 1) & Eq(x, 0) & Eq(y, 0)),
        (BANANA, (e <= 0) & (Eq(x, 0) | Eq(y, 0) | Eq(z, 0)), (e <= 0) & Eq(w, 0)),
        (BANANA, (e <= 0) & Eq(x, 0), Eq(e, -4) & Eq(y, z) & Eq(a, 3)),
    ],
)
def test_a_condition_with_one_false_branch(integral, true, corner):
    signed = [e if integral is BANANA else c]
    zero = Rule("zero", integral, 0, [a > 0, b > 0, true], signed=signed)
    assert checked(zero) == "proved"
    assert "left side" in checked(zero.changed(when=[a > 0, b > 0, true | corner]))


@pytest.mark.parametrize(
    "factor",
    [
        a - 37,
        a * b - 391,
        a * b * c - 7429,
        (a - 20) * d + b - 300,
        x - 7,
        a - b - 900,
        rf(a - 9, b),
    ],
)
def test_a_true_rule_that_divides_by_zero_in_a_corner(factor):
    rule = TRIANGLE.changed(lhs=TRIANGLE.lhs * factor, rhs=TRIANGLE.rhs * factor)
    assert "the coefficient of the left side is zero" in checked(rule)
    if factor.is_polynomial() and not factor.has(d):
        assert checked(rule.changed(when=[*rule.when, Ne(factor, 0)])) == "proved"


def test_so_for_a_zero_at_special_masses():
    """The three identities in k1 lower a dot of the tetrahedron, over the determinant of their
    Cayley matrix. That vanishes for the squared masses 0, 1, 1, 1, 1, 1."""
    masses = m1, m2, m3, m4, m5, m6 = symbols("m1 m2 m3 m4 m5 m6")
    lines = p1, p2, p3, p4, p5, p6 = [*map(den, (k1, k1 - k2, k1 - k3, k2, k3, k2 - k3), masses)]
    top, n = Mul(*(line**-j for line, j in zip(lines, (a, b, c, e, f, g), strict=True))), a - 1
    cayley = Matrix(
        [
            [2 * m1, m1 + m2 - m4, m1 + m3 - m5],
            [m1 + m2 - m4, 2 * m2, m2 + m3 - m6],
            [m1 + m3 - m5, m2 + m3 - m6, 2 * m3],
        ]
    )
    rest = Matrix(
        [
            d - 2 * n - b * (p1 + p2 - p4) / p2 - c * (p1 + p3 - p5) / p3,
            d - 2 * b - n * (p1 + p2 - p4) / p1 - c * (p2 + p3 - p6) / p3,
            d - 2 * c - n * (p1 + p3 - p5) / p1 - b * (p2 + p3 - p6) / p2,
        ]
    )
    determinant, when = cayley.det().expand(), [a > 1, b > 0, c > 0, e > 0, f > 0, g > 0]
    rule = Rule("undot", determinant * n * top, (cayley.adjugate() * rest)[0] * top * p1, when)
    assert "the coefficient of the left side is zero" in checked(rule)
    assert checked(rule.changed(when=[*when, Ne(determinant, 0)])) == "proved"


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (a**3 + b**3 - c**3, "undecided"),  # Euler's case of Fermat's theorem
        (factorial(a) - b**2 + 1, "undecided"),
        (x**2 - 2, "undecided"),
        (1 + 1 / (a + b - 500), "zero"),
    ],
)
def test_what_the_solver_cannot_exclude_is_not_proved(factor, words):
    rule = TRIANGLE.changed(lhs=TRIANGLE.lhs * factor, rhs=TRIANGLE.rhs * factor)
    assert checked(rule).startswith("FAIL")
    assert words in checked(rule)


def test_a_zero_within_a_sum_is_found():
    nothing = Sum(
        (C - B) / A * V * (1 / (i - 300) - 1 / (i - 299) / (1 - 1 / (i - 299))), (i, 1, a)
    )
    assert "zero" in checked(TRIANGLE.changed(rhs=TRIANGLE.rhs + nothing))


@pytest.mark.parametrize(
    "factor", [factorial(a + d), sqrt(a), Max(a, d), rf(a, d), a / 2.0, gamma(a) ** d, a**d]
)
def test_what_cannot_be_compiled_is_not_called_false(factor):
    rule = TRIANGLE.changed(lhs=TRIANGLE.lhs * factor, rhs=TRIANGLE.rhs * factor)
    with pytest.raises(smallq.RuleError, match=r"cannot be compiled|is not exact"):
        smallq.verify(rule)


def test_so_for_a_tensor_rule():
    rule = rules.one_loop.rules[0]
    factor = rule.exponents[0] + rule.exponents[1] - 1000
    assert "is zero" in checked(rule.changed(lhs=rule.lhs * factor, rhs=rule.rhs * factor))


@pytest.mark.long
def test_what_is_only_sampled_is_called_sampled():
    details = {x.property: x.detail for x in smallq.verify(rules.gegenbauer).checks}
    assert all(detail.startswith("sampled at") for detail in details.values())
    assert checked(TRIANGLE) == checked(TRIANGLE.changed(when=[a > 500, b > 0, c > 0])) == "proved"


def test_a_certificate_may_have_sums_of_momenta():
    def certified(*by_parts):
        return checked(TRIANGLE.changed(certificate=Certificate(1, by_parts=by_parts)))

    assert certified((k1, k1 - k2, V)) == certified((2 * k1, k1 - k2, V / 2)) == "proved"
    assert certified((k1 + k2, k1 - k2, V), (k2, k2 - k1, V)) == "proved"
    assert "certificate" in certified((k1, k1 + k2, V))
