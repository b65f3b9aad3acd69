"""Whether a TAQ or mapped file's quote sizes are round lots or shares. The user is always told."""

import datetime
from collections.abc import Mapping
from typing import Final

import polars as pl

from router.inputs.symbols import is_option, symbol_key
from router.inputs.tables import column_key
from router.sources.recorded.batch import Batch
from router.sources.recorded.rows import day_number
from venues.market import ANY_SYMBOL
from venues.prices import DOLLAR

USUAL_LOT: Final = 100
#: From this day the consolidated feeds give sizes in shares, rounded down to whole lots.
_SHARES_FROM: Final = day_number(datetime.date(2025, 11, 3))
#: Well under $10,000 a round lot is a multiple of 10 shares, and under $1,000 at least 40.
_TENS_BELOW: Final = 5_000 * DOLLAR
_LEAST_USUAL_LOT: Final = 40
_TAPE_HEADER: Final = ("dt", "ex", "bid", "bidsiz", "ask", "asksiz", "symbol")
#: Only NYSE's own files, and those of WRDS, have these.
_FEED_HEADINGS: Final = frozenset(("timem", "offerprice"))
_ENOUGH_TO_DOUBT: Final = 20
_SETTING: Final = "(the study's quote_lot)."


class QuoteSizes:
    def __init__(self, headings: tuple[str, ...], lot: int | None, lots: Mapping[str, int]) -> None:
        """`lot` is the user's word for every size. `lots` are the venue set's, by symbol."""
        keys = tuple(map(column_key, headings))
        self._lot = lot
        self._from_feed = not _FEED_HEADINGS.isdisjoint(keys)
        #: `sor tape` writes lots of 100, whatever the day or the symbol.
        self._like_tape = keys == _TAPE_HEADER
        self._lots = {} if self._like_tape else {symbol_key(k): lot for k, lot in lots.items()}
        #: By symbol: whether its sizes since the change are lots all the same.
        self._still_lots: dict[str, bool] = {}
        #: The lot that was taken for each symbol's sizes before the change.
        self.assumed: dict[str, int] = {}
        self.notes: dict[str, None] = {}

    def units(self, batch: Batch) -> pl.Expr:
        """Shares in one unit of each row's sizes, which are still in billionths."""
        if self._lot is not None:
            return pl.lit(self._lot, pl.Int64)
        lately = batch.day >= _SHARES_FROM
        sizes = pl.concat(
            batch.frame.select("symbol", lately=lately, price=side, size=f"{side}_size")
            for side in ("bid", "ask")
        ).filter(pl.col("price") > 0, pl.col("size") > 0)
        before, since = {}, {}
        for (symbol, late), own in sizes.group_by("symbol", "lately", maintain_order=True):
            if not is_option(symbol):
                if late:
                    since[symbol] = self._since(symbol, own)
                else:
                    before[symbol] = self._before(symbol, own)
        old, new = (
            pl.col("symbol").replace_strict(units, default=1, return_dtype=pl.Int64) if units else 1
            for units in (before, since)
        )
        return pl.when(lately).then(new).otherwise(old)

    def _before(self, symbol: str, sizes: pl.DataFrame) -> int:
        lot = self._lots.get(symbol_key(symbol)) or self._lots.get(ANY_SYMBOL, USUAL_LOT)
        if symbol not in self.assumed:
            whose = "" if lot == USUAL_LOT else f" of {symbol}"
            self._say(f"Quote sizes{whose} are read as lots of {lot} shares {_SETTING}")
            hundreds = (sizes["size"] % (USUAL_LOT * DOLLAR) == 0).all()
            if lot > 1 and hundreds and len(sizes) >= _ENOUGH_TO_DOUBT:
                self._say(
                    f"The quote sizes of {symbol} are multiples of 100, as shares would be. If "
                    f"they are shares, the market is {lot} times too deep: set quote_lot = 1."
                )
        self.assumed[symbol] = 0 if self._like_tape else lot
        return lot

    def _since(self, symbol: str, sizes: pl.DataFrame) -> int:
        if symbol not in self._still_lots:
            self._still_lots[symbol] = not self._from_feed and self._cannot_be_shares(sizes)
        if self._still_lots[symbol]:
            self._say(
                f"Quote sizes are too small for shares, so are read as lots of 100 {_SETTING}"
            )
            return USUAL_LOT
        self._say(f"Quote sizes are read as shares, as TAQ's are from 3 November 2025 {_SETTING}")
        return 1

    def _cannot_be_shares(self, sizes: pl.DataFrame) -> bool:
        if (sizes["size"] % DOLLAR > 0).any():
            return True
        size = sizes.filter(pl.col("price") < _TENS_BELOW)["size"] // DOLLAR
        small = self._like_tape or 2 * (size < _LEAST_USUAL_LOT).sum() > len(size)
        return small and 2 * (size % 10 > 0).sum() > len(size)

    def _say(self, note: str) -> None:
        self.notes[note] = None
