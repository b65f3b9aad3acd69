"""The router's front: orders, cancels and replaces come in, and reports go out.

It is synchronous and knows nothing of Trio. Every command gets an answer, and every order
exactly one final state.
"""

from collections.abc import Callable

from router.core import validation
from router.core.alarms import Alarms
from router.core.children import Children
from router.core.executions import Executions
from router.core.journal import Journal
from router.core.lifecycle import Lifecycle
from router.core.parents import Parent, Replacement, direct_terms
from router.core.policies_in_use import PoliciesInUse
from router.core.policy_calls import PolicyCalls
from router.core.rooc import Rooc
from router.core.states import Hold, State
from router.core.step import Stepper
from router.core.stops import LastSale, Stops
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from router.gateway.link import Link
from router.order import Order
from router.reports import Report, ReportKind
from router.settings.policy_choice import PolicyChoice
from router.settings.venue_set import VenueSet
from venues.events import MarketEvent, Notice, PhaseChanged, QuoteFaded, Traded
from venues.hours import move_with_close
from venues.market import Market
from venues.prices import BUY, SELL, Price, to_units
from venues.reasons import Reason, Refusal
from venues.security import Security
from venues.terms import ONLY_AUCTION, Auction


class OrderManager:
    def __init__(
        self,
        market: Market,
        venue_set: VenueSet,
        policy: PolicyChoice,
        seed: int,
        journal: Journal | None,
    ) -> None:
        self.market, self.scheduler = market, market.scheduler
        settings = self.settings = venue_set.router
        self._policies, self.journal = PoliciesInUse(venue_set), journal
        self.policy = self._policies.get(policy)
        self.feeds: dict[str, Feed] = {}

        self.children = Children(self.scheduler, journal)
        self.working = WorkingOrders()
        self.alarms = Alarms(self.scheduler, self.working, lambda parent: self._step(parent))
        calls = PolicyCalls(self.scheduler, self.working, self._policies, seed)
        self.lifecycle = Lifecycle(
            self.scheduler, journal, self.children, self.working, self.alarms, calls
        )
        self.parents, self.observers = self.lifecycle.parents, self.lifecycle.observers
        stepper = Stepper(
            self.scheduler,
            journal,
            self.children,
            self.working,
            self.alarms,
            self.lifecycle,
            calls,
            close_from=settings.close_from,
        )
        self._step: Callable[[Parent], None] = stepper.step
        self.policy_faults = calls.faults
        executions = Executions(self.scheduler, self.children, self.alarms, self.lifecycle)
        self.links = {
            name: Link(venue, market, seed, executions.receive, self._on_link_switch)
            for name, venue in market.venues.items()
        }
        #: Every key that has been used, and by which client.
        self._senders: dict[str, str] = {}
        market.security_listeners.append(self._subscribe)
        market.listeners.append(self._on_market_event)

    def _subscribe(self, security: Security) -> None:
        feed = self.feeds[security.symbol] = Feed(security, self.links, self.settings.home)
        if not self.policy.shipped:
            feed.trades.infer_sides()
        if self.policy.reads_depth:
            feed.subscribe_to_depth()
        self.working.add_feed(feed)
        self.alarms.add_feed(feed)
        self.lifecycle.stops[feed] = Stops(feed, self._trigger)

    def _on_link_switch(self, link: Link) -> None:
        for feed in self.feeds.values():
            if link.name in feed.security.by_venue:
                feed.show(feed.security.by_venue[link.name].venue_index)

    def _on_market_event(self, event: MarketEvent) -> None:
        if isinstance(event, Traded):
            return
        feed = self.feeds[event.symbol]
        if isinstance(event, PhaseChanged):
            due = feed.on_phase(feed.security.by_venue[event.venue].venue_index, event.phase)
            self.scheduler.at(due, self.alarms.wake_symbol, feed)
        elif isinstance(event, Notice):
            self.scheduler.after(self.links[event.venue].feed_latency, self._hear, feed, event)
        elif isinstance(event, QuoteFaded):
            self.alarms.wake_for_quote(feed)
        else:
            self.alarms.wake_waiting(feed)

    def _hear(self, feed: Feed, notice: Notice) -> None:
        feed.hear(notice)
        self.alarms.wake_waiting(feed)

    def feed(self, symbol: str) -> Feed | None:
        """The symbol's feed, up to date; None if the venue set has no such instrument."""
        if symbol not in self.feeds:
            if not self.market.lists(symbol):
                return None
            self.market.security(symbol)
        feed = self.feeds[symbol]
        feed.catch_up()
        return feed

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
        number = self.lifecycle.next_number()
        now, feed = self.scheduler.now, self.feed(order.symbol)
        name = order.id or order_id or f"#{number}"
        key = f"{client}/{name}" if client else name
        while self._senders.get(key, client) != client:
            key += "#"  # The id `a/b` is not client a's `b`.
        refusal = validation.refuse_instructions(order)
        if key in self._senders:
            key, refusal = f"{key}#{number}", Refusal(Reason.DUPLICATE_ID)
        self._senders[key] = client
        limit = None if order.limit is None else to_units(order.limit)
        parent = Parent(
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
            hold=Hold.RELEASED if order.stop is None else Hold.AWAITING_TRIGGER,
        )
        if feed is not None:
            parent.arrival_bid, parent.arrival_ask = feed.best(BUY), feed.best(SELL)
        if not parent.direct:
            parent.choice = self.policy if policy is None else self._policies.get(policy)
        self.lifecycle.received(parent, client)
        if feed is not None and refusal is None:
            refusal = validation.refuse(parent, feed, now)
        if feed is None or refusal is not None:
            self.lifecycle.rejected(parent, refusal or Refusal(Reason.UNKNOWN_SYMBOL))
        elif parent.awaits_trigger:
            self._accept(parent, feed)
            self.lifecycle.stops[feed].hold(parent)
            self._step(parent)
        elif parent.direct:
            self._pass_on(parent, feed)
        else:
            self._accept(parent, feed)
            self._start_working(parent, feed)
        return parent

    def _accept(self, parent: Parent, feed: Feed) -> None:
        self.lifecycle.report(parent, ReportKind.ACCEPTED)
        parent.expires = validation.expiry(parent.order, feed, self.scheduler.now)
        if parent.order.expire is None:
            self.alarms.wake_all_at(parent.expires)
        else:
            self.scheduler.at(parent.expires, self._step, parent)
        self.working.by_feed[feed][parent] = None

    def _trigger(self, parent: Parent, feed: Feed, sale: LastSale) -> None:
        self._step(parent)  # It may be due to end at this very instant.
        if not parent.open:
            return
        self.lifecycle.triggered(parent, feed, sale)
        if parent.direct:
            del self.working.by_feed[feed][parent]
            self._pass_on(parent, feed)
        else:
            self._start_working(parent, feed)

    def _pass_on(self, parent: Parent, feed: Feed) -> None:
        venue_index = validation.find_venue_index(feed, parent.order.venue or "")
        assert venue_index is not None
        if feed.links[venue_index].up:
            terms = direct_terms(parent.order)
            self.children.send(parent, feed, venue_index, parent.qty, parent.limit, terms)
        else:
            self.lifecycle.cancelled(parent, Refusal(Reason.VENUE_DOWN))

    def _start_working(self, parent: Parent, feed: Feed) -> None:
        order = parent.order
        parent.renew_policy()
        assert parent.policy is not None
        if order.tif not in ONLY_AUCTION:
            auctions = order.auctions + (() if parent.immediate else parent.policy.auctions)
            parent.rooc = Rooc(auctions) if auctions else None
            if Auction.CLOSE in auctions:
                closes = feed.security.instrument.closes
                self.alarms.wake_all_at(move_with_close(self.settings.close_from, closes))
            ticks = self.settings.protection if order.protection is None else order.protection
            parent.protection.ticks = None if ticks == "off" else ticks
            self.lifecycle.protect(parent, feed)
        self._step(parent)

    def cancel(self, parent: Parent, reason: Reason = Reason.REQUESTED) -> None:
        """Cancel what is open. If a fill gets there first, the cancel is refused."""
        if self.journal is not None:
            self.journal.cancel_requested(parent, reason)
        if not parent.open or parent.state is State.PENDING_CANCEL or parent.feed is None:
            why = Refusal(Reason.CHANGE_PENDING if parent.open else Reason.TOO_LATE)
            self.lifecycle.report(parent, ReportKind.CANCEL_REFUSED, why=why)
            return
        parent.begin_ending(Refusal(reason))
        if reason is Reason.REQUESTED:
            parent.enter(State.PENDING_CANCEL)
        if parent.direct and not parent.awaits_trigger:
            self.children.pull_all(parent, parent.feed)
        else:
            self._step(parent)

    def replace(self, parent: Parent, qty: int | None = None, limit: Price | None = None) -> None:
        self.change(parent, Replacement(qty, limit))

    def change(self, parent: Parent, change: Replacement) -> None:
        """Its `qty` is the new total, filled shares included."""
        feed = parent.feed
        if self.journal is not None:
            self.journal.replace_requested(parent, change)
        refusal: Refusal | None = Refusal(Reason.TOO_LATE)
        if parent.open and feed is not None:
            refusal = validation.refuse_change(parent, feed, change, self.scheduler.now)
        if refusal is not None or feed is None:
            self.lifecycle.report(parent, ReportKind.REPLACE_REFUSED, why=refusal)
        elif parent.awaits_trigger:
            self._change_stop(parent, self.lifecycle.stops[feed], change)
        else:
            parent.replacement = change
            parent.enter(State.PENDING_REPLACE)
            if parent.direct:
                child = next(iter(parent.children.values()))
                self.children.amend(
                    child, feed, change, direct_terms(change.applied_to(parent.order))
                )
            else:
                self._step(parent)

    def _change_stop(self, parent: Parent, stops: Stops, change: Replacement) -> None:
        stop = parent.order.stop
        parent.apply(change)
        if parent.order.stop != stop:
            stops.forget(parent)
            stops.hold(parent)
        self.lifecycle.report(parent, ReportKind.REPLACED)
