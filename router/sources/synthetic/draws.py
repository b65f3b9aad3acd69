"""Randomness that the router cannot disturb.

What happens by itself draws from a stream of its own, the same number of times whatever state
the books are in. A reaction has no stream: its draw is a hash of when and where it happens.
"""

import random
from collections.abc import Callable
from typing import Final

from venues.hours import Hours
from venues.scheduler import Scheduler
from venues.times import SECOND, Time

#: Outside regular hours everything happens this many times less often.
OFF_HOURS_SLOWDOWN: Final = 10
_MASK: Final = (1 << 64) - 1
_ODD: Final = 0x9E3779B97F4A7C15


class Dice:
    """Numbers from 0 up to 1 that depend on a name and the keys asked for, and on nothing else."""

    __slots__ = ("_salt",)

    def __init__(self, name: str) -> None:
        self._salt = random.Random(name).getrandbits(64)

    def roll(self, *keys: int) -> float:
        mixed = self._salt
        for key in keys:
            mixed = (mixed + key) * _ODD & _MASK
            mixed ^= mixed >> 32
        return ((mixed * _ODD & _MASK) >> 11) / (1 << 53)


class Arrivals:
    """A Poisson process until `end`. It hands its stream to `act` at each arrival."""

    def __init__(
        self,
        scheduler: Scheduler,
        name: str,
        per_second: float,
        hours: Hours,
        end: Time,
        act: Callable[[random.Random], None],
    ) -> None:
        self._scheduler, self._per_second, self._end, self._act = scheduler, per_second, end, act
        self._opens, self._closes = hours
        self._stream = random.Random(name)
        if per_second > 0:
            self._wait()

    def _wait(self) -> None:
        now = self._scheduler.now
        wait = int(self._stream.expovariate(self._per_second) * SECOND) + 1
        if now < self._opens:
            slow_part = min(wait, (self._opens - now) // OFF_HOURS_SLOWDOWN)
            wait += slow_part * (OFF_HOURS_SLOWDOWN - 1)
        elif now >= self._closes:
            wait *= OFF_HOURS_SLOWDOWN
        if now + wait < self._end:
            self._scheduler.at(now + wait, self._arrive)

    def _arrive(self) -> None:
        self._act(self._stream)
        self._wait()
