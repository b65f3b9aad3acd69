"""ROOC: which of the listing market's opening, re-opening and closing auctions an order joins."""

from typing import Final

from router.gateway.feed import Feed
from venues.hours import move_with_close
from venues.phases import Phase
from venues.terms import Auction
from venues.times import Time

RULE: Final = "ROOC (SR-EDGA-2014-10)"


class Rooc:
    """The auctions that one order asked for, and where it has been."""

    __slots__ = ("attended", "auctions", "halt_shows_at", "halts_on_joining")

    def __init__(self, auctions: tuple[Auction, ...]) -> None:
        self.auctions = auctions
        #: The last auction that it went to, and how many halts there had been when it set out.
        self.attended: tuple[Auction, int] | None = None
        self.halts_on_joining = 0
        #: When the listing market's feed will show a halt that a venue has answered a child with.
        self.halt_shows_at = 0

    def leave(self, auction: Auction) -> None:
        self.attended = (auction, self.halts_on_joining)

    def awaits_news_of_halt(self, feed: Feed, now: Time) -> bool:
        """It asks for re-openings, and has heard of a halt ahead of the listing market's feed."""
        phase = feed.listing_phase
        if Auction.REOPEN not in self.auctions or phase in (None, Phase.CLOSED, Phase.HALTED):
            return False
        return feed.halted or now < self.halt_shows_at

    def due(self, feed: Feed, now: Time, close_from: Time) -> Auction | None:
        """The auction that the order belongs in now, as far as the router can tell."""
        phase, (opens, closes) = feed.listing_phase, feed.security.instrument.hours
        if phase is None or now >= closes:
            return None
        if phase.in_halt:
            wanted = [Auction.REOPEN]
        elif phase.before_open or (phase is Phase.CLOSED and now < opens):
            wanted = [Auction.OPEN]
        else:
            wanted = []
        if now >= move_with_close(close_from, closes) and phase is not Phase.CLOSED:
            wanted.append(Auction.CLOSE)
        asked = (auction for auction in wanted if auction in self.auctions)
        return next((each for each in asked if self.attended != (each, feed.halts)), None)


def overtaken(joined: Auction | None, feed: Feed, due: Auction | None) -> bool:
    """Whether a halt has come between a child and the auction that it waits for."""
    phase = feed.listing_phase
    if phase is None or not phase.in_halt or joined is Auction.REOPEN:
        return False
    return joined is Auction.OPEN or due is Auction.REOPEN
