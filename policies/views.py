"""What a policy sees: its order, and the market as far as it has reached the router.

Everything is told from the order's side, so one policy serves buys and sells. For a buy, `far`
is the national best offer and `near` the best bid; for a sell they change places.
"""

import random
from collections import Counter
from typing import Any, NamedTuple, Protocol

from venues.events import Liquidity, Notice
from venues.instruments import Instrument
from venues.prices import Money, Price, Sign, within
from venues.terms import OrderType
from venues.times import Duration, Time


class ChildView(NamedTuple):
    id: str
    venue: str
    open: int
    price: Price | None
    #: It is a `Take`, or a cancel is on its way: the venue's answer will come by itself.
    in_flight: bool
    #: The shown size estimated to be ahead of it in its queue; None if the feed cannot tell.
    ahead: int | None = None


class FillView(NamedTuple):
    time: Time
    venue: str
    qty: int
    price: Price
    #: For all of `qty`; a rebate is negative.
    fee: Money
    liquidity: Liquidity


class TradeView(NamedTuple):
    """Anyone's trade, ours included."""

    time: Time
    venue: str
    qty: int
    price: Price
    #: +1 if a buyer took and -1 if a seller did, as inferred from the quotes; 0 if unknown.
    sign: int


class OrderView(NamedTuple):
    id: str
    #: +1 for a buy, -1 for a sell: `sign * a > sign * b` when `a` is the more aggressive.
    sign: Sign
    qty: int
    filled: int
    #: The shares that are neither filled nor at a venue: the most that can be sent now.
    unrouted: int
    limit: Price | None
    protection_limit: Price | None
    #: The furthest price that a child may have; None if nothing bounds it.
    reach: Price | None
    #: It is immediate-or-cancel, so no child may rest.
    immediate: bool
    #: The size that a resting child shows; 0 is hidden, and None is all.
    display: int | None
    received: Time
    children: tuple[ChildView, ...]
    #: A newer order's `Recall` has just pulled it back from the home book.
    recalled: bool
    fills: tuple[FillView, ...] = ()
    expires: Time = 0
    #: Why the guard dropped the last decision, if a quote had moved from under it.
    refused: str | None = None

    @property
    def filled_by_venue(self) -> Counter[str]:
        filled: Counter[str] = Counter()
        for fill in self.fills:
            filled[fill.venue] += fill.qty
        return filled

    @property
    def may_rest(self) -> bool:
        """Whether the router would rest what cannot be taken, and not cancel it."""
        if self.limit is None or self.immediate:
            return False
        return within(self.sign, self.limit, self.protection_limit)

    @property
    def in_flight(self) -> bool:
        """Whether an answer from a venue is still to come."""
        for child in self.children:  # noqa: SIM110 (a generator costs more than the test)
            if child.in_flight:
                return True
        return False


class Offer(NamedTuple):
    """Shown size that the order could take: a protected quote, or an odd lot ahead of one."""

    venue: str
    price: Price
    #: What the venue shows, less what our children have taken or are on their way to take.
    size: int
    #: For taking one share or contract; a rebate is negative.
    fee: Money


class VenueView(NamedTuple):
    name: str
    #: Whether a child sent now could trade or rest there, as far as the router knows.
    available: bool
    latency: Duration
    add_fee: Money
    remove_fee: Money
    types: frozenset[OrderType]
    near: Price | None
    near_size: int
    far: Price | None
    far_size: int


class MarketView(Protocol):
    @property
    def now(self) -> Time: ...

    @property
    def instrument(self) -> Instrument: ...

    @property
    def near(self) -> Price | None: ...

    @property
    def far(self) -> Price | None: ...

    @property
    def offers(self) -> list[Offer]:
        """What the order can take, by price and then fee.

        The list ends at the order's reach, and before any price that would trade through a
        quote which cannot be taken.
        """

    @property
    def best_offers(self) -> list[Offer]:
        """Those of `offers` that are at `far`, after any odd lots that are better."""

    @property
    def home(self) -> VenueView: ...

    @property
    def venues(self) -> list[VenueView]:
        """Those that show quotes."""

    @property
    def dark_venues(self) -> list[VenueView]:
        """Those that show none, and take only midpoint orders."""

    @property
    def notices(self) -> list[Notice]:
        """The venues' calls for liquidity that are still running, on either side."""

    @property
    def marketable_elders(self) -> list[str]:
        """The older orders on this side that rest at home with a limit that reaches `far`."""

    @property
    def random(self) -> random.Random:
        """This order's own stream, fixed by the run's seed and the order's id."""

    @property
    def memory(self) -> dict[Any, Any]:
        """Shared by all the orders that this policy works in one run. It starts empty."""

    @property
    def volume(self) -> int:
        """The shares that the venues have traded since the run began, outside auctions."""

    def trades(self, within: Duration = ...) -> list[TradeView]:
        """The trades of the last five minutes, or of a shorter time, the oldest first."""

    def depth(self, venue: str, near: bool = False) -> list[tuple[Price, int]]:
        """Up to ten shown prices and sizes on the far side, or the near one, the best first."""

    def trading_rate(self, venue: str) -> float:
        """The shares a second that the venue has traded, over the last five minutes at most."""
