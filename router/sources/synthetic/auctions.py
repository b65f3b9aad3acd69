"""Interest in the opening, re-opening and closing auctions, and in other venues' openings."""

from typing import Final

from router.sources.synthetic.symbol_market import SymbolMarket, withdraw
from venues.engine import Engine
from venues.prices import BUY, SELL
from venues.terms import Auction, Capacity, Terms, TimeInForce
from venues.times import MINUTE

_FOR_AUCTION: Final = {
    kind: Terms(auction=kind, capacity=Capacity.PROFESSIONAL) for kind in Auction
}
_REGULAR_HOURS: Final = Terms(tif=TimeInForce.RHO)
#: Limit orders stand at this many prices, each a fifth of `auction_size`.
LEVELS: Final = 10
#: A venue that is not the listing market opens with this part of `auction_size`.
ELSEWHERE: Final = 0.05


class AuctionInterest:
    """Market orders on both sides, and limit orders from the touch back to absorb the imbalance."""

    def __init__(self, market: SymbolMarket) -> None:
        self._market = market
        self._dice = market.dice("auctions")
        self._orders: list[tuple[Engine, str]] = []
        self._halts = 0
        self._stands_at = 0, 0
        now = market.scheduler.now
        for bell, kind in zip(
            market.security.instrument.hours, (Auction.OPEN, Auction.CLOSE), strict=True
        ):
            if now < bell:
                market.clock.after(bell - 1 - now, self._enter, kind)

    def on_halt(self) -> None:
        self._halts += 1
        self._stands_at = 0, 0

    def follow_halt(self) -> None:
        """Nobody knows when a halt will end, so the interest stands ready at the present value."""
        market = self._market
        touch = market.touch(BUY), market.touch(SELL)
        if market.security.halted and touch != self._stands_at:
            self._stands_at = touch
            self._enter(Auction.REOPEN)

    def on_open(self, engine: Engine) -> None:
        if any(venue is engine for venue, _ in self._orders):
            self._withdraw([order for order in self._orders if order[0] is engine])

    def _withdraw(self, orders: list[tuple[Engine, str]]) -> None:
        self._orders = [order for order in self._orders if order not in orders]
        for engine, order_id in orders:
            withdraw(engine, order_id)

    def _enter(self, kind: Auction) -> None:
        market = self._market
        if not market.settings.auction_size:
            return
        if kind is Auction.REOPEN:
            self._withdraw(self._orders)
        occasion = self._halts if kind is Auction.REOPEN else -market.scheduler.now // MINUTE
        listing = market.security.listing
        if listing is not None:
            self._enter_auction(listing, _FOR_AUCTION[kind], occasion)
        for engine in market.engines:
            if engine is not listing and kind is not Auction.CLOSE:
                self._enter_opening(engine, occasion)

    def _enter_auction(self, engine: Engine, terms: Terms, occasion: int) -> None:
        market, size = self._market, self._market.settings.auction_size
        for sign in (BUY, SELL):
            at_market = market.qty(size * (0.75 + self._dice.roll(occasion, sign) / 2))
            self._orders.append((engine, market.send(engine, sign, at_market, None, terms)))
            for behind in range(LEVELS):
                if limit := market.ticks.step(market.touch(sign), -sign * behind):
                    order_id = market.send(engine, sign, market.qty(size / 5), limit, terms)
                    self._orders.append((engine, order_id))

    def _enter_opening(self, engine: Engine, occasion: int) -> None:
        """One marketable order a side, which waits for the venue's own opening."""
        market, size = self._market, self._market.settings.auction_size * ELSEWHERE
        for sign in (BUY, SELL):
            qty = market.random_qty(size, self._dice.roll(occasion, sign, engine.venue_index))
            if limit := market.ticks.step(market.touch(-sign), sign):
                self._orders.append((engine, market.send(engine, sign, qty, limit, _REGULAR_HOURS)))
