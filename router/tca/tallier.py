"""Adding up one run's orders and fills."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Final

from router.reports import Status
from router.tca.groups import groups_of, period_for
from router.tca.records import MARKOUTS, PARTS, FillRecord, OrderRecord, Touch
from router.tca.tally import (
    ALL,
    COSTLIEST_KEPT,
    FAULTS_KEPT,
    Cost,
    Group,
    Tally,
    add_costs,
    costliest,
)
from venues.prices import CENT, DOLLAR, Money, format_dollars
from venues.times import Duration, format_timestamp

BLOCKS: Final = 20
#: A group has fewer orders than the whole, so its blocks are fewer, to stay as long.
_GROUP_BLOCKS: Final = 10
#: A stock's spread is called wide from this part of its price.
WIDE_SPREAD: Final = 0.05


def _to_figures(number: int, figures: int) -> int:
    return round(number, figures - len(str(abs(number))))


@lru_cache(maxsize=16)
def _markout_keys(liquidity: str) -> dict[str, tuple[str, str]]:
    return {
        name: (f"markout {liquidity} {name}", f"marked {liquidity} {name}") for name in MARKOUTS
    }


class Tallier:
    """A ledger's sink. The two sides of a run, if they are played apart, share one."""

    def __init__(
        self, venues: Iterable[str], date: datetime.date, seed: int, span: Duration
    ) -> None:
        """`span` is from the first order to the last."""
        self._date, self._seed = date, seed
        self._tally = Tally(venues={name: Counter() for name in venues}, period=period_for(span))
        self._costs: dict[Group, list[tuple[int, Cost]]] = defaultdict(list)
        self._costliest: list[tuple[Money, OrderRecord]] = []

    def add_fill(self, fill: FillRecord) -> None:
        tally, order, qty = self._tally, fill.order, fill.qty
        sums, venue = tally.sums, tally.venues.get(fill.venue)
        if venue is None:
            venue = tally.venues[fill.venue] = Counter()
        venue["qty"] += qty
        venue[fill.liquidity] += qty
        venue["fees"] += fill.fee
        keys = _markout_keys(fill.liquidity)
        for name, markout in fill.markouts.items():
            amount, marked = keys[name]
            venue[amount] += markout * qty * order.multiplier
            venue[marked] += qty
        wait, sign = fill.time - order.received, order.side.sign
        sums["waited"] += qty * wait
        tally.waits[_to_figures(wait, 4)] += qty
        sums[f"met {fill.source}"] += qty
        if order.arrival is not None and sign * fill.undisplaced < sign * order.arrival.far(sign):
            sums["improved_qty"] += qty

    def add_order(self, order: OrderRecord) -> None:
        tally, sums = self._tally, self._tally.sums
        sums["orders"] += 1
        sums[order.status.value] += 1
        if order.status is Status.REJECTED:
            tally.rejected[order.reason] += 1
            return
        if order.status is Status.CANCELLED:
            tally.cancelled[order.reason] += 1
        if order.untriggered:
            return
        sums["qty"] += order.qty
        sums["filled_qty"] += order.filled
        sums["stubs"] += order.met_stub
        if order.vwap is not None:
            sums["beyond_vwap"] += order.paid_beyond(order.vwap)
            sums["vwap_qty"] += order.filled
            sums["vwap_value"] += order.filled * order.vwap * order.multiplier
        if order.arrival is None:
            sums["unmeasured"] += 1
        else:
            self._charge(order, order.arrival)

    def _charge(self, order: OrderRecord, arrival: Touch) -> None:
        sums, times, shortfall = self._tally.sums, order.multiplier, order.shortfall
        for part in PARTS:
            sums[part] += getattr(order, part)
        sums["measured_qty"] += order.qty
        sums["value"] += order.qty * arrival.midpoint * times
        sums["measured_fills"] += order.filled
        sums["improvement"] -= order.undisplaced_beyond(arrival.far(order.side.sign))
        sums["quoted"] += order.filled * arrival.spread * times
        sums["wide"] += times == 1 and arrival.spread > WIDE_SPREAD * max(arrival.midpoint, DOLLAR)
        self._tally.unit_costs[_to_figures(shortfall // order.qty, 3)] += 1
        entry = order.number, Cost(order.qty, shortfall, order.unfilled_spreads, 1, order.filled)
        for group in (ALL, *groups_of(order, arrival, self._tally.period)):
            self._costs[group].append(entry)
        self._costliest.append((shortfall, order))
        if len(self._costliest) > 20 * COSTLIEST_KEPT:
            self._costliest = costliest(self._costliest)

    def add_faults(self, faults: list[str]) -> None:
        self._tally.sums["faults"] += len(faults)
        self._tally.faults += faults[: FAULTS_KEPT - len(self._tally.faults)]

    def tally(self) -> Tally:
        tally = self._tally
        tally.costliest = [(cost, self._name(each)) for cost, each in costliest(self._costliest)]
        for group, entries in self._costs.items():
            costs, size = [cost for _, cost in sorted(entries)], len(entries)
            count = min(size, BLOCKS if group == ALL else _GROUP_BLOCKS)
            tally.blocks[group] = [
                add_costs(costs[size * block // count : size * (block + 1) // count])
                for block in range(count)
            ]
        return tally

    def _name(self, order: OrderRecord) -> dict[str, Any]:
        return {
            "id": order.id,
            "seed": self._seed,
            "date": str(self._date),
            "time": format_timestamp(self._date, order.received),
            "symbol": order.symbol,
            "side": order.side.value,
            "qty": order.qty,
            "filled": order.filled,
            "dollars": format_dollars(order.shortfall),
            "cents": round(order.shortfall / (order.qty * CENT), 6),
        }
