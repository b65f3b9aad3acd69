"""From files to a store: read each, keep the wanted symbols, and count the rest."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Final

import polars as pl

from router.errors import InputError
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch, Tally
from router.sources.recorded.formats import Chosen, Shelf
from router.sources.recorded.overlap import Coverage
from router.sources.recorded.paths import short_names
from router.sources.recorded.reader import Content, Reader
from router.sources.recorded.request import Request
from router.sources.recorded.store import File, Store
from router.sources.recorded.symbol_choice import LookAlikes, SymbolChoice, listing
from venues.times import DAY, HOUR

_ENOUGH_TO_JUDGE: Final = 10_000
_NO_QUOTES_THAT_DAY: Final = "rows on days without quotes"
_EVENING_ONLY: Final = "rows of an evening whose day is not in the files"
_TRADE_KINDS: Final = (rows.TRADE, rows.AUCTION)
#: Midnight UTC in New York's winter. In summer it is an hour later.
_EVENING: Final = 19 * HOUR
#: At equal times: status messages, then trades, then quotes.
_RANKS: Final = {Content.STATUS: 0, Content.TRADES: 1, Content.QUOTES: 2}
_SAMPLED: Final = (
    "The quotes are seen only at trades (tbbo), so they go stale: each is withdrawn after a "
    "minute, or when another venue's crosses it. Use mbp-1 for every change."
)


def load(request: Request, progress: Callable[[float], None] | None = None) -> "Loader":
    try:
        return Loader(request, progress)
    except LookAlikes:
        return Loader(request._replace(exact=True), progress)


class Loader:
    def __init__(self, request: Request, progress: Callable[[float], None] | None) -> None:
        self.store = Store()
        self.skipped: Counter[str] = Counter()
        self.notes: dict[str, None] = {}
        self._symbols = SymbolChoice(request.symbols, request.exact)
        self._part, self._progress = request.part, progress
        self._bytes_done = 0
        if self._part:
            self.store.symbols = {name: at for at, name in enumerate(self._part.symbols)}
            self.store.exchanges = {name: at for at, name in enumerate(self._part.exchanges)}
        if not (request.quotes or request.trades):
            raise InputError("there is no file to replay; give --quotes")
        with ExitStack() as stack:
            self._shelf = shelf = Shelf(request.options, dict(request.lots), stack)
            books = shelf.choose(request.quotes, Content.QUOTES, True)
            others = shelf.choose(request.trades, Content.TRADES, bool(books))
            others += shelf.choose(request.status, Content.STATUS, bool(books))
            self._files = [*books, *others]
            self._names = short_names([file.path for file in self._files])
            self._bytes_in_all = sum(file.path.stat().st_size for file in self._files)
            self._load(books, others)
        self.files = tuple(dict.fromkeys(self._names))
        self.exact = self._symbols.exact
        if strange := [p.name for p in shelf.passed_over if all(p != f.path for f in self._files)]:
            self._note(f"Passed over, as no market data that is read: {listing(set(strange))}.")
        if shelf.saw_trades and not request.trades:
            self._note("There are trades beside the quotes. To use them, give --trades too.")

    def _load(self, books: list[Chosen], others: list[Chosen]) -> None:
        prints = [file for file in others if file.content is not Content.STATUS]
        is_trade = pl.col("kind").is_in(_TRADE_KINDS)
        if books:
            self._read_all(books, Content.QUOTES, ~is_trade if prints else None)
            self._drop_other_days()
        else:
            self._note("There are trades but no quotes, so there is nothing to take.")
        if prints:
            # Order-by-order data has its own executions, and lacks only the auctions.
            own = (pl.col("kind") == rows.TRADE) & self._by_order()
            self._read_all(prints, Content.TRADES, is_trade & ~own)
            self._note_days_without(prints)
        if notices := [file for file in others if file.content is Content.STATUS]:
            self._read_all(notices, Content.STATUS, None)

    def _note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def _read_all(self, files: list[Chosen], role: Content, keep: pl.Expr | None) -> None:
        """Read the files of one kind. The first kind sets the days, and the symbol if none is."""
        days, coverage = list(self.store.days), Coverage() if len(files) > 1 else None
        tallies = []
        for file in files:
            filed = File(self._files.index(file), _RANKS[role])
            if self._part is None or filed.number in self._part.files:
                with self._shelf.open(file) as reader:
                    wanted = None if reader.content is Content.ORDERS else keep
                    tallies.append(self._read(reader, filed, days, wanted, coverage))
        if self._part:
            return
        more = f" (with {len(files) - 1:,} more)" if len(files) > 1 else ""
        if role is not Content.STATUS:
            self._symbols.check(f"{files[0].path}{more}", need_all=not days)
        for tally in tallies:
            tally.check()
        self._check_rows(tallies, f"{files[0].path}{more}", first=not days)

    def _read(
        self,
        reader: Reader,
        file: File,
        days: Sequence[int],
        keep: pl.Expr | None,
        coverage: Coverage | None,
    ) -> Tally:
        if len(days) == 1:
            reader.assume_date(rows.date_of(days[0]))
        tally, name = Tally(reader.file.path), self._names[file.number]
        self._symbols.start(reader)
        for batch in self._batches(reader, tally):
            batch.drop_non_rows(reader.time_heading)
            self._symbols.keep_wanted(reader, batch)
            if batch.frame.is_empty() or self._symbols.undecided:
                continue
            batch.refuse(pl.col("overflow").str.strip_chars() != "", "row", _too_long)
            batch.frame = reader.convert(batch)
            if keep is not None:
                batch.skip(~keep, "rows that the other file also gives")
            if self._part or days:
                kept_days = list(self._part.days) if self._part else days
                batch.skip(~batch.day.is_in(kept_days), _NO_QUOTES_THAT_DAY)
            if coverage is not None:
                coverage.trim(batch, tally.path)
            self._keep(batch, tally, file)
        books = file.rank == _RANKS[Content.QUOTES]
        if coverage is not None:
            if coverage.overlapped:
                self._note(
                    "Some files overlap in time. Each stretch is read from the first by name."
                )
            coverage.finish(reader, books)
        self.store.finish(file, books and reader.sampled, reader.lots)
        self.skipped += tally.skipped
        if tally.first_fault:
            self._note(f"First unreadable row: {name}, {tally.first_fault}")
        if tally.kept:
            self.notes |= reader.notes | dict.fromkeys([_SAMPLED] * (books and reader.sampled))
        return tally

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

    def _keep(self, batch: Batch, tally: Tally, file: File) -> None:
        tally.kept += len(batch.frame)
        try:
            self.store.add(batch.frame, file)
        except InputError as error:
            raise InputError(f"{tally.path}: {error}") from None

    def _by_order(self) -> pl.Expr:
        """Whether a row's symbol comes order by order that day, and its exchange has no quotes."""
        symbols, codes = list(self.store.symbols), list(self.store.exchanges)
        by_order, quoting = set(), set()
        for number, day in self.store.days.items():
            for symbol, exchange, kind in map(rows.split_slot, day.slots):
                if kind == rows.ADD:
                    by_order.add(f"{number} {symbols[symbol]}")
                elif kind == rows.QUOTE:
                    quoting.add(f"{number} {symbols[symbol]} {codes[exchange]}")
        if not by_order:
            return pl.lit(False)
        symbol_day = pl.concat_str(pl.col("stamp") // DAY, "symbol", separator=" ")
        place = pl.concat_str(symbol_day, "exchange", separator=" ")
        return symbol_day.is_in(list(by_order)) & ~place.is_in([*quoting, ""])

    def _check_rows(self, tallies: list[Tally], place: str, first: bool) -> None:
        if any(tally.kept for tally in tallies):
            return
        skipped = sum((tally.skipped for tally in tallies), Counter[str]())
        if first:
            reasons = ", ".join(f"{count:,} {why}" for why, count in skipped.most_common())
            problem = f"every row was skipped: {reasons}" if reasons else "the file has no rows"
            raise InputError(f"{place}: {problem}; give a file with exchanges' own rows")
        if skipped[_NO_QUOTES_THAT_DAY]:
            days = listing([str(rows.date_of(day)) for day in self.store.days])
            raise InputError(
                f"{place}: no row is from the days of the quotes ({days}); "
                "give files for the same day"
            )
        self._note(f"No row of {Path(place).name} is used.")

    def _note_days_without(self, prints: list[Chosen]) -> None:
        numbers, days = set(map(self._files.index, prints)), self.store.days
        bare = [str(rows.date_of(n)) for n, day in days.items() if numbers.isdisjoint(day.files)]
        if 0 < len(bare) < len(days):
            self._note(f"There are no trades on {listing(bare)}, so less fills passively then.")

    def _drop_other_days(self) -> None:
        """A file cut at midnight UTC starts with the last rows of New York's day before."""
        days = self.store.days
        first = min((day.first_priced for day in days.values()), default=DAY)
        if first == DAY:
            self._note("No firm quote in the file has a price, so there is nothing to take.")
            return
        for number, day in list(days.items()):
            if day.first_priced == DAY:
                self.skipped[_NO_QUOTES_THAT_DAY] += days.pop(number).rows
            elif first < _EVENING <= day.first_priced:
                self.skipped[_EVENING_ONLY] += days.pop(number).rows


def _too_long(_: str) -> str:
    return "it has more cells than the header; put quotation marks around numbers with commas"
