"""Parent orders from a seed, for a synthetic market or a recorded day."""

import random
from collections.abc import Sequence
from typing import Final, Literal

import attrs

from router.core.simulation import Source
from router.errors import InputError
from router.inputs.order_file import TimedOrder
from router.limits import MAX_FILE_ORDERS, MAX_PROTECTION_TICKS
from router.order import Order, Side
from router.settings import tables
from router.settings.tables import Table
from router.settings.venue_tables import protection
from router.sources.synthetic.settings import fraction, units_in_a_lot
from venues.instruments import Instrument
from venues.prices import TickTable, to_dollars
from venues.terms import Auction, TimeInForce
from venues.times import Time, format_time

_USUAL_LOTS: Final = (1, 20)


@attrs.frozen(kw_only=True)
class OrderFlow:
    count: int = 200
    #: The least and the most, in shares or contracts. Unset: 100 to 2,000, or 10 to 200.
    qty: tuple[int, int] | None = None
    buy_rate: float = 0.5
    #: How far through the far touch the limit is; negative is short of it. Unset: no limit.
    limit_ticks: int | None = None
    protection: int | Literal["off"] | None = None
    tif: TimeInForce = TimeInForce.DAY
    auctions: tuple[Auction, ...] = ()
    #: When they arrive. Unset: throughout the run.
    start: Time | None = None
    end: Time | None = None

    def priced(self, order: Order, source: Source, ticks: TickTable) -> Order:
        """The order with its limit, as it falls due. The far touch is the same for any policy."""
        if self.limit_ticks is None:
            return order
        sign = order.side.sign
        touch = source.far_touch(order.symbol, sign)
        if touch is None:
            return order
        limit = ticks.step(ticks.round_back(-sign, touch), sign * self.limit_ticks)
        return attrs.evolve(order, limit=to_dollars(max(limit, ticks.low)))


def _qty_range(value: object) -> tuple[int, int]:
    ends = tables.list_of(tables.whole(1))(value if isinstance(value, list) else [value, value])
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("must be one size, or the least and the most, like [100, 2000]")
    return ends[0], ends[1]


def _auctions(value: object) -> tuple[Auction, ...]:
    names = value.split() if isinstance(value, str) else value
    return tables.list_of(tables.one_of({kind.value: kind for kind in Auction}))(names)


def read_order_flow(table: Table) -> OrderFlow:
    flow = OrderFlow(
        **table.read(
            count=tables.whole(1, MAX_FILE_ORDERS),
            qty=_qty_range,
            buy_rate=fraction(),
            limit_ticks=tables.whole(-MAX_PROTECTION_TICKS, MAX_PROTECTION_TICKS),
            protection=protection,
            tif=tables.one_of({tif.value: tif for tif in TimeInForce if tif != "gtd"}),
            auctions=_auctions,
            start=tables.time_of_day,
            end=tables.time_of_day,
        )
    )
    if flow.start is not None and flow.end is not None and flow.end < flow.start:
        table.fail("is before start; make it later", "end")
    return flow


def generate_orders(
    flow: OrderFlow, *, seed: int, instruments: Sequence[Instrument], start: Time, end: Time
) -> list[TimedOrder]:
    """`flow.count` orders at random times, in time order. `flow.priced` gives each its limit."""
    first = start if flow.start is None else max(start, flow.start)
    last = end if flow.end is None else min(end, flow.end)
    if last < first:
        span = f"{format_time(start)[:8]} to {format_time(end)[:8]}"
        raise InputError(f"the orders' start and end leave no time in the run, {span}; move them")
    clock, stream = random.Random(f"{seed} order times"), random.Random(f"{seed} orders")
    times = sorted(clock.randint(first, last) for _ in range(flow.count))
    return [
        TimedOrder(None, time, _draw_order(flow, f"o{number}", instruments, stream), 0)
        for number, time in enumerate(times, 1)
    ]


def _draw_order(
    flow: OrderFlow, order_id: str, instruments: Sequence[Instrument], stream: random.Random
) -> Order:
    instrument = instruments[int(stream.random() * len(instruments))]
    least, most = flow.qty or (lots * units_in_a_lot(instrument) for lots in _USUAL_LOTS)
    # Even on a log scale: many small orders and a few large, in whole lots where they fit.
    lots = round(least * (most / least) ** stream.random() / instrument.lot)
    return Order(
        id=order_id,
        symbol=instrument.symbol,
        side=Side.BUY if stream.random() < flow.buy_rate else Side.SELL,
        qty=min(max(lots * instrument.lot, least), most),
        tif=flow.tif,
        protection=flow.protection,
        auctions=flow.auctions,
    )
