"""The groups that orders are cut into. They rest on the order and the market, not the policy."""

from bisect import bisect_left
from typing import Final

from router.tca.records import OrderRecord, Touch
from router.tca.tally import Group
from venues.times import HOUR, MINUTE, Duration, format_time

BREAKDOWNS: Final = ("size", "spread", "time", "side", "symbol")
#: The largest size, and spread in ticks, of each group but the last.
_EDGES: Final = {
    "size": (10, 30, 100, 300, 1_000, 3_000, 10_000, 30_000),
    "spread": (1, 2, 4, 8, 16, 32),
}
#: Each divides the next, so that runs with different ones can be pooled.
_PERIODS: Final = (MINUTE, 5 * MINUTE, 30 * MINUTE, HOUR)
_MOST_PERIODS: Final = 15


def period_for(span: Duration) -> Duration:
    return next((each for each in _PERIODS if span <= _MOST_PERIODS * each), _PERIODS[-1])


def groups_of(order: OrderRecord, arrival: Touch, period: Duration) -> tuple[Group, ...]:
    ticks = (2 * arrival.spread + order.tick) // (2 * order.tick)
    return (
        ("size", bisect_left(_EDGES["size"], order.qty)),
        ("spread", bisect_left(_EDGES["spread"], ticks)),
        ("time", order.received // period * period),
        ("side", "buy" if order.side.sign > 0 else "sell"),
        ("symbol", order.symbol),
    )


def label(group: Group, period: Duration) -> str:
    by, value = group
    if isinstance(value, str):
        return value
    if by == "time":
        return f"{format_time(value)[:5]} to {format_time(value + period)[:5]}"
    edges, unit = _EDGES[by], " ticks" if by == "spread" else ""
    if value == len(edges):
        return f"over {edges[-1]:,}{unit}"
    if not value:
        return f"up to {edges[0]:,}{unit.removesuffix('s')}"
    low, high = edges[value - 1] + 1, edges[value]
    return f"{low:,}{unit}" if low == high else f"{low:,} to {high:,}{unit}"
