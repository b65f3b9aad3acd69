"""Databento's records, from CSV, Parquet or DBN: books by price, by order, trades and status.

Rows are timed by `ts_recv`, the order that the files are in.
"""

from typing import Final

import polars as pl

from router.errors import InputError
from router.inputs.tables import column_key
from router.limits import MAX_PRICE_DOLLARS
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch, in_file_order
from router.sources.recorded.exchanges import CONSOLIDATED, OFF_EXCHANGE, PUBLISHERS, exchange_code
from router.sources.recorded.files import DataFile, NotMarketData
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.reader import Content, Reader, consolidated_note
from router.sources.recorded.stamps import Clock
from venues.prices import BUY, SELL

_LEVELS: Final = range(1, rows.LEVELS)
_SIDES: Final = ("bid", "ask")
#: Heading to field. Of two headings for one field, the later is used.
_HEADINGS: Final = {
    "ts_event": "time",
    "ts_recv": "time",
    "instrument_id": "instrument",
    "symbol": "symbol",
    "publisher_id": "publisher",
    "bid_px_00": "bid",
    "bid_sz_00": "bid_size",
    "ask_px_00": "ask",
    "ask_sz_00": "ask_size",
    **{f"{side}_px_0{level}": f"{side}{level}" for level in _LEVELS for side in _SIDES},
    **{f"{side}_sz_0{level}": f"{side}{level}_size" for level in _LEVELS for side in _SIDES},
    "bid_pb_00": "bid_publisher",
    "is_trading": "trading",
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
_UNDEFINED: Final = 9.2e18  # 2**63 - 1, even after a spell as a float
_ALL: Final = pl.lit(CONSOLIDATED)
_TOP_OF_BOOK_FLAG: Final = 64
_SNAPSHOT_FLAG: Final = 32
#: As billionths this is $0.0001, the least that a price can be. Nothing less is billionths, and
#: nothing above the most that we take is dollars.
_LEAST_RAW: Final = 100_000
#: In dollars, over twice what any US share has cost.
_ABOVE_ANY_SHARE: Final = 2_000_000
_YES: Final = ("Y", "TRUE", "1")
_NO: Final = ("N", "FALSE", "0")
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
_LULD_PAUSE: Final = ("50", "LULD_PAUSE")
_SCHEDULED: Final = ("1", "SCHEDULED")


def is_databento(file: DataFile) -> bool:
    return file.header is not None and "publisherid" in map(column_key, file.header.names)


class DatabentoReader(Reader):
    hyphen_is_preferred = True

    def __init__(self, file: DataFile, options: RecordingOptions) -> None:
        super().__init__(file, Clock(options.date, options.time_zone or "UTC"))
        assert file.header is not None
        keys = [column_key(name) for name in file.header.names]
        self.columns = {
            field: keys.index(column_key(heading))
            for heading, field in _HEADINGS.items()
            if column_key(heading) in keys
        }
        if "instrument" in self.columns:
            self.columns.setdefault("symbol", self.columns["instrument"])
        fitting = [name for name, fields in _SCHEMAS.items() if fields <= self.columns.keys()]
        if not fitting or "time" not in self.columns:
            raise NotMarketData(
                f"{file.path}: this Databento schema cannot be replayed; "
                "use mbo, mbp-1, mbp-10, tbbo, bbo, trades or status"
            )
        self.content = fitting[0]
        self._stand_in = options.exchange and exchange_code(options.exchange)
        self.sampled = self.content is Content.QUOTES and "action" in self.columns
        if self.content is Content.QUOTES and not self.sampled:
            self.note(
                "Databento's bbo shows quotes only once a second or a minute, so they can be that "
                "stale. Use mbp-1 for every change."
            )
        #: Whether any row is one exchange's own, so that consolidated rows would double it.
        self._has_venues = False
        #: Whether a price that could be either is billionths. None until one says.
        self._raw: bool | None = None

    def convert(self, batch: Batch) -> pl.DataFrame:
        self._clock.stamp(batch)
        batch.put(exchange=batch.recode("publisher", self._exchange, pl.String))
        exchange = pl.col("exchange")
        batch.skip(exchange.is_null(), "rows from outside the US stock and option exchanges")
        batch.codes("action")
        if self.content is Content.STATUS:
            return _status(batch)
        self.sampled = self.sampled and bool((batch.frame["action"] == "T").all())
        if "bid_publisher" in batch:  # cmbp-1, cbbo and tcbbo: the publisher is only a trade's.
            batch.put(exchange=pl.when(exchange == OFF_EXCHANGE).then(exchange).otherwise(_ALL))
        batch.skip(exchange == OFF_EXCHANGE, "off-exchange trades")
        self._place_consolidated(batch)
        self._read_prices(batch)
        if "price" in batch and "size" in batch:
            batch.size("size")
        if self.content is Content.ORDERS:
            return _orders(batch)
        return _quotes(batch) if self.content is Content.QUOTES else _trades(batch)

    def _exchange(self, publisher: str) -> str | None:
        number = publisher.strip().removesuffix(".0")
        code = PUBLISHERS.get(int(number)) if number.isdecimal() and len(number) < 6 else None
        return code or self._stand_in

    def _place_consolidated(self, batch: Batch) -> None:
        consolidated = batch.frame["exchange"] == CONSOLIDATED
        self._has_venues |= not consolidated.all()
        if self._has_venues:
            batch.skip(pl.lit(consolidated), "consolidated rows")
        elif not self._stand_in:
            batch.skip(pl.lit(consolidated), "consolidated rows (to use them, set exchange)")
        elif consolidated.any():
            batch.put(exchange=pl.lit(self._stand_in))
            if self.content is not Content.TRADES:
                self.note(consolidated_note(self._stand_in))

    def _read_prices(self, batch: Batch) -> None:
        """Without `pretty_px` a price is a count of billionths."""
        deeper = (f"{side}{level}" for level in _LEVELS for side in _SIDES)
        fields = [field for field in ("price", *_SIDES, *deeper) if field in batch]
        batch.put(**{field: batch.text(field) for field in fields})
        if self._raw is None:
            self._raw = self._find_scale(pl.concat([batch.frame[field] for field in fields]))
        for field in fields:
            number = pl.col(field).cast(pl.Float64, strict=False)
            raw = number >= (_LEAST_RAW if self._raw else MAX_PRICE_DOLLARS)
            if batch.frame.select(raw.any()).item():
                exact = pl.col(field).cast(pl.Int64, strict=False)
                whole = exact.fill_null(number.round().cast(pl.Int64, strict=False))
                digits = whole.cast(pl.String).str.zfill(10)
                dollars = digits.str.head(-9) + "." + digits.str.tail(9)
                price = pl.when(raw).then(dollars).otherwise(field)
                batch.put(**{field: pl.when(number >= _UNDEFINED).then(None).otherwise(price)})
            batch.price(field)

    def _find_scale(self, cells: pl.Series) -> bool | None:
        numbers = cells.cast(pl.Float64, strict=False)
        prices = numbers.filter(numbers > 0).unique()
        if prices.is_empty():
            return None
        if (prices >= MAX_PRICE_DOLLARS).any():
            return True
        if (prices < _LEAST_RAW).any() or cells.str.contains(r"\.\d\d").any():
            return False
        if (prices % (_LEAST_RAW // 10) > 0).any():
            self.note(f"The prices in {self.file.name} have no decimals, and are read as dollars.")
            return False
        on_ticks = (prices % (_LEAST_RAW // 2) == 0).all()  # A midpoint is half a tick.
        if (on_ticks and len(prices) > 2) or (prices >= _ABOVE_ANY_SHARE).all():
            self.note(f"The prices in {self.file.name} are read as billionths of a dollar.")
            return True
        raise InputError(
            f"{self.file.path}: the price {prices[0]:.0f} could be dollars or billionths of one; "
            "export the file with pretty_px, or give the DBN"
        )


def _trades(batch: Batch) -> pl.DataFrame:
    traded = (pl.col("action") == "T") & (pl.col("price") > 0) & (pl.col("size") > 0)
    return batch.rows(traded, rows.TRADE, "price", "size")


def _quotes(batch: Batch) -> pl.DataFrame:
    if "flags" in batch:
        _pass_snapshots(batch)
    top, parts = _level(batch, ""), []
    for level in _LEVELS:
        if not all(f"{side}{level}{size}" in batch for side in _SIDES for size in ("", "_size")):
            break
        bid, bid_size, ask, ask_size = values = _level(batch, str(level))
        changes = (each.ne_missing(each.shift().over("symbol", "exchange")) for each in values)
        numbered = bid_size * rows.LEVELS + level
        parts.append(
            batch.rows(pl.any_horizontal(changes), rows.LEVEL, bid, numbered, ask, ask_size)
        )
    parts.append(batch.rows(True, rows.QUOTE, *top))
    # A trade's row shows the book as it was just before the trade.
    return in_file_order(*parts, _trades(batch)) if "price" in batch else in_file_order(*parts)


def _level(batch: Batch, level: str) -> list[pl.Expr]:
    """The bid, its size, the offer and its size, with zeros for an empty side."""
    values: list[pl.Expr] = []
    for side in _SIDES:
        batch.size(f"{side}{level}_size")
        price, size = pl.col(f"{side}{level}"), pl.col(f"{side}{level}_size")
        values += [price * (size > 0), size * (price > 0)]
    return values


def _pass_snapshots(batch: Batch) -> None:
    """A snapshot repeats the book. The clearing that opens it, and its last trade, are no news."""
    flags = batch.text("flags").cast(pl.Int64, strict=False).fill_null(0)
    if (snapshot := (flags & _SNAPSHOT_FLAG) > 0).any():
        action, stamp = pl.col("action"), pl.col("stamp")
        batch.put(action=pl.when(snapshot & (action == "T")).then(pl.lit("")).otherwise(action))
        restated = stamp == stamp.shift(-1).over("symbol", "exchange")
        batch.skip(snapshot & (action == "R") & restated, None)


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
    snapshot = ((pl.col("flags") & _SNAPSHOT_FLAG) > 0).cast(pl.Int64)
    if batch.frame.select(snapshot.max()).item():
        # A snapshot is of one instant, however long its rows took to come.
        restates = (snapshot == 1) & (event == rows.ADD)
        opens = pl.when((snapshot == 1) & (event == rows.CLEAR)).then("stamp").otherwise(0)
        opened = pl.when(~restates).then(opens).forward_fill().over("symbol", "exchange")
        batch.put(stamp=pl.when(restates & (opened > 0)).then(opened).otherwise("stamp"))
    first = pl.when(event == rows.CLEAR).then(snapshot).otherwise("price")
    return batch.rows(True, kind, first, "size", "sign", "order_id")


def _status(batch: Batch) -> pl.DataFrame:
    batch.codes("reason")
    batch.codes("short_sale")
    batch.codes("trading")
    batch.put(event=batch.recode("action", _STATUS_ACTIONS.get, pl.Int64))
    event = pl.col("event")
    out_of_hours = (event == rows.HALT) & pl.col("reason").is_in(_SCHEDULED)
    pause = (event == rows.HALT) & pl.col("reason").is_in(_LULD_PAUSE)
    not_trading = (event == rows.RESUME) & pl.col("trading").is_in(_NO)
    return in_file_order(
        batch.rows(event.is_not_null() & ~out_of_hours & ~not_trading, event, 0, pause),
        batch.rows(pl.col("short_sale").is_in(_YES), rows.SHORT_SALE_TEST),
    )
