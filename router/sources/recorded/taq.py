"""NYSE TAQ, Daily and Monthly, under the headings of NYSE, WRDS and R, or under a column map.

The codes are those of NYSE's Daily TAQ Client Specification.
"""

from collections.abc import Mapping
from typing import Final

import polars as pl

from router.errors import InputError
from router.inputs.tables import column_key
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch, in_file_order
from router.sources.recorded.exchanges import OFF_EXCHANGE, exchange_code
from router.sources.recorded.files import DataFile, NotMarketData
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.quote_sizes import QuoteSizes
from router.sources.recorded.reader import Content, Reader, consolidated_note
from router.sources.recorded.stamps import Clock
from router.sources.recorded.taq_columns import QUOTE_FIELDS, find_columns, refuse_consolidated
from venues.prices import DOLLAR

_TRADE_FIELDS: Final = ("price", "size")
#: A whole number this large may be a price in some fraction of a dollar.
_DOUBTFUL_PRICE: Final = 1_000 * DOLLAR

_FIRM_CONDITIONS: Final = ("", *"ABEFHORWY")
#: Until 2017 the condition carried what the security status does now.
_HALT_CONDITIONS: Final = tuple("DJKMPQ123")
_HALT_STATUSES: Final = (*"ABCDEFHJKLMNOP123", "A1")
_PAUSE: Final = "M"
_BAND_CODES: Final = ("0", "9")
#: A bid above the upper band, an offer below the lower, or both.
_NON_EXECUTABLE: Final = {"bid": ("A", "C"), "ask": ("B", "C")}
_UTP: Final = "N"
# Monthly TAQ has a number for a condition: 12 is regular, 3 closing, 4 and 11 news.
_FIRM_MODES: Final = ("", "0", "1", "2", "5", "6", "10", "12", "23")
_HALT_MODES: Final = ("4", "11", "27", "28")
_SHORT_SALES_RESTRICTED: Final = tuple("ACE12")

_AUCTIONS: Final = {"O": rows.OPENING, "5": rows.REOPENING, "6": rows.CLOSING}
_REPEATS: Final = "[QM9]"
#: Reported late, priced from something else, or settled specially: no book traded them then.
_OUT_OF_BOOK: Final = "[BCGHLNPRUVWZ47]"


class TaqReader(Reader):
    def __init__(
        self,
        file: DataFile,
        column_map: Mapping[str, str],
        options: RecordingOptions,
        clock: Clock,
        lots: Mapping[str, int],
    ) -> None:
        super().__init__(file, clock)
        self._options = options
        columns, consolidated = find_columns(file, column_map)
        quotes = any(field in columns for field in QUOTE_FIELDS) or "price" not in columns
        self.content = Content.QUOTES if quotes else Content.TRADES
        self.columns = columns
        if consolidated and options.exchange is None:
            raise refuse_consolidated(file)
        if consolidated:
            self.note(consolidated_note(options.exchange or ""))
        names = file.header.names if file.header else ()
        needed = ["time", *(QUOTE_FIELDS if quotes else _TRADE_FIELDS)]
        missing = [field for field in needed if field not in columns]
        if "exchange" not in columns and options.exchange is None:
            missing.append("exchange")
        if missing:
            nearly = "bid" in columns or {"price", "size", "exchange"} <= columns.keys()
            raise (InputError if nearly else NotMarketData)(
                f"{file.path}: no column is recognised as {', '.join(missing)} among "
                f"{','.join(names) or file.first_line!r:.200}; "
                f"name them in the study's {'quote' if quotes else 'trade'}_columns"
            )
        in_shares = quotes and "shares" in column_key(names[columns["bid_size"]])
        self._sizes = QuoteSizes(names, options.quote_lot or (1 if in_shares else None), lots)
        self.lots = self._sizes.assumed
        self._scale_checked = False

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
        if self.content is Content.QUOTES:
            return self._quotes(batch)
        trades = _trades(batch)
        self._check_scale(trades["a"])
        return trades

    def _quotes(self, batch: Batch) -> pl.DataFrame:
        batch.skip(pl.col("correction") == "B", "cancelled quotes")
        for field in ("mode", "status", "source", "short_sale", "luld", "luld_utp"):
            batch.codes(field)
        self._check_one_venue(batch)
        for side in ("bid", "ask"):
            batch.price(side)
            size = f"{side}_size"
            batch.refuse((pl.col(side) > 0) & pl.col(size).is_null(), size, "is empty; fix the row")
            batch.amount(size)
        self._check_scale(batch.frame["bid"])
        batch.put(unit=self._sizes.units(batch))
        self.notes |= self._sizes.notes
        batch.in_shares("bid_size", pl.col("unit"))
        batch.in_shares("ask_size", pl.col("unit"))
        _classify_quotes(batch)
        bid, ask = pl.col("bid"), pl.col("ask")
        pause = pl.any_horizontal(pl.col("condition", "status") == _PAUSE)
        restricted = pl.col("short_sale").is_in(_SHORT_SALES_RESTRICTED)
        return in_file_order(
            batch.rows(pl.col("bands"), rows.BANDS, bid.clip(None, ask), bid.clip(ask)),
            batch.rows(pl.col("halt"), rows.HALT, 1, pause),
            batch.rows(pl.col("resume"), rows.RESUME),
            batch.rows(restricted, rows.SHORT_SALE_TEST).unique("symbol", keep="first"),
            batch.rows(
                ~pl.any_horizontal("bands", "halt", "resume"),
                rows.QUOTE,
                *_shown("bid"),
                *_shown("ask"),
            ),
        )

    def _check_one_venue(self, batch: Batch) -> None:
        if "bid_exchange" in batch and "ask_exchange" in batch and "exchange" in self.columns:
            batch.codes("bid_exchange")
            batch.codes("ask_exchange")
            bid, ask = batch.frame["bid_exchange"], batch.frame["ask_exchange"]
            if 10 * ((bid != ask) & (bid != "") & (ask != "")).sum() > len(bid):
                raise refuse_consolidated(self.file)

    def _check_scale(self, prices: pl.Series) -> None:
        if self._scale_checked or (prices := prices.filter(prices > 0)).is_empty():
            return
        self._scale_checked = True
        if ((prices % DOLLAR == 0) & (prices >= _DOUBTFUL_PRICE)).all():
            self.note(
                f"The prices in {self.file.name} are whole numbers, and are read as dollars: "
                f"${prices[0] // DOLLAR:,} a share. If they are in another unit, convert them."
            )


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
    flagged = (pl.col(feed).is_in(_NON_EXECUTABLE[side]) for feed in ("luld", "luld_utp"))
    price, size = pl.col(side), pl.col(f"{side}_size")
    shown = pl.col("firm") & (price > 0) & (size > 0) & ~pl.any_horizontal(flagged)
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
