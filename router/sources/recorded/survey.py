"""A look over a recorded day, before any replay of it: its profiles, and its stub quotes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Final

import attrs
import numpy as np

from router.limits import MAX_RECORDED_EXCHANGES
from router.sources.profile import Profile, Quotes, Ticks, Trades, estimate
from router.sources.recorded import rows
from router.sources.recorded.store import Block, Day, Store
from router.sources.recorded.stubs import StubFilter
from router.sources.recorded.tops import Tops
from venues.times import MINUTE, Time

#: The most rows of a symbol that the estimator gets, whichever others are loaded.
MOST_ROWS = 400_000
#: So many such samples are held at once. Further symbols wait for another pass.
_HELD_AT_ONCE: Final = 3
#: A longer day is sampled, in spans of this length.
_SPAN: Final = 2 * MINUTE
_PER_SYMBOL: Final = MAX_RECORDED_EXCHANGES * rows.KINDS


@attrs.frozen
class Survey:
    """Both by symbol."""

    profiles: dict[str, Profile]
    stubs: dict[str, int]


class _Sample:
    """A symbol's rows. Whenever they are too many, every other span of time is dropped."""

    def __init__(self, most: int | None) -> None:
        self._most, self._held, self._every = most, 0, 1
        self._parts: list[Block] = []

    def add(self, part: Block) -> None:
        self._parts.append(part := self._thinned(part))
        self._held += len(part)
        while self._most is not None and self._held > self._most and self._every < 64:
            self._every *= 2
            self._parts = [self._thinned(each) for each in self._parts]
            self._held = sum(map(len, self._parts))

    def _thinned(self, part: Block) -> Block:
        return part if self._every == 1 else part[part["time"] // _SPAN % self._every == 0]

    def ticks(self, codes: list[str], hours: tuple[Time, Time]) -> Ticks:
        parts, self._parts = self._parts, []
        place, kind = np.divmod(np.concatenate([part["slot"] for part in parts]), rows.KINDS)
        exchange = place % MAX_RECORDED_EXCHANGES
        present = np.flatnonzero(np.bincount(exchange))
        venue = np.searchsorted(present, exchange).astype(np.int16)
        quoted, traded = np.flatnonzero(kind == rows.QUOTE), np.flatnonzero(kind == rows.TRADE)
        quotes, trades = [venue[quoted]], [venue[traded]]
        for name in ("time", *rows.VALUES):
            column = np.concatenate([part[name] for part in parts])
            quotes.append(column[quoted])
            trades.append(column[traded])
        del parts
        table = Quotes(quotes[1], quotes[0], *quotes[2:])
        if self._every > 1:
            table = _emptied_after_spans(table, len(present))
        names = tuple(codes[number] for number in present.tolist())
        return Ticks(names, table, Trades(trades[1], trades[0], *trades[2:4]), hours)


def _emptied_after_spans(quotes: Quotes, venues: int) -> Quotes:
    """So that the jump from one span to the next is not taken for a move of the top."""
    ends = np.repeat((np.unique(quotes.time // _SPAN) + 1) * _SPAN, venues)
    at = np.searchsorted(quotes.time, ends)
    added: tuple[Any, ...] = (ends, np.arange(len(ends)) % venues, 0, 0, 0, 0)
    return Quotes(*(np.insert(old, at, new) for old, new in zip(quotes, added, strict=True)))


def _by_symbol(blocks: Iterator[Block]) -> Iterator[tuple[int, Block]]:
    for block in map(Tops().of, blocks):
        symbol = block["slot"] // _PER_SYMBOL
        numbers = np.flatnonzero(np.bincount(symbol)).tolist()
        for number in numbers:
            yield number, block if len(numbers) == 1 else block[symbol == number]


def survey(store: Store, day: Day, hours: tuple[Time, Time], fit: bool) -> Survey:
    """Without `fit` there are no profiles."""
    symbols, codes = list(store.symbols), list(store.exchanges)
    stubs, profiles = StubFilter(symbols), dict[str, Profile]()
    groups = _groups(day) if fit else [list(day.prices)]
    for group in groups:
        blocks = store.blocks(day)
        if len(groups) > 1:
            blocks = (block[np.isin(block["slot"] // _PER_SYMBOL, group)] for block in blocks)
        blocks = stubs.clean(filter(len, blocks))
        samples: defaultdict[int, _Sample] = defaultdict(lambda: _Sample(MOST_ROWS))
        for number, part in _by_symbol(blocks) if fit else ():
            samples[number].add(part)
        for _ in blocks:
            pass
        profiles |= {symbols[n]: estimate(each.ticks(codes, hours)) for n, each in samples.items()}
    counts = zip(symbols, stubs.counts.tolist(), strict=True)
    return Survey(profiles, {symbol: count for symbol, count in counts if count})


def _groups(day: Day) -> list[list[int]]:
    """The symbols of each pass. A symbol has about as many rows as quoted prices, or fewer."""
    groups: list[list[int]] = []
    room = -1
    for number, prices in day.prices.items():
        size = min(prices.total(), MOST_ROWS)
        if size > room:
            groups.append([])
            room = _HELD_AT_ONCE * MOST_ROWS
        groups[-1].append(number)
        room -= size
    return groups


def read_ticks(store: Store, day: Day, symbol: str, hours: tuple[Time, Time]) -> Ticks | None:
    """All of a symbol's quotes and trades that day, however many; None if there are none."""
    symbols, sample, found = list(store.symbols), _Sample(None), False
    for number, part in _by_symbol(StubFilter(symbols).clean(store.blocks(day))):
        if symbols[number] == symbol:
            sample.add(part)
            found = True
    return sample.ticks(list(store.exchanges), hours) if found else None
