"""Openings that find their own price: the listing market's auctions, and BX's and MIAX's.

No filing that we hold specifies these. How the price is chosen is our assumption.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from venues.events import Notice, NoticeKind
from venues.phases import Phase
from venues.prices import BUY, SELL, UNBOUNDED, Price, within
from venues.rules import auction
from venues.rules.openings import CONTINGENT_OPEN, Opening
from venues.rules.protected_handling import may_route
from venues.rules.routing import route
from venues.terms import Auction, Capacity
from venues.times import MINUTE, SECOND

if TYPE_CHECKING:
    from venues.engine import Engine

#: How long a replay waits for a recorded auction print before it goes on without one.
PRINT_WAIT_AFTER_QUOTE: Final = SECOND
PRINT_WAIT: Final = 15 * MINUTE


class _Cross(Opening):
    sets_price = True
    rate = "opening"
    #: Whether the venue's tiers, which put customers first, go before time at one price.
    by_tier = True
    #: Whether the Limit Up-Limit Down bands bound its price.
    banded = True

    def entrants(self, closing: bool = False) -> auction.Entrants:
        """The book, recorded size included, and the queue."""
        engine = self.engine
        if engine.recorded.outside_book:
            engine.recorded.enter_book()
        queued = list(engine.day.queue) if closing else engine.day.waiting()
        orders = engine.bids.orders() + engine.asks.orders() + queued
        return auction.entrants(engine, orders, banded=self.banded)

    def price(self, entered: auction.Entrants, low: Price, high: Price) -> Price | None:
        engine, tape = self.engine, self.engine.tape
        reference = tape.last_sale or engine.security.instrument.previous_close or tape.midpoint()
        if reference is None and tape.lower_band and tape.upper_band:
            reference = (tape.lower_band + tape.upper_band) // 2
        if self.banded:
            low, high = max(low, tape.lower_band or 0), min(high, tape.upper_band or UNBOUNDED)
        return auction.clearing_price(entered, engine.ticks, reference, low, high)

    def uncross(self, entered: auction.Entrants, price: Price | None) -> None:
        """Trade at the price, by price and then time."""
        if price is None:
            return
        engine = self.engine
        buys, sells = (auction.willing(entered, sign, price, self.by_tier) for sign in (BUY, SELL))
        volume = auction.pair_off(engine, buys, sells, price, self.rate, self.rule)
        if volume:
            engine.tape.report_trade(engine.venue_index, price, volume)


class ListingAuctions(_Cross):
    """The opening, re-opening and closing auctions. In a replay, the recorded prints."""

    rule: str | None = "listing auction (assumed)"
    rate = "auction"
    by_tier = False
    #: Whether this symbol's recording has auction prints to wait for.
    recorded = False
    # The Limit Up-Limit Down Plan exempts the listing market's auctions.
    banded = False

    def begin(self) -> None:
        engine = self.engine
        if not (self.recorded or engine.security.market.recorded_auctions):
            self._run()
            return
        wait = PRINT_WAIT
        if engine.day.phase.before_open:
            wait = engine.security.instrument.opens + CONTINGENT_OPEN - engine.scheduler.now
        self.after(wait, self._conclude)
        self._quote_before = engine.tape.quotes[engine.venue_index]
        if engine.day.phase is not Phase.CLOSING:
            engine.tape.followers[self] = None

    def follow(self) -> None:
        """A recorded listing market that quotes and prints no auction has opened without one."""
        quote = self.engine.tape.quotes[self.engine.venue_index]
        if quote[0] and quote[2] and quote != self._quote_before:
            del self.engine.tape.followers[self]
            # One that traded before 09:30 quotes on while its auction is still to come.
            if not self.engine.day.trading:
                self.after(PRINT_WAIT_AFTER_QUOTE, self._conclude)

    def _run(self) -> None:
        entered = self.entrants(closing=self.engine.day.phase is Phase.CLOSING)
        self.uncross(entered, self.price(entered, 0, UNBOUNDED))
        self._conclude()

    def is_due(self, kind: Auction) -> bool:
        day = self.engine.day
        return day.phase is Phase.CLOSING if kind is Auction.CLOSE else day.awaits_opening

    def fill_from_print(self, price: Price, qty: int) -> None:
        """The recorded auction fills our orders whose limits allow, up to its size a side."""
        engine = self.engine
        closing = engine.day.phase is Phase.CLOSING
        entered = self.entrants(closing)
        ours = {order: limit for order, limit in entered.items() if order.owner is not None}
        for sign in (BUY, SELL):
            contra = [engine.recorded.order(-sign, qty, price)]
            willing = auction.willing(ours, sign, price)
            buys, sells = (willing, contra) if sign == BUY else (contra, willing)
            auction.pair_off(engine, buys, sells, price, self.rate, self.rule)
        self._conclude()

    def _conclude(self) -> None:
        day = self.engine.day
        if day.phase is Phase.CLOSING:
            day.close()
        else:
            auction.cancel_market_orders(self.engine, self.rule)
            day.open(self.rule)

    def listing_opened(self) -> None:
        """It is the listing market."""


class OpeningCross(_Cross):
    """BX: once the underlying has opened, one price inside the away quotes."""

    rule: str | None = "BX opening cross (assumed)"

    def begin(self) -> None:
        """It waits for the listing market."""

    def listing_opened(self) -> None:
        entered = self.entrants()
        self.uncross(entered, self.price(entered, *self.away_range()))
        self.engine.day.open(self.rule)

    def away_range(self) -> tuple[Price, Price]:
        engine = self.engine
        bid, ask = (engine.tape.away(engine.venue_index, sign) for sign in (BUY, SELL))
        return bid or 0, ask or UNBOUNDED


class ImbalanceOpening(OpeningCross):
    """MIAX: after a pause, and on a quote that is narrow enough; an imbalance is advertised."""

    rule: str | None = "MIAX opening (assumed)"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._imbalance_timers = 0

    def listing_opened(self) -> None:
        self._imbalance_timers = 0
        self.after(self.engine.settings.opening_pause, self.follow)

    def follow(self) -> None:
        engine = self.engine
        entered = self.entrants()
        quoted = self._quote_range(entered)
        if quoted is None:
            engine.tape.followers[self] = None
            return
        engine.tape.followers.pop(self, None)
        price = self.price(entered, *quoted)
        if not self._advertise_imbalance(entered, quoted if price is None else (price,)):
            self.uncross(entered, price)
            if self._imbalance_timers:
                self._route_imbalance()
            engine.day.open(self.rule)

    def _route_imbalance(self) -> None:
        """What was advertised and found no taker here goes to the away quote with no new timer."""
        engine = self.engine
        for order in engine.day.waiting():
            away = engine.tape.away(engine.venue_index, -order.sign)
            if order.open and may_route(order) and away is not None:
                if within(order.sign, away, engine.handling.reach(order)):
                    route(engine, order, away, self.rule)

    def _quote_range(self, entered: auction.Entrants) -> tuple[Price, Price] | None:
        """Inside the market makers' quotes and the away quotes, if either is narrow enough."""
        bids, asks = _maker_quotes(entered)
        width = self.engine.settings.opening_width
        away_low, away_high = self.away_range()
        low, high = sorted((max(bids), min(asks))) if bids and asks else (0, UNBOUNDED)
        tape = self.engine.tape
        if high - low > width and not (tape.bid and 0 <= tape.ask - tape.bid <= width):
            return None
        if away_low > away_high:
            return None
        if low > away_high or high < away_low:
            return away_low, away_high
        return max(low, away_low), min(high, away_high)

    def _advertise_imbalance(self, entered: auction.Entrants, prices: tuple[Price, ...]) -> bool:
        """`prices` is the opening price; or, if nothing can trade, the ends of the range."""
        engine, settings = self.engine, self.engine.settings
        ends = zip((SELL, BUY), (prices[0], prices[-1]), strict=True)
        found = [(sign, auction.imbalance(entered, sign, end), end) for sign, end in ends]
        excess = next((each for each in found if each[1] > 0 and 0 < each[2] < UNBOUNDED), None)
        if excess is None or self._imbalance_timers >= settings.max_imbalance_timers:
            return False
        self._imbalance_timers += 1
        self.after(settings.imbalance_timer, self.follow)
        now = engine.scheduler.now
        where = (now, engine.security.symbol, engine.name)
        until = now + settings.imbalance_timer
        engine.security.market.announce(
            Notice(*where, NoticeKind.IMBALANCE, *excess, until, self.rule)
        )
        return True


def _maker_quotes(entered: auction.Entrants) -> tuple[list[Price], list[Price]]:
    quotes: dict[int, list[Price]] = {BUY: [], SELL: []}
    for order, limit in entered.items():
        if limit is not None and order.terms.capacity is Capacity.MARKET_MAKER:
            quotes[order.sign].append(limit)
    return quotes[BUY], quotes[SELL]
