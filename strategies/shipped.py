"""The rule sets of `smallq.rules`, compiled."""

from functools import lru_cache, partial
from typing import TYPE_CHECKING

from smallq import rules
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.compiled.stored import stored_set

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import RuleSet


def shipped(name: str, *arguments: object) -> CompiledSet:
    """The arguments are for the sets that are derived on demand, such as `wick`."""
    if name in vars(rules):  # A program has put its own there, which the cache cannot know.
        from smallq.rewrite.language.lowering import compiled

        return compiled(_statement(name, arguments))
    return _stored(name, arguments)


def _statement(name: str, arguments: tuple[object, ...]) -> "RuleSet":
    found: RuleSet = getattr(rules, name)(*arguments) if arguments else getattr(rules, name)
    return found


@lru_cache(maxsize=1024)
def _stored(name: str, arguments: tuple[object, ...]) -> CompiledSet:
    return stored_set((rules.__name__,), (name, arguments), partial(_statement, name, arguments))
