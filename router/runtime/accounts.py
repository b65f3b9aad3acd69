"""One client's orders, reports, positions and fees, whoever owns the clock."""

from collections import OrderedDict
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from inspect import iscoroutinefunction
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs

from router.core.parents import Replacement
from router.errors import InputError
from router.limits import MAX_FINISHED_ORDERS, MAX_UNREAD
from router.order import Dollars, Order, read_price, read_symbol, whole_number
from router.records import Record
from router.reports import Report, Status
from router.runtime.sequencer import Turn
from router.runtime.streams import Stream, Subscription
from router.runtime.tickets import Request, Ticket
from router.settings.policy_choice import PolicyChoice, PolicyLike
from venues.prices import Money, to_dollars, to_units

if TYPE_CHECKING:
    from router.runtime.hub import Hub

OnReport: TypeAlias = Callable[[Report], object]
#: The size to show after a replace.
Display: TypeAlias = int | Literal["all"]


def read_replace(
    qty: int | None,
    limit: Dollars | None,
    display: Display | None,
    stop: Dollars | None,
    discretion: Dollars | None,
) -> Replacement:
    if all(field is None for field in (qty, limit, display, stop, discretion)):
        raise InputError("a replace changes qty, limit, display, stop or discretion; give one")
    market = isinstance(limit, str) and limit.strip().lower() == "market"
    return Replacement(
        None if qty is None else whole_number("qty", qty),
        None if limit is None or market else to_units(read_price("limit", limit)),
        market,
        display if display is None or display == "all" else whole_number("display", display, 0),
        None if stop is None else to_units(read_price("stop", stop)),
        None if discretion is None else to_units(read_price("discretion", discretion)),
    )


@attrs.frozen
class Position(Record):
    symbol: str
    #: Shares or contracts; short is negative.
    qty: int
    #: What sales brought in less what purchases cost, before fees.
    cash: Decimal
    #: A rebate is negative.
    fees: Decimal


@attrs.define
class _Holding:
    qty: int = 0
    cash: Money = 0
    fees: Money = 0


class Account:
    def __init__(self, hub: "Hub", name: str, *, direct: bool) -> None:
        """With `direct`, its orders go straight into the venues' books."""
        self.name = name
        self._on_report: OnReport | None = None
        self._hub, self._sequencer, self._direct = hub, hub.sequencer, direct
        self._taker = hub.direct if direct else hub.manager
        self._turn = Turn.MARKET if direct else Turn.CLIENTS
        self._count = 0
        self._open: dict[str, Ticket] = {}
        self._finished: OrderedDict[str, Ticket] = OrderedDict()
        self._holdings: dict[str, _Holding] = {}
        self._streams: list[Stream[Report]] = []
        hub.accounts[name] = self

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name or self._hub.venue_set.name}>"

    # Reading

    @property
    def on_report(self) -> OnReport | None:
        """Hears each report as it comes. It may give commands that do not wait."""
        return self._on_report

    @on_report.setter
    def on_report(self, function: OnReport | None) -> None:
        if iscoroutinefunction(function) or not (function is None or callable(function)):
            raise InputError(
                f"on_report: {function!r:.60} must be a plain function, as it is never awaited; "
                "a task can read reports() instead"
            )
        self._on_report = function

    def reports(self, *, buffer: int = MAX_UNREAD) -> Subscription[Report]:
        """The reports of all this client's orders from now on, in order."""
        with self._sequencer.lock:
            stream: Subscription[Report] = self._hub.subscribe(
                buffer, lambda stream: self._streams.remove(stream)
            )
            if not self._sequencer.closed:
                self._streams.append(stream)
            return stream

    def ticket(self, order_id: str) -> Ticket | None:
        """One of this client's orders: any that is open, or one of the last 1,000 to end."""
        with self._sequencer.lock:
            self._sequencer.catch_up()
            return self._open.get(order_id) or self._finished.get(order_id)

    @property
    def open_orders(self) -> list[Ticket]:
        """Once the run is over, these are the orders stranded at a venue that is down."""
        with self._sequencer.lock:
            self._sequencer.catch_up()
            return list(self._open.values())

    def position(self, symbol: str) -> Position:
        with self._sequencer.lock:
            self._sequencer.catch_up()
            symbol = read_symbol(symbol)
            held = self._holdings.get(symbol) or _Holding()
            return Position(symbol, held.qty, to_dollars(held.cash), to_dollars(held.fees))

    @property
    def positions(self) -> dict[str, Position]:
        """By symbol, for each that the client has traded."""
        with self._sequencer.lock:
            self._sequencer.catch_up()
            return {symbol: self.position(symbol) for symbol in sorted(self._holdings)}

    @property
    def fees(self) -> Decimal:
        with self._sequencer.lock:
            self._sequencer.catch_up()
            return to_dollars(sum(held.fees for held in self._holdings.values()))

    # Commands. Each is checked now, and carried out when the sequencer applies it.

    def _submit(self, order: Order, policy: "PolicyLike | None") -> Ticket:
        self._sequencer.check_open()
        if not isinstance(order, Order):
            raise InputError(f'{order!r:.60} is not an order; write Order.buy("XYZ", 100)')
        if self._direct and order.venue is None:
            raise InputError(f"venue: {self.name} has no router, so each order must name a venue")
        if policy is not None and order.venue is not None:
            raise InputError("policy: an order with a venue is not routed; leave one of them out")
        choice = None if policy is None else self._hub.choose(policy)
        ticket = Ticket(self._sequencer, self, order, order.id or self._next_id())
        if ticket.id not in self._finished:
            self._open.setdefault(ticket.id, ticket)
        self._sequencer.command(self._turn, self.name, self._enter, ticket, choice)
        return ticket

    def _next_id(self) -> str:
        self._count += 1
        return f"#{self._count}"

    def _cancel(self, order: Ticket | str) -> Request:
        request = Request(self._find(order))
        self._sequencer.command(self._turn, self.name, self._enter_cancel, request)
        return request

    def _replace(self, order: Ticket | str, change: Replacement) -> Request:
        request = Request(self._find(order))
        self._sequencer.command(self._turn, self.name, self._enter_replace, request, change)
        return request

    def _ticket_of(self, order: Ticket | str) -> Ticket:
        ticket = self.ticket(order) if isinstance(order, str) else order
        if not isinstance(ticket, Ticket):
            raise InputError(f"{order!r:.60} is no open or recent order; pass its ticket or its id")
        return ticket

    def _find(self, order: Ticket | str) -> Ticket:
        """An order that this client may cancel or replace."""
        self._sequencer.check_open()
        ticket = self._ticket_of(order)
        if ticket._sender is not self:
            raise InputError(f"order {ticket.id} is another client's; ask the one that sent it")
        return ticket

    def _enter(self, ticket: Ticket, policy: PolicyChoice | None) -> None:
        ticket._parent = self._taker.submit(
            ticket.order,
            order_id=ticket.id,
            client=self.name,
            on_report=partial(self._hear, ticket),
            policy=policy,
        )

    def _enter_cancel(self, request: Request) -> None:
        assert request.ticket._parent is not None
        request.ticket._cancels.append(request)
        self._taker.cancel(request.ticket._parent)

    def _enter_replace(self, request: Request, change: Replacement) -> None:
        assert request.ticket._parent is not None
        request.ticket._replaces.append(request)
        self._taker.change(request.ticket._parent, change)

    # Reports

    def _hear(self, ticket: Ticket, report: Report) -> None:
        """The core is in the middle of its work, so the report only joins the queue."""
        self._sequencer.post(self._receive, (ticket, report, ticket._pair(report)))

    def _receive(self, news: tuple[Ticket, Report, Request | None]) -> None:
        ticket, report, request = news
        if request is not None:
            request.answer = report
        ticket._record(report)
        if report.fill is not None:
            self._book(report)
        if report.status is not Status.OPEN and self._open.get(ticket.id) is ticket:
            self._finished[ticket.id] = self._open.pop(ticket.id)
            if len(self._finished) > MAX_FINISHED_ORDERS:
                self._finished.popitem(last=False)
        for stream in self._streams:
            stream._put(report)
        if self._on_report is not None:
            self._on_report(report)

    def _book(self, report: Report) -> None:
        assert report.fill is not None
        held = self._holdings.setdefault(report.symbol, _Holding())
        bought = report.side.sign * report.fill.qty
        multiplier = self._hub.market.security(report.symbol).instrument.multiplier
        held.qty += bought
        held.cash -= bought * multiplier * to_units(report.fill.price)
        held.fees += to_units(report.fill.fee)
