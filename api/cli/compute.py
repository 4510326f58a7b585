"""The commands reduce, expand and evaluate.

Each reads its input before it imports the rules, so that a mistake is reported at once.
"""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import click

from smallq import limits
from smallq.cli.common import (
    FORMULA_FORMATS,
    Batch,
    EngineFlags,
    assigned,
    batch_options,
    engine_keywords,
    engine_options,
    format_option,
    identify_options,
    method_option,
    set_option,
    small_option,
    span,
)
from smallq.cli.terminal import note, show
from smallq.runtime.errors import InputError
from smallq.runtime.stages import stage
from smallq.series.routes.table import AUXILIARY_MASS, LIMIT

_DIGITS_TO_IDENTIFY = 60
_DONE = "stopped: done"
_eps_option = click.option("--eps", type=int, default=0, help="The highest power of eps.")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("expression")
@click.option("--loop", multiple=True, required=True, metavar="K1,K2", help="The loop momenta.")
@click.option(
    "--external", multiple=True, metavar="Q1,Q2", help="Vectors that their use does not reveal."
)
@click.option("--kinematics", multiple=True, metavar="n^2=0", help="A product of external vectors.")
@set_option
@click.option("--dimension", metavar="NUMBER", help="A number for d.")
@click.option("--unfold", is_flag=True, help="Write out symmetrised sums over open indices.")
@engine_options
@format_option(*FORMULA_FORMATS)
def reduce(
    expression: str,
    loop: Sequence[str],
    external: Sequence[str],
    kinematics: Sequence[str],
    settings: Sequence[str],
    dimension: str | None,
    unfold: bool,
    style: str,
    **engine: Unpack[EngineFlags],
) -> None:
    """Take the external vectors out of a tensor integral.

    EXPRESSION is the numerator, or @FILE, or - for standard input.
    """
    from smallq.reading.points import dimension_of
    from smallq.reading.tensors import read_tensor
    from smallq.reading.text import decoded_text, read_text

    if expression == "-":
        expression = decoded_text(sys.stdin.buffer.read(limits.FILE_BYTES + 1), "standard input")
    elif expression.startswith("@"):
        expression = read_text(Path(expression[1:]))
    with stage("reading"):
        tensor = read_tensor(expression, loop, external, kinematics, assigned(settings))
    d = dimension_of(dimension)

    from smallq.operations.options import job_settings
    from smallq.operations.reduction import IRREDUCIBLE_NOTE
    from smallq.reduction.tensors.expressions import reduce_expression
    from smallq.reports.formats import FileReport, rendered
    from smallq.reports.formulas import ReductionReport

    with job_settings(**engine_keywords(engine)) as engine_settings:
        result = reduce_expression(tensor, engine_settings, d, unfold)
    if engine["trace"]:
        note(_DONE)
    if result.irreducible:
        note(f"note: {IRREDUCIBLE_NOTE}")
    show(rendered([FileReport("", ReductionReport(result))], style))


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--order", type=int, required=True, help="The highest total degree in the variables.")
@_eps_option
@click.option(
    "--digits", type=click.IntRange(1, limits.DIGITS), help="Digits of each value. [default: 15]"
)
@set_option
@small_option
@click.option("--around", metavar="s=4", help="Expand around this point, which may be s=inf.")
@click.option("--branches", is_flag=True, help="Keep the branches y^(a + b eps) of a limit apart.")
@method_option(LIMIT)
@click.option("--exact-in-d", is_flag=True, help="Give masters with coefficients exact in d.")
@click.option("--balls", is_flag=True, help="Use ball arithmetic, and give values only.")
@click.option("--stop-at", type=click.Choice(["bubbles"]), help="Give the sum of vacuum integrals.")
@click.option("--check", is_flag=True, help="Run a second route too, and compare.")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="Save to or resume from this file; a folder for many files.",
)
@identify_options
@engine_options
@batch_options
@format_option(*FORMULA_FORMATS, "matad")
def expand(
    files: Sequence[str],
    order: int,
    eps: int,
    digits: int | None,
    settings: Sequence[str],
    small: Sequence[str],
    around: str | None,
    branches: bool,
    method: str,
    exact_in_d: bool,
    balls: bool,
    stop_at: str | None,
    check: bool,
    output: str | None,
    identify: bool,
    constants: Sequence[str],
    jobs: int,
    scheduler: str | None,
    style: str,
    **engine: Unpack[EngineFlags],
) -> None:
    """Compute the coefficients of a series. A saved series is extended in place."""
    limits.whole("order", order, 0, limits.ORDER)
    batch = Batch.read(files, settings, jobs, scheduler, engine["budget"], small)

    from smallq.cli.files import run_files
    from smallq.operations import expansions
    from smallq.operations.limits import in_limit
    from smallq.reports.formulas import BubbleReport, SeriesReport

    keywords, own = engine_keywords(engine), _constants(identify, constants, style)
    digits = digits or (_DIGITS_TO_IDENTIFY if identify else 15)
    if identify and (stop_at or exact_in_d):
        raise InputError("--identify needs numbers, so it takes neither --stop-at nor --exact-in-d")
    if stop_at:
        if balls or check or output or eps or around or branches:
            raise InputError(
                "--stop-at bubbles is exact in d, and takes none of --balls, --check, -o, --eps, "
                "--around, --branches"
            )
        to_bubbles = partial(expansions.expand_to_bubbles, order=order, method=method, **keywords)
        run_files(batch, lambda _: to_bubbles, BubbleReport, style)
    else:
        if style == "matad":
            raise InputError("--format matad needs --stop-at bubbles")
        to_series = partial(
            expansions.expand,
            order=order,
            eps=None if exact_in_d else eps,
            around=around,
            digits=digits,
            branches=branches,
            method=method,
            check=check,
            balls=digits if balls else None,
            **keywords,
        )
        targets = _targets(
            files, output, in_place=not (settings or small or balls or around or method == LIMIT)
        )
        run_files(
            batch,
            lambda file: partial(to_series, save=targets[file]),
            partial(SeriesReport, digits=digits, constants=own),
            style,
            lambda file, _: [f"{file}: the two routes agree"] * check,
            has_pieces=bool(batch.diagram and in_limit(batch.diagram, around, method, branches)[1]),
        )
    if engine["trace"]:
        note(_DONE)


def _constants(identify: bool, constants: Sequence[str], style: str) -> Sequence[str] | None:
    """Return the user's constants if numbers are to be identified, and else None."""
    if not identify:
        if constants:
            raise InputError("--constant goes with --identify")
        return None
    if style not in ("text", "json"):
        raise InputError("--identify needs the format text or json")
    from smallq.operations.identification import users_constants

    users_constants(constants, _DIGITS_TO_IDENTIFY)  # A fault shows before the work.
    return constants


def _targets(files: Sequence[str], output: str | None, in_place: bool) -> dict[str, str | None]:
    """Return where each series is saved. The paths are absolute, because workers run elsewhere."""
    from smallq.reading.text import is_saved_result

    if output is None:
        return {f: os.path.abspath(f) if in_place and is_saved_result(f) else None for f in files}
    if len(files) == 1 and not os.path.isdir(output):
        return {files[0]: os.path.abspath(output)}
    names = [Path(file.removeprefix("example:")).stem + ".json" for file in files]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two files would both be saved as {twice[0]}")
    try:
        os.makedirs(output, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {output}: {error.strerror}") from None
    return {f: os.path.abspath(os.path.join(output, n)) for f, n in zip(files, names, strict=True)}


def _points(entry: str) -> Sequence[object]:
    from smallq.reading.point_tables import points_in

    return points_in(Path(entry[1:])) if entry.startswith("@") else [entry]


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--at",
    multiple=True,
    metavar="s=5",
    help="A point; a=1,b=2 for several variables; @FILE for a CSV table.",
)
@click.option("--range", "scanned", metavar="s=0:40", help="Evenly spaced points instead.")
@click.option(
    "--points",
    type=click.IntRange(2, limits.POINTS),
    default=41,
    help="How many points in the range.",
)
@_eps_option
@click.option("--digits", type=int, help="The digits to reach. [default: 10]")
@click.option("--order", type=int, help="Use the series up to this order instead.")
@click.option("--pade", metavar="L/M", help="Use this approximant instead.")
@click.option("--max-order", type=int, help="Reach for --digits by approximants, up to this order.")
@click.option("--threshold", metavar="NUMBER", help="Use approximants, with the cut from here on.")
@set_option
@small_option
@method_option(AUXILIARY_MASS)
@click.option("--check", is_flag=True, help="Follow a second curve too, and compare.")
@identify_options
@engine_options
@batch_options
@format_option(*FORMULA_FORMATS, "csv")
def evaluate(
    files: Sequence[str],
    at: Sequence[str],
    scanned: str | None,
    points: int,
    eps: int,
    digits: int | None,
    order: int | None,
    pade: str | None,
    max_order: int | None,
    threshold: str | None,
    settings: Sequence[str],
    small: Sequence[str],
    method: str,
    check: bool,
    identify: bool,
    constants: Sequence[str],
    jobs: int,
    scheduler: str | None,
    style: str,
    **engine: Unpack[EngineFlags],
) -> None:
    """Compute values, each with an error, anywhere in the cut plane.

    FILE may also be an input file of AMFlow.
    """
    from smallq.reading.text import program_for

    own = _constants(identify, constants, style)
    if identify and digits is None and order is None and not pade:
        digits = _DIGITS_TO_IDENTIFY
    if len(files) == 1 and program_for(files[0]) == "AMFlow":
        from smallq.cli.amflow import run_amflow

        run_amflow(files[0], settings, digits, eps, check, engine["budget"], style, own)
        return
    limits.whole("order", order or 0, 0, limits.PADE_ORDER)
    batch = Batch.read(files, settings, jobs, scheduler, engine["budget"], small)

    from smallq.cli.files import run_files
    from smallq.operations import evaluation
    from smallq.reading.points import scan
    from smallq.reports.formulas import FormulaReport
    from smallq.reports.values import ValueReport

    degrees = re.fullmatch(r"\[?([0-9]{1,9})/([0-9]{1,9})\]?", pade or "")
    if pade and not degrees:
        raise InputError(f"--pade takes two degrees, as in 9/9, not {pade!r}")
    given: list[object] = [x for entry in at for x in _points(entry)] or [{}]
    if scanned:
        name, first, last = span(scanned)
        given = [{**assigned(at), name: x} for x in scan(first, last, points, batch.values)]
    to_values = partial(
        evaluation.evaluate,
        at=given,
        eps=eps,
        digits=digits,
        order=order,
        pade=degrees and (int(degrees[1]), int(degrees[2])),
        max_order=max_order,
        threshold=threshold.split("=")[-1] if threshold else None,
        method=method,
        check=check,
        **engine_keywords(engine),
    )

    def warnings(file: str, report: FormulaReport) -> Iterator[str]:
        assert isinstance(report, ValueReport)
        for message in dict.fromkeys(m for value in report.values for m in value.warnings):
            yield f"warning: {file}: {message}" if len(files) > 1 else f"warning: {message}"
        if check:
            yield f"{file}: the two curves agree"

    report = partial(ValueReport, digits=digits, constants=own)
    run_files(batch, lambda _: to_values, report, style, warnings, has_pieces=True)
    if engine["trace"]:
        note(_DONE)


COMMANDS = (reduce, expand, evaluate)
