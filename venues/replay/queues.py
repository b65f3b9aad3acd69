"""One side of a recorded quote as a queue: recorded size, in pieces around our own orders."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

import attrs

from venues.book import BookOrder
from venues.events import SizeSource
from venues.matching import Fill
from venues.prices import UNBOUNDED, Price, Sign, within
from venues.replay.incoming import Incoming
from venues.trades import trade

if TYPE_CHECKING:
    from venues.engine import Engine
    from venues.replay.quotes import RecordedQuotes

_RECORDED: Final = SizeSource.RECORDED


@attrs.define(eq=False)
class QuotedLevel:
    price: Price
    #: As last recorded. The pieces hold less when we have taken some.
    size: int = 0
    pieces: list[BookOrder] = attrs.field(factory=list)
    #: Shares that prints have used and no quote has yet taken away.
    printed: int = 0
    #: The pieces that hold those shares, at the back of the queue.
    used: list[BookOrder] = attrs.field(factory=list)

    @property
    def available(self) -> int:
        total = 0
        for piece in self.pieces:
            total += piece.open
        return total

    @property
    def as_recorded(self) -> bool:
        """Whether we have left no mark on it."""
        missing = self.size
        for piece in self.pieces:
            if piece.source is _RECORDED:
                missing -= piece.open
        return not missing

    @property
    def live(self) -> list[BookOrder]:
        return [piece for piece in self.pieces if piece.open]


class RecordedSide:
    """The recorded top, and behind it the covered levels that we have a stake in."""

    def __init__(self, quotes: RecordedQuotes, engine: Engine, sign: Sign) -> None:
        self._quotes, self._engine, self._sign = quotes, engine, sign
        self._book = engine.sides[sign]
        self.top: QuotedLevel | None = None
        #: From the worst price to the best.
        self.covered: list[QuotedLevel] = []

    def update(self, price: Price, size: int) -> None:
        old, sign = self.top, self._sign
        if old is not None and old.price == price:
            if size != old.size or old.used:
                self._resize(old, size)
            return
        improved = old is None or (price and sign * price > sign * old.price)
        if old is not None:
            if price and self._is_unmarked(old):
                self._move(old, price, size, ahead=not improved)
                return
            (self._cover if improved else self.forget)(old)
        while self.covered and (not price or sign * self.covered[-1].price > sign * price):
            self.forget(self.covered.pop())
        self.top = None
        if self.covered and self.covered[-1].price == price:
            self.top = self.covered.pop()
            self._set_in_sight(self.top, True)
            self._resize(self.top, size)
        elif price:
            self.top = QuotedLevel(price, size)
            # Size that comes into sight from behind the top was there before us.
            model = self._quotes.model
            left = size if model is None else size - model.sides[sign].missing_at(price)
            if left > 0:
                self._add(self.top, left, ahead=not improved)

    def _is_unmarked(self, top: QuotedLevel) -> bool:
        """Whether nothing on this side is missing, and the top is one piece, alone at its price."""
        model, piece = self._quotes.model, top.pieces[0] if len(top.pieces) == 1 else None
        if piece is None or self.covered or (model is not None and model.sides[self._sign].taken):
            return False
        if top.used or piece.open != top.size or piece.source is not _RECORDED:
            return False
        return not self._engine.orders or self._book.count_at(top.price) == 1

    @property
    def is_bare(self) -> bool:
        """Whether this side of the book holds nothing but its top, as recorded."""
        top, keys = self.top, self._book.keys
        return top is not None and len(keys) == 1 and self._is_unmarked(top)

    def stays(self, price: Price, size: int) -> bool:
        """Whether that quote repeats a top that keeps the venue in its book."""
        top = self.top
        if top is None or top.price != price or top.size != size or top.used:
            return False
        return bool(self._engine.orders) or not top.as_recorded

    def _move(self, top: QuotedLevel, price: Price, size: int, ahead: bool) -> None:
        """The common case, made quick: the same piece stands for the new top."""
        book, piece = self._book, top.pieces[0]
        book.remove(piece)
        top.price, top.size, top.printed = price, size, 0
        piece.limit = piece.shown = price
        piece.qty = piece.open = piece.slice = size
        piece.stamp = self._engine.next_stamp()
        book.add(piece, price)
        if ahead:
            piece.stamp = 0
            book.queue_of(piece).move_to_end(piece, last=False)

    def best_marked(self) -> Price | None:
        """The best price at which we have taken size, or keep a covered level."""
        top, sign, model = self.top, self._sign, self._quotes.model
        best = sign * self.covered[-1].price if self.covered else -UNBOUNDED
        if top is not None and not top.as_recorded:
            best = sign * top.price
        if model is not None:
            for taken in model.sides[sign].taken:
                best = max(best, sign * taken.price)
        return None if best == -UNBOUNDED else sign * best

    def free_range(self, ours: list[Price]) -> tuple[Price, Price] | None:
        """Where the top can move, and come back, and leave no trace. `ours` are our prices."""
        top, marked = self.top, self.best_marked()
        if top is None or top.printed or top.used or len(top.pieces) != 1 or top.price in ours:
            return None
        if marked is not None and within(self._sign, top.price, marked):
            return None
        low, high = 0, UNBOUNDED
        for price in ours if marked is None else [marked, *ours]:
            if price < top.price:
                low = max(low, price + 1)
            else:
                high = min(high, price - 1)
        return low, high

    def _cover(self, level: QuotedLevel) -> None:
        """Out of sight, not gone: it is kept if we queue there or have taken from it."""
        if level.available != level.size or self._has_ours(level):
            self._set_in_sight(level, False)
            self.covered.append(level)
        else:
            self.forget(level)

    def give_back(self, price: Price, qty: int, source: SizeSource) -> None:
        """Size that we took joins the back of the queue, as far as the quote still has it."""
        level = self.level_at(price)
        if level is None:
            return
        if (qty := min(qty, level.size - level.available)) > 0:
            level.pieces = level.live
            self._append(level, qty).source = source
        if level is not self.top and level.available == level.size and not self._has_ours(level):
            self.forget(level)
            self.covered.remove(level)

    def _has_ours(self, level: QuotedLevel) -> bool:
        return self._book.count_at(level.price) > len(level.live)

    def _set_in_sight(self, level: QuotedLevel, in_sight: bool) -> None:
        for piece in level.pieces:
            if piece.open:
                piece.suspended = not in_sight
                self._book.show(piece, level.price if in_sight else None)

    def forget(self, level: QuotedLevel) -> None:
        for piece in level.pieces:
            self._book.remove(piece)

    def _resize(self, level: QuotedLevel, size: int) -> None:
        """More size joins the back. Less is first what prints used, and the rest is cancels."""
        change, level.size = size - level.size, size
        if change > 0:
            self._add(level, change)
        elif change < 0:
            explained = min(-change, level.printed)
            self._remove(level.pieces[::-1], explained)
            ahead = self._engine.settings.cancels_from == "ahead"
            self._remove(level.pieces if ahead else level.pieces[::-1], -change - explained)
        if change:
            level.printed = max(0, level.printed + change) if change < 0 else 0
            level.pieces = level.live
        level.used = []

    def _add(self, level: QuotedLevel, size: int, ahead: bool = False) -> BookOrder:
        book = self._book
        last = level.pieces[-1] if level.pieces else None
        if last and last.open and last.source is _RECORDED and last not in level.used:
            # Where size is shared pro rata, it stays one order, so that it is rounded once.
            pro_rata = last.tier in self._engine.rulebook.priority.pro_rata
            if pro_rata or next(reversed(book.queue_of(last))) is last:
                last.open += size
                book.resize(last, last.open)
                return last
        return self._append(level, size, ahead)

    def _append(self, level: QuotedLevel, size: int, ahead: bool = False) -> BookOrder:
        piece = self._quotes.order(self._sign, size, level.price)
        piece.suspended = level is not self.top
        piece.shown = None if piece.suspended else level.price
        self._book.add(piece, level.price)
        if ahead:
            piece.stamp = 0
            self._book.queue_of(piece).move_to_end(piece, last=False)
        level.pieces.append(piece)
        return piece

    def _remove(self, pieces: list[BookOrder], qty: int) -> None:
        for piece in pieces:
            part = min(qty, piece.open)
            if part:
                self._engine.shrink(piece, part)
                qty -= part

    def level_at(self, price: Price) -> QuotedLevel | None:
        if self.top is not None and self.top.price == price:
            return self.top
        for level in self.covered:
            if level.price == price:
                return level
        return None

    def apply_print(self, price: Price, qty: int) -> None:
        """A trade against this side moves us up the queue, and fills us once we are in front."""
        engine, sign, level = self._engine, self._sign, self.level_at(price)
        # Behind the top the queue is unknown, so only a trade through our price can fill us.
        unseen = level is None and self.top is not None and sign * price < sign * self.top.price
        furthest = self._book.discretion.best()
        in_range = furthest is not None and within(sign, price, furthest)
        if level is not None and not (in_range or self._has_ours(level)):
            level = None
        incoming = self._quotes.order(-sign, qty, price)
        moved = 0
        for step in _Print(engine, incoming, level, unseen).steps:
            assert isinstance(step, Fill)
            if step.resting.owner is None:
                engine.shrink(step.resting, step.qty)
                moved += step.qty
            else:
                trade(engine, step.resting, incoming, step.qty, step.price, "recorded")
                engine.consume(step.resting, step.qty)
        if level is not None:
            level.printed += qty
            level.pieces = level.live
            if moved:
                # The size shown changes only with quotes, so the used shares wait at the back.
                level.used.append(self._append(level, moved))


class _Print(Incoming):
    """A recorded trade, walked through the queue that it really met."""

    def __init__(self, engine: Engine, order: BookOrder, level: QuotedLevel | None, unseen: bool):
        self._level, self._unseen, self._price = level, unseen, order.limit
        super().__init__(engine, order, order.limit)

    def price_with(self, resting: BookOrder, price: Price) -> Price | None:
        if resting.owner is not None:
            if self._unseen and price == self._price:
                return None
            return super().price_with(resting, price)
        level = self._level
        return price if level and resting in level.pieces and resting not in level.used else None
