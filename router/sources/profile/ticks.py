"""One symbol's day in columns, with what every estimate starts from: the NBBO, and the takes."""

from functools import cached_property
from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from venues.prices import BUY, SELL, UNBOUNDED, Sign
from venues.times import MICROSECOND, MILLISECOND, Duration, Time

Column: TypeAlias = npt.NDArray[Any]

#: Trades on one venue that are this close together are one order's.
_ONE_TAKE: Final = 100 * MICROSECOND
#: A trade and the quote that it changed may be stamped this far apart.
_REPORTING_LAG: Final = 5 * MILLISECOND


class Quotes(NamedTuple):
    """In time order. A venue is its place in `Ticks.venues`, and an empty side is 0."""

    time: Column
    venue: Column
    bid: Column
    bid_size: Column
    ask: Column
    ask_size: Column


class Trades(NamedTuple):
    """In time order, without the auctions."""

    time: Column
    venue: Column
    price: Column
    size: Column


class Side(NamedTuple):
    """One venue's bids or offers, from an empty one at the start of time.

    Prices are signed, so that higher is better, and an empty side is -UNBOUNDED.
    """

    time: Column
    price: Column
    size: Column

    def before(self, times: Column) -> Column:
        """The rows that stood just before these times."""
        return np.searchsorted(self.time, times) - 1


class Takes(NamedTuple):
    """The trades of regular hours, joined into the orders that made them. In time order."""

    time: Column
    venue: Column
    #: The taker's side, or 0 if it traded only at the midpoint.
    sign: Column
    size: Column
    #: The NBBO just before.
    bid: Column
    ask: Column
    #: The venue's own quote on the side that was taken, with its price signed as in `Side`.
    top: Column
    shown: Column
    #: The shares traded at that price, and strictly inside the NBBO.
    at_top: Column
    inside: Column
    #: How far inside those were, as a share of the way from the touch to the midpoint.
    improvement: Column


class Ticks:
    def __init__(
        self, venues: tuple[str, ...], quotes: Quotes, trades: Trades, hours: tuple[Time, Time]
    ) -> None:
        """`venues` are exchange codes, and `hours` the day's open and close."""
        self.venues, self.quotes, self.trades, self.hours = venues, quotes, trades, hours
        #: By venue and sign.
        self.sides: dict[tuple[int, Sign], Side] = {}
        best = {sign: np.full(len(quotes.time) + 1, -UNBOUNDED) for sign in (BUY, SELL)}
        for venue in range(len(venues)):
            rows = np.flatnonzero(quotes.venue == venue)
            times = np.append(-1, quotes.time[rows])
            lasts = np.diff(rows, prepend=-1, append=len(quotes.time))
            for sign, (prices, sizes) in ((BUY, quotes[2:4]), (SELL, quotes[4:6])):
                price, size = np.append(0, prices[rows]), np.append(0, sizes[rows])
                signed = np.where((price > 0) & (size > 0), sign * price, -UNBOUNDED)
                self.sides[venue, sign] = Side(times, signed, size)
                np.maximum(best[sign], np.repeat(signed, lasts), out=best[sign])
        #: The NBBO before each quote, and after the last. An empty side is 0.
        self.best_bid, self.best_ask = (
            np.where(best[sign] > -UNBOUNDED, sign * best[sign], 0) for sign in (BUY, SELL)
        )

    def nbbo_before(self, times: Column) -> tuple[Column, Column]:
        rows = np.searchsorted(self.quotes.time, times)
        return self.best_bid[rows], self.best_ask[rows]

    def in_hours(self, times: Column) -> Column:
        return (times >= self.hours[0]) & (times < self.hours[1])

    @cached_property
    def resolution(self) -> Duration:
        """The largest power of ten, up to a second, that most stamps are a multiple of."""
        stamps = self.quotes.time[:: len(self.quotes.time) // 2000 + 1]
        whole = (10**n for n in range(9, 0, -1) if 2 * (stamps % 10**n == 0).sum() > len(stamps))
        return next(whole, 1)

    @property
    def slack(self) -> Duration:
        """Rows this close together may tell of one event."""
        return max(self.resolution, _REPORTING_LAG)

    @cached_property
    def takes(self) -> Takes:
        """A trade above the midpoint is a buyer's. Those in a one-sided market are left out."""
        bid, ask = self.nbbo_before(self.trades.time)
        kept = np.flatnonzero(self.in_hours(self.trades.time) & (bid > 0) & (ask > bid))
        kept = kept[np.argsort(self.trades.venue[kept], kind="stable")]
        time, venue, price, size = (column[kept] for column in self.trades)
        first = (np.diff(time, prepend=-UNBOUNDED) > _ONE_TAKE) | (np.diff(venue, prepend=-1) != 0)
        take = np.cumsum(first) - 1
        time, venue, bid, ask = time[first], venue[first], bid[kept][first], ask[kept][first]

        def total(values: Column) -> Column:
            return np.bincount(take, values, len(time))

        # From -1 at the bid to 1 at the offer.
        place = (2 * price - (bid + ask)[take]) / (ask - bid)[take]
        sign = np.sign(total(np.sign(place) * size)).astype(np.int64)
        top, shown = np.full(len(time), -UNBOUNDED), np.zeros(len(time), np.int64)
        for (each, resting), side in self.sides.items():
            chosen = np.flatnonzero((venue == each) & (sign == -resting))
            rows = side.before(time[chosen])
            top[chosen], shown[chosen] = side.price[rows], side.size[rows]
        at_top = total(size * (price == np.abs(top)[take])).astype(np.int64)
        within = size * (np.abs(place) < 1)
        inside = total(within).astype(np.int64)
        improvement = total(within * (1 - np.abs(place))) / np.maximum(inside, 1)
        sizes = total(size).astype(np.int64)
        columns = (time, venue, sign, sizes, bid, ask, top, shown, at_top, inside, improvement)
        order = np.argsort(time, kind="stable")
        return Takes(*(column[order] for column in columns))

    def taken(self, venue: int, sign: Sign, start: Column, end: Column) -> Column:
        """Whether a taker met that side of the venue in each span, ends included."""
        takes = self.takes
        times = takes.time[(takes.venue == venue) & (takes.sign == -sign)]
        return np.searchsorted(times, end, "right") > np.searchsorted(times, start)
