import json
import subprocess
import sys

import mutations
import pytest
import sympy
from helpers import ROOT, numbers
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq import rules
from smallq.operations.checking import all_rule_sets
from smallq.rewrite import Rule, RuleSet, Scope, d, den, dot, legs, loops, symbols
from smallq.verification.proofs import generating_function_proof

(k, other), (q,), (j, i) = loops("k l"), legs("q"), symbols("j i")
MISPRINT = """
from sympy import factorial, rf
from smallq.rewrite import Rule, d, dot, legs, loops, symbols
(k,), (q,), (j,) = loops("k"), legs("q"), symbols("j")
printed = Rule("as-printed", dot(k, q) ** (2 * j),
               factorial(2 * j) / rf(d / 2, j) * (dot(q, q) * dot(k, k) / 4) ** j, when=j > 0)
"""


@pytest.mark.parametrize("rule_set", all_rule_sets(), ids=lambda rule_set: rule_set.name)
def test_every_shipped_rule_set_passes(rule_set):
    assert smallq.verify(rule_set, cases=6)


@pytest.mark.long
@pytest.mark.parametrize("rule_set", all_rule_sets(), ids=lambda rule_set: rule_set.name)
def test_no_mutant_survives(rule_set):
    """`make mutations` tries them all. Here each kind has some of each rule."""
    counts, passed = mutations.survivors(rule_set, most=2)
    assert counts.total() >= 2 * len(rule_set.rules)
    assert not passed


def test_a_wrong_coefficient_fails_the_check_and_changes_the_series():
    rule = rules.general["general"]
    wrong = rules.general.with_rule(rule.changed(lhs=2 * rule.lhs))
    assert smallq.verify(wrong).failures[0].property == "soundness"
    good, bad = (
        numbers("example:higgs-photons", 2, method="recurrence", rules=r) for r in ([], wrong)
    )
    assert good[:4] == bad[:4]
    assert good[4:] != bad[4:]


def test_a_wrong_bubble_rule_changes_the_series_and_fails_the_comparison_of_routes():
    rule = rules.shift["lower-dimension"]
    wrong = rules.shift.with_rule(rule.changed(lhs=2 * rule.lhs))
    with pytest.raises(smallq.CheckError, match="differ"):
        smallq.expand("example:nonplanar", 1, rules=wrong, check=True)


def test_the_misprint_of_the_paper_is_caught_at_two(cli, tmp_path):
    (tmp_path / "printed.py").write_text(MISPRINT)
    output = cli("verify", "printed.py", code=1).stdout
    assert "at j = 2," in output
    left, right = (
        sympy.Rational(line.split("=")[1]) for line in output.splitlines() if "side" in line
    )
    assert right == 2 * left
    assert sorted(path.name for path in tmp_path.iterdir()) == ["printed.py"]


def test_the_recurrences_are_proved_and_their_mutants_are_not(cli):
    checks = json.loads(
        cli("verify", "general", "closing", "--format", "json", "--cases", 5).stdout
    )["checks"]
    assert checks[0]["detail"] == "proved"
    assert checks[4]["detail"].endswith("cases")
    changed = [
        m for kind, m in mutations.mutants(rules.general["general"], "tensor") if kind == "sign"
    ]
    assert all(generating_function_proof(m, "loop").is_disproved for m in changed)


def failed(rule_set):
    return {check.property: check.detail for check in smallq.verify(rule_set).failures}


def test_a_gap_in_the_scope_is_found():
    rule = rules.propagator["propagator"]
    partial = RuleSet("partial", [rule.changed(when=rule.pivot > 1)], scope=Scope(2, 1))
    assert failed(partial) == {"coverage": "stuck on k1.q1: no rule fits it"}


def test_a_true_rule_that_does_not_end_is_found():
    assert (
        "may loop"
        in failed(Rule("idle", dot(k, q) ** j, dot(k, q) ** j, when=j > 3))["termination"]
    )


def test_rules_that_disagree_are_found():
    wrong = Rule("drop", dot(k, q) ** j * dot(other, q) ** i, 0, when=[j > 1, i > 1])
    assert {"soundness", "agreement"} == set(failed(RuleSet("both", [*rules.propagator, wrong])))


def test_a_guard_that_never_holds_is_no_pass():
    never = Rule("never", d * dot(k, q) ** j, 0, when=[j > 1000, j < 999])
    assert "guard" in failed(never)["soundness"]


def test_a_false_rule_fails_however_far_out_its_guard_lies():
    assert "differ" in failed(Rule("far", d * dot(k, q) ** j, 0, when=j > 1000))["soundness"]


def test_the_three_loop_example_is_sound():
    from smallq.reading.rule_files import rule_sets

    ((rule,),) = rule_sets(ROOT / "examples" / "three_loops.py")
    assert smallq.verify(rule, cases=10).checks[0].detail == "proved"


LOWER = Rule(
    "lower",
    (d + j - 2) * dot(k, q) ** j,
    (j - 1) * dot(k, k) * dot(q, q) * dot(k, q) ** (j - 2),
    j > 0,
)
(k1, k2, k3), (x, y, z, a) = loops("k1 k2 k3"), symbols("x y z a")
SUNSET = 1 / (den(k1, x) * den(k2, x) * den(k3, 0))


def soundness(rule, **options):
    return smallq.verify(RuleSet("mine", [rule], **options), cases=10).checks[0]


def test_a_false_local_rule_fails():
    assert not soundness(Rule("odd", dot(k, q), 0, local=True)).passed
    assert not soundness(LOWER.changed(local=True)).passed


@pytest.mark.parametrize("late", [12, 40, 150])
def test_a_rule_that_goes_wrong_late_fails_there(late):
    polynomial = sympy.prod(j - n for n in range(2, late, 2))
    for extra in [sympy.floor(j / late), *([sympy.expand(polynomial)] * (late < 100))]:
        check = soundness(LOWER.changed(rhs=LOWER.rhs * (1 + extra)))
        assert f"at j = {late}," in check.detail


def test_a_remainder_outside_a_narrow_guard_is_no_disproof():
    assert soundness(LOWER.changed(rhs=LOWER.rhs * (j - 1), when=[j > 1, j < 4])).passed


def test_a_false_signed_rule_fails():
    wrong = LOWER.changed(lhs=(d + abs(j) - 2) * dot(k, q) ** j, when=sympy.Ne(j, 0), signed=[j])
    assert "at j = -2," in soundness(wrong).detail


def test_a_gap_at_a_large_exponent_is_found():
    assert "stuck on k1.q1^30" in failed(LOWER.changed(when=[j > 0, j < 30]))["coverage"]


def test_a_wrong_power_of_a_mass_fails_and_a_number_may_be_a_mass():
    # The sunset with two equal masses and a massless line is proportional to x^(d - 3).
    right = Rule("dot", 2 * x * SUNSET / den(k1, x), (d - 3) * SUNSET, sympy.Ne(x, 0))
    assert soundness(right, measure=rules.bubble.measure).passed
    assert not soundness(right.changed(lhs=x**2 * SUNSET / den(k1, x))).passed
    steps, lines = [], ["k^2 - 3", "l^2 - 3", "(k-l)^2"]
    diagram = smallq.diagram(loop_momenta="k, l", propagators=lines, powers=[2, 1, 1])
    own = RuleSet("mine", [right], measure=rules.bubble.measure)
    assert numbers(diagram, 0, rules=own, trace=steps.append) == numbers(diagram, 0)
    assert "dot" in [step.rule for step in steps]
    with pytest.raises(TypeError, match="variable or an exact number"):
        den(k1, 2 * x)


@settings(max_examples=3)
@given(st.integers(1, 5))
def test_verify_runs_inside_a_users_own_property(scale):
    rule = rules.one_loop["one-loop"]
    assert smallq.verify(rule.changed(lhs=scale * rule.lhs, rhs=scale * rule.rhs), cases=5)


def test_the_library_leaves_no_folder_behind(tmp_path):
    script = "import smallq, smallq.rules; assert smallq.verify(smallq.rules.one_loop)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
