"""Rows of any kind as top-of-book quotes and trades, which is what the estimator reads."""

from collections import defaultdict

import numpy as np

from router.sources.recorded import rows
from router.sources.recorded.store import Block
from venues.book import Depth
from venues.prices import BUY, SELL, Price, Sign
from venues.tape import NO_QUOTE, Quote

_BOOK_KINDS = (rows.ADD, rows.CANCEL, rows.MODIFY, rows.CLEAR, rows.QUOTE_SIDE)


class _Book:
    def __init__(self) -> None:
        self._sides = {BUY: Depth(BUY), SELL: Depth(SELL)}
        self._orders: dict[int, tuple[Price, int, Sign]] = {}
        self.top = NO_QUOTE

    def apply(self, kind: int, price: Price, size: int, sign: Sign, order_id: int) -> bool:
        """True if the top changed."""
        if kind == rows.CLEAR:
            self._orders, self._sides = {}, {BUY: Depth(BUY), SELL: Depth(SELL)}
        else:
            # A side's whole quote is one order, which each row replaces.
            order_id = -2 - sign if kind == rows.QUOTE_SIDE else order_id
            old = self._remove(order_id)
            if kind == rows.CANCEL:
                price, size, sign = old[0], size and max(0, old[1] - size), old[2]
            elif price:
                self._remove_crossed(price, sign)
            if price and size:
                self._orders[order_id] = (price, size, sign)
                self._sides[sign].change(price, size)
        bids, asks = self._sides[BUY], self._sides[SELL]
        bid, ask, before = bids.best() or 0, asks.best() or 0, self.top
        self.top = (bid, bids.sizes.get(bid, 0), ask, asks.sizes.get(-ask, 0))
        return self.top != before

    def _remove(self, order_id: int) -> tuple[Price, int, Sign]:
        price, size, sign = order = self._orders.pop(order_id, (0, 0, BUY))
        if size:
            self._sides[sign].change(price, -size)
        return order

    def _remove_crossed(self, price: Price, sign: Sign) -> None:
        """A file of limited depth leaves out the cancels of orders that had sunk below it."""
        contra = self._sides[-sign].best()
        if contra is not None and sign * contra <= sign * price:
            for order_id, (at, _, side) in list(self._orders.items()):
                if side != sign and sign * at <= sign * price:
                    self._remove(order_id)


class Tops:
    """It keeps the books of order-by-order data, so it must see every block, in order."""

    def __init__(self) -> None:
        self._books: defaultdict[int, _Book] = defaultdict(_Book)

    def of(self, block: Block) -> Block:
        """The block with only QUOTE and TRADE rows."""
        place, kind = np.divmod(block["slot"], rows.KINDS)
        traded = (kind == rows.TRADE) | (kind == rows.FILL) | (kind == rows.HIDDEN_TRADE)
        kept = traded | (kind == rows.QUOTE) | (kind == rows.THIN_QUOTE)
        block = block.copy()
        for price, size in ("ab", "cd"):
            stubs = np.flatnonzero((kind == rows.THIN_QUOTE) & (block[size] < 0))
            block[price][stubs] = block[size][stubs] = 0
        messages = np.flatnonzero(np.isin(kind, _BOOK_KINDS))
        columns = (place, kind, *(block[name] for name in rows.VALUES))
        tops: dict[int, Quote] = {}
        for at, where, *message in np.stack(
            [messages, *(c[messages] for c in columns)], 1
        ).tolist():
            book = self._books[where]
            if book.apply(*message):
                tops[at] = book.top
        if tops:
            changed = list(tops)
            kept[changed] = True
            for name, values in zip(rows.VALUES, np.array(list(tops.values())).T, strict=True):
                block[name][changed] = values
        block["slot"] = place * rows.KINDS + np.where(traded, rows.TRADE, rows.QUOTE)
        return block if kept.all() else block.take(np.flatnonzero(kept))
