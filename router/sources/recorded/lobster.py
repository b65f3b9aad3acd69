"""LOBSTER's message files: Nasdaq's book, order by order."""

import re
from functools import cached_property
from typing import Final

import polars as pl

from router.errors import InputError
from router.inputs.tables import column_key
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch, Tally, in_file_order
from router.sources.recorded.exchanges import NASDAQ, exchange_code
from router.sources.recorded.files import DataFile, NotMarketData, open_data
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.reader import Content, Reader
from router.sources.recorded.stamps import Clock
from venues.prices import DOLLAR
from venues.times import DAY, MARKET_CLOSE, MARKET_OPEN, MINUTE

_MESSAGE: Final = re.compile(r"\d{1,5}(\.\d+)?,[1-7],-?\d+,\d+,-?\d+,-?1(,[^,]*)?")
_BOOK: Final = re.compile(r"-?\d+,\d+,-?\d+,\d+(,-?\d+,\d+,-?\d+,\d+)*")
_NAME: Final = re.compile(r"(.+?)_\d{4}-\d\d-\d\d_")
_DEPTH: Final = re.compile(r"_message_(\d+)")
_AMPLE_LEVELS: Final = 50
_FIELDS: Final = ("time", "type", "order_id", "size", "price", "sign")
_HEADINGS: Final = {
    "time": "time seconds timestamp",
    "type": "type event eventtype messagetype msgtype",
    "order_id": "id orderid",
    "size": "size shares volume",
    "price": "price",
    "sign": "direction tradedirection",
}
_PRICE_UNIT: Final = DOLLAR // 10_000
_ADD, _CANCEL, _DELETE, _EXECUTE, _EXECUTE_HIDDEN, _CROSS, _HALT = range(1, 8)
#: A halt message's price: -1 halts, 0 resumes quoting and 1 resumes trading.
_HALTED, _TRADING = -1, 1


def find_columns(file: DataFile) -> dict[str, int] | None:
    """Field to position, if it is a message file. Someone may have given it a header."""
    if _BOOK.fullmatch(file.first_line) or (file.header is None and "_orderbook_" in file.name):
        raise NotMarketData(
            f"{file.path}: this is LOBSTER's order book file, which has no times; "
            "give the message file alone, as --quotes"
        )
    in_order = {field: at for at, field in enumerate(_FIELDS)}
    if file.header is None:
        if _MESSAGE.fullmatch(file.first_line):
            return in_order
        if _MESSAGE.fullmatch(file.second_line):
            raise InputError(f"{file.path}: LOBSTER's messages have no header; remove line 1")
        return None
    keys = [column_key(name) for name in file.header.names]
    named = {
        field: keys.index(key)
        for field, spellings in _HEADINGS.items()
        for key in spellings.split()
        if key in keys
    }
    if len(named) == len(_FIELDS):
        return named
    return in_order if _MESSAGE.fullmatch(file.second_line) else None


class LobsterReader(Reader):
    content = Content.ORDERS

    def __init__(
        self, file: DataFile, columns: dict[str, int], options: RecordingOptions, clock: Clock
    ) -> None:
        super().__init__(file, clock)
        self.columns = columns
        self.symbol = named[1] if (named := _NAME.match(file.name)) else None
        self._exchange = exchange_code(options.exchange or NASDAQ)
        if (depth := _DEPTH.search(file.name)) and int(depth[1]) < _AMPLE_LEVELS:
            self.note(
                f"The messages cover only {depth[1]} levels, so the book can keep orders that "
                f"were cancelled below them. Use a file of {_AMPLE_LEVELS} levels or more."
            )

    def convert(self, batch: Batch) -> pl.DataFrame:
        batch.put(time=batch.text("time").str.replace(r"^(\d{1,5})$", "${1}.0"))
        self._clock.stamp(batch)
        _read_numbers(batch)
        batch.put(exchange=pl.lit(self._exchange))
        kind, price, time = pl.col("type"), pl.col("price"), pl.col("stamp") % DAY
        order = (price * _PRICE_UNIT, "size", "sign", "order_id")
        auction = (
            pl.when(time < MARKET_OPEN + MINUTE)
            .then(rows.OPENING)
            .when(time >= MARKET_CLOSE)
            .then(rows.CLOSING)
            .otherwise(rows.REOPENING)
        )
        places = batch.frame.select("line", "stamp", "symbol", "exchange")
        unseen = places.join(self._unseen, on="line").sort("line", "order_id")
        return in_file_order(
            batch.with_frame(unseen).rows(True, rows.ADD, *order),
            batch.rows(kind == _ADD, rows.ADD, *order),
            batch.rows(kind == _EXECUTE, rows.FILL, *order),
            batch.rows(kind.is_in((_CANCEL, _EXECUTE)), rows.CANCEL, *order),
            batch.rows(kind == _DELETE, rows.CANCEL, order[0], 0, *order[2:]),
            batch.rows(kind == _EXECUTE_HIDDEN, rows.HIDDEN_TRADE, *order[:2]),
            batch.rows((kind == _CROSS) & (pl.col("size") > 0), rows.AUCTION, *order[:2], auction),
            batch.rows((kind == _HALT) & (price == _HALTED), rows.HALT),
            batch.rows((kind == _HALT) & (price == _TRADING), rows.RESUME),
        )

    @cached_property
    def _unseen(self) -> pl.DataFrame:
        """Orders added before the file starts or below its depth, and the line to add each at.

        Nasdaq's ids rise with time, so an order belongs just before the first add with a higher id.
        """
        adds, others = [], []
        headings = self.file.header.names if self.file.header else ()
        with open_data(self.file.path, set(map(column_key, headings))) as file:
            for frame in file.frames(self.columns):
                batch = Batch(frame, Tally(file.path), ",")
                _read_numbers(batch)
                added = batch.frame.filter(pl.col("type") == _ADD).select("line", "order_id")
                adds.append(added)
                others.append(
                    batch.frame.filter(pl.col("type").is_between(_CANCEL, _EXECUTE))
                    .select("line", *_FIELDS[2:])
                    .join(added, on="order_id", how="anti", maintain_order="left")
                )
        added = pl.concat(adds)
        unseen = (
            pl.concat(others)
            .join(added, on="order_id", how="anti", maintain_order="left")
            .group_by("order_id")
            .agg(pl.col("line", "price", "sign").first(), pl.col("size").sum())
        )
        if len(unseen):
            self.note(
                f"{len(unseen):,} orders were in the book without a message that adds "
                "them; each is entered where its id puts it."
            )
        following = added["order_id"].cum_max().search_sorted(unseen["order_id"])
        lines = added["line"].extend_constant(None, 1).gather(following)
        return unseen.with_columns(line=pl.min_horizontal("line", lines))


def _read_numbers(batch: Batch) -> None:
    for field in _FIELDS[1:]:
        batch.integer(field)
    kind = pl.col("type")
    batch.refuse(~kind.is_between(_ADD, _HALT), "type", "is not from 1 to 7; fix the row")
    batch.refuse(pl.col("sign").abs() != 1, "sign", "is not 1 or -1; fix the row")
    batch.refuse(pl.col("size") < 0, "size", "is negative; fix the row")
    priced = pl.col("price").is_between(1, 10**11)
    batch.refuse((kind <= _EXECUTE_HIDDEN) & ~priced, "price", "is out of range; fix the row")
