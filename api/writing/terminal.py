"""Plain text for a terminal, and a line on standard error that shows the work in hand."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from smallq.runtime.stages import WATCHED, Stage


def printable(text: str) -> str:
    """Return the text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


_FIRST_SECONDS, _REFRESH_SECONDS = 1.0, 0.3
_WRITING = threading.Lock()
_has_line = threading.Event()


def _erase() -> str:
    """Return the text that erases the progress line.

    A notebook knows no escape code for that.
    """
    return "\r\x1b[K" if sys.stderr.isatty() else f"\r{' ' * _width()}\r"


def _width() -> int:
    import shutil  # It loads three libraries for archives.

    return shutil.get_terminal_size()[0] - 1


@contextmanager
def without_line() -> Iterator[None]:
    with _WRITING:
        if _has_line.is_set():
            _has_line.clear()
            print(end=_erase(), file=sys.stderr, flush=True)
        yield


def _line(stages: Sequence[Stage], seconds: float) -> str:
    from tqdm import tqdm

    clock, parts = tqdm.format_interval, []
    for stage in stages:
        left = stage.seconds_left()
        parts.append(str(stage) + ("" if left is None else f", {clock(left)} left"))
    text = f"{clock(seconds)} {'; '.join(parts) or 'working'}"
    if bar := next((stage for stage in stages if stage.total), None):
        text = (
            tqdm.format_meter(bar.done, bar.total, 0, bar_format="|{bar:12}| ", ascii=True) + text
        )
    return text[: _width()]


@contextmanager
def progress_line() -> Iterator[None]:
    """Show a progress line, once the work has taken a second."""
    stages: list[Stage] = []
    start, finished = time.monotonic(), threading.Event()

    def refresh() -> None:
        finished.wait(_FIRST_SECONDS - _REFRESH_SECONDS)
        while not finished.wait(_REFRESH_SECONDS):
            text = _line(list(stages), time.monotonic() - start)
            with _WRITING:
                if not finished.is_set():
                    _has_line.set()
                    print(end=_erase() + text, file=sys.stderr, flush=True)

    token = WATCHED.set(stages)
    threading.Thread(target=refresh, daemon=True).start()
    try:
        yield
    finally:
        with without_line():
            finished.set()
        WATCHED.reset(token)
