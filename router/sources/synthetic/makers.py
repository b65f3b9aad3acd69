"""Market makers: a ladder of real orders on each side of every venue.

What they plan to show depends on the seed alone. A trade takes a book away from the plan, and
the makers bring it back a moment later.
"""

from __future__ import annotations

import random
from typing import Final

from router.sources.synthetic.symbol_market import Floor, withdraw
from venues.engine import Engine
from venues.events import Filled, OrderEvent
from venues.phases import PHASES
from venues.prices import BUY, SELL, Price, Sign
from venues.terms import Capacity, Terms
from venues.times import MILLISECOND, SECOND

_QUOTE: Final = Terms(capacity=Capacity.MARKET_MAKER)
#: Far behind the ladder stands one large order, so that no sweep leaves a side empty.
BACKSTOP_TICKS: Final = 30
BACKSTOP_SIZES: Final = 20
_BACKSTOP_GRID: Final = 10


class Level:
    """The makers' orders at one price on one side of one venue."""

    __slots__ = ("engine", "ids", "makers", "planned", "price", "sign", "waiting")

    def __init__(
        self, makers: Makers, engine: Engine, sign: Sign, price: Price, planned: int
    ) -> None:
        self.makers, self.engine, self.sign, self.price = makers, engine, sign, price
        self.planned = planned
        self.ids: list[str] = []
        #: Whether a refill is on its way.
        self.waiting = False

    def open(self) -> int:
        orders = self.engine.orders
        return sum([orders[order_id].open for order_id in self.ids if order_id in orders])

    def post(self) -> None:
        """Bring it up to its planned size, at the back of the queue."""
        engine, missing = self.engine, self.planned
        if self.ids:
            missing -= self.open()
            self.ids = [order_id for order_id in self.ids if order_id in engine.orders]
        if missing > 0 and (engine.day.regular or PHASES[engine.day.phase].accepts):
            floor = self.makers.floor
            self.ids.append(floor.send(engine, self.sign, missing, self.price, _QUOTE, self._hear))

    def refill(self) -> None:
        self.waiting = False
        self.post()

    def pull(self) -> None:
        for order_id in self.ids:
            withdraw(self.engine, order_id)
        self.ids.clear()

    def abandon(self) -> None:
        self.planned = 0
        self.pull()

    def _hear(self, event: OrderEvent) -> None:
        if type(event) is Filled:
            # The venue reports a fill before it takes the shares off the order.
            self.makers.on_fill(self, emptied=self.open() == event.qty)


class Makers:
    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        #: By side and then by venue index.
        self._ladders: dict[Sign, list[dict[Price, Level]]] = {
            sign: [{} for _ in floor.engines] for sign in (BUY, SELL)
        }
        self._sizes, self._joins = floor.dice("sizes"), floor.dice("joins")
        self._refills, self._fades = floor.dice("refills"), floor.dice("fades")
        floor.repeat("requotes", floor.settings.requotes_per_second, self._requote)

    # Following the value

    def prices(self, sign: Sign) -> list[Price]:
        """The prices of one side, from the touch back to the backstop."""
        ticks, touch = self.floor.ticks, self.floor.touch[sign]
        prices = [ticks.step(touch, -sign * behind) for behind in range(self.floor.settings.depth)]
        far = ticks.step(touch, -sign * BACKSTOP_TICKS)
        grid = _BACKSTOP_GRID * ticks.size_at(far)
        return [*prices, sign * (sign * far // grid * grid)]

    def leave_all_but(self, sign: Sign, prices: list[Price]) -> None:
        for ladder in self._ladders[sign]:
            for price in [price for price in ladder if price not in prices]:
                level = ladder.pop(price)
                level.abandon()

    def stand_at(self, sign: Sign, prices: list[Price]) -> None:
        """Every venue quotes behind the touch. Some join the touch, and at least one."""
        floor, ladders = self.floor, self._ladders[sign]
        now, touch = floor.scheduler.now, prices[0]
        leader = int(self._joins.roll(now, sign) * len(ladders))
        for price in prices:
            if not price:
                continue
            for venue_index, ladder in enumerate(ladders):
                if price in ladder:
                    continue
                if price == touch and venue_index != leader:
                    if self._joins.roll(now, sign, venue_index) >= floor.settings.join_rate:
                        continue
                draw = None if price == prices[-1] else self._sizes.roll(now, price, venue_index)
                self._add(floor.engines[venue_index], sign, price, draw)

    def _add(self, engine: Engine, sign: Sign, price: Price, draw: float | None) -> None:
        """With no `draw` it is the backstop. Where makers pay to add, they show half as much."""
        floor = self.floor
        mean = floor.settings.quote_size
        if engine.tariff.unit_fees(Capacity.MARKET_MAKER, price).add > 0:
            mean /= 2
        qty = floor.qty(mean * BACKSTOP_SIZES) if draw is None else floor.random_qty(mean, draw)
        level = self._ladders[sign][engine.venue_index][price] = Level(
            self, engine, sign, price, qty
        )
        level.post()

    def restore(self, engine: Engine) -> None:
        """Post what a venue would not take before, or has let expire."""
        for ladders in self._ladders.values():
            for level in ladders[engine.venue_index].values():
                if not level.waiting:
                    level.post()

    def _requote(self, stream: random.Random) -> None:
        """One venue's maker at the touch thinks again, and loses its place in the queue."""
        floor = self.floor
        engine, sign = stream.choice(floor.engines), stream.choice((BUY, SELL))
        joins, draw = stream.random() < floor.settings.join_rate, stream.random()
        price, ladders = floor.touch[sign], self._ladders[sign]
        old = ladders[engine.venue_index].pop(price, None)
        if price and (joins or not any(price in ladder for ladder in ladders)):
            self._add(engine, sign, price, draw)
        if old is not None:
            old.abandon()

    # Reacting to trades

    def on_fill(self, level: Level, emptied: bool) -> None:
        self._refill_later(level)
        settings = self.floor.settings
        if emptied and settings.fade_rate:
            self.floor.after(settings.fade_delay, self._fade, level)

    def _refill_later(self, level: Level) -> None:
        if not level.waiting:
            level.waiting = True
            floor = self.floor
            draw = self._refills.roll(
                floor.scheduler.now // SECOND, level.price, level.engine.venue_index
            )
            floor.after(MILLISECOND + int(2 * draw * floor.settings.refill_delay), level.refill)

    def _fade(self, emptied: Level) -> None:
        """Makers elsewhere have seen a price cleared. The same ones mind for a whole second."""
        second, rate = self.floor.scheduler.now // SECOND, self.floor.settings.fade_rate
        for venue_index, ladder in enumerate(self._ladders[emptied.sign]):
            level = ladder.get(emptied.price)
            if level is None or venue_index == emptied.engine.venue_index or not level.ids:
                continue
            if self._fades.roll(second, emptied.price, venue_index) < rate:
                level.pull()
                self._refill_later(level)
