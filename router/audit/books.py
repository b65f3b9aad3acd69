"""What the audit has worked out so far. Amounts are decimals in dollars, as in the journal."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from typing import Any, Final, NamedTuple, TypeAlias

import attrs

Line: TypeAlias = dict[str, Any]
BUY: Final = 1
SELL: Final = -1
IMMEDIATE: Final = ("ioc", "fok")


class Breach(Exception):
    """A guarantee that the journal does not bear out. `rule` is its name in docs/guarantees.md."""

    def __init__(
        self, rule: str, detail: str, order_id: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(rule, detail)
        self.rule, self.detail, self.order_id, self.line = rule, detail, order_id, line
        self.file = "events.jsonl"

    def __str__(self) -> str:
        line = "" if self.line is None else f", line {self.line}"
        order = "" if self.order_id is None else f", order {self.order_id}"
        text = f"{self.file}{line}{order}: {self.rule}: {self.detail}"
        # A damaged file may hold anything, and this goes to a terminal.
        return "".join(char if char.isprintable() else "?" for char in text[:1000])


def beyond(sign: int, price: Decimal, bound: Decimal | None) -> bool:
    """Whether the price is worse, for an order of that side, than the bound."""
    return bound is not None and (price > bound if sign == BUY else price < bound)


def limit_after(request: Line, limit: Decimal | None) -> Decimal | None:
    return None if request.get("market") else request.get("limit", limit)


def terms_after(request: Line, terms: Line) -> Line:
    """An order's or a child's line, with the other instructions that a replace changes."""
    new = terms | {key: request[key] for key in ("display", "stop", "discretion") if key in request}
    if new.get("display") == "all":
        del new["display"]
    return new


def far_side(sign: int) -> str:
    return "ask" if sign == BUY else "bid"


def is_crossed(quotes: Line) -> bool:
    return "bid" in quotes and "ask" in quotes and quotes["bid"] > quotes["ask"]


@attrs.define
class Symbol:
    instrument: Line
    phases: dict[str, str]
    #: When a venue last came out of a halt; the others follow within that instant.
    resumed_at: str = ""
    lower: Decimal | None = None
    upper: Decimal | None = None
    #: When the short-sale price test began. The match that set it off runs to its end.
    restricted_at: str | None = None

    @property
    def hours(self) -> list[str]:
        """The stamps of its open and close. Format 1 does not give them, and knew no half days."""
        day = self.instrument["time"][:11]
        return self.instrument.get("hours") or [f"{day}09:30", f"{day}16:00:00.000000000"]


@attrs.define(eq=False)
class Order:
    id: str
    #: Its `order` line, as replaces and a trigger have changed it.
    terms: Line
    sign: int
    qty: int
    limit: Decimal | None
    status: str = "open"
    reason: str = ""
    accepted: bool = False
    #: By the venues' own account, which runs ahead of the router's.
    traded: int = 0
    at_venues: int = 0
    #: As reported to its sender.
    filled: int = 0
    value: Decimal = Decimal(0)
    fees: Decimal = Decimal(0)
    protection_limit: Decimal | None = None
    #: The `slice` line that is being worked; what had traded before it, and the protection limit.
    slice: tuple[Line, int, Decimal | None] | None = None
    children: dict[str, Child] = attrs.field(factory=dict)
    #: The `child_filled` lines that its sender has yet to hear of, by child and trade.
    unreported: dict[tuple[str, int], Line] = attrs.field(factory=dict)
    #: Sizes that self-trade prevention took, and that may yet come off the order.
    prevented: list[int] = attrs.field(factory=list)

    @property
    def own_id(self) -> str:
        """As its sender knows it."""
        name: str = self.terms.get("own_id", self.id)
        return name

    @property
    def direct(self) -> bool:
        return "venue" in self.terms


@attrs.define(eq=False)
class Child:
    id: str
    order: Order
    #: Its `child_sent` line.
    terms: Line
    venue: str
    qty: int
    open: int
    limit: Decimal | None
    #: The router's when it was sent; or MIAX's, for an order sent straight there.
    protection_limit: Decimal | None
    accepted: bool = False
    #: When it reached its venue, for as long as it has neither rested nor queued since.
    arriving_at: str | None = None
    #: Its last `child_posted` line, while it rests.
    posted: Line | None = None
    #: Its last `child_routed` line, with `qty` counting down.
    route: Line | None = None
    cancel_sent: bool = False
    replaces: list[Line] = attrs.field(factory=list)


class OrderRow(NamedTuple):
    """All that is kept of an order once it has ended: its row of orders.csv."""

    id: str
    time: str
    symbol: str
    side: str
    qty: int
    limit: Decimal | None
    status: str
    reason: str
    filled: int
    avg_price: Decimal | None
    fees: Decimal
    arrival_bid: Decimal | None
    arrival_ask: Decimal | None

    @classmethod
    def of(cls, order: Order) -> OrderRow:
        terms = order.terms
        return cls(
            order.own_id,
            *(terms["time"], terms["symbol"], terms["side"], order.qty, order.limit),
            *(order.status, order.reason, order.filled),
            order.value / order.filled if order.filled else None,
            *(order.fees, terms.get("bid"), terms.get("ask")),
        )


class FillRow(NamedTuple):
    time: str
    order_id: str
    child_id: str
    symbol: str
    venue: str
    side: str
    qty: int
    price: Decimal
    liquidity: str
    fee: Decimal
    #: Format 1 has none.
    source: str = ""


@attrs.define
class Books:
    #: The journal's. Each is judged by the rules that held when it was written.
    format: int = 0
    router: Line = attrs.field(factory=dict)
    venues: dict[str, Line] = attrs.field(factory=dict)
    symbols: dict[str, Symbol] = attrs.field(factory=dict)
    #: The open orders, and their children.
    orders: dict[str, Order] = attrs.field(factory=dict)
    children: dict[str, Child] = attrs.field(factory=dict)
    ended: dict[str, OrderRow] = attrs.field(factory=dict)
    #: The fills that were reported; kept only if there is a table to compare them with.
    fills: Counter[FillRow] | None = None
    lines: int = 0
    trades: int = 0

    def order(self, line: Line) -> Order:
        order = self.orders.get(line["order_id"])
        if order is not None:
            return order
        if line["order_id"] in self.ended:
            raise Breach("one_final_state", f"{line['event']} comes after the order has ended")
        raise Breach("complete", f"{line['event']} names an order that was never received")

    def child(self, line: Line) -> Child:
        child = self.order(line).children.get(line["child_id"])
        if child is None:
            raise Breach("complete", f"child {line['child_id']} was never sent for this order")
        return child
