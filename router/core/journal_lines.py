"""How the journal is written: one JSON object a line, and a digest at the end.

Each line has `seq`, `time` and `event`. Amounts are exact decimal numbers in dollars, and a key
whose value would be null or false is left out. The same inputs and seed give the same bytes.
"""

import datetime
import hashlib
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from json.encoder import encode_basestring_ascii as quoted
from typing import Any, Final, Protocol

import attrs

from venues.prices import format_dollars
from venues.scheduler import Scheduler
from venues.times import format_timestamp

_BATCH: Final = 2048
#: Keys whose integers are billionths of a dollar, or times of day.
_AMOUNTS: Final = frozenset(
    ("price", "limit", "fee", "ranked", "shown", "discretion", "reference", "protection_limit")
) | {
    *("bid", "ask", "away_bid", "away_ask", "lower", "upper"),
    *("per_unit", "of_value", "low", "boundary", "high"),
    *("stop", "peg_offset", "non_firm", "previous_close", "opening_width", "trade_range"),
}
_TIMES: Final = frozenset(("until", "hours", "close_from", "expire", "traded_at"))


class Writable(Protocol):
    def write(self, text: str, /) -> object: ...


class JournalLines:
    def __init__(self, out: Writable, scheduler: Scheduler, date: datetime.date) -> None:
        self._out, self._scheduler, self._date = out, scheduler, date
        self._lines: list[str] = []
        self._count = 0
        self._digest = hashlib.sha256()
        self._stamp = (-1, "")
        # Most members come again and again, and spelling them is most of the cost.
        self._remembered_member = lru_cache(maxsize=4096, typed=True)(self._member)

    def write(self, event: str, fields: Mapping[str, object]) -> None:
        self._write_spelt(event, self._members(fields))

    def _write_spelt(self, event: str, members: str) -> None:
        """For the commonest lines, whose members are spelt by hand."""
        now = self._scheduler.now
        if now != self._stamp[0]:
            self._stamp = (now, format_timestamp(self._date, now))
        self._count += 1
        self._lines.append(
            f'{{"seq":{self._count},"time":"{self._stamp[1]}","event":"{event}"{members}}}\n'
        )
        if len(self._lines) >= _BATCH:
            self.flush()

    def _members(self, fields: Mapping[str, object]) -> str:
        remembered = self._remembered_member
        return "".join(
            [
                (remembered if isinstance(value, (int, str)) else self._member)(key, value)
                for key, value in fields.items()
                if value is not None and value is not False
            ]
        )

    def _member(self, key: str, value: object) -> str:
        return "" if value is None else f',"{key}":{self._encode(key, value)}'

    def _encode(self, key: str, value: Any) -> str:
        if type(value) is int:
            if key in _AMOUNTS:
                return format_dollars(value)
            return f'"{format_timestamp(self._date, value)}"' if key in _TIMES else str(value)
        if isinstance(value, str):
            return quoted(value)
        if value is True:
            return "true"
        if isinstance(value, Decimal):
            return f"{value:f}"
        if attrs.has(type(value)):
            value = attrs.asdict(value, recurse=False)
        if isinstance(value, Mapping):
            return f"{{{self._members(value)[1:]}}}"
        return f"[{','.join([self._encode(key, item) for item in value])}]"

    def flush(self) -> None:
        text = "".join(self._lines)
        self._lines.clear()
        self._digest.update(text.encode())
        self._out.write(text)

    def seal(self, event: str, fields: Mapping[str, object]) -> None:
        """Write the last line, with a digest of all that comes before the digest."""
        self.flush()
        self.write(event, fields)
        unsealed = self._lines.pop().removesuffix("}\n")
        self._digest.update(unsealed.encode())
        self._out.write(f'{unsealed},"sha256":"{self._digest.hexdigest()}"}}\n')
