"""What others do about an order that waits in plain sight: answer it, or trade ahead of it."""

from typing import Final

from router.sources.synthetic.symbol_market import MAKERS_IOC, SymbolMarket, withdraw
from venues.book import BookOrder
from venues.engine import Engine
from venues.events import Notice, NoticeKind
from venues.prices import BUY, SELL, Price, Sign, within
from venues.tape import Quote, side_of
from venues.terms import Capacity, Terms
from venues.times import MILLISECOND, SECOND

_JOINS_OPENING: Final = Terms(capacity=Capacity.PROFESSIONAL)
#: Orders exposed at one price within this time of each other meet the same answer.
_SAME_ANSWER: Final = 100 * MILLISECOND


class Answering:
    def __init__(self, market: SymbolMarket) -> None:
        self._market = market
        self._answers, self._rivals = market.dice("answers"), market.dice("trading ahead")
        #: The exposed orders that have had their one chance, by venue index and side.
        self._seen: dict[tuple[int, Sign], list[tuple[BookOrder, Price]]] = {}
        if market.settings.answer_rate or market.settings.trade_ahead_rate:
            market.tape.quote_listeners.append(self._on_quote)

    def _on_quote(self, venue_index: int, quote: Quote) -> None:
        """An exposed order is ranked at the other side's best price, and shown behind it."""
        tape, engine = self._market.tape, self._market.security.engines[venue_index]
        if not engine.orders:
            return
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
        engine = self._market.security.by_venue[notice.venue]
        terms = _JOINS_OPENING if notice.kind is NoticeKind.IMBALANCE else MAKERS_IOC
        self._consider(engine, notice.sign, notice.qty, notice.price, terms)

    def _consider(self, engine: Engine, sign: Sign, qty: int, price: Price, terms: Terms) -> None:
        market, settings = self._market, self._market.settings
        keys = market.scheduler.now // _SAME_ANSWER, sign, price - market.touch(-sign)
        qty = min(qty, market.qty(settings.answer_size))
        if self._answers.roll(*keys) < settings.answer_rate:
            market.clock.after(
                settings.answer_delay, self._answer, engine, -sign, qty, price, terms
            )
        elif terms.immediate and self._rivals.roll(*keys) < settings.trade_ahead_rate:
            market.clock.after(settings.answer_delay, self._trade_ahead, engine, sign, qty, price)

    def _answer(self, engine: Engine, sign: Sign, qty: int, price: Price, terms: Terms) -> None:
        """A maker answers only at a price that it would still quote."""
        market = self._market
        if within(sign, price, market.touch(sign)):
            order_id = market.send(engine, sign, qty, price, terms)
            if order_id in engine.orders:
                market.clock.after(SECOND, withdraw, engine, order_id)

    def _trade_ahead(self, home: Engine, sign: Sign, qty: int, price: Price) -> None:
        """Somebody takes the quotes that the exposed order would go for next."""
        market = self._market
        for engine in market.engines:
            quoted, size = side_of(market.tape.quotes[engine.venue_index], -sign)
            if qty > 0 and quoted == price and engine is not home:
                market.send(engine, sign, size, price, MAKERS_IOC)
                qty -= size
