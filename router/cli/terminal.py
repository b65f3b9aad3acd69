"""Plain text for the terminal. Nothing is markup, and no control character gets through."""

import re
import sys
import textwrap
from collections.abc import Sequence
from typing import Final, TextIO

WIDTH: Final = 80
_CONTROL: Final = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(*lines: str) -> None:
    _write(sys.stdout, lines)


def warn(*lines: str) -> None:
    _write(sys.stderr, lines)


def _write(stream: TextIO, lines: Sequence[str]) -> None:
    text = _CONTROL.sub(lambda match: repr(match[0])[1:-1], "\n".join(lines))
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def wrap(text: str, indent: str = "") -> str:
    """A paragraph. `indent` goes before every line but the first."""
    return textwrap.fill(
        text, WIDTH - 1, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
