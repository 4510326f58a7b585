"""The section on scans and small jobs. The two sides of each ratio run in turns."""

import random
import sys
import time
from functools import partial
from statistics import fmean

import numpy as np
from form import checked_run
from rows import row
from timing import Timed, empty_cache, expand, in_turns, smallq, timed

import smallq as library

_KITE, _SCAN = "example:kite-five-masses", ("--range", "x1=0.5:5", "--points", 200)
_SELF_ENERGIES = [
    f"{_KITE} --at s=10",
    f"{_KITE} --at s=21",
    "example:kite --at s=9",
    "example:kite-massless-cut --at s=2",
]


def small_jobs() -> None:
    _scans()
    jobs = [partial(smallq, "evaluate", *job.split(), once=True) for job in _SELF_ENERGIES]
    jobs.insert(0, partial(timed, sys.executable, "-c", "import sympy", once=True))
    in_turns(jobs, 1)  # This fills the cache.
    peer, *runs = in_turns(jobs, 15)
    row("import sympy", peer)
    for job, run in zip(_SELF_ENERGIES, runs, strict=True):
        ratio = run.seconds / peer.seconds
        row(f"  ten digits of {job}", run, f"{ratio:.2f}", "2 at most", ratio <= 2)
    for _ in range(5):
        row("FORM, higgs-photons to order 28", peer := checked_run("higgs-photons", 28, once=True))
        run = expand("higgs-photons", 28, "--method", "recurrence", once=True)
        ratio = peer.seconds / run.seconds
        row("  smallq, recurrence, a single run", run, f"{ratio:.1f}x", "10x", ratio >= 10)


def _scans() -> None:
    def cold(*options: object) -> Timed:
        with empty_cache():
            return warm(*options)

    warm = partial(smallq, "evaluate", _KITE, "--at", "s=10", once=True)
    warm()
    warm(*_SCAN)
    for name, job in [("an empty", cold), ("a filled", warm)]:
        one, scan = in_turns([job, partial(job, *_SCAN)], 5)
        ratio = scan.seconds / one.seconds
        row(f"one point of kite-five-masses, with {name} cache", one)
        row("  200 points in x1", scan, f"{ratio:.1f}", "5 at most", ratio <= 5)
    # Each s is new, so that both sides derive their equations.
    library.evaluate(_KITE, {"s": 9, "x1": [1.1, 1.2, 1.3]})
    for name in ("x1", "x3", "x5"):
        points = [round(random.uniform(8, 30), 2) for _ in range(4)]
        one = fmean(_seconds({"s": s}) for s in points)
        scan = fmean(_seconds({"s": s, name: np.linspace(0.5, 5, 200)}) for s in points)
        print(f"in Python: one point {one:.2f} s, 200 in {name} {scan:.2f} s, {scan / one:.1f}x")


def _seconds(at: dict[str, object]) -> float:
    start = time.perf_counter()
    library.evaluate(_KITE, at)
    return time.perf_counter() - start
