"""The market as one order sees it at one decision: the `MarketView` that policies are given."""

import math
import random
from typing import Any, Final

from policies.views import ChildView, Offer, OrderView, TradeView, VenueView
from router.core.parents import Parent, WorkingSlice
from router.core.queue_position import size_ahead
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from router.gateway.seen_trades import WINDOW
from venues.events import Notice
from venues.instruments import Instrument
from venues.prices import BUY, DOLLAR, SELL, Price, tighter, within
from venues.tape import side_of
from venues.times import Time

#: Makes a named tuple from all its fields, in half the time that calling its class takes.
_new: Final = tuple.__new__


class LiveMarketView:
    """It is good for one instant: the feed under it moves on."""

    __slots__ = (
        "_best",
        "_feed",
        "_home",
        "_parent",
        "_part",
        "_seed",
        "_working",
        "far",
        "now",
        "reach",
    )

    def __init__(
        self,
        parent: Parent,
        part: WorkingSlice | None,
        feed: Feed,
        working: WorkingOrders,
        seed: int,
        now: Time,
    ) -> None:
        self._parent, self._feed, self._working, self._seed = parent, feed, working, seed
        self._part = part
        self._home: VenueView | None = None
        self._best: list[Offer] | None = None
        # Any, as a policy can write to them, and compiled code would check what it writes.
        self.now: Any = now
        self.far: Any = feed.best(-parent.sign)
        self.reach: Any = self._reach()

    def _reach(self) -> Price | None:
        parent, security = self._parent, self._feed.security
        reach = parent.protection.limit
        if parent.limit is not None:
            reach = tighter(parent.sign, parent.limit, reach)
        if reach is None:
            reach = parent.protection.without_nbo
        if security.tape.upper_band is not None:
            reach = tighter(parent.sign, reach, security.tape.band(parent.sign))
        if parent.order.side == "short" and security.tape.short_sales_restricted and self.far:
            reach = tighter(SELL, reach, security.instrument.ticks.step(self.far, 1))
        return reach

    def order(self) -> OrderView:
        parent, feed, now = self._parent, self._feed, self.now
        # To the policy that has it, a slice is the whole order.
        whole = self._part or parent
        children = []
        for child in parent.children.values():
            ahead = size_ahead(child, feed, now) if feed.trades.infers_sides else None
            seen = (child.id, child.link.name, child.open, child.limit, child.in_flight, ahead)
            children.append(_new(ChildView, seen))
        fields = (
            parent.id,
            parent.sign,
            whole.qty,
            whole.filled,
            parent.unrouted if self._part is None else parent.routable,
            parent.limit,
            parent.protection.limit,
            self.reach,
            parent.immediate,
            parent.order.display,
            whole.received,
            tuple(children),
            parent.recalled,
            whole.fills,
            parent.expires,
            parent.refused,
        )
        return _new(OrderView, fields)

    def available(self, venue_index: int) -> bool:
        feed, backoff = self._feed, self._parent.backoff
        if not (feed.trading[venue_index] and feed.links[venue_index].up):
            return False
        if self.now + feed.links[venue_index].latency >= self._parent.expires:
            return False
        return backoff is None or backoff.allows(venue_index, self.now, feed.tape.top(venue_index))

    @property
    def instrument(self) -> Instrument:
        return self._feed.security.instrument

    @property
    def near(self) -> Price | None:
        return self._feed.best(self._parent.sign)

    @property
    def offers(self) -> list[Offer]:
        """They stop at a quote that cannot be taken, since nothing may pass it."""
        feed, sign = self._feed, self._parent.sign
        furthest, inside_bands = self.reach, feed.security.tape.inside_bands
        for venue_index, quote in enumerate(feed.quotes):
            price = side_of(quote, -sign)[0]
            if price and not (inside_bands(price) and self.available(venue_index)):
                furthest = tighter(sign, furthest, price)
        return self._offers_to(furthest)

    @property
    def best_offers(self) -> list[Offer]:
        if self._best is None:
            self._best = self._offers_to(tighter(self._parent.sign, self.reach, self.far))
        return self._best

    def _offers_to(self, furthest: Price | None) -> list[Offer]:
        """By price, and then the cheapest first."""
        feed, sign = self._feed, self._parent.sign
        security, capacity = feed.security, self._parent.order.capacity
        offers: list[Offer] = []
        odd_column = 1 if sign == BUY else 0
        for venue_index, quote in enumerate(feed.quotes):
            best = quote[2] if sign == BUY else quote[0]
            in_reach = best and (furthest is None or sign * best <= sign * furthest)
            if not (in_reach or feed.odd_lots[venue_index][odd_column]):
                continue
            if not self.available(venue_index):
                continue
            engine = security.engines[venue_index]
            for price, size in feed.left_to_take(venue_index, sign):
                if within(sign, price, furthest) and security.tape.inside_bands(price):
                    fee = engine.tariff.unit_fees(capacity, price).remove
                    offers.append(_new(Offer, (engine.name, price, size, fee)))
        if len(offers) > 1:
            offers.sort(key=lambda offer: (sign * offer.price, offer.fee))
        return offers

    @property
    def home(self) -> VenueView:
        if self._home is None:
            self._home = self._venue(self._feed.home)
        return self._home

    @property
    def venues(self) -> list[VenueView]:
        engines = self._feed.security.engines
        return [self._venue(each.venue_index) for each in engines if not each.rulebook.dark]

    @property
    def dark_venues(self) -> list[VenueView]:
        engines = self._feed.security.engines
        return [self._venue(each.venue_index) for each in engines if each.rulebook.dark]

    def _venue(self, venue_index: int) -> VenueView:
        feed, parent = self._feed, self._parent
        engine, quote = feed.security.engines[venue_index], feed.quotes[venue_index]
        near, near_size = side_of(quote, parent.sign)
        far, far_size = side_of(quote, -parent.sign)
        add, remove = engine.tariff.unit_fees(
            parent.order.capacity, self.far or parent.limit or DOLLAR
        )
        fields = (
            engine.name,
            self.available(venue_index),
            feed.links[venue_index].latency,
            add,
            remove,
            engine.rulebook.type_names,
            near or None,
            near_size,
            far or None,
            far_size,
        )
        return _new(VenueView, fields)

    @property
    def notices(self) -> list[Notice]:
        return [notice for notice in self._feed.notices if notice.until > self.now]

    @property
    def marketable_elders(self) -> list[str]:
        return [each.key for each in self._working.earlier_orders(self._parent, self._feed)]

    @property
    def random(self) -> random.Random:
        parent = self._parent
        if parent.random is None:
            parent.random = random.Random(f"{self._seed} order {parent.key}")
        return parent.random

    @property
    def memory(self) -> dict[Any, Any]:
        choice = (self._part or self._parent).choice
        assert choice is not None
        return choice.memory

    @property
    def volume(self) -> int:
        return self._feed.trades.volume

    # A policy's arguments are Any: compiled code would refuse a float or a numpy integer.

    def trades(self, within: Any = WINDOW) -> list[TradeView]:
        return self._feed.trades.recent(math.ceil(min(within, WINDOW)))

    def depth(self, venue: Any, near: Any = False) -> list[tuple[Price, int]]:
        feed, sign = self._feed, self._parent.sign
        if feed.depth is None:
            raise RuntimeError("to read market.depth, set reads_depth = True on the policy's class")
        return feed.depth.levels(feed.security.by_venue[venue].venue_index, sign if near else -sign)

    def trading_rate(self, venue: Any) -> float:
        return self._feed.trades.rate(self._feed.security.by_venue[venue].venue_index)
