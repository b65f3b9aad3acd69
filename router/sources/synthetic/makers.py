"""What makers show on one side of every venue, in the market without us.

A price is held as a *level*: its count of ticks above zero, negated for offers, so that higher is
better on either side. Sizes are in round lots until they are shown.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Final, NamedTuple

from router.sources.synthetic.activity import Clock
from venues.prices import BUY, Price, Sign, TickTable
from venues.times import MILLISECOND

#: Far behind the ladder stands one large order, so that no sweep leaves a side empty.
BACKSTOP_TICKS: Final = 30
BACKSTOP_SIZES: Final = 20
_BACKSTOP_GRID: Final = 10
#: A venue's ladder repeats after this many ticks.
_PATTERN: Final = 128
#: However often makers requote, one thinks of joining or leaving only about so often a second.
_RETHINKS: Final = 0.25
#: A requote changes a long queue by this part of its usual size.
_ORDERS_IN_A_QUEUE: Final = 8


class VenueHabits(NamedTuple):
    """The settings as they bear on one venue."""

    join_rate: float
    #: In round lots, and at least one.
    size: float
    gap: float
    takers: float
    midpoint: float
    take_fee: int = 0


class Levels:
    """Between prices and counts of ticks, across the price at which the tick changes."""

    def __init__(self, ticks: TickTable) -> None:
        self._low, self._high, self._boundary = ticks.low, ticks.high, ticks.boundary
        self._small = ticks.boundary // ticks.low

    def price(self, sign: Sign, level: int) -> Price:
        """Zero for a bid that would be worth nothing."""
        count = sign * level
        if count >= self._small:
            return self._boundary + (count - self._small) * self._high
        return count * self._low if count > 0 else 0 if sign == BUY else self._low

    def count(self, price: float) -> float:
        if price >= self._boundary:
            return self._small + (price - self._boundary) / self._high
        return price / self._low


class Makers:
    def __init__(
        self,
        clock: Clock,
        venues: Sequence[VenueHabits],
        sign: Sign,
        lot: int,
        changed: Callable[[Sign, Sequence[int]], None],
    ) -> None:
        """`changed` hears of the venues whose top has changed, except when the touch moves."""
        self._clock, self._settings, self._venues = clock, clock.settings, venues
        self._sign, self._lot, self._changed = sign, lot, changed
        self._stream = stream = clock.stream(f"makers {sign}")
        #: The best level that they will quote. After a take, no venue may be there.
        self.touch = 0
        #: By venue: its best level, and the shares there.
        self.tops, self.sizes = [1 << 60] * len(venues), [0] * len(venues)
        #: The (venue, level) pairs that were taken or pulled, and are not yet back.
        self._away: set[tuple[int, int]] = set()
        self._decay = [-math.log(1 - 1 / each.size) if each.size > 1 else 1e9 for each in venues]
        self._ladders = [self._draw_ladder(venue, stream) for venue in range(len(venues))]
        self._reach = [math.ceil(self._settings.depth * each.gap) for each in venues]
        self._join_rates = [each.join_rate for each in venues]
        self._leaders = [each + 1e-6 for each in self._join_rates]
        requotes = self._settings.requotes_per_second / (2 * len(venues))
        self._rethink = min(0.5, _RETHINKS / requotes) if requotes else 0.0

    def _draw_size(self, venue: int) -> int:
        """Geometric, so that it is whole lots with the venue's mean."""
        return (1 + int(-math.log(1 - self._stream.random()) / self._decay[venue])) * self._lot

    def _draw_ladder(self, venue: int, stream: random.Random) -> list[int]:
        density = 1 / self._venues[venue].gap
        return [self._draw_size(venue) * (stream.random() < density) for _ in range(_PATTERN)]

    # Depth

    def _behind(self, venue: int, level: int) -> tuple[int, int]:
        """The venue's next level and its size. After its ladder comes the backstop."""
        ladder, last = self._ladders[venue], self.touch - self._reach[venue]
        for behind in range(level - 1, last, -1):
            size = ladder[behind % _PATTERN]
            if size and (venue, behind) not in self._away:
                return behind, size
        far = min(self.touch - BACKSTOP_TICKS, last, level - 1)
        size = round(BACKSTOP_SIZES * self._venues[venue].size) * self._lot
        return far - far % _BACKSTOP_GRID, size

    def ladder(self, venue: int) -> Iterator[tuple[int, int]]:
        """Each level and its shares, from the venue's top back to its backstop."""
        level, last = self.tops[venue], self.touch - self._reach[venue]
        growth, lot, place = self._settings.depth_growth, self._lot, 0
        yield level, self.sizes[venue]
        while level > last:
            level, size = self._behind(venue, level)
            place += 1
            grows = growth and level > last
            yield level, round(size * place**growth / lot) * lot if grows else size

    def _fall_back(self, venue: int, level: int) -> None:
        self.tops[venue], self.sizes[venue] = self._behind(venue, level)

    # Following the value

    def move(self, touch: int) -> list[int]:
        """Some venues join the new touch, and at least one. The others stand behind it."""
        self.touch, tops, chance = touch, self.tops, self._stream.random
        joins = [chance() < rate for rate in self._join_rates]
        if True not in joins:
            joins[self._stream.choices(range(len(joins)), self._leaders)[0]] = True
        changed = []
        for venue, top in enumerate(tops):
            if joins[venue] and (venue, touch) not in self._away:
                if top != touch:
                    size = self._ladders[venue][touch % _PATTERN] if top > touch else 0
                    tops[venue], self.sizes[venue] = touch, size or self._draw_size(venue)
            elif top >= touch or top <= touch - 2 * self._venues[venue].gap:
                self._fall_back(venue, touch)
            if tops[venue] != top:
                changed.append(venue)
        return changed

    def requote(self, venue: int, rethinks: float, draw: float) -> None:
        """A maker joins the touch or leaves it, or else adds an order or cancels one."""
        habits, touch, tops = self._venues[venue], self.touch, self.tops
        at_touch = tops[venue] == touch
        if rethinks < self._rethink and at_touch != (draw < habits.join_rate):
            if at_touch and tops.count(touch) > 1:
                self._fall_back(venue, touch)
            elif not at_touch and (venue, touch) not in self._away:
                tops[venue], self.sizes[venue] = touch, self._draw_size(venue)
            else:
                return
        else:
            # Orders come at one rate and each is cancelled at another, which keeps the mean.
            step, lots = (
                max(1, int(habits.size / _ORDERS_IN_A_QUEUE)),
                self.sizes[venue] // self._lot,
            )
            place = draw * (habits.size + max(habits.size, lots))
            if place < habits.size - 1:
                self.sizes[venue] += step * self._lot
            elif place < habits.size + lots - 2 and lots > step:
                self.sizes[venue] -= step * self._lot
            else:
                return
        self._changed(self._sign, (venue,))

    # After a take

    def take(self, venue: int, qty: int) -> None:
        """Take from the venue's top. What is left is shown in whole lots."""
        level, size, lot = self.tops[venue], self.sizes[venue], self._lot
        if qty >= size:
            self._away.add((venue, level))
            self._fall_back(venue, level)
        else:
            self.sizes[venue] = max(1, round((size - qty) / lot)) * lot
            if self.sizes[venue] == size:
                return
        delay = MILLISECOND + int(2 * self._stream.random() * self._settings.refill_delay)
        self._clock.after(delay, self._refill, venue, level, min(size, max(qty, lot)), size)

    def _refill(self, venue: int, level: int, taken: int, size: int) -> None:
        self._away.discard((venue, level))
        top, shown = self.tops[venue], self.sizes[venue]
        if top < level <= self.touch:
            self.tops[venue], self.sizes[venue] = level, size
        elif top == level and shown < size:
            self.sizes[venue] = min(size, shown + round(taken / self._lot) * self._lot)
        else:
            return
        self._changed(self._sign, (venue,))

    def fade(self, level: int) -> None:
        """The level was cleared on one venue, and some pull it on the others."""
        rate, chance = self._settings.fade_rate, self._stream.random
        faded = [venue for venue, top in enumerate(self.tops) if top == level and chance() < rate]
        for venue in faded:
            self.take(venue, self.sizes[venue])
        if faded:
            self._changed(self._sign, faded)
