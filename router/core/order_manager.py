"""The router's front: orders, cancels and replaces come in, and reports go out.

It is synchronous and knows nothing of Trio. Every command gets an answer, and every order
exactly one final state.
"""

from collections.abc import Callable
from typing import Protocol

from router.core import price_protection, validation
from router.core.children import Children
from router.core.executions import Executions
from router.core.journal import Journal
from router.core.parents import Child, Parent, Replacement, direct_terms
from router.core.policy_calls import PolicyFault
from router.core.step import Working
from router.gateway.feed import Feed
from router.gateway.link import Link
from router.order import Order
from router.reports import Report, ReportKind, Status
from router.settings.policy_choice import PolicyChoice
from router.settings.venue_set import RouterSettings
from venues.events import Filled, MarketEvent, Notice, PhaseChanged, Traded
from venues.market import Market
from venues.prices import BUY, SELL, Price, to_units
from venues.reasons import Reason, Refusal
from venues.rules.admission import refuse_price
from venues.security import Security
from venues.terms import Auction
from venues.times import Time


class Observer(Protocol):
    """Hears of every order in exact units, as the router learns of it."""

    def received(self, parent: Parent) -> None: ...

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None: ...

    def ended(self, parent: Parent) -> None: ...


class OrderManager:
    def __init__(
        self,
        market: Market,
        settings: RouterSettings,
        policy: PolicyChoice,
        seed: int,
        journal: Journal | None,
    ) -> None:
        self.market, self.scheduler = market, market.scheduler
        self.settings, self.policy, self.seed, self.journal = settings, policy, seed, journal
        self.observers: list[Observer] = []
        self.faults: list[PolicyFault] = []
        #: The open orders, by key.
        self.parents: dict[str, Parent] = {}
        self.feeds: dict[str, Feed] = {}

        self.dispatch = Children(self.scheduler, journal)
        self.working = Working(self)
        answers = Executions(self)
        self.links = {
            name: Link(venue, market, seed, answers.receive, self._on_link_switch)
            for name, venue in market.venues.items()
        }
        #: Every key that has been used, and by which client.
        self._senders: dict[str, str] = {}
        self._count = 0
        self._alarms: set[Time] = set()
        market.security_listeners.append(self._subscribe)
        market.listeners.append(self._on_market_event)

    def _subscribe(self, security: Security) -> None:
        self.feeds[security.symbol] = Feed(
            security, self.links, self.settings.home, self.working.wake
        )

    def _on_link_switch(self, link: Link) -> None:
        for feed in self.feeds.values():
            if link.name in feed.security.by_venue:
                feed.show(feed.security.by_venue[link.name].venue_index)

    def _on_market_event(self, event: MarketEvent) -> None:
        if isinstance(event, Traded):
            return
        feed = self.feeds[event.symbol]
        if isinstance(event, PhaseChanged):
            feed.on_phase(feed.security.by_venue[event.venue].venue_index, event.phase)
        elif isinstance(event, Notice):
            feed.on_notice(event)
        else:
            feed.wake_waiting()

    def feed(self, symbol: str) -> Feed | None:
        """The symbol's feed, up to date; None if the venue set has no such instrument."""
        if symbol not in self.feeds:
            if not self.market.lists(symbol):
                return None
            self.market.security(symbol)
        feed = self.feeds[symbol]
        feed.catch_up()
        return feed

    def next_number(self) -> int:
        """The next place in the order of receipt."""
        self._count += 1
        return self._count

    # Commands

    def submit(
        self,
        order: Order,
        *,
        order_id: str | None = None,
        client: str = "",
        on_report: Callable[[Report], None] | None = None,
        policy: PolicyChoice | None = None,
    ) -> Parent:
        """Take an order now. `order_id` names one that has no id of its own."""
        number = self.next_number()
        now, feed = self.scheduler.now, self.feed(order.symbol)
        name = order.id or order_id or f"#{number}"
        key = f"{client}/{name}" if client else name
        while self._senders.get(key, client) != client:
            key += "#"  # The id `a/b` is not client a's `b`.
        refusal = None
        if key in self._senders:
            key, refusal = f"{key}#{number}", Refusal(Reason.DUPLICATE_ID)
        self._senders[key] = client
        limit = None if order.limit is None else to_units(order.limit)
        parent = self.parents[key] = Parent(
            order,
            name,
            key,
            number,
            now,
            order.side.sign,
            order.qty,
            limit,
            on_report,
            feed,
            direct=order.venue is not None,
            immediate=order.tif in ("ioc", "fok"),
        )
        if feed is not None:
            parent.arrival_bid, parent.arrival_ask = feed.best(BUY), feed.best(SELL)
        if not parent.direct:
            parent.choice = policy or self.policy
        if self.journal is not None:
            self.journal.received(parent, client)
        for observer in self.observers:
            observer.received(parent)
        if feed is None or refusal is not None:
            self.rejected(parent, refusal or Refusal(Reason.UNKNOWN_SYMBOL))
        elif order.venue is not None:
            self._pass_on(parent, feed, order.venue)
        else:
            self._start_working(parent, feed)
        return parent

    def _pass_on(self, parent: Parent, feed: Feed, venue: str) -> None:
        venue_index = validation.find_venue_index(feed, venue)
        refusal = validation.refuse_direct(parent.order, feed, venue_index)
        if refusal is not None:
            self.rejected(parent, refusal)
        elif venue_index is not None:
            terms = direct_terms(parent.order)
            self.dispatch.send(parent, feed, venue_index, parent.qty, parent.limit, terms)

    def _start_working(self, parent: Parent, feed: Feed) -> None:
        order, now = parent.order, self.scheduler.now
        refusal = validation.refuse_routed(order, feed, parent.limit, now)
        if refusal is not None:
            self.rejected(parent, refusal)
            return
        self.report(parent, ReportKind.ACCEPTED)
        parent.renew_policy()
        assert parent.policy is not None
        parent.auctions = order.auctions + (() if parent.immediate else parent.policy.auctions)
        parent.expires = validation.expiry(order, feed, now)
        self._wake_all_at(parent.expires)
        if Auction.CLOSE in parent.auctions:
            self._wake_all_at(self.settings.close_from)
        feed.parents[parent] = None
        price_protection.fix(self, parent, feed)
        self.working.step(parent)

    def _wake_all_at(self, time: Time) -> None:
        if time > self.scheduler.now and time not in self._alarms:
            self._alarms.add(time)
            self.scheduler.at(time, self.wake_all)

    def wake_all(self) -> None:
        for feed in self.feeds.values():
            feed.wake_all()

    def cancel(self, parent: Parent, reason: Reason = Reason.REQUESTED) -> None:
        """Cancel what is open. If a fill gets there first, the cancel is refused."""
        if self.journal is not None:
            self.journal.cancel_requested(parent, reason)
        if not parent.open or parent.cancel_requested or parent.feed is None:
            why = Refusal(Reason.CHANGE_PENDING if parent.open else Reason.TOO_LATE)
            self.report(parent, ReportKind.CANCEL_REFUSED, why=why)
            return
        parent.cancel_requested = reason is Reason.REQUESTED
        parent.ending = parent.ending or Refusal(reason)
        if parent.direct:
            self.dispatch.pull_all(parent, parent.feed)
        else:
            self.working.step(parent)

    def replace(self, parent: Parent, qty: int | None = None, limit: Price | None = None) -> None:
        """`qty` is the new total, filled shares included. None leaves a field as it is."""
        feed = parent.feed
        if self.journal is not None:
            self.journal.replace_requested(parent, qty, limit)
        if not parent.open or feed is None or parent.immediate:
            refusal: Refusal | None = Refusal(Reason.TOO_LATE)
        elif parent.ending is not None or parent.replacement is not None:
            refusal = Refusal(Reason.CHANGE_PENDING)
        else:
            refusal = refuse_price(feed.security.instrument.ticks, "limit", limit)
        if refusal is not None or feed is None:
            self.report(parent, ReportKind.REPLACE_REFUSED, why=refusal)
            return
        parent.replacement = Replacement(qty, limit)
        if parent.direct:
            self.dispatch.amend(next(iter(parent.children.values())), feed, qty, limit)
        else:
            self.working.step(parent)

    # Outcomes

    def note(self, parent: Parent, feed: Feed, what: str, rule: str | None = None) -> None:
        """Journal a decision of the router's own."""
        if self.journal is not None:
            self.journal.noted(parent, feed, what, rule)

    def end(self, parent: Parent, feed: Feed, why: Refusal) -> None:
        """Pull the order's children. It is cancelled once they are all back."""
        parent.ending = why
        feed.forget_rest(parent)
        if parent.children:
            self.dispatch.pull_all(parent, feed)
        else:
            self.cancelled(parent, why)

    def report(
        self,
        parent: Parent,
        kind: ReportKind,
        fill: Filled | None = None,
        why: Refusal | None = None,
    ) -> None:
        if self.journal is not None:
            self.journal.reported(parent, kind, fill, why)
        if parent.on_report is not None:
            parent.on_report(parent.report(kind, self.scheduler.now, fill, why))

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None:
        parent.filled += fill.qty
        parent.value += fill.qty * fill.price
        parent.fees += fill.fee
        for observer in self.observers:
            observer.filled(parent, child, fill)
        if parent.filled < parent.qty:
            self.report(parent, ReportKind.FILL, fill)
        else:
            self._close(parent, Status.FILLED, ReportKind.FILL, fill, None)

    def cancelled(self, parent: Parent, why: Refusal) -> None:
        if why.reason is Reason.REQUESTED and parent.ending is not None:
            why = parent.ending
        parent.cancel_requested = False
        self._close(parent, Status.CANCELLED, ReportKind.CANCELLED, None, why)

    def rejected(self, parent: Parent, why: Refusal) -> None:
        self._close(parent, Status.REJECTED, ReportKind.REJECTED, None, why)

    def _close(
        self,
        parent: Parent,
        status: Status,
        kind: ReportKind,
        fill: Filled | None,
        why: Refusal | None,
    ) -> None:
        parent.status, parent.ending = status, why
        del self.parents[parent.key]
        feed = parent.feed
        if feed is not None and parent in feed.parents:
            del feed.parents[parent]
            feed.watch_quotes(parent, False)
            feed.forget_rest(parent)
            self.scheduler.cancel(parent.alarm)
            if parent.recalled:
                feed.wake_waiting()
        parent.policy = parent.elders = parent.alarm = None
        self.report(parent, kind, fill, why)
        if parent.replacement is not None:
            parent.replacement = None
            self.report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(Reason.TOO_LATE))
        if parent.cancel_requested:
            self.report(parent, ReportKind.CANCEL_REFUSED, why=Refusal(Reason.TOO_LATE))
        for observer in self.observers:
            observer.ended(parent)
