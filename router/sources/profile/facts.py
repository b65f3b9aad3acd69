"""A day's stylised facts: what a synthetic day has to share with a real one.

Stamps are first floored to one grain, so that a fine file and a coarse one are read alike. A
*take* is all the trades of one side on one stamp. A fact that the data cannot show is NaN.
"""

import copy
import math
from functools import cached_property
from typing import Final

import numpy as np

from router.sources.profile.samples import FEWEST
from router.sources.profile.ticks import Column, Ticks
from venues.prices import BUY, SELL, Price
from venues.times import MARKET_CLOSE, MARKET_OPEN, MILLISECOND, MINUTE, SECOND, Duration, Time

FINEST_GRAIN: Final = 10 * MILLISECOND
#: Responses, markouts, bursts and tails are all read at this horizon.
HORIZON: Final = 10 * SECOND
_SAMPLES: Final = 20_000
_FADES_WITHIN: Final = 50 * MILLISECOND


def _mean(values: Column, weights: Column | None = None) -> float:
    return float(np.average(values, weights=weights)) if len(values) >= FEWEST else math.nan


def _correlation(one: Column, other: Column) -> float:
    if len(one) < FEWEST or not (one.std() and other.std()):
        return math.nan
    return float(np.corrcoef(one, other)[0, 1])


class Facts:
    def __init__(self, ticks: Ticks, start: Time, end: Time, tick: Price, grain: Duration) -> None:
        """Prices and spreads are counted in `tick`s."""
        self.tick, self.grain, self._sides = tick, grain, ticks.sides
        self._trades = ticks.trades
        self._venues = range(len(ticks.venues))
        self._times = ticks.quotes.time // grain * grain
        self._bid, self._ask = ticks.best_bid, ticks.best_ask
        self._two_sided = (self._bid > 0) & (self._ask > 0)
        # Before the first two-sided market, and in any gap, the nearest earlier midpoint stands.
        rows = np.where(self._two_sided, np.arange(len(self._bid)), self._two_sided.argmax())
        self._midpoint = (self._bid + self._ask)[np.maximum.accumulate(rows)] / 2 / tick
        self._cover(start, end)

    def between(self, start: Time, end: Time) -> "Facts":
        """The same day's, over another span."""
        part = copy.copy(self)
        for name in [name for name in vars(part) if hasattr(Facts, name)]:
            delattr(part, name)  # what was cached
        part._cover(start, end)
        return part

    def _cover(self, start: Time, end: Time) -> None:
        self.start, self.end, self.seconds = start, end, (end - start) / SECOND
        time = self._trades.time // self.grain * self.grain
        row = np.searchsorted(self._times, time)
        kept = (time >= start) & (time < end) & self._two_sided[row]
        self._time, self._row = time[kept], row[kept]
        self._venue, self._price, self._size = (column[kept] for column in self._trades[1:])
        self._sign = np.sign(2 * self._price - (self._bid + self._ask)[self._row])
        self._signed = signed = np.flatnonzero(self._sign)
        keys = self._time[signed] * 2 + (self._sign[signed] > 0)
        _, first, take = np.unique(keys, return_index=True, return_inverse=True)
        # Two takes on one stamp keep the order of their first trades.
        order = np.argsort(first)
        self._take = np.argsort(order)[take]
        self._take_time, self._take_sign = (
            each[signed][first[order]] for each in (self._time, self._sign)
        )
        self._take_size = np.bincount(self._take, self._size[signed], len(first))

    def _after(self, times: Column) -> Column:
        """The rows of the NBBO once those stamps are over."""
        return np.searchsorted(self._times, times, "right")

    def _grid(self, step: Duration) -> Column:
        return np.arange(self.start, self.end, step)

    def midpoints(self, step: Duration) -> Column:
        return np.asarray(self._midpoint[self._after(self._grid(step))])

    def _top(self, venue: int, sign: int, stamps: Column) -> tuple[Column, Column]:
        """A venue's signed price and its size, just before those stamps."""
        side = self._sides[venue, sign]
        rows = side.before(stamps)
        return side.price[rows], side.size[rows]

    # Quotes

    @cached_property
    def _samples(self) -> Column:
        times = np.linspace(self.start, self.end, _SAMPLES, dtype=np.int64) // self.grain
        times = (times + 1) * self.grain
        rows = np.searchsorted(self._times, times)
        # A market that a stale quote crosses has no spread to learn from.
        return times[self._two_sided[rows] & (self._ask[rows] >= self._bid[rows])]

    @cached_property
    def spreads(self) -> Column:
        rows = np.searchsorted(self._times, self._samples)
        return np.asarray((self._ask - self._bid)[rows] / self.tick)

    @cached_property
    def at_best(self) -> tuple[Column, Column]:
        """By venue: the part of the time that it is at the NBBO, and its mean size then."""
        rows = np.searchsorted(self._times, self._samples)
        times, shares = np.zeros((2, len(self._venues)))
        for sign, best in ((BUY, self._bid[rows]), (SELL, -self._ask[rows])):
            for venue in self._venues:
                price, size = self._top(venue, sign, self._samples)
                times[venue] += (price == best).sum()
                shares[venue] += size[price == best].sum()
        return times / max(1, 2 * len(rows)), shares / np.maximum(times, 1)

    @property
    def spread(self) -> float:
        return _mean(self.spreads)

    @property
    def at_one_tick(self) -> float:
        return _mean(self.spreads <= 1)

    @property
    def spread_changes(self) -> float:
        """The part of all seconds that end on another spread than they began."""
        return _mean(np.diff((self._ask - self._bid)[self._after(self._grid(SECOND))]) != 0)

    @property
    def venues_at_best(self) -> float:
        return float(self.at_best[0].sum())

    @property
    def size_at_best(self) -> float:
        return float(self.at_best[0] @ self.at_best[1])

    @property
    def quotes_per_second(self) -> float:
        return int(np.diff(np.searchsorted(self._times, (self.start, self.end)))[0]) / self.seconds

    # Returns

    def returns(self, step: Duration) -> Column:
        return np.diff(np.log(self.midpoints(step)))

    def volatility(self, step: Duration) -> float:
        """A day's, from returns over `step`. They overlap, so that no one grid decides."""
        prices, lag = np.log(self.midpoints(SECOND)), step // SECOND
        if len(prices) < 4 * lag:
            return math.nan
        moves = prices[lag:] - prices[:-lag]
        return float(moves.std() * math.sqrt((MARKET_CLOSE - MARKET_OPEN) / step))

    @property
    def kurtosis(self) -> float:
        squares = self.returns(HORIZON) ** 2
        return _mean(squares**2) / (_mean(squares) ** 2 or math.nan) - 3

    @property
    def clustering(self) -> float:
        moves = np.abs(self.returns(HORIZON))
        return _correlation(moves[1:], moves[:-1])

    # Trades

    @property
    def has_trades(self) -> bool:
        return len(self._take_time) >= FEWEST

    def _of_trades(self, value: float) -> float:
        return value if self.has_trades else math.nan

    @property
    def takes_per_second(self) -> float:
        return self._of_trades(len(self._take_time) / self.seconds)

    @property
    def shares_per_second(self) -> float:
        return self._of_trades(int(self._size.sum()) / self.seconds)

    @property
    def take_variation(self) -> float:
        return math.sqrt(max(0, _mean(self._take_size**2) / _mean(self._take_size) ** 2 - 1))

    def _by_venue(self, chosen: Column) -> Column:
        volume = np.bincount(self._venue, self._size * chosen, len(self._venues))
        return volume / max(1, volume.sum())

    @property
    def volume_by_venue(self) -> Column:
        return self._by_venue(self._size > 0)

    @cached_property
    def _inside(self) -> Column:
        bid, ask = self._bid[self._row], self._ask[self._row]
        return np.asarray((self._price > bid) & (self._price < ask))

    @property
    def inside_by_venue(self) -> Column:
        return self._by_venue(self._inside)

    @property
    def inside(self) -> float:
        return _mean(self._inside, self._size)

    @property
    def on_several_venues(self) -> float:
        visits = np.unique(self._take * len(self._venues) + self._venue[self._signed])
        return _mean(np.bincount(visits // len(self._venues)) > 1)

    def sign_memory(self, lag: int = 1) -> float:
        return _correlation(self._take_sign[lag:], self._take_sign[:-lag])

    @property
    def burstiness(self) -> float:
        """The variance of the count of takes over its mean, which is 1 if they come evenly."""
        counts = np.histogram(self._take_time, self._grid(HORIZON))[0]
        return self._of_trades(counts.var() / max(counts.mean(), 1e-9))

    def response(self, horizon: Duration = HORIZON) -> float:
        """How far the midpoint goes the way of a take."""
        before = self._midpoint[np.searchsorted(self._times, self._take_time)]
        return _mean(
            self._take_sign * (self._midpoint[self._after(self._take_time + horizon)] - before)
        )

    def markout(self, horizon: Duration | None = HORIZON) -> float:
        """The makers' gain on a share. With no horizon it is half the effective spread."""
        signed = self._signed
        rows = self._row[signed] if horizon is None else self._after(self._time[signed] + horizon)
        gains = self._sign[signed] * (self._price[signed] / self.tick - self._midpoint[rows])
        return _mean(gains, self._size[signed])

    @property
    def flow_and_move(self) -> float:
        signed = self._take_sign * self._take_size
        flow = np.histogram(self._take_time, self._grid(MINUTE), weights=signed)[0]
        return _correlation(flow, np.diff(self.midpoints(MINUTE)))

    # What follows a take

    @cached_property
    def _at_top(self) -> list[tuple[int, int, Column, Column, Column, Column]]:
        """By venue and resting side: each stamp with trades at its top; price, shown and traded."""
        found = []
        for venue, sign in self._sides:
            chosen = np.flatnonzero((self._venue == venue) & (self._sign == -sign))
            chosen = chosen[
                self._top(venue, sign, self._time[chosen])[0] == sign * self._price[chosen]
            ]
            stamps, stamp = np.unique(self._time[chosen], return_inverse=True)
            traded = np.bincount(stamp, self._size[chosen], len(stamps))
            found.append((venue, sign, stamps, *self._top(venue, sign, stamps), traded))
        return found

    @property
    def beyond_shown(self) -> float:
        extra = sum((traded - shown).clip(0).sum() for *_, shown, traded in self._at_top)
        return self._of_trades(extra / max(1, int(self._size.sum())))

    @cached_property
    def _clearings(self) -> list[tuple[int, int, Column, Column]]:
        """The stamps and prices at which a venue's whole quote at the NBBO was taken."""
        found = []
        for venue, sign, stamps, price, shown, traded in self._at_top:
            rows = np.searchsorted(self._times, stamps)
            best = self._bid[rows] if sign == BUY else -self._ask[rows]
            cleared = (traded >= shown) & (price == best)
            found.append((venue, sign, stamps[cleared], price[cleared]))
        return found

    def _extremes(self, venue: int, sign: int, start: Column, end: Column, worst: bool) -> Column:
        """The venue's worst or best price, from just before each `start` to the end of `end`."""
        side = self._sides[venue, sign]
        bounds = np.column_stack((side.before(start), side.before(end + self.grain) + 1)).ravel()
        pick = np.minimum if worst else np.maximum
        return pick.reduceat(np.append(side.price, 0), bounds)[::2] if len(start) else start

    @property
    def fade(self) -> float:
        """How often another venue leaves a price that was cleared, with no trade of its own."""
        faded, window = [np.zeros(0, bool)], _FADES_WITHIN // self.grain * self.grain
        for sign in (BUY, SELL):
            mine = [each[2:] for each in self._clearings if each[1] == sign]
            stamps, first = np.unique(np.concatenate([each[0] for each in mine]), return_index=True)
            prices = np.concatenate([each[1] for each in mine])[first]
            for venue in self._venues:
                times = self._time[(self._venue == venue) & (self._sign == -sign)]
                untraded = np.searchsorted(times, stamps + window, "right") == np.searchsorted(
                    times, stamps
                )
                there = untraded & (self._top(venue, sign, stamps)[0] == prices)
                worst = self._extremes(venue, sign, stamps[there], stamps[there] + window, True)
                faded.append(worst < prices[there])
        return _mean(np.concatenate(faded))

    @property
    def comes_back(self) -> float:
        """How often a venue has a cleared price again within a second."""
        back, wait = [], _FADES_WITHIN // self.grain * self.grain + self.grain
        for venue, sign, stamps, prices in self._clearings:
            back.append(
                self._extremes(venue, sign, stamps + wait, stamps + SECOND, False) >= prices
            )
        return _mean(np.concatenate(back))
