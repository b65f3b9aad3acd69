"""What a stock is worth without us, and an option on it. News and takers' flow move it."""

import math
import re
from functools import lru_cache
from statistics import NormalDist, fmean
from typing import Final, NamedTuple

from router.limits import MAX_PRICE_DOLLARS
from router.sources.synthetic.activity import Clock
from router.sources.synthetic.impact import SECONDS_A_DAY, DecayingFlow
from router.sources.synthetic.settings import LOWEST_PRICE, SyntheticSettings
from venues.prices import DOLLAR, Price
from venues.times import SECOND

_HIGHEST: Final = MAX_PRICE_DOLLARS * DOLLAR
#: The word, or the letter before the strike of an OCC symbol.
_PUT: Final = re.compile(r"PUT|\d{6}P\d", re.IGNORECASE)
_SIZES: Final = 400
#: The time constant of the late part of a push.
_LATE: Final = 3 * SECOND
#: Takers lean one way for about so many seconds: the long memory that offsets the decay of impact.
LEANING_SECONDS: Final = 1200
_LEANING: Final = 12
#: The mean square of what is left of the last minute's pushes, a minute's earlier ones included.
_KEPT_IN_A_MINUTE: Final = 0.8
_USUAL_TAKERS: Final = SyntheticSettings().takers_per_second


class TakeSizes(NamedTuple):
    """Equally likely sizes from the smallest up, and how hard each pushes. Both average 1."""

    sizes: tuple[float, ...]
    pushes: tuple[float, ...]


@lru_cache(maxsize=8)
def take_sizes(variation: float, exponent: float) -> TakeSizes:
    """Lognormal. A push is linear up to the mean size, and beyond it grows as a power."""
    deviation, normal = math.sqrt(math.log1p(variation**2)), NormalDist()
    sizes = _averaging_one(
        [math.exp(deviation * normal.inv_cdf((n + 0.5) / _SIZES)) for n in range(_SIZES)]
    )
    power = exponent or 1e-6
    pushes = [size if size < 1 else 1 + (size**power - 1) / power for size in sizes]
    return TakeSizes(sizes, _averaging_one(pushes))


def _averaging_one(values: list[float]) -> tuple[float, ...]:
    mean = fmean(values)
    return tuple(each / mean for each in values)


def takers_rate(settings: SyntheticSettings) -> float:
    """A market with no takers still has to say what a trade of ours does."""
    return settings.takers_per_second or _USUAL_TAKERS


def leaning(settings: SyntheticSettings) -> float:
    """The variance of the mean sign of takes."""
    return min(0.1, _LEANING / (takers_rate(settings) * LEANING_SECONDS))


def impact_of_a_take(settings: SyntheticSettings) -> float:
    """The mean return that a take causes, such that flow makes `flow_share` of the variance."""
    rate, repeat = takers_rate(settings), settings.repeat_rate
    pushes = take_sizes(settings.take_variation, settings.impact_exponent).pushes
    variance = fmean(each**2 for each in pushes) + 2 * repeat / (1 - repeat)
    variance = (variance + leaning(settings) * rate * 60) * _KEPT_IN_A_MINUTE
    return settings.volatility * math.sqrt(settings.flow_share / (SECONDS_A_DAY * rate * variance))


class StockValue:
    def __init__(self, clock: Clock, start: Price, has_takers: bool = True) -> None:
        settings = clock.settings
        self._clock, self._start = clock, start
        self._news, self._flow = 0.0, DecayingFlow()
        #: The late part of the pushes that was still to come at the last of them.
        self._owed, self._pushed_at = 0.0, 0
        self._gaps = clock.stream("gaps")
        self._per_take = impact_of_a_take(settings)
        from_news = 1 - settings.flow_share if has_takers and settings.takers_per_second else 1
        steps_a_day = settings.steps_per_second * SECONDS_A_DAY
        self._per_step = settings.volatility * math.sqrt(from_news / steps_a_day)

    def price(self) -> float:
        now = self._clock.scheduler.now
        owed = self._owed * math.exp((self._pushed_at - now) / _LATE)
        growth = self._news + self._flow.total(now) - owed
        return min(max(self._start * math.exp(min(growth, 50)), LOWEST_PRICE), _HIGHEST)

    def step(self, deviations: float) -> None:
        self._news += (
            deviations * self._per_step * self._clock.day.move_size(self._clock.scheduler.now)
        )

    def push(self, takes: float) -> None:
        now = self._clock.scheduler.now
        push = takes * self._per_take * self._clock.day.move_size(now)
        self._flow.add(now, push)
        self._owed *= math.exp((self._pushed_at - now) / _LATE)
        self._owed, self._pushed_at = self._owed + push * self._clock.settings.late_impact, now

    def gap(self) -> None:
        """The news of a halt."""
        gap = self._clock.settings.halt_gap
        self._news += math.log1p(gap if self._gaps.random() < 0.5 else -gap)


class Premium:
    """An option struck at the stock's present value: convex, positive, and with delta a half."""

    def __init__(self, symbol: str, stock: StockValue, at_the_money: Price, traded: bool) -> None:
        """A stock that is not `traded` has no news but what the option's market brings it."""
        self._stock, self._strike, self._at_the_money = stock, stock.price(), at_the_money
        self._direction = -1 if _PUT.search(symbol) else 1
        self._traded = traded

    def price(self) -> float:
        moneyness = self._direction * (self._stock.price() - self._strike)
        return (moneyness + math.hypot(moneyness, 2 * self._at_the_money)) / 2

    def step(self, deviations: float) -> None:
        if not self._traded:
            self._stock.step(deviations)

    def push(self, takes: float) -> None:
        """Makers hedge in the stock, so an option's own flow does not move it."""

    def gap(self) -> None:
        if not self._traded:
            self._stock.gap()
