"""What can be judged only in the middle of a match: who traded first, and what was shown."""

from decimal import Decimal
from functools import partial
from itertools import takewhile
from typing import Final

from router.core.order_manager import OrderManager
from router.core.parents import Child, Parent
from router.stress.invariants import Broken
from venues.book import BookOrder
from venues.engine import Engine
from venues.events import Filled, Liquidity, MarketEvent, OrderEvent, Posted, Traded
from venues.prices import BUY, Price, to_units, within
from venues.security import Security
from venues.terms import OrderType
from venues.times import SECOND, Time

#: With every stale feed that a script may pile up.
_SLOWEST_FEED: Final = 3 * SECOND


class Witness:
    def __init__(self, manager: OrderManager) -> None:
        self._children = manager.children.open
        self._shown: dict[str, Price | None] = {}
        self._trade: Traded | None = None
        self._manager = manager
        #: The stops that a trade has reached: at what price of theirs, and when.
        self._reached: dict[Parent, tuple[Decimal, Time]] = {}
        manager.market.listeners.append(self._on_market_event)
        manager.market.security_listeners.append(self._listen)
        for security in manager.market.securities.values():
            self._listen(security)

    def _listen(self, security: Security) -> None:
        security.tape.trade_listeners.append(partial(self._on_sale, security))

    def _on_sale(self, security: Security, venue_index: int, price: Price, qty: int) -> None:
        now, instrument = self._manager.scheduler.now, security.instrument
        if qty >= instrument.lot and instrument.opens <= now < instrument.closes:
            for parent in self._manager.parents.values():
                stop = parent.order.stop
                if stop and parent.awaits_trigger and parent.order.symbol == security.symbol:
                    if within(parent.sign, to_units(stop), price):
                        self._reached.setdefault(parent, (stop, now))

    def check_stops(self) -> None:
        """The journal has only our own trades, so the audit cannot tell that a stop was missed."""
        for parent, (stop, when) in list(self._reached.items()):
            if not (parent.open and parent.awaits_trigger and parent.order.stop == stop):
                del self._reached[parent]
            elif self._manager.scheduler.now > when + _SLOWEST_FEED:
                raise Broken("missed stop", f"a trade reached {parent.key}'s stop of {stop}")

    def _on_market_event(self, event: MarketEvent) -> None:
        if isinstance(event, Traded):
            self._trade = event
            _check_dark_price(self._manager.market.engine(event.symbol, event.venue), event)

    def hear(self, event: OrderEvent) -> None:
        """An event, at the moment that its venue says it."""
        child = self._children.get(event.order_id)
        if child is None or child.parent.feed is None:
            return
        engine = child.parent.feed.security.engines[child.venue_index]
        if isinstance(event, Posted) and event.shown != self._shown.get(child.id):
            self._shown[child.id] = event.shown
            _check_not_locking(engine, child, event.shown)
        elif isinstance(event, Filled) and event.liquidity is Liquidity.ADD:
            self._check_priority(engine, engine.orders[child.id])

    def _check_priority(self, engine: Engine, resting: BookOrder) -> None:
        """No plain order that stands ahead is passed over. A peg may choose whom it meets."""
        trade = self._trade
        assert trade is not None
        taker = self._children.get(trade.sell_id if resting.sign == BUY else trade.buy_id)
        if trade.rule is not None or resting.terms.type or (taker and taker.terms.type):
            return
        if not within(resting.sign, trade.price, resting.ranked):
            return  # In its discretionary range, which those ahead of it may not reach.
        book = engine.sides[resting.sign].orders(resting.ranked)
        for ahead in takewhile(lambda order: order is not resting, book):
            free = ahead.owner and ahead.terms.plain and not ahead.terms.self_trade
            shares = ahead.key == resting.key and ahead.tier in engine.rulebook.priority.pro_rata
            # One that new bands have left outside is about to be priced again.
            if free and not shares and engine.tape.inside_bands(ahead.ranked or 0):
                raise Broken("priority", f"{resting.id} trades on {engine.name} before {ahead.id}")


def _check_dark_price(engine: Engine, trade: Traded) -> None:
    """Where a peg is shown, the midpoint that counts is not the NBBO's."""
    tape = engine.tape
    if engine.rulebook.dark and not tape.unpegged and 2 * trade.price != tape.bid + tape.ask:
        raise Broken("dark price", f"{engine.name} trades away from the midpoint")


def _check_not_locking(engine: Engine, child: Child, shown: Price | None) -> None:
    """SEC Rule 610(d). An MDO may join its own venue's quote."""
    sign = child.parent.sign
    away = engine.tape.away(engine.venue_index, -sign)
    if shown and away and within(sign, away, shown) and child.terms.type is not OrderType.MDO:
        raise Broken("locks away", f"{engine.name} shows {child.id} at another venue's quote")
