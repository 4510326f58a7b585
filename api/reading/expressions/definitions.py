"""Values for names, and equations."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from smallq.reading.expressions.evaluator import Vocabulary
from smallq.reading.expressions.grammar import Written, parse
from smallq.reading.expressions.nodes import NAME, RESERVED, Node, difference
from smallq.reading.expressions.notation import Notation
from smallq.reading.expressions.pasted import is_mathematica
from smallq.reading.text import excerpt, located, normalised, suggestion
from smallq.runtime.errors import InputError


class WrittenEquation(NamedTuple):
    """This is the text of an equation, and its left side minus its right side."""

    text: str
    written: Written

    @staticmethod
    def of(left: str, right: str = "0") -> "WrittenEquation":
        text = f"{left} = {right}"
        with located(f"in {excerpt(text)}"):
            first, second = (parse(side, is_mathematica(text)) for side in (left, right))
        dialect = second.dialect if first.dialect == "plain" else first.dialect
        return WrittenEquation(text, Written(difference(first.tree, second.tree), dialect))

    def translated(self, notation: Notation) -> tuple[str, Node]:
        with located(f"in {excerpt(self.text)}"):
            return self.text, notation(self.written.tree)


def value_key(text: str) -> str:
    """Return one spelling of a name, or of a name with ^2, however it was written."""
    key = re.sub(r"SMP\[(\w+)\]|\s", r"\1", normalised(text)).replace("**", "^")
    return re.sub(rf"^({NAME})\*\1$", r"\1^2", key)


class Definitions:
    """These are the trees that stand in for names, and those that stand in for squares of names."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self.written: dict[str, Written] = {}
        for key, text in values.items():
            name = key.removesuffix("^2")
            if not re.fullmatch(NAME, name) or name in RESERVED or name in self.names:
                raise InputError(f"{key!r} cannot be given a value here")
            with located(f"the value of {key}"):
                self.written[key] = parse(text)

    @property
    def names(self) -> list[str]:
        return [key.removesuffix("^2") for key in self.written]

    def trees(self, notation: Notation, vocabulary: Vocabulary) -> list[dict[str, Node]]:
        """Return the trees for names and those for squares. Their words join the vocabulary."""
        found: list[dict[str, Node]] = [{}, {}]
        for (key, written), name in zip(self.written.items(), self.names, strict=True):
            with located(f"the value of {key}"):
                found[key != name][name] = tree = notation(written.tree)
                vocabulary.add(tree)
        return found

    def require_use(self, vocabulary: Vocabulary) -> None:
        for name in self.names:
            if name not in vocabulary.names:
                hint = suggestion(name, set(vocabulary.names) - set(RESERVED))
                raise InputError(f"{name!r} has a value but occurs nowhere{hint}")
