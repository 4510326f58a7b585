"""Values that one job leaves for the next, each with what it cost.

A later job is charged for what it takes over. So its budget, and every choice that rests on its
work, come out as if it had run alone.
"""

from typing import Generic, NamedTuple

from smallq.algebra.domain import Value
from smallq.algebra.ring import Key
from smallq.strategies.run import Run


class _SharedValue(NamedTuple, Generic[Value]):
    value: Value
    children: list[Key]
    size: int


class SharedValues(Generic[Value]):
    """These values are shared by rewriters with the same signature, rules and domain.

    It holds no leaves.
    """

    def __init__(self) -> None:
        self._entries: dict[Key, _SharedValue[Value]] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def keep(self, key: Key, value: Value, children: list[Key], size: int) -> None:
        self._entries[key] = _SharedValue(value, children, size)

    def hand_over(self, key: Key, known: dict[Key, Value], run: Run) -> bool:
        """Put it and all below it into `known`, if it is here and the budget allows that."""
        entries, pending = self._entries, [key]
        if key not in entries or run.budget.spent + len(entries) > run.budget.most:
            return False
        while pending:
            if (child := pending.pop()) in entries and child not in known:
                known[child], children, size = entries[child]
                pending += children
                run.budget.spend(1)
                run.work.rule_step()
                run.work.combination(len(children), size)
        return True
