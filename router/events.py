"""What happens in the market, as a host hears of it and as a host feeds it.

One that is fed with a `time` still to come happens then; any other happens now.
"""

from decimal import Decimal
from typing import Final

import attrs

from router.order import Dollars, price_in_dollars, read_price, read_symbol
from router.records import Record
from router.timing import TimeOfDay, When, read_time
from venues.phases import Phase

__all__ = [
    "Bands",
    "ForceOpen",
    "Halt",
    "PhaseChange",
    "Quote",
    "Resume",
    "ShortSaleRestriction",
    "Trade",
]

#: The venue of a quote that is the national best bid and offer.
NBBO: Final = "NBBO"


def _time(value: When | None) -> TimeOfDay | None:
    return None if value is None else read_time("time", value)


def _bid(value: Dollars | None) -> Decimal | None:
    return price_in_dollars("bid", value)


def _ask(value: Dollars | None) -> Decimal | None:
    return price_in_dollars("ask", value)


def _lower(value: Dollars | None) -> Decimal | None:
    return price_in_dollars("lower", value)


def _upper(value: Dollars | None) -> Decimal | None:
    return price_in_dollars("upper", value)


def _price(value: Dollars) -> Decimal:
    return read_price("price", value)


@attrs.frozen
class Event(Record):
    symbol: str = attrs.field(converter=read_symbol)
    time: TimeOfDay | None = attrs.field(default=None, converter=_time, kw_only=True)


@attrs.frozen
class Quote(Event):
    """A venue's top of book, or the NBBO. A side with no price is empty."""

    venue: str
    bid: Decimal | None = attrs.field(default=None, converter=_bid, kw_only=True)
    bid_size: int = attrs.field(default=0, kw_only=True)
    ask: Decimal | None = attrs.field(default=None, converter=_ask, kw_only=True)
    ask_size: int = attrs.field(default=0, kw_only=True)


@attrs.frozen
class Trade(Event):
    venue: str
    price: Decimal = attrs.field(converter=_price, kw_only=True)
    qty: int = attrs.field(kw_only=True)


@attrs.frozen
class Bands(Event):
    """Limit Up-Limit Down bands. With neither price, there are none."""

    lower: Decimal | None = attrs.field(default=None, converter=_lower, kw_only=True)
    upper: Decimal | None = attrs.field(default=None, converter=_upper, kw_only=True)


@attrs.frozen
class ShortSaleRestriction(Event):
    """The price test of SEC Rule 201 is on, for the rest of the day."""


@attrs.frozen
class PhaseChange(Event):
    """A venue opened, halted, re-opened or closed. It is heard, and never fed."""

    venue: str
    phase: Phase


@attrs.frozen
class Halt(Event):
    """The listing market halts the symbol. It is fed, and heard as each venue's `PhaseChange`."""


@attrs.frozen
class Resume(Event):
    """The listing market lifts the halt, and each venue re-opens by its own rule."""


@attrs.frozen
class ForceOpen(Event):
    """The operator opens a venue that is waiting for a price (BATS Rule 11.24(e))."""

    venue: str
