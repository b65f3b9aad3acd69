"""Takers' orders: persistent in side, lumpy in size, and each with its own order of venues."""

import math
import random
from collections.abc import Sequence
from typing import Final, NamedTuple

from router.sources.synthetic.activity import Clock
from router.sources.synthetic.makers import VenueHabits
from router.sources.synthetic.value import LEANING_SECONDS, leaning, take_sizes
from venues.prices import BUY, SELL, Sign
from venues.times import SECOND

#: A sweep passes over the best price at most this many times.
MOST_PASSES: Final = 4


class Take(NamedTuple):
    sign: Sign
    qty: int
    #: Whether it goes on to other venues and prices. If not, it takes what one venue has.
    sweeps: bool
    #: Every venue, in the order that it would try them.
    venues: Sequence[int]
    #: How hard it pushes the value, with its sign; 1 is the mean.
    push: float


def first_part(take: Take, venues_at_best: int, lot: int) -> int:
    """A sweep leaves about half for the other venues, however much the first one shows."""
    if not take.sweeps or venues_at_best == 1:
        return take.qty
    half = (take.qty + 1) // 2
    return half if half < lot else half - half % lot


class Takers:
    def __init__(self, clock: Clock, venues: Sequence[VenueHabits], lot: int, unit: int) -> None:
        """`unit` is the shares or contracts that a size of 1 stands for."""
        settings = self._settings = clock.settings
        self._scheduler, self._lot, self._mean = clock.scheduler, lot, settings.take_size * unit
        self._sizes = take_sizes(settings.take_variation, settings.impact_exponent)
        self._to_come: list[int] = []
        self._weights = [each.takers + 1e-9 for each in venues]
        self._fees = [each.take_fee for each in venues]
        self._choices = clock.stream("choices of venue")
        self._sign, self._leaning = BUY, math.sqrt(leaning(settings))
        self._lean, self._leant_at = clock.stream("leaning").gauss(), clock.scheduler.now
        # The larger a take, the likelier it sweeps.
        self._sweep_power = 1 / settings.sweep_rate - 1 if settings.sweep_rate else math.inf

    def draw(self, stream: random.Random) -> Take:
        settings, now = self._settings, self._scheduler.now
        kept = math.exp((self._leant_at - now) / SECOND / LEANING_SECONDS)
        self._lean = kept * self._lean + math.sqrt(1 - kept * kept) * stream.gauss()
        self._leant_at = now
        fresh = BUY if 2 * stream.random() - 1 < self._lean * self._leaning else SELL
        if stream.random() >= settings.repeat_rate:
            self._sign = fresh
        if not self._to_come:
            # Each size comes once in a round, so that a few blocks do not make or break a day.
            self._to_come = stream.sample(range(len(self._sizes.sizes)), len(self._sizes.sizes))
        place = self._to_come.pop()
        rank = (place + 0.5) / len(self._sizes.sizes)
        qty = self._mean * self._sizes.sizes[place]
        qty = max(1, round(qty)) if qty < self._lot else round(qty / self._lot) * self._lot
        sweeps = stream.random() < rank**self._sweep_power
        return Take(self._sign, qty, sweeps, self._venues(), self._sign * self._sizes.pushes[place])

    def _venues(self) -> list[int]:
        chance = self._choices.random
        turns = [math.log(1 - chance()) / -weight for weight in self._weights]
        venues = sorted(range(len(turns)), key=turns.__getitem__)
        if chance() < self._settings.fee_minded_rate:
            venues.sort(key=self._fees.__getitem__)
        return venues
