"""Our matching against liquibook's, an independent price-time book.

The two differ on two points, which are left out: liquibook sends an order that is made smaller
to the back of its queue, and it lets a market order rest.
"""

from random import Random

import pytest

from router.core.simulation import Simulation
from router.settings.venue_set import read_venue_set
from venues.events import Cancelled, Traded
from venues.market import RULEBOOKS
from venues.prices import BUY, CENT, SELL
from venues.terms import Terms, TimeInForce

liquibook = pytest.importorskip("liquibook")

DAY, IOC = Terms(protection="off"), Terms(protection="off", tif=TimeInForce.IOC)


class Ours:
    def __init__(self, engine):
        venue_set = read_venue_set({"venues": {"V": {"engine": engine}}}, "one venue")
        market = Simulation(venue_set).market
        self.engine, self.fills, self.cancelled = market.engine("XYZ", "V"), [], []
        market.listeners.append(self.on_market)

    def on_market(self, event):
        if isinstance(event, Traded):
            self.fills.append((event.buy_id, event.sell_id, event.qty, event.price // CENT))

    def on_order(self, event):
        if isinstance(event, Cancelled):
            self.cancelled.append(event.order_id)

    def submit(self, name, sign, qty, cents, ioc):
        self.engine.submit(self.on_order, name, sign, qty, cents * CENT, IOC if ioc else DAY)

    def cancel(self, name):
        self.engine.cancel(self.on_order, name)

    def replace(self, name, qty, cents):
        self.engine.replace(self.on_order, name, qty, cents * CENT)

    def resting(self):
        return {name: order.open for name, order in self.engine.orders.items()}


class Theirs(liquibook.OrderListener):
    def __init__(self):
        super().__init__()
        self.book = liquibook.liquibook_book_OrderBook()
        self.book.set_order_listener(self)
        self.orders, self.names, self.fills, self.cancelled = {}, {}, [], []

    # The book leaves it to its listener to keep each order up to date.

    def on_accept(self, order):
        order.accept()

    def on_replace(self, order, more, cents):
        order.replace(more, cents)

    def on_fill(self, incoming, resting, qty, cents):
        for order in (incoming, resting):
            order.fill(qty, qty * cents, len(self.fills))
        pair = (incoming, resting) if incoming.is_buy() else (resting, incoming)
        self.fills.append((*(self.names[order.order_id_] for order in pair), qty, cents))

    def on_cancel(self, order):
        self.cancelled.append(self.names[order.order_id_])

    def ignore(self, *_):
        pass

    on_reject = on_cancel_reject = on_replace_reject = ignore

    def submit(self, name, sign, qty, cents, ioc):
        conditions = liquibook.oc_immediate_or_cancel if ioc else liquibook.oc_no_conditions
        order = self.orders[name] = liquibook.SimpleOrder(sign == BUY, cents, qty, 0, conditions)
        self.names[order.order_id_] = name
        self.book.add(order, conditions)

    def cancel(self, name):
        self.book.cancel(self.orders[name])

    def replace(self, name, qty, cents):
        order = self.orders[name]
        self.book.replace(order, qty - order.order_qty(), cents)

    def resting(self):
        return {
            name: order.open_qty()
            for name, order in self.orders.items()
            if order.open_qty() and name not in self.cancelled
        }


def commands(random, theirs, count):
    for number in range(count):
        roll, sign = random.random(), random.choice((BUY, SELL))
        cents, qty = 1000 + random.randint(-4, 4), random.choice((100, 200, random.randint(1, 900)))
        if roll < 0.65 or not theirs.orders:
            yield "submit", (f"o{number}", sign, qty, cents - sign, roll < 0.15)
            continue
        name = random.choice(list(theirs.orders)[-15:])
        order = theirs.orders[name]
        if roll < 0.8:
            yield "cancel", (name,)
        elif cents == order.price():
            yield "replace", (name, order.order_qty() + qty, cents)
        else:
            yield "replace", (name, order.filled_qty() + qty, cents)


@pytest.mark.parametrize("engine", [name for name in RULEBOOKS if not RULEBOOKS[name].dark])
@pytest.mark.parametrize("seed", range(3))
def test_the_fills_are_liquibooks(engine, seed):
    ours, theirs = Ours(engine), Theirs()
    for verb, arguments in commands(Random(f"{engine} {seed}"), theirs, 1500):
        for book in (ours, theirs):
            getattr(book, verb)(*arguments)
        assert ours.fills[-20:] == theirs.fills[-20:], (verb, arguments)
    assert len(ours.fills) > 300
    assert ours.fills == theirs.fills
    assert ours.cancelled == theirs.cancelled
    assert ours.resting() == theirs.resting()
