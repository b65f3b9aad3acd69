"""What the venues' answers do to children and their parents."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from router.core.parents import Child, Cooldown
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
from venues.prices import UNBOUNDED
from venues.reasons import Reason, Refusal
from venues.terms import SelfTrade
from venues.times import MILLISECOND, SECOND

if TYPE_CHECKING:
    from router.core.order_manager import OrderManager

FIRST_COOLDOWN: Final = MILLISECOND
LONGEST_COOLDOWN: Final = 10 * SECOND
#: A venue would say the same to the next child, so the parent ends with this one.
_FINAL: Final = (Reason.UNSUPPORTED, Reason.OFF_TICK, Reason.WOULD_LOCK, Reason.SELF_TRADE)


class Executions:
    def __init__(self, manager: OrderManager) -> None:
        self._manager = manager
        self._dispatch = manager.dispatch

    def receive(self, event: OrderEvent) -> None:
        child = self._dispatch.children.get(event.order_id)
        if child is None:
            return  # The refusal of a cancel or replace that a fill overtook.
        parent, feed = child.parent, child.parent.feed
        assert feed is not None
        if isinstance(event, Accepted):
            if parent.direct:
                self._manager.report(parent, ReportKind.ACCEPTED)
            return
        if isinstance(event, Filled):
            self._filled(child, feed, event)
        elif isinstance(event, Posted):
            child.ranked, child.shown = event.ranked, event.shown
            child.discretion = event.discretion
            return
        elif isinstance(event, Cancelled):
            self._returned(child, feed, event.qty, Refusal(event.reason, "", event.rule), event)
        elif isinstance(event, Rejected):
            why = Refusal(event.reason, event.text, event.rule)
            self._returned(child, feed, child.open, why, event)
        elif isinstance(event, Queued):
            child.shown = child.discretion = None
        elif isinstance(event, Replaced | ChangeRefused):
            self._amended(child, feed, event)
        if parent.open and not parent.direct:
            self._manager.working.wake(parent)

    def _filled(self, child: Child, feed: Feed, fill: Filled) -> None:
        parent = child.parent
        self._dispatch.release(child, feed, fill.qty)
        if fill.liquidity is Liquidity.REMOVE and fill.venue == child.link.name:
            feed.note_taken(child.venue_index, parent.sign, fill.price, fill.qty, fill.time)
        parent.busy, parent.cooldowns = (0, 0), None
        self._manager.filled(parent, child, fill)

    def _returned(
        self, child: Child, feed: Feed, qty: int, why: Refusal, event: OrderEvent
    ) -> None:
        """Shares are back from the venue, unfilled."""
        manager, parent = self._manager, child.parent
        self._dispatch.release(child, feed, qty)
        decremented = why.reason is Reason.SELF_TRADE and (
            child.open or (parent.order.self_trade is SelfTrade.DECREMENT and not parent.direct)
        )
        if decremented and qty < parent.open:
            child.qty -= qty
            parent.qty -= qty
            manager.report(parent, ReportKind.REPLACED, why=why)
        elif parent.direct and isinstance(event, Rejected):
            manager.rejected(parent, why)
        elif parent.direct:
            manager.cancelled(parent, why)
        elif why.reason in _FINAL:
            parent.ending = parent.ending or why
        elif child.terms.auction is not None and why.reason is Reason.AUCTION_OVER:
            parent.attended = (child.terms.auction, parent.halts_on_joining)
            if isinstance(event, Rejected):
                # It came too late to be in the auction, so it is worked as any other order.
                parent.awaits_nbbo_after_auction, parent.protection_pending = False, True
        elif why.reason is not Reason.REQUESTED:
            self._learn_from_miss(child, feed, event)

    def _learn_from_miss(self, child: Child, feed: Feed, event: OrderEvent) -> None:
        parent, refused = child.parent, isinstance(event, Rejected)
        got_nothing = isinstance(event, Cancelled) and event.qty == child.qty
        if child.target and child.limit and not refused:
            # Only an ISO's miss proves the quote gone. After another's, wait for the feed to say.
            price = child.limit if child.terms.iso else -parent.sign * UNBOUNDED
            feed.note_taken(child.venue_index, parent.sign, price, UNBOUNDED, event.time)
        never_rested = not child.terms.immediate and child.ranked is None
        if refused or (got_nothing and (child.target or never_rested)):
            cooldowns = parent.cooldowns = parent.cooldowns or {}
            last = cooldowns.get(child.venue_index)
            first = FIRST_COOLDOWN + child.link.feed_latency
            length = first if last is None else max(first, min(2 * last.length, LONGEST_COOLDOWN))
            until = self._manager.scheduler.now + length
            cooldowns[child.venue_index] = Cooldown(
                until, length, None if refused else child.target
            )

    def _amended(self, child: Child, feed: Feed, event: Replaced | ChangeRefused) -> None:
        manager, parent = self._manager, child.parent
        child.replacing = False
        if isinstance(event, Replaced):
            self._dispatch.release(child, feed, child.qty - event.qty)
            child.qty, child.limit = event.qty, event.limit
        if not parent.direct or parent.replacement is None:
            return
        parent.replacement = None
        if isinstance(event, Replaced):
            parent.qty, parent.limit = event.qty, event.limit
            manager.report(parent, ReportKind.REPLACED)
        else:
            manager.report(
                parent, ReportKind.REPLACE_REFUSED, why=Refusal(event.reason, event.text)
            )
