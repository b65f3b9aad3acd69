"""Interest in the opening, re-opening and closing auctions, and in other venues' openings."""

from typing import Final

from router.sources.synthetic.symbol_market import Floor, withdraw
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

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._dice = floor.dice("auctions")
        self._orders: list[tuple[Engine, str]] = []
        self._halts = 0
        now = floor.scheduler.now
        for bell, kind in zip(floor.hours, (Auction.OPEN, Auction.CLOSE), strict=True):
            if now < bell:
                floor.after(bell - 1 - now, self._enter, kind)

    def on_halt(self) -> None:
        self._halts += 1

    def follow_halt(self) -> None:
        """Nobody knows when a halt will end, so the interest stands ready at the present value."""
        self._enter(Auction.REOPEN)

    def on_open(self, engine: Engine) -> None:
        if any(venue is engine for venue, _ in self._orders):
            self._withdraw([order for order in self._orders if order[0] is engine])

    def _withdraw(self, orders: list[tuple[Engine, str]]) -> None:
        self._orders = [order for order in self._orders if order not in orders]
        for engine, order_id in orders:
            withdraw(engine, order_id)

    def _enter(self, kind: Auction) -> None:
        floor = self._floor
        if not floor.settings.auction_size:
            return
        if kind is Auction.REOPEN:
            self._withdraw(self._orders)
        occasion = self._halts if kind is Auction.REOPEN else -floor.scheduler.now // MINUTE
        for engine in floor.engines:
            if engine is floor.security.listing:
                self._enter_auction(engine, _FOR_AUCTION[kind], occasion)
            elif kind is not Auction.CLOSE:
                self._enter_opening(engine, occasion)

    def _enter_auction(self, engine: Engine, terms: Terms, occasion: int) -> None:
        floor, size = self._floor, self._floor.settings.auction_size
        for sign in (BUY, SELL):
            at_market = floor.qty(size * (0.75 + self._dice.roll(occasion, sign) / 2))
            self._orders.append((engine, floor.send(engine, sign, at_market, None, terms)))
            for behind in range(LEVELS):
                if limit := floor.ticks.step(floor.touch[sign], -sign * behind):
                    order_id = floor.send(engine, sign, floor.qty(size / 5), limit, terms)
                    self._orders.append((engine, order_id))

    def _enter_opening(self, engine: Engine, occasion: int) -> None:
        """One marketable order a side, which waits for the venue's own opening."""
        floor, size = self._floor, self._floor.settings.auction_size * ELSEWHERE
        for sign in (BUY, SELL):
            qty = floor.random_qty(size, self._dice.roll(occasion, sign, engine.venue_index))
            if limit := floor.ticks.step(floor.touch[-sign], sign):
                self._orders.append((engine, floor.send(engine, sign, qty, limit, _REGULAR_HOURS)))
