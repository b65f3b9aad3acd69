"""When a parent takes its next step: now, at a set time, or when its feed brings a quote.

A quote costs a scheduler event only while an order is waiting for one.
"""

from collections.abc import Callable

from router.core.parents import Parent
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from venues.scheduler import NEVER, Scheduler
from venues.times import Time


class Alarms:
    def __init__(
        self, scheduler: Scheduler, working: WorkingOrders, step: Callable[[Parent], None]
    ) -> None:
        self._scheduler, self._working, self._step = scheduler, working, step
        self._watches: dict[Feed, _QuoteWatch] = {}
        self._trade_watches: dict[Feed, _QuoteWatch] = {}
        self._set_times: set[Time] = set()

    def add_feed(self, feed: Feed) -> None:
        self._watches[feed] = _QuoteWatch(self._scheduler, self.wake)
        self._trade_watches[feed] = _QuoteWatch(self._scheduler, self.wake)

    def wake(self, parent: Parent) -> None:
        """Take a step once all that is already due at this instant has arrived."""
        if not parent.step_is_due:
            parent.step_is_due = True
            self._scheduler.at(self._scheduler.now, self._step, parent)

    def wake_at(self, parent: Parent, until: Time | None) -> None:
        """This takes the place of its last alarm."""
        alarm = parent.alarm
        if alarm is None and until is None:
            return
        if alarm is None or alarm[0] != until or alarm[2] is None:
            self._scheduler.cancel(alarm)
            parent.alarm = None if until is None else self._scheduler.at(until, self._step, parent)

    def watch_quotes(self, parent: Parent, feed: Feed, watching: bool) -> None:
        watch = self._watches[feed]
        if watching:
            watch.waiting[parent] = None
            feed.watch(watch.arm)
        elif parent in watch.waiting:
            del watch.waiting[parent]
            if not watch.waiting:
                feed.unwatch()

    def watch_trades(self, parent: Parent, feed: Feed, watching: bool) -> None:
        watch = self._trade_watches[feed]
        if watching:
            watch.waiting[parent] = None
            feed.trades.alert_next(watch.arm)
        elif watch.waiting:
            watch.waiting.pop(parent, None)

    def wake_waiting(self, feed: Feed) -> None:
        self._watches[feed].wake_waiting()

    def wake_symbol(self, feed: Feed) -> None:
        for parent in self._working.by_feed[feed]:
            self.wake(parent)

    def wake_all(self) -> None:
        for feed in self._watches:
            self.wake_symbol(feed)

    def wake_all_at(self, time: Time) -> None:
        if time > self._scheduler.now and time not in self._set_times:
            self._set_times.add(time)
            self._scheduler.at(time, self.wake_all)


class _QuoteWatch:
    """The orders that wait for one symbol's quotes, or its trades, share one alarm."""

    def __init__(self, scheduler: Scheduler, wake: Callable[[Parent], None]) -> None:
        self.waiting: dict[Parent, None] = {}
        self._scheduler, self._wake = scheduler, wake
        self._rings_at = NEVER

    def arm(self, time: Time) -> None:
        if time < self._rings_at:
            self._rings_at = time
            self._scheduler.at(time, self._ring, time)

    def _ring(self, time: Time) -> None:
        if time == self._rings_at:
            self._rings_at = NEVER
            self.wake_waiting()

    def wake_waiting(self) -> None:
        waiting = list(self.waiting)
        if len(waiting) > 1:
            waiting.sort(key=lambda parent: parent.number)
        for parent in waiting:
            self._wake(parent)
