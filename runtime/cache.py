"""The user's cache folder: one file of JSON, with a checksum, for each thing that is kept.

An entry is named after the source files and the libraries that made it, so a changed rule is never
looked up under its old name. The cache can only save time. An entry that is missing or damaged is
made again, and one that cannot be written is done without.
"""

import contextlib
import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from smallq.algebra.borders import Json
from smallq.runtime import LOADED_AT
from smallq.runtime.errors import InputError
from smallq.runtime.files import FileKind, write_file

FOLDER_VARIABLE = "SMALLQ_CACHE"
SIZE_VARIABLE, DEFAULT_MEGABYTES = "SMALLQ_CACHE_MB", 256
_LIBRARIES = ("sympy", "matchpy", "flint")
# The folder may hold other files too. The second form is what a killed writer leaves.
_ENTRY = re.compile(r"[a-z]+-[0-9a-f]{32}\.json|\.[a-z]+-[0-9a-f]{32}\.json\.\d+\.\d+\.tmp")
# Its name is a digest, so whatever has that name is an entry, if only a damaged one.
_ENTRY_FILE = FileKind("an entry of the cache", lambda _: True, is_durable=False)
_DAMAGE = (OSError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError)
Thing = TypeVar("Thing")
_ROOM: dict[tuple[Path, int], int] = {}
_SHARERS = 16


def folder() -> str | None:
    """None for a user without a home folder."""
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return chosen
    import platformdirs

    try:
        found = platformdirs.user_cache_dir("smallq")
    except (RuntimeError, KeyError):
        return None
    return found if os.path.isabs(found) else None


def size_limit() -> int:
    """In bytes."""
    given = os.environ.get(SIZE_VARIABLE) or str(DEFAULT_MEGABYTES)
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", given):
        raise InputError(f"{SIZE_VARIABLE} must be a number of megabytes, not {given!r}")
    return int(float(given) * 10**6)


def _prune(place: Path, limit: int, written: int) -> None:
    """Remove the entries that were used longest ago, until the rest fit.

    A look at thousands of files takes long, so it waits until this process has used its share of
    the room that was left.
    """
    _ROOM[place, limit] = _ROOM.get((place, limit), 0) - written
    if _ROOM[place, limit] >= 0:
        return
    entries = []
    with os.scandir(place) as files:
        for file in files:
            with contextlib.suppress(FileNotFoundError):  # Another process may prune too.
                if _ENTRY.fullmatch(file.name):
                    status = file.stat()
                    entries.append((status.st_atime_ns, status.st_size, file.name))
    total = sum(size for _, size, _ in entries)
    for _, size, name in sorted(entries):
        if total <= limit:
            break
        (place / name).unlink(missing_ok=True)
        total -= size
    _ROOM[place, limit] = (limit - total) // _SHARERS


def _mark_as_used(path: Path) -> None:
    """Many file systems do not keep the time of access by themselves."""
    with contextlib.suppress(OSError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


class Shelf(NamedTuple, Generic[Thing]):
    """Things of one kind. They depend on their key, and on the code of these `packages`."""

    name: str
    packages: tuple[str, ...]
    encoded: Callable[[Thing], Json]

    def get(
        self, key: object, make: Callable[[], Thing], decoded: Callable[[Json], Thing]
    ) -> Thing:
        """What JSON cannot hold of a key goes by its `repr`, which must tell keys apart."""
        if (thing := self.find(key, decoded)) is None:
            self.keep(key, thing := make())
        return thing

    def find(self, key: object, decoded: Callable[[Json], Thing]) -> Thing | None:
        if place := self._place(key):
            name, path = place
            with contextlib.suppress(*_DAMAGE):
                text = path.read_text(encoding="utf-8")
                if text == _sealed(name, content := text.partition('"content": ')[2][:-1]):
                    _mark_as_used(path)
                    return decoded(json.loads(content))
        return None

    def keep(self, key: object, thing: Thing) -> None:
        if not (place := self._place(key)):
            return
        name, path, limit = *place, size_limit()
        with contextlib.suppress(*_DAMAGE):
            if not any(map(_has_changed, self.packages)):
                content = json.dumps(self.encoded(thing), separators=(",", ":"))
                path.parent.mkdir(parents=True, exist_ok=True)
                write_file(path, text := _sealed(name, content).encode(), _ENTRY_FILE)
                _mark_as_used(path)
                _prune(path.parent, limit, len(text))

    def _place(self, key: object) -> tuple[str, Path] | None:
        """The digest of an entry and its file, if there can be one."""
        size_limit()  # A bad value is an error whatever the cache holds.
        versions, place = [*map(_version, self.packages)], folder()
        if place is None or not all(versions):
            return None
        name = _digest(json.dumps([key, versions, _libraries()], default=repr))
        return name, Path(place, f"{self.name}-{name[:32]}.json")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _sealed(name: str, content: str) -> str:
    return f'{{"sha256": "{_digest(name + content)}", "content": {content}}}'


def _sources(package: str) -> Iterator[str]:
    for place, folders, names in os.walk(import_module(package).__path__[0]):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        yield from (os.path.join(place, name) for name in sorted(names) if name.endswith(".py"))


@cache
def _version(package: str) -> str | None:
    """None if its sources cannot be read, as in a zip file."""
    texts = []
    try:
        for path in _sources(package):
            with open(path, "rb") as file:
                texts.append(file.read())
    except OSError:
        return None
    return hashlib.sha256(b"\0".join(texts)).hexdigest() if texts else None


@cache
def _libraries() -> list[object]:
    """Tells their installations apart. Importing them for their versions would take too long."""
    found: list[object] = [sys.version]
    for name in _LIBRARIES:
        spec = find_spec(name)
        if spec and spec.origin:
            with contextlib.suppress(OSError):
                found.append((spec.origin, os.stat(spec.origin).st_mtime_ns))
    return found


def _has_changed(package: str) -> bool:
    """After an edit, this process may hold the old code or the new."""
    return any(LOADED_AT <= os.stat(path).st_mtime <= time.time() for path in _sources(package))
