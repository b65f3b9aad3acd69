"""Measuring what each order cost, as the router learns of its fills. See docs/cost.md."""

from collections import Counter, deque
from typing import Final

import attrs

from router.core.parents import Child, Parent
from router.core.simulation import Simulation
from router.reports import Status
from router.tca.tally import FAULTS_KEPT, Cost, Tally, add_costs
from venues.events import Filled
from venues.instruments import Instrument
from venues.prices import BUY, SELL, Money, Price, Sign
from venues.times import MILLISECOND, SECOND, Duration, Time, format_duration

MARKOUTS: Final[dict[str, Duration]] = {
    format_duration(horizon): horizon for horizon in (100 * MILLISECOND, SECOND, 10 * SECOND)
}
BLOCKS: Final = 20


@attrs.define(weakref_slot=False)
class _Arrival:
    """The market that an order met."""

    midpoint: Price
    #: The market's own midpoint, which our orders do not move.
    own_midpoint: Price
    touch: Price
    spread: Price
    #: The sum over its fills of size times the market's move against it since.
    movement: Money = 0


class Ledger:
    """The order manager's observer. It holds the open orders, and sums for the rest."""

    def __init__(self, simulation: Simulation, orders: int, last_quote: Time) -> None:
        """`orders` are to come. No markout is taken after `last_quote`."""
        assert simulation.source is not None
        self._simulation, self._scheduler = simulation, simulation.scheduler
        self._far_touch = simulation.source.far_touch
        self._orders, self._last_quote = orders, last_quote
        self._arrivals: dict[Parent, _Arrival] = {}
        self._probes: dict[tuple[Time, str], list[tuple[str, Sign, Filled]]] = {}
        #: When two of our orders meet, the two fills come close together.
        self._latest_trades: deque[int] = deque(maxlen=16)
        self._tally = Tally(
            venues={name: Counter() for name in simulation.market.venues},
            blocks=[Cost()] * min(BLOCKS, orders),
        )
        #: When the last markout falls due.
        self.busy_until: Time = 0

    def _midpoint(self, symbol: str) -> Price | None:
        bid, ask = self._far_touch(symbol, SELL), self._far_touch(symbol, BUY)
        return (bid + ask) // 2 if bid and ask else None

    def received(self, parent: Parent) -> None:
        symbol = parent.order.symbol
        # Whether an order is measured rests on the market alone, so no policy can change it.
        own_midpoint = self._midpoint(symbol)
        if parent.feed is None or own_midpoint is None:
            return
        bid, ask = parent.arrival_bid, parent.arrival_ask
        if not (bid and ask):
            bid, ask = self._far_touch(symbol, SELL) or 0, self._far_touch(symbol, BUY) or 0
        touch = ask if parent.sign == BUY else bid
        self._arrivals[parent] = _Arrival((bid + ask) // 2, own_midpoint, touch, max(0, ask - bid))

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None:
        sums, venue, qty = self._tally.sums, self._tally.venues[fill.venue], fill.qty
        venue["qty"] += qty
        venue[fill.liquidity.value] += qty
        venue["fees"] += fill.fee
        sums["waited"] += qty * (fill.time - parent.received)
        if fill.trade_id in self._latest_trades:
            sums["self_matched_qty"] += 2 * qty
        self._latest_trades.append(fill.trade_id)
        self._schedule_markouts(parent, fill)
        arrival = self._arrivals.get(parent)
        if arrival is not None:
            moved = (
                self._midpoint(parent.order.symbol) or arrival.own_midpoint
            ) - arrival.own_midpoint
            arrival.movement += parent.sign * moved * qty
            if parent.sign * fill.price < parent.sign * arrival.touch:
                sums["improved_qty"] += qty

    def _schedule_markouts(self, parent: Parent, fill: Filled) -> None:
        """From the next whole millisecond, so that the fills of one sweep share their probes."""
        since = -(-fill.time // MILLISECOND) * MILLISECOND
        for name, horizon in MARKOUTS.items():
            due = since + horizon
            if self._scheduler.now <= due <= self._last_quote:
                probe = (due, parent.order.symbol)
                if probe not in self._probes:
                    self._probes[probe] = []
                    self._scheduler.last_at(due, self._mark_out, *probe, rank=2)
                    self.busy_until = max(self.busy_until, due)
                self._probes[probe].append((name, parent.sign, fill))

    def _mark_out(self, due: Time, symbol: str) -> None:
        fills, security = self._probes.pop((due, symbol)), self._simulation.market.security(symbol)
        midpoint = self._midpoint(symbol)
        if midpoint is None or security.halted:
            return
        for name, sign, fill in fills:
            venue, units = self._tally.venues[fill.venue], fill.qty * security.instrument.multiplier
            venue[f"markout {name}"] += sign * (midpoint - fill.price) * units
            venue[f"marked {name}"] += fill.qty

    def ended(self, parent: Parent) -> None:
        tally, arrival = self._tally, self._arrivals.pop(parent, None)
        tally.sums["orders"] += 1
        tally.sums[parent.status.value] += 1
        reason = parent.ending.reason.value if parent.ending else ""
        if parent.status is Status.REJECTED:
            tally.rejected[reason] += 1
            return
        if parent.status is Status.CANCELLED:
            tally.cancelled[reason] += 1
        tally.sums["qty"] += parent.qty
        tally.sums["filled_qty"] += parent.filled
        if arrival is None or parent.feed is None:
            tally.sums["unmeasured"] += 1
        else:
            self._charge(parent, parent.feed.security.instrument, arrival)

    def _charge(self, parent: Parent, instrument: Instrument, arrival: _Arrival) -> None:
        sums, sign, filled, times = (
            self._tally.sums,
            parent.sign,
            parent.filled,
            instrument.multiplier,
        )
        paid = sign * (parent.value - filled * arrival.midpoint) * times
        unfilled = self._finishing_cost(parent, instrument, arrival)
        sums["spread"] += paid - arrival.movement * times
        sums["movement"] += arrival.movement * times
        sums["fees"] += parent.fees
        sums["unfilled"] += unfilled
        sums["value"] += parent.qty * arrival.midpoint * times
        sums["measured_fills"] += filled
        sums["improvement"] += sign * (filled * arrival.touch - parent.value) * times
        sums["quoted"] += filled * arrival.spread * times
        # A locked market has no spread, but giving up there must not be free.
        spread = max(arrival.spread, instrument.ticks.size_at(arrival.midpoint))
        cost = Cost(
            parent.qty, paid + parent.fees + unfilled, (parent.qty - filled) * spread * times
        )
        blocks = self._tally.blocks
        block = (parent.number - 1) * len(blocks) // self._orders
        blocks[block] = add_costs((blocks[block], cost))

    def _finishing_cost(self, parent: Parent, instrument: Instrument, arrival: _Arrival) -> Money:
        """The unfilled shares, as if taken now at the far touch on the dearest venue."""
        assert parent.feed is not None
        qty = parent.qty - parent.filled
        if not qty:
            return 0
        price = self._far_touch(instrument.symbol, parent.sign) or arrival.touch
        fee = max(
            engine.tariff.fee("remove", "remove", parent.order.capacity, qty, price)
            for engine in parent.feed.security.engines
        )
        return parent.sign * (price - arrival.midpoint) * qty * instrument.multiplier + fee

    def tally(self) -> Tally:
        faults = self._simulation.manager.policy_faults
        self._tally.sums["faults"] = len(faults)
        self._tally.faults = [str(fault) for fault in faults[:FAULTS_KEPT]]
        return self._tally
