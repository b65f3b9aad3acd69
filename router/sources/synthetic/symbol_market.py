"""What the traders in one symbol share: its venues, the makers' prices, and a way to send."""

import math
import random
from collections.abc import Callable
from typing import Final

from router.sources.synthetic.draws import Arrivals, Dice
from router.sources.synthetic.settings import SyntheticSettings, units_in_a_lot
from venues.engine import Engine
from venues.events import OrderEvent, Owner, SizeSource
from venues.prices import Price, Sign
from venues.security import Security
from venues.terms import Capacity, Terms, TimeInForce
from venues.times import Duration, Time

MAKERS_IOC: Final = Terms(tif=TimeInForce.IOC, capacity=Capacity.MARKET_MAKER)


def ignore(event: OrderEvent) -> None:
    """The owner of an order whose fate changes nothing."""


class Floor:
    def __init__(
        self, security: Security, settings: SyntheticSettings, name: str, end: Time
    ) -> None:
        self.security, self.settings, self.end = security, settings, end
        #: The venues that quote. Dark ones get midpoint orders alone.
        self.engines = [each for each in security.engines if not each.rulebook.dark]
        self.tape = security.tape
        self.scheduler = security.market.scheduler
        self.ticks, self.hours = security.instrument.ticks, security.instrument.hours
        #: The best price that makers will bid (BUY) and offer (SELL). A bid of 0 is none.
        self.touch: dict[Sign, Price] = {}
        self._name = name
        self._lot = security.instrument.lot
        self._lots_in_a_size = units_in_a_lot(security.instrument) // self._lot
        self._sent = 0

    def dice(self, purpose: str) -> Dice:
        return Dice(f"{self._name} {purpose}")

    def repeat(self, purpose: str, per_second: float, act: Callable[[random.Random], None]) -> None:
        Arrivals(self.scheduler, f"{self._name} {purpose}", per_second, self.hours, self.end, act)

    def after(self, delay: Duration, callback: Callable[..., None], *arguments: object) -> None:
        """Call back, unless the market has ended by then."""
        if self.scheduler.now + delay < self.end:
            self.scheduler.after(delay, callback, *arguments)

    def qty(self, size: float) -> int:
        """A size from the settings in shares or contracts: whole lots, and at least one."""
        return max(1, round(size * self._lots_in_a_size)) * self._lot

    def random_qty(self, mean: float, draw: float) -> int:
        return self.qty(-mean * math.log(1 - draw))

    def send(
        self,
        engine: Engine,
        sign: Sign,
        qty: int,
        limit: Price | None,
        terms: Terms,
        owner: Owner = ignore,
    ) -> str:
        self._sent += 1
        order_id = f"m{self._sent}"
        engine.submit(owner, order_id, sign, qty, limit, terms, SizeSource.SYNTHETIC)
        return order_id


def withdraw(engine: Engine, order_id: str) -> None:
    if order_id in engine.orders:
        engine.cancel(ignore, order_id)
