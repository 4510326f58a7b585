"""What several test files share."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import diskcache
import mpmath as mp
import pytest

import smallq

ROOT = Path(__file__).parent.parent
REFERENCES = json.loads((ROOT / "tests" / "references.json").read_text())
VERTEX = {"external_momenta": "q1, q2", "kinematics": {"q1^2": 0, "q2^2": 0, "q1.q2": "-s/2"}}


def self_energy(*propagators, loops="k1, k2", **keys):
    return smallq.diagram(
        **{
            "loop_momenta": loops,
            "external_momenta": "q",
            "propagators": propagators,
            "kinematics": {"q^2": "s"},
        }
        | keys
    )


def numbers(diagram, order=2, eps=0, **options):
    """Every coefficient of a series, to 30 digits."""
    series = smallq.expand(diagram, order, eps=eps, **options)
    return [series.value(m, n, digits=30) for m in series.monomials() for n in range(-3, eps + 1)]


def assert_close(found, expected, digits=25):
    with mp.workdps(60):
        scale = max(map(abs, expected))
        assert (
            max(abs(a - b) for a, b in zip(found, expected, strict=True))
            <= scale * mp.mpf(10) ** -digits
        )


def run_form(program, folder):
    form_bin = pytest.importorskip("form_bin")
    (folder / "program.frm").write_text(program)
    done = subprocess.run(
        [*form_bin.form_command, "-q", "program.frm"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    return "".join(done.stdout.split())


TETRAHEDRON = ["k1", "k2", "k3", "k1-k2", "k1-k3", "k2-k3"]
PATTERNS = [
    *("000001", "000011", "000111", "001011", "001100"),
    *("001101", "001111", "011110", "011111", "111111"),
]
"""The ten ways to give some lines of the tetrahedron a mass."""


def vacuum(masses, powers=(1,) * 6, momenta=TETRAHEDRON, **keys):
    lines = [f"({k})^2 - {mass}" for k, mass in zip(momenta, masses, strict=True)]
    return smallq.diagram(loop_momenta="k1, k2, k3", propagators=lines, powers=list(powers), **keys)


def cache_entries(folder):
    with diskcache.Cache(folder / "smallq-entries") as store:
        return {name: store[name] for name in store}


def replace_entries(folder, entries):
    with diskcache.Cache(folder / "smallq-entries") as store:
        for name, content in entries.items():
            store[name] = content


def square_or_die(number, folder):
    """Leave a file for each call. The first call for 2 kills its process."""
    is_first = not list(folder.glob(f"{number}-*"))
    (folder / f"{number}-{os.getpid()}").touch()
    if number == 2 and (is_first or (folder / "always").exists()):
        time.sleep(0.5)  # The others finish meanwhile.
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2
