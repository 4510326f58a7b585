"""The command ibp."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import click

from smallq.cli.common import (
    FORMULA_FORMATS,
    EngineFlags,
    assigned,
    batch_options,
    engine_keywords,
    engine_options,
    format_option,
    set_option,
)
from smallq.cli.terminal import note, show
from smallq.runtime.errors import InputError
from smallq.runtime.files import require_writable

_PIECES = "smallq.algebra.modular.kernels.replay"


def _listed(given: Sequence[str]) -> str:
    from smallq.reading.text import read_text

    return "\n".join(read_text(Path(x[1:])) if x.startswith("@") else x for x in given)


def _habits(
    file: str, wanted: str, preferred: str, name: str | None, style: str
) -> tuple[str, str, str, int | None]:
    """Fill in what a file for Kira selects, and how Kira or FIRE would write an integral."""
    from smallq.reading.families import AS_IN_FIRE
    from smallq.reading.text import program_for

    program, problems = program_for(file), {int(x[1]) for x in AS_IN_FIRE.finditer(wanted)}
    if len(problems) > 1:
        raise InputError("the list has integrals of several of FIRE's problems; give one at a time")
    if program == "FIRE" and style == "mathematica" and not name:
        return wanted, preferred, "G", min(problems, default=1)
    if program != "Kira":
        return wanted, preferred, name or "F", None
    from smallq.reading.peers.kira import read_kira

    given = read_kira(Path(file), name)
    shown = name or (given.name if style in ("form", "mathematica") else "F")
    return wanted or given.integrals, preferred or given.preferred, shown.replace("_", ""), None


@click.command()
@click.argument("file")
@click.option(
    "-i",
    "--integral",
    "integrals",
    multiple=True,
    metavar="1,2,0",
    help="The power of each propagator, or @LIST for a file of those. [default: FILE's powers]",
)
@click.option("--prefer", multiple=True, metavar="1,2,0", help="Take this as a master, or @LIST.")
@click.option(
    "--derivative",
    "variables",
    multiple=True,
    metavar="s",
    help="Give the equations of the masters in this symbol.",
)
@click.option("--method", default="auto", metavar="NAME", help="auto, elimination or rules.")
@set_option
@click.option(
    "--name", help="What the output calls an integral, or one of Kira's families. [default: F]"
)
@engine_options
@click.option("-o", "--output", metavar="SAVED.json", help="Save it with its certificate.")
@batch_options
@format_option(*FORMULA_FORMATS)
def ibp(
    file: str,
    integrals: Sequence[str],
    prefer: Sequence[str],
    variables: Sequence[str],
    method: str,
    settings: Sequence[str],
    name: str | None,
    output: str | None,
    jobs: int,
    scheduler: str | None,
    style: str,
    **flags: Unpack[EngineFlags],
) -> None:
    """Reduce integrals of a family to masters, by integration by parts.

    FILE is a diagram file, whose propagators are the family, or a file for Kira or FIRE. A saved
    reduction is shown again.
    """
    from smallq.cli.workers import cluster_if_given
    from smallq.operations.ibp import reduce_to_masters
    from smallq.reading.diagram import load
    from smallq.reading.text import is_saved_result
    from smallq.reports.reduction import reduction_text
    from smallq.results.reduction import FORMAT, load_reduction
    from smallq.runtime.workers import helped_by
    from smallq.writing.substitutions import checked_name

    if output:
        require_writable(output, FORMAT.file_kind, inputs=[file])
    wanted, preferred, shown, problem = _habits(
        file, _listed(integrals), _listed(prefer), name, style
    )
    if not is_saved_result(file):
        family = load(file, assigned(settings), family=name)
        checked_name(shown, family.scalars.generators)
        with cluster_if_given(jobs, scheduler) as workers, helped_by(workers, _PIECES):
            found = reduce_to_masters(
                family,
                wanted if wanted or integrals else None,
                prefer=preferred,
                derivatives=variables,
                method=method,
                jobs=jobs,
                **engine_keywords(flags),
            )
    elif integrals or prefer or variables or settings or flags["rules"]:
        raise InputError("a saved reduction is shown as it is; give its diagram file for another")
    else:
        found = load_reduction(file)
        checked_name(shown, ())
    try:
        if output:
            found.save(output)
            note(f"wrote {output}")
    finally:
        show(reduction_text(found, shown, style, problem))


COMMANDS = (ibp,)
