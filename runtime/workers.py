"""Other processes take independent pieces of one job."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import contextmanager, suppress
from contextvars import Context, ContextVar
from functools import lru_cache
from importlib import import_module
from typing import NamedTuple, TypeVar, cast

from smallq.algebra.context import Threads
from smallq.algebra.errors import SmallqError
from smallq.runtime.budget import Budget
from smallq.runtime.cache import checkpoint, set_checkpoint
from smallq.runtime.stages import counted, stage

Result = TypeVar("Result")
PATIENCE_SECONDS = 2
_INSTANCE = os.urandom(16)


class WorkerError(SmallqError):
    """A job died, or failed in a way that smallq did not foresee."""


class Workers(NamedTuple):
    """These are the workers of a job.

    `trouble` is asked now and then, and says why the jobs will never end, if that is so. If they
    share the cores of this machine, so many `threads` take the work that needs no process.
    `restarted` gives a new executor, after one of its processes has died.
    """

    executor: Executor | None = None
    trouble: Callable[[], str | None] = lambda: None
    processes: int = 1
    threads: int = 1
    restarted: Callable[[], Executor] | None = None


_NOBODY = Workers()
_HELPING = ContextVar("workers", default=_NOBODY)


@contextmanager
def helped_by(workers: Workers, module: str) -> Iterator[None]:
    """Let the code within hand pieces to these workers.

    The workers load this module meanwhile. So any that fork do it before a lock is held.
    """
    if workers.executor:
        with suppress(Exception):  # `spread` will notice.
            for _ in range(workers.processes):
                workers.executor.submit(_load, module)
    token = _HELPING.set(workers)
    try:
        yield
    finally:
        _HELPING.reset(token)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Give the code within so many threads."""
    token = _HELPING.set(_HELPING.get()._replace(threads=count))
    try:
        yield
    finally:
        _HELPING.reset(token)


def _load(module: str) -> None:
    import_module(module)


def pieces_at_once() -> int:
    workers = _HELPING.get()
    return workers.processes if workers.executor else 1


def spread(pieces: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the pieces on the workers, if there are any, and return their results.

    A piece must not count on its changes to anything being kept. Raises WorkerError.
    """
    workers = _HELPING.get()
    if not workers.executor or len(pieces) < 2:
        return [piece() for piece in pieces]
    from smallq.algebra.pickling import pickled

    together, answers = pickled(pieces), dict[int, bytes | None]()  # They share most of their data.
    try:
        with stage("pieces on the workers", len(pieces)) as steps:
            for number, answer in _answers(together, len(pieces), workers):
                answers[number] = answer
                steps.advance()
    except SmallqError:
        raise
    except Exception as error:
        raise WorkerError(
            f"a worker has failed with {error!r}; it needs enough memory, and the same version of "
            "smallq as this process"
        ) from error
    return [
        cast(Result, pickle.loads(answer)) if (answer := answers[number]) else piece()
        for number, piece in enumerate(pieces)
    ]


def _answers(pieces: bytes, count: int, workers: Workers) -> Iterator[tuple[int, bytes | None]]:
    """Yield the result of each piece. If a process dies, the unfinished ones are sent once more."""
    left = set(range(count))
    for is_last in (not workers.restarted, True):
        assert workers.executor
        running: dict[Future[bytes | None], int] = {}
        try:
            for number in sorted(left):
                running[workers.executor.submit(_run, pieces, number, _process())] = number
            while running:
                done = wait(running, PATIENCE_SECONDS, FIRST_COMPLETED).done
                if not done and (reason := workers.trouble()):
                    raise WorkerError(reason)
                if any(future.cancelled() for future in running):  # `wait` may never notice.
                    raise CancelledError
                for future in sorted(done, key=lambda x: x.exception() is not None):
                    yield running[future], future.result()
                    left.remove(running.pop(future))
            return
        except BrokenExecutor:
            if is_last or not workers.restarted:
                raise
            _HELPING.set(workers := workers._replace(executor=workers.restarted()))
        finally:
            for future in running:
                future.cancel()


def _process() -> tuple[bytes, int]:
    return _INSTANCE, os.getpid()


def _run(pieces: bytes, number: int, sender: tuple[bytes, int]) -> bytes | None:
    """Run one piece on a worker.

    A thread of the sender's own process hands it back, as the sender holds FLINT.
    """
    from smallq.algebra.pickling import pickled

    if sender == _process():
        return None
    # In a context of its own, as a forked process may have inherited the workers.
    return pickled(Context().run(_loaded(pieces)[number]))


@lru_cache(maxsize=1)
def _loaded(pieces: bytes) -> Sequence[Callable[[], object]]:
    return cast(Sequence[Callable[[], object]], pickle.loads(pieces))


class TaskContext:
    """This is the context of one task, which has this budget."""

    counted, stage, spread = staticmethod(counted), staticmethod(stage), staticmethod(spread)
    checkpoint, set_checkpoint = staticmethod(checkpoint), staticmethod(set_checkpoint)

    def __init__(self, budget: Budget) -> None:
        self.spend, self.require, self.hold = budget.spend, budget.require, budget.hold
        self.threads = Threads(_HELPING.get().threads)
        self.distant_workers = pieces_at_once() if self.threads.number == 1 else 1
