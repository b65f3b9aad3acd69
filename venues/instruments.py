"""What is traded. Lot, multiplier and ticks belong here, so no engine asks for an asset class."""

from typing import Literal

import attrs

from venues.prices import TICK_TABLES, Price, TickTable


@attrs.frozen(kw_only=True)
class Instrument:
    symbol: str
    kind: Literal["equity", "option"] = "equity"
    ticks: TickTable = TICK_TABLES["equity"]
    lot: int = 100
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

    @property
    def penny_class(self) -> bool:
        return self.ticks != TICK_TABLES["nickel"]
