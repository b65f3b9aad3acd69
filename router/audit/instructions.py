"""When an order may act: a stop once it is triggered, and a time in force within its time."""

from datetime import datetime
from typing import Final

from router.audit.books import Books, Breach, Line, Order, beyond

_AUCTION_OF: Final = {"opg": "open", "cls": "close"}
_WORKING: Final = ("protection", "slice", "decision", "child_sent")


class Instructions:
    """It sees each line before the other parts do."""

    def __init__(self, books: Books) -> None:
        self._books = books
        #: The stops that await a trade, and when each was given its price.
        self._stops: dict[str, str] = {}
        #: Each (symbol, venue) that has been in regular trading.
        self._opened: set[tuple[str, str]] = set()
        self._just_triggered: str | None = None
        #: The day children that reached their venue only after the close, and so last longer.
        self._came_late: set[str] = set()

    def follow(self, line: Line) -> None:
        event, name = line["event"], line.get("order_id")
        if (self._just_triggered is not None) != (line.get("kind") == "triggered"):
            raise Breach("stop", "a trigger and its report do not come together")
        self._just_triggered = None
        if event == "order" and "stop" in line:
            self._stops[line["order_id"]] = line["time"]
        elif event == "instrument":
            regular = (each["venue"] for each in line["phases"] if each["phase"] == "regular")
            self._opened.update((line["symbol"], venue) for venue in regular)
        elif event == "phase_changed" and line["phase"] == "regular":
            self._opened.add((line["symbol"], line["venue"]))
        elif event == "trigger":
            self._trigger(self._books.order(line), line)
        elif (order := self._books.orders.get(name or "")) is not None:
            if event in _WORKING and order.id in self._stops:
                raise Breach("stop", f"it has a {event} line before its stop is triggered")
            if event == "child_sent":
                _check_child(order, line, self._close(order))
            elif event == "child_accepted" and line["time"] >= self._close(order):
                self._came_late.add(line["child_id"])
            elif event == "child_filled":
                self._check_fill(order, line)
            elif event == "report":
                self._check_report(order, line)

    def _close(self, order: Order) -> str:
        return self._books.symbols[order.terms["symbol"]].hours[1]

    def _trigger(self, order: Order, line: Line) -> None:
        since = self._stops.pop(order.id, None)
        if since is None:
            raise Breach("stop", "it is triggered, and has no stop that waits")
        symbol, stop, when = (
            self._books.symbols[order.terms["symbol"]],
            order.terms["stop"],
            line["traded_at"],
        )
        if beyond(order.sign, stop, line["price"]):
            raise Breach("stop", f"a trade at {line['price']} does not reach its stop of {stop}")
        if line["qty"] < symbol.instrument["lot"]:
            raise Breach("stop", f"it is triggered by an odd lot of {line['qty']}")
        if when < since or not symbol.hours[0] <= when < symbol.hours[1]:
            raise Breach("stop", "the trade is older than its stop, or outside regular hours")
        if _between(when, line["time"]) < self._books.venues[line["venue"]]["feed_latency"]:
            raise Breach("stop", f"it is triggered before {line['venue']}'s feed shows the trade")
        # Its row of orders.csv has the time and the quotes of this moment.
        kept = {key: value for key, value in order.terms.items() if key not in ("bid", "ask")}
        order.terms = kept | {key: line[key] for key in ("time", "bid", "ask") if key in line}
        self._just_triggered = order.id

    def _check_fill(self, order: Order, fill: Line) -> None:
        child, tif = self._books.child(fill), order.terms["tif"]
        if fill["time"] > child.terms.get("expire", fill["time"]):
            raise Breach("time_in_force", f"child {child.id} trades after its expire time")
        if child.terms["tif"] == "day" and fill["time"] > self._close(order):
            if fill["liquidity"] != "auction" and child.id not in self._came_late:
                raise Breach("time_in_force", f"child {child.id} trades after the close")
        if tif in _AUCTION_OF:
            name, venue = order.terms["symbol"], fill["venue"]
            symbol = self._books.symbols[name]
            closing = symbol.phases[venue] == "closing"
            its_own = closing if tif == "cls" else not closing and (name, venue) not in self._opened
            listed = venue == symbol.instrument.get("listing")
            if not (its_own and listed and fill["liquidity"] == "auction"):
                raise Breach("time_in_force", f"it trades outside the {_AUCTION_OF[tif]} auction")

    def _check_report(self, order: Order, report: Line) -> None:
        terms, now = order.terms, report["time"]
        if report.get("reason") == "expired" and report["status"] != "open":
            if terms["tif"] == "gtc" or now < terms.get("expire", now):
                raise Breach("time_in_force", f"it is {terms['tif']}, and expires before its time")
        if report["kind"] == "replaced" and report.get("stop") != terms.get("stop"):
            if order.id not in self._stops:
                raise Breach("stop", "its stop is changed, and it has none that waits")
            self._stops[order.id] = now
        if report["status"] != "open":
            self._stops.pop(order.id, None)


def _check_child(order: Order, line: Line, close: str) -> None:
    terms, name = order.terms, line["child_id"]
    if order.direct:
        return
    if terms["tif"] == "day" and terms["time"] < close < line["time"] and "auction" not in line:
        raise Breach("time_in_force", f"child {name} of a day order is sent after the close")
    if "expire" in terms and line["time"] >= terms["expire"]:
        raise Breach("time_in_force", f"child {name} is sent after the order's expire time")
    if terms["tif"] in _AUCTION_OF and line.get("auction") != _AUCTION_OF[terms["tif"]]:
        raise Breach("time_in_force", f"child {name} is not for the order's auction")
    if line["tif"] not in ("ioc", "fok") and "auction" not in line:
        if line.get("expire") != terms.get("expire"):
            raise Breach("time_in_force", f"child {name} rests without the order's expire time")
        check_shown(order, line)


def check_shown(order: Order, child: Line) -> None:
    """A child that the router rests shows what its order does, unless its type never shows."""
    wanted = order.terms.get("display")
    if child.get("display") != wanted and child.get("type") not in ("midpoint", "route_peg"):
        shown = "all" if wanted is None else wanted
        raise Breach("shares", f"child {child['child_id']} does not show {shown}, as asked")


def _between(start: str, end: str) -> int:
    """In nanoseconds."""
    seconds = datetime.fromisoformat(end[:19]) - datetime.fromisoformat(start[:19])
    return int(seconds.total_seconds()) * 10**9 + int(end[20:]) - int(start[20:])
