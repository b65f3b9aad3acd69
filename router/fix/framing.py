"""From a stream of bytes to messages, and back.

FIX has a garbled message ignored: the gap in sequence numbers brings it again. simplefix checks
neither length nor checksum, so those are checked here. It reads byte by byte, which was a fifth
of the server's work, so it gets only the messages that cannot simply be split at each delimiter.
"""

import re
from collections.abc import Iterator
from typing import Final

import simplefix  # type: ignore[import-untyped]
from simplefix.data import RAW_DATA_TAGS  # type: ignore[import-untyped]
from simplefix.errors import ParsingError  # type: ignore[import-untyped]

from router.fix.message import Malformed, Message
from router.fix.tags import BEGIN_STRING, TAG_NAMES, RejectReason, Tag
from router.limits import MAX_FIX_MESSAGE_BYTES, MAX_NAME_LENGTH

_START: Final = b"8=FIX"
_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=([0-9]{1,20})\x01")
_PART_OF_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}(\x01(9(=[0-9]{0,20})?)?)?")
_SEAM: Final = re.compile(rb"\x0110=[0-9]{3}\x01\s*8=FIX")
_TRAILER: Final = b"10=%03d\x01"
_TRAILER_SIZE: Final = len(_TRAILER % 0)
_BEGINNING: Final = f"8={BEGIN_STRING}\x019=%d\x01%b".encode()
_MAY_BE_LONG: Final = frozenset({Tag.Text, *RAW_DATA_TAGS})
#: Members of the repeating groups of Logon and NewOrderSingle.
_MAY_REPEAT: Final = frozenset({79, 80, 372, 385})
_PLAIN_TAGS: Final = {
    str(tag): tag for tag in (*range(1, 600), *TAG_NAMES) if tag not in RAW_DATA_TAGS
}


class Oversized(Exception):
    """The stream cannot be followed any further."""


def frame(body: bytes) -> bytes:
    """A whole message, from the fields that begin with MsgType."""
    message = _BEGINNING % (len(body), body)
    return message + _TRAILER % (sum(message) % 256)


class Framer:
    def __init__(self) -> None:
        self._buffer = b""
        self._skipped = 0
        self._parser = simplefix.FixParser(allow_empty_values=True)

    def feed(self, data: bytes | bytearray) -> Iterator[Message | None]:
        """The messages that `data` completes, with None for each stretch that is garbled."""
        self._buffer += data
        while self._buffer:
            size = self._next_size()
            if size is None:
                return
            message = self._parse(self._buffer[:size]) if size else None
            if message is not None:
                self._buffer, self._skipped = self._buffer[size:], 0
                yield message
            elif self._skip().strip():  # Some clients end each message with a newline.
                yield None

    def _next_size(self) -> int | None:
        """The size of the message in front: 0 if there is none, None if more is to come."""
        buffer = self._buffer
        head = _HEAD.match(buffer)
        if head is None:
            return None if _START.startswith(buffer) or _PART_OF_HEAD.fullmatch(buffer) else 0
        size = head.end() + int(head[1]) + _TRAILER_SIZE
        if size > MAX_FIX_MESSAGE_BYTES:
            raise Oversized(f"a message may be at most {MAX_FIX_MESSAGE_BYTES:,} bytes")
        if size <= len(buffer):
            return size
        # A BodyLength that is too long must not hold up the messages behind it.
        return 0 if _SEAM.search(buffer) else None

    def _skip(self) -> bytes:
        """Drop bytes up to where the next message may start."""
        buffer = self._buffer
        start = buffer.find(_START, 1)
        if start < 0:
            tail = range(max(1, len(buffer) - len(_START)), len(buffer) + 1)
            start = next(index for index in tail if _START.startswith(buffer[index:]))
        self._buffer = buffer[start:]
        self._skipped += start
        if self._skipped > 4 * MAX_FIX_MESSAGE_BYTES:
            raise Oversized(f"{self._skipped:,} bytes came with no valid message among them")
        return buffer[:start]

    def _parse(self, data: bytes) -> Message | None:
        if not data.endswith(b"\x01" + _TRAILER % (sum(data[:-_TRAILER_SIZE]) % 256)):
            return None
        return _split(data) or self._parse_in_full(data)

    def _parse_in_full(self, data: bytes) -> Message | None:
        parser = self._parser
        parser.reset()
        parser.append_buffer(data)
        try:
            parsed = parser.get_message()
        except ParsingError:
            return None
        if parsed is None or parser.get_buffer() or parsed.pairs[2][0] != b"35":
            return None
        return _read(parsed.pairs)


def _split(data: bytes) -> Message | None:
    """None unless each field is a known tag, given once, with a value of ordinary length."""
    parts = data[:-1].decode("utf-8", "surrogateescape").split("\x01")
    fields = {}
    for part in parts:
        tag, _, value = part.partition("=")
        if tag not in _PLAIN_TAGS or not 0 < len(value) <= MAX_NAME_LENGTH:
            return None
        fields[_PLAIN_TAGS[tag]] = value
    if len(fields) < len(parts) or not parts[2].startswith("35="):
        return None
    return Message(parts[2][3:], fields)


def _read(pairs: list[tuple[bytes, bytes]]) -> Message:
    fields: dict[int, str] = {}
    flaw = None
    for number, data in pairs:
        tag, value = int(number), data.decode("utf-8", "surrogateescape")
        first = fields.setdefault(tag, value)
        if first != value or not 0 < len(value) <= MAX_NAME_LENGTH or not 0 < tag < 2**31:
            flaw = flaw or _find_flaw(tag, value, first)
    return Message(fields[Tag.MsgType], fields, flaw)


def _find_flaw(tag: int, value: str, first: str) -> Malformed | None:
    if not 0 < tag < 2**31:
        return Malformed(0, RejectReason.INVALID_TAG, "or a number out of range is not a tag")
    if not value:
        return Malformed(tag, RejectReason.NO_VALUE, "has no value; leave it out")
    if value != first and tag not in _MAY_REPEAT:
        # FIX 4.2 has no reason code for this.
        return Malformed(tag, None, "appears twice, with different values")
    if len(value) > MAX_NAME_LENGTH and tag not in _MAY_BE_LONG:
        return Malformed(tag, RejectReason.WRONG_VALUE, f"is over {MAX_NAME_LENGTH} characters")
    return None
