"""A synthetic market, written out as the quote and trade files of a TAQ export."""

import csv
import datetime
import gzip
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Final

from router.errors import InputError, suggest
from router.inputs.symbols import is_option
from router.results.folder import OutFolder
from router.sources.recorded.exchanges import OFF_EXCHANGE, exchange_code
from router.sources.synthetic import SyntheticMarket, SyntheticSettings
from router.sources.synthetic.lots import with_lots
from router.study.inputs import default_symbol
from router.study.study import Study
from venues.phases import Phase
from venues.prices import Price, format_dollars
from venues.scheduler import Scheduler
from venues.security import Security
from venues.tape import NO_QUOTE, Quote
from venues.times import MINUTE, SECOND, Time, format_time

FILES: Final = ("quotes.csv.gz", "trades.csv.gz")
_QUOTE_COLUMNS: Final = ("DT", "EX", "BID", "BIDSIZ", "ASK", "ASKSIZ", "SYMBOL")
_TRADE_COLUMNS: Final = ("DT", "EX", "SYMBOL", "TR_SCOND", "SIZE", "PRICE")
#: TAQ's sale conditions for the listing market's auctions.
_AUCTIONS: Final = {
    Phase.OPENING: "O",
    Phase.AWAITING_OPEN: "O",
    Phase.REOPENING: "5",
    Phase.CLOSING: "6",
}
_Write = Callable[[tuple[object, ...]], object]


def write_tape(
    study: Study,
    out: Path,
    *,
    start: Time | None = None,
    end: Time | None = None,
    date: datetime.date | None = None,
    progress: Callable[[str, float], None] = lambda doing, done: None,
) -> tuple[int, int]:
    """Play the study's market and events with no order of ours. Counts the quotes and trades."""
    if not isinstance(study.market, SyntheticSettings):
        raise InputError(f"{study.source}: its market is recorded; give a synthetic study")
    date = date or study.venue_set.usual_date
    opens, closes = study.venue_set.hours_on(date)
    start = next(time for time in (start, study.start, opens) if time is not None)
    end = next(time for time in (end, study.end, closes) if time is not None)
    if end <= start:
        span = f"start at {format_time(start)[:8]} and end at {format_time(end)[:8]}"
        raise InputError(f"the tape would {span}; move --start or --end")
    # A second's lead lets a tape that starts at the bell have the opening auction.
    scheduler = Scheduler(max(0, start - SECOND))
    venue_set = with_lots(study.venue_set, study.market, date)
    market = venue_set.open_market(scheduler, date)
    symbols = study.symbols or (default_symbol(venue_set),)
    for symbol in symbols:
        if not market.lists(symbol):
            fix = suggest(symbol, venue_set.instruments)
            raise InputError(f"venue set {venue_set.name} has no instrument {symbol!r}; {fix}")
    # The days of one seed must not all be the same day.
    seed = study.seed if date == venue_set.usual_date else study.seed * 10**7 + date.toordinal()
    SyntheticMarket(study.market, seed=seed, symbols=symbols, end=end).attach(market)
    for event in study.events:
        if event.over >= start:
            scheduler.at(event.at, event.happen, market, symbols)
    scheduler.run_until(start - 1)

    with (
        OutFolder(out, FILES, [Path(study.source)]).writing() as folder,
        _csv_file(folder / FILES[0], _QUOTE_COLUMNS) as quotes,
        _csv_file(folder / FILES[1], _TRADE_COLUMNS) as trades,
    ):
        scheduler.now = start
        writers = [_Writer(market.security(each), date, quotes, trades) for each in symbols]
        for time in (*range(start, end, MINUTE), end):
            scheduler.run_until(time)
            progress("Writing", (time - start) / (end - start))
        if not any(writer.quotes for writer in writers):
            raise InputError("no venue quotes between those times; move --start or --end")
    return sum(each.quotes for each in writers), sum(each.trades for each in writers)


@contextmanager
def _csv_file(path: Path, columns: tuple[str, ...]) -> Iterator[_Write]:
    """With no time in its header, so that one seed gives the same bytes."""
    packed = gzip.GzipFile(path, "wb", compresslevel=3, mtime=0)
    with io.TextIOWrapper(packed, encoding="utf-8", newline="") as text:
        write = csv.writer(text, lineterminator="\n").writerow
        write(columns)
        yield write


@lru_cache(maxsize=1024)
def _in_lots(size: int, lot: int) -> str:
    return f"{Decimal(size) / lot:f}"


class _Writer:
    def __init__(
        self, security: Security, date: datetime.date, quotes: _Write, trades: _Write
    ) -> None:
        self._security, self._date, self._scheduler = security, date, security.market.scheduler
        self._write_quote, self._write_trade = quotes, trades
        self._codes = [
            OFF_EXCHANGE
            if each.rulebook.dark
            else each.settings.taq_code or exchange_code(each.name)
            for each in security.engines
        ]
        self._lot = 1 if is_option(security.symbol) else 100
        self._stamped, self._stamp = -1, ""
        self.quotes = self.trades = 0
        tape = security.tape
        tape.quote_listeners.append(self._on_quote)
        tape.trade_listeners.append(self._on_trade)
        for venue_index, quote in enumerate(tape.quotes):
            if quote != NO_QUOTE:
                self._on_quote(venue_index, quote)

    def _now(self) -> str:
        if self._scheduler.now != self._stamped:
            self._stamped = self._scheduler.now
            self._stamp = f"{self._date} {format_time(self._stamped)}"
        return self._stamp

    def _on_quote(self, venue_index: int, quote: Quote) -> None:
        self.quotes += 1
        bid = format_dollars(quote[0]), _in_lots(quote[1], self._lot)
        ask = format_dollars(quote[2]), _in_lots(quote[3], self._lot)
        self._write_quote(
            (self._now(), self._codes[venue_index], *bid, *ask, self._security.symbol)
        )

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        self.trades += 1
        security, condition = self._security, ""
        engine = security.engines[venue_index]
        if engine is security.listing:
            condition = _AUCTIONS.get(engine.day.phase, "")
        if not condition and qty < security.instrument.lot:
            condition = "I"
        code = self._codes[venue_index]
        self._write_trade(
            (self._now(), code, security.symbol, condition, qty, format_dollars(price))
        )
