"""What stands behind and inside the quotes: depth, refill and hidden size."""

import math
from itertools import pairwise
from typing import Final

import numpy as np

from router.sources.profile.samples import FEWEST, own_or_pooled, quantiles, rates, size_quantiles
from router.sources.profile.ticks import Column, Side, Ticks
from venues.prices import BUY, SELL, UNBOUNDED
from venues.replay.profile import Chance, DepthPeriod
from venues.times import DAY, MINUTE, SECOND, Duration

#: A period of the day is at least this long, and has at least this many fall-backs.
_SHORTEST_PERIOD: Final = 5 * MINUTE
_PER_PERIOD: Final = 60
#: So that a few long-lived quotes do not decide a period.
_LONGEST_WEIGHT: Final = 10 * SECOND
#: Assumed: a price that stays away longer has moved for good, which a replay's cannot.
LONGEST_REFILL: Final = MINUTE
_REFILLS_TIMED: Final = 1000


def _fall_backs(side: Side) -> Column:
    """The rows at which the top gave way to a worse price."""
    return np.flatnonzero((side.price[1:] < side.price[:-1]) & (side.price[1:] > -UNBOUNDED)) + 1


def depth(ticks: Ticks, venue: int) -> tuple[DepthPeriod, ...]:
    """Each fall-back shows one gap and one size of the book that was behind the top.

    It counts for as long as that top had stood, since an order is that likely to meet it.
    """
    seen = []
    for sign in (BUY, SELL):
        side = ticks.sides[venue, sign]
        rows = _fall_backs(side)
        moves = np.flatnonzero(side.price[1:] != side.price[:-1]) + 1
        stood = side.time[rows] - side.time[moves[np.searchsorted(moves, rows) - 1]]
        weight = (stood + ticks.resolution).clip(max=_LONGEST_WEIGHT)
        gap = side.price[rows - 1] - side.price[rows]
        seen.append((side.time[rows], gap, side.size[rows], weight))
    table = np.concatenate(seen, axis=1)
    time, gaps, sizes, weights = table[:, np.argsort(table[0], kind="stable")]
    periods = []
    # A book out of hours is nothing like the day's, so neither stands in for the other.
    for start, end in pairwise((0, *ticks.hours, DAY)):
        first, last = np.searchsorted(time, (start, end)).tolist()
        if last - first < FEWEST:
            periods.append(DepthPeriod(start))
            continue
        while first < last:
            stop = int(np.searchsorted(time, time[first] + _SHORTEST_PERIOD))
            stop = max(stop, first + _PER_PERIOD)
            stop = last if last - stop < _PER_PERIOD else stop
            part = slice(first, stop)
            found = quantiles(gaps[part], weights[part]), size_quantiles(sizes[part], weights[part])
            periods.append(DepthPeriod(start, *found))
            first, start = stop, int(time[min(stop, last - 1)])
    return tuple(periods) if any(period.gaps for period in periods) else ()


def refill(ticks: Ticks) -> list[tuple[Duration, ...]]:
    """By venue, how long a price that a taker cleared stays away.

    With too few takes, any price that gave way stands in for one that was cleared.
    """
    every = {key: _fall_backs(side) for key, side in ticks.sides.items()}
    cleared = {}
    for key, rows in every.items():
        time = ticks.sides[key].time[rows]
        cleared[key] = rows[ticks.taken(*key, time - ticks.slack, time + ticks.slack)]
    chosen = cleared if sum(map(len, cleared.values())) >= FEWEST else every
    most = max(FEWEST, _REFILLS_TIMED // len(chosen))
    waits = {
        key: _waits(ticks.sides[key], rows[:: len(rows) // most + 1])
        for key, rows in chosen.items()
    }
    by_venue = [
        np.array(waits[venue, BUY] + waits[venue, SELL], np.int64)
        for venue in range(len(ticks.venues))
    ]
    # What came back within one stamp is taken to need half of it.
    return [quantiles(each.clip(ticks.resolution // 2 + 1)) for each in own_or_pooled(by_venue)]


def _waits(side: Side, rows: Column) -> list[Duration]:
    ends = np.searchsorted(side.time, side.time[rows] + LONGEST_REFILL)
    waits = []
    for row, end in zip(rows.tolist(), ends.tolist(), strict=True):
        back = int((side.price[row:end] >= side.price[row - 1]).argmax())
        waits.append(int(side.time[row + back] - side.time[row]) if back else LONGEST_REFILL)
    return waits


def _chances(ticks: Ticks, tried: Column, found: Column) -> list[Chance]:
    """By venue, how many of the takes that `tried` marks found some size, and how much."""
    sizes = [found[tried & (ticks.takes.venue == venue)] for venue in range(len(ticks.venues))]
    hits = [each[each > 0] for each in sizes]
    shares = rates(list(map(len, hits)), list(map(len, sizes)))
    return [
        Chance(share, size_quantiles(each))
        for share, each in zip(shares, own_or_pooled(hits), strict=True)
    ]


def inside(ticks: Ticks) -> list[Chance]:
    """A trade strictly inside the NBBO met size that no quote showed.

    Where takers are rarer than draws, a draw finds it less often. Otherwise a policy that keeps
    probing a quiet venue would find far more than ever traded there.
    """
    chances = _chances(ticks, ticks.takes.size > 0, ticks.takes.inside)
    return [
        Chance(each.rate * min(1, LONGEST_REFILL / _between_takers(ticks, venue)), each.sizes)
        for venue, each in enumerate(chances)
    ]


def improvement(ticks: Ticks) -> list[tuple[float, ...]]:
    takes = ticks.takes
    samples = [
        takes.improvement[(takes.inside > 0) & (takes.venue == venue)]
        for venue in range(len(ticks.venues))
    ]
    return [quantiles(each) for each in own_or_pooled(samples)]


def reserve(ticks: Ticks) -> list[Chance]:
    """A take that got more at the top price than was shown met hidden size there."""
    takes = ticks.takes
    cleared = (takes.shown > 0) & (takes.at_top >= takes.shown)
    return _chances(ticks, cleared, takes.at_top - takes.shown)


def _between_takers(ticks: Ticks, venue: int) -> float:
    """On one side."""
    times = ticks.takes.time
    count = int((ticks.takes.venue == venue).sum())
    return max(1, 2 * int(times[-1] - times[0]) // count) if count else math.inf


def hidden_life(ticks: Ticks, venue: int) -> Duration:
    return int(min(max(_between_takers(ticks, venue), SECOND // 10), LONGEST_REFILL))
