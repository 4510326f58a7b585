"""A checksum in a rule file or a picture, by which smallq knows that nobody has edited it."""

import hashlib
import struct
import zlib
from collections.abc import Callable
from typing import NamedTuple

from smallq.runtime.files import FileKind


class Seal(NamedTuple):
    """A seal marks a file as one that smallq has written.

    `comment` makes a text part of the format. It goes before the last `tail` bytes.
    """

    comment: Callable[[bytes], bytes]
    tail: int = 0

    def put_on(self, content: bytes) -> bytes:
        text = b"smallq sha256 " + hashlib.sha256(content).hexdigest().encode()
        end = len(content) - self.tail
        return content[:end] + self.comment(text) + content[end:]

    def is_intact(self, sealed: bytes) -> bool:
        end = len(sealed) - self.tail
        start = max(end - len(self.put_on(b"")), 0)
        return self.put_on(sealed[:start] + sealed[end:]) == sealed


def _png_comment(text: bytes) -> bytes:
    """Return a comment as a chunk of a PNG file.

    A chunk is its length, its type, its data and a CRC (PNG specification, section 5.3).
    """
    kind, data = b"tEXt", b"Comment\0" + text
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


_PNG_END = 12  # The length of the chunk IEND.
PYTHON_SEAL = Seal(lambda text: b"# " + text + b"\n")
FORM_SEAL = Seal(lambda text: b"* " + text + b"\n")
PICTURE_SEALS = {
    "png": Seal(_png_comment, _PNG_END),
    "pdf": Seal(lambda text: b"% " + text + b"\n%%EOF\n"),
    "svg": Seal(lambda text: b"<!-- " + text + b" -->\n"),
}
RULE_FILE = FileKind(
    "a file of derived rules", lambda x: PYTHON_SEAL.is_intact(x) or FORM_SEAL.is_intact(x)
)
PICTURE = FileKind("a picture", lambda x: any(seal.is_intact(x) for seal in PICTURE_SEALS.values()))
