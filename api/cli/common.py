"""The options and the terminal output that several commands share."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypedDict, TypeVar

import click

from smallq import limits
from smallq.cli.terminal import note
from smallq.runtime.errors import InputError
from smallq.series.routes.table import AUTO, methods

if TYPE_CHECKING:
    from smallq.families.diagram import Diagram
    from smallq.operations.options import EngineOptions

Command = TypeVar("Command", bound=Callable[..., None])
FORMULA_FORMATS = ("text", "json", "latex", "form", "mathematica")


class Decorator(Protocol):
    def __call__(self, command: Command, /) -> Command: ...


def options(*decorators: Decorator) -> Decorator:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def format_option(*styles: str) -> Decorator:
    return click.option(
        "--format", "style", type=click.Choice(styles), default="text", help="Output format."
    )


small_option = click.option(
    "--small", multiple=True, metavar="NAME", help="Expand in this symbol, wherever it stands."
)
set_option = click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a symbol a value."
)
rules_option = click.option(
    "--rules", multiple=True, metavar="FILE", help="A Python file with rule sets of your own."
)


def method_option(*others: str) -> Decorator:
    *first, last = (*methods(), *others)
    listed = f"{', '.join(first)} or {last}."
    return click.option("--method", default=AUTO, metavar="NAME", help=listed)


engine_options = options(
    rules_option,
    click.option(
        "--strategy",
        default="smallest-exponent",
        metavar="NAME",
        help="smallest-exponent, largest-exponent, in-order or shuffled.",
    ),
    click.option("--trace", is_flag=True, help="Show each step with its rule, on standard error."),
    click.option(
        "--budget",
        type=click.IntRange(0),
        help="The most steps for each task: rewriting, a derivation, a solution.",
    ),
)
identify_options = options(
    click.option("--identify", is_flag=True, help="Recognise numbers as formulas, if it can."),
    click.option(
        "--constant",
        "constants",
        multiple=True,
        metavar="log(5)",
        help="A constant of your own for --identify; or sqrt(7), or name=1.2345.",
    ),
)
batch_options = options(
    click.option(
        "--jobs", type=click.IntRange(1, limits.JOBS), default=1, help="The number of cores to use."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to send work to."),
)


class EngineFlags(TypedDict):
    """These are the flags that `engine_options` gives a command."""

    rules: Sequence[str]
    strategy: str
    trace: bool
    budget: int | None


def engine_keywords(flags: EngineFlags) -> "EngineOptions":
    from smallq.reading.rule_files import portable

    return {
        "rules": portable(flags["rules"]),
        "strategy": flags["strategy"],
        "trace": note if flags["trace"] else None,
        "budget": flags["budget"],
    }


def assigned(settings: Sequence[str]) -> dict[str, str]:
    from smallq.reading.points import assignments

    return {name: value for text in settings for name, value in assignments(text).items()}


class Batch(NamedTuple):
    """These are the files of a command, and where to run them.

    A single diagram is parsed at once.
    """

    files: Sequence[str]
    values: Mapping[str, str]
    jobs: int
    scheduler: str | None
    budget: int | None
    diagram: "Diagram | None"
    small: Sequence[str]

    @staticmethod
    def read(
        files: Sequence[str],
        settings: Sequence[str],
        jobs: int,
        scheduler: str | None,
        budget: int | None,
        small: Sequence[str],
    ) -> "Batch":
        from smallq.reading.diagram import load
        from smallq.reading.text import is_saved_result

        values, is_diagram = assigned(settings), len(files) == 1 and not is_saved_result(files[0])
        diagram = load(files[0], values, small=small) if is_diagram else None
        return Batch(files, values, jobs, scheduler, budget, diagram, small)


def span(text: str) -> tuple[str, str, str]:
    """Read NAME=FROM:TO."""
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"expected a range such as s=0:40, not {text!r}")
    first, last = ends.split(":")
    return name.strip(), first, last
