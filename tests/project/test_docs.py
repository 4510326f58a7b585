"""Every code block of the manual runs, in the order of its page."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import subprocess

import pytest
from helpers import ROOT

import smallq

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block, cli):
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        program, *arguments = shlex.split(command)
        assert program == "smallq"
        found = cli(*arguments).output
        assert doctest.OutputChecker().check_output(expected, found, FLAGS), f"{command}\n{found}"


def run_shell(block):
    """`make` cannot run inside its own tests, and test_packaging.py runs the installation."""
    for line in block.splitlines():
        if line != 'pip install ".[plot]"':
            program, target = line.split()
            assert program == "make"
            subprocess.run(["make", "--dry-run", target], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, tmp_path):
    text, scope = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if language in ("toml", "python"):
            path = tmp_path / block.split()[1]
            path.write_text(block, encoding="utf-8")
            assert (
                smallq.expand(path, 1).as_expr() != 0
                if language == "toml"
                else runpy.run_path(str(path))
            )
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, scope, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            scope = test.globs
        elif language == "console":
            run_console(block, cli)
        elif language == "sh":
            run_shell(block)
        else:
            assert language == "math"
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    for link in re.findall(r"\]\((?!https:)([^)#]+)", prose):
        assert (page.parent / link).exists(), link


def test_the_pages_that_are_made_from_code_are_current():
    generated = runpy.run_path(str(ROOT / "docs" / "generate.py"))["rules_page"]()
    assert re.findall(
        "^`.*", (ROOT / "docs" / "rules.md").read_text(encoding="utf-8"), re.M
    ) == re.findall("^`.*", generated, re.M)
    page = (ROOT / "docs" / "adding-rules.md").read_text(encoding="utf-8")
    for name in ("three_loops.py", "triangle.py"):
        assert (ROOT / "examples" / name).read_text() in page


def test_docstrings():
    names = [found.name for found in pkgutil.walk_packages(smallq.__path__, "smallq.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 5
    assert not any(result.failed for result in results)
