"""What a run says about the user's own rules."""

import json
import warnings
from concurrent.futures import ProcessPoolExecutor

import pytest
from helpers import ROOT, self_energy, vacuum
from sympy import Ne

import smallq
from smallq import rules
from smallq.rewrite import Rule, RuleSet, d, den, loops, symbols

TRIANGLE = ROOT / "examples" / "triangle.py"
RING = ["example:three-loop-nonplanar", "--set", "m=1"]
BUBBLE = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k")


@pytest.fixture
def false_rule(tmp_path):
    (tmp_path / "false.py").write_text(TRIANGLE.read_text().replace("rhs=(b *", "rhs=(2 * b *"))
    return "false.py"


@pytest.mark.long
def test_the_second_route_of_a_check_does_without_them(cli, false_rule):
    arguments = ["expand", *RING, "--order", 0, "--check", "--rules"]
    assert "only the first used triangle/triangle" in cli(*arguments, false_rule, code=1).stderr
    assert "the two routes agree" in cli(*arguments, TRIANGLE).stderr


def test_so_does_that_for_a_changed_shipped_set():
    rule = rules.tadpole["tadpole"]
    false = rules.tadpole.with_rule(rule.changed(rhs=2 * rule.rhs))
    with pytest.raises(smallq.CheckError, match="only the first used tadpole/tadpole,"):
        smallq.expand(BUBBLE, 1, rules=false, check=True)


def test_a_saved_series_says_which_made_it(cli, tmp_path, false_rule):
    cli("expand", *RING, "--order", 0, "--rules", false_rule, "-o", "s.json")
    saved = json.loads((tmp_path / "s.json").read_text())
    ((name, statement),) = (x.values() for x in saved["series"]["rules"])
    assert (saved["version"], name) == (4, "triangle/triangle")
    assert "2*b" in statement
    assert "with your rules: triangle/triangle" in cli("expand", "s.json", "--order", 1).stdout
    assert smallq.load_series("s.json").rules == ("triangle/triangle",)
    shown = cli("expand", "s.json", "--order", 0, "--format", "json").stdout
    assert json.loads(shown)["rules"] == ["triangle/triangle"]
    cli("expand", "s.json", "--order", 0, "--check", code=1)
    assert smallq.expand(BUBBLE, 1).rules == ()


def test_one_that_is_never_applied_gets_a_warning(cli):
    for command in (["expand", "--order", 0], ["evaluate", "--at", "s=0.1", "--digits", 2]):
        shown = cli(*command, "example:kite", "--rules", TRIANGLE).stderr
        assert "warning: loaded but never applied: triangle/triangle" in shown
    assert "never applied" in cli("reduce", "k.q^2", "--loop", "k", "--rules", TRIANGLE).stderr
    with pytest.warns(smallq.RuleWarning, match="triangle/triangle") as caught:
        smallq.expand(BUBBLE, 1, rules=TRIANGLE)
    assert caught[0].filename == __file__


def test_in_a_batch_it_must_be_idle_in_every_file():
    ring = smallq.load(RING[0], {"m": 1})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        smallq.expand_many([BUBBLE, ring], 0, rules=TRIANGLE)
        smallq.expand(BUBBLE, 0, rules=rules.bubble)  # Nothing in it is the user's.
    with ProcessPoolExecutor(1) as pool, pytest.warns(smallq.RuleWarning):
        smallq.expand_many([BUBBLE, BUBBLE], 0, rules=TRIANGLE, executor=pool)


@pytest.mark.parametrize("powers", [(2, 1, 1, 1, 1, 1), (3, 1, 1, 1, 1, 1), (1, 1, 1, 1, 1, 1)])
def test_a_loop_with_derived_rules_names_the_users(powers):
    """This true rule trades the master for a bubble with a dot, which the derived rules undo."""
    k1, k2, k3 = loops("k1 k2 k3")
    (x,) = symbols("x")
    lines = [den(k, x) for k in (k1, k2, k3, k1 - k2, k1 - k3, k2 - k3)]
    master = 1 / (lines[0] * lines[1] * lines[2] * lines[3] * lines[4] * lines[5])
    dot = Rule("add-a-dot", (d - 4) * master, 4 * x * master / lines[0], Ne(x, 0))
    mine = RuleSet("mine", [dot], measure=lambda powers: (99 + sum(powers.values()),))
    with pytest.raises(smallq.RuleError, match="rule 'add-a-dot': it loops with '111111-"):
        smallq.expand(vacuum("111111", powers), 0, eps=None, rules=mine)
