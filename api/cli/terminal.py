"""What the commands show on a terminal: messages, and results that fit."""

import os
import sys

import click

from smallq.algebra.errors import SmallqError
from smallq.runtime.errors import InputError
from smallq.writing.terminal import printable, without_line

_LONGEST_SHOWN, _START_SHOWN = 100_000, 2_000


def note(message: object) -> None:
    with without_line():
        click.echo(printable(str(message)), err=True)


def complain(error: SmallqError, file: str | None = None) -> int:
    """Report an error, and give the exit code for it."""
    prefix = f"{file}: " if file and not str(error).startswith(file) else ""
    note(f"error: {prefix}{error}")
    return error.exit_code


def write(text: str) -> None:
    """Write to standard output, which may be a full disk or a closed pipe."""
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
    with without_line():
        write(f"{result[:_START_SHOWN]} ...\n" if path else f"{result}\n")
    if path:
        note(f"note: all {len(result):,} characters are in {path}; `> FILE` chooses another file")
