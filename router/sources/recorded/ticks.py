"""Recorded prices and the tick: the data chooses the table, and what is left is rounded."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Final

import numpy as np

from router.limits import MAX_RECORDED_EXCHANGES
from router.sources.recorded import rows
from router.sources.recorded.sequence import Block
from venues.instruments import Instrument
from venues.prices import BUY, DOLLAR, SELL, TICK_TABLES, Price, TickTable

#: From the coarsest. Stocks were quoted in fractions of a dollar until 2001.
_TABLES: Final = {
    "equity": (
        TICK_TABLES["half_penny"],
        *(TickTable(DOLLAR // 256, DOLLAR, DOLLAR // parts) for parts in (16, 32, 64, 256)),
    ),
    "option": (TICK_TABLES["penny"], TICK_TABLES["all_penny"]),
}
#: So few prices off the tick are strays, and do not change it.
_STRAYS: Final = 0.01
_ONE_SIDED: Final = (rows.QUOTE_SIDE, rows.ADD, rows.CANCEL, rows.MODIFY, rows.FILL)


def grades(block: Block) -> Counter[Price]:
    """The quoted prices, each cut down to its dollars and the coarsest step that it lies on.

    That keeps all that a tick table asks of a price, in few distinct values.
    """
    kinds = block["slot"] % rows.KINDS
    quotes = (kinds == rows.QUOTE) | (kinds == rows.THIN_QUOTE)
    sided = quotes | (kinds == rows.ADD) | (kinds == rows.MODIFY) | (kinds == rows.QUOTE_SIDE)
    shown = np.concatenate([block["a"][sided], block["c"][quotes]])
    prices, counts = np.unique(shown[shown > 0], return_counts=True)
    graded = prices // DOLLAR * DOLLAR + np.gcd(prices, DOLLAR) % DOLLAR
    tally: Counter[Price] = Counter()
    for price, count in zip(graded.tolist(), counts.tolist(), strict=True):
        tally[price] += count
    return tally


def count_off_tick(prices: Counter[Price], ticks: TickTable) -> int:
    return sum(count for price, count in prices.items() if not ticks.allows(price))


def middle_price(prices: Counter[Price]) -> Price | None:
    """The median, to within a dollar."""
    left = prices.total() / 2
    for price in sorted(prices):
        left -= prices[price]
        if left <= 0:
            return price
    return None


def fit_ticks(instrument: Instrument, prices: Counter[Price]) -> TickTable:
    """The instrument's own table if the quotes keep to it, or else the coarsest that they do."""
    for table in (instrument.ticks, *_TABLES[instrument.kind]):
        if count_off_tick(prices, table) <= _STRAYS * prices.total():
            return table
    return instrument.ticks


def on_ticks(blocks: Iterable[Block], tables: Mapping[int, TickTable]) -> Iterator[Block]:
    """With bids rounded down and offers up, for the symbols whose numbers are in `tables`."""
    for block in blocks:
        places, kinds = np.divmod(block["slot"], rows.KINDS)
        for number, ticks in tables.items():
            own = places // MAX_RECORDED_EXCHANGES == number
            quotes = own & np.isin(kinds, (rows.QUOTE, rows.THIN_QUOTE, rows.LEVEL))
            orders = own & np.isin(kinds, _ONE_SIDED)
            for column, which, sign in (
                ("a", quotes, BUY),
                ("c", quotes, SELL),
                ("a", orders, block["c"][orders]),
            ):
                prices = block[column][which]
                size = np.where(prices >= ticks.boundary, ticks.high, ticks.low)
                block[column][which] = sign * (sign * prices // size * size)
        yield block
