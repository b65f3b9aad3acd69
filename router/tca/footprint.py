"""What our fills have done to the market, for later shares to pay.

Both effects change smoothly with time, so that no policy gains by waiting just past a threshold.
"""

import math
from typing import Final

from router.core.simulation import Source
from venues.prices import Money
from venues.times import Duration, Time

#: Old fills are taken together once the gap between them is this small a part of their age.
_NEGLIGIBLE_GAP: Final = 16


class Depletion:
    """The shares that our orders took or gave up on one side of a book, less those refilled."""

    def __init__(self, refill_time: Duration) -> None:
        self._refill_time = max(1, refill_time)
        self._qty, self._as_of = 0.0, 0

    def add(self, time: Time, qty: int) -> None:
        self._qty, self._as_of = self._left(time) + qty, time

    def missing(self, time: Time) -> int:
        return round(self._left(time))

    def _left(self, time: Time) -> float:
        return self._qty * math.exp((self._as_of - time) / self._refill_time)


def own_impact(
    source: Source, symbol: str, fills: list[tuple[Time, int]], unfilled: int, ended: Time
) -> tuple[Money, Money]:
    """What an order's earlier fills would have added to its later ones, and to its rest.

    The fills are taken in the order that they traded, whichever was reported first.
    """
    earlier: list[tuple[Time, int]] = []
    paid = 0
    for time, qty in sorted(fills):
        if earlier:
            earlier = _merged(earlier, time)
            paid += source.impact(symbol, earlier, time) * qty
        earlier.append((time, qty))
    return paid, source.impact(symbol, earlier, ended) * unfilled if earlier and unfilled else 0


def _merged(fills: list[tuple[Time, int]], now: Time) -> list[tuple[Time, int]]:
    """So that a day-long schedule costs far less than the square of its fills."""
    kept = fills[:1]
    for time, qty in fills[1:]:
        last, before = kept[-1]
        if (time - last) * _NEGLIGIBLE_GAP <= now - time:
            kept[-1] = last + (time - last) * qty // (before + qty), before + qty
        else:
            kept.append((time, qty))
    return kept
