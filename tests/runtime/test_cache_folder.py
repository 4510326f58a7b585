"""Where the cache is, how large it gets, and what its keys hold."""

import ast
import os
import pwd
import subprocess
import sys

import pytest
from helpers import ROOT

import smallq
from smallq.runtime.cache import Shelf

SHELF = Shelf("test", ("smallq.rewrite",), str)


def fetch(key, made):
    return SHELF.get(key, lambda: made.append(key) or "x" * 1000, str)


def test_it_runs_without_a_home_folder(monkeypatch, tmp_path):
    def nobody(_):
        raise KeyError

    for name in ("SMALLQ_CACHE", "HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", nobody)
    monkeypatch.chdir(tmp_path)
    assert fetch(0, []) == "x" * 1000
    assert not list(tmp_path.iterdir())


def test_past_its_limit_it_drops_what_was_used_longest_ago(monkeypatch, tmp_path):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))
    monkeypatch.setenv("SMALLQ_CACHE_MB", "0.0035")
    (tmp_path / "mine.json").write_text("x" * 10_000)
    made = []
    for key in (1, 2, 3, 1, 4, 1, 3, 4, 2):
        fetch(key, made)
    assert made == [1, 2, 3, 4, 2]
    assert len(list(tmp_path.glob("test-*"))) == 3
    assert (tmp_path / "mine.json").exists()


def test_it_does_not_look_at_all_its_files_for_each_entry(monkeypatch, tmp_path):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))
    monkeypatch.setenv("SMALLQ_CACHE_MB", "0.2")
    looks, true = [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda place: looks.append(place) or true(place))
    for key in range(50):
        fetch(key, [])
    assert 1 <= looks.count(tmp_path) < 10
    for key in range(50, 300):
        fetch(key, [])
    assert 190_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 200_000


def test_a_limit_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("SMALLQ_CACHE_MB", "1 GB")
    with pytest.raises(smallq.InputError, match="SMALLQ_CACHE_MB must be a number"):
        fetch(0, [])


def test_another_sympy_does_not_get_the_old_entries(tmp_path):
    (tmp_path / "other" / "sympy").mkdir(parents=True)
    (tmp_path / "other" / "sympy" / "__init__.py").touch()
    program = (
        "from smallq.runtime.cache import Shelf\n"
        "print(Shelf('test', ('smallq.rewrite',), str).get(0, lambda: 'made', lambda _: 'read'))"
    )

    def run(**more):
        environment = {**os.environ, "SMALLQ_CACHE": str(tmp_path), **more}
        return subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)

    assert [run(), run(), run(PYTHONPATH=str(tmp_path / "other"))] == ["made\n", "read\n", "made\n"]


def test_the_key_of_derived_rules_holds_every_folder_that_the_derivation_imports(monkeypatch):
    from smallq.reduction.derivation.cache import stored_derivation

    keys, get = [], Shelf.get
    monkeypatch.setattr(Shelf, "get", lambda self, *rest: keys.append(self) or get(self, *rest))
    stored_derivation.cache_clear()
    smallq.derive("example:kite")
    trees = (ast.parse(path.read_text()) for path in (ROOT / "reduction/derivation").rglob("*.py"))
    modules = {n.module for x in trees for n in ast.walk(x) if isinstance(n, ast.ImportFrom)}
    packages = next(shelf for shelf in keys if shelf.name == "rules").packages
    assert not [x for x in modules if x.startswith("smallq.") and not x.startswith(packages)]
