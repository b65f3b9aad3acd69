"""Policies that spread an order over time, and route each slice through another policy."""

import math
from collections.abc import Iterator
from typing import Final

from policies.actions import Action, Route, Slice, Wait
from policies.policy import Policy
from policies.views import MarketView, OrderView
from venues.prices import within
from venues.times import MINUTE, SECOND, Duration, Time

_LONGEST_PAUSE: Final = 10 * MINUTE


class Schedule(Policy):
    """Keeps up with `due`, in whole lots, and sends all that is left at the end."""

    follows_quotes = False

    route: Route = "sweep"
    interval: Duration = 10 * SECOND
    #: A slice that is still working after this long is called back, and sent again.
    patience: Duration = MINUTE
    duration: Duration | None = 5 * MINUTE

    #: Counted from the first decision, since a halt or the opening may have held the order.
    _starts: Time = 0
    _ends: Time = 0
    _next: Time = 0
    _filled_before: int | None = None
    _aim = 0
    _pause: Duration = 0

    def due(self, order: OrderView, market: MarketView) -> float:
        """How many shares should have filled by now."""
        raise NotImplementedError

    def check(self) -> None:
        for name in ("interval", "patience", "duration"):
            if getattr(self, name) == 0:
                raise ValueError(f"{name} must be above 0, like 10s")

    def is_running(self, now: Time) -> bool:
        return now < self._ends

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        now = market.now
        if order.children:
            return
        if order.immediate:
            if not self._next:
                self._next = now
                yield Slice(self.route, order.unrouted)
            return
        if not self._ends:
            self._plan(order, market)
        marketable = market.far is not None and within(order.sign, market.far, order.limit)
        if self._filled_before is not None:
            # A slice that gets none of what is on offer is not sent again and again.
            missed = marketable and order.filled == self._filled_before
            self._pause = min(2 * self._pause or SECOND, _LONGEST_PAUSE) if missed else 0
            if marketable and order.filled < self._aim:
                # Price protection cut it short. Waiting a whole interval would leave it behind.
                self._next = min(self._next, now + SECOND)
            self._next, self._filled_before = max(self._next, now + self._pause), None
        if now < self._next:
            yield Wait(self._next)
            return
        if self.is_running(now):
            lot = market.instrument.lot
            behind = round((self.due(order, market) - order.filled) / lot) * lot
            qty, self._next = min(behind, order.unrouted), min(now + self.interval, self._ends)
        elif marketable:
            qty, self._next = order.unrouted, now + min(self.interval, SECOND)
        elif order.limit is not None:
            # A last slice rests at the limit. The order's own protection limit is from its start.
            self._next = now + self.patience
            yield Slice(self.route, order.unrouted)
            return
        else:
            return  # With nothing on offer, the router cancels it.
        if qty > 0:
            self._filled_before, self._aim = order.filled, order.filled + qty
            yield Slice(self.route, qty, until=now + self.patience)
        else:
            yield self._idle()

    def _idle(self) -> Wait:
        return Wait(self._next)

    def _plan(self, order: OrderView, market: MarketView) -> None:
        opens, closes = market.instrument.hours
        starts = self._starts = self._next = max(market.now, opens if opens < order.expires else 0)
        expires = min(order.expires, closes) if starts < closes else order.expires
        # The last slices need time before the order expires.
        last = expires - min(MINUTE, (expires - starts) // 10)
        self._ends = last if self.duration is None else min(starts + self.duration, last)


class Twap(Schedule):
    """Equal slices, evenly over `duration`."""

    def due(self, order: OrderView, market: MarketView) -> float:
        # Half an interval ahead, so that it is on time on average.
        return (
            order.qty
            * (market.now + self.interval / 2 - self._starts)
            / (self._ends - self._starts)
        )


class Vwap(Schedule):
    """Follows volume: what has traded since it began, against what is still to be expected."""

    _volume_before: int | None = None

    def due(self, order: OrderView, market: MarketView) -> float:
        if self._volume_before is None:
            self._volume_before = market.volume
        now, soon = market.now, min(market.now + self.interval // 2, self._ends)

        def usual(start: Time, end: Time) -> float:
            return _usual_volume(end, *market.instrument.hours) - _usual_volume(
                start, *market.instrument.hours
            )

        traded = market.volume - self._volume_before
        # What it has seen tells how busy the day is, once that is a tenth of the schedule.
        if not traded or now - self._starts < (self._ends - self._starts) / 10:
            return order.qty * usual(self._starts, soon) / usual(self._starts, self._ends)
        recent = sum(market.trading_rate(venue.name) for venue in market.venues)
        whole = traded / usual(self._starts, now)
        lately = recent * 5 * MINUTE / SECOND / usual(now - 5 * MINUTE, now)
        pace = (whole + lately) / 2
        return (
            order.qty
            * (traded + pace * usual(now, soon))
            / (traded + pace * usual(now, self._ends))
        )


def _usual_volume(time: Time, opens: Time, closes: Time) -> float:
    """Assumed: a day's volume so far, at a rate that is higher near the open and the close."""
    day = (time - opens) / (closes - opens)
    inside = min(max(day, 0.0), 1.0)
    return day + 0.2 * (1 - math.exp(-10 * inside)) + 0.15 * math.exp(20 * (inside - 1))


class Pov(Schedule):
    """Trades `rate` of the volume since it began, its own included."""

    rate: float = 0.1
    interval: Duration = SECOND
    duration: Duration | None = None

    _volume_before: int | None = None

    def check(self) -> None:
        super().check()
        if not 0 < self.rate < 1:
            raise ValueError("rate must be between 0 and 1, like 0.1 for a tenth of the volume")

    def due(self, order: OrderView, market: MarketView) -> float:
        if self._volume_before is None:
            self._volume_before = market.volume
        return self.rate * (market.volume - self._volume_before)

    def _idle(self) -> Wait:
        return Wait(self._ends, trades=True)
