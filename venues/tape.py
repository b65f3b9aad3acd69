"""The consolidated tape of one symbol: each venue's protected quote, the NBBO, and trades.

A venue is known here by its venue_index, a small index. Publishing only records; `settle` then lets
those who follow the quotes act, so that no engine is entered in the middle of its own match.
"""

from collections.abc import Callable
from typing import Final, Protocol, TypeAlias

from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign

#: (bid, bid size, ask, ask size), with zeros for an empty side. A bare tuple, for speed.
Quote: TypeAlias = tuple[Price, int, Price, int]
NO_QUOTE: Final[Quote] = (0, 0, 0, 0)
#: The best bid and offer alone, with None for an empty side.
Nbbo: TypeAlias = tuple[Price | None, Price | None]


def side_of(quote: Quote, sign: Sign) -> tuple[Price, int]:
    return quote[:2] if sign == BUY else quote[2:]


def midpoint_of(nbbo: Nbbo) -> Price | None:
    """None if it is one-sided or crossed."""
    bid, ask = nbbo
    return None if bid is None or ask is None or bid > ask else (bid + ask) // 2


class Follower(Protocol):
    def withdraw_stale(self) -> None:
        """Take back what was priced from the old quotes, before anyone acts on the new."""

    def follow(self) -> None:
        """Act on the new quotes."""


class Tape:
    def __init__(self, venue_indexes: int) -> None:
        self.quotes = [NO_QUOTE] * venue_indexes
        # An empty side is 0 or UNBOUNDED, so that max() and min() find the best.
        self._bids = [0] * venue_indexes
        self._asks = [UNBOUNDED] * venue_indexes
        self.bid: Price = 0
        self.ask: Price = UNBOUNDED
        #: The (bid, ask) without pegs, of the venues that show any.
        self.unpegged: dict[int, tuple[Price, Price]] = {}

        self.lower_band: Price | None = None
        self.upper_band: Price | None = None
        self.short_sales_restricted = False
        self.last_sale: Price | None = None

        #: Called with (venue, quote) and (venue, price, qty). They must not enter an engine.
        self.quote_listeners: list[Callable[[int, Quote], None]] = []
        self.trade_listeners: list[Callable[[int, Price, int], None]] = []
        self.followers: dict[Follower, None] = {}
        #: Those outside the engines who need to see every quote, so that none may be skipped.
        self.watchers: set[object] = set()
        self.changed = False
        self._settling = False

    def publish(self, venue_index: int, quote: Quote) -> None:
        self.quotes[venue_index] = quote
        bid, ask = quote[0], quote[2] or UNBOUNDED
        old = self._bids[venue_index]
        if bid != old:
            self._bids[venue_index] = bid
            if bid > self.bid:
                self.bid = bid
            elif old == self.bid:
                self.bid = max(self._bids)
        old = self._asks[venue_index]
        if ask != old:
            self._asks[venue_index] = ask
            if ask < self.ask:
                self.ask = ask
            elif old == self.ask:
                self.ask = min(self._asks)
        self.changed = True
        for listener in self.quote_listeners:
            listener(venue_index, quote)

    def report_trade(self, venue_index: int, price: Price, qty: int) -> None:
        self.last_sale = price
        for listener in self.trade_listeners:
            listener(venue_index, price, qty)

    def settle(self) -> None:
        """Let the followers act until the quotes stand still."""
        if self._settling:
            return
        self._settling = True
        try:
            while self.changed and self.followers:
                self.changed = False
                followers = list(self.followers)
                for follower in followers:
                    follower.withdraw_stale()
                for follower in followers:
                    if follower in self.followers:
                        follower.follow()
        finally:
            self._settling = False

    def best(self, sign: Sign) -> Price | None:
        """The national best bid for BUY, and offer for SELL."""
        if sign == BUY:
            return self.bid or None
        return None if self.ask == UNBOUNDED else self.ask

    def venues_at(self, sign: Sign, price: Price) -> list[int]:
        """The venues whose bid, or offer, is this price."""
        prices, venue_indexes, venue_index = self._bids if sign == BUY else self._asks, [], -1
        for _ in range(prices.count(price)):
            venue_index = prices.index(price, venue_index + 1)
            venue_indexes.append(venue_index)
        return venue_indexes

    def away(self, venue_index: int, sign: Sign) -> Price | None:
        """The best bid or offer of the other venues."""
        prices, best, empty = (
            (self._bids, self.bid, 0) if sign == BUY else (self._asks, self.ask, UNBOUNDED)
        )
        own = prices[venue_index]
        if own == best != empty:
            prices[venue_index] = empty
            best = max(prices) if sign == BUY else min(prices)
            prices[venue_index] = own
        return None if best == empty else best

    def peg_reference(self, sign: Sign) -> Price | None:
        """The best bid or offer with pegged orders left out, so that no peg holds itself up."""
        if not self.unpegged:
            return self.best(sign)
        prices = (self._bids if sign == BUY else self._asks).copy()
        for venue_index, (bid, ask) in self.unpegged.items():
            prices[venue_index] = bid if sign == BUY else ask or UNBOUNDED
        best = max(prices) if sign == BUY else min(prices)
        return best if 0 < best < UNBOUNDED else None

    def nbbo(self) -> Quote:
        """The NBBO, with the sizes of all venues at each price added up."""
        bid, ask = self.bid, self.ask
        bid_size = sum(quote[1] for quote in self.quotes if quote[0] == bid)
        ask_size = sum(quote[3] for quote in self.quotes if quote[2] == ask)
        return bid, bid_size, 0 if ask == UNBOUNDED else ask, ask_size

    @property
    def crossed(self) -> bool:
        return self.bid > self.ask

    def prices(self) -> Nbbo:
        return self.best(BUY), self.best(SELL)

    def midpoint(self) -> Price | None:
        return midpoint_of(self.prices())

    def band(self, sign: Sign) -> Price | None:
        """The furthest that an order of this side may go."""
        return self.upper_band if sign == BUY else self.lower_band

    def inside_bands(self, price: Price) -> bool:
        return (self.lower_band or 0) <= price <= (self.upper_band or UNBOUNDED)

    @property
    def in_limit_state(self) -> bool:
        return self.bid >= (self.upper_band or UNBOUNDED) or self.ask <= (self.lower_band or 0)
