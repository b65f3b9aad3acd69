"""`orders.csv` and `fills.csv`: a run's records in time order, in bounded memory."""

import csv
import datetime
import heapq
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, Final

from router.order import Order
from router.tca.records import MARKOUTS, FillRecord, OrderRecord
from venues.prices import Price, format_dollars, to_dollars
from venues.times import format_time, format_timestamp

TABLES: Final = ("orders.csv", "fills.csv")
#: A comparison's: the rows of all its runs.
ALL_TABLES: Final = ("all-orders.csv", "all-fills.csv")
ORDER_COLUMNS: Final = (
    *("id", "time", "symbol", "side", "qty", "limit", "status", "reason"),
    *("filled", "avg_price", "fees", "arrival_bid", "arrival_ask"),
    *("shortfall", "spread", "movement", "unfilled", "impact", "arrival_mid", "arrival_spread"),
    *("interval_vwap", "vwap_slippage", "ended", "capacity", "other_orders_impact"),
    *("tif", "protection", "auctions", "display", "expire", "reprice", "cancel_on_halt"),
)
FILL_COLUMNS: Final = (
    *("time", "order_id", "child_id", "symbol", "venue"),
    *("side", "qty", "price", "liquidity", "fee", "source"),
    *(f"markout_{horizon}" for horizon in MARKOUTS),
)
#: Before text that a spreadsheet would run as a formula, and before text that starts with it.
TEXT_MARK: Final = "'"
_MOST_HELD: Final = 50_000


def as_text(cell: str) -> str:
    return TEXT_MARK + cell if cell.lstrip().startswith(("=", "+", "-", "@", TEXT_MARK)) else cell


def _price(price: Price | None) -> str:
    return "" if price is None else format_dollars(price)


def _instructions(order: Order) -> tuple[object, ...]:
    """As an order file has them, so that `sor tca` simulates the same order."""
    return (
        order.tif.value,
        "" if order.protection is None else order.protection,
        " ".join(order.auctions),
        "" if order.display is None else order.display,
        "" if order.expire is None else format_time(order.expire),
        order.reprice.value,
        "true" if order.cancel_on_halt else "",
    )


def write_rows(file: IO[str], rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(rows)


class _SortedRows:
    """Each row starts with text to sort it by. Past a number they wait in scratch files."""

    def __init__(self) -> None:
        self._held: list[Sequence[Any]] = []
        self._spilt: list[Iterator[Sequence[Any]]] = []
        self._files = ExitStack()

    def add(self, row: Sequence[Any]) -> None:
        self._held.append(row)
        if len(self._held) >= _MOST_HELD:
            file = tempfile.TemporaryFile("w+", encoding="utf-8", newline="")  # noqa: SIM115
            self._held.sort(key=itemgetter(0))
            write_rows(self._files.enter_context(file), self._held)
            file.seek(0)
            self._spilt.append(csv.reader(file))
            self._held = []

    def write(self, path: Path, columns: Sequence[str]) -> None:
        self._held.sort(key=itemgetter(0))
        with self._files, path.open("w", encoding="utf-8", newline="") as file:
            write_rows(file, [columns])
            rows = heapq.merge(*self._spilt, self._held, key=itemgetter(0))
            write_rows(file, (row[1:] for row in rows))


class CsvFiles:
    """A ledger's sink."""

    def __init__(self, date: datetime.date) -> None:
        self._date = date
        self._orders, self._fills = _SortedRows(), _SortedRows()

    def add_fill(self, fill: FillRecord) -> None:
        order, time = fill.order, format_timestamp(self._date, fill.time)
        self._fills.add(
            (
                f"{time}{fill.number:010d}",
                time,
                *map(as_text, (order.id, fill.child_id, order.symbol, fill.venue)),
                order.side.value,
                fill.qty,
                format_dollars(fill.price),
                fill.liquidity,
                format_dollars(fill.fee),
                fill.source,
                *[_price(fill.markouts.get(horizon)) for horizon in MARKOUTS],
            )
        )

    def add_order(self, order: OrderRecord) -> None:
        filled, arrival, vwap = order.filled, order.arrival, order.vwap
        costs = (order.shortfall, order.spread, order.movement, order.unfilled, order.impact)
        self._orders.add(
            (
                f"{order.number:010d}",
                as_text(order.id),
                format_timestamp(self._date, order.received),
                as_text(order.symbol),
                order.side.value,
                order.qty,
                _price(order.limit),
                order.status.value,
                as_text(order.reason),
                filled,
                f"{to_dollars((2 * order.value + filled) // (2 * filled)):f}" if filled else "",
                format_dollars(order.fees),
                _price(order.seen_bid),
                _price(order.seen_ask),
                *[_price(arrival and cost) for cost in costs],
                _price(arrival and arrival.midpoint),
                _price(arrival and arrival.spread),
                _price(vwap),
                _price(order.paid_beyond(vwap) if vwap and filled else None),
                format_timestamp(self._date, order.ended),
                order.capacity.value,
                _price(arrival and order.other_orders_impact),
                *_instructions(order.sent),
            )
        )

    def write(self, folder: Path) -> None:
        self._orders.write(folder / TABLES[0], ORDER_COLUMNS)
        self._fills.write(folder / TABLES[1], FILL_COLUMNS)
