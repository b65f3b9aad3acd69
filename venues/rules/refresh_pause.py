"""MIAX's Liquidity Refresh Pause (Rule 515(c)(2)): time for market makers to quote again."""

from operator import attrgetter
from typing import Final

from venues.book import BookOrder
from venues.events import NoticeKind
from venues.prices import Price, Sign, tighter, within
from venues.reasons import Reason
from venues.rules.handling import Handling
from venues.rules.posting import post
from venues.terms import Capacity, Reprice

PAUSE_RULE: Final = "MIAX Rule 515(c)(2)"


class RefreshPauses:
    def __init__(self, handling: Handling) -> None:
        self._handling = handling
        self._engine = handling.engine
        #: Each paused order, with the price that it exhausted.
        self.exhausted: dict[BookOrder, Price] = {}
        #: The resting orders that could trade on, and wait for a pause on their side to end.
        self.behind: dict[BookOrder, None] = {}

    def on_side(self, sign: Sign) -> BookOrder | None:
        return next((order for order in self.exhausted if order.sign == sign), None)

    def take(self, order: BookOrder, bound: Price | None) -> bool:
        """Trade on MIAX a price at a time, up to `bound`. True if the order is now paused."""
        engine, sign = self._engine, order.sign
        while order.open:
            price = engine.quoting.quoted(-sign)[0]  # An odd lot ahead of it is not the NBO.
            if not price or not within(sign, price, bound) or not self._may_pause(order, price):
                self._handling.take(order, bound)
                break
            quotes = [
                resting
                for resting in engine.sides[-sign].orders(price)
                if resting.terms.capacity is Capacity.MARKET_MAKER and resting.shown == price
            ]
            before = order.open
            self._handling.take(order, price)
            if order.open == before:
                self._handling.take(order, bound)
                break
            if order.open and any(not quote.open for quote in quotes):
                self._pause(order, price)
                return True
        return False

    def _may_pause(self, order: BookOrder, price: Price) -> bool:
        """A market order, or one that crosses the NBBO, where MIAX stands alone."""
        engine, sign, terms = self._engine, order.sign, order.terms
        if terms.immediate or order.iso or terms.capacity is Capacity.MARKET_MAKER:
            return False
        away = engine.tape.away(engine.venue_index, -sign)
        alone = away is None or sign * price < sign * away
        crosses = order.limit is None or sign * order.limit > sign * price
        usable = engine.settings.refresh_pause > 0 and terms.min_qty is None
        return usable and alone and crosses and not engine.tape.crossed

    def _pause(self, order: BookOrder, price: Price) -> None:
        engine, handling = self._engine, self._handling
        handling.release(order)
        post(engine, order, price, reprice=Reprice.SLIDE, rule=PAUSE_RULE)
        if order.open:
            self.exhausted[order] = price
            engine.tape.followers[self] = None
            pause = engine.settings.refresh_pause
            handling.hold(order, NoticeKind.REFRESH_PAUSE, pause, price, PAUSE_RULE, handling.work)

    def admit(self, order: BookOrder) -> bool:
        """An order received on a paused order's side ends the pause if it locks the NBBO.

        That is the NBBO before the pause, with the exhausted price. The paused order goes first.
        An order that was already resting waits behind it. False if the order is not to be worked.
        """
        sign = order.sign
        self.behind.pop(order, None)
        while order.open and (paused := self.on_side(sign)) is not None:
            offer = tighter(sign, self.exhausted[paused], self._engine.tape.best(-sign))
            if order.iso:
                self._engine.drop(order, Reason.REFRESH_PAUSE, PAUSE_RULE)
            elif offer is None or not within(sign, offer, order.limit):
                break
            elif order.ranked is None:
                self._end(paused)
            else:
                self._wait_behind(order, self.exhausted[paused])
                return False
        return order.open > 0

    def _wait_behind(self, order: BookOrder, exhausted: Price) -> None:
        self.behind[order] = None
        self._handling.tracked.add(order)
        price = tighter(order.sign, exhausted, self._handling.furthest(order)) or exhausted
        post(self._engine, order, price, reprice=Reprice.SLIDE, tracks=True, rule=PAUSE_RULE)

    def release(self, order: BookOrder) -> None:
        """Its pause, if it is in one, is over."""
        if self.exhausted.pop(order, None) is not None:
            for waiting in self._waiting(order.sign):
                self._engine.watchlist.wake(waiting)
                self._engine.tape.changed = True

    def _waiting(self, sign: Sign) -> list[BookOrder]:
        return sorted((each for each in self.behind if each.sign == sign), key=attrgetter("stamp"))

    def _end(self, order: BookOrder) -> None:
        self._handling.release(order)
        self._engine.publish()
        for each in (order, *self._waiting(order.sign)):
            if each.open:
                self._handling.work(each)
                self._engine.publish()

    def withdraw_stale(self) -> None:
        """A paused order stays as it is."""

    def follow(self) -> None:
        """A crossed NBBO ends a pause."""
        tape = self._engine.tape
        for order in list(self.exhausted):
            if tape.crossed and order in self.exhausted:
                self._end(order)
        if not self.exhausted:
            del tape.followers[self]
