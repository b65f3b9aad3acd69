"""Between the market's time of day and FIX's UTC timestamps."""

import datetime
from collections.abc import Callable
from typing import Final
from zoneinfo import ZoneInfo

from router.fix.message import Message, utc_timestamp
from router.fix.tags import Tag
from venues.times import DAY, HOUR, SECOND, Time

_NEW_YORK: Final = ZoneInfo("America/New_York")


class MarketClock:
    def __init__(self, date: datetime.date, now: Callable[[], Time]) -> None:
        noon = datetime.datetime.combine(date, datetime.time(12), _NEW_YORK)
        self._midnight = int(noon.timestamp()) * SECOND - 12 * HOUR
        self.date, self.now = date, now

    def timestamp(self, time: Time | None = None) -> str:
        return utc_timestamp(self._midnight + (self.now() if time is None else time))

    def read(self, message: Message, tag: int) -> Time:
        """A client's time, counted from the market's midnight.

        The market's day is seldom today. A time that is off that day, and nearer to SendingTime,
        is by the client's own clock, and means so long from now.
        """
        moment = message.timestamp(tag)
        time, ahead = moment - self._midnight, moment - message.timestamp(Tag.SendingTime)
        if 0 <= time < DAY or abs(time - self.now()) <= abs(ahead):
            return time
        return self.now() + ahead

    def days_ahead(self, message: Message, tag: int) -> int:
        """From today to a client's date, by the market's calendar or by its own, as in `read`."""
        date = datetime.date.fromisoformat(message.text(tag)).toordinal()
        sent = message.timestamp(Tag.SendingTime) - self._midnight
        by_market = date - self.date.toordinal()
        return min(by_market, by_market - sent // DAY, key=abs)
