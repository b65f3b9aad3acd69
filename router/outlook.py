"""The market as one order sees it at one decision: the `MarketView` that policies are given."""

import random

from policies.views import ChildView, Offer, OrderView, VenueView
from router.feed import Feed
from router.parents import Parent
from venues.events import Notice
from venues.instruments import Instrument
from venues.prices import BUY, DOLLAR, SELL, Price, tighter, within
from venues.tape import side_of
from venues.times import Time


class Outlook:
    """It is good for one instant: the feed under it moves on."""

    __slots__ = ("_feed", "_home", "_offers", "_parent", "_seed", "far", "now", "reach")

    def __init__(self, parent: Parent, feed: Feed, seed: int, now: Time) -> None:
        self._parent, self._feed, self._seed = parent, feed, seed
        self._home: VenueView | None = None
        self._offers: list[Offer] | None = None
        self.now = now
        self.far = feed.best(-parent.sign)
        self.reach = self._reach()

    def _reach(self) -> Price | None:
        parent, security = self._parent, self._feed.security
        reach = tighter(parent.sign, parent.limit, parent.protection_limit)
        if security.tape.upper_band is not None:
            reach = tighter(parent.sign, reach, security.tape.band(parent.sign))
        if parent.order.side == "short" and security.tape.short_sales_restricted and self.far:
            reach = tighter(SELL, reach, security.instrument.ticks.step(self.far, 1))
        return reach

    def order(self) -> OrderView:
        parent = self._parent
        children = tuple(
            [
                ChildView(child.id, child.link.name, child.open, child.limit, child.in_flight)
                for child in parent.children.values()
            ]
        )
        return OrderView(
            parent.id,
            parent.sign,
            parent.qty,
            parent.filled,
            parent.unrouted,
            parent.limit,
            parent.protection_limit,
            self.reach,
            parent.immediate,
            parent.order.display,
            parent.received,
            children,
            parent.recalled,
        )

    def available(self, seat: int) -> bool:
        feed, cooldowns = self._feed, self._parent.cooldowns
        if not (feed.phases[seat].trades and feed.links[seat].up):
            return False
        if self.now + feed.links[seat].latency >= self._parent.expires:
            return False
        cooldown = cooldowns.get(seat) if cooldowns else None
        if cooldown is None or cooldown.until <= self.now:
            return True
        return cooldown.quote is not None and cooldown.quote != feed.quotes[seat]

    def untaken(self, seat: int) -> tuple[Price, int]:
        """The venue's quote on the far side, less what our children are on their way to take."""
        sign = self._parent.sign
        price, size = side_of(self._feed.quotes[seat], -sign)
        taking = self._feed.taking.get((seat, sign))
        if taking:
            size -= sum(qty for limit, qty in taking.items() if within(sign, price, limit))
        return price, size if size > 0 else 0

    @property
    def instrument(self) -> Instrument:
        return self._feed.security.instrument

    @property
    def near(self) -> Price | None:
        return self._feed.best(self._parent.sign)

    @property
    def offers(self) -> list[Offer]:
        if self._offers is None:
            self._offers = self._list_offers()
        return self._offers

    def _list_offers(self) -> list[Offer]:
        feed, sign, reach = self._feed, self._parent.sign, self.reach
        tape, capacity = feed.security.tape, self._parent.order.capacity
        column = 2 if sign == BUY else 0
        offers = []
        for seat, quote in enumerate(feed.quotes):
            if not quote[column] or not within(sign, quote[column], reach):
                continue
            price, size = self.untaken(seat)
            if not (self.available(seat) and tape.inside_bands(price)):
                reach = price
            elif size:
                engine = feed.security.engines[seat]
                offers.append(
                    Offer(engine.name, price, size, engine.tariff.remove(capacity, price))
                )
        offers.sort(key=lambda offer: (sign * offer.price, offer.fee))
        return [offer for offer in offers if within(sign, offer.price, reach)]

    @property
    def best_offers(self) -> list[Offer]:
        return [offer for offer in self.offers if offer.price == self.far]

    @property
    def home(self) -> VenueView:
        if self._home is None:
            self._home = self._venue(self._feed.home)
        return self._home

    @property
    def venues(self) -> list[VenueView]:
        return [self._venue(seat) for seat in range(len(self._feed.links))]

    def _venue(self, seat: int) -> VenueView:
        feed, parent = self._feed, self._parent
        engine, capacity = feed.security.engines[seat], parent.order.capacity
        near, near_size = side_of(feed.quotes[seat], parent.sign)
        far, far_size = side_of(feed.quotes[seat], -parent.sign)
        price = self.far or parent.limit or DOLLAR
        return VenueView(
            engine.name,
            self.available(seat),
            feed.links[seat].latency,
            engine.tariff.add(capacity, price),
            engine.tariff.remove(capacity, price),
            frozenset(engine.rulebook.types),
            near or None,
            near_size,
            far or None,
            far_size,
        )

    @property
    def notices(self) -> list[Notice]:
        return [notice for notice in self._feed.notices if notice.until > self.now]

    @property
    def marketable_elders(self) -> list[str]:
        return [elder.key for elder in self._feed.elders(self._parent)]

    @property
    def random(self) -> random.Random:
        parent = self._parent
        if parent.random is None:
            parent.random = random.Random(f"{self._seed} order {parent.key}")
        return parent.random

    def trading_rate(self, venue: str) -> float:
        return self._feed.trading_rate(self._feed.security.by_venue[venue].seat)
