"""The rule sets of `smallq.rules`, compiled."""

from functools import cache, lru_cache, partial
from importlib import import_module
from typing import TYPE_CHECKING

from smallq import rules
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.compiled.stored import stored_set

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import RuleSet


def shipped(name: str, *arguments: object) -> CompiledSet:
    """Return a shipped rule set, compiled.

    The arguments are for the sets that are derived on demand, such as `wick`.
    """
    # A program may have put its own set there, which the cache cannot know.
    if name in vars(rules) and vars(rules)[name] is not _original(name):
        from smallq.rewrite.language.lowering import compiled

        return compiled(_statement(name, arguments))
    return _stored(name, arguments)


@cache
def _original(name: str) -> object:
    (folder,) = (folder for folder, names in rules.FOLDERS.items() if name in names)
    return getattr(import_module(f"{rules.__name__}.{folder}.{name}"), name)


def _statement(name: str, arguments: tuple[object, ...]) -> "RuleSet":
    found: RuleSet = getattr(rules, name)(*arguments) if arguments else getattr(rules, name)
    return found


@lru_cache(maxsize=1024)
def _stored(name: str, arguments: tuple[object, ...]) -> CompiledSet:
    return stored_set((rules.__name__,), (name, arguments), partial(_statement, name, arguments))
