"""The consolidated tape of one symbol: each venue's protected quote, the NBBO, and trades.

The NBBO is made of round lots that can trade. Odd lots are published apart, and a bid above the
upper band or an offer below the lower is left out (CQS output specification, LULD indicator).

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
#: (price, size), best first.
Levels: TypeAlias = tuple[tuple[Price, int], ...]
#: The bids and the offers that a venue shows ahead of its quote, whose sizes include them.
OddLots: TypeAlias = tuple[Levels, Levels]
NO_ODD_LOTS: Final[OddLots] = ((), ())
#: Trades of continuous trading, in order: (time, venue index, price, size).
Prints: TypeAlias = list[tuple[int, int, Price, int]]


def side_of(quote: Quote, sign: Sign) -> tuple[Price, int]:
    return (quote[0], quote[1]) if sign == BUY else (quote[2], quote[3])


def odd_side(odd_lots: OddLots, sign: Sign) -> Levels:
    return odd_lots[0] if sign == BUY else odd_lots[1]


def best_of(quote: Quote, odd_lots: OddLots) -> Quote:
    """A venue's best shown prices, from its protected quote and its better odd lots."""
    bids, asks = odd_lots
    if not (bids or asks):
        return quote
    return (bids[0] if bids else quote[:2]) + (asks[0] if asks else quote[2:])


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
    def __init__(self, venue_indexes: int, lot: int = 1) -> None:
        self._lot = lot
        #: As the venues sent them, executable or not.
        self.quotes = [NO_QUOTE] * venue_indexes
        self.odd_lots = [NO_ODD_LOTS] * venue_indexes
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
        #: One for each trade listener that only keeps a record, to be told of many at once.
        self.bulk_listeners: list[Callable[[Prints], None]] = []
        #: Called like `quote_listeners`, when only the odd lots have changed.
        self.odd_lot_listeners: list[Callable[[int, Quote], None]] = []
        #: Called with the venue when its book may have changed, even behind its top.
        self.book_listeners: list[Callable[[int], None]] = []
        self.followers: dict[Follower, None] = {}
        #: Those outside the engines who need to see every quote, so that none may be skipped.
        self.watchers: set[object] = set()
        #: For one who needs only bids above one price, offers below another, and perhaps the
        #: quotes that have an empty side.
        self.watched_beyond: tuple[Price, Price, bool] | None = None
        #: The next trade will wake an order.
        self.trade_awaited = False
        #: While a quote with a stub side is being published: the same without that side.
        self.without_stub: Quote | None = None
        self.changed = False
        self._settling = False

    def publish(self, venue_index: int, quote: Quote) -> None:
        self.quotes[venue_index] = quote
        firm = quote if self.upper_band is None else self.executable(quote)
        bid, ask = firm[0], firm[2] or UNBOUNDED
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

    def publish_with_odd_lots(self, venue_index: int, quote: Quote, odd_lots: OddLots) -> None:
        """Whichever of the two has changed."""
        before, self.odd_lots[venue_index] = self.odd_lots[venue_index], odd_lots
        if quote != self.quotes[venue_index]:
            self.publish(venue_index, quote)
        elif odd_lots != before:
            for listener in self.odd_lot_listeners:
                listener(venue_index, quote)

    def top(self, venue_index: int) -> Quote:
        return best_of(self.quotes[venue_index], self.odd_lots[venue_index])

    def executable(self, quote: Quote) -> Quote:
        """The quote without a bid above the upper band, or an offer below the lower."""
        if quote[0] > (self.upper_band or UNBOUNDED):
            quote = (0, 0, quote[2], quote[3])
        return (quote[0], quote[1], 0, 0) if 0 < quote[2] < (self.lower_band or 0) else quote

    def executable_odd_lots(self, odd_lots: OddLots) -> OddLots:
        lower, upper = self.lower_band or 0, self.upper_band or UNBOUNDED
        bids = tuple([level for level in odd_lots[0] if level[0] <= upper])
        return bids, tuple([level for level in odd_lots[1] if level[0] >= lower])

    def set_bands(self, lower: Price | None, upper: Price | None) -> None:
        self.lower_band, self.upper_band = lower, upper
        quotes = [self.executable(quote) for quote in self.quotes]
        self._bids = [quote[0] for quote in quotes]
        self._asks = [quote[2] or UNBOUNDED for quote in quotes]
        self.bid, self.ask = max(self._bids), min(self._asks)

    def report_trade(self, venue_index: int, price: Price, qty: int) -> None:
        """An odd lot counts for volume, and sets no price (Nasdaq Technical Update 2013-33)."""
        if qty >= self._lot:
            self.last_sale = price
        for listener in self.trade_listeners:
            listener(venue_index, price, qty)

    def report_trades(self, prints: Prints) -> None:
        """Only while there is a bulk listener for every trade listener."""
        for _, _, price, qty in reversed(prints):
            if qty >= self._lot:
                self.last_sale = price
                break
        for listener in self.bulk_listeners:
            listener(prints)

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
        if sign == BUY:
            prices, best, empty = self._bids, self.bid, 0
        else:
            prices, best, empty = self._asks, self.ask, UNBOUNDED
        own = prices[venue_index]
        if own == best != empty:
            prices[venue_index] = empty
            best = max(prices) if sign == BUY else min(prices)
            prices[venue_index] = own
        return None if best == empty else best

    def peg_reference(self, sign: Sign) -> Price | None:
        """The best bid or offer with pegged orders left out, so that no peg holds itself up.

        Where a band has passed every quote, pegs go to the band (SR-EDGX-2014-05).
        """
        best, band = self.best(sign), self.band(sign)
        if not self.unpegged and (best is not None or band is None):
            return best
        if band is None:
            return self._best_unpegged(sign)
        prices = [quote[0 if sign == BUY else 2] for quote in self.quotes]
        for venue_index, (bid, ask) in self.unpegged.items():
            prices[venue_index] = bid if sign == BUY else ask
        signed = [sign * price for price in prices if price]
        if band is not None and signed:
            signed = [price for price in signed if price <= sign * band] or [sign * band]
        return sign * max(signed) if signed else None

    def _best_unpegged(self, sign: Sign) -> Price | None:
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
        """The best bid is on the upper band, or the best offer on the lower, and not crossed."""
        return (self.bid == self.upper_band or self.ask == self.lower_band) and not self.crossed

    @property
    def pegs_at_band(self) -> bool:
        """Whether a band has come to the bid or offer that pegs follow, or passed it."""
        if self.upper_band is None:
            return False
        return any(self.peg_reference(sign) == self.band(sign) for sign in (BUY, SELL))
