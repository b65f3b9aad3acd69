"""Stop orders, which the router holds until it sees a trade at or through their price.

Only a round lot in regular hours counts, since an odd lot sets no last sale. A trade counts once
its venue's feed has brought it, and only for the stops that were there when it took place.
"""

from collections.abc import Callable
from typing import NamedTuple

from sortedcontainers import SortedDict

from router.core.parents import Parent
from router.gateway.feed import Feed
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, to_units
from venues.times import Time


class LastSale(NamedTuple):
    venue: str
    price: Price
    qty: int
    traded_at: Time


class Stops:
    """One symbol's. It listens to the tape only while it holds any."""

    def __init__(self, feed: Feed, trigger: Callable[[Parent, Feed, LastSale], None]) -> None:
        self._feed, self._trigger = feed, trigger
        self._tape, self._scheduler = feed.security.tape, feed.security.market.scheduler
        self._count = 0
        #: By (signed stop, count when it came), so that the first is the nearest to triggering.
        self._sides: dict[Sign, SortedDict[tuple[int, int], Parent]] = {
            BUY: SortedDict(),
            SELL: SortedDict(),
        }
        self.held: dict[Parent, tuple[int, int]] = {}

    def hold(self, parent: Parent) -> None:
        assert parent.order.stop is not None
        if not self.held:
            self._tape.trade_listeners.append(self._on_trade)
            # A replay must skip no quote, as the order may need them at any trade.
            self._tape.watchers.add(self)
        self._count += 1
        key = self.held[parent] = (parent.sign * to_units(parent.order.stop), self._count)
        self._sides[parent.sign][key] = parent

    def forget(self, parent: Parent) -> None:
        del self._sides[parent.sign][self.held.pop(parent)]
        if not self.held:
            self._tape.trade_listeners.remove(self._on_trade)
            self._tape.watchers.discard(self)

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        feed, now = self._feed, self._scheduler.now
        instrument = feed.security.instrument
        if qty < instrument.lot or not instrument.opens <= now < instrument.closes:
            return
        if any(
            side and side.peekitem(0)[0][0] <= sign * price for sign, side in self._sides.items()
        ):
            sale = LastSale(feed.links[venue_index].name, price, qty, now)
            self._scheduler.at(feed.trades.last_seen_at(venue_index), self._see, sale, self._count)

    def _see(self, sale: LastSale, count: int) -> None:
        """The stops that one trade reaches go in the order in which they came."""
        reached = [
            side[key]
            for sign, side in self._sides.items()
            for key in side.irange(maximum=(sign * sale.price, UNBOUNDED))
            if key[1] <= count
        ]
        for parent in sorted(reached, key=lambda parent: self.held[parent][1]):
            self.forget(parent)
            self._trigger(parent, self._feed, sale)
