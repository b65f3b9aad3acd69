"""Recorded top-of-book quotes and trades, as liquidity in a venue's real book.

Recorded size rests in the same queues as our orders, in pieces around them. It is history: it
is not slid, banded or routed, it never trades with itself, and what we take is missing from it.
While nothing of ours is on the venue, the quote goes straight to the tape and skips the book.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final, TypeAlias

from venues.book import BookOrder
from venues.events import SizeSource
from venues.phases import Phase
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, within
from venues.replay.incoming import Incoming
from venues.replay.profile import is_stub
from venues.replay.queues import QuotedLevel, RecordedSide
from venues.rules.watchlist import Watchlist
from venues.tape import NO_QUOTE, Quote, side_of
from venues.terms import Auction, Capacity, OrderType, Terms

if TYPE_CHECKING:
    from venues.engine import Engine
    from venues.replay.behind import Behind
    from venues.replay.model import VenueModel

#: The lowest and the highest bid, and then the same of the offer.
PriceRange: TypeAlias = tuple[Price, Price, Price, Price]

#: The id, and the name in reports, of all recorded liquidity.
MARKET: Final = "market"
_RECORDED: Final = SizeSource.RECORDED
RECORDED_TERMS: Final = Terms(capacity=Capacity.PROFESSIONAL)


class _Locking(Incoming):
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
        self._bids = RecordedSide(self, engine, BUY)
        self._asks = RecordedSide(self, engine, SELL)
        #: The quote as recorded, whatever we have taken from it.
        self.latest = NO_QUOTE
        #: Whether the book is empty at the top, and `latest` is the venue's quote.
        self.outside_book = True
        #: The recorded levels behind the top, from the second on, where a file has them.
        self.deeper: list[Quote] = []
        #: Set by a replay. Without it, as in a case, the quotes are taken literally.
        self.model: VenueModel | None = None
        self._stub: Quote | None = None
        # A quote has to reach these prices to touch a covered level that we remember.
        self._bid_floor, self._ask_ceiling = -1, UNBOUNDED

    def order(self, sign: Sign, qty: int, price: Price) -> BookOrder:
        """Recorded liquidity, not yet in the book."""
        engine, tier = self._engine, self._tier
        stamp = engine.next_stamp()
        order = BookOrder(
            engine.venue_index, None, MARKET, sign, qty, qty, price, RECORDED_TERMS, tier, stamp
        )
        order.slice, order.source = qty, _RECORDED
        return order

    @property
    def forgetful(self) -> bool:
        """Whether the next quote replaces all that this venue knows."""
        if self.outside_book and self._bid_floor < 0 and self._ask_ceiling == UNBOUNDED:
            return True
        if self._engine.orders or self._bids.covered or self._asks.covered:
            return False
        if (model := self.model) is not None and (
            model.sides[BUY].taken or model.sides[SELL].taken
        ):
            return False
        bid, ask = self._bids.top, self._asks.top
        return (bid is None or bid.as_recorded) and (ask is None or ask.as_recorded)

    def dent(self, sign: Sign) -> Price | None:
        """While size that we took is missing on a side: the best price whose top may be gone."""
        if self.model is None or not self.model.sides[sign].taken:
            return None
        return (self._bids if sign == BUY else self._asks).best_marked()

    def free_range(self, buys: list[Price], sells: list[Price]) -> PriceRange | None:
        """The quotes that the next one replaces without a trace, beside orders at those prices."""
        if self.outside_book and self._engine.reachable:
            return self._bid_floor + 1, UNBOUNDED, 0, self._ask_ceiling - 1
        bids, asks = self._bids.free_range(buys), self._asks.free_range(sells)
        return None if bids is None or asks is None else (bids[0], bids[1], asks[0], asks[1])

    def leaves_no_trace(self, bid: Price, bid_size: int, ask: Price, ask_size: int) -> bool:
        """Whether a quote that reaches no order of ours may be left out, if another follows."""
        if self.outside_book:
            return bid > self._bid_floor and ask < self._ask_ceiling and self._engine.reachable
        if self.deeper:
            return False
        if self._bids.stays(bid, bid_size) and self._asks.is_bare:
            return True
        return self._asks.stays(ask, ask_size) and self._bids.is_bare

    def levels(self, sign: Sign) -> Iterator[tuple[Price, int]]:
        """Each recorded price and size, from the best on, whatever we have taken."""
        last, top = None, side_of(self.latest, sign)[0]
        for quote in (self.latest, *self.deeper):
            price, size = side_of(quote, sign)
            if not (price and size) or (last and sign * price >= sign * last):
                return
            if is_stub(price, top):
                return
            last = price
            yield price, size

    def is_whole_book(self, levels: int) -> bool:
        """Whether so many levels are fewer than the file has room for, and so are all there is."""
        return levels <= len(self.deeper)

    def set_level(self, level: int, quote: Quote) -> None:
        """A level behind the top, counted from 1. The top's own quote is to follow."""
        self.deeper += [NO_QUOTE] * (level - len(self.deeper))
        self.deeper[level - 1] = quote

    def shows_top(self, sign: Sign) -> bool:
        top = (self._bids if sign == BUY else self._asks).top
        return top is None or top.available > 0

    def give_back(self, sign: Sign, price: Price, qty: int, source: SizeSource) -> None:
        side = self._bids if sign == BUY else self._asks
        side.give_back(price, qty, source)
        if self._engine.orders and self._engine.day.trading:
            self._meet_our_orders(side.top)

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
                if tape.followers:
                    self._publish_to_followers(quote)
                else:
                    tape.publish(engine.venue_index, quote)
                return
        self._apply(quote)

    def _publish_to_followers(self, quote: Quote) -> None:
        """A change of size alone is nothing to a watchlist."""
        tape, venue_index = self._tape, self._engine.venue_index
        before = tape.quotes[venue_index]
        matters = tape.changed or before[0] != quote[0] or before[2] != quote[2]
        tape.publish(venue_index, quote)
        for follower in tape.followers:
            if matters or not (isinstance(follower, Watchlist) and follower.is_at_rest):
                tape.settle()
                return
        tape.changed = False

    def quote_with_stub(self, shown: Quote, real: Quote) -> None:
        """The tape has a stub as it was recorded, but only while no order could act on it."""
        engine, tape = self._engine, self._tape
        idle = not any(each.orders for each in engine.security.engines)
        if engine.security.halted or not (
            idle and self.forgetful and self.outside_book and engine.reachable
        ):
            self.quote(*real)
        else:
            self.latest = tape.without_stub = real
            tape.publish(engine.venue_index, shown)
            tape.without_stub, self._stub = None, shown
            engine.finish()

    def _hide_stub(self) -> None:
        stub, self._stub = self._stub, None
        if self._tape.quotes[self._engine.venue_index] == stub:
            self._tape.publish(self._engine.venue_index, self.latest)

    def _apply(self, quote: Quote) -> None:
        engine = self._engine
        self.outside_book = False
        dented = self._update(quote)
        if not engine.orders:
            self._leave_book()
        elif engine.day.trading:
            self._meet_our_orders(self._bids.top)
            self._meet_our_orders(self._asks.top)
        for side in dented:
            side.show()
        before = self._tape.quotes[engine.venue_index]
        engine.republish()
        engine.publish()
        if self._tape.quotes[engine.venue_index] == before and engine.security.listing is engine:
            # The listing market's first quote opens other venues, even if it repeats the last.
            self._tape.publish(engine.venue_index, before)
        engine.finish()

    def _update(self, quote: Quote) -> list[Behind]:
        """Returns the changed sides from which size is missing, with their next levels hidden."""
        dented: list[Behind] = []
        self._update_side(BUY, self._bids, quote[0], quote[1], dented)
        self._update_side(SELL, self._asks, quote[2], quote[3], dented)
        return dented

    def _update_side(
        self, sign: Sign, side: RecordedSide, price: Price, size: int, dented: list[Behind]
    ) -> None:
        top, model = side.top, self.model
        if top and top.price == price and top.size == size and not (top.used or self.deeper):
            return
        if model is not None and (behind := model.sides[sign]).taken:
            behind.hide()
            behind.forget_better(price)
            dented.append(behind)
        side.update(price, size)

    def _meet_our_orders(self, level: QuotedLevel | None) -> None:
        """A recorded quote that locks or crosses our order trades with it, at our price."""
        for piece in level.pieces if level is not None else ():
            if piece.open and piece.limit and self._engine.sides[-piece.sign].meets(piece.limit):
                before = piece.open
                _Locking(self._engine, piece, piece.limit).execute()
                if self.model is not None and piece.open < before:
                    self.model.note_missing(piece.sign, piece.limit, before - piece.open)
                    self.model.sides[piece.sign].show()

    def shown_behind(self, sign: Sign, levels: int) -> list[tuple[Price, int]]:
        """The prices and sizes behind the top that are not in the book yet."""
        if self.model is None or self.by_order:
            return []
        return self.model.sides[sign].outside_book(levels)

    def enter_book(self) -> None:
        """An order has come, so the quote becomes real size for it to meet."""
        for engine in self._engine.security.engines:
            if engine.recorded._stub is not None:
                engine.recorded._hide_stub()
        self.outside_book = False
        bid, bid_size, ask, ask_size = self.latest
        self._bids.update(bid, bid_size)
        self._asks.update(ask, ask_size)

    def _leave_book(self) -> None:
        sides = (self._bids, self._asks)
        for side in sides:
            if side.top is not None and not side.top.as_recorded:
                return
        for side in sides:
            if side.top is not None:
                side.forget(side.top)
                side.top = None
        bids, asks = self._remembered(self._bids, BUY), self._remembered(self._asks, SELL)
        self._bid_floor = max(bids) if bids else -1
        self._ask_ceiling = min(asks) if asks else UNBOUNDED
        self.outside_book = True

    def _remembered(self, side: RecordedSide, sign: Sign) -> list[Price]:
        taken = self.model.sides[sign].taken if self.model else []
        if not (taken or side.covered):
            return []
        return [each.price for each in taken] + [level.price for level in side.covered]

    def withdraw(self) -> None:
        """A halt ends the recorded quote."""
        self.latest = NO_QUOTE
        self._update(NO_QUOTE)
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
