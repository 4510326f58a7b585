"""The workers that `--jobs` and `--scheduler` ask for."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from smallq.algebra.errors import UnsupportedError
from smallq.cli.terminal import note
from smallq.runtime.errors import InputError
from smallq.runtime.workers import Workers

_CONNECT_SECONDS = 15


def _follow_parent() -> None:
    """Tie a worker to its parent.

    A worker leaves Ctrl-C to its parent, and does not outlive it.
    """
    import multiprocessing

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def local_processes(count: int) -> Iterator[Workers]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pools: list[ProcessPoolExecutor] = []

    def started() -> ProcessPoolExecutor:
        # The progress line has a thread, and a process with threads must not fork.
        context = multiprocessing.get_context("spawn" if threading.active_count() > 1 else None)
        pools.append(ProcessPoolExecutor(count, context, initializer=_follow_parent))
        return pools[-1]

    try:
        yield Workers(started(), processes=count, threads=count, restarted=started)
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        for pool in pools:
            pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise UnsupportedError(
            "--scheduler needs Dask; install smallq with its extra [cluster]"
        ) from None
    # Dask logs a traceback for each lost connection. `trouble` reports those in a line.
    # It goes on doing so after its client is closed, so the loggers stay silent.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler {address}: {error}") from None
    is_waiting, count = False, 0

    def trouble() -> str | None:
        nonlocal is_waiting, count
        try:
            threads = client.nthreads() if client.status == "running" else None
        except Exception:  # Dask has many kinds of them for a lost connection.
            threads = None
        if threads is None:
            return f"the scheduler {address} has closed"
        if not threads and not is_waiting:
            note(f"note: the scheduler {address} has no workers; waiting for one")
        is_waiting, count = not threads, len(threads)
        return None

    try:
        trouble()
        # Workers may still join, and a job in one piece would never reach the cluster.
        yield Workers(client.get_executor(pure=False), trouble, max(count, 2))
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def cluster_if_given(jobs: int, scheduler: str | None) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return nullcontext(Workers())
    if jobs > 1:
        raise InputError("give only one of --jobs and --scheduler")
    return cluster(scheduler)
