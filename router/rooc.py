"""ROOC: routing to the listing market's opening, re-opening and closing auctions."""

from router.feed import Feed
from router.parents import Child, Parent
from venues.phases import Phase
from venues.terms import Auction
from venues.times import MARKET_CLOSE, MARKET_OPEN, Time


def listing_phase(feed: Feed) -> Phase | None:
    listing = feed.security.listing
    return None if listing is None else feed.phases[listing.seat]


def next_auction(parent: Parent, feed: Feed, now: Time, close_from: Time) -> Auction | None:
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


def overtaken(child: Child, feed: Feed, due: Auction | None) -> bool:
    """Whether a halt has come between a child and the auction that it waits for."""
    phase = listing_phase(feed)
    if phase is None or not phase.in_halt or child.terms.auction is Auction.REOPEN:
        return False
    return child.terms.auction is Auction.OPEN or due is Auction.REOPEN
