"""Dates and times as people write them, brought to New York's clock."""

import datetime
import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Final, Self, TypeAlias
from zoneinfo import ZoneInfo

import attrs

from venues.times import DAY, SECOND, Time, parse_time

NEW_YORK: Final = "America/New_York"
Moment: TypeAlias = tuple[datetime.date | None, Time]

_ZONES: Final = {
    **dict.fromkeys(("z", "utc", "gmt"), "UTC"),
    **dict.fromkeys(("et", "est", "edt", "eastern", "ny", "new york", "us/eastern"), NEW_YORK),
    **dict.fromkeys(("ct", "cst", "cdt"), "America/Chicago"),
    **dict.fromkeys(("pt", "pst", "pdt"), "America/Los_Angeles"),
    **dict.fromkeys(("cet", "cest"), "Europe/Paris"),
}
_OFFSET: Final = re.compile(r"(?:utc|gmt)?\s*([+-])([01]?\d)(?::?([0-5]\d))?(?:\s*\[.*\]| \w+)?")
_STAMP: Final = re.compile(
    r"(?:(?P<date>.+?)(?:,?\s+(?:at\s+)?|[T_-]|(?<=\d{4}):))??"
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?P<half>[ap]\.?m\b\.?)?\s*(?P<zone>[^\d:.].*)?",
    re.IGNORECASE,
)
_COMPACT: Final = re.compile(r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)(?!\d)")
#: Unix time from 1979 on. Earlier ones look like a time of day without its colons.
_EPOCH: Final = re.compile(r"([1-6]\d{9}|[3-9]\d{8})(?:(\d{3}|\d{6}|\d{9})|\.(\d{1,9}))?")
_WEEKDAY: Final = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_MONTHS: Final = "jan feb mar apr may jun jul aug sep oct nov dec"
_MIDNIGHT: Final = re.compile(r"[T ]00:00(?::00(?:\.0+)?)?$")


def find_zone(name: str) -> datetime.tzinfo:
    """The zone for `UTC`, `ET`, `-05:00` or `Europe/London`."""
    name = name.strip().strip("()")
    if offset := _OFFSET.fullmatch(name.lower()):
        shift = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(shift if offset[1] == "+" else -shift)
    if name.lower() in _ZONES or re.fullmatch(r"[A-Za-z]+(/[\w-]+)+", name):
        try:
            return ZoneInfo(_ZONES.get(name.lower(), name))
        except (KeyError, ValueError, OSError):
            pass
    raise ValueError(f"{name!r:.80} is not a known time zone; use ET, UTC or an offset like -05:00")


def to_new_york(date: datetime.date, time: Time, zone: datetime.tzinfo) -> Moment:
    seconds, nanoseconds = divmod(time, SECOND)
    there = datetime.datetime.combine(date, datetime.time(), zone)
    here = (there + datetime.timedelta(seconds=seconds)).astimezone(ZoneInfo(NEW_YORK))
    return here.date(), (here.hour * 3600 + here.minute * 60 + here.second) * SECOND + nanoseconds


def _date(year: str, month: str | int, day: str) -> datetime.date | None:
    number = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        return datetime.date(number, int(month), int(day)) if 1970 <= number < 2200 else None
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=1024)
def _readings(text: str) -> tuple[datetime.date | None, datetime.date | None]:
    """What a date would be to one who writes the month first, and to one who writes the day."""
    spelt = _WEEKDAY.sub("", _MIDNIGHT.sub("", text).lower())
    spelt = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", spelt)
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", spelt[:64]))
    words = [part for part in parts if part.isalpha()]
    numbers = [part for part in parts if not part.isalpha()]
    date = None
    if len(numbers) == 2 and len(words) == 1 and words[0][:3] in _MONTHS.split():
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        date = _date(year, _MONTHS.split().index(words[0][:3]) + 1, day)
    elif len(numbers) == 3 and not words:
        first, second, third = numbers
        if len(first) == 4:
            date = _date(first, second, third)
        elif "." in spelt:
            date = _date(third, second, first)
        else:
            return _date(third, first, second), _date(third, second, first)
    return date, date


@attrs.frozen
class DateStyle:
    """Whether a file puts the month or the day first, as far as can be told."""

    #: Index into a date's two readings, or None if both fit the whole file.
    order: int | None
    #: The days that the file is expected to be about.
    days: Collection[datetime.date] = ()
    #: What to do about a date that could be either.
    fix: str = "write one of those"

    @classmethod
    def of(cls, cells: Iterable[str], days: Collection[datetime.date] = ()) -> Self:
        dates = {stamp["date"] if (stamp := _match(cell)) else cell for cell in set(cells)}
        readings = [pair for date in dates if date and any(pair := _readings(date))]
        fitting = [order for order in (0, 1) if all(pair[order] for pair in readings)]
        if len(fitting) == 2:
            doubtful = [pair for pair in readings if pair[0] != pair[1]]
            fitting = [order for order in fitting if any(pair[order] in days for pair in doubtful)]
        return cls(fitting[0] if len(fitting) == 1 else None, days)

    def date(self, text: str) -> datetime.date:
        readings = _readings(text)
        month_first, day_first = readings
        if self.order is None and month_first and day_first and month_first != day_first:
            raise ValueError(f"{text!r} could be {month_first} or {day_first}; {self.fix}")
        date = readings[self.order or 0] or day_first
        if date is None:
            raise ValueError(f"{text!r:.80} is not a date; write it like 2018-01-31")
        return date

    def moment(self, text: str, date_text: str = "", zone_name: str = "") -> Moment:
        """A time of day, with its date and zone if it has them, or else with those given."""
        if epoch := _EPOCH.fullmatch(text):
            time = int(epoch[1]) * SECOND + int((epoch[2] or epoch[3] or "").ljust(9, "0"))
            moment = to_new_york(datetime.date(1970, 1, 1), time, datetime.UTC)
            # Beside another day's date, nine digits are more likely a broken time of day.
            if len(epoch[1]) > 9 or not date_text or moment[0] == self.date(date_text):
                return moment
        stamp = _match(text)
        time = _time_of_day(text, stamp)
        assert stamp is not None
        date_text, zone_name = stamp["date"] or date_text, stamp["zone"] or zone_name
        date = self.date(date_text) if date_text else None
        if not zone_name or (zone := find_zone(zone_name)) is ZoneInfo(NEW_YORK):
            return date, time
        if date is None and len(self.days) != 1:
            raise ValueError(f"{text!r} needs a date to be turned into New York's time; add one")
        return to_new_york(date or min(self.days), time, zone)


def _match(text: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(_COMPACT.sub(r"\1 \2:\3:\4", text)) if len(text) < 100 else None


def _time_of_day(text: str, stamp: re.Match[str] | None) -> Time:
    if stamp is not None:
        try:
            time = parse_time(stamp["clock"] + (stamp["half"] or "").replace(".", ""))
        except ValueError:
            time = DAY
        if time < DAY:
            return time
    raise ValueError(
        f"{text!r:.80} is not a time; write it like 09:30:00.250 or 2018-01-31 09:30:00.250"
    )
