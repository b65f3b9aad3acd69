"""Stub quotes: placeholders, such as a bid of 0.01, that nobody means to trade at."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Final

import numpy as np

from router.inputs.symbols import is_option
from router.limits import MAX_RECORDED_EXCHANGES
from router.sources.profile.ticks import Column
from router.sources.recorded import rows
from router.sources.recorded.store import Block
from venues.prices import BUY, CENT, DOLLAR, SELL, Sign
from venues.replay.profile import STUB_DISTANCE, STUB_LEEWAY

#: A quote no wider than this share of its offer says where the price is.
_TIGHT: Final = 0.05
#: Options have honest quotes that are far off in proportion.
_OPTION_LEEWAY: Final = 5 * DOLLAR
_PER_SYMBOL: Final = MAX_RECORDED_EXCHANGES * rows.KINDS


class StubFilter:
    """Finds each side that is far from its symbol's last trade or tight quote.

    Such an order loses its price. Such a side of a quote gets a negative size, and its row
    becomes a thin quote.
    """

    def __init__(self, symbols: Sequence[str]) -> None:
        self._options = np.array([is_option(symbol) for symbol in symbols])
        self._last = np.zeros(len(symbols), np.int64)
        #: How many it has found, by symbol.
        self.counts = np.zeros(len(symbols), np.int64)

    def clean(self, blocks: Iterable[Block]) -> Iterator[Block]:
        return map(self._clean, blocks)

    def _clean(self, block: Block) -> Block:
        symbol, kind = block["slot"] // _PER_SYMBOL, block["slot"] % rows.KINDS
        a, c = block["a"], block["c"]
        quote = (kind == rows.QUOTE) | (kind == rows.THIN_QUOTE)
        tight = (kind == rows.QUOTE) & (np.abs(c - a) <= _TIGHT * c)
        traded = (kind == rows.TRADE) | (kind == rows.FILL) | (kind == rows.AUCTION)
        order = (kind == rows.ADD) | (kind == rows.MODIFY) | (kind == rows.QUOTE_SIDE)
        known, doubtful = np.flatnonzero(tight | traded), np.flatnonzero((quote & ~tight) | order)
        if len(doubtful):
            price = self._prices(symbol, a, known, doubtful)
            block = self._without_stubs(block, doubtful, quote[doubtful], price)
        self._last[symbol[known]] = a[known]
        return block

    def _prices(self, symbol: Column, price: Column, known: Column, doubtful: Column) -> Column:
        """The symbol's last known price at each doubtful row; else its next in the block, or 0."""
        own = symbol[doubtful]
        found = self._last[own]
        if len(known):
            known = known[np.argsort(symbol[known], kind="stable")]
            keys = symbol.astype(np.int64) * len(symbol) + np.arange(len(symbol))
            at = np.searchsorted(keys[known], keys[doubtful])
            before, after = known[(at - 1).clip(0)], known[at.clip(max=len(known) - 1)]
            found = np.where((found == 0) & (symbol[after] == own), price[after], found)
            found = np.where((at > 0) & (symbol[before] == own), price[before], found)
        return found

    def _without_stubs(self, block: Block, at: Column, quote: Column, price: Column) -> Block:
        part = block[at]
        a, c, symbol = part["a"], part["c"], part["slot"] // _PER_SYMBOL
        bid, ask = a * (quote | (c == BUY)), np.where(quote, c, a * (c == SELL))
        option = self._options[symbol]
        # With nothing else to go by, a side is judged by the quote itself, less its placeholders.
        nines = (ask > 0) & ((ask + CENT) % (1000 * DOLLAR) == 0) & (price == 0)
        own = np.where(bid > CENT, bid, ask * ~nines)
        own = np.where((bid < ask) & (ask < 10 * bid), (bid + ask) // 2, own)
        price = np.where(price > 0, price, own)
        # The sides of a quote that is not itself wide are honest, however the price has jumped.
        wide = (bid == 0) | (ask == 0) | (ask - bid > STUB_DISTANCE * ask)
        low = wide & _is_far(BUY, bid, price, option)
        high = wide & (_is_far(SELL, ask, price, option) | nines)
        low |= nines & (bid == CENT) & ~option
        if not (low.any() or high.any()):
            return block
        block = block.copy()
        block["a"][at[~quote & (low | high)]] = 0
        block["b"][at[quote & low]] *= -1
        block["d"][at[quote & high]] *= -1
        thinned = at[quote & (low | high)]
        block["slot"][thinned] += rows.THIN_QUOTE - block["slot"][thinned] % rows.KINDS
        np.add.at(self.counts, symbol[low | high], 1)
        return block


def _is_far(sign: Sign, quoted: Column, price: Column, option: Column) -> Column:
    leeway = np.where(option, _OPTION_LEEWAY, np.minimum(STUB_LEEWAY, 0.9 * price))
    distance = sign * (price - quoted)
    far: Column = (
        (quoted > 0) & (price > 0) & (distance > np.maximum(STUB_DISTANCE * price, leeway))
    )
    return far
