"""The custom tags that `--ignore-tags` lists."""

import re
from collections.abc import Iterable
from typing import Final

import attrs

from router.errors import InputError
from router.fix.dictionary import DEFINED, OURS
from router.fix.tags import Tag

_RANGE: Final = re.compile(r"([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?")


@attrs.frozen
class IgnoredTags:
    ranges: tuple[range, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.ranges)

    def __contains__(self, tag: object) -> bool:
        """One of ours changes how an order trades, so it is ignored only if it is named alone."""
        return any(tag in tags and (len(tags) == 1 or tag not in OURS) for tags in self.ranges)


def read_ignored_tags(texts: Iterable[str]) -> IgnoredTags:
    ranges = []
    for text in texts:
        match = _RANGE.fullmatch(text)
        tags = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not tags or 0 in tags:
            raise InputError(f"--ignore-tags: {text!r:.80} is not a tag; write 5700 or 6000-6999")
        if standard := [tag for tag in (*sorted(DEFINED), Tag.Password) if tag in tags]:
            raise InputError(f"--ignore-tags: {standard[0]} is a standard tag; list custom ones")
        ranges.append(tags)
    return IgnoredTags(tuple(ranges))
