"""Resting orders whose prices depend on the market, and when each needs another look.

An order says, for each reference that it was priced from, between which values it would stay
as it is. A quote then costs a look at each reference, and nothing for the orders it leaves alone.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Callable
from heapq import heappop, heappush
from typing import TYPE_CHECKING, TypeAlias

from venues.book import BookOrder
from venues.prices import UNBOUNDED, Price, Sign

if TYPE_CHECKING:
    from venues.engine import Engine

#: A price that an order of this side is held to. It is signed, so higher is more aggressive.
Reference: TypeAlias = Callable[["Engine", Sign], int]


#: Orders that must retreat move first, then other limit orders, then the pegs that follow them.
_RETREAT, _LIMIT, _PEG = range(3)


class _Alarms:
    """Orders by the level below which they wake. Negated values make it the level above."""

    __slots__ = ("levels", "orders")

    def __init__(self) -> None:
        self.levels: list[int] = []
        self.orders: dict[int, dict[BookOrder, None]] = {}

    def add(self, level: int, order: BookOrder) -> None:
        if level not in self.orders:
            self.orders[level] = {}
            insort(self.levels, level)
        self.orders[level][order] = None

    def discard(self, level: int, order: BookOrder) -> None:
        orders = self.orders.get(level)
        if orders is not None:
            orders.pop(order, None)
            if not orders:
                del self.orders[level]
                del self.levels[bisect_left(self.levels, level)]


class Watchlist:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._alarms: dict[tuple[Reference, Sign], tuple[_Alarms, _Alarms]] = {}
        self.watches: dict[BookOrder, list[tuple[_Alarms, int]]] = {}
        #: A heap of (turn, stamp, count of wakes, order).
        self._woken: list[tuple[int, int, int, BookOrder]] = []
        self._wakes = 0

    def watch_cap(self, order: BookOrder, reference: Reference, price: Price) -> None:
        """Wake when the reference comes down to `price`, or moves at all if it is there now."""
        value = reference(self._engine, order.sign)
        if value > order.sign * price:
            self._watch(order, reference, order.sign * price + 1, None)
        else:
            self._watch(order, reference, value, value)

    def watch_limit(self, order: BookOrder, reference: Reference, limit: Price) -> None:
        """Wake only when the reference is no longer at the order's limit or beyond it."""
        self._watch(order, reference, order.sign * limit, None)

    def watch_change(self, order: BookOrder, reference: Reference) -> None:
        self.watch_cap(order, reference, order.sign * UNBOUNDED)

    def watch_retreat(self, order: BookOrder, reference: Reference) -> None:
        """Wake only when the reference leaves the order more room."""
        self._watch(order, reference, None, reference(self._engine, order.sign))

    def _watch(
        self, order: BookOrder, reference: Reference, low: int | None, high: int | None
    ) -> None:
        key = (reference, order.sign)
        if key not in self._alarms:
            self._alarms[key] = (_Alarms(), _Alarms())
        below, above = self._alarms[key]
        watches = self.watches.setdefault(order, [])
        for alarms, level in ((below, low), (above, None if high is None else -high)):
            if level is not None:
                alarms.add(level, order)
                watches.append((alarms, level))
        self._engine.tape.followers[self] = None

    @property
    def is_at_rest(self) -> bool:
        """It watches some orders, and has woken none."""
        return bool(self.watches) and not self._woken

    def ranges(self) -> list[tuple[Reference, Sign, int, int]]:
        """Each reference that is watched, with the least and the most that wake no order."""
        ranges = []
        for (reference, sign), (below, above) in self._alarms.items():
            if below.levels or above.levels:
                low = below.levels[-1] if below.levels else -UNBOUNDED
                high = -above.levels[-1] if above.levels else UNBOUNDED
                ranges.append((reference, sign, low, high))
        return ranges

    def forget(self, order: BookOrder) -> None:
        for alarms, level in self.watches.pop(order, ()):
            alarms.discard(level, order)

    def wake(self, order: BookOrder, retreats: bool = False) -> None:
        """Have the order priced again when the tape next settles."""
        self.forget(order)
        # An entry with no alarms marks it as woken, until it is priced again or forgotten.
        self.watches[order] = []
        turn = _RETREAT if retreats else _LIMIT
        if order.terms.type is not None:
            turn = _PEG
            self._engine.handling.suspend(order)
        self._wakes += 1
        heappush(self._woken, (turn, order.stamp, self._wakes, order))
        self._engine.tape.followers[self] = None

    def withdraw_stale(self) -> None:
        for (reference, sign), (below, above) in self._alarms.items():
            if below.levels or above.levels:
                value = reference(self._engine, sign)
                for alarms, crossed in ((below, value), (above, -value)):
                    while alarms.levels and alarms.levels[-1] > crossed:
                        for order in list(alarms.orders[alarms.levels[-1]]):
                            self.wake(order)
        if self._woken:
            self._engine.publish()

    def follow(self) -> None:
        engine = self._engine
        if engine.tape.changed:
            self.withdraw_stale()
        if self._woken:
            engine.handling.before_following([entry[-1] for entry in self._woken])
            engine.publish()
            self.withdraw_stale()
            while self._moves_limit_orders:
                self._reprice(heappop(self._woken)[-1])
            others = (other.watchlist for other in engine.security.engines)
            if self._woken and any(other._moves_limit_orders for other in others):
                # The NBBO is not final until those have moved, so the pegs wait a round.
                engine.tape.changed = True
                return
            while self._woken:
                self._reprice(heappop(self._woken)[-1])
        if not self.watches:
            engine.tape.followers.pop(self, None)

    @property
    def _moves_limit_orders(self) -> bool:
        return bool(self._woken) and self._woken[0][0] != _PEG

    def reprice_pegs(self, sign: Sign) -> None:
        """Price one side's woken pegs at once, for an order that has yet to meet them."""
        for turn, *_, order in sorted(self._woken):
            if turn == _PEG and order.sign == sign:
                self._reprice(order)

    def _reprice(self, order: BookOrder) -> None:
        if self.watches.get(order) == []:
            del self.watches[order]
            order.suspended = False
            self._engine.handling.work(order)
            self._engine.publish()
            self.withdraw_stale()
