"""Marketable parents through the router to their fills, against nautilus_trader's one venue."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from benchmarks.tapes import FIVE_ENGINES, START, Row, nautilus_replay, our_replay, record
from benchmarks.timing import IS_COMPILED, race, show
from router.order import Order
from router.reports import Report
from router.sources.recorded import Recording
from venues.times import MILLISECOND, SECOND

ORDERS = 5_000
EVERY = 250 * MILLISECOND


def quotes(orders: int) -> list[Row]:
    """Before each order, fresh size at a new best price on the next of the five venues."""
    rows = []
    for number in range(orders):
        time, venue = START + number * EVERY, FIVE_ENGINES[number % 5]
        rows.append(Row(time, venue, 9_997 + number % 2, 1, 10_003 - number % 2, 1))
        rows.append(Row(time + EVERY - MILLISECOND, venue, 9_990, 1, 10_010, 1))
    return rows


def ours(recording: Recording, orders: int, policy: str) -> Callable[[], object]:
    simulation = our_replay(recording, policy)

    def run() -> object:
        prices = []

        def on_report(report: Report) -> None:
            if report.fill is not None:
                prices.append(report.fill.price)

        for number in range(orders):
            simulation.scheduler.run_until(START + number * EVERY + MILLISECOND)
            order = (Order.sell if number % 3 else Order.buy)("XYZ", 100)
            simulation.manager.submit(order, on_report=on_report)
        simulation.scheduler.run_until(simulation.scheduler.now + SECOND)
        return prices

    return run


def _nautilus(rows: list[Row]) -> Callable[[], object]:
    from nautilus_trader.model.enums import OrderSide

    sent: list[Any] = []

    def on_quote(trader: Any, stock: Any) -> None:
        side = OrderSide.SELL if len(sent) % 3 else OrderSide.BUY
        sent.append(trader.order_factory.market(stock.id, side, stock.make_qty(100)))
        trader.submit_order(sent[-1])

    # One venue needs no row to withdraw the last quote.
    engine = nautilus_replay(rows[::2], on_quote, subscribe=True)

    def run() -> object:
        engine.run(streaming=True)
        return [Decimal(str(order.last_event.last_px)) for order in sent]

    return run


def main() -> None:
    rows = quotes(ORDERS)
    recording = record(rows)
    contenders = {policy: partial(ours, recording, ORDERS, policy) for policy in ("sweep", "timer")}
    best = race({**contenders, "peer": partial(_nautilus, rows)}, rounds=3)
    peer = ORDERS / best.pop("peer") / 1000
    for policy, seconds in best.items():
        mine = ORDERS / seconds / 1000
        detail = f"{mine:.1f}k against {peer:.1f}k orders a second"
        target = ">= 3.5" if IS_COMPILED else {"sweep": ">= 2", "timer": ">= 1.6"}[policy]
        show(f"Parents by {policy}, against nautilus_trader", mine / peer, target, detail)


if __name__ == "__main__":
    main()
