"""MIAX's handling of orders that are not a market maker's (Rules 515 and 529; SR-MIAX-2014-08).

An order trades up to its protection limit. On the way it may wait in a Liquidity Refresh Pause;
and where the best price is away, it is exposed in a Route Timer or kept as managed interest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from venues.book import BookOrder
from venues.events import NoticeKind
from venues.matching import Fill, Match, is_self_trade
from venues.prices import BUY, SELL, Price, Sign, tighter, within
from venues.protection import (
    PROTECTION_RULE,
    protection_limit,
    protection_reference,
    routes_without_timer,
)
from venues.reasons import Reason
from venues.rules.handling import Handling
from venues.rules.posting import post
from venues.rules.refresh_pause import PAUSE_RULE, RefreshPauses
from venues.rules.routing import route
from venues.tape import side_of
from venues.terms import Capacity, Reprice
from venues.trades import trade

if TYPE_CHECKING:
    from venues.engine import Engine

MANAGED_RULE: Final = "MIAX Rule 515(c)(1)(ii)"
FOK_RULE: Final = "MIAX Rule 515(f)"
UNCROSS_RULE: Final = "MIAX Rule 515, Interpretation .02"
ROUTE_RULE: Final = "MIAX Rule 529"


class ProtectedHandling(Handling):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._limits: dict[BookOrder, Price | None] = {}
        self._pauses = RefreshPauses(self)

    def receive(self, order: BookOrder) -> None:
        if order not in self._limits:
            self._fix_protection(order)
        super().receive(order)

    def _fix_protection(self, order: BookOrder) -> None:
        engine, sign, ticks = self.engine, order.sign, order.terms.protection
        ticks = engine.settings.protection if ticks is None else ticks
        if ticks == "off" or _is_makers(order):
            return
        firm = engine.tape.executable(engine.tape.quotes[engine.venue_index])
        reference = protection_reference(
            sign,
            home_near=side_of(firm, sign)[0] or None,
            home_far=self.own_offer(sign),
            away_near=engine.tape.away(engine.venue_index, sign),
            away_far=engine.tape.away(engine.venue_index, -sign),
        ) or self.best_offer(sign)
        if reference is not None:
            self._limits[order] = protection_limit(sign, reference, ticks, engine.ticks)
            self.tracked.add(order)

    def work(self, order: BookOrder, timer_ended: bool = False) -> None:
        engine, sign = self.engine, order.sign
        if order in self._pauses.exhausted:
            post(engine, order, self._pauses.exhausted[order], rule=PAUSE_RULE)
            return
        while self._pauses.admit(order):
            if order.terms.tif == "fok" and not _is_makers(order):
                self._fill_or_kill(order)
                return
            bound, before = self.reach(order), order.open
            if self._pauses.take(order, bound) or not order.open:
                return
            away = engine.tape.away(engine.venue_index, -sign)
            if away is None or not within(sign, away, bound):
                away = None
            if away is None or order.open < before:
                # A Route Timer ends early when the order has traded here or has nowhere to go.
                self.release(order)
            if away is not None and may_route(order):
                if not (timer_ended or self._routes_at_once(order, away)):
                    self._expose(order, away)
                    return
                self._route_together(order, away)
                timer_ended = False
                if engine.tape.away(engine.venue_index, -sign) != away or not order.open:
                    continue
            self._rest_or_cancel(order, bound, away)
            return

    def furthest(self, order: BookOrder) -> Price | None:
        return tighter(order.sign, order.limit, self._limits.get(order))

    def _rest_or_cancel(self, order: BookOrder, bound: Price | None, away: Price | None) -> None:
        """`away` is an away offer that is inside the order's limits and was not taken."""
        limit = self._limits.get(order)
        beyond = limit is not None and (
            order.limit is None or not within(order.sign, order.limit, limit)
        )
        if beyond and away is None and bound == limit:
            self.engine.drop(order, Reason.PRICE_PROTECTION, PROTECTION_RULE)
        elif not self.cancel_unless_it_can_rest(order):
            price = limit if beyond else order.limit
            assert price is not None
            if _is_makers(order):
                post(self.engine, order, price)
            else:
                post(self.engine, order, price, tracks=True, lock_rule=MANAGED_RULE)

    def _fill_or_kill(self, order: BookOrder) -> None:
        """MIAX has to be at the NBBO, and one price has to fill the whole order."""
        engine, sign = self.engine, order.sign
        own = engine.sides[-sign].best_shown()
        match = Match(engine, order, self.reach(order))
        prices = {step.price for step in match.steps if isinstance(step, Fill)}
        away = None if order.iso else engine.tape.away(engine.venue_index, -sign)
        if own is not None and within(sign, own, away) and len(prices) == 1:
            if match.satisfies_order:
                match.execute(FOK_RULE)
                return
        engine.drop(order, Reason.FOK, FOK_RULE)

    # Routing (Rule 529)

    def _expose(self, order: BookOrder, away: Price) -> None:
        """Rank it at the away offer and show it a tick back (assumed) while the timer runs."""
        engine = self.engine
        post(engine, order, away, reprice=Reprice.SLIDE, tracks=True, rule=ROUTE_RULE)
        if order.open and order not in self.holds:
            timer = engine.settings.route_timer
            self.hold(order, NoticeKind.ROUTE_TIMER, timer, away, ROUTE_RULE, self._end_timer)

    def _end_timer(self, order: BookOrder) -> None:
        self.work(order, timer_ended=True)

    def _others_to_route(self, order: BookOrder, away: Price) -> set[BookOrder]:
        marketable = self.engine.sides[order.sign].orders(away)
        return {other for other in marketable if other is not order and may_route(other)}

    def _route_together(self, order: BookOrder, away: Price) -> None:
        """Route it with its side's other customers, in order of receipt.

        One that came later and is in a timer of its own keeps that timer.
        """
        engine, others = self.engine, self._others_to_route(order, away)
        group = (
            [each for each in engine.orders.values() if each in others or each is order]
            if others
            else [order]
        )
        for index, each in enumerate(group):
            if each in self.holds and index > group.index(order):
                continue
            route(engine, each, away, ROUTE_RULE)
            if each in self.holds:
                self.release(each)
                engine.watchlist.wake(each)

    def _routes_at_once(self, order: BookOrder, away: Price) -> bool:
        engine, sign = self.engine, order.sign
        if order in self.holds:
            return False
        # A resting customer order starts no timer, but leaves at once with a new one.
        if any(other not in self.holds for other in self._others_to_route(order, away)):
            return True
        venue_indexes = [
            venue_index
            for venue_index in engine.tape.venues_at(-sign, away)
            if venue_index != engine.venue_index
        ]
        home, home_size = engine.sides[-sign].top()
        return not engine.settings.route_timer or routes_without_timer(
            sign,
            engine.ticks,
            qty=order.open,
            limit=order.limit,
            near=engine.tape.best(sign),
            away=away,
            away_size=sum(
                side_of(engine.tape.quotes[venue_index], -sign)[1] for venue_index in venue_indexes
            ),
            home=home or None,
            home_size=home_size,
            multiple=engine.settings.route_size_multiple,
        )

    def takes_iso(self, sign: Sign) -> bool:
        return super().takes_iso(sign) and self._pauses.on_side(sign) is None

    # Managed interest

    def before_following(self, woken: list[BookOrder]) -> None:
        """If away quotes uncross under managed orders on both sides, those meet first."""
        engine = self.engine
        managed = [order for order in woken if order.open and order.ranked != order.shown]
        bid, ask = engine.bids.best_shown(), engine.asks.best_shown()
        if bid is None or ask is None or len({order.sign for order in managed}) < 2:
            return
        # The first trade is at the midpoint of MIAX's quote, rounded up for sells too.
        midpoint = engine.ticks.round_back(SELL, (bid + ask) // 2)
        first = (
            min(
                (order for order in managed if order.sign == sign),
                key=lambda order: (-sign * (order.ranked or 0), order.tier, order.stamp),
            )
            for sign in (BUY, SELL)
        )
        resting, incoming = sorted(first, key=lambda order: order.stamp)
        self._uncross(resting, incoming, midpoint)

    def _uncross(self, resting: BookOrder, incoming: BookOrder, midpoint: Price) -> None:
        """Trade two managed orders at the midpoint; if that is ruled out, where one rests."""
        engine = self.engine
        if resting.terms.min_qty or incoming.terms.min_qty or is_self_trade(incoming, resting):
            return
        for price in (midpoint, incoming.ranked, self._bound_now(resting)):
            orders = (resting, incoming)
            if price and all(within(order.sign, price, self._bound_now(order)) for order in orders):
                qty = min(resting.open, incoming.open)
                trade(engine, resting, incoming, qty, price, rule=UNCROSS_RULE)
                engine.consume(resting, qty)
                engine.consume(incoming, qty)
                return

    def _bound_now(self, order: BookOrder) -> Price | None:
        """How far the order may trade here now."""
        away = self.engine.tape.away(self.engine.venue_index, -order.sign)
        return tighter(order.sign, away, self.reach(order))

    def release(self, order: BookOrder) -> None:
        super().release(order)
        self._pauses.release(order)

    def interrupt(self, order: BookOrder) -> None:
        """The protection limit was fixed on receipt, and outlasts a halt."""
        self.release(order)
        self._pauses.behind.pop(order, None)
        # One that rested without a limit being worked out is not given one now.
        self._limits.setdefault(order, None)
        self.tracked.add(order)

    def forget(self, order: BookOrder) -> None:
        super().forget(order)
        self._limits.pop(order, None)
        self._pauses.behind.pop(order, None)


def _is_makers(order: BookOrder) -> bool:
    return order.terms.capacity is Capacity.MARKET_MAKER


def may_route(order: BookOrder) -> bool:
    terms = order.terms
    return terms.routable and terms.capacity is Capacity.CUSTOMER and not terms.immediate
