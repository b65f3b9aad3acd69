"""A journal's lines, found and decoded without reading the whole of it into memory."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs

from router.core.journal import FORMAT
from router.errors import InputError
from venues.times import DAY, SECOND

Line: TypeAlias = dict[str, Any]

JOURNAL: Final = "events.jsonl"
#: Most lines are passed over, and this tells which at a fraction of the cost of decoding them.
_HEAD: Final = re.compile(rb'"event": ?"(\w+)"(?:, ?"order_id": ?("[^"\\]*+(?:\\.[^"\\]*+)*+"))?')
_decode: Final = json.JSONDecoder(parse_float=Decimal).decode


@attrs.define(weakref_slot=False)
class RawLine:
    event: str
    #: The order's id as JSON spells it; see `spelt`.
    order: bytes | None
    text: bytes

    def decode(self) -> Line:
        return decode(self.text.removeprefix(codecs.BOM_UTF8).decode())


def decode(text: str) -> Line:
    line: Line = _decode(text)
    return line


def spelt(order_id: str) -> bytes:
    return json.dumps(order_id).encode()


class _Reader:
    """Keeps count, so that a damaged line can be named."""

    def __init__(self, file: Iterator[bytes]) -> None:
        self._file = file
        self.number = 0

    def __iter__(self) -> Iterator[RawLine]:
        for text in self._file:
            self.number += 1
            if not text.endswith((b"\n", b"}")):
                return  # A run that was stopped leaves half a line at the end.
            if head := _HEAD.search(text):
                yield RawLine(head[1].decode(), head[2], text)
            elif not text.isspace():
                raise ValueError("no event")


@contextmanager
def reading(path: Path) -> Iterator[Iterator[RawLine]]:
    """The journal's lines. Within the block, what a damaged line raises is an `InputError`."""
    with path.open("rb") as file:
        reader = _Reader(file)
        try:
            yield iter(reader)
        except InputError:
            raise
        except (LookupError, TypeError, AttributeError, ArithmeticError, ValueError) as error:
            raise InputError(
                f"{path}, line {reader.number}: it is not a line of a journal; "
                "restore the file, or repeat the run"
            ) from error


def read_header(path: Path) -> Line:
    with reading(path) as lines:
        first = next(lines, None)
        if first is None or first.event != "run":
            raise InputError(f"{path} does not start as a journal does; repeat the run")
        header = first.decode()
        if header["format"] > FORMAT:
            raise InputError(
                f"{path}: it has format {header['format']}, and this version reads up to "
                f"{FORMAT}; upgrade venue-router"
            )
        return {key: header[key] for key in ("time", "policy", "seed", "venue_set")}


def instant(stamp: str) -> int:
    """A journal's time stamp in nanoseconds. Only differences between them mean anything."""
    seconds = int(stamp[11:13]) * 3600 + int(stamp[14:16]) * 60 + int(stamp[17:19])
    return date.fromisoformat(stamp[:10]).toordinal() * DAY + seconds * SECOND + int(stamp[20:])
