"""When a parent takes its next step: now, at a set time, or when its feed brings a quote.

A quote costs a scheduler event only while an order is waiting for one, and could act on it.
"""

from collections.abc import Callable

from policies.passive import Patience
from router.core.parents import Parent
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Calm, Feed
from venues.prices import BUY, UNBOUNDED
from venues.scheduler import NEVER, Scheduler
from venues.times import Time


class Alarms:
    def __init__(
        self, scheduler: Scheduler, working: WorkingOrders, step: Callable[[Parent], None]
    ) -> None:
        self._scheduler, self._working, self._step = scheduler, working, step
        self._watches: dict[Feed, _QuoteWatch] = {}
        self._trade_watches: dict[Feed, _Watch] = {}
        self._set_times: set[Time] = set()

    def add_feed(self, feed: Feed) -> None:
        self._watches[feed] = _QuoteWatch(self._scheduler, self.wake, feed)
        self._trade_watches[feed] = _Watch(self._scheduler, self.wake)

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

    def watch_quotes(
        self, parent: Parent, feed: Feed, watching: bool, patience: Patience | None = None
    ) -> None:
        """With `patience`, the quotes that stay inside it need not wake the order."""
        watch = self._watches[feed]
        if watching:
            watch.add(parent, patience)
        elif parent in watch.waiting:
            watch.remove(parent)

    def watch_trades(self, parent: Parent, feed: Feed, watching: bool) -> None:
        watch = self._trade_watches[feed]
        if watching:
            watch.waiting[parent] = None
            feed.trades.alert_next(watch.arm)
        elif watch.waiting:
            watch.waiting.pop(parent, None)

    def wake_waiting(self, feed: Feed) -> None:
        self._watches[feed].wake_waiting()

    def wake_for_quote(self, feed: Feed) -> None:
        """As a quote does: only those who might act on what the feed shows."""
        self._watches[feed].wake_affected()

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


class _Watch:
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
            self._on_news()

    def _on_news(self) -> None:
        self.wake_waiting()

    def wake_waiting(self) -> None:
        self._wake_in_order(list(self.waiting))

    def _wake_in_order(self, waiting: list[Parent]) -> None:
        if len(waiting) > 1:
            waiting.sort(key=lambda parent: parent.number)
        for parent in waiting:
            self._wake(parent)


class _QuoteWatch(_Watch):
    def __init__(self, scheduler: Scheduler, wake: Callable[[Parent], None], feed: Feed) -> None:
        super().__init__(scheduler, wake)
        self._feed = feed
        self._patient: dict[Parent, Calm] = {}
        #: What suits them all. Until it is worked out again, it may still count some that left.
        self._calm = Calm()

    def add(self, parent: Parent, patience: Patience | None) -> None:
        self.waiting[parent] = None
        if patience is None:
            self._patient.pop(parent, None)
        else:
            self._patient[parent] = calm = _calm_for(parent, patience)
            self._calm.narrow(calm)
        self._listen()

    def remove(self, parent: Parent) -> None:
        del self.waiting[parent]
        self._patient.pop(parent, None)
        if not self.waiting:
            self._calm = Calm()
            self._feed.unwatch()

    def _listen(self) -> None:
        self._feed.watch(self.arm, self._calm if len(self._patient) == len(self.waiting) else None)

    def _on_news(self) -> None:
        # Beside other news of this instant they all wake, so as to keep their order in it.
        if self._scheduler.quiet_until <= self._scheduler.now:
            self.wake_waiting()
        else:
            self.wake_affected()

    def wake_affected(self) -> None:
        if not self._patient:
            self.wake_waiting()
            return
        feed, patient = self._feed, self._patient
        feed.catch_up()
        if feed.is_within(self._calm):
            woken = [parent for parent in self.waiting if parent not in patient]
        else:
            self._calm, woken = Calm(), []
            for parent in self.waiting:
                if parent in patient and feed.is_within(patient[parent]):
                    self._calm.narrow(patient[parent])
                else:
                    patient.pop(parent, None)
                    woken.append(parent)
        self._wake_in_order(woken)
        if len(woken) < len(self.waiting):
            self._listen()


def _calm_for(parent: Parent, patience: Patience) -> Calm:
    near, far = patience
    if parent.sign == BUY:
        return Calm(near, far + 1, UNBOUNDED, far + 1, near < UNBOUNDED)
    return Calm(-far - 1, -near, -far - 1, -UNBOUNDED, near < UNBOUNDED)
