"""Order files: one order to a row, under the order's own field names and `time`."""

import datetime
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, Final

import attrs

from router.errors import InputError
from router.inputs.dates import DateStyle
from router.inputs.numbers import NumberStyle
from router.inputs.order_columns import KNOWN_KEYS, SIDE_KEYS, match_columns
from router.inputs.order_words import SPELLINGS, settle_expiry, settle_type
from router.inputs.symbols import in_capitals, symbol_key
from router.inputs.tables import Row, Table, column_key, read_table
from router.order import Order
from venues.times import Time

_PRICES: Final = ("limit", "discretion", "stop", "peg_offset")
_COUNTS: Final = ("qty", "display", "min_qty", "partial_post_only", "protection")
_CHOICES: Final = ("side", "tif", "type", "capacity", "reprice", "self_trade")
_FLAGS: Final = tuple(field.name for field in attrs.fields(Order) if field.default is False)
_TRUTHS: Final = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "on"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "off"), False),
}
#: How R, databases and people mark an empty cell. In `limit` it may be a failed look-up instead.
_BLANKS: Final = frozenset(("na", "n/a", "nan", "null", "none", "-"))
_NAMED_COLUMNS: Final = 40
_NEVER_BLANK: Final = ("id", "symbol", "side", "qty", "limit", "protection")


@attrs.frozen
class TimedOrder:
    """An order, when it is sent by New York's clock, and the line that it came from."""

    date: datetime.date | None
    time: Time
    order: Order
    line: int


def read_orders(
    path: Path,
    *,
    default_symbol: str | None = None,
    days: Collection[datetime.date] = (),
    notes: list[str] | None = None,
    worked: bool = False,
) -> list[TimedOrder]:
    """A file's orders by date and time, each with an id. Symbols come back in capitals.

    `days` are the days that the market data covers: they settle what `01/02/2018` means.
    `notes` is told of the columns that were not used.
    """
    table = read_table(path, KNOWN_KEYS, "time,symbol,side,qty,limit", "orders", SIDE_KEYS)
    reader = _RowReader(table, default_symbol, days, worked)
    orders = []
    for row in table.rows:
        try:
            if not reader.is_comment(row):
                orders.append(reader.read(row))
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
    if notes is not None and reader.unused and not worked:
        names = ", ".join(f"{name!r:.40}" for name in reader.unused[:_NAMED_COLUMNS])
        more = " and more" if len(reader.unused) > _NAMED_COLUMNS else ""
        notes.append(f"These columns of {path.name} are not used: {names}{more}.")
    orders = _all_dated_or_none(path, orders)
    orders.sort(key=lambda timed: (timed.date or datetime.date.min, timed.time))
    return _with_ids(path, orders)


class _RowReader:
    def __init__(
        self,
        table: Table,
        default_symbol: str | None,
        days: Collection[datetime.date],
        worked: bool,
    ) -> None:
        self._required = ("time", "side", "qty", *(() if default_symbol else ("symbol",)))
        columns = match_columns(table, self._required, worked)
        self._positions, self._zone = columns.positions, columns.zone
        self.unused = columns.unused
        #: A security keeps the first of its spellings.
        self._spellings: dict[str, str] = {}
        self._defaults: dict[str, Any] = (
            {"symbol": default_symbol.upper()} if default_symbol else {}
        )

        def cells(*fields: str) -> list[str]:
            positions = [at for field, at in self._positions.items() if field in fields]
            return [cell for at in positions for cell in table.column(at)]

        self._numbers = NumberStyle.of(cells(*_PRICES, *_COUNTS), table.header.separator)
        self._dates = DateStyle.of(cells("date", "time", "expire"), days)
        self._value: Callable[[str, str], Any] = cache(self._convert)

    def is_comment(self, row: Row) -> bool:
        """A row that starts with `#`, unless that may be the start of an id such as `#12`."""
        first = row.cells[0]
        labels_first = self._positions.get("id") == 0 or 0 not in self._positions.values()
        if not first.startswith("#") or re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first):
            return first.startswith("#") and not any(row.cells[1:])  # #REF! is a broken cell
        return first.startswith("# ") or not labels_first or not any(row.cells[1:])

    def read(self, row: Row) -> TimedOrder:
        width = len(row.cells)
        texts = {
            field: row.cells[at]
            for field, at in self._positions.items()
            if at < width and row.cells[at]
        }
        for field in self._required:
            if field not in texts:
                raise ValueError(f"{field} is empty; fill it in or remove the row")
        if width <= self._positions.get("limit", -1):
            raise ValueError(
                "the row ends before its limit; for a market order, leave an empty cell"
            )
        zone = texts.pop("zone", self._zone)
        try:
            date, time = self._dates.moment(texts.pop("time"), texts.pop("date", ""), zone)
        except ValueError as error:
            raise ValueError(f"time: {error}") from None
        values = {field: self._value(field, text) for field, text in texts.items()}
        fields = {field: value for field, value in values.items() if value is not None}
        self._settle_symbol(fields)
        settle_type(fields)
        settle_expiry(fields, self._dates, date, zone)
        return TimedOrder(date, time, Order(**self._defaults | fields), row.line)

    def _settle_symbol(self, fields: dict[str, Any]) -> None:
        symbol = fields.get("symbol") or self._defaults["symbol"]
        if suffix := fields.pop("suffix", "").lstrip(".").upper():
            if "symbol" not in fields:
                raise ValueError(f"suffix {suffix!r:.80} has no symbol; add one")
            if not symbol_key(symbol).endswith(f" {suffix}"):
                symbol = f"{symbol}.{suffix}"
        fields["symbol"] = self._value("spelling", symbol)

    def _convert(self, field: str, text: str) -> object:
        if field == "spelling":
            return self._spellings.setdefault(symbol_key(text), text)
        word = text.lower()
        if word in _BLANKS and field not in _NEVER_BLANK:
            return None
        if field in _CHOICES:
            word = re.sub(r"[\s-]+", "_", word)
            return SPELLINGS.get(field, {}).get(word, word)
        if field in _FLAGS:
            return _TRUTHS.get(word, text)
        if field == "auctions":
            return re.sub(r"[,;|+/]", " ", word.replace("re-open", "reopen"))
        if field == "stop":
            return self._number(field, text) or None  # Exports write 0 where there is none.
        if field in _PRICES or field in _COUNTS:
            return self._number(field, text)
        return in_capitals(text) if field == "symbol" else text

    def _number(self, field: str, text: str) -> Decimal | int | str | None:
        if field == "limit" and column_key(text) in ("mkt", "market"):
            return None
        if field == "protection" and text.lower() in ("off", "na", "nan", "null"):
            return "off" if text.lower() == "off" else None
        try:
            return self._numbers.amount(text) if field in _PRICES else self._numbers.whole(text)
        except ValueError as error:
            fix = {
                "limit": "write it like 10.02, or leave it empty for a market order",
                "discretion": "write it like 10.02",
                "stop": "write it like 10.02",
                "peg_offset": "write it like -0.01",
                "protection": "write a number of ticks, or off",
            }.get(field, "write it like 100")
            has_mend = "; " in str(error)
            raise ValueError(f"{field}: {error}" + ("" if has_mend else f"; {fix}")) from None


def _all_dated_or_none(path: Path, orders: list[TimedOrder]) -> list[TimedOrder]:
    dates = {timed.date for timed in orders if timed.date}
    undated = [timed for timed in orders if not timed.date]
    if not dates or not undated:
        return orders
    if len(dates) > 1:
        raise InputError(
            f"{path}, line {undated[0].line}: the file covers several days and this order has "
            "no date; add one"
        )
    return [attrs.evolve(timed, date=min(dates)) for timed in orders]


def _with_ids(path: Path, orders: list[TimedOrder]) -> list[TimedOrder]:
    lines: dict[str, int] = {}
    for timed in orders:
        name = timed.order.id
        if name is not None and lines.setdefault(name, timed.line) != timed.line:
            first, second = sorted((lines[name], timed.line))
            raise InputError(
                f"{path}, line {second}: id {name!r} is already used on line {first}; "
                "give each order its own"
            )
    free = (name for number in count(1) if (name := f"o{number}") not in lines)
    return [
        timed
        if timed.order.id
        else attrs.evolve(timed, order=attrs.evolve(timed.order, id=next(free)))
        for timed in orders
    ]
