"""One integral on two cores."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from fmft import bubble_file
from reductions import JOBS
from rows import row
from timing import Timed, empty_cache, in_turns, smallq, timed

_VERTEX = "evaluate example:nonplanar-six-masses --at s=7 --digits 60"
_ROUNDS = 2


@contextmanager
def _scheduler() -> Iterator[str]:
    from distributed import LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster.scheduler_address


def _from_nothing(*arguments: object, cores: int) -> Timed:
    with empty_cache():
        return smallq(*arguments, cores=cores, once=True)


def pieces() -> None:
    """Each job has an empty cache. A plain loop shows what the second core can give."""
    spin = sys.executable, Path(__file__).with_name("spin.py")
    loops = (partial(timed, *spin, n, cores=n, once=True) for n in (1, 2))
    alone, helped = in_turns([*loops], _ROUNDS)
    row("a plain loop on two cores", helped, f"{alone.seconds / helped.seconds:.2f}x")
    with _scheduler() as address, TemporaryDirectory() as one, TemporaryDirectory() as other:
        bubble = bubble_file(one, "nine lines, not planar")
        jobs = {
            "ibp, pentabox": JOBS["pentabox, rank 5"].command(one),
            "ibp, massive box": JOBS["massive box, rank 4"].command(other),
            "nine lines, 20 digits": ("evaluate", bubble, "--digits", 20),
            "nonplanar-six-masses, 60 digits": _VERTEX.split(),
        }
        ways = {"--jobs 2": ("--jobs", 2), "two Dask workers": ("--scheduler", address)}
        for name, job in jobs.items():
            runs = (partial(_from_nothing, *job, *way, cores=2) for way in ways.values())
            alone, *others = in_turns([partial(_from_nothing, *job, cores=1), *runs], _ROUNDS)
            row(f"{name}, one core", alone)
            for way, run in zip(ways, others, strict=True):
                if run.output != alone.output:
                    raise SystemExit(f"{name} has other digits with {way}")
                gain = alone.seconds / run.seconds
                row(f"  {way}", run, f"{gain:.2f}x", "1.7x", gain >= 1.7)
