"""What is traded. Lot, multiplier and ticks belong here, so no engine asks for an asset class."""

import datetime
from typing import Final, Literal

import attrs

from venues.hours import REGULAR_HOURS, Hours
from venues.prices import DOLLAR, TICK_TABLES, Price, TickTable
from venues.times import DAY, MARKET_CLOSE, MARKET_OPEN, Time

_USUAL_LOT: Final = 100
#: Regulation NMS Rule 600(b): from this day a stock's round lot goes by its price.
_TIERED_LOTS_FROM: Final = datetime.date(2025, 11, 3)
_LOT_TIERS: Final = ((250 * DOLLAR, 100), (1_000 * DOLLAR, 40), (10_000 * DOLLAR, 10))


@attrs.frozen(kw_only=True)
class Instrument:
    symbol: str
    kind: Literal["equity", "option"] = "equity"
    ticks: TickTable = TICK_TABLES["equity"]
    #: The round lot: the least that makes a protected quote.
    lot: int = _USUAL_LOT
    multiplier: int = 1
    #: The venue that runs its auctions and declares its halts.
    listing: str | None = None
    #: The stock whose opening, halts and limit states an option follows.
    underlying: str | None = None
    #: The venues that trade it; None is all of them.
    venues: tuple[str, ...] | None = None
    #: The short-sale price test and the opening auction measure from here.
    previous_close: Price | None = None
    #: Set: Limit Up-Limit Down bands are computed, this many percent wide above $3.
    band_percent: int | None = None
    #: The venue set gave `lot`, so no date or price changes it.
    lot_stated: bool = False
    #: Its regular hours: in a venue set those of an ordinary day, and in a market today's.
    hours: Hours = REGULAR_HOURS

    @property
    def opens(self) -> Time:
        return self.hours[0]

    @property
    def closes(self) -> Time:
        return self.hours[1]

    def keeping(self, day: Hours) -> "Instrument":
        """On a day with these hours: an option that trades to 16:15 ends a half day at 13:15."""
        opens = max(0, self.opens + day[0] - MARKET_OPEN)
        closes = min(self.closes + day[1] - MARKET_CLOSE, DAY)
        if self.closes < MARKET_CLOSE:
            closes = min(self.closes, day[1])
        return attrs.evolve(self, hours=(opens, closes) if opens < closes else day)

    def on(self, date: datetime.date, price: Price | None = None) -> "Instrument":
        """With that day's round lot. `price` stands in for a `previous_close` that is not given.

        The rule goes by a past month's mean close, so near a tier's edge `lot` should be stated.
        """
        price = self.previous_close or price
        settled = self.lot_stated or self.lot != _USUAL_LOT or self.kind != "equity"
        if settled or not price or date < _TIERED_LOTS_FROM:
            return self
        return attrs.evolve(self, lot=next((lot for top, lot in _LOT_TIERS if price <= top), 1))

    @property
    def penny_class(self) -> bool:
        return self.ticks != TICK_TABLES["nickel"]
