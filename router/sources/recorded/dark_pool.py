"""Modelled orders for a dark venue in a replay, since no recording shows what rests there.

All of it is assumed. Orders follow the exchanges' recorded trades, so they come when the stock is
busy and never depend on ours.
"""

import random
from typing import Final

from router.sources.recorded.player import Handler
from venues.engine import Engine
from venues.events import OrderEvent, SizeSource
from venues.prices import BUY, SELL, Price, Sign
from venues.terms import Capacity, OrderType, Terms
from venues.times import SECOND

#: The part of the recorded trades that each bring an order of their size, on either side.
SHARE_OF_TRADES: Final = 0.1
PATIENCE: Final = 6 * SECOND
_MIDPOINT: Final = Terms(type=OrderType.MIDPOINT, capacity=Capacity.PROFESSIONAL)


class DarkPool:
    def __init__(self, engine: Engine, model: float) -> None:
        """`model` makes the orders that many times as frequent."""
        self._engine, self._chance = engine, SHARE_OF_TRADES * model
        self._random = random.Random(f"dark {engine.name} {engine.security.symbol}")
        self._sent = 0

    def following(self, play_trade: Handler) -> Handler:
        def handle(price: Price, qty: int, c: int, d: int) -> None:
            play_trade(price, qty, c, d)
            draw = self._random.random()
            if draw < self._chance:
                sign = BUY if 2 * draw < self._chance else SELL
                self._engine.scheduler.after(0, self._send, sign, qty)

        return handle

    def _send(self, sign: Sign, qty: int) -> None:
        engine = self._engine
        if qty and engine.day.regular:
            self._sent += 1
            order_id = f"modelled {self._sent}"
            engine.submit(_ignore, order_id, sign, qty, None, _MIDPOINT, SizeSource.MODELLED)
            engine.scheduler.after(PATIENCE, self._withdraw, order_id)

    def _withdraw(self, order_id: str) -> None:
        if order_id in self._engine.orders:
            self._engine.cancel(_ignore, order_id)


def _ignore(event: OrderEvent) -> None:
    """The fate of a modelled order changes nothing."""
