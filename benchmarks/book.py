"""One venue engine on 200,000 adds, cancels and marketable orders, with its events produced."""

import random
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.timing import IS_COMPILED, race, show
from venues.engine import Engine
from venues.events import Filled, Liquidity, OrderEvent
from venues.instruments import Instrument
from venues.market import Market
from venues.prices import BUY, CENT, SELL
from venues.scheduler import Scheduler
from venues.settings import VenueSettings
from venues.times import HOUR

OPERATIONS = 200_000
MIDDLE = 10_000


class Operation(NamedTuple):
    id: str
    #: 0 for a cancel.
    sign: int
    qty: int
    cents: int


def engines(symbols: int = 1, venues: int = 1) -> list[Engine]:
    settings = [VenueSettings(name=f"V{number}", engine="edgx") for number in range(venues)]
    market = Market(settings, {"*": Instrument(symbol="*")}, Scheduler(10 * HOUR))
    return [engine for number in range(symbols) for engine in market.security(f"S{number}").engines]


def workload(operations: int = OPERATIONS, resting: int = 1_000) -> list[Operation]:
    """About 48% adds, 44% cancels and 8% marketable, holding the book near `resting` orders."""
    draw, (engine,) = random.Random(1), engines()
    work: list[Operation] = []
    placed: list[str] = []
    while len(work) < operations + resting:
        name, sign, roll = str(len(work)), draw.choice((BUY, SELL)), draw.random()
        if len(work) >= resting and roll < 0.08:
            work.append(Operation(name, sign, draw.choice((100, 100, 200)), MIDDLE + sign * 20))
        elif len(work) < resting or roll < (0.58 if len(engine.orders) < resting else 0.54):
            cents = MIDDLE - sign * draw.randint(1, 20)
            work.append(Operation(name, sign, 100 * draw.randint(1, 5), cents))
            placed.append(name)
        else:
            while name not in engine.orders:
                index = draw.randrange(len(placed))
                name, placed[index] = placed[index], placed[-1]
                placed.pop()
            work.append(Operation(name, 0, 0, 0))
        play(engine, work[-1:])
    return work


def play(engine: Engine, work: list[Operation]) -> list[tuple[int, int]]:
    fills, add = [], Liquidity.ADD

    def owner(event: OrderEvent) -> None:
        if type(event) is Filled and event.liquidity is add:
            fills.append((event.price // CENT, event.qty))

    for name, sign, qty, cents in work:
        if sign:
            engine.submit(owner, name, sign, qty, cents * CENT)
        else:
            engine.cancel(owner, name)
    return fills


def _ours(work: list[Operation]) -> Callable[[], object]:
    return partial(play, engines()[0], work)


def _lightmatchingengine(work: list[Operation]) -> Callable[[], object]:
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

    engine, sides = LightMatchingEngine(), {BUY: Side.BUY, SELL: Side.SELL}

    def run() -> object:
        fills, ids = [], {}
        for name, sign, qty, cents in work:
            if sign:
                order, trades = engine.add_order("S", cents, qty, sides[sign])
                ids[name] = order.order_id
                for trade in trades:
                    if trade.order_id != order.order_id:
                        fills.append((trade.trade_price, trade.trade_qty))
            else:
                engine.cancel_order(ids[name], "S")
        return fills

    return run


def _liquibook(work: list[Operation]) -> Callable[[], object]:
    import liquibook

    fills: list[tuple[int, int]] = []

    class Listener(liquibook.OrderListener):  # type: ignore[misc]
        def on_fill(self, incoming: object, resting: object, qty: int, cents: int) -> None:
            fills.append((cents, qty))

        def ignore(self, *_: object) -> None:
            pass

        on_accept = on_cancel = on_cancel_reject = ignore

    def run() -> object:
        book, listener, orders = liquibook.liquibook_book_OrderBook(), Listener(), {}
        book.set_order_listener(listener)
        for name, sign, qty, cents in work:
            if sign:
                orders[name] = liquibook.SimpleOrder(sign == BUY, cents, qty)
                book.add(orders[name])
            else:
                book.cancel(orders.pop(name))
        return fills

    return run


def main() -> None:
    work = workload()
    books = {"ours": _ours, "lightmatchingengine": _lightmatchingengine, "liquibook": _liquibook}
    best = race({name: partial(book, work) for name, book in books.items()})
    ours = len(work) / best.pop("ours") / 1000
    targets = (">= 1.3", "> 1") if IS_COMPILED else (">= 0.7", "none")
    for (name, seconds), target in zip(best.items(), targets, strict=True):
        peer = len(work) / seconds / 1000
        detail = f"{ours:.0f}k against {peer:.0f}k operations a second"
        show(f"Book workload, against {name}", ours / peer, target, detail)


if __name__ == "__main__":
    main()
