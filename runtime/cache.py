"""The user's cache, which the library diskcache keeps. Each entry is compressed JSON.

An entry is named after the source files and the libraries that made it, so a changed rule is never
looked up under its old name. The cache can only save time. An entry that is missing or damaged is
made again, and one that cannot be written is done without.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import sqlite3
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from importlib import import_module
from importlib.util import find_spec
from typing import Generic, NamedTuple, TypeVar

import diskcache

from smallq.algebra.borders import Json
from smallq.runtime import LOADED_AT
from smallq.runtime.errors import InputError

FOLDER_VARIABLE = "SMALLQ_CACHE"
SIZE_VARIABLE, DEFAULT_MEGABYTES = "SMALLQ_CACHE_MB", 256
_LIBRARIES = ("sympy", "matchpy", "flint")
_DAMAGE = (zlib.error, ValueError, LookupError, TypeError, ArithmeticError, RecursionError)
Thing = TypeVar("Thing")


def folder() -> str | None:
    """Return the folder of the cache, or None for a user without a home folder."""
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return chosen
    import platformdirs

    try:
        found = platformdirs.user_cache_dir("smallq")
    except (RuntimeError, KeyError):
        return None
    return found if os.path.isabs(found) else None


def size_limit() -> int:
    """Return the limit on the size of the cache, in bytes."""
    given = os.environ.get(SIZE_VARIABLE) or str(DEFAULT_MEGABYTES)
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", given):
        raise InputError(f"{SIZE_VARIABLE} must be a number of megabytes, not {given!r}")
    return int(float(given) * 10**6)


class _BytesOnly(diskcache.Disk):  # type: ignore[misc]
    """This reads no pickle, which could run code, whatever the folder holds."""

    def fetch(self, mode: int, *place: object) -> object:
        return None if mode == diskcache.core.MODE_PICKLE else super().fetch(mode, *place)


@lru_cache(maxsize=4)
def _opened(place: str, limit: int) -> diskcache.Cache:
    # SQLite's write-ahead log does not work across the machines that share a home folder.
    database = {"sqlite_journal_mode": "truncate", "sqlite_synchronous": 0}
    policy = {"size_limit": limit, "eviction_policy": "least-recently-used", "cull_limit": 1}
    return diskcache.Cache(place, timeout=1, disk=_BytesOnly, **database, **policy)


def _in_store(action: Callable[[diskcache.Cache], bytes | None]) -> bytes | None:
    limit, place = size_limit(), folder()
    if place is None:
        return None
    try:
        with _opened(place := os.path.join(place, "smallq-entries"), limit) as store:
            return action(store)
    except (OSError, sqlite3.Error, diskcache.Timeout) as error:
        _opened.cache_clear()
        if type(error) is sqlite3.DatabaseError:  # Its index is damaged, so it starts anew.
            shutil.rmtree(place, ignore_errors=True)
        return None


def checkpoint(name: str) -> bytes | None:
    """Return what an interrupted run has left. The name must be a digest of all that it needs."""
    if entry := _in_store(lambda store: store.get(_checkpoint_key(name))):
        with contextlib.suppress(*_DAMAGE):
            return zlib.decompress(entry)
    return None


def set_checkpoint(name: str, data: bytes | None) -> None:
    def put(store: diskcache.Cache) -> None:
        if data is None:
            store.delete(_checkpoint_key(name))
        else:
            store.set(_checkpoint_key(name), zlib.compress(data, 0))  # That adds only a checksum.

    _in_store(put)


def _checkpoint_key(name: str) -> str:
    return f"checkpoint-{_version('smallq.algebra')}-{name}"


class Shelf(NamedTuple, Generic[Thing]):
    """A shelf holds the things of one kind in the cache.

    They depend on their key, and on the code of these `packages`.
    """

    name: str
    packages: tuple[str, ...]
    encoded: Callable[[Thing], Json]

    def get(
        self, key: object, make: Callable[[], Thing], decoded: Callable[[Json], Thing]
    ) -> Thing:
        """Return the entry for a key, which is made and stored if it is not there.

        What JSON cannot hold of a key goes by its `repr`, which must tell keys apart.
        """
        if (thing := self.find(key, decoded)) is None:
            self.keep(key, thing := make())
        return thing

    def find(self, key: object, decoded: Callable[[Json], Thing]) -> Thing | None:
        if (name := self._name(key)) and (entry := _in_store(lambda store: store.get(name))):
            with contextlib.suppress(*_DAMAGE):  # The compressed form has a checksum.
                return decoded(json.loads(zlib.decompress(entry)))
        return None

    def keep(self, key: object, thing: Thing) -> None:
        def put(store: diskcache.Cache) -> None:
            if not any(map(_has_changed, self.packages)):
                text = json.dumps(self.encoded(thing), separators=(",", ":"))
                store.set(name, zlib.compress(text.encode(), 1))
                store.cull()

        if name := self._name(key):
            with contextlib.suppress(*_DAMAGE):
                _in_store(put)

    def _name(self, key: object) -> str | None:
        """Return the name of an entry, or None if the sources cannot be read."""
        if not all(versions := [*map(_version, self.packages)]):
            return None
        text = json.dumps([key, versions, _libraries()], default=repr)
        return f"{self.name}-{hashlib.sha256(text.encode()).hexdigest()}"


def _sources(package: str) -> Iterator[str]:
    for place, folders, names in os.walk(import_module(package).__path__[0]):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        yield from (os.path.join(place, name) for name in sorted(names) if name.endswith(".py"))


@cache
def _version(package: str) -> str | None:
    """Return a digest of some packages, or None if their sources cannot be read, as in
    a zip file.
    """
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
    """Return what tells the installations of the libraries apart.

    Importing them for their versions would take too long.
    """
    found: list[object] = [sys.version]
    for name in _LIBRARIES:
        spec = find_spec(name)
        if spec and spec.origin:
            with contextlib.suppress(OSError):
                found.append((spec.origin, os.stat(spec.origin).st_mtime_ns))
    return found


def _has_changed(package: str) -> bool:
    """Tell whether a source file has been edited.

    After an edit, this process may hold the old code or the new.
    """
    return any(LOADED_AT <= os.stat(path).st_mtime <= time.time() for path in _sources(package))
