"""Holding a message against the dictionary. The first thing wrong with it raises `Malformed`.

FIX 4.2 has no SessionRejectReason for a tag out of order, a repeated tag or a miscounted group.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Final, NamedTuple

from router.fix import dictionary
from router.fix.dictionary import HEADER, LAYOUTS, TRAILER, VALUES, Group
from router.fix.message import NUMBER, Fields, Malformed, Message, plain, read_timestamp
from router.fix.tags import MsgType, RejectReason, Tag, label
from router.limits import MAX_NAME_LENGTH


class _Type(NamedTuple):
    fits: Callable[[str], object]
    name: str


def _is_timestamp(text: str) -> bool:
    return read_timestamp(text) is not None


def _is_date(text: str) -> bool:
    return _is_timestamp(f"{text}-00:00:00")


_TYPES: Final = {
    tag: _Type(fits, name)
    for tags, fits, name in (
        (dictionary.COUNTS, re.compile(r"[0-9]{1,18}").fullmatch, "a whole number"),
        (dictionary.INTEGERS, re.compile(r"-?[0-9]{1,18}").fullmatch, "a whole number"),
        (dictionary.DECIMALS, NUMBER.fullmatch, "a number like 100 or 10.02"),
        (dictionary.CHARACTERS, lambda text: len(text) == 1, "one character"),
        (dictionary.BOOLEANS, {"Y", "N"}.__contains__, "Y or N"),
        (dictionary.TIMESTAMPS, _is_timestamp, "a UTC time like 20141001-14:00:00.000"),
        (dictionary.DATES, _is_date, "a date like 20141001"),
    )
    for tag in tags
}
_REQUIRED_IN_ALL: Final = (Tag.SenderCompID, Tag.TargetCompID, Tag.SendingTime)
_ENVELOPE: Final = HEADER | TRAILER
_MAY_BE_LONG: Final = frozenset({Tag.Text, *dictionary.DATA.values()})


def validate(message: Message) -> None:
    """Of a type that is not taken, only the header is looked at.

    SendingTime is not held against our clock: the client may run on a simulated one.
    """
    if message.flaw is not None:
        raise message.flaw
    tags, values, layout = message.tags, message.values, LAYOUTS.get(message.type)
    if not all(values) or max(map(len, values)) > MAX_NAME_LENGTH:
        _check_lengths(message)
    typed = _check_tags(message.type, tags)
    if layout is not None:
        if len(tags) > len(message.fields) or not layout.groups.keys().isdisjoint(tags):
            _check_repeats(message, layout.groups)
    for index in typed:
        _check_value(tags[index], values[index])
    for tag in _REQUIRED_IN_ALL if layout is None else _REQUIRED_IN_ALL + layout.required:
        message.text(tag)
    if Tag.PossDupFlag in message.fields or Tag.OrigSendingTime in message.fields:
        check_first_sending(message)


def check_first_sending(message: Message) -> None:
    """A gap fill repeats no message, so it needs no OrigSendingTime."""
    required = message.flag(Tag.PossDupFlag) and message.type != MsgType.SEQUENCE_RESET
    if required or Tag.OrigSendingTime in message.fields:
        first, again = message.text(Tag.OrigSendingTime), message.text(Tag.SendingTime)
        _check_value(Tag.OrigSendingTime, first)
        _check_value(Tag.SendingTime, again)
        if first[: len(again)] > again:  # To the precision of the coarser.
            raise Malformed(Tag.OrigSendingTime, RejectReason.SENDING_TIME, "is after SendingTime")


def rejection(message: Message, number: int, flaw: Malformed) -> Fields:
    return [
        (Tag.RefSeqNum, number),
        (Tag.RefTagID, flaw.tag),
        (Tag.RefMsgType, message.type[:MAX_NAME_LENGTH] or None),
        (Tag.SessionRejectReason, flaw.reason),
        (Tag.Text, plain(str(flaw))),
    ]


def _check_lengths(message: Message) -> None:
    for tag, value in zip(message.tags, message.values, strict=True):
        if not value:
            raise Malformed(tag, RejectReason.NO_VALUE, "has no value; leave it out")
        if len(value) > MAX_NAME_LENGTH and tag not in _MAY_BE_LONG:
            raise Malformed(tag, RejectReason.WRONG_VALUE, f"is over {MAX_NAME_LENGTH} characters")


@lru_cache(maxsize=256)
def _check_tags(kind: str, tags: tuple[int, ...]) -> tuple[int, ...]:
    """Where the values to be checked are. A client sends the same few rows of tags all day."""
    layout, part = LAYOUTS.get(kind), 0
    allowed = None if layout is None else layout.allowed
    for tag in tags:
        if tag <= 0:
            raise Malformed(tag, RejectReason.INVALID_TAG, "is not a tag; they start at 1")
        if allowed is not None and tag not in allowed and tag not in _ENVELOPE:
            if tag in dictionary.DEFINED:
                raise Malformed(tag, RejectReason.NOT_FOR_TYPE, f"is not part of MsgType {kind}")
            problem = "is not in FIX 4.2; leave it out, or serve with --ignore-tags"
            raise Malformed(tag, RejectReason.INVALID_TAG, problem)
        before, part = part, 0 if tag in HEADER else 2 if tag in TRAILER else 1
        if part < before:
            raise Malformed(tag, None, "is out of order; send header, body and then trailer")
    return tuple(
        index
        for index, tag in enumerate(tags)
        if (tag in _TYPES or tag in VALUES) and (layout is not None or tag in HEADER)
    )


def _check_value(tag: int, value: str) -> None:
    kind, allowed = _TYPES.get(tag), VALUES.get(tag)
    if kind is not None and not kind.fits(value):
        raise Malformed(tag, RejectReason.WRONG_FORMAT, f"must be {kind.name}")
    if allowed is not None and value not in allowed:
        if tag != Tag.ExecInst or not allowed.issuperset(value.replace(" ", "") or " "):
            raise Malformed(tag, RejectReason.WRONG_VALUE, f"has no value {value:.20} in FIX 4.2")


def _check_repeats(message: Message, groups: dict[int, Group]) -> None:
    """Outside its group a tag may come again only with the same value."""
    tags, values, index = message.tags, message.values, 0
    counted = {tag: count for count in groups if count in tags for tag in groups[count].members}
    seen: dict[int, str] = {}
    while index < len(tags):
        tag, value = tags[index], values[index]
        index += 1
        if tag in counted:
            problem = f"must be followed by its entries, each with {label(groups[counted[tag]][0])}"
            raise Malformed(counted[tag], None, f"{problem} first")
        if tag in groups and tag in seen:
            raise Malformed(tag, None, "appears twice")
        if seen.setdefault(tag, value) != value:
            raise Malformed(tag, None, "appears twice, with different values")
        if tag in groups:
            index = _check_group(message, index, groups[tag])


def _check_group(message: Message, start: int, group: Group) -> int:
    """Where the entries that begin at `start` end."""
    tags, count_tag, index = message.tags, message.tags[start - 1], start
    entries: list[set[int]] = []
    while index < len(tags) and (tag := tags[index]) in group.members:
        if tag == group.first:
            entries.append(set())
        # A party's sub-ids are a group within the group.
        if not entries or (tag in entries[-1] and tag not in dictionary.LATER_BOOKKEEPING):
            raise Malformed(count_tag, None, f"needs {label(group.first)} first in each entry")
        entries[-1].add(tag)
        index += 1
    if (count := message.whole(count_tag)) != len(entries):
        raise Malformed(count_tag, None, f"is {count}, but the group has {len(entries)}")
    return index
