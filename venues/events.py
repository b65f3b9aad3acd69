"""What the market says. Events are past tense, and one that a rule caused cites it in `rule`.

They are not frozen, because that slows the book by a quarter. Treat them as read-only.
"""

from collections.abc import Callable
from enum import StrEnum
from typing import TypeAlias

import attrs

from venues.phases import Phase
from venues.prices import Money, Price, Sign
from venues.reasons import Reason
from venues.times import Time


class Liquidity(StrEnum):
    ADD = "add"
    REMOVE = "remove"
    AUCTION = "auction"


class SizeSource(StrEnum):
    """Whose size an order is."""

    RECORDED = "recorded"
    #: A replay's estimate of what its recording does not show.
    MODELLED = "modelled"
    SYNTHETIC = "synthetic"
    OURS = "ours"


@attrs.define(weakref_slot=False)
class OrderEvent:
    """Goes to the order's owner alone."""

    time: Time
    venue: str
    order_id: str


@attrs.define(weakref_slot=False)
class Accepted(OrderEvent):
    pass


@attrs.define(weakref_slot=False)
class Rejected(OrderEvent):
    reason: Reason
    text: str
    rule: str | None = None


@attrs.define(weakref_slot=False)
class Queued(OrderEvent):
    """It waits, unshown, for an opening or an auction."""

    rule: str | None = None


@attrs.define(weakref_slot=False)
class Posted(OrderEvent):
    """It rests at these prices. With no ranked price it is a peg waiting for one."""

    ranked: Price | None
    shown: Price | None
    discretion: Price | None = None
    rule: str | None = None


@attrs.define(weakref_slot=False)
class Routed(OrderEvent):
    """The venue sent part of it to a better quote elsewhere."""

    destination: str
    qty: int
    price: Price
    rule: str | None = None


@attrs.define(weakref_slot=False)
class Filled(OrderEvent):
    """`venue` is where it traded, which for a routed order is not where it was sent."""

    trade_id: int
    qty: int
    price: Price
    liquidity: Liquidity
    fee: Money
    #: The name of the rate in the fee schedule.
    rate: str
    #: Whose size it met.
    source: SizeSource = SizeSource.OURS


@attrs.define(weakref_slot=False)
class Cancelled(OrderEvent):
    """`qty` shares are gone: all that was open, unless self-trade prevention took a part."""

    qty: int
    reason: Reason
    rule: str | None = None


@attrs.define(weakref_slot=False)
class Replaced(OrderEvent):
    qty: int
    limit: Price | None


@attrs.define(weakref_slot=False)
class ChangeRefused(OrderEvent):
    """A cancel or replace changed nothing."""

    reason: Reason
    text: str


@attrs.define(weakref_slot=False)
class MarketEvent:
    """Goes to everyone who listens to the market."""

    time: Time
    symbol: str


@attrs.define(weakref_slot=False)
class Traded(MarketEvent):
    venue: str
    trade_id: int
    qty: int
    price: Price
    buy_id: str
    sell_id: str
    #: Why it may be outside other venues' quotes: `iso`, `crossed`, `auction` or `recorded`.
    exemption: str | None = None
    rule: str | None = None


@attrs.define(weakref_slot=False)
class PhaseChanged(MarketEvent):
    venue: str
    phase: Phase
    rule: str | None = None


@attrs.define(weakref_slot=False)
class BandsChanged(MarketEvent):
    lower: Price | None
    upper: Price | None


@attrs.define(weakref_slot=False)
class ShortSalesRestricted(MarketEvent):
    rule: str = "SEC Rule 201"


@attrs.define(weakref_slot=False)
class QuoteFaded(MarketEvent):
    """In a replay's model, a venue's quote is withdrawn because we took its price elsewhere."""

    venue: str
    #: `buy` for a bid, `sell` for an offer.
    side: str
    qty: int
    price: Price


class NoticeKind(StrEnum):
    ROUTE_TIMER = "route_timer"
    REFRESH_PAUSE = "refresh_pause"
    POSTING_PERIOD = "posting_period"
    IMBALANCE = "imbalance"


@attrs.define(weakref_slot=False)
class Notice(MarketEvent):
    """A venue asks for liquidity: an order of this side and size waits at `price` until `until`."""

    venue: str
    kind: NoticeKind
    sign: Sign
    qty: int
    price: Price
    until: Time
    rule: str | None = None


Owner: TypeAlias = Callable[[OrderEvent], None]
"""Hears of its own orders, in the middle of a match. It must not call back into the market."""
