import json

import pytest
import sympy
from helpers import ROOT, numbers

import smallq
from smallq import rules
from smallq.operations.checking import all_rule_sets
from smallq.rewrite import Rule, RuleSet, Scope, d, dot, legs, loops, symbols
from smallq.rewrite.language.notation import FactorSymbol
from smallq.verification.proofs import proved_on_generating_function
from smallq.verification.soundness import Soundness, subject_of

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


def mutants(rule):
    """The rule with one coefficient changed: on the left, or in one term on the right."""

    def side(terms):
        return sum(
            sympy.Sum(body, *ranges[::-1]) if ranges else body
            for coefficient, powers, ranges in terms
            for body in [
                coefficient * sympy.Mul(*(FactorSymbol.of(f) ** n for f, n in powers.items()))
            ]
        )

    for change in (lambda c: c + 1, lambda c: -c):
        if rule.right:
            yield rule.changed(
                lhs=side([rule.left._replace(coefficient=change(rule.left.coefficient))])
            )
        for n, term in enumerate(rule.right):
            changed = term._replace(coefficient=change(term.coefficient))
            yield rule.changed(rhs=side([*rule.right[:n], changed, *rule.right[n + 1 :]]))


@pytest.mark.parametrize(
    "name",
    [
        "closing",
        "propagator",
        "one_loop",
        "axial",
        "general",
        "expansion",
        "cancel",
        "schwinger",
        "tadpole",
    ],
)
def test_every_mutation_of_a_coefficient_is_caught(name):
    rule_set = getattr(rules, name)
    altered = [mutant for rule in rule_set for mutant in mutants(rule)]
    assert len(altered) >= 4
    assert not [
        str(m) for m in altered if Soundness(m, subject_of(rule_set)).check(40, 0)[0] is None
    ]


@pytest.mark.parametrize(
    "name", ["numerator", "gather", "lower-index", "threshold", "massless-line", "equal-pair"]
)
def test_mutations_of_bubble_rules_are_caught(name):
    altered = list(mutants(rules.bubble[name]))
    assert not [
        str(m)
        for m in altered[len(altered) // 2 :]
        if Soundness(m, "vacuum").check(40, 0)[0] is None
    ]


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
    assert not any(
        proved_on_generating_function(m, "loop") for m in mutants(rules.general["general"])
    )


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
    assert "guard" in failed(Rule("never", d * dot(k, q) ** j, 0, when=j > 1000))["soundness"]


def test_the_three_loop_example_is_sound():
    from smallq.reading.rule_files import rule_sets

    ((rule,),) = rule_sets(ROOT / "examples" / "three_loops.py")
    assert Soundness(rule, "tensor").check(10, 0) == (None, "proved")
