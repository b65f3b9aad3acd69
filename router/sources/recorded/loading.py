"""From files to a store: recognise each, keep the wanted symbols, and count the rest."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Final

import polars as pl

from router.errors import InputError, suggest
from router.inputs.tables import column_key
from router.limits import MAX_NAME_LENGTH
from router.sources.recorded import databento, lobster, rows, taq
from router.sources.recorded.batch import Batch, Tally
from router.sources.recorded.files import open_data
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.reader import Content, Reader
from router.sources.recorded.stamps import Clock, date_in_name
from router.sources.recorded.store import Store

_LISTED_SYMBOLS: Final = 30
_ENOUGH_TO_JUDGE: Final = 10_000
_NO_QUOTES_THAT_DAY: Final = "rows on days without quotes"
_TRADE_KINDS: Final = (rows.TRADE, rows.AUCTION)
# At equal times: status messages, then trades, then quotes.
_STATUS_RANK, _TRADE_RANK, _QUOTE_RANK = range(3)


def _symbol_key(symbol: str) -> str:
    """`BRK.B`, `BRK B` and `brk-b` are one symbol, and an option's padding does not count."""
    return re.sub(r"[\s./-]+", " ", re.sub(r"\s+(?=\d{6}[CP]\d{8}$)", "", symbol.upper())).strip()


def _listing(symbols: Collection[str]) -> str:
    shown = sorted(symbols)[:_LISTED_SYMBOLS]
    more = len(symbols) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


class Loader:
    def __init__(
        self,
        symbols: Sequence[str] | None,
        options: RecordingOptions,
        progress: Callable[[float], None] | None,
    ) -> None:
        self.store = Store()
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self._options, self._progress = options, progress
        #: Key to the caller's own spelling. Empty until the first file names its only symbol.
        self._wanted = {_symbol_key(symbol): symbol.strip().upper() for symbol in symbols or ()}
        self._bytes_done = self._bytes_in_all = 0

    def load(self, quotes: Path | None, trades: Path | None, status: Path | None) -> None:
        with ExitStack() as stack:
            book = self._open(stack, quotes, Content.QUOTES) if quotes else None
            prints = self._open(stack, trades, Content.TRADES) if trades else None
            notices = self._open(stack, status, Content.STATUS) if status else None
            readers = [reader for reader in (book, prints, notices) if reader]
            self._bytes_in_all = sum(reader.file.path.stat().st_size for reader in readers)
            _check_roles(book, prints, notices)
            by_order = book is not None and book.content is Content.ORDERS
            kind = pl.col("kind")
            if book:
                doubled = prints and prints.content is not Content.STATUS and not by_order
                self._read(book, _QUOTE_RANK, ~kind.is_in(_TRADE_KINDS) if doubled else None)
                self._drop_empty_days()
            else:
                self.notes.append("There are trades but no quotes, so there is nothing to take.")
            if prints and prints.content is Content.STATUS:
                self._read(prints, _STATUS_RANK)
            elif prints:
                kinds = (rows.AUCTION,) if by_order else _TRADE_KINDS
                self._read(prints, _TRADE_RANK, kind.is_in(kinds))
            if notices:
                self._read(notices, _STATUS_RANK)

    def _open(self, stack: ExitStack, path: Path, role: Content) -> Reader:
        options = self._options
        column_map = options.quote_columns if role is Content.QUOTES else options.trade_columns
        known = taq.KEYS | databento.KEYS | set(map(column_key, column_map.values()))
        file = stack.enter_context(open_data(path, known))
        date = options.date or date_in_name(file.name) or date_in_name(path.name)
        clock = Clock(date, options.time_zone)
        if file.header is None and lobster.is_lobster(file):
            return lobster.LobsterReader(file, options, clock)
        if databento.is_databento(file) and not column_map:
            return databento.DatabentoReader(file, options)
        return taq.TaqReader(file, taq.find_columns(file, column_map), options, clock)

    def _read(self, reader: Reader, rank: int, keep: pl.Expr | None = None) -> None:
        """Read one file. The first sets the days, and the symbol if none was asked for."""
        file, days = reader.file, list(self.store.days)
        if len(days) == 1:
            reader.assume_date(rows.date_of(days[0]))
        tally, held, choosing = Tally(file.path), dict[str, str](), not self._wanted
        for batch in self._batches(reader, tally):
            self._choose_symbols(reader, batch, held)
            if batch.frame.is_empty() or (choosing and len(held) > 1):
                continue
            batch.refuse(pl.col("overflow").str.strip_chars() != "", "row", _too_long)
            batch.frame = reader.convert(batch)
            if keep is not None:
                batch.skip(~keep, "rows that the other file also gives")
            if days:
                batch.skip(~batch.day.is_in(days), _NO_QUOTES_THAT_DAY)
            self._keep(batch, tally, rank)
        if not days or reader.content is not Content.STATUS:
            self._check_symbols(file.path, held, choosing, need_all=not days)
        tally.check()
        self._check_rows(tally, first=not days)
        self.skipped += tally.skipped
        self.notes += reader.notes

    def _batches(self, reader: Reader, tally: Tally) -> Iterator[Batch]:
        file, size = reader.file, reader.file.path.stat().st_size
        for frame in file.frames(reader.columns):
            yield Batch(frame, tally, file.header.separator if file.header else ",")
            if tally.rows > _ENOUGH_TO_JUDGE:
                tally.check()
            if self._progress is not None:
                done = self._bytes_done + size * file.fraction_read
                self._progress(done / max(1, self._bytes_in_all))
        self._bytes_done += size

    def _keep(self, batch: Batch, tally: Tally, rank: int) -> None:
        tally.kept += len(batch.frame)
        try:
            self.store.add(batch.frame, rank)
        except InputError as error:
            raise InputError(f"{tally.path}: {error}") from None

    def _choose_symbols(self, reader: Reader, batch: Batch, held: dict[str, str]) -> None:
        """Note the symbols that the batch holds, by key, and leave it with the wanted ones."""
        batch.drop_non_rows(reader.time_heading)
        if "symbol" not in batch:
            batch.put(symbol=pl.lit(reader.symbol or self._only_symbol(reader.file.path)))
        if "suffix" in batch and batch.frame["suffix"].count():
            batch.codes("suffix")
            dotted = (
                pl.when(pl.col("suffix") != "").then("." + pl.col("suffix")).otherwise(pl.lit(""))
            )
            batch.put(symbol=batch.text("symbol") + dotted)

        def chosen(cell: str) -> str | None:
            symbol = cell.strip().upper()
            if not (0 < len(symbol) <= MAX_NAME_LENGTH and symbol.isprintable()):
                return ""
            key = _symbol_key(symbol)
            held.setdefault(key, symbol)
            if not self._wanted:
                self._wanted[key] = symbol
            return self._wanted.get(key)

        batch.put(symbol=batch.recode("symbol", chosen, pl.String))
        batch.skip(pl.col("symbol").is_null(), "other symbols")
        batch.count_rows()
        batch.refuse(pl.col("symbol") == "", "symbol", "is not a symbol; fix the row")

    def _only_symbol(self, path: Path) -> str:
        if len(self._wanted) != 1:
            raise InputError(f"{path}: the file does not name its symbol; give one with --symbol")
        return next(iter(self._wanted.values()))

    def _check_symbols(
        self, path: Path, keys: dict[str, str], choosing: bool, need_all: bool
    ) -> None:
        held = keys.values()
        if choosing and len(keys) > 1:
            raise InputError(
                f"{path} holds {len(held):,} symbols: {_listing(held)}; choose one with --symbol"
            )
        missing = [symbol for key, symbol in self._wanted.items() if key not in keys]
        if held and missing and (need_all or len(missing) == len(self._wanted)):
            near = suggest(missing[0], held) if len(held) > _LISTED_SYMBOLS else ""
            fix = near if near.endswith("?") else "check the symbol and the file"
            raise InputError(
                f"{path} has no rows for {missing[0]!r}. It holds {_listing(held)}; {fix}"
            )

    def _check_rows(self, tally: Tally, first: bool) -> None:
        if first and not tally.kept:
            reasons = ", ".join(f"{count:,} {why}" for why, count in tally.skipped.most_common())
            problem = f"every row was skipped: {reasons}" if reasons else "the file has no rows"
            raise InputError(f"{tally.path}: {problem}; give a file with exchanges' own rows")
        if tally.skipped[_NO_QUOTES_THAT_DAY] and not tally.kept:
            days = _listing([str(rows.date_of(day)) for day in self.store.days])
            raise InputError(
                f"{tally.path}: no row is from the days of the quotes ({days}); "
                "give files for the same day"
            )
        if not tally.kept:
            self.notes.append(f"No row of {tally.path.name} is used.")
        if tally.first_fault:
            self.notes.append(f"First unreadable row: {tally.path.name}, {tally.first_fault}")

    def _drop_empty_days(self) -> None:
        """A file cut by UTC days starts with the last, empty rows of New York's day before."""
        days = self.store.days
        if any(day.priced for day in days.values()):
            for number in [number for number, day in days.items() if not day.priced]:
                self.skipped[_NO_QUOTES_THAT_DAY] += days.pop(number).rows
        else:
            self.notes.append("No firm quote in the file has a price, so there is nothing to take.")


def _too_long(_: str) -> str:
    return "it has more cells than the header; put quotation marks around numbers with commas"


def _check_roles(book: Reader | None, prints: Reader | None, notices: Reader | None) -> None:
    def refuse(reader: Reader, fix: str) -> InputError:
        return InputError(f"{reader.file.path} holds {reader.content.value}; {fix}")

    if book is None and prints is None:
        raise InputError("there is no file to replay; give --quotes")
    if book and book.content in (Content.TRADES, Content.STATUS):
        raise refuse(book, "give it as --trades, with that day's quotes as --quotes")
    if prints and prints.content is Content.ORDERS:
        raise refuse(prints, "give it alone, as --quotes")
    if prints and prints.content is Content.QUOTES and not (book and "price" in prints.columns):
        raise refuse(prints, "give it as --quotes")
    if prints and prints.content is Content.STATUS and book is None:
        raise refuse(prints, "add that day's quotes as --quotes")
    if notices and notices.content is not Content.STATUS:
        raise refuse(notices, "the status file must be in Databento's status schema")
