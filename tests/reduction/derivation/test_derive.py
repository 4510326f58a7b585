import json
import runpy
from dataclasses import replace

import pytest
import sympy
from helpers import PATTERNS, numbers, vacuum

import smallq
from smallq.reading.rule_files import rule_sets


@pytest.mark.long
def test_the_ten_mass_patterns_have_the_fifteen_known_masters():
    """The count is that of Lee and Terekhov, arXiv:1010.6117."""
    masters = {name for x in PATTERNS for name in smallq.derive(vacuum(x)).masters.values()}
    assert len(masters) == 15
    assert not [name for name in masters if "Bubble" in name]


@pytest.mark.parametrize(
    ("masses", "masters"),
    [
        (
            (1, 2, 3),
            {"Sunset(1,2,3)", *(f"Tadpole({a})*Tadpole({b})" for a, b in ["12", "13", "23"])},
        ),
        ((1, 1, 4), {"Tadpole(1)^2", "Tadpole(1)*Tadpole(4)"}),
        ((0, 1, 1), {"Tadpole(1)^2"}),
        ((0, 0, 1), {"Sunset(0,0,1)"}),
    ],
)
def test_two_loops_end_on_the_masters_of_davydychev_and_tausk(masses, masters):
    lines = [f"({k})^2 - {x}" for k, x in zip(("k1", "k2", "k1+k2"), masses, strict=True)]
    diagram = smallq.diagram(loop_momenta="k1, k2", propagators=lines, powers=[3, 2, 2])
    derived = smallq.derive(diagram)
    assert set(derived.masters.values()) == masters
    assert smallq.verify(derived.rules)
    steps = []
    assert numbers(diagram, 0, rules=derived.rules, trace=steps.append) == numbers(diagram, 0)
    assert {step.rule for step in steps} & {rule.name for rule in derived.rules}


@pytest.mark.long
def test_the_rule_file_holds_the_same_rules_and_is_used(cli, tmp_path):
    command = "example:three-loop-ladder", "--set", "m=2"
    shown = json.loads(cli("derive", *command, "-o", "ladder.py", "--format", "json").stdout)
    (loaded,) = rule_sets("ladder.py")
    assert [rule.name for rule in loaded] == [entry["name"] for entry in shown["rules"]]
    assert all(rule.certificate is not None for rule in loaded)
    assert cli("verify", "ladder.py").output.count("proved") == len(loaded.rules)
    plain = cli("expand", *command, "--order", 1).stdout
    method, used, *rest = cli(
        "expand", *command, "--order", 1, "--rules", "ladder.py"
    ).stdout.split("\n")
    assert used.startswith("with your rules: derived/")
    assert [method, *rest] == plain.split("\n")
    text = (tmp_path / "ladder.py").read_text()
    (tmp_path / "wrong.py").write_text(text.replace("rhs=Add(", "rhs=2 * Add("))
    assert cli("expand", *command, "--order", 1, "--rules", "wrong.py").stdout != plain
    assert "certificate does not add up" in cli("verify", "wrong.py", code=1).output


def test_a_file_for_masses_that_are_fractions_runs(tmp_path):
    lines = ["k1^2 - 1/2", "k2^2 - 3", "(k1-k2)^2 - 5/3"]
    smallq.derive(smallq.diagram(loop_momenta="k1, k2", propagators=lines)).save(tmp_path / "r.py")
    assert smallq.verify(runpy.run_path(str(tmp_path / "r.py"))["derived"])


def test_rules_show_as_text_and_as_latex(cli):
    assert "den(k1-k2, x)" in cli("derive", "example:kite", "--show").output
    assert r"(k_{1} - k_{2})^2 - x" in cli("derive", "example:kite", "--format", "latex").output


def test_a_budget_stops_it_whatever_the_cache_holds(cli):
    cli("derive", "example:kite")
    assert (
        "out of budget after 5 identities"
        in cli("derive", "example:kite", "--budget", 5, code=2).output
    )


@pytest.mark.parametrize(
    ("diagram", "message"),
    [
        (vacuum("000000"), "scaleless"),
        (vacuum(["a", "b", 0, 0, 0, 0]), "must all be numbers"),
        ("example:kite-five-masses", "partial fractions"),
        ("example:vacuum-polarisation", "one integral"),
    ],
)
def test_what_is_no_family_is_refused(diagram, message):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.derive(diagram)


def test_a_derived_set_that_lacks_a_rule_fails_on_coverage():
    whole = smallq.derive("example:kite").rules
    kept = [rule for rule in whole if not rule.name.startswith("111")]
    first = next(rule for rule in whole if rule.name.startswith("111"))
    report = smallq.verify(replace(whole, rules=[*kept, first]))
    assert [check.property for check in report.failures] == ["coverage"]


@pytest.mark.long
def test_four_loops_and_seven_lines():
    """The four massive lines are alike, so a dot on one is a quarter of d/dx on x^(2d - 7)."""
    dotted = smallq.load("example:four-loop-bubble")
    assert smallq.verify(smallq.derive(dotted).rules, cases=10)
    lines = [line.text for line in dotted.integrals[0].lines]
    plain = smallq.diagram(loop_momenta="k1, k2, k3, k4", propagators=lines)
    with_dot, without = (smallq.expand(x, 0, eps=None).as_expr() for x in (dotted, plain))
    assert without != 0
    assert sympy.cancel(with_dot - (2 * sympy.Symbol("d") - 7) / 4 * without) == 0
