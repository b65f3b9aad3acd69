"""Databento's records, from CSV, Parquet or DBN: books by price, by order, trades and status.

Rows are timed by `ts_recv`, the order that the files are in.
"""

from typing import Final

import polars as pl

from router.errors import InputError
from router.inputs.tables import column_key
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch, in_file_order
from router.sources.recorded.exchanges import CONSOLIDATED, OFF_EXCHANGE, PUBLISHERS, exchange_code
from router.sources.recorded.files import DataFile
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.reader import Content, Reader
from router.sources.recorded.stamps import Clock
from venues.prices import BUY, SELL

#: Heading to field. Of two headings for one field, the later is used.
_HEADINGS: Final = {
    "ts_event": "time",
    "ts_recv": "time",
    "instrument_id": "symbol",
    "symbol": "symbol",
    "publisher_id": "publisher",
    "bid_px_00": "bid",
    "bid_sz_00": "bid_size",
    "ask_px_00": "ask",
    "ask_sz_00": "ask_size",
    "is_short_sell_restricted": "short_sale",
    **{name: name for name in ("action", "side", "price", "size", "order_id", "flags", "reason")},
}
KEYS: Final = frozenset(map(column_key, _HEADINGS))
#: The fields that tell each schema, the most particular first.
_SCHEMAS: Final = {
    Content.ORDERS: {"order_id", "action", "side", "price", "size", "flags"},
    Content.QUOTES: {"bid", "bid_size", "ask", "ask_size"},
    Content.STATUS: {"action", "reason"},
    Content.TRADES: {"action", "price", "size"},
}
_UNDEFINED_PRICE: Final = str(2**63 - 1)
_TOP_OF_BOOK_FLAG: Final = 64
_ORDER_ACTIONS: Final = {
    "A": rows.ADD,
    "C": rows.CANCEL,
    "M": rows.MODIFY,
    "F": rows.FILL,
    "R": rows.CLEAR,
    "T": rows.HIDDEN_TRADE,
}
_STATUS_ACTIONS: Final = {
    **dict.fromkeys(("7", "TRADING"), rows.RESUME),
    **dict.fromkeys(("8", "9", "10", "HALT", "PAUSE", "SUSPEND"), rows.HALT),
}
_SCHEDULED: Final = ("1", "SCHEDULED")


def is_databento(file: DataFile) -> bool:
    return file.header is not None and "publisherid" in map(column_key, file.header.names)


class DatabentoReader(Reader):
    def __init__(self, file: DataFile, options: RecordingOptions) -> None:
        super().__init__(file, Clock(options.date, options.time_zone or "UTC"))
        assert file.header is not None
        keys = [column_key(name) for name in file.header.names]
        self.columns = {
            field: keys.index(column_key(heading))
            for heading, field in _HEADINGS.items()
            if column_key(heading) in keys
        }
        fitting = [name for name, fields in _SCHEMAS.items() if fields <= self.columns.keys()]
        if not fitting or "time" not in self.columns:
            raise InputError(
                f"{file.path}: this Databento schema cannot be replayed; "
                "use mbo, mbp-1, mbp-10, tbbo, bbo, trades or status"
            )
        self.content = fitting[0]
        self._stand_in = options.exchange

    def convert(self, batch: Batch) -> pl.DataFrame:
        self._clock.stamp(batch)
        batch.put(exchange=batch.recode("publisher", self._exchange, pl.String))
        exchange = pl.col("exchange")
        batch.skip(exchange.is_null(), "rows from outside the US stock and option exchanges")
        batch.codes("action")
        if self.content is Content.STATUS:
            return _status(batch)
        batch.skip(exchange == OFF_EXCHANGE, "off-exchange trades")
        batch.skip(exchange == CONSOLIDATED, "consolidated rows (to use them, set exchange)")
        if "price" in batch and "size" in batch:
            _price(batch, "price")
            batch.size("size")
        if self.content is Content.ORDERS:
            return _orders(batch)
        return _quotes(batch) if self.content is Content.QUOTES else _trades(batch)

    def _exchange(self, publisher: str) -> str | None:
        number = publisher.strip()
        code = PUBLISHERS.get(int(number)) if number.isdecimal() and len(number) < 6 else None
        if self._stand_in and code in (None, CONSOLIDATED):
            return exchange_code(self._stand_in)
        return code


def _price(batch: Batch, field: str) -> None:
    """Without `pretty_px` a price is a count of billionths, so it is long and has no point."""
    batch.put(**{field: batch.text(field).replace(_UNDEFINED_PRICE, None)})
    cell = pl.col(field)
    digits = cell.str.zfill(10)
    in_dollars = digits.str.head(-9) + "." + digits.str.tail(9)
    batch.put(**{field: pl.when(cell.str.contains(r"^\d{6,}$")).then(in_dollars).otherwise(cell)})
    batch.price(field)


def _trades(batch: Batch) -> pl.DataFrame:
    traded = (pl.col("action") == "T") & (pl.col("price") > 0) & (pl.col("size") > 0)
    return batch.rows(traded, rows.TRADE, "price", "size")


def _quotes(batch: Batch) -> pl.DataFrame:
    values: list[pl.Expr] = []
    for side in ("bid", "ask"):
        _price(batch, side)
        batch.size(f"{side}_size")
        price, size = pl.col(side), pl.col(f"{side}_size")
        values += [price * (size > 0), size * (price > 0)]
    quotes = batch.rows(True, rows.QUOTE, *values)
    # A trade's row shows the book as it was just before the trade.
    return in_file_order(quotes, _trades(batch)) if "price" in batch else quotes


def _orders(batch: Batch) -> pl.DataFrame:
    batch.integer("order_id")
    batch.integer("flags")
    batch.codes("side")
    batch.put(
        sign=batch.recode("side", {"B": BUY, "A": SELL}.get, pl.Int64).fill_null(0),
        event=batch.recode("action", _ORDER_ACTIONS.get, pl.Int64),
    )
    event, sign = pl.col("event"), pl.col("sign")
    # Some publishers give only their top of book, as one order to a side, and no fills.
    top_only = (pl.col("flags") & _TOP_OF_BOOK_FLAG) > 0
    traded = event == rows.HIDDEN_TRADE
    batch.skip(event.is_null(), "messages that change no book")
    # The fills that follow a trade with a known aggressor say all that it does.
    batch.skip(traded & (sign != 0) & ~top_only, None)
    batch.skip((sign == 0) & ~traded & (event != rows.CLEAR), "orders without a side")
    top_kind = pl.when(traded).then(rows.TRADE).otherwise(rows.QUOTE_SIDE)
    kind = pl.when(top_only & (event != rows.CLEAR)).then(top_kind).otherwise(event)
    return batch.rows(True, kind, "price", "size", "sign", "order_id")


def _status(batch: Batch) -> pl.DataFrame:
    batch.codes("reason")
    batch.codes("short_sale")
    batch.put(event=batch.recode("action", _STATUS_ACTIONS.get, pl.Int64))
    event = pl.col("event")
    out_of_hours = (event == rows.HALT) & pl.col("reason").is_in(_SCHEDULED)
    return in_file_order(
        batch.rows(event.is_not_null() & ~out_of_hours, event),
        batch.rows(pl.col("short_sale") == "Y", rows.SHORT_SALE_TEST),
    )
