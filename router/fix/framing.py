"""From a stream of bytes to messages, and back.

FIX has a garbled message ignored: the gap in sequence numbers brings it again. simplefix is not
used, as it checks neither length nor checksum, and reads byte by byte.
"""

import re
from collections.abc import Container, Iterator
from typing import Final

from router.fix.dictionary import DATA, DEFINED, OURS
from router.fix.message import Malformed, Message
from router.fix.tags import BEGIN_STRING, RejectReason, Tag, label
from router.limits import MAX_FIX_MESSAGE_BYTES

_START: Final = b"8=FIX"
_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=([0-9]{1,20})\x01")
_PART_OF_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}(\x01(9(=[0-9]{0,20})?)?)?")
_SEAM: Final = re.compile(rb"\x0110=[0-9]{3}\x01\s*8=FIX")
_TRAILER: Final = b"10=%03d\x01"
_TRAILER_SIZE: Final = len(_TRAILER % 0)
_BEGINNING: Final = f"8={BEGIN_STRING}\x019=%d\x01%b".encode()
_TAG: Final = re.compile(rb"(-?[0-9]+)=")
_LONGEST_TAG: Final = 9
_CHECKSUM: Final = 10
_PLAIN_TAGS: Final = {str(tag): tag for tag in (DEFINED | OURS) - DATA.keys()}


class Oversized(Exception):
    """The stream cannot be followed any further."""


def frame(body: bytes) -> bytes:
    """A whole message, from the fields that begin with MsgType."""
    message = _BEGINNING % (len(body), body)
    return message + _TRAILER % (sum(message) % 256)


class Framer:
    def __init__(self, ignored: Container[int] = ()) -> None:
        """The fields with `ignored` tags are dropped, wherever they stand."""
        self._ignored = ignored
        self._buffer = b""
        self._skipped = 0
        #: How many more bytes the last garbled message claimed.
        self._claimed = 0

    def feed(self, data: bytes | bytearray) -> Iterator[Message | None]:
        """The messages that `data` completes, with None for each stretch that is garbled."""
        self._buffer += data
        while self._buffer:
            size = self._next_size()
            if size is None:
                return
            message = self._parse(self._buffer[:size]) if size else None
            if message is not None:
                message.overrun = self._claimed > 0
                self._buffer, self._skipped, self._claimed = self._buffer[size:], 0, 0
                yield message
            elif self._skip().strip():  # Some clients end each message with a newline.
                yield None

    def _next_size(self) -> int | None:
        """The size of the message in front: 0 if there is none, None if more is to come."""
        buffer = self._buffer
        head = _HEAD.match(buffer)
        if head is None:
            return None if _START.startswith(buffer) or _PART_OF_HEAD.fullmatch(buffer) else 0
        size = _size(head)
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
        head = _HEAD.match(buffer)
        self._claimed = (_size(head) if head else self._claimed) - start
        if self._skipped > 4 * MAX_FIX_MESSAGE_BYTES:
            raise Oversized(f"{self._skipped:,} bytes came with no valid message among them")
        return buffer[:start]

    def _parse(self, data: bytes) -> Message | None:
        if not data.endswith(b"\x01" + _TRAILER % (sum(data[:-_TRAILER_SIZE]) % 256)):
            return None
        flaw, split = None, _split_plainly(data)
        try:
            tags, values = split or _split(data, exact=True)
        except Malformed as error:
            flaw, (tags, values) = error, _split(data, exact=False)
        if len(tags) < 4 or tags[2] != Tag.MsgType or tags.count(_CHECKSUM) > 1:
            return None
        if self._ignored:
            kept = [index for index, tag in enumerate(tags) if tag not in self._ignored]
            tags, values = [tags[index] for index in kept], [values[index] for index in kept]
        fields = dict(zip(tags, values, strict=True))
        if len(fields) < len(tags):
            fields.update(zip(reversed(tags), reversed(values), strict=True))
        return Message(values[2], fields, tuple(tags), values, flaw)


def _size(head: re.Match[bytes]) -> int:
    return head.end() + int(head[1]) + _TRAILER_SIZE


def _split_plainly(data: bytes) -> tuple[list[int], list[str]] | None:
    """None unless each field has a known tag, and ends at the next delimiter."""
    tags, values = [], []
    for part in data[:-1].decode("utf-8", "surrogateescape").split("\x01"):
        tag, equals, value = part.partition("=")
        if tag not in _PLAIN_TAGS or not equals:
            return None
        tags.append(_PLAIN_TAGS[tag])
        values.append(value)
    return tags, values


def _split(data: bytes, *, exact: bool) -> tuple[list[int], list[str]]:
    """No fields if it is garbled. Unless `exact`, it reads what it can of a flawed message."""
    tags: list[int] = []
    values: list[str] = []
    start = 0
    while start < len(data):
        match = _TAG.match(data, start)
        end = data.index(b"\x01", start)
        if match is None or len(match[1]) > _LONGEST_TAG:
            if not exact:
                start = end + 1
                continue
            if match is None:
                return [], []
            raise Malformed(0, RejectReason.INVALID_TAG, "stands for a tag number that is too long")
        tag = int(match[1])
        if exact and tags and DATA.get(tags[-1]) == tag:
            length = values[-1]
            if length.isascii() and length.isdigit() and len(length) < _LONGEST_TAG:
                end = match.end() + int(length)
                if end >= len(data) - _TRAILER_SIZE or data[end] != 1:
                    problem = f"is not the length of {label(tag)}"
                    raise Malformed(tags[-1], RejectReason.WRONG_VALUE, problem)
        tags.append(tag)
        values.append(data[match.end() : end].decode("utf-8", "surrogateescape"))
        start = end + 1
    return tags, values
