"""Everyone who is not making a market: takers, arbitrageurs, customers and hidden orders."""

import random
from collections.abc import Sequence
from typing import Final

from router.sources.synthetic.symbol_market import MAKERS_IOC, Floor, withdraw
from venues.engine import Engine
from venues.events import Filled, OrderEvent
from venues.prices import BUY, SELL, Price, Sign, within
from venues.tape import side_of
from venues.terms import Capacity, OrderType, Terms, TimeInForce
from venues.times import SECOND

_TAKE: Final = Terms(tif=TimeInForce.IOC)
_ROUTABLE: Final = Terms(routable=True)
_HIDDEN: Final = Terms(display=0, capacity=Capacity.PROFESSIONAL)
_MIDPOINT: Final = Terms(type=OrderType.MIDPOINT, capacity=Capacity.PROFESSIONAL)

#: How long a customer's or a hidden order stays.
PATIENCE: Final = 6 * SECOND
#: A customer is this many times a taker's size, and a block this many times a customer's.
CUSTOMER_SIZES: Final = 3
BLOCK_SIZES: Final = 10
BLOCK_RATE: Final = 0.1
#: The most that arbitrageurs take from one venue at one step, in makers' quote sizes.
ARBITRAGE_SIZES: Final = 10


class Takers:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._wanted = 0
        settings, engines = floor.settings, floor.engines
        self._routers = [each for each in engines if "routable" in each.rulebook.fields]
        self._midpoints = [
            each for each in floor.security.engines if OrderType.MIDPOINT in each.rulebook.types
        ]
        floor.repeat("takers", settings.takers_per_second, self._take)
        if self._routers:
            floor.repeat("customers", settings.customers_per_second, self._send_customer)
        if floor.security.instrument.kind == "equity":
            floor.repeat("hidden", settings.hidden_per_second, self._rest_hidden)
            if self._midpoints:
                floor.repeat("midpoint", settings.midpoint_per_second, self._rest_at_midpoint)

    def _draw(
        self, stream: random.Random, engines: Sequence[Engine], size: float
    ) -> tuple[Engine, Sign, int]:
        engine = engines[int(stream.random() * len(engines))]
        sign = BUY if stream.random() < 0.5 else SELL
        return engine, sign, self._floor.random_qty(size, stream.random())

    def _take(self, stream: random.Random) -> None:
        """Take at the best price, a venue at a time: by fee, or starting anywhere."""
        floor = self._floor
        first, sign, self._wanted = self._draw(stream, floor.engines, floor.settings.take_size)
        minds_fees = stream.random() < floor.settings.fee_minded_rate
        price = floor.tape.best(-sign)
        if price is None or not within(sign, price, floor.ticks.step(floor.touch[-sign], sign)):
            return
        engines = self._at_best(first, sign)
        if minds_fees:
            engines.sort(
                key=lambda engine: engine.tariff.unit_fees(Capacity.CUSTOMER, price).remove
            )
        for engine in engines:
            floor.send(engine, sign, self._wanted, price, _TAKE, self._count_fill)
            if not self._wanted:
                return

    def _at_best(self, first: Engine, sign: Sign) -> list[Engine]:
        """The venues that show the best price to a taker of this side, in turn from `first`."""
        engines, tape = self._floor.engines, self._floor.tape
        best = tape.best(-sign)
        in_turn = engines[first.venue_index :] + engines[: first.venue_index]
        return [
            each for each in in_turn if side_of(tape.quotes[each.venue_index], -sign)[0] == best
        ]

    def _count_fill(self, event: OrderEvent) -> None:
        if type(event) is Filled:
            self._wanted -= event.qty

    def pick_off(self, sign: Sign, limit: Price) -> None:
        """Arbitrageurs of this side take what the value has left behind, the best price first."""
        floor = self._floor
        stale = [engine for engine in floor.engines if engine.sides[-sign].meets(limit)]
        if stale and limit:
            stale.sort(key=lambda engine: sign * (engine.sides[-sign].best_shown() or limit))
            qty = floor.qty(ARBITRAGE_SIZES * floor.settings.quote_size)
            for engine in stale:
                floor.send(engine, sign, qty, limit, MAKERS_IOC)

    def _send_customer(self, stream: random.Random) -> None:
        """A routable order, a tick through the touch; or a block at the market.

        Half go to a venue at the best price, if one will route. Blocks go only where a pause or
        a trade range will slow them.
        """
        floor = self._floor
        size = CUSTOMER_SIZES * floor.settings.take_size
        engine, sign, qty = self._draw(stream, self._routers, size)
        if stream.random() < 0.5:
            at_best = (each for each in self._at_best(engine, sign) if each in self._routers)
            engine = next(at_best, engine)
        if stream.random() < BLOCK_RATE and engine.rulebook.maker_quotes:
            self._visit(engine, sign, qty * BLOCK_SIZES, None, _ROUTABLE)
        else:
            self._visit(engine, sign, qty, floor.ticks.step(floor.touch[-sign], sign), _ROUTABLE)

    def _rest_hidden(self, stream: random.Random) -> None:
        floor = self._floor
        engine, sign, qty = self._draw(stream, floor.engines, floor.settings.quote_size)
        self._visit(engine, sign, qty, floor.touch[sign], _HIDDEN)

    def _rest_at_midpoint(self, stream: random.Random) -> None:
        floor = self._floor
        engine, sign, qty = self._draw(stream, self._midpoints, floor.settings.quote_size)
        self._visit(engine, sign, qty, floor.touch[-sign], _MIDPOINT)

    def _visit(
        self, engine: Engine, sign: Sign, qty: int, limit: Price | None, terms: Terms
    ) -> None:
        if limit != 0 and engine.day.trading:
            order_id = self._floor.send(engine, sign, qty, limit, terms)
            if order_id in engine.orders:
                self._floor.after(PATIENCE, withdraw, engine, order_id)
