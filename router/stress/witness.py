"""What can be judged only in the middle of a match: who traded first, and what was shown."""

from itertools import takewhile

from router.core.order_manager import OrderManager
from router.core.parents import Child
from router.stress.invariants import Broken
from venues.book import BookOrder
from venues.engine import Engine
from venues.events import Filled, Liquidity, MarketEvent, OrderEvent, Posted, Traded
from venues.prices import BUY, Price, within
from venues.terms import OrderType


class Witness:
    def __init__(self, manager: OrderManager) -> None:
        self._children = manager.children.open
        self._shown: dict[str, Price | None] = {}
        self._trade: Traded | None = None
        manager.market.listeners.append(self._on_market_event)

    def _on_market_event(self, event: MarketEvent) -> None:
        if isinstance(event, Traded):
            self._trade = event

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


def _check_not_locking(engine: Engine, child: Child, shown: Price | None) -> None:
    """SEC Rule 610(d). An MDO may join its own venue's quote."""
    sign = child.parent.sign
    away = engine.tape.away(engine.venue_index, -sign)
    if shown and away and within(sign, away, shown) and child.terms.type is not OrderType.MDO:
        raise Broken("locks away", f"{engine.name} shows {child.id} at another venue's quote")
