"""Customers' routable orders, which start the venues' own timers and pauses."""

import random
from typing import Final

from router.sources.synthetic.baseline import PATIENCE
from router.sources.synthetic.symbol_market import SymbolMarket, withdraw
from venues.prices import BUY, SELL
from venues.terms import Terms

_ROUTABLE: Final = Terms(routable=True)
#: A customer is this many times a taker's size, and a block this many times a customer's.
CUSTOMER_SIZES: Final = 3
BLOCK_SIZES: Final = 10
BLOCK_RATE: Final = 0.1
#: One moves the value as this many takes do.
_PUSH: Final = 2


class Customers:
    def __init__(self, market: SymbolMarket) -> None:
        self._market = market
        self._routers = [each for each in market.engines if "routable" in each.rulebook.fields]
        if self._routers:
            market.clock.repeat("customers", market.settings.customers_per_second, self._send)

    def _send(self, stream: random.Random) -> None:
        """An order a tick through the touch; or a block at the market.

        Half go to a venue at the best price, if one will route. Blocks go only where a pause or
        a trade range will slow them.
        """
        market, tape = self._market, self._market.tape
        routers = stream.sample(self._routers, len(self._routers))
        sign = BUY if stream.random() < 0.5 else SELL
        qty = market.random_qty(CUSTOMER_SIZES * market.settings.take_size, stream.random())
        engine, seeks_best, is_block = (
            routers[0],
            stream.random() < 0.5,
            stream.random() < BLOCK_RATE,
        )
        if not market.baseline.halted:
            market.baseline.push(sign * _PUSH)
        if seeks_best and (best := tape.best(-sign)):
            at_best = tape.venues_at(-sign, best)
            engine = next((each for each in routers if each.venue_index in at_best), engine)
        limit = market.ticks.step(market.touch(-sign), sign)
        if limit and engine.day.trading:
            if is_block and engine.rulebook.maker_quotes:
                order_id = market.send(engine, sign, qty * BLOCK_SIZES, None, _ROUTABLE)
            else:
                order_id = market.send(engine, sign, qty, limit, _ROUTABLE)
            if order_id in engine.orders:
                market.clock.after(PATIENCE, withdraw, engine, order_id)
