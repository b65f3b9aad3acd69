"""The instructions that an order can carry, beyond its side, size and limit."""

from enum import StrEnum
from typing import Final, Literal

import attrs

from venues.prices import Price
from venues.times import Time


class TimeInForce(StrEnum):
    DAY = "day"
    IOC = "ioc"
    FOK = "fok"
    RHO = "rho"  # regular hours only
    GTC = "gtc"  # good till cancel
    GTD = "gtd"  # good till a time
    OPG = "opg"  # on open
    CLS = "cls"  # on close


class OrderType(StrEnum):
    MIDPOINT = "midpoint"
    PEG_PRIMARY = "peg_primary"
    PEG_MARKET = "peg_market"
    MDO = "mdo"  # Mid-Point Discretionary Order
    ROUTE_PEG = "route_peg"


class Capacity(StrEnum):
    CUSTOMER = "customer"
    PROFESSIONAL = "professional"
    MARKET_MAKER = "market_maker"


class Reprice(StrEnum):
    """What to do when showing the order would lock or cross another quote."""

    SLIDE = "slide"
    HIDE_NOT_SLIDE = "hide_not_slide"
    ADJUST = "adjust"
    CANCEL = "cancel"


class SelfTrade(StrEnum):
    CANCEL_NEWEST = "cancel_newest"
    CANCEL_OLDEST = "cancel_oldest"
    CANCEL_BOTH = "cancel_both"
    CANCEL_SMALLEST = "cancel_smallest"
    DECREMENT = "decrement"


class Auction(StrEnum):
    OPEN = "open"
    REOPEN = "reopen"
    CLOSE = "close"


#: The one auction that an order of this time in force is for.
ONLY_AUCTION: Final = {TimeInForce.OPG: Auction.OPEN, TimeInForce.CLS: Auction.CLOSE}
NEVER_SHOWN: Final = (OrderType.MIDPOINT, OrderType.ROUTE_PEG)
#: The close does not end these.
GOOD_TILL: Final = (TimeInForce.GTC, TimeInForce.GTD)

#: Instructions that only some venues take. Each is refused by its name elsewhere.
OPTIONAL_FIELDS: Final = (
    "discretion",
    "post_only",
    "partial_post_only",
    "routable",
    "protection",
    "single_range",
)


@attrs.frozen(kw_only=True, eq=False)
class Terms:
    """Immutable, so that many orders share one and a venue checks it once."""

    tif: TimeInForce = TimeInForce.DAY
    type: OrderType | None = None
    short: bool = False
    display: int | None = None
    discretion: Price | None = None
    protection: int | Literal["off"] | None = None
    capacity: Capacity = Capacity.CUSTOMER
    reprice: Reprice = Reprice.SLIDE
    firm: str | None = None
    self_trade: SelfTrade | None = None
    min_qty: int | None = None
    post_only: bool = False
    #: The percentage of the order that may take at its limit (Partial Post Only at Limit).
    partial_post_only: int | None = None
    iso: bool = False
    routable: bool = False
    cancel_on_halt: bool = False
    single_range: bool = False
    #: Set: the order is for this auction of the listing market, and for nothing else.
    auction: Auction | None = None
    expire: Time | None = None
    #: Added to the price that a primary or market peg follows.
    peg_offset: Price = 0

    #: Whether what does not trade on arrival is cancelled.
    immediate: bool = attrs.field(init=False, eq=False, repr=False)
    #: Whether it is shown in full and nothing but its limit decides where it trades and rests.
    plain: bool = attrs.field(init=False, eq=False, repr=False)

    @immediate.default
    def _is_immediate(self) -> bool:
        return self.tif in (TimeInForce.IOC, TimeInForce.FOK)

    @plain.default
    def _is_plain(self) -> bool:
        unset = (self.type, self.display, self.discretion, self.min_qty, self.partial_post_only)
        return all(field is None for field in (*unset, self.expire)) and not (
            self.short or self.post_only or self.routable or self.auction or self.tif == "fok"
        )

    def no_more_shown(self, before: "Terms") -> bool:
        """Whether a change from those terms keeps an order's place. Hiding it does not."""
        if self.display and before.display != 0:
            return before.display is None or self.display <= before.display
        return self.display == before.display

    @property
    def conditional(self) -> bool:
        """Whether it sets a condition on its trades, which an opening cannot honour."""
        return self.post_only or self.partial_post_only is not None or self.min_qty is not None


DAY_ORDER: Final = Terms()
