"""ExecutionReport and OrderCancelReject, in standard FIX 4.2 fields and values only."""

from typing import Final

from router.fix.ids import Ids
from router.fix.market_clock import MarketClock
from router.fix.message import Fields, plain
from router.fix.orders import FixOrder
from router.fix.tags import State, Tag
from router.reports import Fill
from venues.reasons import Reason, Refusal
from venues.times import Time

NO_ORDER: Final = "NONE"
_BROKER_OPTION: Final = 0
_UNKNOWN_ORDER: Final = 5
_STALE_ORDER: Final = 8
_ORDER_REJECT_REASONS: Final = {
    Reason.UNKNOWN_SYMBOL: 1,
    Reason.CLOSED: 2,
    Reason.NOT_OPEN: 2,
    Reason.DUPLICATE_ID: 6,
}
_CANCEL_UNKNOWN_ORDER: Final = 1
_CANCEL_BROKER_OPTION: Final = 2
_CANCEL_REJECT_REASONS: Final = {Reason.TOO_LATE: 0, Reason.CHANGE_PENDING: 3}
_ABSOLUTE: Final = 3
_RESTATED_BY_BROKER: Final = 4
_PARTIAL_DECLINE: Final = 5
_STATUS: Final = 3
#: The refusal of an order that was first sent to an earlier run.
STALE: Final = Refusal(
    Reason.TOO_LATE,
    "it was first sent before the server started, and may have traded then; "
    "if it is still wanted, send it anew",
)


def explain(why: Refusal) -> str:
    return plain(f"{why.reason}: {why.sentence}")


class Replies:
    """Writes one client's replies. TransactTime is the market's time, in UTC."""

    def __init__(self, clock: MarketClock, ids: Ids) -> None:
        self._transact_time, self._ids = clock.timestamp, ids

    def execution(
        self,
        order: FixOrder,
        kind: State,
        *,
        request: str | None = None,
        time: Time | None = None,
        fill: Fill | None = None,
        why: Refusal | None = None,
    ) -> Fields:
        """`request` is the ClOrdID of the cancel or replace that it answers."""
        fields = self._describe(order, kind, self._ids.execution(), time, fill)
        fields[Tag.ClOrdID] = request or order.cl_ord_id
        if request is not None:
            fields[Tag.OrigClOrdID] = order.cl_ord_id
        if why is not None:
            fields[Tag.Text] = explain(why)
            if why is STALE:
                fields[Tag.OrdRejReason] = _STALE_ORDER
            elif kind is State.REJECTED:
                fields[Tag.OrdRejReason] = _ORDER_REJECT_REASONS.get(why.reason, _BROKER_OPTION)
            elif kind is State.RESTATED:
                fields[Tag.ExecRestatementReason] = _PARTIAL_DECLINE
        elif kind is State.RESTATED:
            fields[Tag.Text] = "triggered: a trade reached its stop price"
            fields[Tag.ExecRestatementReason] = _RESTATED_BY_BROKER
        return fields.items()

    def duplicate(self, first: FixOrder, cl_ord_id: str) -> Fields:
        fields = dict(self.execution(first, State.REJECTED, why=Refusal(Reason.DUPLICATE_ID)))
        fields[Tag.ClOrdID] = cl_ord_id
        return fields.items()

    def status(self, order: FixOrder) -> Fields:
        fields = self._describe(order, order.status, "0")
        fields[Tag.ExecTransType], fields[Tag.Text] = _STATUS, order.why
        if order.order_id == NO_ORDER:
            fields[Tag.OrdRejReason] = _UNKNOWN_ORDER
        return fields.items()

    def _describe(
        self,
        order: FixOrder,
        kind: State,
        exec_id: str,
        time: Time | None = None,
        fill: Fill | None = None,
    ) -> dict[int, str | int | None]:
        fields: dict[int, str | int | None] = {
            Tag.OrderID: order.order_id,
            Tag.ClOrdID: order.cl_ord_id,
            Tag.ExecID: exec_id,
            Tag.ExecTransType: 0,
            Tag.ExecType: kind,
            Tag.OrdStatus: order.status,
            Tag.Account: order.account,
            Tag.Symbol: order.symbol,
            Tag.Side: order.side,
            Tag.OrderQty: order.qty,
            Tag.OrdType: order.ord_type,
            Tag.Price: None if order.limit is None else f"{order.limit:f}",
            Tag.StopPx: None if order.stop is None else f"{order.stop:f}",
            Tag.LastShares: 0 if fill is None else fill.qty,
            Tag.LastPx: 0 if fill is None else f"{fill.price:f}",
            Tag.LeavesQty: order.open,
            Tag.CumQty: order.filled,
            Tag.AvgPx: 0 if order.avg_price is None else f"{order.avg_price:f}",
            Tag.TransactTime: self._transact_time(time),
        }
        if fill is not None:
            fields[Tag.LastMkt] = plain(fill.venue)
            fields[Tag.Commission], fields[Tag.CommType] = f"{fill.fee:f}", _ABSOLUTE
            fields[Tag.Text] = f"liquidity={fill.liquidity}"
        return fields

    def cancel_reject(
        self, order: FixOrder | None, request: str, original: str, why: Refusal, *, replace: bool
    ) -> Fields:
        reason = _CANCEL_REJECT_REASONS.get(why.reason, _CANCEL_BROKER_OPTION)
        return [
            (Tag.OrderID, NO_ORDER if order is None else order.order_id),
            (Tag.ClOrdID, request),
            (Tag.OrigClOrdID, original),
            (Tag.OrdStatus, State.REJECTED if order is None else order.status),
            (Tag.TransactTime, self._transact_time()),
            (Tag.CxlRejResponseTo, 2 if replace else 1),
            (Tag.CxlRejReason, _CANCEL_UNKNOWN_ORDER if order is None else reason),
            (Tag.Text, explain(why)),
        ]
