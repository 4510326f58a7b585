"""Times whole processes, each held to one core."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from unittest.mock import patch

SMALLQ = [sys.executable, "-m", "smallq"]
_LAUNCH = sys.executable, "-S", Path(__file__).resolve().with_name("launch.py")
# Short runs are repeated, and the fastest counts, because a shared machine only ever adds time.
_REPEAT_SECONDS, _MOST_REPEATS = 14, 7


class Timed(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def _once(command: Sequence[object], cores: int, folder: str | Path | None) -> Timed:
    # Users' installations have their byte code cached.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as output:
        words = map(str, (*_LAUNCH, report := Path(scratch, "report"), cores, *command))
        subprocess.run([*words], stdout=output, cwd=folder or scratch, env=environment, check=True)
        seconds, megabytes = map(float, report.read_text().split())
        output.seek(0)
        return Timed(seconds, megabytes, output.read())


def timed(
    *command: object, cores: int = 1, folder: str | Path | None = None, once: bool = False
) -> Timed:
    runs = [_once(command, cores, folder)]
    while (
        not once
        and len(runs) < _MOST_REPEATS
        and sum(run.seconds for run in runs) < _REPEAT_SECONDS
    ):
        runs.append(_once(command, cores, folder))
    return min(runs)


def in_turns(jobs: Sequence[Callable[[], Timed]], rounds: int) -> list[Timed]:
    """The mean time of each job, for a ratio that must be known to a tenth.

    The speed of a shared machine changes by more than that within a minute. The fastest run of a
    job is then its luckiest, while jobs that take turns meet the same changes on average.
    """
    first = [job() for job in jobs]
    later = [[job().seconds for job in jobs] for _ in range(rounds - 1)]
    return [
        run._replace(seconds=fmean([run.seconds, *seconds]))
        for run, *seconds in zip(first, *later, strict=True)
    ]


def smallq(*arguments: object, cores: int = 1, once: bool = False) -> Timed:
    return timed(*SMALLQ, *arguments, cores=cores, once=once)


@contextmanager
def empty_cache() -> Iterator[str]:
    """The processes that start within it have a cache folder of their own."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, SMALLQ_CACHE=folder):
        yield folder


def expand(example: str, order: int, *options: object, once: bool = False) -> Timed:
    return smallq(
        "expand", f"example:{example}", "--order", order, *options, "--format", "json", once=once
    )


def evaluate(example: str, digits: int, *points: object, once: bool = False) -> Timed:
    at = [word for point in points for word in ("--at", f"s={point}")]
    run = smallq("evaluate", example, *at, "--digits", digits, "--format", "json", once=once)
    if any(result["warnings"] for result in json.loads(run.output)["results"]):
        raise SystemExit(f"{example} falls short of {digits} digits")
    return run
