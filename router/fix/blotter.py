"""The application layer for one client: its requests go to the router, and reports come back.

Each client has a blotter of its own, so there is no way to name another's order. Like the
session, it does no I/O.
"""

from collections import deque
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Final, Protocol

import attrs

from router.errors import InputError, suggest
from router.fix.message import Fields, Malformed, Message
from router.fix.order_entry import read_order, read_side
from router.fix.orders import FixOrder
from router.fix.replies import NO_ORDER, Replies, explain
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

    def replace(self, order_id: str, qty: int, limit: Decimal | None) -> None: ...


class Blotter:
    def __init__(
        self,
        session: Session,
        trader: Trader,
        replies: Replies,
        tradable: Tradable,
        order_ids: Iterator[int],
    ) -> None:
        self._session, self._trader = session, trader
        self._replies, self._tradable, self._order_ids = replies, tradable, order_ids
        #: Every ClOrdID that has been used; None if it names no order that is remembered.
        self._named: dict[str, FixOrder | None] = {}
        #: By OrderID, the orders that have not ended.
        self._live: dict[str, FixOrder] = {}
        self._finished: deque[FixOrder] = deque()
        session.handlers = {
            MsgType.NEW_ORDER: self._new_order,
            MsgType.CANCEL: self._change,
            MsgType.REPLACE: self._change,
            MsgType.STATUS: self._status,
        }

    def _report(self, fields: Fields) -> None:
        self._session.send(MsgType.EXECUTION_REPORT, fields)

    def _once_answered(self, order: FixOrder, action: Callable[[], None]) -> None:
        """Nothing is said or done about an order before its New or its rejection."""
        if order.state is None:
            order.waiting = order.waiting or []
            order.waiting.append(action)
        else:
            action()

    # New orders

    def _new_order(self, message: Message) -> None:
        fields, cl_ord_id = message.fields, message.text(Tag.ClOrdID)
        symbol, side = message.text(Tag.Symbol), read_side(message)
        order = FixOrder(NO_ORDER, cl_ord_id, symbol, side, fields.get(Tag.Account))
        order.qty = f"{message.number(Tag.OrderQty):f}"
        if cl_ord_id in self._named:
            self._repeated(message, self._named[cl_ord_id], order)
            return
        order.order_id = str(next(self._order_ids))
        why = self._submit(message, order)
        self._name(order, cl_ord_id)
        if why is not None:
            self._live.pop(order.order_id, None)
            self._reject(order, why)
            self._retire(order)

    def _submit(self, message: Message, order: FixOrder) -> Refusal | None:
        fields, symbols = message.fields, self._tradable.symbols
        try:
            wanted = self._read(message, order)
            policy = self._tradable.policy(fields.get(Tag.Policy), wanted)
        except InputError as error:
            return Refusal(Reason.UNSUPPORTED, str(error))
        if order.symbol not in symbols:
            fix = suggest(order.symbol, symbols)
            return Refusal(Reason.UNKNOWN_SYMBOL, f"{order.symbol} is not traded here; {fix}")
        order.entry, order.ord_type, order.limit = fields, fields[Tag.OrdType], wanted.limit
        self._live[order.order_id] = order
        return None if self._trader.submit(wanted, policy) else Refusal(Reason.RUN_ENDED)

    def _read(self, message: Message, order: FixOrder) -> Order:
        wanted = read_order(message, self._session.client, order.order_id)
        self._tradable.check_security_type(wanted.symbol, message.fields.get(Tag.SecurityType))
        return wanted

    def _name(self, order: FixOrder, cl_ord_id: str) -> None:
        self._named[cl_ord_id] = order
        order.names.append(cl_ord_id)

    def _reject(self, order: FixOrder, why: Refusal) -> None:
        order.state, order.why = State.REJECTED, explain(why)
        self._report(self._replies.execution(order, State.REJECTED, why=why))

    def _repeated(self, message: Message, first: FixOrder | None, repeat: FixOrder) -> None:
        """FIX 4.2 has the rejection carry the first order's state, which is not changed."""
        if first is None:
            self._reject(repeat, Refusal(Reason.DUPLICATE_ID))
        elif _may_be_repeat(message):
            self._tell_status(first)
        else:
            name = repeat.cl_ord_id
            self._once_answered(first, lambda: self._report(self._replies.duplicate(first, name)))

    # Status, cancel and replace

    def _status(self, message: Message) -> None:
        cl_ord_id = message.text(Tag.ClOrdID)
        order = self._named.get(cl_ord_id)
        if order is None:
            order = FixOrder(NO_ORDER, cl_ord_id, message.text(Tag.Symbol), read_side(message))
            order.state, order.why = State.REJECTED, "no order of yours has that ClOrdID"
        self._tell_status(order)

    def _tell_status(self, order: FixOrder) -> None:
        self._once_answered(order, lambda: self._report(self._replies.status(order)))

    def _change(self, message: Message) -> None:
        request, original = message.text(Tag.ClOrdID), message.text(Tag.OrigClOrdID)
        if message.type == MsgType.REPLACE:
            message.number(Tag.OrderQty)
        order, repeated = self._named.get(original), request in self._named
        if order is None:
            self._named.setdefault(request, None)
            self._refuse(None, message, Refusal(Reason.TOO_LATE, "no order of yours has that id"))
        elif repeated and _may_be_repeat(message):
            self._tell_status(order)
        elif repeated:
            why = Refusal(Reason.DUPLICATE_ID)
            self._once_answered(order, lambda: self._refuse(order, message, why))
        else:
            self._name(order, request)
            self._once_answered(order, lambda: self._start_change(order, message))

    def _start_change(self, order: FixOrder, message: Message) -> None:
        request, replace = message.fields[Tag.ClOrdID], message.type == MsgType.REPLACE
        why = _refuse_change(order, message)
        if why is not None:
            self._refuse(order, message, why)
            return
        if replace:
            try:
                wanted = self._read_replacement(order, message)
            except (InputError, Malformed) as error:
                self._refuse(order, message, Refusal(Reason.UNSUPPORTED, str(error)))
                return
            order.replacing = request
            self._report(self._replies.execution(order, State.PENDING_REPLACE, request=request))
            self._trader.replace(order.order_id, wanted.qty, wanted.limit)
        else:
            order.cancelling = request
            self._report(self._replies.execution(order, State.PENDING_CANCEL, request=request))
            self._trader.cancel(order.order_id)

    def _read_replacement(self, order: FixOrder, message: Message) -> Order:
        assert order.entry is not None
        before = self._read(Message(MsgType.NEW_ORDER, order.entry), order)
        restated = order.restated(message)
        after = self._read(restated, order)
        same_tags = all(
            restated.fields.get(tag) == order.entry.get(tag) for tag in (Tag.Policy, Tag.Account)
        )
        if attrs.evolve(after, qty=before.qty, limit=before.limit) != before or not same_tags:
            raise InputError("only OrderQty and Price can be replaced; cancel, and send it anew")
        if after.limit is None and order.limit is not None:
            raise InputError("a limit cannot be removed; cancel, and send it anew")
        return after

    def _refuse(self, order: FixOrder | None, message: Message, why: Refusal) -> None:
        request, original = message.fields[Tag.ClOrdID], message.fields[Tag.OrigClOrdID]
        self._cancel_reject(order, request, original, why, replace=message.type == MsgType.REPLACE)

    def _cancel_reject(
        self, order: FixOrder | None, request: str, original: str, why: Refusal, *, replace: bool
    ) -> None:
        fields = self._replies.cancel_reject(order, request, original, why, replace=replace)
        self._session.send(MsgType.CANCEL_REJECT, fields)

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
            self._cancel_reject(order, request, order.cl_ord_id, why, replace=replace)

    def _executed(self, order: FixOrder, report: Report, why: Refusal | None) -> None:
        order.update(report)
        assert order.state is not None
        kind, request = order.state, None
        if report.kind is ReportKind.REPLACED and why is not None:
            kind = State.RESTATED  # Self-trade prevention made it smaller.
        elif report.kind is ReportKind.REPLACED:
            kind, request, order.replacing = State.REPLACED, order.replacing, None
        elif report.kind is ReportKind.CANCELLED:
            request, order.cancelling = order.cancelling, None
        if why is not None and order.ended:
            order.why = explain(why)
        self._report(
            self._replies.execution(
                order, kind, request=request, time=report.time, fill=report.fill, why=why
            )
        )
        order.cl_ord_id = request or order.cl_ord_id

    def _retire(self, order: FixOrder) -> None:
        order.entry = None
        self._finished.append(order)
        if len(self._finished) > MAX_FIX_KEPT:
            self._named.update(dict.fromkeys(self._finished.popleft().names))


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
