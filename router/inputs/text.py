"""Decoding a user's text, however it was saved."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Final

from router.errors import InputError
from router.inputs.archives import unpack
from router.limits import MAX_TEXT_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BINARY: Final = re.compile(r"[\x00-\x08\x0e-\x19]")
_LINE_END: Final = re.compile(r"\r+\n|\r")
_BLOCK: Final = 2**20


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 encoding of a file that starts so, or None if it is neither."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = start[:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > max(len(start[:4096]) // 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text(path: Path, watch: Callable[[bytes], None] | None = None) -> str:
    """The text of a small file, with no byte-order mark and with `\\n` for every line end.

    What is not Unicode is read as Windows-1252. `watch` sees each block, and may refuse the file.
    """
    content = bytearray()
    with unpack(path) as file:
        while block := file.read(_BLOCK):
            if watch is not None:
                watch(block)
            content += block
            if len(content) > MAX_TEXT_BYTES:
                limit = MAX_TEXT_BYTES >> 20
                raise InputError(f"{path}: the file is over the limit of {limit} MB; split it")
    text = _decode(bytes(content))
    if text is None or _BINARY.search(text):
        raise InputError(f"{path}: this is not a text file that can be read; save it as UTF-8")
    # Joined files carry a mark at each seam, and DOS ends a file with Ctrl-Z.
    return _LINE_END.sub("\n", text.replace("\ufeff", "").rstrip("\x1a"))


def _decode(content: bytes) -> str | None:
    wide = wide_encoding(content)
    for encoding in (wide,) if wide else ("utf-8", "cp1252"):
        try:
            return content.removeprefix(codecs.BOM_UTF8).decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
