"""Which rows are of the wanted symbols, however a file spells them."""

from collections.abc import Collection, Sequence

import polars as pl

from router.errors import InputError, suggest
from router.inputs.symbols import in_capitals, loose_key, symbol_key
from router.limits import MAX_NAME_LENGTH
from router.sources.recorded.batch import Batch
from router.sources.recorded.reader import Content, Reader

_LISTED = 30


class LookAlikes(Exception):
    """The files have both `ABC.A` and `ABC-A`, so here they are two securities."""


def listing(names: Collection[str]) -> str:
    shown = sorted(names)[:_LISTED]
    more = len(names) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


class SymbolChoice:
    def __init__(self, symbols: Sequence[str] | None, exact: bool) -> None:
        asked = {symbol_key(symbol): in_capitals(symbol) for symbol in symbols or ()}
        #: Whether a hyphen tells securities apart.
        self.exact = exact or len(set(map(loose_key, asked))) < len(asked)
        #: Key to the caller's own spelling. Empty until the first file names its only symbol.
        self._wanted = asked
        self._choosing = not asked
        #: Key to spelling, in the files since the last check, and the wanted ones among them.
        self._held: dict[str, str] = {}
        self._met: set[str] = set()
        #: How each kind of file spells each wanted symbol. Quotes and trades may well differ.
        self._spelt: dict[tuple[Content, str], str] = {}
        self._content = Content.QUOTES

    @property
    def undecided(self) -> bool:
        """No symbol was asked for and there are several, so all that is left is to list them."""
        return self._choosing and len(self._held) > 1

    def start(self, reader: Reader) -> None:
        self._content = reader.content
        self.exact |= reader.hyphen_is_preferred

    def keep_wanted(self, reader: Reader, batch: Batch) -> None:
        if "symbol" not in batch:
            batch.put(symbol=pl.lit(reader.symbol or self._only_symbol(reader)))
        elif "instrument" in batch and not batch.frame["symbol"].count():
            batch.put(symbol=pl.col("instrument"))
        if "suffix" in batch and batch.frame["suffix"].count():
            batch.codes("suffix")
            suffix = pl.col("suffix")
            dotted = pl.when(suffix != "").then("." + suffix).otherwise(pl.lit(""))
            batch.put(symbol=batch.text("symbol") + dotted)
        loosely = {loose_key(key): symbol for key, symbol in self._wanted.items()}
        batch.put(symbol=batch.recode("symbol", lambda cell: self._find(cell, loosely), pl.String))
        batch.skip(pl.col("symbol").is_null(), "other symbols")
        batch.count_rows()
        batch.refuse(pl.col("symbol") == "", "symbol", "is not a symbol; fix the row")

    def _find(self, cell: str, loosely: dict[str, str]) -> str | None:
        symbol = in_capitals(cell)
        if not (0 < len(symbol) <= MAX_NAME_LENGTH and symbol.isprintable()) or "\ufffd" in symbol:
            return ""
        key = symbol_key(symbol)
        if not self._wanted:
            self._wanted[key] = loosely[loose_key(key)] = symbol
        wanted = self._wanted.get(key) if self.exact else loosely.get(loose_key(key))
        self._held.setdefault(symbol_key(wanted) if wanted else key, symbol)
        if wanted:
            self._met.add(wanted)
            if self._spelt.setdefault((self._content, wanted), key) != key:
                raise LookAlikes
        return wanted

    def _only_symbol(self, reader: Reader) -> str:
        if len(self._wanted) != 1:
            raise InputError(
                f"{reader.file.path}: the file does not name its symbol; give one with --symbol"
            )
        return next(iter(self._wanted.values()))

    def check(self, place: str, need_all: bool) -> None:
        """The files since the last check must hold all the wanted symbols, or at least one."""
        held = self._held.values()
        if self.undecided:
            raise InputError(
                f"{place} holds {len(held):,} symbols: {listing(held)}; choose one with --symbol"
            )
        missing = [symbol for symbol in self._wanted.values() if symbol not in self._met]
        if held and missing and (need_all or not self._met):
            near = suggest(missing[0], held) if len(held) > _LISTED else ""
            fix = near if near.endswith("?") else "check the symbol and the file"
            raise InputError(
                f"{place} has no rows for {missing[0]!r}. It holds {listing(held)}; {fix}"
            )
        self._choosing, self._held, self._met = False, {}, set()
