"""`orders.csv` and `fills.csv`, written as the run goes."""

import csv
import datetime
from heapq import heappop, heappush
from operator import itemgetter
from typing import Any, Final, TextIO

from router.core.parents import Child, Parent
from router.reports import Status
from venues.events import Filled
from venues.prices import Price, format_dollars
from venues.times import format_timestamp

ORDER_COLUMNS: Final = (
    *("id", "time", "symbol", "side", "qty", "limit", "status", "reason"),
    *("filled", "avg_price", "fees", "arrival_bid", "arrival_ask"),
)
FILL_COLUMNS: Final = (
    *("time", "order_id", "child_id", "symbol", "venue"),
    *("side", "qty", "price", "liquidity", "fee"),
)
#: Before text that a spreadsheet would run as a formula, and before text that starts with it.
TEXT_MARK: Final = "'"
#: Rows wait for earlier orders to end, so as to come out in order of arrival; but only this many.
_MOST_WAITING: Final = 20_000


def as_text(cell: str) -> str:
    return TEXT_MARK + cell if cell.lstrip().startswith(("=", "+", "-", "@", TEXT_MARK)) else cell


def _price(price: Price | None) -> str:
    return "" if price is None else format_dollars(price)


class CsvFiles:
    """The order manager's observer."""

    def __init__(self, orders: TextIO, fills: TextIO, date: datetime.date) -> None:
        self._orders = csv.writer(orders, lineterminator="\n")
        self._fills = csv.writer(fills, lineterminator="\n")
        self._orders.writerow(ORDER_COLUMNS)
        self._fills.writerow(FILL_COLUMNS)
        self._date = date
        self._waiting: list[tuple[int, tuple[object, ...]]] = []
        self._next = 1
        self._open = 0
        #: A near venue's report can overtake a far one's, so fills are sorted before writing.
        self._fill_rows: list[tuple[Any, ...]] = []

    def received(self, parent: Parent) -> None:
        self._open += 1

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None:
        names = map(as_text, (parent.id, child.id, parent.order.symbol, fill.venue))
        price, fee = format_dollars(fill.price), format_dollars(fill.fee)
        time = format_timestamp(self._date, fill.time)
        rows = self._fill_rows
        rows.append((time, *names, parent.order.side, fill.qty, price, fill.liquidity, fee))
        if len(rows) > _MOST_WAITING:
            self._write_fills(len(rows) // 2)

    def _write_fills(self, count: int) -> None:
        self._fill_rows.sort(key=itemgetter(0))
        self._fills.writerows(self._fill_rows[:count])
        del self._fill_rows[:count]

    def ended(self, parent: Parent) -> None:
        self._open -= 1
        if not self._open:
            self._write_fills(len(self._fill_rows))
        waiting = self._waiting
        heappush(waiting, (parent.number, self._row(parent)))
        while waiting and (waiting[0][0] <= self._next or len(waiting) > _MOST_WAITING):
            number, row = heappop(waiting)
            self._next = max(self._next, number + 1)
            self._orders.writerow(row)

    def _row(self, parent: Parent) -> tuple[object, ...]:
        ending, average = parent.ending, parent.avg_price
        return (
            as_text(parent.id),
            format_timestamp(self._date, parent.received),
            as_text(parent.order.symbol),
            parent.order.side,
            parent.qty,
            _price(parent.limit),
            parent.status,
            ending.reason if ending and parent.status is not Status.OPEN else "",
            parent.filled,
            "" if average is None else f"{average:f}",
            format_dollars(parent.fees),
            _price(parent.arrival_bid),
            _price(parent.arrival_ask),
        )
