"""The files of saved series."""

import contextlib
import json
import os
import pathlib
import shutil

from smallq.reading.text import FilePath
from smallq.results.encoding import FORMAT, VERSION, decoded, encoded
from smallq.rewrite.errors import InputError
from smallq.series.coefficients import Coefficients


def load(path: FilePath) -> Coefficients:
    """A damaged file raises InputError."""
    try:
        data = json.loads(pathlib.Path(path).read_bytes())
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f"{path} is not a saved series; `expand -o` writes those")
        if data["version"] not in range(1, VERSION + 1):
            raise InputError(
                f"{path} has format version {data['version']}, and needs a newer smallq"
            )
        return decoded(data)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        AttributeError,
        RecursionError,
    ) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def save(series: Coefficients, path: FilePath) -> None:
    write_atomically(path, json.dumps(encoded(series), separators=(",", ":")) + "\n")


def write_atomically(path: FilePath, text: str) -> None:
    """Whatever happens, the file has either its old content or the new."""
    target = pathlib.Path(path).resolve()
    temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("w", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, temporary)
                with contextlib.suppress(PermissionError, AttributeError):  # Not on every system.
                    os.chown(temporary, (status := target.stat()).st_uid, status.st_gid)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)
