"""What all saved results share: JSON with the name of its format, a version and a checksum."""

import hashlib
import json
import pathlib
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from smallq.algebra.borders import Json
from smallq.runtime.errors import InputError
from smallq.runtime.files import FileKind, FilePath, write_file

_Result = TypeVar("_Result")
_DAMAGE = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, RecursionError)


class Format(NamedTuple):
    """A format belongs to a `kind` of result, and has its latest version and the command that
    writes it.
    """

    kind: str
    version: int
    command: str

    def sealed(self, content: Json) -> Json:
        head = {"format": f"smallq-{self.kind}", "version": self.version}
        return {**head, "sha256": _checksum(content), self.kind: content}

    def opened(self, data: Json) -> Json:
        if _checksum(data[self.kind]) != data["sha256"]:
            raise ValueError("its checksum does not match")
        return data[self.kind]

    @property
    def file_kind(self) -> FileKind:
        return FileKind(f"a saved {self.kind}", self._is_intact)

    def _is_intact(self, content: bytes) -> bool:
        try:
            self.opened(json.loads(content))
        except _DAMAGE:
            return False
        return True

    def write(self, path: FilePath, sealed: Json) -> None:
        text = json.dumps(sealed, separators=(",", ":")) + "\n"
        write_file(path, text.encode(), self.file_kind)

    def read(self, path: FilePath, decoded: Callable[[Json], _Result]) -> _Result:
        """Read a saved result.

        A damaged file raises InputError.
        """
        try:
            data = json.loads(pathlib.Path(path).read_bytes())
            if not isinstance(data, dict) or data.get("format") != f"smallq-{self.kind}":
                raise InputError(
                    f"{path} is not a saved {self.kind}; `{self.command}` writes those"
                )
            if data["version"] not in range(1, self.version + 1):
                raise InputError(
                    f"{path} has format version {data['version']}, and needs a newer smallq"
                )
            return decoded(data)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged: {error}") from None


def _checksum(content: Json) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
