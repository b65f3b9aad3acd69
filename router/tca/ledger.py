"""Measuring orders against the market without us, as it plays. See docs/cost.md."""

from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Final, NamedTuple, TypeAlias

from router.core.simulation import MovingSource, Simulation
from router.reports import Status
from router.tca.footprint import Depletion, own_impact
from router.tca.records import MARKOUTS, FillRecord, OrderRecord, Sink, Touch
from venues.events import Liquidity, SizeSource
from venues.prices import BUY, DOLLAR, SELL, Money, Price, Sign
from venues.security import Security
from venues.tape import Prints, side_of
from venues.times import MILLISECOND, Time

#: Two prices are not of one market if one is so many times the other, and so far from it.
_STUB_RATIO: Final = 3
_STUB_GAP: Final = {"equity": DOLLAR, "option": 20 * DOLLAR}
#: How often to look whether a halted market trades again.
_LOOK_EVERY: Final = 100 * MILLISECOND

#: A symbol's bid and offer at a time to come, if they are certain.
Foresight: TypeAlias = Callable[[str, Time], tuple[Price, Price] | None]


class Volume:
    """Running sums of one symbol's trades."""

    def __init__(self) -> None:
        self.qty = self.value = 0

    def add(self, venue_index: int, price: Price, qty: int) -> None:
        self.qty += qty
        self.value += qty * price

    def add_all(self, prints: Prints) -> None:
        self.qty += sum([qty for _, _, _, qty in prints])
        self.value += sum([qty * price for _, _, price, qty in prints])


class _Open(NamedTuple):
    security: Security
    #: The time and size of its fills, but for real ones, whose impact is in the recording.
    fills: list[tuple[Time, int]]
    #: The symbol's volume when the order came.
    qty: int
    value: Money


def _far_apart(security: Security, one: Price, other: Price) -> bool:
    low, high = (one, other) if one < other else (other, one)
    return high > _STUB_RATIO * low and high - low > _STUB_GAP[security.instrument.kind]


def _awaits_reopening(security: Security, sign: Sign) -> bool:
    """It is halted, or was, and has yet to show this side anything to take."""
    engines = security.engines
    return security.halted or (
        any(each.day.opening.reopening for each in engines)
        and not any(each.day.trading and side_of(each.top(), -sign)[0] for each in engines)
    )


class Ledger:
    """It is told of each order, fill and end when it happens, whether simulated or real."""

    def __init__(
        self,
        simulation: Simulation,
        sinks: Sequence[Sink],
        last_quote: Time,
        penalty: Decimal | None,
        foresee: Foresight | None = None,
    ) -> None:
        """No markout is taken after `last_quote`. Those that `foresee` gives are not waited for."""
        self._foresee = foresee
        assert simulation.source is not None
        self._source, self._market = simulation.source, simulation.market
        self._moving = self._source if isinstance(self._source, MovingSource) else None
        self._scheduler, self._sinks = simulation.scheduler, sinks
        self._last_quote, self._penalty = last_quote, penalty
        self._open: dict[OrderRecord, _Open] = {}
        self._probes: dict[tuple[Time, Security], list[tuple[str, FillRecord]]] = {}
        self._taken: dict[tuple[str, Sign], Depletion] = {}
        self._filled: Counter[str] = Counter()
        #: Of each order open at the close: the charge for its rest then, and for how many shares.
        self._at_close: dict[OrderRecord, tuple[Money, int]] = {}
        #: Orders that ended in a halt, when nothing could be taken.
        self._halted: list[tuple[OrderRecord, Security]] = []
        self._fills = 0
        self.volumes: dict[str, Volume] = {}
        #: When the last markout, or the next look at a halt, falls due.
        self._busy_until: Time = 0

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
            security.tape.bulk_listeners.append(volume.add_all)
            for sign in (BUY, SELL):
                self._taken[order.symbol, sign] = Depletion(self._source.refill_time(order.symbol))
            if self._scheduler.now < (closes := security.instrument.closes):
                self._scheduler.last_at(closes - 1, self._value_at_close, security, rank=5)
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
        self._filled[order.symbol] += qty
        order.value += qty * fill.price
        order.fees += fill.fee
        shift = self._moving.displacement(order.symbol) if self._moving else 0
        fill.undisplaced = fill.price - shift
        order.displaced += shift * qty
        if order.arrival is not None:
            sign, units = order.side.sign, qty * order.multiplier
            moved = (self._touch(security) or order.arrival).midpoint - order.arrival.midpoint
            order.movement += sign * moved * units
            # What a real fill did to the book and to the price is in the recording already.
            if fill.source:
                if self._moving or fill.source != SizeSource.SYNTHETIC:
                    simulated.append((fill.time, qty))
                if fill.liquidity == Liquidity.REMOVE:
                    self._taken[order.symbol, sign].add(fill.time, qty)
        self._schedule_markouts(security, fill)

    def _schedule_markouts(self, security: Security, fill: FillRecord) -> None:
        """From the next whole millisecond, so that the fills of one sweep share their probes."""
        since, sign = -(-fill.time // MILLISECOND) * MILLISECOND, fill.order.side.sign
        for name, horizon in MARKOUTS.items():
            due = since + horizon
            if not self._scheduler.now <= due <= self._last_quote:
                continue
            if self._foresee is not None and (touch := self._foresee(security.symbol, due)):
                if not _far_apart(security, *touch):
                    fill.markouts[name] = sign * (Touch(*touch).midpoint - fill.undisplaced)
                continue
            waiting = self._probes.get((due, security))
            if waiting is None:
                waiting = self._probes[due, security] = []
                self._scheduler.last_at(due, self._mark_out, due, security, rank=2)
                self._busy_until = max(self._busy_until, due)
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

    def finish(self) -> None:
        """Play the market on until every markout is taken and every halt waited out."""
        self._scheduler.run_until(self._busy_until)
        while self._halted and self._scheduler.now < self._busy_until:
            self._scheduler.run_until(self._busy_until)

    def flush(self) -> None:
        """For a market that stops early: pass on whatever still waits."""
        self._charge_halted(give_up=True)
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
                self._charge_impact(order, held.fills)
                if order.filled < order.qty and not self._charge_rest(order, held.security):
                    return
        self._at_close.pop(order, None)
        self._pass_order_on(order)

    def _pass_order_on(self, order: OrderRecord) -> None:
        for sink in self._sinks:
            sink.add_order(order)

    def _charge_impact(self, order: OrderRecord, fills: list[tuple[Time, int]]) -> None:
        """An order pays for its own impact alone, however many of ours went before it."""
        sign, unfilled, symbol = order.side.sign, order.qty - order.filled, order.symbol
        if self._moving and 0 < order.filled == self._filled[symbol]:
            # No other has traded, so there is nothing to estimate.
            filled = sign * order.displaced
            rest = sign * self._moving.displacement(symbol) * unfilled
        else:
            filled, rest = own_impact(self._source, symbol, fills, unfilled, order.ended)
        order.impact = (filled + rest) * order.multiplier
        if self._moving:
            order.other_orders_impact = (sign * order.displaced - filled) * order.multiplier

    # Unfilled shares

    def _charge_rest(self, order: OrderRecord, security: Security) -> bool:
        """Returns False if the charge must wait for the market to re-open."""
        if order in self._at_close:
            charge, qty = self._at_close[order]
            order.unfilled = charge * (order.qty - order.filled) // qty
        elif _awaits_reopening(security, order.side.sign):
            if not self._halted:
                self._scheduler.last_at(order.ended, self._charge_halted, rank=5)
                self._busy_until = max(self._busy_until, order.ended)
            self._halted.append((order, security))
            return False
        else:
            order.unfilled = self._finishing_cost(order, security)
        return True

    def _value_at_close(self, security: Security) -> None:
        """An order that waits for the closing print is not charged an after-hours book for it."""
        rests = {
            order: order.qty - order.filled
            for order, held in self._open.items()
            if held.security is security and order.arrival and order.filled < order.qty
        }
        # The largest go last, as the auction may yet fill them.
        for order in sorted(rests, key=rests.__getitem__):
            self._at_close[order] = self._finishing_cost(order, security), rests[order]

    def _charge_halted(self, give_up: bool = False) -> None:
        """Giving up in a halt escapes neither its gap nor the re-opening's thin book."""
        due = (self._scheduler.now // _LOOK_EVERY + 1) * _LOOK_EVERY
        waiting, self._halted = self._halted, []
        for order, security in waiting:
            closed = give_up or due > min(self._last_quote, security.instrument.closes)
            if closed or not _awaits_reopening(security, order.side.sign):
                order.unfilled = self._finishing_cost(order, security)
                self._pass_order_on(order)
            else:
                self._halted.append((order, security))
        if self._halted:
            self._scheduler.last_at(due, self._charge_halted, rank=5)
            self._busy_until = max(self._busy_until, due)

    def _finishing_cost(self, order: OrderRecord, security: Security) -> Money:
        """The unfilled shares, as if taken now at the highest fee."""
        sign, qty, arrival = order.side.sign, order.qty - order.filled, order.arrival
        assert arrival is not None
        price = (self._touch(security, order) or arrival).far(sign)
        value, extra = price * qty, 0
        if self._penalty is not None:
            extra = round(Fraction(self._penalty) * order.unfilled_spreads)
        else:
            # Orders that give up together must not all be charged the front of the same book.
            taken, now = self._taken[order.symbol, sign], self._scheduler.now
            walked = self._value_behind(order, taken.missing(now), qty)
            taken.add(now, qty)
            if walked is not None and _far_apart(security, walked // qty, price):
                order.met_stub = True
            elif walked is not None:
                value = walked
        fee = max(
            engine.tariff.fee("remove", "remove", order.capacity, qty, value // qty)
            for engine in security.engines
        )
        return sign * (value - arrival.midpoint * qty) * order.multiplier + fee + extra

    def _value_behind(self, order: OrderRecord, taken: int, qty: int) -> Money | None:
        """Of the `qty` shares that stand behind the first `taken`."""
        value_of, sign = self._source.value_to_finish, order.side.sign
        whole = value_of(order.symbol, sign, taken + qty)
        ahead = value_of(order.symbol, sign, taken) if taken else 0
        return None if whole is None or ahead is None else whole - ahead
