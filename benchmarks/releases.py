"""The sections that run side by side with the last release, and one diagram on two cores."""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import mpmath
import numerators
from rows import faster, row
from timing import LAST_RELEASE, SMALLQ, Timed, in_turns, installed, timed

KITE = "evaluate example:kite-five-masses --at s=21 --at s=7.5 --at s=22.3 --digits 30"
VERTEX = "evaluate example:nonplanar-six-masses --at s=7 --digits 20"
# One job for each kind of work in the other sections.
OTHER_JOBS = [
    "--help",
    "reduce k.q^4 --loop k",
    "reduce k.p^6*l.p^6*k.q^6*l.q^4*m.q^2 --loop k,l,m",
    "reduce @{numerator} --loop k,l",
    "expand example:kite --order 2",
    "expand example:gg-higgs --order 20",
    "expand example:higgs-photons --order 28 --method recurrence",
    "expand example:higgs-two-loops --order 20",
    "expand example:nonplanar --order 50 --method shift",
    "expand example:nonplanar --order 300",
    "expand example:kite-five-masses --order 40",
    "expand example:three-loop-ladder --set m=1 --order 7 --method recurrence",
    "evaluate example:nonplanar --at s=1",
    "evaluate example:nonplanar --at s=9 --digits 22",
    "evaluate example:nonplanar --range s=0.1:40 --points 201",
]
_LEAST_ROUNDS, _MOST_ROUNDS, _MOST_LOSS = 5, 25, 1.1


def _side_by_side(release: str, job: str, most_seconds: int) -> list[Timed]:
    """The release's run and ours, after one of each that fills the cache."""
    runs = [partial(timed, *SMALLQ, *job.split(), folder=x, once=True) for x in (release, None)]
    seconds = sum(run.seconds for run in in_turns(runs, 1))
    return in_turns(runs, min(max(round(most_seconds / seconds), _LEAST_ROUNDS), _MOST_ROUNDS))


def _require_agreement(first: Timed, second: Timed) -> None:
    with mpmath.workdps(300):
        pairs = zip(*(json.loads(x.output)["results"] for x in (first, second)), strict=True)
        for own, other in ([x["eps"]["0"] for x in pair] for pair in pairs):
            gap = mpmath.mpc(own["re"], own["im"]) - mpmath.mpc(other["re"], other["im"])
            if abs(gap) > mpmath.mpf(own["error"]) + mpmath.mpf(other["error"]):
                raise SystemExit("two runs differ by more than their errors")


def solver() -> None:
    with installed(LAST_RELEASE) as release:
        for job in (KITE, VERTEX):
            peer, ours = _side_by_side(release, f"{job} --format json", 150)
            _require_agreement(peer, ours)
            row(f"release {LAST_RELEASE}, {job.split()[1]}", peer)
            faster("  smallq", ours, peer, 3)


def regressions() -> None:
    with installed(LAST_RELEASE) as release, tempfile.TemporaryDirectory() as folder:
        numerators.write(numerator := Path(folder, "numerator.txt"), 100_000)
        for job in OTHER_JOBS:
            peer, ours = _side_by_side(release, job.format(numerator=numerator), 30)
            ratio = ours.seconds / peer.seconds
            shown = job.replace("example:", "").replace("--", "")[:58]
            row(shown, ours, f"{ratio:.2f}", f"of {LAST_RELEASE}", ratio <= _MOST_LOSS)


@contextmanager
def _scheduler() -> Iterator[str]:
    from distributed import LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster.scheduler_address


def pieces() -> None:
    """A plain loop shows what the second core can give."""
    spin = sys.executable, Path(__file__).with_name("spin.py")
    with _scheduler() as address:
        jobs = {"a plain loop": [(*spin, 1), (*spin, 2)]}
        for digits in (20, 60):
            job = *SMALLQ, *VERTEX.split()[:-1], digits, "--format", "json"
            ways = (), ("--jobs", 2), ("--scheduler", address)
            jobs[f"nonplanar-six-masses, {digits} digits"] = [(*job, *way) for way in ways]
        runs = [
            partial(timed, *command, cores=2 if n else 1, once=True)
            for commands in jobs.values()
            for n, command in enumerate(commands)
        ]
        means = iter(in_turns(runs, _LEAST_ROUNDS))
    for name, commands in jobs.items():
        alone, *helped = (next(means) for _ in commands)
        row(f"{name}, one core", alone)
        for way, run in zip(("two processes", "two Dask workers"), helped, strict=False):
            if len(helped) > 1:
                _require_agreement(alone, run)
            gain = alone.seconds / run.seconds
            row(f"  {way}", run, f"{gain:.2f}x", "1.6x", gain >= 1.6)
