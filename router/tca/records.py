"""One order and one fill, as they are measured. Amounts are exact integers."""

from typing import Final, NamedTuple, Protocol

import attrs

from router.order import Order, Side
from router.reports import Status
from venues.prices import BUY, Money, Price, Sign
from venues.terms import Capacity
from venues.times import MILLISECOND, SECOND, Duration, Time, format_duration

MARKOUTS: Final[dict[str, Duration]] = {
    format_duration(horizon): horizon for horizon in (100 * MILLISECOND, SECOND, 10 * SECOND)
}
PARTS: Final = ("spread", "movement", "fees", "unfilled", "impact")


class Touch(NamedTuple):
    """The best bid and offer of the market without us."""

    bid: Price
    ask: Price

    @property
    def midpoint(self) -> Price:
        return (self.bid + self.ask) // 2

    @property
    def spread(self) -> Price:
        return max(0, self.ask - self.bid)

    def far(self, sign: Sign) -> Price:
        return self.ask if sign == BUY else self.bid


@attrs.define(eq=False, kw_only=True, weakref_slot=False)
class OrderRecord:
    #: Its place among the day's orders, from 0.
    number: int
    id: str
    received: Time
    symbol: str
    side: Side
    qty: int
    limit: Price | None
    capacity: Capacity
    #: As it was sent, for its other instructions.
    sent: Order
    #: The NBBO as the router saw it, our own orders included.
    seen_bid: Price | None = None
    seen_ask: Price | None = None
    status: Status = Status.OPEN
    reason: str = ""

    # The ledger's
    ended: Time = 0
    filled: int = 0
    #: The sum of price times size over its fills.
    value: Money = 0
    #: How much of that is the market having been moved by our trades.
    displaced: Money = 0
    fees: Money = 0
    #: None if it cannot be measured, and then it has no cost.
    arrival: Touch | None = None
    met_stub: bool = False
    #: A stop order that ended before any trade reached it. Nothing was asked of the policy.
    untriggered: bool = False
    multiplier: int = 1
    tick: Price = 0
    spread: Money = 0
    movement: Money = 0
    unfilled: Money = 0
    impact: Money = 0
    #: What our other orders' impact added to its fills' prices. It is no part of its shortfall.
    other_orders_impact: Money = 0
    #: Of other people's trades while it was open.
    vwap: Price | None = None

    @property
    def shortfall(self) -> Money:
        return self.spread + self.movement + self.fees + self.unfilled + self.impact

    def paid_beyond(self, price: Price) -> Money:
        return self.side.sign * (self.value - self.filled * price) * self.multiplier

    def undisplaced_beyond(self, price: Price) -> Money:
        """For a price of the market without us."""
        return self.paid_beyond(price) - self.side.sign * self.displaced * self.multiplier

    @property
    def unfilled_spreads(self) -> Money:
        """One arrival spread for each unfilled share. A locked market's counts as a tick."""
        spread = max(self.arrival.spread if self.arrival else 0, self.tick)
        return (self.qty - self.filled) * spread * self.multiplier


@attrs.define(eq=False, weakref_slot=False)
class FillRecord:
    order: OrderRecord
    time: Time
    child_id: str
    venue: str
    qty: int
    price: Price
    #: Empty if a user's file does not say, as is `source`.
    liquidity: str
    fee: Money
    source: str
    #: Its place among the fills that the ledger was told of.
    number: int = 0
    #: Its price, had our trades not moved the market.
    undisplaced: Price = 0
    #: By horizon: the midpoint then, less the price. Positive is good for us.
    markouts: dict[str, Price] = attrs.field(factory=dict)
    #: How many markouts are still to be taken.
    awaited: int = 0


class Sink(Protocol):
    """Takes each record once it is complete."""

    def add_order(self, order: OrderRecord) -> None: ...

    def add_fill(self, fill: FillRecord) -> None: ...
