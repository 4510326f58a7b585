"""The sections on the auxiliary mass, beside AMFlow and LINE."""

import json
import os
import re
import shutil
import statistics
import tempfile
import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import mpmath as mp
from rows import row, within
from timing import Timed, empty_cache, in_turns, smallq, timed

_LEAST_GAIN, _MEDIAN_GAIN, _MEGABYTES = 3, 10, 2048
_BOX_LEGS = ["a^2 = 0", "b^2 = 0", "c^2 = 0", "(a+b+c)^2 = 0", "(a+b)^2 = 1", "(b+c)^2 = -3"]
# LINE's card and folder, the highest power of eps that it gives, and the same integral for smallq.
_LINE_JOBS = [
    (
        "2L-2pt-full_ebr-ppt1",
        "2L-sun-full",
        2,
        {
            "loop_momenta": ["k", "l"],
            "propagators": ["k^2 - 2", "(l-q)^2 - 3", "(k+l)^2 - 5"],
            "kinematics": ["q^2 = -1"],
        },
    ),
    (
        "1L-4pt_ebr-ppt1",
        "1L-box",
        4,
        {
            "loop_momenta": ["k"],
            "propagators": ["k^2", "(k+a)^2", "(k+a+b)^2", "(k+a+b+c)^2"],
            "kinematics": _BOX_LEGS,
        },
    ),
]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(x)}" for key, x in value.items()) + "}"
    return json.dumps(value)


def _evaluated(diagram: Mapping[str, object], *options: object) -> Timed:
    with tempfile.TemporaryDirectory() as folder, empty_cache():
        file = Path(folder, "diagram.toml")
        file.write_text("\n".join(f"{key} = {_toml(x)}" for key, x in diagram.items()))
        return smallq("evaluate", file, *options, "--format", "json", once=True)


def _values(run: Timed) -> dict[int, mp.mpc]:
    (result,) = json.loads(run.output)["results"]
    if result["warnings"]:
        raise SystemExit(f"smallq warns: {result['warnings']}")
    return {int(n): mp.mpc(x["re"], x["im"]) for n, x in result["eps"].items()}


@mp.workdps(40)
def amflow() -> None:
    """Each case once, with an empty cache. AMFlow's times are from another machine."""
    gains = []
    for name, case in tomllib.loads(Path(__file__).with_name("amflow.toml").read_text()).items():
        run = _evaluated(case["diagram"], "--digits", 20)
        theirs = mp.mpc(*case["value"])
        if abs(_values(run)[0] - theirs) > abs(theirs) * 1e-19 + 5 * case["error"]:
            raise SystemExit(f"AMFlow and smallq differ on {name}")
        gains.append(gain := case["seconds"] / run.seconds)
        is_met = gain >= _LEAST_GAIN and run.megabytes < _MEGABYTES
        job = f"{name}, AMFlow {case['seconds']:.0f} s"
        row(job, run, f"{gain:.0f}x", f"{_LEAST_GAIN}x, 2 GB", is_met)
    print(
        f"median {statistics.median(gains):.0f}x, target {_MEDIAN_GAIN}x; least {min(gains):.1f}x"
    )


def five_legs() -> None:
    """Each integral once, with default options and an empty cache."""
    diagrams = tomllib.loads(Path(__file__).with_name("five_legs.toml").read_text())
    for name, diagram in diagrams.items():
        run = _evaluated(diagram, "--digits", 10)
        _values(run)
        within(f"{name}, 10 digits", run, 600, 4096)


@mp.workdps(40)
def line() -> None:
    """LINE is given its equations and how to start them. smallq derives both in every run."""
    if not (built := os.environ.get("LINE")):
        print("Set LINE to a folder with the program `line` and its folder `check`.")
        return
    for card, folder, highest, diagram in _LINE_JOBS:
        ours = partial(_evaluated, diagram, "--eps", highest, "--digits", 16)
        peer, run = in_turns([partial(_line, Path(built), card, folder), ours], 3)
        _compare_with_line(peer, run, len(diagram["loop_momenta"]))
        row(f"LINE, {card}", peer)
        row("  smallq, with an empty cache", run, f"{peer.seconds / run.seconds:.2g}x")


def _line(built: Path, card: str, folder: str) -> Timed:
    with tempfile.TemporaryDirectory() as parent:
        shutil.copytree(built / "check" / folder / "common", Path(parent, folder, "common"))
        options = "-i", f"check/cards/{card}.txt", "--parent-dir", parent, "-w", 1, "--nthreads", 1
        quiet = "sh", "-c", '"$@" 2>/dev/null', "sh"  # It writes its progress all the time.
        return timed(*quiet, built / "line", *options, folder=built, once=True)


def _compare_with_line(peer: Timed, run: Timed, loops: int) -> None:
    """Its last master is the integral, without the factor exp(gamma eps) for each loop."""
    terms = re.findall(r"eps\^(-?\d+):\s+\((\S+) (\S+)\)", peer.output.rpartition("MI[")[2])
    theirs = {int(n): mp.mpc(real, imaginary) for n, real, imaginary in terms}
    for power, value in _values(run).items():
        steps = {power - n: x for n, x in theirs.items() if n <= power}
        expected = sum(x * (loops * mp.euler) ** n / mp.factorial(n) for n, x in steps.items())
        if abs(value - expected) > 1e-13 * max(map(abs, theirs.values())):
            raise SystemExit("LINE and smallq differ")
