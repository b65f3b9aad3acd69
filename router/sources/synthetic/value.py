"""What a stock is worth, and an option on it. Nobody's orders move it."""

import math
import random
import re
from collections.abc import Callable
from typing import Final

from router.limits import MAX_PRICE_DOLLARS
from router.sources.synthetic.draws import Arrivals, Dice
from router.sources.synthetic.settings import LOWEST_PRICE, SyntheticSettings
from venues.prices import DOLLAR, Price
from venues.security import Security
from venues.times import MARKET_CLOSE, MARKET_OPEN, SECOND, Time

_BILLION: Final = 10**9
_HIGHEST: Final = MAX_PRICE_DOLLARS * DOLLAR
#: The word, or the letter before the strike of an OCC symbol.
_PUT: Final = re.compile(r"PUT|\d{6}P\d", re.IGNORECASE)


class Walk:
    """A random walk in a stock's value, which jumps when the stock is halted."""

    def __init__(
        self, settings: SyntheticSettings, security: Security, name: str, start: Price, end: Time
    ) -> None:
        self.value = start
        self.listeners: list[Callable[[], None]] = []
        # Volatility is that of an ordinary day, so a half day moves less.
        steps_a_day = settings.steps_per_second * (MARKET_CLOSE - MARKET_OPEN) / SECOND
        self._deviation = settings.volatility / math.sqrt(steps_a_day)
        self._gap, self._gap_dice = settings.halt_gap, Dice(f"{name} gap")
        self._gaps = 0
        scheduler, hours = security.market.scheduler, security.instrument.hours
        Arrivals(scheduler, f"{name} value", settings.steps_per_second, hours, end, self._step)

    def _step(self, stream: random.Random) -> None:
        self._grow(stream.gauss(0, self._deviation))

    def gap(self) -> None:
        self._gaps += 1
        self._grow(self._gap if self._gap_dice.roll(self._gaps) < 0.5 else -self._gap)

    def _grow(self, by: float) -> None:
        value = self.value + self.value * round(by * _BILLION) // _BILLION
        self.value = min(max(value, LOWEST_PRICE), _HIGHEST)
        for listener in self.listeners:
            listener()


class Premium:
    """An option struck at the stock's present value: convex, positive, and with delta a half."""

    def __init__(self, symbol: str, stock: Walk, at_the_money: Price) -> None:
        self._stock, self._strike, self._at_the_money = stock, stock.value, at_the_money
        self._direction = -1 if _PUT.search(symbol) else 1

    @property
    def value(self) -> Price:
        moneyness = self._direction * (self._stock.value - self._strike)
        return (moneyness + math.isqrt(moneyness**2 + 4 * self._at_the_money**2)) // 2
