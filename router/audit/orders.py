"""The sender's side: each command has its answer, each fill its report, each order one end."""

from collections import Counter

from router.audit.books import (
    BUY,
    IMMEDIATE,
    SELL,
    Books,
    Breach,
    FillRow,
    Line,
    Order,
    OrderRow,
    beyond,
    limit_after,
    terms_after,
)
from router.audit.instructions import check_shown


class Orders:
    def __init__(self, books: Books) -> None:
        self._books = books
        #: The commands that await an answer, by order.
        self._cancels: dict[str, list[Line]] = {}
        self._replaces: dict[str, list[Line]] = {}

    def on_order(self, line: Line) -> None:
        books, name = self._books, line["order_id"]
        if name in books.orders or name in books.ended:
            raise Breach("one_final_state", "two orders have this id")
        if line["qty"] <= 0:
            raise Breach("shares", f"it is for {line['qty']} shares")
        sign = BUY if line["side"] == "buy" else SELL
        books.orders[name] = Order(name, line, sign, line["qty"], line.get("limit"))

    def on_cancel(self, line: Line) -> None:
        self._cancels.setdefault(line["order_id"], []).append(line)

    def on_replace(self, line: Line) -> None:
        self._replaces.setdefault(line["order_id"], []).append(line)

    def on_report(self, line: Line) -> None:
        kind, name = line["kind"], line["order_id"]
        if kind in ("cancel_refused", "replace_refused"):
            _answer(self._cancels if kind == "cancel_refused" else self._replaces, line)
            _check_totals(self._books.ended.get(name) or self._books.order(line), line)
            return
        order = self._books.order(line)
        if kind == "accepted":
            if order.accepted:
                raise Breach("complete", "it is accepted twice")
            order.accepted = True
        elif kind == "fill":
            self._filled(order, line)
        elif kind == "replaced":
            self._replaced(order, line)
        elif kind in ("cancelled", "rejected"):
            self._stopped(order, line)
        elif kind != "triggered":
            raise Breach("complete", f"no report is of the kind {kind}")
        if not order.accepted and kind != "rejected":
            raise Breach("complete", f"a {kind} report comes before it was accepted")
        _check_totals(order, line)
        if order.status != "open":
            self._close(order)

    def _filled(self, order: Order, line: Line) -> None:
        fill = order.unreported.pop((line["child_id"], line["trade_id"]), None)
        if fill is None:
            raise Breach("shares", f"trade {line['trade_id']} is reported twice, or never happened")
        order.filled += fill["qty"]
        order.value += fill["qty"] * fill["price"]
        order.fees += fill["fee"]
        if order.filled > order.qty:
            raise Breach("shares", f"{order.filled} are filled, of {order.qty}")
        if order.filled == order.qty:
            order.status = "filled"
        if self._books.fills is not None:
            facts: Line = {"source": ""} | order.terms | fill | {"order_id": order.own_id}
            self._books.fills[FillRow(*(facts[name] for name in FillRow._fields))] += 1

    def _replaced(self, order: Order, line: Line) -> None:
        qty, limit = line["qty"], line.get("limit")
        if line.get("reason") == "self_trade":
            if order.qty - qty not in order.prevented or limit != order.limit:
                raise Breach("shares", f"self-trade prevention did not take {order.qty - qty}")
            order.prevented.remove(order.qty - qty)
        else:
            request = _answer(self._replaces, line)
            if (qty, limit) != (request.get("qty", order.qty), limit_after(request, order.limit)):
                raise Breach("shares", f"it becomes {qty} at {limit}, which nobody asked for")
            order.terms = terms_after(request, order.terms)
            for key in ("display", "stop", "discretion"):
                if self._books.format > 1 and line.get(key) != order.terms.get(key):
                    raise Breach("shares", f"its {key} becomes {line.get(key)}, unasked")
        if qty > order.qty or limit != order.limit:
            order.protection_limit = order.slice = None
        order.qty, order.limit = qty, limit
        if order.direct:
            return
        if order.traded + order.at_venues > qty:
            raise Breach("shares", f"more than its new size of {qty} is filled or at venues")
        for child in order.children.values():
            if child.open and child.limit is not None and beyond(order.sign, child.limit, limit):
                raise Breach("limit", f"child {child.id} is left beyond the new limit of {limit}")
            if child.open and child.terms["tif"] not in IMMEDIATE and "auction" not in child.terms:
                check_shown(order, child.terms)

    def _stopped(self, order: Order, line: Line) -> None:
        order.status, order.reason = line["kind"], line["reason"]
        if order.status == "rejected" and order.accepted:
            raise Breach("one_final_state", "it is rejected after it was accepted")
        if order.status == "cancelled":
            requested = self._cancels.pop(order.id, None)
            if order.reason == "requested" and not requested:
                raise Breach("answers", "it is cancelled on request, and nobody asked")
        if order.reason == "price_protection" and not order.direct:
            bound = order.protection_limit
            if bound is None or (order.limit and not beyond(order.sign, order.limit, bound)):
                raise Breach(
                    "protection", "it is cancelled for a protection limit that it is inside"
                )

    def _close(self, order: Order) -> None:
        if order.at_venues:
            raise Breach("shares", f"it ends with {order.at_venues} still at venues")
        if order.unreported:
            raise Breach("shares", f"it ends with {order.traded - order.filled} traded, unreported")
        books = self._books
        books.ended[order.id] = OrderRow.of(books.orders.pop(order.id))
        for name in order.children:
            del books.children[name]

    def on_end(self, line: Line) -> None:
        books = self._books
        if Counter(line["open_orders"]) != Counter(books.orders.keys()):
            name = min(set(line["open_orders"]) ^ set(books.orders), default=None)
            raise Breach("one_final_state", "the list of open orders is wrong", name)
        for order in books.orders.values():
            if not order.children:
                raise Breach("one_final_state", "it never ended, and is at no venue", order.id)
        for name, commands in (*self._cancels.items(), *self._replaces.items()):
            for command in commands:
                # The router's own cancel, when the run ends, has no sender to answer.
                if name not in books.orders and command.get("reason", "requested") == "requested":
                    detail = f"its {command['event']} has no answer"
                    raise Breach("answers", detail, name, command["seq"])


def _answer(waiting: dict[str, list[Line]], report: Line) -> Line:
    """The command that a report answers: the line just before it, or else the oldest."""
    commands = waiting.get(report["order_id"])
    if not commands:
        raise Breach("answers", f"{report['kind']} answers no command")
    command = commands.pop(-1 if commands[-1]["seq"] == report["seq"] - 1 else 0)
    if not commands:
        del waiting[report["order_id"]]
    return command


def _check_totals(order: Order | OrderRow, report: Line) -> None:
    for key in ("qty", "filled", "status"):
        if report[key] != getattr(order, key):
            rule = "one_final_state" if key == "status" else "shares"
            raise Breach(rule, f"{key} is reported as {report[key]}, and is {getattr(order, key)}")
