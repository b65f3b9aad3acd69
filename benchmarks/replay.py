"""Quotes replayed from memory: twelve venues and the NBBO, against the peers' one venue."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.tapes import Row, made_up_quotes, nautilus_replay, our_replay, record
from benchmarks.timing import IS_COMPILED, race, show
from router.order import Order
from router.sources.recorded import Recording
from venues.times import MINUTE

QUOTES = 200_000
#: Far below the market, so that it rests throughout.
LIMIT = "50.00"


def ours(recording: Recording, last: Row, resting: bool) -> Callable[[], object]:
    # Making the rows ready is part of a first replay, so each round does it again.
    recording._store.played = None

    def run() -> object:
        simulation = our_replay(recording)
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


def _depth_events(rows: list[Row]) -> Any:
    """Each quote as changes of a book: a side's old price is emptied, and its new one set."""
    import hftbacktest as peer

    events, shown = [], {peer.BUY_EVENT: 0, peer.SELL_EVENT: 0}
    for time, _, bid, bid_lots, ask, ask_lots in rows:
        sides = ((peer.BUY_EVENT, bid, bid_lots), (peer.SELL_EVENT, ask, ask_lots))
        gone = [(side, shown[side], 0) for side, cents, _ in sides if shown[side] not in (0, cents)]
        for side, cents, lots in (*gone, *sides):
            kind = peer.DEPTH_EVENT | peer.EXCH_EVENT | peer.LOCAL_EVENT | side
            events.append((kind, time, time + 1, cents / 100, 100 * lots, 0, 0, 0))
            shown[side] = cents
    return np.array(events, peer.event_dtype)


def _hftbacktest(events: Any, resting: bool) -> Callable[[], object]:
    import hftbacktest as peer

    asset = peer.BacktestAsset().data([events]).linear_asset(1.0).tick_size(0.01).lot_size(1)
    asset = asset.constant_order_latency(1000, 1000).risk_adverse_queue_model()
    backtest = peer.HashMapMarketDepthBacktest([asset.partial_fill_exchange()])

    def run() -> object:
        backtest.elapse(1)
        if resting:
            backtest.submit_buy_order(0, 1, float(LIMIT), 100.0, peer.GTC, peer.LIMIT, False)
        while backtest.elapse(MINUTE) == 0:
            pass
        backtest.clear_inactive_orders(0)
        open_orders = len(backtest.orders(0))
        backtest.close()
        return open_orders

    return run


def main() -> None:
    rows = made_up_quotes(QUOTES)
    recording, events = record(rows), _depth_events(rows)
    cases = ((True, "an order resting", 8 if IS_COMPILED else 4), (False, "no order", 2))
    for resting, label, target in cases:
        contenders = {
            "ours": partial(ours, recording, rows[-1], resting),
            "nautilus_trader": partial(_nautilus, rows, resting),
            "hftbacktest": partial(_hftbacktest, events, resting),
        }
        speeds = {name: QUOTES / best / 1000 for name, best in race(contenders, rounds=3).items()}
        mine = speeds.pop("ours")
        for (name, peer), aim in zip(speeds.items(), (f">= {target}", "none"), strict=True):
            detail = f"{mine:.0f}k against {peer:.0f}k quotes a second"
            show(f"Replay with {label}, against {name}", mine / peer, aim, detail)


if __name__ == "__main__":
    main()
