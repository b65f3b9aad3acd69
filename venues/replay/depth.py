"""Recorded order-by-order data, as liquidity in a venue's real book.

Each recorded order rests in the same queues as ours, so depth and queue position are exact. As
with recorded quotes, what we take is missing until the venue's model gives it back.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs

from venues.book import BookOrder, Depth
from venues.events import SizeSource
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign
from venues.replay.incoming import Incoming
from venues.replay.quotes import RecordedQuotes
from venues.tape import NO_QUOTE
from venues.terms import Auction

if TYPE_CHECKING:
    from venues.engine import Engine


@attrs.define(eq=False, weakref_slot=False)
class _Entry:
    price: Price
    #: As recorded. The order holds less when we have taken some.
    size: int
    order: BookOrder


class _Execution(Incoming):
    """A recorded execution, given to those of our orders that stood ahead of the one it met."""

    def __init__(
        self, engine: Engine, incoming: BookOrder, met: tuple[int, int], spent: set[BookOrder]
    ) -> None:
        """`met` is the recorded resting order's tier and time stamp. `spent` have just filled."""
        self._met, self._spent, self._price = met, spent, incoming.limit
        super().__init__(engine, incoming, incoming.limit)

    def price_with(self, resting: BookOrder, price: Price) -> Price | None:
        if resting.owner is not None and price == self._price:
            ahead = resting.ranked == price and (resting.tier, resting.stamp) < self._met
            # A reserve order that is met again is offering a later slice, which is behind.
            if not ahead or any(step.resting is resting for step in self.steps):
                return None
            # Some executions skip the head of the queue, and would have skipped ours with it.
            if self._skipped_the_head(resting):
                return None
        return super().price_with(resting, price)

    def _skipped_the_head(self, resting: BookOrder) -> bool:
        for earlier in self._engine.sides[resting.sign].queue_of(resting):
            if earlier.stamp >= self._met[1]:
                break
            if earlier.source is SizeSource.RECORDED and earlier not in self._spent:
                return True
        return False


class RecordedDepth(RecordedQuotes):
    """Takes the place of an engine's `recorded`, before any order has reached it."""

    by_order = True

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self.outside_book = False
        self._entries: dict[int, _Entry] = {}
        self._depth = {BUY: Depth(BUY), SELL: Depth(SELL)}
        #: Recorded orders that have filled, and whose cancel is still to come.
        self._spent: set[BookOrder] = set()
        self._withdrawn = engine.security.halted

    @property
    def forgetful(self) -> bool:
        return False

    def levels(self, sign: Sign) -> Iterator[tuple[Price, int]]:
        depth = self._depth[sign]
        for signed in () if self._withdrawn else reversed(depth.prices):
            yield sign * signed, depth.sizes[signed]

    def is_whole_book(self, levels: int) -> bool:
        return True

    def give_back(self, sign: Sign, price: Price, qty: int, source: SizeSource) -> None:
        """The orders that we took from, and that history has not ended, go to the back again."""
        for entry in [each for each in self._entries.values() if each.price == price]:
            old = entry.order
            if old.sign == sign and (part := min(qty, entry.size - old.open)) > 0:
                qty -= part
                self._engine.sides[sign].remove(old)
                entry.order = self.order(sign, old.open + part, price)
                entry.order.source = source
                if not self._withdrawn:
                    self._show(entry)

    def add(self, price: Price, size: int, sign: Sign, order_id: int) -> None:
        self._remove(order_id)
        if price:
            self._remove_stale(-sign, price)
        self._enter(price, size, sign, order_id)
        self._finish()

    def cancel(self, price: Price, size: int, sign: Sign, order_id: int) -> None:
        """Take `size` off the order, or all of it if that is 0. An unknown order is ignored."""
        entry = self._entries.get(order_id)
        if entry is not None and 0 < size < entry.size:
            self._reduce(entry, size)
        else:
            self._remove(order_id)
        self._finish()

    def modify(self, price: Price, size: int, sign: Sign, order_id: int) -> None:
        """Only a smaller size at the same price keeps the order's place."""
        entry = self._entries.get(order_id)
        if entry is not None and entry.price == price and 0 < size <= entry.size:
            self._reduce(entry, entry.size - size)
        else:
            taken = 0 if entry is None else entry.size - entry.order.open
            self._remove(order_id)
            self._enter(price, size, sign, order_id, taken)
        self._finish()

    def clear(self) -> None:
        for order_id in list(self._entries):
            self._remove(order_id)
        self._finish()

    def fill(self, price: Price, qty: int, sign: Sign, order_id: int) -> None:
        """The order traded. That fills ours ahead of it; a `cancel` then takes its shares off."""
        entry = self._entries.get(order_id)
        if entry is not None:
            self._remove_stale(sign, entry.price + sign)
            if qty >= entry.order.open:
                self._spent.add(entry.order)
        self._tape.report_trade(self._engine.venue_index, price, qty)
        self._execute(price, qty, sign, 0 if entry is None else entry.order.stamp)
        self._finish()

    def trade(self, price: Price, qty: int, auction: Auction | None = None) -> None:
        """A hidden order traded, behind all shown orders at its price. No recorded size changes."""
        if auction is not None:
            super().trade(price, qty, auction)
            return
        self._tape.report_trade(self._engine.venue_index, price, qty)
        for sign in (BUY, SELL):
            if self._engine.orders and self._was_against(sign, price):
                self._execute(price, qty, sign, UNBOUNDED)
        self._finish()

    def withdraw(self) -> None:
        """A halt takes the orders out of sight. Their messages still count."""
        self._withdrawn = True
        self.latest = NO_QUOTE
        for entry in self._entries.values():
            self._engine.sides[entry.order.sign].remove(entry.order)

    def restore(self) -> None:
        """Show the orders again, if a halt that hid them is over."""
        if self._withdrawn and not self._engine.security.halted:
            self._withdrawn = False
            self._note_top()
            for entry in self._entries.values():
                self._show(entry)
            self._engine.finish()

    def _finish(self) -> None:
        if self._withdrawn:
            self.restore()
        self._engine.finish()

    def _execute(self, price: Price, qty: int, sign: Sign, stamp: int) -> None:
        engine = self._engine
        if engine.orders and engine.day.trading:
            incoming = self.order(-sign, qty, price)
            _Execution(engine, incoming, (self._tier, stamp), self._spent).execute()

    def _enter(self, price: Price, size: int, sign: Sign, order_id: int, taken: int = 0) -> None:
        if not (price and size):
            return
        order = self.order(sign, max(0, size - taken), price)
        entry = self._entries[order_id] = _Entry(price, size, order)
        self._count(entry, size)
        if not self._withdrawn:
            self._show(entry)

    def _show(self, entry: _Entry) -> None:
        """An order that locks or crosses one of ours trades with it, at our price."""
        engine, order = self._engine, entry.order
        if engine.orders and engine.day.trading and engine.sides[-order.sign].meets(entry.price):
            before = order.open
            Incoming(engine, order, entry.price).execute()
            if self.model is not None and order.open < before:
                self.model.note_missing(order.sign, entry.price, before - order.open)
        if order.open:
            order.shown, order.slice = entry.price, order.open
            engine.sides[order.sign].add(order, entry.price)

    def _reduce(self, entry: _Entry, size: int) -> None:
        entry.size -= size
        self._count(entry, -size)
        if entry.order.open:
            self._engine.shrink(entry.order, min(size, entry.order.open))

    def _remove(self, order_id: int) -> None:
        entry = self._entries.pop(order_id, None)
        if entry is not None:
            self._spent.discard(entry.order)
            self._count(entry, -entry.size)
            self._engine.sides[entry.order.sign].remove(entry.order)

    def _remove_stale(self, sign: Sign, price: Price) -> None:
        """History shows that no order stands at this price or better.

        A file of limited depth leaves out the cancels of orders that had sunk below it.
        """
        best = self._depth[sign].best()
        if best is not None and sign * best >= sign * price and self._engine.day.trading:
            for order_id, entry in list(self._entries.items()):
                if entry.order.sign == sign and sign * entry.price >= sign * price:
                    self._remove(order_id)

    def _count(self, entry: _Entry, size: int) -> None:
        if self._depth[entry.order.sign].change(entry.price, size) and not self._withdrawn:
            self._note_top()

    def _note_top(self) -> None:
        bids, asks = self._depth[BUY], self._depth[SELL]
        bid, ask = bids.best() or 0, asks.best() or 0
        self.latest = (bid, bids.sizes.get(bid, 0), ask, asks.sizes.get(-ask, 0))
