"""Where the cache is, how large it gets, and what its keys hold."""

import ast
import base64
import os
import pwd
import random
import subprocess
import sys

import diskcache
import pytest
from helpers import ROOT

import smallq
from smallq.runtime.cache import Shelf

SHELF = Shelf("test", ("smallq.rewrite",), str)


def content(key):
    """It takes about 100 kB, even compressed."""
    return base64.b64encode(random.Random(key).randbytes(100_000)).decode()


def fetch(key, made):
    return SHELF.get(key, lambda: made.append(key) or content(key), str)


def test_it_runs_without_a_home_folder(monkeypatch, tmp_path):
    def nobody(_):
        raise KeyError

    for name in ("SMALLQ_CACHE", "HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", nobody)
    monkeypatch.chdir(tmp_path)
    assert fetch(0, []) == content(0)
    assert not list(tmp_path.iterdir())


def test_past_its_limit_it_drops_what_was_used_longest_ago(monkeypatch, tmp_path):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))
    monkeypatch.setenv("SMALLQ_CACHE_MB", "3")
    (tmp_path / "mine.json").write_text("x" * 10_000)
    made = []
    for key in range(1, 60):
        fetch(0, made), fetch(key, made)
        assert sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file()) < 3.02e6
    fetch(59, made), fetch(1, made)
    assert made == [*range(60), 1]
    assert (tmp_path / "mine.json").exists()


def test_a_damaged_index_costs_its_entries_only(monkeypatch, tmp_path):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))
    fetch(0, made := [])
    (tmp_path / "smallq-entries" / "cache.db").write_bytes(b"x" * 5000)
    assert [fetch(0, made) for _ in range(3)] == [content(0)] * 3
    assert made == [0, 0]


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_a_pickle_in_the_cache_is_not_loaded(monkeypatch, tmp_path):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))
    fetch(0, made := [])
    with diskcache.Cache(tmp_path / "smallq-entries") as store:
        store[next(iter(store))] = Bomb()
    assert (fetch(0, made), made) == (content(0), [0, 0])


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

    path = os.pathsep.join([str(tmp_path / "other"), *sys.path])
    assert [run(), run(), run(PYTHONPATH=path)] == ["made\n", "read\n", "made\n"]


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
