"""A parent's protection limit: the NBO on receipt, plus N ticks (MIAX Rule 515(c)(1))."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router.core import rooc
from router.core.parents import Parent
from router.gateway.feed import Feed
from venues.phases import Phase
from venues.prices import BUY, SELL, Price, Sign, within
from venues.protection import protection_limit, protection_reference
from venues.tape import side_of

if TYPE_CHECKING:
    from router.core.order_manager import OrderManager


def fix(manager: OrderManager, parent: Parent, feed: Feed) -> None:
    """It is fixed once, at the first NBO; and anew at the first two-sided NBBO after an auction."""
    sign, ticks = parent.sign, parent.order.protection
    ticks = manager.settings.protection if ticks is None else ticks
    if parent.awaits_nbbo_after_auction:
        listing = rooc.listing_phase(feed)
        # Until the feed shows the auction to be over, its quotes are from before it.
        over = listing is not None and (listing.trades or listing is Phase.QUEUEING)
        if not (over and feed.best(BUY) and feed.best(SELL)):
            return
        parent.awaits_nbbo_after_auction = False
    parent.protection_limit, parent.protection_pending = None, ticks != "off"
    if ticks == "off" or feed.stopped or (reference := _reference(sign, feed)) is None:
        return
    limit = protection_limit(sign, reference, ticks, feed.security.instrument.ticks)
    parent.protection_limit, parent.protection_pending = limit, False
    if manager.journal is not None:
        manager.journal.protection_fixed(parent, reference, ticks)
    for child in parent.children.values():
        if child.limit is not None and not within(sign, child.limit, limit):
            manager.dispatch.pull(child, feed)


def _reference(sign: Sign, feed: Feed) -> Price | None:
    home, away = feed.quotes[feed.home], feed.tape.away
    return protection_reference(
        sign,
        home_near=side_of(home, sign)[0] or None,
        home_far=side_of(home, -sign)[0] or None,
        away_near=away(feed.home, sign),
        away_far=away(feed.home, -sign),
    )
