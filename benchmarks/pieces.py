"""One diagram on two cores."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import mpmath
from rows import row
from timing import SMALLQ, Timed, in_turns, timed

VERTEX = "evaluate example:nonplanar-six-masses --at s=7 --digits"
_ROUNDS = 5


def _require_agreement(first: Timed, second: Timed) -> None:
    with mpmath.workdps(300):
        pairs = zip(*(json.loads(x.output)["results"] for x in (first, second)), strict=True)
        for own, other in ([x["eps"]["0"] for x in pair] for pair in pairs):
            gap = mpmath.mpc(own["re"], own["im"]) - mpmath.mpc(other["re"], other["im"])
            if abs(gap) > mpmath.mpf(own["error"]) + mpmath.mpf(other["error"]):
                raise SystemExit("two runs differ by more than their errors")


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
            job = *SMALLQ, *VERTEX.split(), digits, "--format", "json"
            ways = (), ("--jobs", 2), ("--scheduler", address)
            jobs[f"nonplanar-six-masses, {digits} digits"] = [(*job, *way) for way in ways]
        runs = [
            partial(timed, *command, cores=2 if n else 1, once=True)
            for commands in jobs.values()
            for n, command in enumerate(commands)
        ]
        means = iter(in_turns(runs, _ROUNDS))
    for name, commands in jobs.items():
        alone, *helped = (next(means) for _ in commands)
        row(f"{name}, one core", alone)
        for way, run in zip(("two processes", "two Dask workers"), helped, strict=False):
            if len(helped) > 1:
                _require_agreement(alone, run)
            gain = alone.seconds / run.seconds
            row(f"  {way}", run, f"{gain:.2f}x", "1.6x", gain >= 1.6)
