"""The sections on values at a point."""

import json
import sys
import tempfile
import timeit
import tomllib
import warnings
from pathlib import Path

import numpy as np
from rows import faster, row, within
from timing import Timed, empty_cache, evaluate, expand, smallq, timed

import smallq as library

_SECDEC_SECONDS = 120
# The example, pySecDec's s and ours, and our digits with how many times sooner they should come.
SECDEC_JOBS = [
    ("nonplanar", 5, 5, [(6, 50), (30, 1)]),
    ("nonplanar-six-masses", 7, 7, [(20, 1)]),
    ("gg-higgs", -5, 5, [(10, 1)]),
]
# By the legs. A box has t = -1.
_PRODUCTS = {
    ("q1", "q2"): [("q1*q2", "-({s})/2")],
    ("p1", "p2", "p3"): [("p1*p2", "({s})/2"), ("p2*p3", "-1/2"), ("p1*p3", "(1-({s}))/2")],
}


def equation() -> None:
    kite = "example:kite-five-masses"
    row("five-mass kite, 41 coefficients", expand("kite-five-masses", 40))
    for job, masses, s in [
        ("five masses", "1 2 3 4 5/2", 19),
        ("on a threshold", "1 4 9 16 25", 100),
        ("b, t and W", "17.4724 29756.25 17.4724 29756.25 6460.783641", 160000),
        ("a regulator mass", "1e-16 1 1 1e-16 0", 3),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            momenta = zip(("k", "l", "k-q", "l-q", "k-l"), masses.split(), strict=True)
            (file := Path(folder, "kite.toml")).write_text(
                'loop_momenta = "k, l"\nexternal_momenta = "q"\nkinematics = ["q^2 = s"]\n'
                f"propagators = {[f'({k})^2 - {x}' for k, x in momenta]}"
            )
            within(f"kite, 10 digits, {job}", evaluate(str(file), 10, s), 5)
    within("five-mass kite, 30 digits beside 3 thresholds", evaluate(kite, 30, 7.5, 11.7, 21), 10)
    within("nonplanar, 22 digits at s = 9", evaluate("example:nonplanar", 22, 9), 60)
    within("nonplanar, 1001 coefficients", expand("nonplanar", 1000), 120)
    with empty_cache():
        ladder = expand("three-loop-ladder", 30, "--set", "m=1", once=True)
        within("three-loop ladder, 31 coefficients, empty cache", ladder, 300)
    row("nonplanar, 10 digits at s = 40", far := evaluate("example:nonplanar", 10, 40))
    scan = smallq("evaluate", "example:nonplanar", "--range", "s=0.1:40", "--points", 201)
    row("  201 points up to there", scan, f"{scan.seconds / far.seconds:.1f}x", "of that point")
    array_points("order 40, by Pade", library.expand("example:nonplanar", 40, method="shift"))
    array_points("with its equation", library.expand("example:nonplanar", 2, method="equation"))


def array_points(job: str, series: library.Series) -> None:
    array = np.linspace(-50, 50, 100_000)
    # A few of so many points lie too near a threshold for the approximants.
    with warnings.catch_warnings(action="ignore", category=library.AccuracyWarning):
        first, *later = timeit.repeat(lambda: series(array), number=1, repeat=4)
    print(
        f"one point of an array, {job}: {min(later) * 1e6 / len(array):.2f} microseconds,",
        f"target 20; the first call takes {first:.1f} s",
    )


def secdec() -> None:
    """If pySecDec runs out of time before it has six digits, the ratio is a lower bound."""
    for example, theirs_at, ours_at, jobs in SECDEC_JOBS:
        peer, file = _by_secdec(example, theirs_at, theirs_at), f"example:{example}"
        for digits, times in jobs:
            run = evaluate(file, digits, ours_at)
            faster(f"  smallq to {digits} digits at s = {ours_at}", run, peer, times)


def double_box() -> None:
    peer = _by_secdec("double-box", -3, point := "-3,t=-1")
    for digits in (6, 30):
        with empty_cache():
            run = evaluate("example:double-box", digits, point, once=True)
        faster(f"  smallq to {digits} digits, with an empty cache", run, peer, 1)


def kinds_of_lines() -> None:
    for name, keys in tomllib.loads(Path(__file__).with_name("lines.toml").read_text()).items():
        with empty_cache(), tempfile.TemporaryDirectory() as folder:
            lines = (f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
            (file := Path(folder, "diagram.toml")).write_text("".join(lines))
            run = smallq("evaluate", file, "--digits", 20, "--format", "json", once=True)
        if "cut" in keys:
            within(name, run, 10 if len(keys["loop_momenta"]) < 3 else 60, 2048)
        else:
            peer, theirs, error = _secdec(name, keys, is_on_cut=False)
            _require_agreement(run, theirs, error)
            faster("  smallq to 20 digits, with an empty cache", run, peer, 2)


def _by_secdec(example: str, s: int, point: object) -> Timed:
    """`point` is how smallq is told the same place."""
    file = Path(__file__).parent.parent / "examples" / "diagrams" / f"{example}.toml"
    diagram = tomllib.loads(file.read_text())
    legs = diagram["external_momenta"]
    products = [(left, right.format(s=s)) for left, right in _PRODUCTS[tuple(legs)]]
    keys = {
        "loop_momenta": ["k1", "k2"],
        "external_momenta": legs,
        "propagators": [line.replace("m^2", "1") for line in diagram["propagators"]],
        "replacement_rules": [*((f"{p}*{p}", 0) for p in legs), *products],
    }
    peer, theirs, error = _secdec(f"{example} at s = {s}", keys, is_on_cut=s > 0)
    _require_agreement(evaluate(f"example:{example}", 8, point, once=True), theirs, error)
    return peer


def _secdec(name: str, keys: dict[str, object], is_on_cut: bool) -> tuple[Timed, complex, float]:
    arguments = map(json.dumps, (keys, is_on_cut, _SECDEC_SECONDS))
    program = Path(__file__).with_name("secdec.py")
    peer = timed(sys.executable, program, *arguments, cores=2, once=True)
    real, imaginary, error = json.loads(peer.output.splitlines()[-1])
    theirs = complex(real, imaginary)
    row(f"pySecDec on two cores, {name}", peer, f"{error / abs(theirs):.0e}", "relative error")
    return peer, theirs, error


def _require_agreement(run: Timed, theirs: complex, error: float) -> None:
    value = json.loads(run.output)["results"][0]["eps"]["0"]
    ours = complex(float(value["re"]), float(value["im"]))
    if abs(ours - theirs) > 10 * error + 1e-8 * abs(theirs):
        raise SystemExit(f"pySecDec has {theirs}, and smallq {ours}")
