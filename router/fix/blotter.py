"""The application layer for one client: its requests go to the router, and reports come back.

Each client has a blotter of its own, so there is no way to name another's order. Like the
session, it does no I/O.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final, Protocol

from router.errors import InputError
from router.fix.ids import Ids
from router.fix.market_clock import MarketClock
from router.fix.message import Fields, Message
from router.fix.order_entry import read_order
from router.fix.orders import FixOrder, Terms
from router.fix.replacing import Changes, read_replace
from router.fix.replies import NO_ORDER, STALE, Replies, explain
from router.fix.session import Session
from router.fix.tags import MsgType, State, Tag, label
from router.fix.tradable import Tradable
from router.limits import MAX_FIX_KEPT
from router.order import Order
from router.reports import Report, ReportKind
from router.settings.policy_choice import PolicyChoice
from venues.reasons import Reason, Refusal

_TOO_LATE: Final = Refusal(Reason.TOO_LATE, "the order is no longer open")


class Trader(Protocol):
    """The client's side of the router. Answers come later, to `Blotter.on_report`."""

    def submit(self, order: Order, policy: PolicyChoice | None) -> bool:
        """False if the run is over."""

    def cancel(self, order_id: str) -> None: ...

    def replace(self, order_id: str, changes: Changes) -> None: ...


class OrderLog(Protocol):
    """The clients' own names for their orders, kept from one run to the next."""

    def note(self, client: str, cl_ord_id: str, order_id: str, refusal: str) -> None: ...

    def used_earlier(self, client: str, cl_ord_id: str) -> bool: ...


class Blotter:
    def __init__(
        self,
        session: Session,
        trader: Trader,
        tradable: Tradable,
        clock: MarketClock,
        ids: Ids,
        log: OrderLog | None = None,
    ) -> None:
        self._session, self._trader, self._tradable = session, trader, tradable
        self._clock, self._ids, self._log = clock, ids, log
        self._replies = Replies(clock, ids)
        #: Every ClOrdID that has been used; None if it names no order that is remembered.
        self._named: dict[str, FixOrder | None] = {}
        #: By OrderID, the orders that have not ended.
        self._live: dict[str, FixOrder] = {}
        self._finished: deque[FixOrder] = deque()
        session.handlers |= {
            MsgType.NEW_ORDER: self._new_order,
            MsgType.CANCEL: self._change,
            MsgType.REPLACE: self._change,
            MsgType.STATUS: self._status,
        }

    def _report(self, fields: Fields, route: bytes) -> None:
        self._session.send(MsgType.EXECUTION_REPORT, fields, route)

    def _once_answered(self, order: FixOrder, action: Callable[[], None]) -> None:
        """Nothing is said or done about an order before its New or its rejection."""
        if order.state is None:
            order.waiting = order.waiting or []
            order.waiting.append(action)
        else:
            action()

    # New orders

    def _new_order(self, message: Message) -> None:
        fields, cl_ord_id = message.fields, message.fields[Tag.ClOrdID]
        order = _named_by(message)
        if Tag.OrderQty in fields or Tag.CashOrderQty not in fields:
            order.qty = f"{message.number(Tag.OrderQty):f}"
        if cl_ord_id in self._named:
            self._repeated(message, self._named[cl_ord_id], order)
            return
        order.order_id = self._ids.order()
        why = STALE if self._is_stale(message) else self._submit(message, order)
        self._name(order, cl_ord_id, why)
        if why is not None:
            self._live.pop(order.order_id, None)
            self._reject(order, why)
            self._retire(order)

    def _is_stale(self, message: Message) -> bool:
        if not _may_be_repeat(message):
            return False
        session, name = self._session, message.fields[Tag.ClOrdID]
        known = self._log is not None and self._log.used_earlier(session.client, name)
        assert session.run_start is not None
        return known or session.run_start.follows(message)

    def _submit(self, message: Message, order: FixOrder) -> Refusal | None:
        reason = Reason.UNSUPPORTED
        try:
            wanted = self._read(order, message)
            policy = self._tradable.policy(message.fields.get(Tag.Policy), wanted)
            reason = Reason.UNKNOWN_SYMBOL
            self._tradable.check_symbol(order.symbol)
        except InputError as error:
            return Refusal(reason, str(error))
        order.take(Terms(message.fields, wanted))
        order.limit = wanted.limit
        self._live[order.order_id] = order
        return None if self._trader.submit(wanted, policy) else Refusal(Reason.RUN_ENDED)

    def _read(self, order: FixOrder, message: Message) -> Order:
        client = self._session.client
        return read_order(message, client, order.order_id, self._tradable, self._clock)

    def _name(self, order: FixOrder, cl_ord_id: str, why: Refusal | None = None) -> None:
        self._named[cl_ord_id] = order
        order.names.append(cl_ord_id)
        if self._log is not None:
            refusal = "" if why is None else explain(why)
            self._log.note(self._session.client, cl_ord_id, order.order_id, refusal)

    def _reject(self, order: FixOrder, why: Refusal) -> None:
        order.state, order.why = State.REJECTED, explain(why)
        self._report(self._replies.execution(order, State.REJECTED, why=why), order.route)

    def _repeated(self, message: Message, first: FixOrder | None, repeat: FixOrder) -> None:
        """FIX 4.2 has the rejection carry the first order's state, which is not changed."""
        if first is None:
            self._reject(repeat, Refusal(Reason.DUPLICATE_ID))
        elif _may_be_repeat(message):
            self._tell_status(first, message)
        else:
            duplicate = partial(self._replies.duplicate, first, repeat.cl_ord_id)
            self._once_answered(first, lambda: self._report(duplicate(), repeat.route))

    # Status, cancel and replace

    def _status(self, message: Message) -> None:
        order = self._named.get(message.fields[Tag.ClOrdID])
        if order is None:
            order = _named_by(message)
            order.state, order.why = State.REJECTED, "no order of yours has that ClOrdID"
        self._tell_status(order, message)

    def _tell_status(self, order: FixOrder, message: Message) -> None:
        route = message.return_route or order.route
        self._once_answered(order, lambda: self._report(self._replies.status(order), route))

    def _change(self, message: Message) -> None:
        request, original = message.fields[Tag.ClOrdID], message.fields[Tag.OrigClOrdID]
        order, repeated = self._named.get(original), request in self._named
        if order is None:
            self._named.setdefault(request, None)
            self._refuse(None, message, Refusal(Reason.TOO_LATE, "no order of yours has that id"))
        elif repeated and _may_be_repeat(message):
            self._tell_status(order, message)
        elif repeated:
            why = Refusal(Reason.DUPLICATE_ID)
            self._once_answered(order, lambda: self._refuse(order, message, why))
        else:
            self._name(order, request)
            self._once_answered(order, lambda: self._start_change(order, message))

    def _start_change(self, order: FixOrder, message: Message) -> None:
        request, changes = message.fields[Tag.ClOrdID], None
        why = _refuse_change(order, message)
        if why is None and message.type == MsgType.REPLACE:
            try:
                order.next_terms, changes = read_replace(order, message, partial(self._read, order))
            except InputError as error:
                why = Refusal(Reason.UNSUPPORTED, str(error))
        if why is not None:
            self._refuse(order, message, why)
            return
        order.route = message.return_route or order.route
        if changes is None:
            order.cancelling = request
            self._report_pending(order, request)
            self._trader.cancel(order.order_id)
        else:
            order.replacing = request
            self._report_pending(order, request)
            self._trader.replace(order.order_id, changes)

    def _report_pending(self, order: FixOrder, request: str) -> None:
        self._report(self._replies.execution(order, order.status, request=request), order.route)

    def _refuse(self, order: FixOrder | None, message: Message, why: Refusal) -> None:
        request, original = message.fields[Tag.ClOrdID], message.fields[Tag.OrigClOrdID]
        replace = message.type == MsgType.REPLACE
        fields = self._replies.cancel_reject(order, request, original, why, replace=replace)
        route = message.return_route or (b"" if order is None else order.route)
        self._session.send(MsgType.CANCEL_REJECT, fields, route)

    # The router's answers

    def on_report(self, report: Report) -> None:
        order = self._live.get(report.order_id)
        if order is None:
            return  # The refusal of a change that the order's end has answered already.
        why = None if report.reason is None else Refusal(report.reason, report.text)
        if report.kind in (ReportKind.CANCEL_REFUSED, ReportKind.REPLACE_REFUSED):
            self._change_refused(order, why, replace=report.kind is ReportKind.REPLACE_REFUSED)
        else:
            self._executed(order, report, why)
        if order.ended:
            self._change_refused(order, _TOO_LATE, replace=True)
            self._change_refused(order, _TOO_LATE, replace=False)
            del self._live[order.order_id]
            self._retire(order)
        waiting, order.waiting = order.waiting, None
        for action in waiting or ():
            action()

    def _change_refused(self, order: FixOrder, why: Refusal | None, *, replace: bool) -> None:
        if replace:
            request, order.replacing = order.replacing, None
        else:
            request, order.cancelling = order.cancelling, None
        if request is not None and why is not None:
            original = order.cl_ord_id
            fields = self._replies.cancel_reject(order, request, original, why, replace=replace)
            self._session.send(MsgType.CANCEL_REJECT, fields, order.route)

    def _executed(self, order: FixOrder, report: Report, why: Refusal | None) -> None:
        order.update(report)
        assert order.state is not None
        kind, request = order.state, None
        if report.kind is ReportKind.REPLACED and why is not None:
            kind = State.RESTATED  # Self-trade prevention made it smaller.
        elif report.kind is ReportKind.TRIGGERED:
            kind = State.RESTATED
        elif report.kind is ReportKind.REPLACED:
            kind, request, order.replacing = State.REPLACED, order.replacing, None
        elif report.kind is ReportKind.CANCELLED:
            request, order.cancelling = order.cancelling, None
        if why is not None and order.ended:
            order.why = explain(why)
        fields = self._replies.execution(
            order, kind, request=request, time=report.time, fill=report.fill, why=why
        )
        self._report(fields, order.route)
        order.cl_ord_id = request or order.cl_ord_id

    def _retire(self, order: FixOrder) -> None:
        order.terms = order.next_terms = None
        self._finished.append(order)
        if len(self._finished) > MAX_FIX_KEPT:
            self._named.update(dict.fromkeys(self._finished.popleft().names))


def _named_by(message: Message) -> FixOrder:
    name, symbol, side = (message.text(tag) for tag in (Tag.ClOrdID, Tag.Symbol, Tag.Side))
    account = message.fields.get(Tag.Account)
    return FixOrder(NO_ORDER, name, symbol, side, account, message.return_route)


def _may_be_repeat(message: Message) -> bool:
    return message.flag(Tag.PossResend) or message.flag(Tag.PossDupFlag)


def _refuse_change(order: FixOrder, message: Message) -> Refusal | None:
    fields = message.fields
    for tag, value in ((Tag.Symbol, order.symbol), (Tag.Side, order.side)):
        if fields.get(tag, value) != value:
            return Refusal(Reason.UNSUPPORTED, f"{label(tag)} of that order is {value}")
    if order.ended:
        return _TOO_LATE
    if order.cancelling or (order.replacing and message.type == MsgType.REPLACE):
        return Refusal(Reason.CHANGE_PENDING)
    if fields[Tag.OrigClOrdID] not in (order.cl_ord_id, order.replacing):
        return Refusal(Reason.UNSUPPORTED, f"{label(Tag.OrigClOrdID)} is now {order.cl_ord_id}")
    return None
