"""What the commands show on a terminal: messages, a progress line, and results that fit."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from smallq.rewrite.errors import InputError, SmallqError
from smallq.rewrite.stages import WATCHED, Stage
from smallq.writing.terminal import printable

_FIRST_SECONDS, _REFRESH_SECONDS = 1.0, 0.3
_LONGEST_SHOWN, _START_SHOWN = 100_000, 2_000
_ERASE = "\r\x1b[K"
_WRITING = threading.Lock()
_has_line = threading.Event()


@contextmanager
def _without_line() -> Iterator[None]:
    with _WRITING:
        if _has_line.is_set():
            _has_line.clear()
            print(end=_ERASE, file=sys.stderr, flush=True)
        yield


def note(message: object) -> None:
    with _without_line():
        click.echo(printable(str(message)), err=True)


def complain(error: SmallqError, file: str | None = None) -> int:
    """Report an error, and give the exit code for it."""
    prefix = f"{file}: " if file and not str(error).startswith(file) else ""
    note(f"error: {prefix}{error}")
    return error.exit_code


def write(text: str) -> None:
    """To standard output, which may be a full disk or a closed pipe."""
    try:
        click.echo(text, nl=False)
    except OSError as error:
        # Python would try to write the rest again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # As with `| head`.
            raise click.exceptions.Exit from None
        raise InputError(f"cannot write the result: {error.strerror}") from None


def show(result: str) -> None:
    """Print a result. One that would flood a terminal goes to a file, so that it is not lost."""
    path = None
    if len(result) > _LONGEST_SHOWN and sys.stdout.isatty():
        import tempfile

        try:
            with tempfile.NamedTemporaryFile(
                "w", encoding="utf-8", prefix="smallq-", suffix=".txt", delete=False
            ) as file:
                print(result, file=file)
            path = file.name
        except OSError:
            path = None
    with _without_line():
        write(f"{result[:_START_SHOWN]} ...\n" if path else f"{result}\n")
    if path:
        note(f"note: all {len(result):,} characters are in {path}; `> FILE` chooses another file")


def _line(stages: Sequence[Stage], seconds: float) -> str:
    from tqdm import tqdm

    clock, parts = tqdm.format_interval, []
    for stage in stages:
        left = stage.seconds_left()
        parts.append(str(stage) + ("" if left is None else f", {clock(left)} left"))
    text, width = f"{clock(seconds)} {'; '.join(parts) or 'working'}", shutil.get_terminal_size()[0]
    if bar := next((stage for stage in stages if stage.total), None):
        text = (
            tqdm.format_meter(bar.done, bar.total, 0, bar_format="|{bar:12}| ", ascii=True) + text
        )
    return text[: width - 1]


@contextmanager
def progress_line() -> Iterator[None]:
    """On a terminal, show the time and the stages once the work has taken a second."""
    stages: list[Stage] = []
    start, finished = time.monotonic(), threading.Event()

    def refresh() -> None:
        finished.wait(_FIRST_SECONDS - _REFRESH_SECONDS)
        while not finished.wait(_REFRESH_SECONDS):
            text = _line(list(stages), time.monotonic() - start)
            with _WRITING:
                if not finished.is_set():
                    _has_line.set()
                    print(end=_ERASE + text, file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        yield
        return
    token = WATCHED.set(stages)
    threading.Thread(target=refresh, daemon=True).start()
    try:
        yield
    finally:
        with _without_line():
            finished.set()
        WATCHED.reset(token)
