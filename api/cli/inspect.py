"""The commands info, plot, examples, rules and verify."""

import json
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from smallq.cli.common import (
    assigned,
    format_option,
    method_option,
    rules_option,
    set_option,
    span,
)
from smallq.cli.terminal import note, show
from smallq.rewrite.errors import AccuracyWarning, InputError
from smallq.writing.terminal import table

if TYPE_CHECKING:
    from smallq.diagrams.model import Diagram
    from smallq.results.series import Series
    from smallq.rewrite.language.rule import RuleSet


def _opened(file: str, settings: Sequence[str]) -> "Diagram | Series":
    from smallq.operations.batch import Job, run_job, shippable
    from smallq.operations.sources import opened

    return run_job(Job(opened, shippable(file, assigned(settings))))


@click.command()
@click.argument("file")
@set_option
@click.option("--draw", metavar="PICTURE", help="Draw the graph in a PNG, PDF or SVG file.")
@format_option("text", "json")
def info(file: str, settings: Sequence[str], draw: str | None, style: str) -> None:
    """Show what was understood of a diagram."""
    from smallq.operations.sources import known_of
    from smallq.operations.summary import describe
    from smallq.pictures import drawing
    from smallq.series.growth import diagram_of
    from smallq.writing.summary import summary_text

    diagram = diagram_of(known_of(_opened(file, settings)))
    summary = describe(diagram)
    show(json.dumps(summary, indent=1) if style == "json" else summary_text(summary))
    if draw:
        drawing.draw(diagram, draw)


@click.command()
@click.argument("file")
@click.option(
    "--range", "scanned", required=True, metavar="s=0:40", help="The variable and its range."
)
@click.option("--at", multiple=True, metavar="t=1", help="The other variables, if there are any.")
@click.option("--points", type=int, default=201, help="How many points to compute.")
@click.option("--eps", type=int, default=0, help="The power of eps to show.")
@click.option("--digits", type=int, help="Raise the order to reach these digits. [default: 3]")
@click.option("--order", type=int, help="Use this order instead.")
@click.option(
    "--convergence/--no-convergence", default=True, help="Add the error against the order."
)
@set_option
@method_option
@click.option(
    "-o",
    "--output",
    metavar="PICTURE",
    help="A PNG, PDF or SVG file. [default: FILE's name with .png]",
)
def plot(
    file: str,
    scanned: str,
    at: Sequence[str],
    settings: Sequence[str],
    output: str | None,
    points: int,
    eps: int,
    digits: int | None,
    order: int | None,
    convergence: bool,
    method: str,
) -> None:
    """Plot the real and imaginary parts, and their convergence."""
    from pathlib import Path

    from smallq.pictures import plots

    name, first, last = span(scanned)
    output = output or Path(file.removeprefix("example:")).stem + ".png"
    source = _opened(file, settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        plots.plot(
            source,
            (first, last),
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
    if doubts := [w.message for w in caught if w.category is AccuracyWarning]:
        note(f"warning: {doubts[0]}" + f" (and {len(doubts) - 1} more)" * (len(doubts) > 1))
    note(f"wrote {output}")


@click.command()
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the shipped diagrams, or print one."""
    from smallq.reading.diagram import EXAMPLE_PREFIX, example_files, resolve
    from smallq.reading.text import read_text

    if name:
        click.echo(read_text(resolve(EXAMPLE_PREFIX + name.removeprefix(EXAMPLE_PREFIX))), nl=False)
        return
    remarks = {stem: read_text(path).splitlines()[0] for stem, path in example_files().items()}
    show(table([[EXAMPLE_PREFIX + stem, line.lstrip("# ")] for stem, line in remarks.items()]))


def _named(name: str, own: Sequence["RuleSet"]) -> "RuleSet | None":
    """A rule set by name. Derived ones are made on demand, as wick-4x4 or projection-2-2-4."""
    from smallq import rules as shipped

    numbers = [int(digits) for digits in re.findall("[0-9]+", name)]
    if matching := [rule_set for rule_set in own if rule_set.name == name]:
        return matching[-1]
    found: RuleSet | None = None
    if name in shipped.SHIPPED:
        found = getattr(shipped, name)
    elif re.fullmatch("wick-[1-9]x[1-9]|polarised-([3-9]x2|2x[3-9])", name):
        found = getattr(shipped, name.split("-")[0])(*numbers)
    elif re.fullmatch("projection(-[1-9][0-9]?){1,9}", name) and sum(numbers) % 2 == 0:
        found = shipped.projection(tuple(numbers))
    return found


@click.command()
@click.argument("name", required=False)
@rules_option
@format_option("text", "latex", "json")
def rules(name: str | None, rules: Sequence[str], style: str) -> None:
    """List the rule sets, or show the rule set or the rule NAME."""
    from smallq.operations.checking import all_rule_sets
    from smallq.reading.rule_files import rule_sets
    from smallq.reading.text import suggestion

    known = list({s.name: s for s in [*all_rule_sets(), *rule_sets(rules)]}.values())
    if name is None and style == "text":
        show(
            table(
                [
                    [s.name, f"{len(s.rules)} rule{'s' * (len(s.rules) > 1)}", s.description]
                    for s in known
                ]
            )
        )
        return
    chosen = [
        (s, rule) for s in known for rule in s if name in (None, rule.name, f"{s.name}/{rule.name}")
    ]
    if name and (whole := _named(name, known)):
        chosen = [(whole, rule) for rule in whole]
    if not chosen:
        names = {s.name for s in known} | {rule.name for s in known for rule in s}
        raise InputError(f"there is no rule or rule set {name!r}{suggestion(name or '', names)}")
    if style == "json":
        entries = [
            {
                "rule_set": s.name,
                "name": r.name,
                "text": str(r),
                "latex": r.latex(),
                "source": r.source,
            }
            for s, r in chosen
        ]
        show(json.dumps({"rules": entries}, indent=1))
    else:
        show(
            "\n\n".join(f"\\[\n{r.latex()}\n\\]" if style == "latex" else str(r) for _, r in chosen)
        )


@click.command()
@click.argument("names", metavar="[RULES]...", nargs=-1)
@rules_option
@click.option("--cases", type=int, default=40, help="How many random cases each check draws.")
@click.option("--seed", type=int, default=0, help="Selects the random cases.")
@format_option("text", "json")
def verify(names: Sequence[str], rules: Sequence[str], cases: int, seed: int, style: str) -> None:
    """Check rule sets: soundness, termination, coverage and agreement.

    RULES are rule files or names of rule sets. By default all known rule sets are checked.
    """
    from smallq.operations.checking import all_rule_sets, run_checks
    from smallq.reading.rule_files import installed_rule_sets, rule_sets

    own = rule_sets(rules)
    chosen = [] if names else own or all_rule_sets()
    for name in names:
        found = _named(name, [*installed_rule_sets(), *own])
        chosen += [found] if found else rule_sets(name)
    checks = []
    for check in run_checks(chosen, cases, seed):
        checks.append(check)
        if style == "text":
            show(str(check))
    failed = sum(not check.passed for check in checks)
    summary = {"passed": not failed, "checks": [check._asdict() for check in checks]}
    show(
        json.dumps(summary, indent=1)
        if style == "json"
        else f"{len(checks) - failed} checks passed, {failed} failed"
    )
    click.get_current_context().exit(int(failed > 0))


COMMANDS = (info, plot, examples, rules, verify)
