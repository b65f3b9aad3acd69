"""NYSE TAQ, Daily and Monthly, under the headings of NYSE, WRDS and R, or under a column map.

The codes are those of NYSE's Daily TAQ Client Specification.
"""

from collections.abc import Mapping
from typing import Final

import polars as pl

from router.errors import InputError, suggest
from router.inputs.tables import column_key
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch, in_file_order
from router.sources.recorded.exchanges import OFF_EXCHANGE, exchange_code, is_option
from router.sources.recorded.files import DataFile
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.reader import Content, Reader
from router.sources.recorded.stamps import Clock

#: Each field's headings, the most telling first.
_HEADINGS: Final = {
    "time": "time_m dt datetime timestamp time",
    "nanoseconds": "time_m_nano",
    "date": "date",
    "symbol": "sym_root symbol sym ticker",
    "suffix": "sym_suffix",
    "exchange": "ex exchange venue",
    "bid": "bid bid_price",
    "bid_size": "bidsiz bid_size",
    "ask": "ask ofr offer_price ask_price offer",
    "ask_size": "asksiz ofrsiz offer_size ask_size",
    "price": "price trade_price",
    "size": "size trade_volume",
    "condition": "qu_cond quote_condition tr_scond sale_condition cond condition",
    "correction": "tr_corr trade_correction_indicator corr cr qu_cancel quote_cancel_correction",
    "mode": "mode",
    "status": "secstat_ind security_status_indicator",
    "source": "qu_source source_of_quote",
    "short_sale": "ssr short_sale_restriction_indicator",
}
KEYS: Final = frozenset(column_key(name) for names in _HEADINGS.values() for name in names.split())
_QUOTE_FIELDS: Final = ("bid", "bid_size", "ask", "ask_size")
_TRADE_FIELDS: Final = ("price", "size")

_FIRM_CONDITIONS: Final = ("", *"ABEFHORWY")
#: Until 2017 the condition carried what the security status does now.
_HALT_CONDITIONS: Final = tuple("DJKMPQ123")
_HALT_STATUSES: Final = (*"ABCDEFHJKLMNOP123", "A1")
_BAND_CODES: Final = ("0", "9")
_UTP: Final = "N"
# Monthly TAQ has a number for a condition: 12 is regular, 3 closing, 4 and 11 news.
_FIRM_MODES: Final = ("", "0", "1", "2", "5", "6", "10", "12", "23")
_HALT_MODES: Final = ("4", "11", "27", "28")
_SHORT_SALES_RESTRICTED: Final = tuple("ACE12")

_AUCTIONS: Final = {"O": rows.OPENING, "5": rows.REOPENING, "6": rows.CLOSING}
_REPEATS: Final = "[QM9]"
#: Reported late, priced from something else, or settled specially: no book traded them then.
_OUT_OF_BOOK: Final = "[BCGHLNPRUVWZ47]"


def find_columns(file: DataFile, column_map: Mapping[str, str]) -> dict[str, int]:
    names = file.header.names if file.header else ()
    positions = {column_key(name): at for at, name in reversed(list(enumerate(names)))}
    columns = {}
    for field, heading in column_map.items():
        if column_key(heading) not in positions:
            fix = suggest(heading, names or file.first_line[:200].split(","))
            raise InputError(f"{file.path}: there is no column {heading!r} for {field}; {fix}")
        columns[field] = positions[column_key(heading)]
    mapped = set(columns.values())
    for field, headings in _HEADINGS.items():
        found = (positions.get(column_key(heading)) for heading in headings.split())
        free = [at for at in found if at is not None and at not in mapped]
        if free:
            columns.setdefault(field, free[0])
    return columns


class TaqReader(Reader):
    def __init__(
        self, file: DataFile, columns: dict[str, int], options: RecordingOptions, clock: Clock
    ) -> None:
        super().__init__(file, clock)
        self._options = options
        quotes = any(field in columns for field in _QUOTE_FIELDS) or "price" not in columns
        self.content = Content.QUOTES if quotes else Content.TRADES
        self.columns = columns
        needed = ["time", *(_QUOTE_FIELDS if quotes else _TRADE_FIELDS)]
        missing = [field for field in needed if field not in columns]
        if "exchange" not in columns and options.exchange is None:
            missing.append("exchange")
        if missing:
            raise InputError(
                f"{file.path}: no column is recognised as {', '.join(missing)} among "
                f"{','.join(file.header.names) if file.header else file.first_line!r:.200}; "
                f"name them in the study's {'quote' if quotes else 'trade'}_columns"
            )

    def convert(self, batch: Batch) -> pl.DataFrame:
        self._clock.stamp(batch)
        if "nanoseconds" in batch:
            batch.size("nanoseconds")
            batch.put(stamp=pl.col("stamp") + pl.col("nanoseconds"))
        default = self._options.exchange or ""
        batch.put(
            exchange=batch.recode(
                "exchange", lambda cell: exchange_code(cell or default), pl.String
            )
        )
        batch.refuse(pl.col("exchange") == "", "exchange", "is empty; fix the row")
        batch.skip(pl.col("exchange") == OFF_EXCHANGE, f"off-exchange {self.content.value}")
        batch.codes("condition")
        batch.codes("correction")
        return self._quotes(batch) if self.content is Content.QUOTES else _trades(batch)

    def _quotes(self, batch: Batch) -> pl.DataFrame:
        batch.skip(pl.col("correction") == "B", "cancelled quotes")
        for field in ("mode", "status", "source", "short_sale"):
            batch.codes(field)
        batch.put(lot=batch.recode("symbol", self._lot, pl.Int64))
        if self._options.quote_lot is None and (batch.frame["lot"] > 1).any():
            self.notes = ("Quote sizes are read as lots of 100 shares (the study's quote_lot).",)
        for side in ("bid", "ask"):
            batch.price(side)
            size = f"{side}_size"
            batch.refuse((pl.col(side) > 0) & pl.col(size).is_null(), size, "is empty; fix the row")
            batch.size(size, pl.col("lot"))
        _classify_quotes(batch)
        bid, ask = pl.col("bid"), pl.col("ask")
        restricted = pl.col("short_sale").is_in(_SHORT_SALES_RESTRICTED)
        return in_file_order(
            batch.rows(pl.col("bands"), rows.BANDS, bid.clip(None, ask), bid.clip(ask)),
            batch.rows(pl.col("halt"), rows.HALT, 1),
            batch.rows(pl.col("resume"), rows.RESUME),
            batch.rows(restricted, rows.SHORT_SALE_TEST).unique("symbol", keep="first"),
            batch.rows(
                ~pl.any_horizontal("bands", "halt", "resume"),
                rows.QUOTE,
                *_shown("bid"),
                *_shown("ask"),
            ),
        )

    def _lot(self, symbol: str) -> int:
        return self._options.quote_lot or (1 if is_option(symbol) else 100)


def _classify_quotes(batch: Batch) -> None:
    """Some letters mean one thing on the CTA feed and another on Nasdaq's UTP feed."""
    condition, status, mode = pl.col("condition"), pl.col("status"), pl.col("mode")
    utp = pl.col("source") == _UTP
    quoting = (condition != "") & (pl.col("bid_size") + pl.col("ask_size") > 0)
    batch.put(
        bands=condition.is_in(_BAND_CODES) | (status.is_in(_BAND_CODES) & ~quoting),
        halt=condition.is_in(_HALT_CONDITIONS)
        | mode.is_in(_HALT_MODES)
        | status.is_in(_HALT_STATUSES)
        | pl.when(utp).then(status.is_in(("G", "I"))).otherwise(status == "V"),
        resume=(condition == "T") | ((status == "T") & ~utp),
        firm=(condition.is_in(_FIRM_CONDITIONS) | ((condition == "U") & ~utp))
        & mode.is_in(_FIRM_MODES)
        & ((status == "") | (condition != "")),
    )


def _shown(side: str) -> tuple[pl.Expr, pl.Expr]:
    price, size = pl.col(side), pl.col(f"{side}_size")
    shown = pl.col("firm") & (price > 0) & (size > 0)
    return price * shown, size * shown


def _trades(batch: Batch) -> pl.DataFrame:
    condition = pl.col("condition")
    batch.skip(pl.col("correction").str.contains("[^0]"), "corrected or cancelled trades")
    batch.skip(condition.str.contains(_REPEATS), "repeats of an opening or closing print")
    batch.put(auction=batch.recode("condition", _auction, pl.Int64))
    continuous = pl.col("auction").is_null()
    batch.skip(continuous & condition.str.contains(_OUT_OF_BOOK), "late or specially priced trades")
    batch.price("price")
    batch.size("size")
    batch.skip((pl.col("price") == 0) | (pl.col("size") == 0), "trades without a price or a share")
    kind = pl.when(continuous).then(rows.TRADE).otherwise(rows.AUCTION)
    return batch.rows(True, kind, "price", "size", pl.col("auction").fill_null(0))


def _auction(condition: str) -> int | None:
    return next((auction for code, auction in _AUCTIONS.items() if code in condition), None)
