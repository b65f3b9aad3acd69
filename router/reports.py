"""What the router tells an order's sender."""

from decimal import Decimal
from enum import StrEnum
from typing import Any

import attrs

from router.order import Side
from router.records import Record
from venues.events import Liquidity, SizeSource
from venues.reasons import Reason
from venues.times import Time, format_time


class Status(StrEnum):
    OPEN = "open"
    FILLED = "filled"
    CANCELLED = "cancelled"
    REJECTED = "rejected"


class ReportKind(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    FILL = "fill"
    CANCELLED = "cancelled"
    REPLACED = "replaced"
    CANCEL_REFUSED = "cancel_refused"
    REPLACE_REFUSED = "replace_refused"
    #: A trade has reached a stop order's price, and the order now works.
    TRIGGERED = "triggered"


@attrs.frozen(kw_only=True)
class Fill(Record):
    venue: str
    qty: int
    price: Decimal
    liquidity: Liquidity
    #: A rebate is negative.
    fee: Decimal
    #: The kind of size that it met.
    source: SizeSource | None = attrs.field(default=None, eq=False)


@attrs.frozen(kw_only=True)
class Report(Record):
    """One thing that happened to an order, and the order's state after it."""

    kind: ReportKind
    #: Nanoseconds since midnight in New York, when the router learnt of it.
    time: Time
    order_id: str
    symbol: str
    side: Side
    status: Status
    qty: int
    limit: Decimal | None
    filled: int
    open: int
    avg_price: Decimal | None
    fees: Decimal
    fill: Fill | None = None
    reason: Reason | None = None
    text: str = ""
    stop: Decimal | None = None
    display: int | None = None

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """Flat, and always with the same keys: its fill is `fill_qty`, `fill_price` and so on."""
        row = Record.to_dict(self, exact=exact)
        del row["fill"]
        fill = {} if self.fill is None else self.fill.to_dict(exact=exact)
        return row | {f"fill_{name}": fill.get(name) for name in attrs.fields_dict(Fill)}

    def __str__(self) -> str:
        head = f"{format_time(self.time)} {self.order_id}"
        if self.fill is not None:
            fill, verb = self.fill, "bought" if self.side is Side.BUY else "sold"
            where = f"{fill.qty} {self.symbol} at {fill.price} on {fill.venue}"
            return f"{head} {verb} {where}, fee {fill.fee}; {self.open} open"
        why = f" ({self.reason}): {self.text}" if self.reason else ""
        return f"{head} {self.kind.replace('_', ' ')}{why}"
