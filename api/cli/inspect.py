"""The commands info, plot and examples."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from smallq.cli.common import assigned, format_option, method_option, set_option, small_option, span
from smallq.cli.terminal import note, show, write
from smallq.runtime.errors import InputError, collected_warnings
from smallq.runtime.files import free_name
from smallq.series.routes.table import AUXILIARY_MASS
from smallq.writing.terminal import table

if TYPE_CHECKING:
    from smallq.families.diagram import Diagram
    from smallq.results.series import Series


def _opened(file: str, settings: Sequence[str], small: Sequence[str]) -> "Diagram | Series":
    from smallq.operations.batch import Job, run_job, shippable
    from smallq.operations.sources import opened

    return run_job(Job(opened, shippable(file, assigned(settings), small)))


@click.command()
@click.argument("file")
@set_option
@small_option
@click.option("--draw", metavar="PICTURE", help="Draw the graph in a PNG, PDF or SVG file.")
@click.option(
    "--equation/--no-equation", default=True, help="Derive the differential equation for its size."
)
@format_option("text", "json")
def info(
    file: str,
    settings: Sequence[str],
    small: Sequence[str],
    draw: str | None,
    equation: bool,
    style: str,
) -> None:
    """Show what was understood of a diagram."""
    from smallq.operations.sources import known_of
    from smallq.operations.summary import describe
    from smallq.pictures import drawing
    from smallq.reports.summary import summary_text
    from smallq.series.growth import diagram_of

    diagram = diagram_of(known_of(_opened(file, settings, small)))
    summary = describe(diagram, equation=equation)
    show(json.dumps(summary, indent=1) if style == "json" else summary_text(summary))
    if draw:
        drawing.draw(diagram, draw)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--range", "scanned", required=True, metavar="s=0:40", help="The variable and its range."
)
@click.option("--at", multiple=True, metavar="t=1", help="The other variables, if there are any.")
@click.option(
    "--around", multiple=True, metavar="s=4", help="Show how the series there covers the curve."
)
@click.option("--points", type=int, default=201, help="How many points to compute.")
@click.option("--eps", type=int, default=0, help="The power of eps to show.")
@click.option("--digits", type=int, help="The digits to reach. [default: 3]")
@click.option(
    "--order", type=int, help="Use this order instead; or that for --around. [default there: 8]"
)
@click.option(
    "--convergence/--no-convergence", default=True, help="Add the error against the order."
)
@set_option
@small_option
@method_option(AUXILIARY_MASS)
@click.option(
    "-o",
    "--output",
    metavar="PICTURE",
    help="A PNG, PDF or SVG file. [default: FILE's name with .png, numbered if that is taken]",
)
def plot(
    files: Sequence[str],
    scanned: str,
    around: Sequence[str],
    at: Sequence[str],
    settings: Sequence[str],
    small: Sequence[str],
    output: str | None,
    points: int,
    eps: int,
    digits: int | None,
    order: int | None,
    convergence: bool,
    method: str,
) -> None:
    """Plot the real and imaginary parts, and their convergence.

    Several FILEs are saved series of one quantity, which are shown beside its exact curve.
    """
    from pathlib import Path

    from smallq.pictures import plots

    name, first, last = span(scanned)
    output = output or free_name(Path(files[0].removeprefix("example:")).stem, ".png")
    if files[1:] and (settings or small):
        raise InputError("saved series are shown as they are, so --set and --small take one FILE")
    if others := {x for text in around if "=" in text for x in assigned([text])} - {name}:
        raise InputError(f"--around names {min(others)!r}, but the variable that runs is {name!r}")
    source = list(files) if files[1:] else _opened(files[0], settings, small)
    with collected_warnings() as doubts:
        plots.plot(
            source,
            (first, last),
            around=[text.rpartition("=")[2] for text in around],
            variable=name,
            at=assigned(at),
            save=output,
            points=points,
            eps=eps,
            convergence=convergence,
            digits=digits,
            order=order,
            method=method,
        )
    if doubts:
        note(f"warning: {doubts[0]}" + (f" (and {len(doubts) - 1} more)" if doubts[1:] else ""))
    note(f"wrote {output}")


@click.command()
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the shipped diagrams, or print one."""
    from smallq.reading.diagram import EXAMPLE_PREFIX, example_files, resolve
    from smallq.reading.text import read_text

    if name:
        write(read_text(resolve(EXAMPLE_PREFIX + name.removeprefix(EXAMPLE_PREFIX))))
        return
    remarks = {stem: read_text(path).splitlines()[0] for stem, path in example_files().items()}
    show(table([[EXAMPLE_PREFIX + stem, line.lstrip("# ")] for stem, line in remarks.items()]))


COMMANDS = (info, plot, examples)
