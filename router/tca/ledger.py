"""Measuring orders against the market without us, as it plays. See docs/cost.md."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Final, NamedTuple

from router.core.simulation import MovingSource, Simulation
from router.reports import Status
from router.tca.footprint import Depletion, own_impact
from router.tca.records import MARKOUTS, FillRecord, OrderRecord, Sink, Touch
from venues.events import Liquidity, SizeSource
from venues.prices import BUY, DOLLAR, SELL, Money, Price, Sign
from venues.security import Security
from venues.times import MILLISECOND, Time

#: Two prices are not of one market if one is so many times the other, and so far from it.
_STUB_RATIO: Final = 3
_STUB_GAP: Final = {"equity": DOLLAR, "option": 20 * DOLLAR}


class Volume:
    """Running sums of one symbol's trades."""

    def __init__(self) -> None:
        self.qty = self.value = 0

    def add(self, venue_index: int, price: Price, qty: int) -> None:
        self.qty += qty
        self.value += qty * price


class _Open(NamedTuple):
    security: Security
    #: The time and size of its fills that did not move the market.
    fills: list[tuple[Time, int]]
    #: The symbol's volume when the order came.
    qty: int
    value: Money


def _far_apart(security: Security, one: Price, other: Price) -> bool:
    low, high = (one, other) if one < other else (other, one)
    return high > _STUB_RATIO * low and high - low > _STUB_GAP[security.instrument.kind]


class Ledger:
    """It is told of each order, fill and end when it happens, whether simulated or real."""

    def __init__(
        self,
        simulation: Simulation,
        sinks: Sequence[Sink],
        last_quote: Time,
        penalty: Decimal | None,
    ) -> None:
        """No markout is taken after `last_quote`."""
        assert simulation.source is not None
        self._source, self._market = simulation.source, simulation.market
        self._moving = self._source if isinstance(self._source, MovingSource) else None
        self._scheduler, self._sinks = simulation.scheduler, sinks
        self._last_quote, self._penalty = last_quote, penalty
        self._open: dict[OrderRecord, _Open] = {}
        self._probes: dict[tuple[Time, Security], list[tuple[str, FillRecord]]] = {}
        self._taken: dict[tuple[str, Sign], Depletion] = defaultdict(Depletion)
        self._fills = 0
        self.volumes: dict[str, Volume] = {}
        #: When the last markout falls due.
        self.busy_until: Time = 0

    def _touch(self, security: Security, order: OrderRecord | None = None) -> Touch | None:
        far_touch, symbol = self._source.far_touch, security.symbol
        bid, ask = far_touch(symbol, SELL), far_touch(symbol, BUY)
        if not (bid and ask):
            return None
        if _far_apart(security, bid, ask):
            if order is not None:
                order.met_stub = True
            return None
        return Touch(bid, ask)

    def open(self, order: OrderRecord) -> None:
        """Whether it is measured, and from what price, rests on the market and not the policy."""
        if not self._market.lists(order.symbol):
            return
        security = self._market.security(order.symbol)
        volume = self.volumes.get(order.symbol)
        if volume is None:
            volume = self.volumes[order.symbol] = Volume()
            security.tape.trade_listeners.append(volume.add)
        self._open[order] = _Open(security, [], volume.qty, volume.value)
        order.multiplier = security.instrument.multiplier
        order.arrival = self._touch(security, order)
        if order.arrival is not None:
            order.tick = security.instrument.ticks.size_at(order.arrival.midpoint)

    def fill(self, fill: FillRecord) -> None:
        order, qty = fill.order, fill.qty
        security, simulated, _, _ = self._open[order]
        self._fills = fill.number = self._fills + 1
        order.filled += qty
        order.value += qty * fill.price
        order.fees += fill.fee
        shift = self._moving.displacement(order.symbol) if self._moving else 0
        fill.undisplaced = fill.price - shift
        order.displaced += shift * qty
        if order.arrival is not None:
            sign, units = order.side.sign, qty * order.multiplier
            moved = (self._touch(security) or order.arrival).midpoint - order.arrival.midpoint
            order.movement += sign * moved * units
            order.impact += sign * shift * units
            # What a real fill did to the book and to the price is in the recording already.
            if fill.source:
                if fill.source != SizeSource.SYNTHETIC:
                    simulated.append((fill.time, qty))
                if fill.liquidity == Liquidity.REMOVE:
                    self._taken[order.symbol, sign].add(fill.time, qty)
        self._schedule_markouts(security, fill)

    def _schedule_markouts(self, security: Security, fill: FillRecord) -> None:
        """From the next whole millisecond, so that the fills of one sweep share their probes."""
        since = -(-fill.time // MILLISECOND) * MILLISECOND
        for name, horizon in MARKOUTS.items():
            due = since + horizon
            if self._scheduler.now <= due <= self._last_quote:
                waiting = self._probes.get((due, security))
                if waiting is None:
                    waiting = self._probes[due, security] = []
                    self._scheduler.last_at(due, self._mark_out, due, security, rank=2)
                    self.busy_until = max(self.busy_until, due)
                waiting.append((name, fill))
                fill.awaited += 1
        if not fill.awaited:
            self._pass_on(fill)

    def _mark_out(self, due: Time, security: Security) -> None:
        touch = None if security.halted else self._touch(security)
        for name, fill in self._probes.pop((due, security)):
            if touch is not None:
                fill.markouts[name] = fill.order.side.sign * (touch.midpoint - fill.undisplaced)
            fill.awaited -= 1
            if not fill.awaited:
                self._pass_on(fill)

    def flush(self) -> None:
        """For a market that stops early: pass on the fills that still await a markout."""
        waiting = {fill: None for fills in self._probes.values() for _, fill in fills}
        for fills in self._probes.values():
            fills.clear()
        for fill in waiting:
            self._pass_on(fill)

    def _pass_on(self, fill: FillRecord) -> None:
        for sink in self._sinks:
            sink.add_fill(fill)

    def close(self, order: OrderRecord) -> None:
        order.ended, held = self._scheduler.now, self._open.pop(order, None)
        if order.status is Status.REJECTED:
            order.arrival, order.met_stub = None, False
        elif held is not None:
            volume = self.volumes[order.symbol]
            if (traded := volume.qty - held.qty) > 0:
                order.vwap = (2 * (volume.value - held.value) + traded) // (2 * traded)
            if order.arrival is not None:
                order.spread = order.undisplaced_beyond(order.arrival.midpoint) - order.movement
                if order.filled < order.qty:
                    order.unfilled = self._finishing_cost(order, order.arrival, held.security)
                order.impact += self._impact(order, held.fills) * order.multiplier
        for sink in self._sinks:
            sink.add_order(order)

    def _finishing_cost(self, order: OrderRecord, arrival: Touch, security: Security) -> Money:
        """The unfilled shares, as if taken now at the highest fee."""
        sign, qty = order.side.sign, order.qty - order.filled
        price = (self._touch(security, order) or arrival).far(sign)
        value, extra = price * qty, 0
        if self._penalty is not None:
            extra = round(Fraction(self._penalty) * order.unfilled_spreads)
        else:
            # Orders that give up together must not all be charged the front of the same book.
            taken = self._taken[order.symbol, sign]
            walked = self._value_behind(order, taken.missing(order.ended), qty)
            taken.add(order.ended, qty)
            if walked is not None and _far_apart(security, walked // qty, price):
                order.met_stub = True
            elif walked is not None:
                value = walked
        fee = max(
            engine.tariff.fee("remove", "remove", order.capacity, qty, value // qty)
            for engine in security.engines
        )
        return sign * (value - arrival.midpoint * qty) * order.multiplier + fee + extra

    def _impact(self, order: OrderRecord, fills: list[tuple[Time, int]]) -> Money:
        """Shares that are charged as taken pay the impact so far, and add to it."""
        sign, unfilled = order.side.sign, order.qty - order.filled
        impact = own_impact(self._source, order.symbol, fills, unfilled, order.ended)
        if self._moving is not None and unfilled:
            impact += sign * self._moving.displacement(order.symbol) * unfilled
            self._moving.finish(order.symbol, sign, unfilled)
        return impact

    def _value_behind(self, order: OrderRecord, taken: int, qty: int) -> Money | None:
        """Of the `qty` shares that stand behind the first `taken`."""
        value_of, sign = self._source.value_to_finish, order.side.sign
        whole = value_of(order.symbol, sign, taken + qty)
        ahead = value_of(order.symbol, sign, taken) if taken else 0
        return None if whole is None or ahead is None else whole - ahead
