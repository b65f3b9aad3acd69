"""How busy each second is. Takes, news and requotes all keep this pace, so they bunch together."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from typing import Final

from router.sources.synthetic.settings import Curve, SyntheticSettings
from venues.hours import Hours
from venues.scheduler import Scheduler
from venues.times import SECOND, Duration, Time

#: Outside regular hours everything happens this many times less often.
OFF_HOURS_SLOWDOWN: Final = 10
#: Seconds are drawn this many at a time, and each such block has its curve's mean exactly.
_BLOCK: Final = 1800
#: The slow part of activity moves every so many seconds, and forgets in about five minutes.
_SLOW_STEP: Final = 10
_SLOW_MEMORY: Final = math.exp(-_SLOW_STEP / 300)


class TimeOfDay:
    """The day's curves, each scaled so that the settings are the day's means."""

    def __init__(self, settings: SyntheticSettings, hours: Hours) -> None:
        self.hours = hours
        self.volume = scaled(settings.volume_curve)
        self.volatility = scaled(settings.volatility_curve, power=2)
        self.spread = scaled(settings.spread_curve)

    def at(self, curve: Curve, time: Time) -> float:
        opens, closes = self.hours
        inside = opens <= time < closes
        return curve[(time - opens) * len(curve) // (closes - opens)] if inside else 1.0

    def move_size(self, time: Time) -> float:
        """Volatility that the number of events does not explain is in their size."""
        return self.at(self.volatility, time) / math.sqrt(self.at(self.volume, time))


def mean_of(curve: Curve, power: int = 1) -> float:
    return math.pow(sum(each**power for each in curve) / len(curve), 1 / power)


def scaled(curve: Curve, power: int = 1) -> Curve:
    mean = mean_of(curve, power)
    return tuple(each / mean for each in curve)


@lru_cache(maxsize=32)
def _activity(
    name: str, block: int, burstiness: float, clustering: float, curve: Curve, hours: Hours
) -> tuple[float, ...]:
    """The ordinary seconds that have passed by each second of the block."""
    slow, fast = (random.Random(f"{name} {pace} {block}") for pace in ("minutes", "seconds"))
    level, levels, (opens, closes) = slow.gauss(), [], hours
    for _ in range(_BLOCK // _SLOW_STEP):
        level = _SLOW_MEMORY * level + math.sqrt(1 - _SLOW_MEMORY**2) * slow.gauss()
        levels += [math.exp(clustering * level)] * _SLOW_STEP
    if burstiness:
        levels = [each * fast.gammavariate(1 / burstiness, burstiness) for each in levels]
    scale = _BLOCK / sum(levels)
    for second in range(_BLOCK):
        time = (block * _BLOCK + second) * SECOND
        if opens <= time < closes:
            levels[second] *= scale * curve[(time - opens) * len(curve) // (closes - opens)]
        else:
            levels[second] *= scale / OFF_HOURS_SLOWDOWN
    return (0.0, *accumulate(levels))


class Clock:
    """One symbol's time, from now until `end`, with its streams of chance."""

    def __init__(
        self, settings: SyntheticSettings, scheduler: Scheduler, name: str, hours: Hours, end: Time
    ) -> None:
        self.settings, self.scheduler, self.name, self.end = settings, scheduler, name, end
        self.day = TimeOfDay(settings, hours)

    def stream(self, purpose: str) -> random.Random:
        return random.Random(f"{self.name} {purpose}")

    def activity(self, block: int) -> tuple[float, ...]:
        settings, day = self.settings, self.day
        return _activity(
            self.name, block, settings.burstiness, settings.clustering, day.volume, day.hours
        )

    def repeat(self, purpose: str, per_second: float, act: Callable[[random.Random], None]) -> None:
        """Call `act` at random times, with a stream of its own."""
        if per_second > 0:
            _Arrivals(self, purpose, per_second, act)

    def after(self, delay: Duration, callback: Callable[..., None], *arguments: object) -> None:
        """Call back, unless the market has ended by then."""
        time = self.scheduler.now + delay
        if time < self.end:
            self.scheduler.at(time, callback, *arguments)


class _Arrivals:
    """A Poisson process in ordinary seconds."""

    def __init__(
        self, clock: Clock, purpose: str, per_second: float, act: Callable[[random.Random], None]
    ) -> None:
        self._clock, self._per_second, self._act = clock, per_second, act
        self._waits, self._stream = clock.stream(f"{purpose} times"), clock.stream(purpose)
        self._block, into = divmod(clock.scheduler.now, _BLOCK * SECOND)
        self._passed = passed = clock.activity(self._block)
        second, part = divmod(into, SECOND)
        self._place = passed[second] + (passed[second + 1] - passed[second]) * part / SECOND
        self._wait()

    def _wait(self) -> None:
        clock, passed = self._clock, self._passed
        place = self._place - math.log(1 - self._waits.random()) / self._per_second
        while place >= passed[-1]:
            place -= passed[-1]
            self._block += 1
            if self._block * _BLOCK * SECOND >= clock.end:
                return
            self._passed = passed = clock.activity(self._block)
        self._place = place
        second = bisect_right(passed, place) - 1
        part = (place - passed[second]) / (passed[second + 1] - passed[second])
        time = (self._block * _BLOCK + second) * SECOND + int(part * SECOND)
        if time < clock.end:
            clock.scheduler.at(time, self._arrive)

    def _arrive(self) -> None:
        self._act(self._stream)
        self._wait()
