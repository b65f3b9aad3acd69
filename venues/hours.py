"""A day's regular hours, and how the times written for an ordinary day move with them."""

import datetime
import re
from functools import cache
from typing import Final, TypeAlias

from venues.times import DAY, MARKET_CLOSE, MARKET_OPEN, Time, parse_time

Hours: TypeAlias = tuple[Time, Time]

REGULAR_HOURS: Final[Hours] = (MARKET_OPEN, MARKET_CLOSE)
_CLOSING_TIME: Final = re.compile(r"\d\d?:\d\d ?[ap]m", re.IGNORECASE)


def hours_on(date: datetime.date) -> Hours:
    """By NYSE's calendar of early closes, which the other exchanges follow."""
    if not _near_a_holiday(date):
        return REGULAR_HOURS
    return MARKET_OPEN, _early_closes(date.year).get(date, MARKET_CLOSE)


def _near_a_holiday(date: datetime.date) -> bool:
    """Since 2000 only these weeks have had early closes. Other days skip a slow import."""
    day = (date.month, date.day)
    return date.year < 2000 or (7, 1) <= day <= (7, 7) or (11, 22) <= day <= (12, 31)


@cache
def _early_closes(year: int) -> dict[datetime.date, Time]:
    import holidays

    days = holidays.financial_holidays("NYSE", years=year, categories="half_day", language="en_US")
    times = {date: _CLOSING_TIME.search(name) for date, name in days.items()}
    return {date: parse_time(time[0] if time else "13:00") for date, time in times.items()}


def move_with_close(time: Time, close: Time) -> Time:
    """A time that hangs on the close keeps its distance from it: 15:55 becomes 12:55.

    One that already falls just as it should, such as 12:50 before a close at 13:00, stands.
    """
    if time < close < MARKET_CLOSE or MARKET_CLOSE <= time < close:
        return time
    return min(max(0, time + close - MARKET_CLOSE), DAY)


def move_session(session: Hours, day: Hours) -> Hours:
    """A venue's hours on such a day: after a close at 13:00, late trading ends at 17:00."""
    start, end = session
    if end >= MARKET_CLOSE:
        end = min(end + day[1] - MARKET_CLOSE, DAY)
    if start == MARKET_OPEN or day[0] < start < MARKET_OPEN:
        start = day[0]
    return start, end if session[1] >= MARKET_CLOSE else min(end, day[1])
