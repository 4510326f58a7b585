"""Rules with legs, linear and cut lines, offsets and Gamma functions."""

import json

import mpmath as mp
import pytest
from helpers import ROOT, assert_close, numbers, self_energy
from sympy import Eq, EulerGamma, Ne, Rational, exp, gamma, pi, simplify, zeta

import smallq
from smallq import testing
from smallq.examples.self_energies.heavy_quark import heavy_quark
from smallq.examples.self_energies.massless import massless, one_loop
from smallq.rewrite import Certificate, Rule, RuleSet, d, den, dot, eps, legs, loops, symbols
from smallq.strategies.choice import STRATEGIES

pytestmark = pytest.mark.filterwarnings("ignore::smallq.RuleWarning")

(k, k1, k2, k3), (q, v) = loops("k k1 k2 k3"), legs("q v")
x, y, z, a, b, c, e, f = symbols("x y z a b c e f")
# Its momenta are routed in another way than those of the rules.
KITE = ["k1^2", "(k1-q)^2", "k2^2", "(k2+q)^2", "(k1+k2)^2"]
EXAMPLE = str(ROOT / "examples" / "self_energies" / "massless.py")


def details(rules):
    report = smallq.verify(rules, cases=8)
    assert report, report.failures
    return {check.detail for check in report.checks if check.property == "soundness"}


def assert_same_reduction(family, integrals, rules, **options):
    """The reference is elimination alone."""
    found = smallq.reduce_to_masters(family, integrals, rules=rules, **options)
    plain = smallq.reduce_to_masters(family, integrals, prefer=found.masters)
    assert found.rules
    for integral in integrals:
        assert found[integral].keys() == plain[integral].keys()
        assert not any(simplify(x - plain[integral][m]) for m, x in found[integral].items())
    return found


def test_the_kite_is_six_zeta_three_with_no_elimination(monkeypatch):
    """Chetyrkin and Tkachov, Nucl. Phys. B192 (1981) 159."""

    def refuse(*_):
        raise AssertionError("an elimination")

    monkeypatch.setattr("smallq.reduction.elimination.reduce.stored_reduction", refuse)
    kite, steps = self_energy(*KITE), []
    value = smallq.evaluate(kite, -1, digits=25, rules=massless, trace=steps.append)
    with mp.workdps(40):
        assert abs(value.value + 6 * mp.zeta(3)) < 1e-25
    assert {step.rule for step in steps} == {rule.name for rule in massless}
    series = smallq.expand(kite, 0, rules=massless)
    assert series.coefficient(-1) == 6 * zeta(3)
    assert len(series.rules) == 4


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_ibp_gives_what_elimination_gives(strategy):
    integrals = [(2, 1, 3, 1, 2), (1, -1, 1, 1, 1), (0, 0, 1, 1, 1), (3, 0, -2, 2, 1)]
    assert_same_reduction(self_energy(*KITE), integrals, massless, strategy=strategy)


def test_a_family_that_lacks_a_line_of_the_rule():
    family = self_energy("k1^2", "k2^2", "(k1+k2+q)^2", "(k1+k2)^2")
    assert_same_reduction(family, [(2, 1, 1, 2), (1, 3, 1, 0)], massless)


def test_a_saved_reduction_names_its_rules_and_is_checked_without_them(cli, tmp_path):
    (tmp_path / "kite.toml").write_text(
        f'loop_momenta = "k1, k2"\npropagators = {json.dumps(KITE)}\nkinematics = "q^2 = s"'
    )
    found = cli("ibp", "kite.toml", "--rules", EXAMPLE, "--trace", "-o", "kite.json")
    assert "triangle: den(k1, 0)^(-1)" in found.stderr
    assert "it rests on your rule massless/triangle" in cli("ibp", "kite.json").stdout
    assert cli("verify", "kite.json").exit_code == 0
    triangle = massless["triangle"]
    wrong = smallq.reduce_to_masters("kite.toml", rules=triangle.changed(rhs=2 * triangle.rhs))
    assert not smallq.verify(wrong)


@pytest.mark.parametrize(
    ("powers", "at", "keys"),
    [
        ([1, 2, 1, 1, 1], 3, {}),
        ([1, 1, 1, 1, 1], "2 - i", {"numerator": "k1.q^2 + d*k1.k2"}),
        ([1, 1, 1, 1, 1], -2, {"dimensionality": "3 - 2*eps"}),
        ([1, 1, 2, 1, 1], -2, {"eps": "1/7"}),
        (["1/3 + eps", 2, 0, 1, 1], 5, {}),
    ],
)
def test_values_with_rules_are_those_without(powers, at, keys):
    testing.assert_same_value(massless, self_energy(*KITE, powers=powers, **keys), {"s": at})


def test_an_offset_on_a_line_with_a_factor():
    bubble = self_energy("3*k^2", "(k+q)^2", loops="k", powers=["1/2 - eps", 2])
    steps = []
    smallq.evaluate(bubble, 2, rules=massless, trace=steps.append)
    assert [step.rule for step in steps] == ["last-loop"]
    testing.assert_same_value(massless, bubble, {"s": 2})


@pytest.mark.parametrize("lines", [("2*k.v - 1", "2*l.v - 1"), ("-k.v - 1/2", "-4*l.v - 2")])
def test_the_heavy_quark_kite(lines):
    """The pole is -zeta(2), from Beneke and Braun, hep-ph/9402364."""
    kite = smallq.diagram(
        loop_momenta="k, l", propagators=["k^2", "l^2", "(k-l)^2", *lines], kinematics="v^2 = 1"
    )
    value = smallq.evaluate(kite, rules=heavy_quark)
    assert abs(value.eps[-1].value + mp.zeta(2)) < 1e-9
    assert_same_reduction(kite, [(1, 2, 1, 2, 1)], heavy_quark)


LIGHT, HEAVY = den(k, 0), den(k + q, x)
ON_SHELL = Rule(
    "on-shell",
    lhs=1 / (LIGHT**a * HEAVY**b),
    rhs=exp(EulerGamma * eps)
    * (-1) ** (a + b)
    * gamma(a + b - d / 2)
    * gamma(d - 2 * a - b)
    / (gamma(b) * gamma(d - a - b))
    * x ** (d / 2 - a - b),
    when=[b > 0, Eq(dot(q, q), x), Ne(x, 0)],
    signed=[a],
)


def test_a_condition_on_the_mass_shell():
    assert details(ON_SHELL) == {"proved"}
    assert not smallq.verify(ON_SHELL.changed(when=[b > 0, Ne(x, 0)]), cases=4)
    bubble, steps = self_energy("k^2", "(k-q)^2 - 2", loops="k"), []
    smallq.evaluate(bubble, 1, rules=ON_SHELL, trace=steps.append)
    assert not [step for step in steps if step.rule == "on-shell"]
    value = smallq.evaluate(bubble, 2, rules=ON_SHELL, trace=steps.append)
    assert "on-shell" in [step.rule for step in steps]
    assert abs(value.value - (2 - mp.log(2))) < 1e-9  # B0(m^2; 0, m^2) = 1/eps + 2 - log m^2


def test_cut_lines():
    first, second = den(k, 0, cut=True), den(k - q, 0, cut=True)
    pair = 1 / (first**a * second**b)
    lower = Rule(
        "lower",
        lhs=(b - 1) * dot(q, q) * pair,
        rhs=((b - 1) * first - (d - 2 * a - b + 1) * second) * pair,
        when=[a > 0, b > 1, Ne(dot(q, q), 0)],
    )
    assert details(lower) == {"proved"}
    cut = self_energy("k^2", "(q-k)^2", loops="k", cut=[1, 2])
    assert_same_reduction(cut, [(3, 2)], lower)
    assert not smallq.reduce_to_masters(
        self_energy("k^2", "(q-k)^2", loops="k"), "3,2", rules=lower
    ).rules
    volume = exp(EulerGamma * eps) * gamma(d / 2 - 1) / gamma(d - 2) * dot(q, q) ** (d / 2 - 2)
    volume *= (4 * pi) ** (1 - d / 2) / 2
    rule = Rule("volume", 1 / (first * second), volume, when=dot(q, q) > 0)
    assert all(detail.endswith("to 15 digits") for detail in details(rule))
    assert abs(smallq.evaluate(cut, 7, rules=rule).value - 1 / (8 * mp.pi)) < 1e-10
    assert not smallq.verify(rule.changed(rhs=2 * volume), cases=4)


def test_scalar_products_on_both_sides():
    line = den(k, x)
    rule = Rule(
        "odd-out",
        lhs=(2 * (a - 1)) * dot(k, q) ** b / line**a,
        rhs=(b - 1) * dot(q, q) * dot(k, q) ** (b - 2) / line ** (a - 1),
        when=[a > 1, b > 1],
    )
    assert details(rule) == {"proved"}
    assert_same_reduction(self_energy("k^2 - 3", "2*k.q", loops="k"), [(4, -4)], rule)
    bubble = 1 / (den(k, 0) ** a * den(k + q, 0) ** b)
    rhs = (2 * a * dot(k, k) / den(k, 0) + 2 * b * dot(k, k + q) / den(k + q, 0)) * bubble
    proof = Certificate(1, by_parts=[(k, k, bubble)])
    report = smallq.verify(Rule("by-parts", d * bubble, rhs, certificate=proof), cases=2)
    assert report.checks[0].detail == "proved"


OUTER = 1 / (den(k2, x) ** c * den(k3, y) ** e * den(k2 - k3, z) ** f)
INSERTION = Rule(
    "insertion",
    lhs=OUTER / (den(k1, 0) ** a * den(k1 - k2, 0) ** b),
    rhs=one_loop(a, b, den(k2, 0)) * OUTER,
    when=[a > 0, b > 0],
)


def test_a_rule_with_fewer_loops_serves_the_bubbles_of_a_series():
    assert details(INSERTION) == {"proved"}
    lines = ["k1^2", "(k1-k2)^2", "k2^2 - 1", "k3^2 - 1", "(k2-k3+q)^2 - 1", "(k3+q)^2 - 1"]
    diagram, steps = self_energy(*lines, loops="k1, k2, k3"), []
    assert_close(numbers(diagram, 1, rules=INSERTION, trace=steps.append), numbers(diagram, 1))
    assert "insertion" in {step.rule for step in steps}


def test_a_missing_factor_of_a_loop_is_named():
    bare = INSERTION.changed(rhs=INSERTION.rhs / exp(EulerGamma * eps))
    assert "exp(EulerGamma*eps)" in smallq.verify(bare, cases=2).failures[0].detail
    lines = ["k1^2", "(k1-k2)^2", "k2^2 - 1", "k3^2 - 1", "(k2-k3)^2 - 1"]
    with pytest.raises(smallq.RuleError, match="EulerGamma"):
        smallq.evaluate(smallq.diagram(loop_momenta="k1, k2, k3", propagators=lines), rules=bare)


def test_a_massive_diagram_is_rewritten_before_it_is_expanded():
    lines = den(k1 - k2, 0), den(k1, x), den(k1 + q, y), den(k2, x), den(k2 + q, y)
    (rung, left, right, other_left, other_right), kite = lines, 1
    for line, index in zip(lines, (a, b, c, e, f), strict=True):
        kite /= line**index
    rhs = (b * (rung - other_left) / left + c * (rung - other_right) / right) * kite
    rule = Rule("triangle", (d - 2 * a - b - c) * kite, rhs, when=[a > 0, e > 0, f > 0])
    diagram = self_energy("k1^2 - 1", "(k1+q)^2 - 2", "k2^2 - 1", "(k2+q)^2 - 2", "(k1-k2)^2")
    steps = []
    assert_close(numbers(diagram, 3, rules=rule, trace=steps.append), numbers(diagram, 3))
    assert steps[0].rule == "triangle"


def test_a_rule_that_divides_by_an_invariant_gives_the_same_series():
    first, second = den(k, x), den(k + q, x)
    bubble, s = 1 / (first**a * second**b), dot(q, q)
    rhs = ((3 - d) * bubble * second + (d - 2) / (2 * x * first) * (first * second) ** 0).subs(a, 1)
    rule = Rule("dot", (s - 4 * x) / (first * second**2), rhs.subs(b, 2), [Ne(s, 4 * x), Ne(x, 0)])
    assert details(rule)
    diagram = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k", powers=[1, 2])
    series = smallq.expand(diagram, 3, rules=rule)
    assert series.rules
    assert series.coefficient(0) == Rational(-1, 2)
    assert series.as_expr() == smallq.expand(diagram, 3).as_expr()


def test_rules_that_undo_each_other_are_reported():
    bubble = 1 / (den(k, 0) ** a * den(k + q, 0) ** b)
    same = Rule("same", bubble, gamma(d) / gamma(d + 1) * d * bubble, [a > 0, b > 0])
    with pytest.raises(smallq.RuleError, match="'same': it loops"):
        smallq.evaluate(self_energy("k^2", "(k+q)^2", loops="k"), 1, rules=same)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rule("r", 1 / den(k + q, x) ** a, 1 / den(k + v, x)), "unbound variable v"),
        (lambda: Rule("r", 1 / den(k + q, x) ** a, 0, offsets=[b]), "unbound variable b"),
        (lambda: Rule("r", 1 / den(k + q, x) ** a, 0, local=True), "cannot be local"),
        (lambda: Rule("r", den(k + q, x) ** a, 0, offsets=[a]), "index of just one"),
        (lambda: Rule("r", 1 / den(2 * dot(k, v), x) ** a, 0), "quadratic lines"),
        (lambda: Rule("r", 1 / den(k + q, x) ** a, (x + dot(q, q)) ** d), "sign of i0"),
    ],
)
def test_a_malformed_rule_is_refused(make, message):
    with pytest.raises(smallq.RuleError, match=message):
        smallq.verify(RuleSet("set", [make()]))


def test_a_line_is_shown_as_it_is_written():
    rule = heavy_quark["last-loop"]
    assert "den(2*k1.v, w)^(-g)" in str(rule)
    assert "when Eq(v.v, 1)" in str(rule)
    assert r"\Gamma" in rule.latex()
    with pytest.raises(TypeError, match="a loop momentum and a leg"):
        den(dot(k1, v) + dot(k2, q), 0)
