"""What the venues' answers do to children and their parents."""

from typing import Final

from router.core.alarms import Alarms
from router.core.backoff import Backoff
from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.core.parents import Child
from router.core.queue_position import size_ahead
from router.gateway.feed import Feed
from router.reports import ReportKind
from venues.events import (
    Accepted,
    Cancelled,
    ChangeRefused,
    Filled,
    Liquidity,
    OrderEvent,
    Posted,
    Queued,
    Rejected,
    Replaced,
)
from venues.prices import UNBOUNDED, within
from venues.reasons import Reason, Refusal
from venues.scheduler import Scheduler
from venues.terms import ONLY_AUCTION, SelfTrade

#: A venue would say the same to the next child, so the parent ends with this one.
_FINAL: Final = (Reason.UNSUPPORTED, Reason.OFF_TICK, Reason.WOULD_LOCK, Reason.SELF_TRADE)


class Executions:
    def __init__(
        self, scheduler: Scheduler, children: Children, alarms: Alarms, lifecycle: Lifecycle
    ) -> None:
        self._scheduler, self._children = scheduler, children
        self._alarms, self._lifecycle = alarms, lifecycle

    def receive(self, event: OrderEvent) -> None:
        child = self._children.open.get(event.order_id)
        if child is None:
            return  # The refusal of a cancel or replace that a fill overtook.
        parent, feed = child.parent, child.parent.feed
        assert feed is not None
        if isinstance(event, Accepted):
            # The router accepted a stop order itself.
            if parent.direct and parent.order.stop is None:
                self._lifecycle.report(parent, ReportKind.ACCEPTED)
            return
        if isinstance(event, Filled):
            self._filled(child, feed, event)
        elif isinstance(event, Posted):
            if child.ranked != event.ranked or child.shown != event.shown:
                child.posted_at = child.ahead_as_of = event.time
                child.ahead = None
            child.ranked, child.shown = event.ranked, event.shown
            child.discretion = event.discretion
            if child.ahead is None and feed.trades.infers_sides and not parent.direct:
                feed.catch_up()
                size_ahead(child, feed, self._scheduler.now)
            return
        elif isinstance(event, Cancelled):
            self._returned(child, feed, event.qty, Refusal(event.reason, "", event.rule), event)
        elif isinstance(event, Rejected):
            why = Refusal(event.reason, event.text, event.rule)
            self._returned(child, feed, child.open, why, event)
        elif isinstance(event, Queued):
            child.shown = child.discretion = None
        elif isinstance(event, (Replaced, ChangeRefused)):
            self._amended(child, feed, event)
        if parent.open and not parent.direct:
            self._alarms.wake(parent)

    def _filled(self, child: Child, feed: Feed, fill: Filled) -> None:
        parent = child.parent
        self._children.release(child, feed, fill.qty)
        if fill.liquidity is Liquidity.REMOVE and fill.venue == child.link.name:
            feed.note_taken(child.venue_index, parent.sign, fill.price, fill.qty, fill.time)
        parent.busy, parent.backoff = (0, 0), None
        self._lifecycle.filled(parent, child, fill)

    def _returned(
        self, child: Child, feed: Feed, qty: int, why: Refusal, event: OrderEvent
    ) -> None:
        """Shares are back from the venue, unfilled."""
        lifecycle, parent = self._lifecycle, child.parent
        self._children.release(child, feed, qty)
        listing = feed.security.listing
        if why.reason is Reason.HALT and parent.rooc is not None and listing is not None:
            parent.rooc.halt_shows_at = event.time + feed.links[listing.venue_index].feed_latency
        decremented = why.reason is Reason.SELF_TRADE and (
            child.open or (parent.order.self_trade is SelfTrade.DECREMENT and not parent.direct)
        )
        if decremented and qty < parent.open:
            child.qty -= qty
            parent.qty -= qty
            lifecycle.report(parent, ReportKind.REPLACED, why=why)
        elif parent.direct and isinstance(event, Rejected) and parent.order.stop is None:
            lifecycle.rejected(parent, why)
        elif parent.direct:
            lifecycle.cancelled(parent, why)
        elif why.reason in _FINAL or (
            why.reason is Reason.AUCTION_OVER and parent.order.tif in ONLY_AUCTION
        ):
            parent.begin_ending(why)
        elif parent.rooc and child.terms.auction and why.reason is Reason.AUCTION_OVER:
            parent.rooc.leave(child.terms.auction)
            if isinstance(event, Rejected):
                # It came too late to be in the auction, so it is worked as any other order.
                parent.protection.miss_auction()
        elif why.reason is not Reason.REQUESTED:
            self._learn_from_miss(child, feed, event)

    def _learn_from_miss(self, child: Child, feed: Feed, event: OrderEvent) -> None:
        parent, refused = child.parent, isinstance(event, Rejected)
        got_nothing = isinstance(event, Cancelled) and event.qty == child.qty
        if child.target and child.limit and not refused:
            # Only an ISO's miss proves the quote gone. After another's, wait for the feed to say.
            price = child.limit if child.terms.iso else -parent.sign * UNBOUNDED
            feed.note_taken(child.venue_index, parent.sign, price, UNBOUNDED, event.time)
        # A child that was to rest and is handed back would be handed back again.
        if refused or (got_nothing and (child.target or not child.terms.immediate)):
            backoff = parent.backoff = parent.backoff or Backoff()
            missed = None if refused else child.target
            backoff.missed(child.venue_index, self._scheduler.now, child.link.feed_latency, missed)

    def _amended(self, child: Child, feed: Feed, event: Replaced | ChangeRefused) -> None:
        lifecycle, parent = self._lifecycle, child.parent
        self._children.amended(child)
        if isinstance(event, Replaced):
            if event.qty > child.qty:
                child.posted_at, child.ahead = event.time, None
            self._children.release(child, feed, child.qty - event.qty)
            child.qty, child.limit = event.qty, event.limit
            child.terms = child.next_terms or child.terms
            if event.limit and not within(parent.sign, event.limit, parent.protection.limit):
                # The protection limit was fixed while the replace was on its way.
                self._children.pull(child, feed)
        if not parent.direct or parent.replacement is None:
            return
        change = parent.replacement
        parent.answer_replace()
        if isinstance(event, Replaced):
            parent.apply(change._replace(qty=event.qty))
            lifecycle.report(parent, ReportKind.REPLACED)
        else:
            lifecycle.report(
                parent, ReportKind.REPLACE_REFUSED, why=Refusal(event.reason, event.text)
            )
