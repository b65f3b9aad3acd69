"""A parent's protection limit: the NBO on receipt, plus N ticks (MIAX Rule 515(c)(1))."""

from typing import Final

from router.core.states import ProtectionState, move
from router.gateway.feed import Feed
from venues.phases import Phase
from venues.prices import BUY, SELL, Price, Sign
from venues.protection import protection_limit, protection_reference
from venues.tape import odd_side, side_of

SETTLED: Final = ProtectionState.SETTLED
AWAITING_NBO: Final = ProtectionState.AWAITING_NBO
AWAITING_AUCTION: Final = ProtectionState.AWAITING_AUCTION


class Protection:
    __slots__ = ("limit", "state", "ticks", "without_nbo")

    def __init__(self) -> None:
        #: None if it is off.
        self.ticks: int | None = None
        self.limit: Price | None = None
        #: Until there is an NBO, a market order counts its ticks from the first odd lot it sees.
        self.without_nbo: Price | None = None
        self.state = SETTLED

    def fix(self, sign: Sign, feed: Feed) -> Price | None:
        """Fix the limit if the quotes allow, and return the price that it counts from."""
        if self.state is AWAITING_AUCTION:
            listing = feed.listing_phase
            # Until the feed shows the auction to be over, its quotes are from before it.
            over = listing is not None and (listing.trades or listing is Phase.QUEUEING)
            if not (over and feed.best(BUY) and feed.best(SELL)):
                return None
        ticks, self.limit = self.ticks, None
        reference = None if ticks is None or feed.stopped else _reference(sign, feed)
        if ticks is not None and reference is not None:
            self.limit = protection_limit(sign, reference, ticks, feed.security.instrument.ticks)
        waits = ticks is not None and reference is None
        if ticks is None or reference is not None or feed.stopped:
            self.without_nbo = None
        elif self.without_nbo is None and (odd_lot := _best_odd_lot(sign, feed)):
            table = feed.security.instrument.ticks
            self.without_nbo = protection_limit(sign, odd_lot, ticks, table)
        self.state = move(self.state, AWAITING_NBO if waits else SETTLED)
        return reference

    def lift_for_auction(self) -> None:
        """Only the order's own limit bounds an auction fill."""
        self.limit, self.state = None, move(self.state, AWAITING_AUCTION)

    def miss_auction(self) -> None:
        self.state = move(self.state, AWAITING_NBO)


def _best_odd_lot(sign: Sign, feed: Feed) -> Price:
    sides = (odd_side(each, -sign) for each in feed.odd_lots)
    return sign * min((sign * side[0][0] for side in sides if side), default=0)


def _reference(sign: Sign, feed: Feed) -> Price | None:
    home, away = feed.quotes[feed.home], feed.tape.away
    return protection_reference(
        sign,
        home_near=side_of(home, sign)[0] or None,
        home_far=side_of(home, -sign)[0] or None,
        away_near=away(feed.home, sign),
        away_far=away(feed.home, -sign),
    )
