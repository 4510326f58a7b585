"""A user's rule sets and values of masters: from a Python file, an entry point, or as objects.

SymPy is loaded only if there are any.
"""

import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from smallq.reading.text import read_text
from smallq.runtime.lazy import lazy_type

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import Rule, RuleSet
    from smallq.rewrite.language.values import MasterValue
else:
    Rule, RuleSet, MasterValue = (
        lazy_type("smallq.rewrite", x) for x in ("Rule", "RuleSet", "MasterValue")
    )

ENTRY_POINT_GROUP = "smallq.rules"


class RuleFile(NamedTuple):
    """This is a rule file with its text, so that a worker on another machine can run it."""

    path: str
    code: str


RuleSource = RuleSet | Rule | MasterValue | RuleFile | str | os.PathLike[str]
Rules = RuleSource | Iterable[RuleSource]


class Loaded(NamedTuple):
    rule_sets: "list[RuleSet]"
    masters: "list[MasterValue]"


def portable(rules: Rules) -> "list[RuleSet | MasterValue | RuleFile]":
    """Return the same rules without references to local files."""
    if isinstance(rules, list | tuple) and not rules:
        return []
    from smallq.reading.rule_programs import Stated, from_object

    def read(source: RuleSource) -> "RuleSet | MasterValue | RuleFile":
        if isinstance(source, str | os.PathLike):
            return RuleFile(str(source), read_text(Path(source)))
        return source if isinstance(source, RuleFile) else from_object(source)

    sources = [rules] if isinstance(rules, Stated | RuleFile | str | os.PathLike) else rules
    return [*map(read, sources)]


def loaded(rules: Rules) -> Loaded:
    found = Loaded([], [])
    for source in portable(rules):
        from smallq.reading.rule_programs import from_file
        from smallq.rewrite.language.rule import RuleSet

        for stated in from_file(*source) if isinstance(source, RuleFile) else [source]:
            if isinstance(stated, RuleSet):
                found.rule_sets.append(stated)
            else:
                found.masters.append(stated)
    return found


def rule_sets(rules: Rules) -> "list[RuleSet]":
    return loaded(rules).rule_sets


@cache
def installed() -> Loaded:
    """Return the rules that other packages offer under the entry point group `smallq.rules`."""
    if "importlib.metadata" not in sys.modules and not any(map(_may_offer_rules, sys.path)):
        return Loaded([], [])  # That module alone would take a tenth of a small job's time.
    from importlib.metadata import entry_points

    if not (entries := sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name)):
        return Loaded([], [])
    from smallq.reading.rule_programs import from_entry_point

    return loaded([stated for entry in entries for stated in from_entry_point(entry)])


def _may_offer_rules(folder: str) -> bool:
    """Return False only if no package there so much as names the group."""
    try:
        names = [name for name in os.listdir(folder or ".") if name.lower().endswith("-info")]
        lists = (Path(folder, name, "entry_points.txt") for name in names)
        return any(x.is_file() and ENTRY_POINT_GROUP.encode() in x.read_bytes() for x in lists)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
