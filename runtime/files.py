"""The one place that writes files, and that decides whether one may be replaced.

A reader finds either the old content of a file or the new, never a part of one.
"""

import contextlib
import hashlib
import os
import stat
import threading
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import NamedTuple

from smallq.runtime.errors import InputError

FilePath = str | os.PathLike[str]
_LAST_WRITTEN: dict[str, bytes] = {}


class FileKind(NamedTuple):
    """This is a kind of file that smallq writes.

    Attributes:
        name: What a message calls such a file, as in "a saved series".
        is_intact: Whether some bytes are such a file, just as smallq wrote it.
    """

    name: str
    is_intact: Callable[[bytes], bool]


def require_writable(path: FilePath, kind: FileKind, inputs: Iterable[FilePath] = ()) -> None:
    """Raise InputError unless writing there loses nothing but an earlier result of this kind."""
    try:
        target = Path(path)
        if not target.exists():
            return
        if any(os.path.exists(x) and target.samefile(x) for x in inputs):
            problem = "is the input of this command"
        elif not target.is_file():
            problem = "is not a plain file"
        elif not target.stat().st_mode & stat.S_IWUSR:
            problem = "is write-protected"
        elif (content := target.read_bytes()) and not _is_intact(content, kind):
            problem = f"exists, and is not {kind.name} as smallq wrote it"
        else:
            return
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    raise InputError(f"{path} {problem}, so it is left as it is; choose another name")


def _is_intact(content: bytes, kind: FileKind) -> bool:
    """Tell whether a file is a whole result of this kind.

    A growing series is saved after each order, and what was just written need not be parsed.
    """
    return _LAST_WRITTEN.get(kind.name) == hashlib.sha256(content).digest() or kind.is_intact(
        content
    )


def write_file(path: FilePath, content: bytes, kind: FileKind) -> None:
    """Write a file so that it is either whole or unchanged.

    A file that is replaced keeps its mode and its owner. Raises InputError.
    """
    require_writable(path, kind)
    _LAST_WRITTEN[kind.name] = hashlib.sha256(content).digest()
    try:
        _put_in_place(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def free_name(stem: str, suffix: str) -> str:
    """Return the first of kite.png, kite-2.png, kite-3.png, ... that no file has."""
    names = (f"{stem}-{n}{suffix}" if n > 1 else stem + suffix for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _put_in_place(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}.tmp")
    try:
        with temporary.open("wb") as file:
            if path.exists():
                os.chmod(temporary, stat.S_IMODE((status := path.stat()).st_mode))
                with contextlib.suppress(PermissionError, AttributeError):  # Not on every system.
                    os.chown(temporary, status.st_uid, status.st_gid)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
