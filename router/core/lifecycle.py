"""Filling, reporting and closing a parent. Every order comes to exactly one final state here."""

from typing import Protocol

from router.core.alarms import Alarms
from router.core.children import Children
from router.core.journal import Journal
from router.core.parents import Child, Parent
from router.core.policy_calls import PolicyCalls
from router.core.states import Hold, State, move
from router.core.stops import LastSale, Stops
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from router.reports import ReportKind
from venues.events import Filled
from venues.prices import BUY, SELL, within
from venues.reasons import Reason, Refusal
from venues.scheduler import Scheduler


class Observer(Protocol):
    """Hears of every order in exact units, as the router learns of it."""

    def received(self, parent: Parent) -> None:
        """Of a stop order, when it triggers; or, if it never does, as it ends."""

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None: ...

    def ended(self, parent: Parent) -> None: ...


class Lifecycle:
    def __init__(
        self,
        scheduler: Scheduler,
        journal: Journal | None,
        children: Children,
        working: WorkingOrders,
        alarms: Alarms,
        calls: PolicyCalls,
    ) -> None:
        self._scheduler, self._journal, self._children = scheduler, journal, children
        self._working, self._alarms, self._calls = working, alarms, calls
        self._count = 0
        self.observers: list[Observer] = []
        #: The open orders, by key.
        self.parents: dict[str, Parent] = {}
        self.stops: dict[Feed, Stops] = {}

    def next_number(self) -> int:
        """The next place in the order of receipt."""
        self._count += 1
        return self._count

    def received(self, parent: Parent, client: str) -> None:
        self.parents[parent.key] = parent
        if self._journal is not None:
            self._journal.received(parent, client)
        if not parent.awaits_trigger:
            self._announce(parent)

    def triggered(self, parent: Parent, feed: Feed, sale: LastSale) -> None:
        """It is measured, and protected, from the market that it meets now."""
        # The trade may be ahead of any quote, as a re-opening's is. That must not end the order.
        hold = Hold.RELEASED if parent.direct or parent.immediate else Hold.AWAITING_QUOTES
        parent.hold, parent.received = move(parent.hold, hold), self._scheduler.now
        parent.arrival_bid, parent.arrival_ask = feed.best(BUY), feed.best(SELL)
        if self._journal is not None:
            seen = {"bid": parent.arrival_bid, "ask": parent.arrival_ask}
            self._journal.write("trigger", {"order_id": parent.key, **sale._asdict(), **seen})
        self._announce(parent)
        self.report(parent, ReportKind.TRIGGERED)

    def _announce(self, parent: Parent) -> None:
        for observer in self.observers:
            observer.received(parent)

    def protect(self, parent: Parent, feed: Feed) -> None:
        """Fix its protection limit, if the quotes allow, and pull the children beyond it."""
        reference = parent.protection.fix(parent.sign, feed)
        if reference is None:
            return
        if self._journal is not None:
            self._journal.protection_fixed(parent, reference)
        for child in parent.children.values():
            if child.limit and not within(parent.sign, child.limit, parent.protection.limit):
                self._children.pull(child, feed)

    def note(self, parent: Parent, feed: Feed, what: str, rule: str | None = None) -> None:
        """Journal a decision of the router's own."""
        if self._journal is not None:
            self._journal.noted(parent, feed, what, rule)

    def end(self, parent: Parent, feed: Feed, why: Refusal) -> None:
        """Pull the order's children. It is cancelled once they are all back."""
        parent.begin_ending(why)
        self._working.forget_rest(parent)
        if parent.children:
            self._children.pull_all(parent, feed)
        else:
            self.cancelled(parent, why)

    def report(
        self,
        parent: Parent,
        kind: ReportKind,
        fill: Filled | None = None,
        why: Refusal | None = None,
    ) -> None:
        if self._journal is not None:
            self._journal.reported(parent, kind, fill, why)
        if parent.on_report is not None:
            parent.on_report(parent.report(kind, self._scheduler.now, fill, why))

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None:
        parent.filled += fill.qty
        parent.value += fill.qty * fill.price
        parent.fees += fill.fee
        for observer in self.observers:
            observer.filled(parent, child, fill)
        if not parent.direct and parent.feed is not None:
            if (fault := self._calls.filled(parent, parent.feed, fill)) is not None:
                parent.begin_ending(fault.refusal)
        if parent.filled < parent.qty:
            self.report(parent, ReportKind.FILL, fill)
        else:
            self._close(parent, State.FILLED, ReportKind.FILL, fill, None)

    def cancelled(self, parent: Parent, why: Refusal) -> None:
        if why.reason is Reason.REQUESTED and parent.ending is not None:
            why = parent.ending
        if why.reason is Reason.EXPIRED and parent.order.expire is not None:
            why = Refusal(Reason.EXPIRED, "its expire time came")
        self._close(parent, State.CANCELLED, ReportKind.CANCELLED, None, why)

    def rejected(self, parent: Parent, why: Refusal) -> None:
        self._close(parent, State.REJECTED, ReportKind.REJECTED, None, why)

    def _close(
        self,
        parent: Parent,
        state: State,
        kind: ReportKind,
        fill: Filled | None,
        why: Refusal | None,
    ) -> None:
        cancel_is_late = parent.state is State.PENDING_CANCEL and state is not State.CANCELLED
        parent.enter(state)
        parent.ending = why
        del self.parents[parent.key]
        feed = parent.feed
        if parent.awaits_trigger:
            self._announce(parent)
            if feed is not None and parent in self.stops[feed].held:
                self.stops[feed].forget(parent)
        if feed is not None and parent in self._working.by_feed[feed]:
            del self._working.by_feed[feed][parent]
            self._working.forget_rest(parent)
            self._alarms.watch_quotes(parent, feed, False)
            self._alarms.watch_trades(parent, feed, False)
            self._scheduler.cancel(parent.alarm)
            if parent.recalled:
                self._alarms.wake_waiting(feed)
            self._calls.ended(parent, feed)
        parent.fills = ()
        parent.policy = parent.earlier_orders = parent.alarm = None
        self.report(parent, kind, fill, why)
        if parent.replacement is not None:
            parent.answer_replace()
            self.report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(Reason.TOO_LATE))
        if cancel_is_late:
            self.report(parent, ReportKind.CANCEL_REFUSED, why=Refusal(Reason.TOO_LATE))
        for observer in self.observers:
            observer.ended(parent)
