"""Every code block of the manual runs, in the order of its page."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT

import smallq

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
WITHOUT_A_SERIES = ("box.toml", "width.toml", "heavy.toml", "pair.toml", "renormalon.toml")
SLOW = ("four-loops.md",)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block, cli):
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        program, *arguments = shlex.split(command)
        if program == "python":
            found = subprocess.check_output([sys.executable, *arguments], text=True)
        else:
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


def run_file(path):
    if path.suffix == ".toml":
        if path.name not in WITHOUT_A_SERIES:
            assert smallq.expand(path, 1).as_expr() != 0
    elif path.name.startswith("test_"):
        subprocess.run([sys.executable, "-m", "pytest", "-q", path], cwd=path.parent, check=True)
    elif path.suffix == ".py":
        runpy.run_path(str(path))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [pytest.param(x, id=x.name, marks=[pytest.mark.long] * (x.name in SLOW)) for x in PAGES],
)
def test_page(page, cli, tmp_path):
    text, scope, pictures = page.read_text(encoding="utf-8"), {}, {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if language in ("toml", "python", "mathematica"):
            path = tmp_path / block.split()[1]
            path.write_text(block, encoding="utf-8")
            run_file(path)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, scope, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            scope = test.globs
        elif language == "console":
            run_console(block, cli)
            for path in tmp_path.glob("*.png"):
                assert pictures.setdefault(path, path.read_bytes()) == path.read_bytes(), path.name
        elif language == "sh":
            run_shell(block)
        else:
            assert language == "math"
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    for link, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), anchor


def test_the_pages_that_are_made_from_code_are_current():
    generated = runpy.run_path(str(ROOT / "docs" / "generate.py"))["rules_page"]()
    assert re.findall(
        "^`.*", (ROOT / "docs" / "rules.md").read_text(encoding="utf-8"), re.M
    ) == re.findall("^`.*", generated, re.M)
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name in ("four_loops.py", "three_loops.py", "triangle.py"):
        assert (ROOT / "examples" / name).read_text() in manual


def test_docstrings():
    names = [found.name for found in pkgutil.walk_packages(smallq.__path__, "smallq.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 5
    assert not any(result.failed for result in results)
