"""Quotes replayed from memory: twelve venues and the NBBO, against nautilus_trader's one venue."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.tapes import Row, made_up_quotes, nautilus_replay, our_replay, record
from benchmarks.timing import race, show
from router.order import Order
from router.sources.recorded import Recording

QUOTES = 200_000
#: Far below the market, so that it rests throughout.
LIMIT = "50.00"


def ours(recording: Recording, last: Row, resting: bool) -> Callable[[], object]:
    simulation = our_replay(recording)

    def run() -> object:
        if resting:
            simulation.manager.submit(Order.buy("XYZ", 100, limit=LIMIT))
        simulation.scheduler.run_until(last.time)
        return len(simulation.manager.parents)

    return run


def _nautilus(rows: list[Row], resting: bool) -> Callable[[], object]:
    from nautilus_trader.model.enums import OrderSide

    def on_first_quote(trader: Any, stock: Any) -> None:
        if resting:
            size, limit = stock.make_qty(100), stock.make_price(LIMIT)
            trader.submit_order(trader.order_factory.limit(stock.id, OrderSide.BUY, size, limit))

    engine = nautilus_replay(rows, on_first_quote, subscribe=False)

    def run() -> object:
        engine.run(streaming=True)
        return engine.cache.orders_open_count()

    return run


def main() -> None:
    rows = made_up_quotes(QUOTES)
    recording = record(rows)
    for resting, label, target in ((True, "an order resting", 0.7), (False, "no order", 2)):
        contenders = {
            "ours": partial(ours, recording, rows[-1], resting),
            "peer": partial(_nautilus, rows, resting),
        }
        mine, peer = (QUOTES / seconds / 1000 for seconds in race(contenders, rounds=3).values())
        detail = f"{mine:.0f}k against {peer:.0f}k quotes a second"
        show(f"Replay with {label}, against nautilus_trader", mine / peer, f">= {target}", detail)


if __name__ == "__main__":
    main()
