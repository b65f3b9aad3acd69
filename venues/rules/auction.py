"""The arithmetic of a cross: who may take part, the one price, and the pairing."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable
from itertools import accumulate
from typing import TYPE_CHECKING, TypeAlias

from venues.book import BookOrder
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, TickTable, within
from venues.reasons import Reason
from venues.rules.pegs import pegged_price
from venues.rules.references import above_bid, capped
from venues.tape import Nbbo
from venues.terms import OrderType
from venues.trades import cross

if TYPE_CHECKING:
    from venues.engine import Engine

#: Each order that takes part, with the furthest price it will pay; None for a market order.
Entrants: TypeAlias = dict[BookOrder, Price | None]


def entrants(
    engine: Engine, orders: Iterable[BookOrder], nbbo: Nbbo | None = None, banded: bool = True
) -> Entrants:
    """Reserves enter in full, pegs at their pegged price, and discretion not at all.

    That is BATS Rule 11.24(a)(2); for other crosses it is assumed. With `nbbo`, pegs are priced
    from it and not from the present one. A restricted short sale enters at any price above the bid.
    """
    entered: Entrants = {}
    for order in orders:
        if order.owner is None:
            if not order.suspended:
                entered[order] = order.limit
        elif order.terms.type is OrderType.ROUTE_PEG:
            continue
        elif order.terms.type is None:
            hold = capped if banded else above_bid
            entered[order] = hold(engine, order, engine.handling.furthest(order), True)
        elif (price := pegged_price(engine, order, nbbo)) is not None:
            entered[order] = price
    return entered


def willing(entered: Entrants, sign: Sign, price: Price, by_tier: bool = False) -> list[BookOrder]:
    """The orders of one side that would trade at the price, best price first, then oldest."""

    def priority(order: BookOrder) -> tuple[int, int, int]:
        limit = entered[order]
        return -UNBOUNDED if limit is None else -sign * limit, order.tier * by_tier, order.stamp

    orders = (order for order in entered if order.sign == sign)
    return sorted((order for order in orders if within(sign, price, entered[order])), key=priority)


def clearing_price(
    entered: Entrants, ticks: TickTable, reference: Price | None, low: Price, high: Price
) -> Price | None:
    """The tick from `low` to `high` with the most volume, then the least imbalance, then
    nearest the reference. With no reference it is the middle of those that tie."""
    limits = {limit for limit in entered.values() if limit is not None}
    anchors = limits | {price for price in (reference, low, high) if price and price < UNBOUNDED}
    nearby = {ticks.step(price, step) for price in anchors for step in (-1, 0, 1)}
    demand, supply = _Curve(entered, BUY), _Curve(entered, SELL)

    def quality(price: Price) -> tuple[int, int]:
        buying, selling = demand.at(price), supply.at(price)
        return min(buying, selling), -abs(buying - selling)

    allowed = (price for price in sorted(nearby) if low <= price <= high and ticks.allows(price))
    scores = {price: quality(price) for price in allowed}
    best = max(scores.values(), default=(0, 0))
    if not best[0]:
        return None
    tied = [price for price, score in scores.items() if score == best]
    if reference is None:
        inside = [price for price in tied if min(limits) <= price <= max(limits)] if limits else []
        tied = inside or tied
        return ticks.round_back(SELL, (tied[0] + tied[-1]) // 2)
    return min(tied, key=lambda price: abs(price - reference))


class _Curve:
    """The size that one side would trade at each price."""

    def __init__(self, entered: Entrants, sign: Sign) -> None:
        self._sign = sign
        steps = sorted(
            (-UNBOUNDED if limit is None else -sign * limit, order.open)
            for order, limit in entered.items()
            if order.sign == sign
        )
        self._limits = [limit for limit, _ in steps]
        self._totals = [0, *accumulate(size for _, size in steps)]

    def at(self, price: Price) -> int:
        return self._totals[bisect_right(self._limits, -self._sign * price)]

    def through(self, price: Price) -> int:
        return self._totals[bisect_left(self._limits, -self._sign * price)]


def imbalance(entered: Entrants, sign: Sign, price: Price) -> int:
    """The size of this side's orders, priced through `price`, that it would leave unfilled."""
    return max(0, _Curve(entered, sign).through(price) - _Curve(entered, -sign).at(price))


def pair_off(
    engine: Engine,
    buys: list[BookOrder],
    sells: list[BookOrder],
    price: Price,
    rate: str,
    rule: str | None,
) -> int:
    """Trade the two lists in their order. Self-trade modifiers are ignored. Returns the volume."""
    volume, selling = 0, deque(sells)
    for buy in buys:
        passed = []
        while buy.open and selling:
            sell = selling.popleft()
            if buy.owner is None and sell.owner is None:
                passed.append(sell)
                continue
            qty = min(buy.open, sell.open)
            cross(engine, buy, sell, qty, price, rate, rule)
            volume += qty
            if sell.open:
                selling.appendleft(sell)
        selling.extendleft(reversed(passed))
    return volume


def cancel_market_orders(engine: Engine, rule: str | None) -> None:
    """What a market order has left after a cross is cancelled (BATS Rule 11.9(b)(7))."""
    for order in engine.day.waiting():
        if order.limit is None and order.terms.type is None and order.terms.auction is None:
            engine.drop(order, Reason.NO_LIQUIDITY, rule)
