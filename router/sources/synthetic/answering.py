"""Makers who answer an order that is waiting for them: an exposure, or a venue's notice."""

from typing import Final

from router.sources.synthetic.symbol_market import MAKERS_IOC, Floor, withdraw
from venues.book import BookOrder
from venues.engine import Engine
from venues.events import Notice, NoticeKind
from venues.prices import BUY, SELL, Price, Sign, within
from venues.tape import Quote
from venues.terms import Capacity, Terms
from venues.times import MILLISECOND, SECOND

_JOINS_OPENING: Final = Terms(capacity=Capacity.PROFESSIONAL)
#: Orders exposed at one price within this time of each other meet the same answer.
_MOOD: Final = 100 * MILLISECOND


class Answering:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._dice = floor.dice("answers")
        #: The exposed orders that have had their one chance, by venue index and side.
        self._seen: dict[tuple[int, Sign], list[tuple[BookOrder, Price]]] = {}
        if floor.settings.answer_rate:
            floor.tape.quote_listeners.append(self._on_quote)

    def _on_quote(self, venue_index: int, quote: Quote) -> None:
        """An exposed order is ranked at the other side's best price, and shown behind it."""
        tape, engine = self._floor.tape, self._floor.engines[venue_index]
        if engine.bids.meets(tape.ask):
            self._notice_exposure(engine, BUY, tape.ask)
        if tape.bid and engine.asks.meets(tape.bid):
            self._notice_exposure(engine, SELL, tape.bid)

    def _notice_exposure(self, engine: Engine, sign: Sign, price: Price) -> None:
        exposed = [
            (order, price)
            for order in engine.sides[sign].orders(price)
            if order.shown not in (None, order.ranked)
            and order.terms.capacity is not Capacity.MARKET_MAKER
            and order not in engine.handling.holds  # those come with a notice
        ]
        seen = self._seen.get((engine.venue_index, sign), [])
        self._seen[engine.venue_index, sign] = exposed
        qty = sum(order.open for order, _ in set(exposed).difference(seen))
        if qty:
            self._consider(engine, sign, qty, price, MAKERS_IOC)

    def on_notice(self, notice: Notice) -> None:
        engine = self._floor.security.by_venue[notice.venue]
        terms = _JOINS_OPENING if notice.kind is NoticeKind.IMBALANCE else MAKERS_IOC
        self._consider(engine, notice.sign, notice.qty, notice.price, terms)

    def _consider(self, engine: Engine, sign: Sign, qty: int, price: Price, terms: Terms) -> None:
        floor, settings = self._floor, self._floor.settings
        if self._dice.roll(floor.scheduler.now // _MOOD, sign, price) < settings.answer_rate:
            qty = min(qty, floor.qty(settings.answer_size))
            floor.after(settings.answer_delay, self._answer, engine, -sign, qty, price, terms)

    def _answer(self, engine: Engine, sign: Sign, qty: int, price: Price, terms: Terms) -> None:
        """A maker answers only at a price that it would still quote."""
        floor = self._floor
        if within(sign, price, floor.touch[sign]):
            order_id = floor.send(engine, sign, qty, price, terms)
            if order_id in engine.orders:
                floor.after(SECOND, withdraw, engine, order_id)
