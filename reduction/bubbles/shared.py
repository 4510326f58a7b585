"""The tables of bubbles that the jobs of a batch leave for each other, within one process."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import cast

from smallq.algebra.domain import Value
from smallq.strategies.sharing import SharedValues

_MOST_BUBBLES = 200_000
_IS_SHARING = ContextVar("sharing", default=False)
_TABLES: dict[Hashable, object] = {}
"""The last one that was asked for comes last."""


@contextmanager
def sharing_bubbles() -> Iterator[None]:
    token = _IS_SHARING.set(True)
    try:
        yield
    finally:
        _IS_SHARING.reset(token)


def forget_bubbles() -> None:
    _TABLES.clear()


def shared_table(key: Hashable) -> SharedValues[Value] | None:
    """The key must tell all that the values depend on."""
    if not _IS_SHARING.get():
        return None
    tables = cast(dict[Hashable, SharedValues[Value]], _TABLES)
    own = tables.pop(key, None) or SharedValues()
    while sum(map(len, tables.values())) > _MOST_BUBBLES:
        del tables[next(iter(tables))]
    return tables.setdefault(key, own)
