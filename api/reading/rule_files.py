"""A user's own rule sets: from a Python file, from an entry point, or passed as objects."""

import os
import traceback
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from smallq.reading.text import read_text
from smallq.rewrite.errors import InputError, SmallqError
from smallq.rewrite.language.rule import Rule, RuleSet

ENTRY_POINT_GROUP = "smallq.rules"


class RuleFile(NamedTuple):
    """A rule file with its text, so that a worker on another machine can run it."""

    path: str
    code: str


RuleSource = RuleSet | Rule | RuleFile | str | os.PathLike[str]
Rules = RuleSource | Iterable[RuleSource]


def portable(rules: Rules) -> list[RuleSet | RuleFile]:
    """The same rules without references to local files."""
    sources = [rules] if isinstance(rules, RuleSet | Rule | RuleFile | str | os.PathLike) else rules
    found: list[RuleSet | RuleFile] = []
    for source in sources:
        if isinstance(source, Rule):
            found.append(RuleSet(source.name, [source]))
        elif isinstance(source, RuleSet | RuleFile):
            found.append(source)
        elif isinstance(source, str | os.PathLike):
            found.append(RuleFile(str(source), read_text(Path(source))))
        else:
            raise InputError(f"{source!r} is not a Rule, a RuleSet or the path of a rule file")
    return found


def rule_sets(rules: Rules) -> list[RuleSet]:
    sources = portable(rules)
    return [
        s
        for source in sources
        for s in (_run(source) if isinstance(source, RuleFile) else [source])
    ]


def _run(file: RuleFile) -> list[RuleSet]:
    """A rule file is a program that the user asks for, like any module that they import."""
    scope: dict[str, object] = {"__name__": "smallq_rule_file", "__file__": file.path}
    try:
        exec(compile(file.code, file.path, "exec"), scope)
    except SmallqError:
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file.path]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        where = f"{file.path}, line {line}{_rule_at(file.code, line or 0)}"
        raise InputError(f"{where}: {type(error).__name__}: {error}") from None
    return _collected(scope.values(), Path(file.path).stem, file.path)


def _rule_at(code: str, line: int) -> str:
    """Names the rule whose statement holds a line, if there is one."""
    import ast

    try:
        nodes = list(ast.walk(ast.parse(code)))
    except (SyntaxError, ValueError):
        return ""
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name(id="Rule"), args=[ast.Constant(value=name), *_]):
                if node.lineno <= line <= (node.end_lineno or node.lineno):
                    return f", in rule {name!r}"
    return ""


def _collected(values: Iterable[object], name: str, origin: str) -> list[RuleSet]:
    """The rule sets among `values` that smallq does not ship, or else one of the loose rules."""
    from smallq import rules

    objects = list(dict.fromkeys(x for x in values if isinstance(x, Rule | RuleSet)))
    sets = [x for x in objects if isinstance(x, RuleSet)]
    own = [s for s in sets if s.name not in rules.SHIPPED or s is not getattr(rules, s.name)]
    loose = [x for x in objects if isinstance(x, Rule) and not any(x in s.rules for s in sets)]
    if not own and not loose:
        raise InputError(f"{origin} defines no Rule and no RuleSet")
    return own or [RuleSet(f"{name}-rules" if name in rules.SHIPPED else name, loose)]


@cache
def installed_rule_sets() -> tuple[RuleSet, ...]:
    """What other packages offer under the entry point group `smallq.rules`."""
    from importlib.metadata import entry_points

    found: list[RuleSet] = []
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        origin = f"the entry point {entry.name} = {entry.value}"
        try:
            target = entry.load()
        except Exception as error:
            raise InputError(f"{origin} failed to load: {type(error).__name__}: {error}") from None
        is_single = isinstance(target, Rule | RuleSet)
        values = (
            [target]
            if is_single
            else target
            if isinstance(target, list | tuple)
            else vars(target).values()
        )
        found += _collected(values, entry.name, origin)
    return tuple(found)
