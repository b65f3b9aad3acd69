"""The one matching loop: an incoming order against one side of a book.

A match is planned in full before anything changes, so fill-or-kill and minimum-quantity orders
count exactly what they would then trade.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import attrs

from venues.book import BookOrder, Queue
from venues.prices import Price, tighter, within
from venues.reasons import Reason
from venues.rules import pegs
from venues.rules.priority import share_pro_rata
from venues.terms import OrderType, SelfTrade
from venues.trades import trade

if TYPE_CHECKING:
    from venues.engine import Engine


@attrs.define(weakref_slot=False)
class Fill:
    resting: BookOrder
    qty: int
    price: Price


@attrs.define(weakref_slot=False)
class Prevented:
    """A self-trade, and the shares that are cancelled on each side instead."""

    resting: BookOrder
    resting_qty: int
    incoming_qty: int


class Match:
    """What `order` can trade on `engine`, up to and including `bound`."""

    __slots__ = (
        "_engine",
        "_exemption",
        "_improvement",
        "_order",
        "_prevented",
        "_touch",
        "_wanted",
        "bound",
        "qty",
        "steps",
    )

    def __init__(
        self,
        engine: Engine,
        order: BookOrder,
        bound: Price | None,
        *,
        at_most: int | None = None,
        improvement: int = 0,
    ) -> None:
        """`improvement` is how much better than the order's own price a trade has to be."""
        self._engine, self._order, self._improvement = engine, order, improvement
        self._wanted = order.open if at_most is None else min(at_most, order.open)
        self._prevented: tuple[BookOrder, ...] = ()
        self.qty = 0
        self.bound = bound
        self.steps: list[Fill | Prevented] = []
        self._respect_away_quotes()
        contra, model = engine.sides[-order.sign], engine.recorded.model
        # A replay's unseen size is in the book only for the plan, which then holds it.
        unseen = model.reach(order, self.bound, self._wanted) if model and order.owner else ()
        if self._wanted and (self.bound is None or contra.meets(self.bound)):
            self._plan()
        for piece in unseen:
            contra.remove(piece)

    def _respect_away_quotes(self) -> None:
        """SEC Rule 611: neither order trades through another venue, without an exception."""
        engine, order = self._engine, self._order
        tape = engine.tape
        self._exemption = self._touch = None
        if order.owner is None:
            self._exemption = "recorded"
            return
        crossed = tape.bid > tape.ask
        if crossed:
            self._exemption = "crossed"
        if not (crossed and engine.rulebook.crossed_market_exception):
            self._touch = tape.best(order.sign)
        if order.iso or order.entered_at != engine.venue_index:
            self._exemption = "iso"
            # The exception covers the trade, so only this venue's own quote bounds its price.
            self._touch = self._touch and engine.sides[order.sign].best_shown()
        elif not (crossed and self._may_ignore_crossed_quotes()):
            self.bound = tighter(order.sign, self.bound, tape.away(engine.venue_index, -order.sign))

    def _may_ignore_crossed_quotes(self) -> bool:
        """Only on arrival: an order in the book may itself be what the away quote crosses."""
        order, rulebook = self._order, self._engine.rulebook
        if order.ranked is not None or order.terms.routable or order.terms.type is OrderType.MDO:
            return False
        return rulebook.crossed_market_exception

    def _plan(self) -> None:
        for resting, size, ranked in self._candidates():
            price = self.price_with(resting, ranked)
            if price is None or resting in self._prevented:
                continue
            if resting.terms.self_trade is not None and is_self_trade(self._order, resting):
                self._prevent(resting)
            else:
                qty = size if size < self._wanted else self._wanted
                self.steps.append(Fill(resting, qty, price))
                self.qty += qty
                self._wanted -= qty
            if self._wanted <= 0:
                return

    def _candidates(self) -> Iterator[tuple[BookOrder, int, Price]]:
        """(order, size, price) in priority, on the assumption that each earlier one was used."""
        side = self._engine.sides[-self._order.sign]
        priority = self._engine.rulebook.priority
        discretion_is_due = bool(side.discretionary)
        for price, queues in side.levels(self.bound):
            reserves: list[BookOrder] = []
            for tier, queue in queues:
                if reserves and tier >= priority.reserve:
                    sharing = queue if tier == priority.reserve else ()
                    yield from _with_reserves(reserves, list(sharing), price)
                    reserves = []
                    if sharing:
                        continue
                if discretion_is_due and tier > priority.discretion and price == self.bound:
                    discretion_is_due = False
                    yield from self._discretion()
                if tier in priority.pro_rata:
                    yield from self._pro_rata(queue, price, reserves)
                    continue
                for resting in queue:
                    yield resting, resting.slice, price
                    if resting.slice < resting.open:
                        reserves.append(resting)
            if reserves:
                yield from _with_reserves(reserves, [], price)
        if discretion_is_due:
            yield from self._discretion()

    def _pro_rata(
        self, queue: Queue, price: Price, reserves: list[BookOrder]
    ) -> Iterator[tuple[BookOrder, int, Price]]:
        sharing = []
        for resting in queue:
            if is_self_trade(self._order, resting):
                yield resting, resting.slice, price
            elif self.price_with(resting, price) is not None:
                sharing.append(resting)
        for resting, size in share_pro_rata(sharing, self._wanted):
            yield resting, size, price
            if resting.slice < resting.open:
                reserves.append(resting)

    def _discretion(self) -> Iterator[tuple[BookOrder, int, Price]]:
        """Orders whose range alone reaches the bound, by time, at the least discretion needed."""
        order, bound = self._order, self.bound
        if bound is None:
            return
        if order.terms.short and order.terms.type is not OrderType.MIDPOINT:
            bound = self._engine.ticks.round_back(order.sign, bound)
        side = self._engine.sides[-order.sign]
        for resting in sorted(side.discretionary, key=lambda resting: resting.stamp):
            assert resting.ranked is not None and resting.discretion is not None
            if side.sign * resting.ranked < side.sign * bound <= side.sign * resting.discretion:
                price = bound
                if order.terms.type is OrderType.MDO:
                    # An incoming MDO, too, uses no more discretion than it must.
                    needed = tighter(side.sign, resting.discretion, order.pegged)
                    price = tighter(order.sign, needed, bound) or bound
                yield resting, resting.open, price

    def price_with(self, resting: BookOrder, price: Price) -> Price | None:
        """The price at which the two may trade, or None if the incoming order passes over it."""
        engine, order = self._engine, self._order
        if resting.suspended or (resting.owner is None and order.owner is None):
            return None
        special = not (order.terms.plain and resting.terms.plain)
        if special and order.terms.type is OrderType.MIDPOINT and engine.rulebook.midpoint_match:
            price = order.pegged or price
        banded = engine.tape.upper_band is not None
        if banded and resting.owner is None and not engine.tape.inside_bands(price):
            return None
        touch = self._touch
        if self._exemption == "crossed" and resting.owner is None:
            touch = None  # A recorded quote stands as it was recorded.
        if touch is not None and order.sign * price < order.sign * touch:
            # The NBO has since come below the resting bid, which may pay no more than that.
            price = touch
        if not within(order.sign, price, self.bound):
            return None
        if banded and not engine.tape.inside_bands(price):
            return None
        if special and not self._terms_allow(resting, price):
            return None
        return price

    def _terms_allow(self, resting: BookOrder, price: Price) -> bool:
        engine, order, terms = self._engine, self._order, resting.terms
        own_price = order.pegged or order.limit or price
        if self._improvement and order.sign * (own_price - price) < self._improvement:
            return False
        if terms.short and engine.tape.short_sales_restricted and price <= engine.tape.bid:
            return False
        if resting.shown is None:
            # What is shown is a firm quote, so at rest a minimum binds only a hidden order.
            if self._wanted < min(terms.min_qty or 0, resting.open):
                return False
            furthest = order.pegged or order.terms.discretion or order.limit
            if engine.rulebook.locked_hidden_orders_wait and price == furthest:
                if order.owner is not None and self._waits_for_shown(resting, price):
                    return False
        if terms.type is OrderType.ROUTE_PEG:
            about_to_route = order.terms.routable and order.entered_at == engine.venue_index
            return about_to_route and self._wanted <= resting.open
        return pegs.may_trade(engine, resting, order, price)

    def _waits_for_shown(self, hidden: BookOrder, price: Price) -> bool:
        """A hidden order waits for the shown ones at that price, the first of which may take it."""
        order = self._order
        side = self._engine.sides[order.sign]
        shown, size = side.top()
        rests_there = order.key is not None and order.shown == price
        if shown != price or size == (order.slice if rests_there else 0):
            return False
        if rests_there and next(iter(side.queue_of(order))) is order:
            return False
        if hidden.ranked == price:
            return True
        # One that crosses it and wanted more than it had is not waiting to take it.
        for other in side.orders():
            if other.shown == price and (other is order or not other.terms.min_qty):
                return other is not order
        return False

    def _prevent(self, resting: BookOrder) -> None:
        """The incoming order's modifier rules."""
        cancelled = sum(step.incoming_qty for step in self.steps if isinstance(step, Prevented))
        mine = self._order.open - self.qty - cancelled
        theirs = resting.open
        smaller = min(mine, theirs)
        resting_qty, incoming_qty = {
            SelfTrade.CANCEL_NEWEST: (0, mine),
            SelfTrade.CANCEL_OLDEST: (theirs, 0),
            SelfTrade.CANCEL_BOTH: (theirs, mine),
            SelfTrade.CANCEL_SMALLEST: (theirs * (theirs <= mine), mine * (mine <= theirs)),
            SelfTrade.DECREMENT: (smaller, smaller),
        }[self._order.terms.self_trade or SelfTrade.CANCEL_NEWEST]
        self.steps.append(Prevented(resting, resting_qty, incoming_qty))
        self._prevented += (resting,)
        self._wanted = min(self._wanted, mine - incoming_qty)

    @property
    def satisfies_order(self) -> bool:
        """Whether it is as large as a fill-or-kill or minimum-quantity order demands."""
        order = self._order
        if order.terms.plain:
            return True
        least = order.open if order.terms.tif == "fok" else order.terms.min_qty or 0
        return self.qty >= min(least, order.open)

    def execute(self, rule: str | None = None) -> None:
        engine, order = self._engine, self._order
        home = engine.security.engines[order.entered_at]
        unreported = 0
        for index, step in enumerate(self.steps):
            if isinstance(step, Prevented):
                if step.resting_qty:
                    engine.drop(step.resting, Reason.SELF_TRADE, qty=step.resting_qty)
                if step.incoming_qty:
                    home.drop(order, Reason.SELF_TRADE, qty=step.incoming_qty)
                continue
            resting, qty, price = step.resting, step.qty, step.price
            unreported += qty
            if resting.owner is not None or not self._more_recorded(index + 1, step):
                cited = rule or pegs.rule_for(engine, resting, order)
                trade(engine, resting, order, unreported, price, self._exemption, cited)
                unreported = 0
            engine.consume(resting, qty)
            home.consume(order, qty)
        if engine.recorded.model is not None and self.qty and order.owner is not None:
            fills = (step for step in self.steps if isinstance(step, Fill))
            engine.recorded.model.took(-order.sign, fills)

    def _more_recorded(self, index: int, step: Fill) -> bool:
        """Recorded size is kept in pieces around our orders; neighbours trade as one."""
        following = self.steps[index] if index < len(self.steps) else None
        if not isinstance(following, Fill):
            return False
        return following.resting.source is step.resting.source and following.price == step.price


def is_self_trade(incoming: BookOrder, resting: BookOrder) -> bool:
    """It takes the same firm, and a modifier on both orders."""
    mine, theirs = incoming.terms, resting.terms
    if mine.self_trade is None or theirs.self_trade is None:
        return False
    return mine.firm is not None and mine.firm == theirs.firm


def _with_reserves(
    reserves: list[BookOrder], hidden: list[BookOrder], price: Price
) -> Iterator[tuple[BookOrder, int, Price]]:
    """Reserves, by time among the hidden orders of their tier, one refreshed slice each in turn."""
    by_time = sorted(reserves + hidden, key=lambda order: order.stamp)
    for is_reserve, run in groupby(by_time, lambda order: order.slice < order.open):
        if not is_reserve:
            yield from ((order, order.slice, price) for order in run)
            continue
        left = {order: order.open - order.slice for order in run}
        while left:
            for order, reserve in list(left.items()):
                size = min(order.terms.display or reserve, reserve)
                yield order, size, price
                if size < reserve:
                    left[order] -= size
                else:
                    del left[order]
