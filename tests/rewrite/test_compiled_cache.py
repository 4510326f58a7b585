import dataclasses
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from helpers import cache_entries, replace_entries

import smallq
from smallq import rules
from smallq.rewrite import d
from smallq.rewrite.compiled.compiler import compile_guard, compile_step
from smallq.rewrite.compiled.form import Call, Sides
from smallq.rewrite.compiled.stored import stored_set
from smallq.rewrite.language.lowering import compiled

REDUCE = ["-m", "smallq", "reduce", "k.q^2", "--loop", "k"]


def run(cache, *arguments, **variables):
    """What a new process prints, and the modules that it has loaded."""
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments],
        env={**os.environ, "SMALLQ_CACHE": str(cache), **variables},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.strip(), {line.split()[-1] for line in done.stderr.splitlines()}


@pytest.mark.parametrize(
    "command",
    [
        "reduce k.p^2*l.q*n.r*l.p*n.q --loop k,l,n",
        "expand example:kite --order 2",
        "expand example:gg-higgs --order 1",
        "evaluate example:nonplanar --at s=1/4 --digits 4",
        pytest.param("expand example:three-loop-ladder --order 1", marks=pytest.mark.long),
    ],
)
def test_a_second_run_needs_neither_sympy_nor_matchpy(tmp_path, command):
    (first, before), (second, after) = (
        run(tmp_path, "-m", "smallq", *command.split()) for _ in range(2)
    )
    assert first == second
    assert {"sympy", "matchpy"} <= before
    assert not {"sympy", "matchpy"} & after


@pytest.fixture
def own_copy(tmp_path):
    """The installed package, in a folder where it may be edited."""
    shutil.copytree(
        Path(smallq.__file__).parent,
        tmp_path / "site" / "smallq",
        ignore=shutil.ignore_patterns("examples"),
    )
    return tmp_path / "site", tmp_path / "site" / "smallq" / "rules" / "tensor" / "closing.py"


def test_a_changed_rule_changes_the_result(tmp_path, own_copy):
    site, closing = own_copy
    results, original = [], closing.read_text()
    for text in (original, original.replace("k1) / 4)", "k1) / 44)"), original):
        closing.write_text(text)
        results.append(run(tmp_path / "cache", *REDUCE, PYTHONPATH=str(site))[0])
    assert results == ["k.k*q.q/d", "k.k*q.q/(11*d)", "k.k*q.q/d"]


def test_a_process_that_outlives_an_edit_leaves_no_old_rule_behind(tmp_path, own_copy):
    site, closing = own_copy
    program = (
        "import pathlib, sys, smallq; from smallq.rules import closing\n"
        "path = pathlib.Path(sys.argv[1])\n"
        "path.write_text(path.read_text().replace('k1) / 4)', 'k1) / 44)'))\n"
        "print(smallq.reduce('k.q^2', 'k'))"
    )
    cache, path = tmp_path / "cache", {"PYTHONPATH": str(site)}
    assert run(cache, "-c", program, str(closing), **path)[0] == "k.k*q.q/d"
    assert run(cache, *REDUCE, **path)[0] == "k.k*q.q/(11*d)"


def test_a_rule_set_that_a_program_replaces_is_the_one_that_runs(monkeypatch):
    right = smallq.reduce("k.q^2", "k")
    rule = rules.closing["last-product"]
    wrong = rules.closing.with_rule(rule.changed(rhs=d * rule.rhs))
    monkeypatch.setitem(vars(rules), "closing", wrong)
    assert sympy.cancel(smallq.reduce("k.q^2", "k") / right) == d


def test_damaged_entries_are_made_again(tmp_path):
    result, _ = run(tmp_path, *REDUCE)
    entries = cache_entries(tmp_path)
    assert {name.split("-")[0] for name in entries} == {"compiled", "matches"}
    flipped = {name: x[:9] + bytes([x[9] ^ 4]) + x[10:] for name, x in entries.items()}
    replace_entries(tmp_path, flipped)
    assert run(tmp_path, *REDUCE)[0] == result
    assert cache_entries(tmp_path) == entries


@pytest.mark.parametrize("name", rules.FIXED)
def test_a_stored_set_compiles_to_the_code_of_its_statement(name):
    statement = getattr(rules, name)
    _, stored = (stored_set(("smallq.rules",), ("test", name), lambda: statement) for _ in range(2))
    for ours, fresh in zip(stored, compiled(statement), strict=True):
        assert ours is not fresh
        assert ours.statement() is fresh.statement()
        assert {**vars(ours), "sides": 0, "statement": 0}.items() <= {
            **vars(fresh),
            "sides": 0,
            "statement": 0,
        }.items()
        assert compile_guard(ours) == compile_guard(fresh)
        assert compile_step(ours, ()) == compile_step(fresh, ())


@pytest.mark.parametrize("node", ["j0+exit()", Call("exit", ()), Call("Add", ("print",))])
def test_no_text_from_the_cache_becomes_code(node):
    rule = compiled(rules.closing).rules[0]
    with pytest.raises((KeyError, ValueError)):
        compile_step(dataclasses.replace(rule, sides=lambda: Sides(node, ())), ())
