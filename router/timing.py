"""Times and durations as a host program writes and reads them."""

import datetime
from numbers import Real
from typing import TypeAlias

from router.errors import InputError
from venues.times import (
    DAY,
    MICROSECOND,
    Time,
    format_duration,
    format_time,
    parse_duration,
    parse_time,
)


class TimeOfDay(int):
    """Nanoseconds since midnight in New York. It prints as `10:00:00.000250000`."""

    __slots__ = ()

    def __repr__(self) -> str:
        return format_time(self)


class Span(int):
    """Nanoseconds. It prints as `250us`."""

    __slots__ = ()

    def __repr__(self) -> str:
        return format_duration(self)


#: `"09:30:00"`, a `datetime.time`, or the `time` of a report or an event.
When: TypeAlias = str | datetime.time | int | float
#: `"200ms"` or a `timedelta`. A bare number is refused, as it names no unit.
HowLong: TypeAlias = str | datetime.timedelta | Span


def time_of_day(value: object) -> Time:
    return parse_time(value.isoformat() if isinstance(value, datetime.time) else str(value))


def read_time(field: str, value: When) -> TimeOfDay:
    if isinstance(value, int | Real) and not isinstance(value, bool):
        # A host's clock may be a float or a numpy integer.
        if 0 <= float(value) <= DAY and value == int(value):
            return TimeOfDay(value)
        fix = 'write it like "09:30:00", or as whole nanoseconds since midnight'
        raise InputError(f"{field}: {value} is not a time of day; {fix}")
    try:
        return TimeOfDay(time_of_day(value))
    except ValueError as error:
        raise InputError(f"{field}: {error}") from None


def read_span(field: str, value: HowLong) -> Span:
    if isinstance(value, datetime.timedelta):
        whole = value // datetime.timedelta(microseconds=1) * MICROSECOND
        value = f"{whole + getattr(value, 'nanoseconds', 0)}ns"  # pandas keeps those too
    try:
        return Span(parse_duration(str(value)))
    except ValueError as error:
        raise InputError(f"{field}: {error}") from None
