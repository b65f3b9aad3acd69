"""An order as its FIX client knows it."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import attrs

from router.fix.tags import State, Tag
from router.order import Order
from router.reports import Report, ReportKind, Status
from venues.reasons import Reason


class Terms(NamedTuple):
    """What a client has asked for, as it said it and as it was read."""

    fields: dict[int, str]
    order: Order


@attrs.define(eq=False, weakref_slot=False)
class FixOrder:
    #: Ours, and the router's id for it. It lasts through every replace.
    order_id: str
    #: The client's: that of the last request that was carried out.
    cl_ord_id: str
    symbol: str
    side: str
    account: str | None = None
    #: The `return_route` of its last request that had one.
    route: bytes = b""
    #: As it was sent, until the router has answered.
    qty: int | str = 0
    ord_type: str | None = None
    limit: Decimal | None = None
    stop: Decimal | None = None
    triggered: bool = False
    filled: int = 0
    open: int = 0
    avg_price: Decimal | None = None
    #: None until the router has answered.
    state: State | None = None
    #: Why it was rejected or cancelled.
    why: str | None = None
    #: The ClOrdIDs of the requests that await their answers.
    cancelling: str | None = None
    replacing: str | None = None
    #: While it is open: as they stand, and as the pending replace would have them.
    terms: Terms | None = None
    next_terms: Terms | None = None
    #: Every ClOrdID of its chain.
    names: list[str] = attrs.field(factory=list)
    #: What is to be done once the router has answered.
    waiting: list[Callable[[], None]] | None = None

    @property
    def ended(self) -> bool:
        return self.state is not None and not self.open

    @property
    def status(self) -> State:
        """OrdStatus. While the order is open, a pending state outranks the others."""
        assert self.state is not None
        if not self.open:
            return self.state
        if self.cancelling is not None:
            return State.PENDING_CANCEL
        return State.PENDING_REPLACE if self.replacing is not None else self.state

    def update(self, report: Report) -> None:
        self.qty, self.limit, self.avg_price = report.qty, report.limit, report.avg_price
        self.filled, self.open = report.filled, report.open
        self.triggered |= report.kind is ReportKind.TRIGGERED
        if report.kind is ReportKind.REPLACED and report.reason is None and self.next_terms:
            self.take(self.next_terms)
        if report.status is Status.FILLED:
            self.state = State.FILLED
        elif report.status is Status.REJECTED:
            self.state = State.REJECTED
        elif report.status is Status.CANCELLED:
            self.state = State.EXPIRED if report.reason is Reason.EXPIRED else State.CANCELED
        elif report.filled:
            self.state = State.PARTIALLY_FILLED
        elif report.kind is ReportKind.REPLACED and report.reason is None:
            self.state = State.REPLACED
        else:
            self.state = self.state or State.NEW

    def take(self, terms: Terms) -> None:
        self.terms, self.next_terms = terms, None
        self.ord_type, self.stop = terms.fields[Tag.OrdType], terms.order.stop
