"""Repeats a call in a process of its own, if another thread has disturbed FLINT's precision."""

import os
import pickle
import sys
from collections.abc import Callable
from typing import TypeVar

from smallq.numerics.precision import DisturbedError
from smallq.rewrite.errors import SmallqError

Result = TypeVar("Result")

# multiprocessing would import the user's script again, or fork a process that has threads.
_PROGRAM = f"import {__name__} as own; own.serve()"


def undisturbed(call: Callable[[], Result], quiet: Callable[[], Result] | None = None) -> Result:
    """`quiet` is the same call without the user's callbacks, which cannot leave this process."""
    try:
        return call()
    except DisturbedError as disturbance:
        return _in_own_process(quiet or call, disturbance)


def _in_own_process(call: Callable[[], Result], disturbance: DisturbedError) -> Result:
    import subprocess

    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        command, request = [sys.executable, "-c", _PROGRAM], pickle.dumps(call)
        done = subprocess.run(
            command, input=request, capture_output=True, env=environment, check=True
        )
    except (OSError, TypeError, AttributeError, pickle.PicklingError, subprocess.SubprocessError):
        raise disturbance from None
    outcome: Result | SmallqError = pickle.loads(done.stdout)
    if isinstance(outcome, SmallqError):
        raise outcome
    return outcome


def serve() -> None:
    """The other end, which gets its call from the parent process and from nowhere else."""
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    call = pickle.load(sys.stdin.buffer)
    try:
        outcome = call()
    except SmallqError as error:
        outcome = error
    pickle.dump(outcome, answer)
