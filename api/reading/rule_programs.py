"""Runs the Python code that states a user's rules, and collects them."""

import ast
import traceback
from collections.abc import Iterable, Sequence
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import TypeGuard

from smallq import rules
from smallq.algebra.errors import SmallqError
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.rewrite.language.values import MasterValue
from smallq.runtime.errors import InputError

Stated = Rule | RuleSet | MasterValue


def from_object(source: object) -> RuleSet | MasterValue:
    if isinstance(source, Rule):
        return RuleSet(source.name, [source])
    if not isinstance(source, RuleSet | MasterValue):
        raise InputError(
            f"{source!r} is not a Rule, a RuleSet, a MasterValue or the path of a rule file"
        )
    return source


def from_entry_point(entry: EntryPoint) -> list[RuleSet | MasterValue]:
    origin = f"the entry point {entry.name} = {entry.value}"
    try:
        target = entry.load()
    except Exception as error:
        raise InputError(f"{origin} failed to load: {type(error).__name__}: {error}") from None
    if isinstance(target, Stated):
        target = [target]
    values = target if isinstance(target, list | tuple) else vars(target).values()
    return _collected(values, entry.name, origin)


def from_file(path: str, code: str) -> list[RuleSet | MasterValue]:
    """Return the rule sets and the values of masters in a file.

    A rule file is a program that the user asks for, like any module that they import.
    """
    scope: dict[str, object] = {"__name__": "smallq_rule_file", "__file__": path}
    try:
        exec(compile(code, path, "exec"), scope)
    except SmallqError:
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        where = f"{path}, line {line}{_rule_at(code, line or 0)}"
        raise InputError(f"{where}: {type(error).__name__}: {error}") from None
    return _collected(scope.values(), Path(path).stem, path)


def _rule_at(code: str, line: int) -> str:
    """Name the rule whose statement holds a line, if there is one."""
    try:
        nodes = list(ast.walk(ast.parse(code)))
    except (SyntaxError, ValueError):
        return ""
    for node in nodes:
        match node:
            case ast.Call(
                func=ast.Name(id="Rule" | "MasterValue"), args=[ast.Constant(value=name), *_]
            ):
                if node.lineno <= line <= (node.end_lineno or node.lineno):
                    return f", in rule {name!r}"
    return ""


def _collected(values: Iterable[object], name: str, origin: str) -> list[RuleSet | MasterValue]:
    """Return the rule sets among `values` that smallq does not ship, or else one of the loose
    rules.

    After them come the values of masters, which may also stand in lists.
    """
    listed = [x for value in values for x in (value if _are_values(value) else [value])]
    objects = list(dict.fromkeys(x for x in listed if isinstance(x, Stated)))
    sets = [x for x in objects if isinstance(x, RuleSet)]
    own_sets = [s for s in sets if s.name not in rules.SHIPPED or s is not getattr(rules, s.name)]
    loose = [x for x in objects if isinstance(x, Rule) and not any(x in s.rules for s in sets)]
    masters = [x for x in objects if isinstance(x, MasterValue)]
    if not (own_sets or loose or masters):
        raise InputError(f"{origin} defines no Rule and no RuleSet, nor a MasterValue")
    if loose and not own_sets:
        own_sets = [RuleSet(f"{name}-rules" if name in rules.SHIPPED else name, loose)]
    return [*own_sets, *masters]


def _are_values(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, list | tuple) and all(isinstance(x, MasterValue) for x in value)
