"""Recorded top-of-book quotes and trades, as liquidity in a venue's real book.

Recorded size rests in the same queues as our orders, in pieces around them. It is history: it
is not slid, banded or routed, it never trades with itself, and what we take stays taken. While
nothing of ours is on the venue, the quote goes straight to the tape and skips the book.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

import attrs

from venues.book import BookOrder
from venues.events import SizeSource
from venues.matching import Fill, Match
from venues.phases import Phase
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, within
from venues.tape import NO_QUOTE, Quote, side_of
from venues.terms import Auction, Capacity, OrderType, Terms
from venues.trades import trade

if TYPE_CHECKING:
    from venues.engine import Engine

#: The id, and the name in reports, of all recorded liquidity.
MARKET: Final = "market"
RECORDED_TERMS: Final = Terms(capacity=Capacity.PROFESSIONAL)


@attrs.define(eq=False)
class _Level:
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
        return sum([piece.open for piece in self.pieces])

    @property
    def live(self) -> list[BookOrder]:
        return [piece for piece in self.pieces if piece.open]


class _RecordedSide:
    """The recorded top, and behind it the covered levels that we have a stake in."""

    def __init__(self, quotes: RecordedQuotes, engine: Engine, sign: Sign) -> None:
        self._quotes, self._engine, self._sign = quotes, engine, sign
        self._book = engine.sides[sign]
        self.top: _Level | None = None
        #: From the worst price to the best.
        self.covered: list[_Level] = []

    def update(self, price: Price, size: int) -> None:
        old, sign = self.top, self._sign
        if old is not None and old.price == price:
            if size != old.size or old.used:
                self._resize(old, size)
            return
        improved = old is None or (price and sign * price > sign * old.price)
        if old is not None:
            (self._cover if improved else self.forget)(old)
        while self.covered and (not price or sign * self.covered[-1].price > sign * price):
            self.forget(self.covered.pop())
        self.top = None
        if self.covered and self.covered[-1].price == price:
            self.top = self.covered.pop()
            self._set_in_sight(self.top, True)
            self._resize(self.top, size)
        elif price:
            self.top = _Level(price, size)
            # Size that comes into sight from behind the top was there before us.
            self._add(self.top, size, ahead=not improved)

    def _cover(self, level: _Level) -> None:
        """Out of sight, not gone: it is kept if we queue there or have taken from it."""
        if level.available != level.size or self._has_ours(level):
            self._set_in_sight(level, False)
            self.covered.append(level)
        else:
            self.forget(level)

    def _has_ours(self, level: _Level) -> bool:
        return self._book.count_at(level.price) > len(level.live)

    def _set_in_sight(self, level: _Level, in_sight: bool) -> None:
        for piece in level.pieces:
            if piece.open:
                piece.suspended = not in_sight
                self._book.show(piece, level.price if in_sight else None)

    def forget(self, level: _Level) -> None:
        for piece in level.pieces:
            self._book.remove(piece)

    def _resize(self, level: _Level, size: int) -> None:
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

    def _add(self, level: _Level, size: int, ahead: bool = False) -> BookOrder:
        book = self._book
        last = level.pieces[-1] if level.pieces else None
        if last is not None and last.open and last not in level.used:
            # Where size is shared pro rata, it stays one order, so that it is rounded once.
            pro_rata = last.tier in self._engine.rulebook.priority.pro_rata
            if pro_rata or next(reversed(book.queue_of(last))) is last:
                last.open += size
                book.resize(last, last.open)
                return last
        return self._append(level, size, ahead)

    def _append(self, level: _Level, size: int, ahead: bool = False) -> BookOrder:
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

    def level_at(self, price: Price) -> _Level | None:
        levels = self.covered if self.top is None else [self.top, *self.covered]
        return next((level for level in levels if level.price == price), None)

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


class _Print(Match):
    """A recorded trade, walked through the queue that it really met."""

    def __init__(self, engine: Engine, order: BookOrder, level: _Level | None, unseen: bool):
        self._level, self._unseen, self._price = level, unseen, order.limit
        super().__init__(engine, order, order.limit)

    def price_with(self, resting: BookOrder, price: Price) -> Price | None:
        if resting.owner is not None:
            if self._unseen and price == self._price:
                return None
            return super().price_with(resting, price)
        level = self._level
        return price if level and price == level.price and resting not in level.used else None


class _Locking(Match):
    """A recorded quote, against our orders that it locks or crosses."""

    def price_with(self, resting: BookOrder, price: Price) -> Price | None:
        engine, kind = self._engine, resting.terms.type
        in_range = price != resting.ranked
        at_limit = resting.ranked == resting.limit and not engine.rulebook.midpoint_match
        if (kind is OrderType.MIDPOINT and not at_limit) or (in_range and kind is OrderType.MDO):
            return None  # The quote moves the midpoint away from itself.
        away = engine.tape.away(engine.venue_index, -resting.sign)
        if in_range and not within(resting.sign, price, away):
            return None
        return super().price_with(resting, price)


class RecordedQuotes:
    #: A recorded top of book is a protected quote as given. Single orders must add up to a lot.
    by_order = False

    def __init__(self, engine: Engine) -> None:
        self._engine, self._tape = engine, engine.tape
        self._tier = engine.rulebook.priority.tier(RECORDED_TERMS)
        self._bids = _RecordedSide(self, engine, BUY)
        self._asks = _RecordedSide(self, engine, SELL)
        #: The quote as recorded, whatever we have taken from it.
        self.latest = NO_QUOTE
        #: Whether the book is empty at the top, and `latest` is the venue's quote.
        self.outside_book = True
        # A quote has to reach these prices to touch a covered level that we remember.
        self._bid_floor, self._ask_ceiling = -1, UNBOUNDED

    def order(self, sign: Sign, qty: int, price: Price) -> BookOrder:
        """Recorded liquidity, not yet in the book."""
        engine, tier = self._engine, self._tier
        stamp = engine.next_stamp()
        order = BookOrder(
            engine.venue_index, None, MARKET, sign, qty, qty, price, RECORDED_TERMS, tier, stamp
        )
        order.slice, order.source = qty, SizeSource.RECORDED
        return order

    @property
    def forgetful(self) -> bool:
        """Whether the next quote replaces all that this venue knows."""
        levels = (self._bids.top, self._asks.top)
        return not (self._engine.orders or self._bids.covered or self._asks.covered) and all(
            level is None or level.available == level.size for level in levels
        )

    def quote(self, bid: Price, bid_size: int, ask: Price, ask_size: int) -> None:
        """Replace both sides at once. A side with no price or no size is empty."""
        engine, tape = self._engine, self._tape
        if not (bid and bid_size):
            bid = bid_size = 0
        if not (ask and ask_size):
            ask = ask_size = 0
        if engine.security.halted:
            return
        self.latest = quote = (bid, bid_size, ask, ask_size)
        if self.outside_book and bid > self._bid_floor and engine.reachable:
            if (ask or UNBOUNDED - 1) < self._ask_ceiling:
                tape.publish(engine.venue_index, quote)
                if tape.followers:
                    tape.settle()
                return
        self._apply(quote)

    def _apply(self, quote: Quote) -> None:
        engine = self._engine
        self.outside_book = False
        self._bids.update(quote[0], quote[1])
        self._asks.update(quote[2], quote[3])
        if not engine.orders:
            self._leave_book()
        elif engine.day.trading:
            self._meet_our_orders(self._bids.top)
            self._meet_our_orders(self._asks.top)
        before = self._tape.quotes[engine.venue_index]
        engine.republish()
        engine.publish()
        if self._tape.quotes[engine.venue_index] is before and engine.security.listing is engine:
            # The listing market's first quote opens other venues, even if it repeats the last.
            self._tape.publish(engine.venue_index, before)
        engine.finish()

    def _meet_our_orders(self, level: _Level | None) -> None:
        """A recorded quote that locks or crosses our order trades with it, at our price."""
        for piece in level.pieces if level is not None else ():
            if piece.open and piece.limit and self._engine.sides[-piece.sign].meets(piece.limit):
                _Locking(self._engine, piece, piece.limit).execute()

    def enter_book(self) -> None:
        """An order has come, so the quote becomes real size for it to meet."""
        self.outside_book = False
        self._bids.update(*side_of(self.latest, BUY))
        self._asks.update(*side_of(self.latest, SELL))

    def _leave_book(self) -> None:
        sides = (self._bids, self._asks)
        if any(side.top is not None and side.top.available != side.top.size for side in sides):
            return
        for side in sides:
            if side.top is not None:
                side.forget(side.top)
                side.top = None
        self._bid_floor = self._bids.covered[-1].price if self._bids.covered else -1
        self._ask_ceiling = self._asks.covered[-1].price if self._asks.covered else UNBOUNDED
        self.outside_book = True

    def withdraw(self) -> None:
        """A halt ends the recorded quote."""
        self.latest = NO_QUOTE
        self._bids.update(0, 0)
        self._asks.update(0, 0)
        self._engine.republish()

    def trade(self, price: Price, qty: int, auction: Auction | None = None) -> None:
        """A recorded trade on this venue. With `auction`, the print of that auction."""
        engine, day = self._engine, self._engine.day
        if day.phase is Phase.HALTED:
            return
        self._tape.report_trade(engine.venue_index, price, qty)
        if auction is not None:
            if day.auctions is not None and day.auctions.is_due(auction):
                day.auctions.fill_from_print(price, qty)
        elif engine.orders and day.trading:
            for sign, side in ((BUY, self._bids), (SELL, self._asks)):
                if self._was_against(sign, price):
                    side.apply_print(price, qty)
        engine.finish()

    def _was_against(self, sign: Sign, price: Price) -> bool:
        """A trade was a seller's if at or below this venue's bid, or below the NBBO's midpoint."""
        own = side_of(self.latest, sign)[0]
        if own and sign * price <= sign * own:
            return True
        quotes = [engine.recorded.latest for engine in self._engine.security.engines]
        bid = max(quote[0] for quote in quotes)
        ask = min(quote[2] or UNBOUNDED for quote in quotes)
        return bid > 0 and ask < UNBOUNDED and sign * 2 * price < sign * (bid + ask)
