"""What our fills have done to the market, for later shares to pay."""

from collections import deque
from typing import Final

import attrs

from router.core.simulation import Source
from venues.prices import Money, Price
from venues.times import SECOND, Time

#: Fills this close together pay for each other through the book, and so not again as impact.
AT_ONCE: Final = SECOND
#: Old bursts are taken together once the gap between them is this small a part of their age.
_NEGLIGIBLE_GAP: Final = 16


@attrs.define(weakref_slot=False)
class _Bursts:
    time: Time
    qty: int = 0
    count: int = 1


class Depletion:
    """The shares that our orders have just taken from one side of a book."""

    def __init__(self) -> None:
        self._takes: deque[tuple[Time, int]] = deque()
        self._qty = 0

    def add(self, time: Time, qty: int) -> None:
        self._qty = self.missing(time) + qty
        self._takes.append((time, qty))

    def missing(self, time: Time) -> int:
        while self._takes and time - self._takes[0][0] >= AT_ONCE:
            self._qty -= self._takes.popleft()[1]
        return self._qty


def own_impact(
    source: Source, symbol: str, fills: list[tuple[Time, int]], unfilled: int, ended: Time
) -> Money:
    """What an order's earlier fills would have added to its later ones, and to its rest.

    The fills are taken in the order that they traded, whichever was reported first.
    """
    footprint = _Footprint(source, symbol)
    paid = sum(footprint.add(time, qty) * qty for time, qty in sorted(fills))
    return paid + (footprint.impact(ended) * unfilled if unfilled else 0)


class _Footprint:
    def __init__(self, source: Source, symbol: str) -> None:
        self._source, self._symbol = source, symbol
        self._bursts: list[_Bursts] = []
        #: The impact of the earlier bursts on the latest.
        self._impact: Price = 0

    def add(self, time: Time, qty: int) -> Price:
        """Returns what the earlier fills would have added to this one's price."""
        if not self._is_current(time):
            self._impact = self.impact(time)
            self._merge(time)
            self._bursts.append(_Bursts(time))
        self._bursts[-1].qty += qty
        return self._impact

    def impact(self, time: Time) -> Price:
        if self._is_current(time):
            return self._impact
        impact, symbol = self._source.impact, self._symbol
        return sum(
            each.count * impact(symbol, each.qty // each.count, time - each.time)
            for each in self._bursts
        )

    def _is_current(self, time: Time) -> bool:
        return bool(self._bursts) and time - self._bursts[-1].time < AT_ONCE

    def _merge(self, now: Time) -> None:
        """So that a day-long schedule costs far less than the square of its fills."""
        kept: list[_Bursts] = []
        for later in self._bursts:
            if kept and (later.time - kept[-1].time) * _NEGLIGIBLE_GAP < now - later.time:
                both = kept[-1]
                both.qty += later.qty
                both.count += later.count
                both.time += (later.time - both.time) * later.qty // both.qty
            else:
                kept.append(later)
        self._bursts = kept
