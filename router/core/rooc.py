"""ROOC: routing to the listing market's opening, re-opening and closing auctions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from policies import Wait
from router.core.parents import Child, Parent
from router.gateway.feed import Feed
from venues.phases import Phase
from venues.terms import Auction
from venues.times import MARKET_CLOSE, MARKET_OPEN, Time

if TYPE_CHECKING:
    from router.core.order_manager import OrderManager

RULE: Final = "ROOC (SR-EDGA-2014-10)"


def attend(manager: OrderManager, parent: Parent, feed: Feed) -> Wait | None:
    """Move the order into the auction that is due. None unless it is in one, or on its way."""
    due = _next_auction(parent, feed, manager.scheduler.now, manager.settings.close_from)
    attending = [child for child in parent.children.values() if child.terms.auction]
    for child in attending:
        if _overtaken(child, feed, due):
            manager.dispatch.pull(child, feed)
    listing = feed.security.listing
    if listing is None or not (attending or (due and feed.links[listing.venue_index].up)):
        return None
    feed.forget_rest(parent)
    parent.recalled = False
    for child in parent.children.values():
        if not child.terms.auction:
            manager.dispatch.pull(child, feed)
    cooldown = parent.cooldowns and parent.cooldowns.get(listing.venue_index)
    if cooldown and cooldown.until > manager.scheduler.now:
        return Wait(cooldown.until)
    auction = attending[0].terms.auction if attending else due
    if parent.unrouted and auction is due and feed.phases[listing.venue_index] is not Phase.CLOSED:
        # Only the limit bounds an auction fill.
        parent.protection_limit, parent.protection_pending = None, False
        parent.awaits_nbbo_after_auction, parent.halts_on_joining = True, feed.halts
        parent.renew_policy()
        manager.note(parent, feed, f"joins the {auction} auction", RULE)
        terms = parent.terms(auction=auction, cancel_on_halt=parent.order.cancel_on_halt)
        manager.dispatch.send(
            parent, feed, listing.venue_index, parent.unrouted, parent.limit, terms
        )
    return Wait()


def in_closing_auction(parent: Parent) -> bool:
    return any(child.terms.auction is Auction.CLOSE for child in parent.children.values())


def listing_phase(feed: Feed) -> Phase | None:
    listing = feed.security.listing
    return None if listing is None else feed.phases[listing.venue_index]


def _next_auction(parent: Parent, feed: Feed, now: Time, close_from: Time) -> Auction | None:
    """The auction that the order belongs in now, as far as the router can tell."""
    phase = listing_phase(feed)
    if phase is None or now >= MARKET_CLOSE:
        return None
    if phase.in_halt:
        wanted = [Auction.REOPEN]
    elif phase.before_open or (phase is Phase.CLOSED and now < MARKET_OPEN):
        wanted = [Auction.OPEN]
    else:
        wanted = []
    if now >= close_from and phase is not Phase.CLOSED:
        wanted.append(Auction.CLOSE)
    asked = (auction for auction in wanted if auction in parent.auctions)
    return next((each for each in asked if parent.attended != (each, feed.halts)), None)


def _overtaken(child: Child, feed: Feed, due: Auction | None) -> bool:
    """Whether a halt has come between a child and the auction that it waits for."""
    phase = listing_phase(feed)
    if phase is None or not phase.in_halt or child.terms.auction is Auction.REOPEN:
        return False
    return child.terms.auction is Auction.OPEN or due is Auction.REOPEN
