"""The `smallq` command."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import click

from smallq import __version__
from smallq.algebra.errors import SmallqError
from smallq.cli import compute, ibp, inspect, rules
from smallq.cli.terminal import complain, note
from smallq.runtime.errors import RuleWarning, collected_warnings
from smallq.writing.terminal import progress_line


@contextmanager
def _rule_warnings_shown() -> Iterator[None]:
    """Show the warnings about rules that the code within gives.

    The other warnings belong to values, and are shown with those.
    """
    with collected_warnings() as caught:
        try:
            yield
        finally:
            for warning in caught:
                if isinstance(warning, RuleWarning):
                    note(f"warning: {warning}")


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> None:
        try:
            with progress_line() if sys.stderr.isatty() else nullcontext(), _rule_warnings_shown():
                super().invoke(ctx)
        except SmallqError as error:
            ctx.exit(complain(error))
        except MemoryError:
            ctx.exit(complain(SmallqError("out of memory; try a lower order")))
        except BrokenPipeError:  # A trace on standard error, as with `2>&1 | head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


@click.group(cls=_Commands, context_settings={"max_content_width": 100})
@click.version_option(__version__, prog_name="smallq")
def main() -> None:
    """Small-momentum expansion of Feynman diagrams.

    FILE is a diagram file, a saved series, or example:NAME for a shipped diagram.
    Exit codes: 0 done, 1 a check failed, 2 bad or unsupported input.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # On Windows, a redirected one has a code page.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Importing SymPy and rewriting make millions of objects and hardly any cycles. At its
    # default thresholds the collector would take a quarter of the time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # The matrices are small, so NumPy's threads would only spin on the cores of other jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


for command in (*compute.COMMANDS, *ibp.COMMANDS, *inspect.COMMANDS, *rules.COMMANDS):
    main.add_command(command)
