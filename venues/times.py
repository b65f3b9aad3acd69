"""Time is an integer of nanoseconds since midnight in New York on the day of the run."""

import datetime
import re
from functools import lru_cache
from typing import Annotated, Final, TypeAlias

Time: TypeAlias = Annotated[int, "time of day"]
Duration: TypeAlias = Annotated[int, "duration"]

MICROSECOND: Final = 1_000
MILLISECOND: Final = 1_000_000
SECOND: Final = 1_000_000_000
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
DAY: Final = 24 * HOUR

#: An ordinary day's. A run's own are `Instrument.opens` and `Instrument.closes`.
MARKET_OPEN: Final = 9 * HOUR + 30 * MINUTE
MARKET_CLOSE: Final = 16 * HOUR

_UNITS: Final = {
    "h": HOUR,
    "min": MINUTE,
    "s": SECOND,
    "ms": MILLISECOND,
    "us": MICROSECOND,
    "ns": 1,
}
_SPELLINGS: Final = {
    **_UNITS,
    "m": MINUTE,
    "sec": SECOND,
    "\N{MICRO SIGN}s": MICROSECOND,
    "\N{GREEK SMALL LETTER MU}s": MICROSECOND,
}
_DURATION: Final = re.compile(r"(\d{1,18}(?:\.\d{1,9})?|\.\d{1,9})\s*(\D+)")
_TIME_OF_DAY: Final = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([ap]m)?")


def parse_duration(text: str) -> Duration:
    """Read `250us`, `200ms`, `1.5s`, `5min` or `1h`, up to a day."""
    spelt = text.strip().lower()
    if spelt == "0":
        return 0
    match = _DURATION.fullmatch(spelt)
    if match is None or match[2] not in _SPELLINGS:
        raise ValueError(f'{text!r} is not a duration; write it like "250us", "200ms" or "1s"')
    whole, _, fraction = match[1].partition(".")
    duration: Duration = int(whole + fraction) * _SPELLINGS[match[2]] // 10 ** len(fraction)
    if duration > DAY:
        raise ValueError(f"{text!r} is longer than a run's one day; use at most 24h")
    return duration


def format_duration(duration: Duration) -> str:
    """The duration in the largest unit that holds it whole."""
    if not duration:
        return "0s"
    name = next(name for name, unit in _UNITS.items() if not duration % unit)
    return f"{duration // _UNITS[name]}{name}"


def parse_time(text: str) -> Time:
    """Read a time of day: `09:30`, `9:30:00.115` or `3:55 PM`."""
    match = _TIME_OF_DAY.fullmatch(text.strip().lower())
    if match is not None:
        hours, minutes, seconds = int(match[1]), int(match[2]), int(match[3] or 0)
        clock_face = match[5] is None or 1 <= hours <= 12
        if match[5]:
            hours = hours % 12 + (12 if match[5] == "pm" else 0)
        time = hours * HOUR + minutes * MINUTE + seconds * SECOND
        time += int((match[4] or "").ljust(9, "0"))
        if clock_face and minutes < 60 and seconds < 60 and time <= DAY:
            return time
    raise ValueError(f'{text!r} is not a time of day; write it like "09:30:00"')


def _format_second(second: int) -> str:
    return f"{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}"


def format_time(time: Time) -> str:
    """`HH:MM:SS.nnnnnnnnn`."""
    second, nanoseconds = divmod(time, SECOND)
    return f"{_format_second(second)}.{nanoseconds:09d}"


def format_timestamp(date: datetime.date, time: Time) -> str:
    """ISO 8601 to the nanosecond, in New York's time."""
    second, nanoseconds = divmod(time, SECOND)
    return f"{_format_day_and_second(date, second)}.{nanoseconds:09d}"


@lru_cache(maxsize=64)
def _format_day_and_second(date: datetime.date, second: int) -> str:
    days, second = divmod(second, DAY // SECOND)
    return f"{date + datetime.timedelta(days)}T{_format_second(second)}"
