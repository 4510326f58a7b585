"""An installation runs the first example of the README, outside the checkout."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

import smallq

PIP = [sys.executable, "-m", "pip"]
OFFLINE = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]


def as_git_url(clone):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "copy"]):
        subprocess.run(["git", *arguments], cwd=clone, check=True)
    return f"git+{clone.as_uri()}"


def as_wheel(clone):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", clone / "dist", clone], check=True)
    return clone / "dist" / f"smallq-{smallq.__version__}-py3-none-any.whl"


@pytest.mark.long
@pytest.mark.parametrize("packed", [as_git_url, as_wheel])
def test_an_installation_runs_the_first_example(packed, tmp_path):
    clone, target = tmp_path / "clone", tmp_path / "site"
    skipped = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "tests", "docs")
    shutil.copytree(ROOT, clone, ignore=skipped)
    sources = {p.name for folder in ("api", "examples") for p in (clone / folder).rglob("*.*")}
    install = [*PIP, "install", *OFFLINE, "--no-compile", "--target", target, packed(clone)]
    subprocess.run(install, check=True)
    shutil.rmtree(clone)
    assert {path.name.split("-")[0] for path in target.iterdir()} == {"smallq", "bin"}
    assert sources <= {path.name for path in target.rglob("*")}

    def output(*command):
        environment = {**os.environ, "PYTHONPATH": str(target)}
        options = {"cwd": tmp_path, "env": environment, "stderr": subprocess.STDOUT}
        return subprocess.check_output(command, text=True, **options)

    assert output(sys.executable, "-c", "import smallq; print(smallq.__file__)").startswith(
        str(target)
    )
    example = re.search(r"```console\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    commands = re.findall(r"^\$ smallq (.*)\n((?:[^$].*\n)*)", example[1], re.MULTILINE)
    for arguments, expected in commands:
        found = output(target / "bin" / "smallq", *shlex.split(arguments))
        assert doctest.OutputChecker().check_output(expected, found, doctest.ELLIPSIS), found
    assert (tmp_path / "nonplanar.png").exists()


def test_the_changelog_starts_with_this_version():
    first = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert first[1] == smallq.__version__
