import os
import runpy
import shutil
import subprocess
import sys

from helpers import ROOT


def test_an_installation_from_a_git_url_runs_outside_the_checkout(tmp_path):
    """pip builds a wheel on the way, so this covers the wheel too."""
    clone, target = tmp_path / "clone", tmp_path / "site"
    skipped = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "tests", "docs")
    shutil.copytree(ROOT, clone, ignore=skipped)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "copy"]):
        subprocess.run(["git", *arguments], cwd=clone, check=True)
    offline = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", target]
    subprocess.run([*install, f"git+{clone.as_uri()}"], check=True)
    assert {path.name.split("-")[0] for path in target.iterdir()} == {"smallq", "bin"}
    sources = {p.name for folder in ("api", "examples") for p in (clone / folder).rglob("*.*")}
    assert sources <= {path.name for path in target.rglob("*")}
    script = (
        "import smallq; series = smallq.expand('example:vacuum-polarisation', 2); "
        "print(smallq.__file__, series.coefficient(2))"
    )
    environment = {**os.environ, "PYTHONPATH": str(target)}
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert output.split() == [str(target / "smallq" / "__init__.py"), "41/162"]


def test_the_form_benchmark_reaches_the_same_terms_as_smallq(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    form = runpy.run_path(str(ROOT / "benchmarks" / "form.py"))
    for example in ("nonplanar", "higgs-photons"):
        subprocess.run(form["command"](example, 4), cwd=tmp_path, check=True, capture_output=True)
        terms = form["form_terms"]((tmp_path / "result.txt").read_text())
        assert len(terms) > 30
        assert terms == form["smallq_terms"](example, 4)
