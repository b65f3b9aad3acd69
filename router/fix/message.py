"""One message's fields, read and written.

Values are UTF-8, and bytes that are not come back out as they went in.
"""

import datetime
import re
import time
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Final, TypeAlias

import attrs

from router.fix.tags import TAG_NAMES, RejectReason, label
from venues.times import MILLISECOND

#: A field whose value is None is left out.
Fields: TypeAlias = Iterable[tuple[int, str | int | None]]

_LONGEST_TEXT: Final = 512
_NUMBER: Final = re.compile(r"[-+]?([0-9]{1,20}(\.[0-9]*)?|\.[0-9]+)")
_PREFIXES: Final = {tag: f"{tag}=" for tag in TAG_NAMES}


class Malformed(Exception):
    """A message breaks the protocol, and gets a session-level Reject."""

    def __init__(self, tag: int, reason: RejectReason | None, problem: str) -> None:
        super().__init__(f"{label(tag)} {problem}")
        self.tag, self.reason = tag, reason


@attrs.define(weakref_slot=False)
class Message:
    type: str
    fields: dict[int, str]
    #: The first thing wrong with its fields, whatever its type.
    flaw: Malformed | None = None

    def text(self, tag: int) -> str:
        value = self.fields.get(tag)
        if not value:
            raise Malformed(tag, RejectReason.TAG_MISSING, "is required")
        return value

    def whole(self, tag: int) -> int:
        value = self.text(tag)
        if not (value.isascii() and value.isdigit() and len(value) < 19):
            raise Malformed(tag, RejectReason.WRONG_FORMAT, "must be a whole number")
        return int(value)

    def number(self, tag: int) -> Decimal:
        value = self.text(tag)
        if not _NUMBER.fullmatch(value):
            raise Malformed(tag, RejectReason.WRONG_FORMAT, "must be a number like 100 or 10.02")
        return Decimal(value)

    def flag(self, tag: int) -> bool:
        return self.fields.get(tag) == "Y"


def pack(fields: Fields) -> bytes:
    """Fields as they go on the wire. Text that did not come off the wire must be `plain`."""
    texts = [f"{_PREFIXES[tag]}{value}\x01" for tag, value in fields if value is not None]
    return "".join(texts).encode("utf-8", "surrogateescape")


def plain(text: str) -> str:
    """Text that can neither end its field nor steer a terminal."""
    text = text[:_LONGEST_TEXT]
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    return f"{datetime.datetime.fromtimestamp(second, datetime.UTC):%Y%m%d-%H:%M:%S}"


@lru_cache(maxsize=16)
def _format_millisecond(millisecond: int) -> str:
    return f"{_format_second(millisecond // 1000)}.{millisecond % 1000:03d}"


def utc_timestamp(since_epoch: int) -> str:
    """Nanoseconds since 1970, to the millisecond: FIX 4.2 allows nothing finer."""
    return _format_millisecond(since_epoch // MILLISECOND)


def sending_time() -> str:
    """By the wall clock, since a client's engine checks it against its own."""
    return utc_timestamp(time.time_ns())
