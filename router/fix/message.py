"""One message's fields, read and written.

Values are UTF-8, and bytes that are not come back out as they went in.
"""

import datetime
import re
import time
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Final, TypeAlias

import attrs

from router.fix.tags import TAG_NAMES, RejectReason, Tag, label
from router.limits import MAX_NAME_LENGTH
from venues.times import MILLISECOND, SECOND

#: A field whose value is None is left out.
Fields: TypeAlias = Iterable[tuple[int, str | int | None]]

NUMBER: Final = re.compile(r"-?0*([0-9]{1,20}(\.[0-9]*)?|\.[0-9]+)")
_LONGEST_TEXT: Final = 512
#: FIX 4.2 stops at milliseconds, but engines send microseconds and nanoseconds too.
_TIMESTAMP: Final = re.compile(
    r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):([0-5]\d|60)(?:\.((?:\d{3}){1,4}))?", re.ASCII
)
_OPPOSITES: Final = (
    (Tag.OnBehalfOfCompID, Tag.DeliverToCompID),
    (Tag.OnBehalfOfSubID, Tag.DeliverToSubID),
    (Tag.OnBehalfOfLocationID, Tag.DeliverToLocationID),
    (Tag.SenderSubID, Tag.TargetSubID),
    (Tag.SenderLocationID, Tag.TargetLocationID),
)
_REVERSED: Final = {tag: other for pair in _OPPOSITES for tag, other in (pair, pair[::-1])}
_ROUTING: Final = frozenset(_REVERSED)
_PREFIXES: Final = {tag: f"{tag}=" for tag in TAG_NAMES}


class Malformed(Exception):
    """A message breaks the protocol, and gets a session-level Reject."""

    def __init__(self, tag: int, reason: RejectReason | None, problem: str) -> None:
        super().__init__(f"{label(tag)} {problem}")
        self.tag, self.reason = tag, reason


@attrs.define(weakref_slot=False)
class Message:
    type: str
    #: Of a tag that comes more than once, the first value.
    fields: dict[int, str]
    #: Every field, in the order that it came.
    tags: tuple[int, ...] = ()
    values: Sequence[str] = ()
    #: What the framing found wrong with a field.
    flaw: Malformed | None = None
    #: The BodyLength of a garbled message before it reached into it.
    overrun: bool = False

    @property
    def return_route(self) -> bytes:
        """The header fields that take a reply back to whoever the client sent this for."""
        if _ROUTING.isdisjoint(self.fields):
            return b""
        named = ((back, self.fields.get(tag, "")) for tag, back in _REVERSED.items())
        return pack((tag, name) for tag, name in named if 0 < len(name) <= MAX_NAME_LENGTH)

    def entries(self, first: int) -> list[dict[int, str]]:
        """A repeating group's entries, by their first tag. The last runs on to the trailer."""
        entries: list[dict[int, str]] = [{}]
        for tag, value in zip(self.tags, self.values, strict=True):
            if tag == first:
                entries.append({})
            entries[-1][tag] = value
        return entries[1:]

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
        if not NUMBER.fullmatch(value):
            raise Malformed(tag, RejectReason.WRONG_FORMAT, "must be a number like 100 or 10.02")
        return Decimal(value)

    def timestamp(self, tag: int) -> int:
        """Nanoseconds since 1970."""
        moment = read_timestamp(self.text(tag))
        if moment is None:
            raise Malformed(tag, RejectReason.WRONG_FORMAT, "must be like 20141001-14:00:00.000")
        return moment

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


@lru_cache(maxsize=64)
def read_timestamp(text: str) -> int | None:
    """Nanoseconds since 1970; None if it is not a UTCTimestamp."""
    match = _TIMESTAMP.fullmatch(text)
    if match is None:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        start = datetime.datetime(year, month, day, hour, minute, tzinfo=datetime.UTC)
    except ValueError:
        return None
    return (int(start.timestamp()) + second) * SECOND + int((match[7] or "").ljust(9, "0")[:9])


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
