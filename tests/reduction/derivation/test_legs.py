"""Rules derived for families with legs. Elimination gives the expected reductions."""

import subprocess
import sys
from dataclasses import replace

import pytest
import sympy
from helpers import run_form, vacuum
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq.operations import checking
from smallq.reading.families import WrittenLines
from smallq.reduction.derivation.cache import derived_with_legs
from smallq.reduction.derivation.gaps import Gaps
from smallq.reduction.family_rules import within
from smallq.rewrite import RuleSet

BOX = "p1^2 = 0; p2^2 = 0; p3^2 = 0; p1.p2 = s/2; p2.p3 = t/2; p1.p3 = -(s + t)/2"
# The last entry is the count of masters that the literature has for the family.
FAMILIES = {
    "massless": (["k^2", "(k+q)^2", "l^2", "(l+q)^2", "(k-l)^2"], "q^2 = s", 2),
    "heavy-quark": (["k^2", "l^2", "(k-l)^2", "2*k.v - w", "2*l.v - w"], "v^2 = 1", 2),
    "sunset": (["k^2 - x", "l^2 - x", "(k+l+q)^2 - x"], "q^2 = s", 3),
    "on-shell": (["k^2", "(k+q)^2 - x", "l^2", "(l+q)^2 - x", "(k+l+q)^2 - x"], "q^2 = x", 3),
    "box": (["k^2", "(k+p1)^2", "(k+p1+p2)^2", "(k+p1+p2+p3)^2"], BOX, 3),
    "threshold": (["k^2 - x", "(k+q)^2 - x"], "q^2 = 4*x", 1),
    "phase-space": (["k^2", "l^2", "(q-k-l)^2", "(q-k)^2"], "q^2 = s", 1),
}


def family(name):
    lines, kinematics, _ = FAMILIES[name]
    loops = "k, l" if "l^2" in "".join(lines) else "k"
    cut = [1, 2, 3] if name == "phase-space" else []
    return smallq.diagram(loop_momenta=loops, propagators=lines, kinematics=kinematics, cut=cut)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_saved_rules_are_proved_and_leave_the_known_masters(name, tmp_path):
    derived = smallq.derive(family(name), legs=True)
    assert (len(derived.masters), derived.unproved) == (FAMILIES[name][2], [])
    derived.save(path := tmp_path / "derived.py")
    report = smallq.verify(path)
    assert report, report.failures
    assert {x.detail for x in report.checks if x.property == "soundness"} == {"proved"}


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=2)
@given(data=st.data())
def test_they_reduce_as_elimination_does(name, data):
    derived, count = smallq.derive(family(name), legs=True), len(FAMILIES[name][0])
    indices = (*data.draw(st.tuples(*[st.sampled_from([2, 1, 3, 1])] * count)), -1, 0)
    indices, steps = indices[: len(derived.lines)], []
    options = {"prefer": list(derived.masters)}
    found = smallq.reduce_to_masters(
        family(name), [indices], rules=derived.rules, trace=steps.append, **options
    )
    assert found[indices] == smallq.reduce_to_masters(family(name), [indices], **options)[indices]
    assert steps or indices in derived.masters


def test_a_set_that_lacks_the_rules_of_a_sector_is_not_complete():
    rules = smallq.derive(family("massless"), legs=True).rules
    kept = [rule for rule in rules if not rule.name.startswith("01101")]
    report = smallq.verify(RuleSet("fewer", kept, measure=rules.measure))
    assert [check.property for check in report.failures] == ["coverage"]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"powers": [1, "1/3"]}, "a power that is not whole"),
        ({"propagators": ["k^2", "k^2 - 1", "(k+q)^2"]}, "partial fractions"),
        ({"kinematics": "q^2 = (m + M)^2"}, "not linear"),
    ],
)
def test_what_has_no_such_rules_is_refused(keys, reason):
    usual = {"propagators": ["k^2 - m^2", "(k+q)^2 - M^2"], "kinematics": "q^2 = s"}
    with pytest.raises(smallq.UnsupportedError, match=reason):
        smallq.derive(smallq.diagram(loop_momenta="k", **usual | keys), legs=True)


@pytest.mark.parametrize(
    ("diagram", "indices", "scales"),
    [
        (lambda: family("massless"), (3, 1, 2, 2, 1), {"q1q1": "s"}),
        (lambda: family("sunset"), (3, 2, 1, -1, -2), {"q1q1": "s"}),
        (lambda: vacuum("111111"), (2, 1, 3, 1, -1, 1), {"x": 1}),
    ],
)
def test_form_reduces_as_elimination_does(diagram, indices, scales, tmp_path):
    derived = smallq.derive(diagram(), legs=True)
    derived.save(tmp_path / "derived.frm")
    program = f"#-\n#include derived.frm\nLocal F = B{indices};\n#call reduce\nPrint;\n.end\n"
    text = run_form(program, tmp_path).split("F=")[1].split(";")[0]
    found = sympy.parse_expr(text.replace("^", "**"), {"rat": lambda a, b: a / b}).subs(scales)
    masters = list(derived.masters)
    terms = smallq.reduce_to_masters(diagram(), [indices], prefer=masters)[indices]
    expected = sum(weight * sympy.Function("B")(*master) for master, weight in terms.items())
    assert sympy.cancel(found - expected) == 0
    assert found != 0


HIGH = (9, 1, 2, 1, 9)


@pytest.mark.parametrize("name", ["massless", "heavy-quark"])
def test_high_powers_go_by_derived_rules_and_verify(name, tmp_path):
    found = smallq.reduce_to_masters(family(name), [HIGH])
    assert found.by_derived_rules
    found.save(path := tmp_path / "high.json")
    assert smallq.verify(path)
    expected = smallq.reduce_to_masters(
        family(name), [HIGH], prefer=found.masters, method="elimination"
    )
    assert not expected.by_derived_rules
    assert found[HIGH] == expected[HIGH]


def test_a_fault_of_the_engine_fails_that_check(monkeypatch):
    right = within.within_family

    def spoilt(*arguments):
        return [{x: 2 * weight for x, weight in total.items()} for total in right(*arguments)]

    monkeypatch.setattr(within, "within_family", spoilt)
    assert not smallq.verify(smallq.reduce_to_masters(family("massless"), [HIGH]))


def test_so_does_a_false_rule(monkeypatch):
    found, right = smallq.reduce_to_masters(family("massless"), [HIGH]), checking.rule_set_of

    def spoilt(*arguments, **options):
        rules = right(*arguments, **options)
        return replace(rules, rules=[rule.changed(lhs=2 * rule.lhs) for rule in rules])

    monkeypatch.setattr(checking, "rule_set_of", spoilt)
    assert "not proved" in smallq.verify(found).failures[0].detail


def test_the_solver_finds_what_no_rule_fits():
    derived = derived_with_legs(WrittenLines(family("sunset")).family)
    top = [x for x in derived.recurrences if x.fits((50, 60, 70, -80, -90))]
    gaps = Gaps(derived.ordering, (0, 1, 2))
    gaps.exclude([x for x in derived.recurrences if x not in top], derived.masters)
    gap = gaps.found()
    assert [x for x in derived.recurrences if x.fits(gap)] == [x for x in top if x.fits(gap)] != []
    gaps.exclude(top, [])
    assert (gaps.found(), gaps.is_closed) == (None, True)


def test_the_method_can_be_named():
    indices, box = (2, 1, 2, 1), family("box")
    found = smallq.reduce_to_masters(box, [indices], method="rules")
    assert found.by_derived_rules
    assert found[indices] == smallq.reduce_to_masters(box, [indices])[indices]
    with pytest.raises(smallq.InputError, match="without derivatives"):
        smallq.reduce_to_masters(box, derivatives="s", method="rules")
    with pytest.raises(smallq.InputError, match="unknown method"):
        smallq.reduce_to_masters(box, method="rule")


def test_the_key_in_the_cache_is_the_same_in_every_process():
    program = (
        "import smallq; from smallq.reading.families import WrittenLines as W; {}"
        "from smallq.reduction.derivation.scales import ordering_with_legs as o; "
        "print(o(W(smallq.load('example:kite')).family))"
    )
    programs = (program.format(x) for x in ("", "smallq.load('example:double-box'); "))
    assert len({subprocess.check_output([sys.executable, "-c", x]) for x in programs}) == 1
