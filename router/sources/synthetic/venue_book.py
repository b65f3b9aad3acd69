"""The other traders' resting size on one venue, as real orders only while somebody needs them.

While nothing else is on the venue its top goes straight to the tape, as a replay's does. When an
order comes, the whole ladder enters the book, and then keeps to the baseline by adding and
cancelling. What others took from it is missing until it is refilled.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, TypeAlias

from router.sources.synthetic.baseline import PATIENCE
from venues.book import BookOrder
from venues.engine import Engine
from venues.events import Filled, OrderEvent, SizeSource
from venues.phases import PHASES, Phase
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, within
from venues.replay.quotes import RecordedQuotes
from venues.rules import pegs
from venues.tape import NO_QUOTE, Quote
from venues.terms import Capacity, OrderType, Terms

if TYPE_CHECKING:
    from router.sources.synthetic.symbol_market import SymbolMarket

_QUOTE: Final = Terms(capacity=Capacity.MARKET_MAKER)
_HIDDEN: Final = Terms(display=0, capacity=Capacity.PROFESSIONAL)
_MIDPOINT: Final = Terms(type=OrderType.MIDPOINT, capacity=Capacity.PROFESSIONAL)
_QUIET_PHASES: Final = (Phase.REGULAR, Phase.PRE_MARKET, Phase.POST_MARKET)

#: Shown size is known by its price, and a hidden order by its number, negated.
Key: TypeAlias = int
Plan: TypeAlias = dict[Key, tuple[Price | None, int, Terms]]


class _Top(RecordedQuotes):
    """Stands where a recorded quote would, which is how an engine asks for size on arrival."""

    def __init__(self, book: VenueBook) -> None:
        super().__init__(book.engine)
        self._book, self._plain = book, book.engine.recorded

    def enter_book(self) -> None:
        self._book.enter()

    def shown_behind(self, sign: Sign, levels: int) -> list[tuple[Price, int]]:
        """The prices and sizes behind the top that are not in the book yet."""
        return self._book.shown(sign)[1 : levels + 1] if self.outside_book else []

    def withdraw(self) -> None:
        self.latest, self.outside_book = NO_QUOTE, False
        self._book.engine.republish()

    def quote(self, bid: Price, bid_size: int, ask: Price, ask_size: int) -> None:
        """A host feeds the venue's quotes too, so the makers' orders stay in the book for good."""
        if self.outside_book:
            self._book.enter()
        self._book.engine.recorded = self._plain
        self._plain.enter_book()
        self._plain.quote(bid, bid_size, ask, ask_size)


class VenueBook:
    def __init__(self, market: SymbolMarket, engine: Engine, venue: int) -> None:
        """`venue` is its place in the baseline."""
        self.engine, self._market, self._venue = engine, market, venue
        self._tape, self._lit = engine.tape, not engine.rulebook.dark
        self._orders: dict[Sign, dict[Key, list[BookOrder]]] = {BUY: {}, SELL: {}}
        self._keys: dict[str, tuple[Sign, Key]] = {}
        self._missing: dict[Sign, dict[Key, int]] = {BUY: {}, SELL: {}}
        #: Whether a rule keeps the makers from the prices that they want.
        self._held_back = False
        self._top = top = _Top(self)
        top.outside_book = False
        if engine.recorded.latest == NO_QUOTE:
            engine.recorded = top
        else:
            engine.recorded.enter_book()

    @property
    def in_book(self) -> bool:
        return not self._top.outside_book

    @property
    def has_others(self) -> bool:
        """Whether orders rest here that are not the baseline's."""
        orders = self.engine.orders
        return len(orders) > sum([order_id in orders for order_id in self._keys])

    def differs(self, sign: Sign) -> bool:
        """Whether a taker would find this side otherwise than the baseline has it."""
        return self.in_book and (self._held_back or bool(self._missing[sign]) or self.has_others)

    # Keeping to the baseline

    def show(self, sign: Sign) -> None:
        """That side of the baseline has changed. The caller settles the tape."""
        engine, top = self.engine, self._top
        quote = self._market.top(self._venue) if self._lit else NO_QUOTE
        as_wanted = self._may_show(quote)
        if top.outside_book and as_wanted:
            if quote != top.latest:
                top.latest = quote
                self._tape.publish(engine.venue_index, quote)
            return
        if top.outside_book:
            self.enter()
        sides = (sign, -sign) if self._held_back or not as_wanted else (sign,)
        self._held_back = not as_wanted
        missing = self._missing[BUY] or self._missing[SELL]
        if as_wanted and not (missing or self.has_others) and engine.recorded is top:
            self._leave(quote)
        else:
            self._reconcile(sides)

    def _may_show(self, quote: Quote) -> bool:
        """Whether no rule has anything to say about the quote."""
        engine, tape = self.engine, self._tape
        bid, ask = quote[0], quote[2] or UNBOUNDED
        trading = engine.day.regular or (
            engine.day.phase in _QUIET_PHASES and not self._market.has_closed
        )
        if not (trading and engine.reachable):
            return False
        if tape.upper_band is not None and (bid > tape.upper_band or ask < (tape.lower_band or 0)):
            return False
        return bid < tape.ask and ask > tape.bid

    def shown(self, sign: Sign) -> list[tuple[Price, int]]:
        """The makers' prices and sizes from the top back, had nobody taken from them."""
        market = self._market
        ladder = market.baseline.makers[sign].ladder(self._venue) if self._lit else ()
        return [(price, size) for level, size in ladder if (price := market.price(sign, level))]

    def _plan(self, sign: Sign) -> Plan:
        market, venue = self._market, self._venue
        plan: Plan = {price: (price, size, _QUOTE) for price, size in self.shown(sign)}
        for key in ((venue, sign), (venue, 0)):
            order = market.baseline.hidden.get(key)
            if order is None or order.sign != sign:
                continue
            if order.level is not None:
                if price := market.price(sign, order.level):
                    plan[-order.number] = price, order.qty, _HIDDEN
            elif OrderType.MIDPOINT in self.engine.rulebook.types:
                plan[-order.number] = None, order.qty, _MIDPOINT
            elif midpoint := self._tape.midpoint():
                # The real venue has such orders, though its engine here takes none from us.
                plan[-order.number] = midpoint, order.qty, _HIDDEN
        for place, qty in self._missing[sign].items():
            if place in plan:
                limit, size, terms = plan[place]
                plan[place] = limit, max(0, size - qty), terms
        return plan

    def enter(self) -> None:
        """It may be in the middle of another order's match, so nothing here trades or publishes."""
        self._top.latest, self._top.outside_book = NO_QUOTE, False
        for sign in (BUY, SELL):
            for key, (limit, qty, terms) in self._plan(sign).items():
                if qty and self._rests_quietly(sign, limit):
                    self._place(sign, key, limit, qty, terms)
        self.engine.republish()

    def _leave(self, quote: Quote) -> None:
        engine = self.engine
        for order in list(engine.orders.values()):
            engine.shrink(order, order.open)
        self._orders, self._keys = {BUY: {}, SELL: {}}, {}
        self._top.latest, self._top.outside_book = quote, True
        engine.republish()
        engine.publish()

    def _reconcile(self, sides: tuple[Sign, ...]) -> None:
        """Cancels go first, so that no new order meets one that is leaving."""
        engine = self.engine
        there = PHASES[engine.day.phase].accepts and not self._market.has_closed
        plans = {sign: self._plan(sign) if there else {} for sign in sides}
        additions = []
        for sign, plan in plans.items():
            resting = self._orders[sign]
            for key in [key for key in resting if key not in plan]:
                self._cancel(resting.pop(key), 0)
            for key, (limit, qty, terms) in plan.items():
                orders = resting.get(key)
                if orders and orders[0].limit != limit:
                    self._cancel(orders, 0)
                if lacking := qty - (self._cancel(orders, qty) if orders else 0):
                    additions.append((sign, key, limit, lacking, terms))
        for sign, key, limit, qty, terms in additions:
            if engine.day.phase in _QUIET_PHASES and limit and self._rests_quietly(sign, limit):
                self._place(sign, key, limit, qty, terms)
            elif limit is None or engine.ticks.allows(limit):
                engine.publish()
                self._submit(sign, key, limit, qty, terms)
        engine.publish()

    def _cancel(self, orders: list[BookOrder], keep: int) -> int:
        """Cancel all beyond `keep` shares, and say how many are left."""
        engine, total = self.engine, sum([order.open for order in orders])
        if total > keep:
            excess = total - keep
            for order in orders if engine.settings.cancels_from == "ahead" else orders[::-1]:
                if part := min(excess, order.open):
                    engine.shrink(order, part)
                    excess -= part
        for order in [order for order in orders if not order.open]:
            orders.remove(order)
            del self._keys[order.id]
        return min(total, keep)

    def _rests_quietly(self, sign: Sign, limit: Price | None) -> bool:
        if limit is None:
            return True
        tape = self._tape
        clear = limit < tape.ask if sign == BUY else limit > tape.bid
        return (
            clear
            and within(sign, limit, tape.band(sign))
            and not (self.engine.sides[-sign].meets(limit) or self.engine.handling.holds)
        )

    def _place(self, sign: Sign, key: Key, limit: Price | None, qty: int, terms: Terms) -> None:
        """Straight into the book, at the back of the queue."""
        engine, order_id = self.engine, self._market.next_id()
        tier, stamp = engine.rulebook.priority.tier(terms), engine.next_stamp()
        order = engine.orders[order_id] = BookOrder(
            engine.venue_index, self._hear, order_id, sign, qty, qty, limit, terms, tier, stamp
        )
        order.source = SizeSource.SYNTHETIC
        self._keys[order_id] = sign, key
        self._orders[sign].setdefault(key, []).append(order)
        if limit is None:
            order.pegged = pegs.pegged_price(engine, order)
            pegs.rest(engine, order)
        else:
            order.shown, order.slice = limit if terms is _QUOTE else None, qty
            engine.sides[sign].add(order, limit)

    def _submit(self, sign: Sign, key: Key, limit: Price | None, qty: int, terms: Terms) -> None:
        """Under the venue's rules, by which it may trade, slide or queue."""
        engine, order_id = self.engine, self._market.next_id()
        self._keys[order_id] = sign, key
        engine.submit(self._hear, order_id, sign, qty, limit, terms, SizeSource.SYNTHETIC)
        if order_id in engine.orders:
            self._orders[sign].setdefault(key, []).append(engine.orders[order_id])
        else:
            del self._keys[order_id]

    # Size that others take

    def _hear(self, event: OrderEvent) -> None:
        """It is called in the middle of a match, before the shares come off the order."""
        if type(event) is Filled and not self._market.routing_take:
            sign, key = self._keys[event.order_id]
            self._lose(sign, key, event.qty)
            if (
                key > 0
                and sum([each.open for each in self._orders[sign].get(key, ())]) == event.qty
            ):
                self._market.on_cleared(self, sign, key)

    def _lose(self, sign: Sign, key: Key, qty: int) -> None:
        missing = self._missing[sign]
        if key not in missing:
            delay = self._market.refill_delay(self._venue, sign, key) if key > 0 else PATIENCE
            self._market.clock.after(delay, self._refill, sign, key)
        missing[key] = missing.get(key, 0) + qty

    def _refill(self, sign: Sign, key: Key) -> None:
        del self._missing[sign][key]
        self.show(sign)
        self.engine.finish()

    def pull(self, sign: Sign, price: Price) -> None:
        """Makers leave the price until its refill."""
        if not self._lit or not within(sign, price, self._market.top(self._venue)[1 - sign]):
            return
        if self._top.outside_book:
            self.enter()
        self._lose(sign, price, UNBOUNDED)
        self.show(sign)
