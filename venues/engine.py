"""One symbol on one venue: its commands, its book, and the reports that it sends.

Ground rules: every command gets an answer; an engine does no I/O; and each entry from outside
ends with `finish`, which publishes the quote and lets the other venues react. What a rule
decides lives in the parts that the rulebook names. They act through the second half of this class.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from venues.book import BookOrder, BookSide
from venues.events import (
    Accepted,
    Cancelled,
    ChangeRefused,
    Owner,
    Posted,
    Rejected,
    Replaced,
    SizeSource,
)
from venues.fees import Tariff
from venues.prices import BUY, SELL, Price, Sign
from venues.quoting import Quoting
from venues.reasons import Reason, Refusal
from venues.replay.quotes import RecordedQuotes
from venues.rules import admission, replacing
from venues.rules.trading_day import TradingDay
from venues.rules.watchlist import Watchlist
from venues.scheduler import Timer
from venues.tape import Quote
from venues.terms import DAY_ORDER, Terms
from venues.times import Duration

if TYPE_CHECKING:
    from venues.rulebook import Rulebook
    from venues.security import Security
    from venues.settings import VenueSettings

_REMEMBERED_TERMS: Final = 1024


class Engine:
    def __init__(
        self, security: Security, venue_index: int, settings: VenueSettings, rulebook: Rulebook
    ) -> None:
        self.security = security
        self.venue_index = venue_index
        self.name = settings.name
        self.settings = settings
        self.rulebook = rulebook
        self.tape = security.tape
        self.scheduler = security.market.scheduler
        self.ticks = security.instrument.ticks
        self._high_from, self._high_tick = max(1, self.ticks.boundary), self.ticks.high
        self._lot = security.instrument.lot
        self.tariff = Tariff(settings.fees, security.instrument, rulebook.fee_fallbacks)

        self.bids, self.asks = BookSide(BUY), BookSide(SELL)
        self.sides = {BUY: self.bids, SELL: self.asks}
        #: Every open order but recorded liquidity, in order of receipt.
        self.orders: dict[str, BookOrder] = {}
        self._stamp = 0
        self._tiers: dict[Terms, int] = {}
        self.reachable = True

        self.quoting = Quoting(self)
        self.watchlist = Watchlist(self)
        self.handling = rulebook.handling(self)
        self.recorded = RecordedQuotes(self)
        self.day = TradingDay(self)

    # Commands

    def submit(
        self,
        owner: Owner,
        order_id: str,
        sign: Sign,
        qty: int,
        limit: Price | None,
        terms: Terms = DAY_ORDER,
        source: SizeSource = SizeSource.OURS,
    ) -> None:
        now, regular = self.scheduler.now, self.day.regular and terms.plain
        tier, name = self._tiers.get(terms), self.name
        on_tick = limit is not None and (
            (limit >= self._high_from and not limit % self._high_tick) or self.ticks.allows(limit)
        )
        if tier is None or not (regular and on_tick) or order_id in self.orders:
            if order_id in self.orders:
                refusal: Refusal | None = Refusal(Reason.DUPLICATE_ID)
            else:
                refusal = self._refusal(sign, qty, limit, terms)
            if refusal is not None:
                owner(Rejected(now, name, order_id, refusal.reason, refusal.sentence, refusal.rule))
                return
            tier = self._tiers[terms]
        if self.recorded.outside_book:
            self.recorded.enter_book()
        self._stamp = stamp = self._stamp + 1
        self.orders[order_id] = order = BookOrder(
            self.venue_index,
            owner,
            order_id,
            sign,
            qty,
            qty,
            limit,
            terms,
            tier,
            stamp,
            terms.iso,
            source,
        )
        owner(Accepted(now, name, order_id))
        if terms.firm is not None:
            self.handling.supersede(order)
        if regular and limit is not None and self._join_book(order, limit):
            owner(Posted(now, name, order_id, limit, limit))
        else:
            self.day.receive(order)
        self.finish()
        if self.recorded.model is not None and order.open:
            self.recorded.model.rested(order)

    def _join_book(self, order: BookOrder, limit: Price) -> bool:
        """The common case, made quick: a plain order that reaches nothing rests at its limit."""
        tape = self.tape
        if order.sign == BUY:
            side, contra, clear = self.bids, self.asks, limit < tape.ask
        else:
            side, contra, clear = self.asks, self.bids, limit > tape.bid
        if not clear or order.terms.immediate or self.handling.holds or contra.meets(limit):
            return False
        if tape.upper_band is not None and not tape.inside_bands(limit):
            return False
        order.shown, order.slice, order.iso = limit, order.open, False
        side.add(order, limit)
        return True

    def cancel(self, owner: Owner, order_id: str, reason: Reason = Reason.REQUESTED) -> None:
        order = self.orders.get(order_id)
        if order is None:
            self._refuse_change(owner, order_id, Refusal(Reason.TOO_LATE))
            return
        qty, order.open = order.open, 0
        self._close(order)
        owner(Cancelled(self.scheduler.now, self.name, order_id, qty, reason))
        self.finish()

    def replace(
        self,
        owner: Owner,
        order_id: str,
        qty: int | None,
        limit: Price | None,
        market: bool = False,
        terms: Terms | None = None,
    ) -> None:
        """`qty` is the new total, filled shares included. None leaves a field as it is.

        With `market` it loses its limit. New `terms` differ from its own in display or discretion.
        """
        order = self.orders.get(order_id)
        if order is None or (qty is not None and qty <= order.qty - order.open):
            self._refuse_change(owner, order_id, Refusal(Reason.TOO_LATE))
            return
        qty = order.qty if qty is None else qty
        limit = None if market else limit or order.limit
        terms = terms or order.terms
        keeps_place = replacing.keeps_place(order, qty, limit, terms)
        unchecked = keeps_place and terms.display == order.terms.display
        refusal = None if unchecked else self._refusal(order.sign, qty, limit, terms)
        if refusal is not None:
            self._refuse_change(owner, order_id, refusal)
            return
        owner(Replaced(self.scheduler.now, self.name, order_id, qty, limit))
        if keeps_place:
            replacing.reduce(self, order, qty, terms)
        else:
            replacing.enter_afresh(self, order, qty, limit, terms)
        self.finish()

    def set_reachable(self, reachable: bool) -> None:
        """A venue that is down is left out of the NBBO (SEC Rule 611(b)(1))."""
        self.reachable = reachable
        self.republish()
        self.finish()

    def top(self) -> Quote:
        """The best shown prices: odd lots too, and firm or not."""
        if self.recorded.outside_book:
            return self.recorded.latest
        bid, bid_size = self.bids.top()
        ask, ask_size = self.asks.top()
        return bid, bid_size, ask, ask_size

    def _refusal(self, sign: Sign, qty: int, limit: Price | None, terms: Terms) -> Refusal | None:
        if terms not in self._tiers:
            refusal = admission.refuse_terms(self.rulebook, self.name, terms)
            if refusal is not None:
                return refusal
            if len(self._tiers) >= _REMEMBERED_TERMS:
                self._tiers.clear()
            self._tiers[terms] = self.rulebook.priority.tier(terms)
        return admission.refuse_order(self.ticks, sign, qty, limit, terms) or self.day.refusal(
            limit, terms
        )

    def _refuse_change(self, owner: Owner, order_id: str, refusal: Refusal) -> None:
        now = self.scheduler.now
        owner(ChangeRefused(now, self.name, order_id, refusal.reason, refusal.sentence))

    # What the rule parts act through

    def next_stamp(self) -> int:
        self._stamp += 1
        return self._stamp

    def rest(
        self,
        order: BookOrder,
        ranked: Price | None,
        shown: Price | None,
        discretion: Price | None = None,
        rule: str | None = None,
        keep_stamp: bool = False,
    ) -> None:
        """Rest the order at these prices. A new ranked or shown price is a new time stamp."""
        side = self.sides[order.sign]
        unmoved = ranked == order.ranked and shown == order.shown
        changed = not unmoved or discretion != order.discretion
        if unmoved and order.key is not None:
            side.set_discretion(order, discretion)
        else:
            side.remove(order)
            keep_stamp = order.ranked is not None and (keep_stamp or unmoved)
            order.ranked, order.shown, order.discretion = ranked, shown, discretion
            order.slice = min(order.terms.display or order.open, order.open)
            if ranked is not None and keep_stamp:
                side.insert(order, ranked)
            elif ranked is not None:
                order.stamp = self.next_stamp()
                side.add(order, ranked)
        if changed and order.owner is not None:
            now = self.scheduler.now
            order.owner(Posted(now, self.name, order.id, ranked, shown, discretion, rule))

    def consume(self, order: BookOrder, qty: int) -> None:
        """Take traded shares off the order. A reserve order's next slice goes to the back.

        It comes as soon as the last is no longer a round lot, so that the order stays a quote.
        """
        order.open -= qty
        if not order.open:
            self._close(order)
        elif order.key is not None:
            side, left = self.sides[order.sign], order.slice - qty
            if left == order.open or (left > 0 and not left < self._lot <= order.slice):
                side.resize(order, left)
            else:
                side.resize(order, min(order.terms.display or order.open, order.open))
                side.queue_of(order).move_to_end(order)
                order.stamp = self.next_stamp()

    def shrink(self, order: BookOrder, qty: int) -> None:
        """Make the order smaller, keeping its place."""
        order.qty -= qty
        order.open -= qty
        if not order.open:
            self._close(order)
        elif order.key is not None and order.open < order.slice:
            self.sides[order.sign].resize(order, order.open)

    def drop(
        self, order: BookOrder, reason: Reason, rule: str | None = None, qty: int | None = None
    ) -> None:
        """Cancel what is open, or `qty` of it."""
        if qty is None or qty >= order.open:
            qty, order.open = order.open, 0
            self._close(order)
        else:
            self.shrink(order, qty)
        if order.owner is not None:
            order.owner(Cancelled(self.scheduler.now, self.name, order.id, qty, reason, rule))

    def withdraw(self, order: BookOrder) -> None:
        """Take an order out of trading, still open, to be entered afresh."""
        self.sides[order.sign].remove(order)
        order.ranked = order.shown = order.discretion = None
        order.suspended = False
        self.watchlist.forget(order)
        self.day.queue.pop(order, None)

    def _close(self, order: BookOrder) -> None:
        if order.key is not None:
            self.sides[order.sign].remove(order)
        else:
            self.day.queue.pop(order, None)
        if order.owner is not None:
            del self.orders[order.id]
            if self.watchlist.watches and order in self.watchlist.watches:
                self.watchlist.forget(order)
            if self.handling.tracked and order in self.handling.tracked:
                self.handling.forget(order)

    def after(self, delay: Duration, callback: Callable[..., None], *arguments: object) -> Timer:
        """A timer of this engine's own."""
        return self.scheduler.after(delay, self._on_timer, callback, arguments)

    def _on_timer(self, callback: Callable[..., None], arguments: tuple[object, ...]) -> None:
        callback(*arguments)
        self.finish()

    def republish(self) -> None:
        """Have the next `publish` look again, though the book's top is the same."""
        self.bids.top_changed = True

    def publish(self) -> None:
        """Put the quote on the tape if it changed."""
        if self.bids.top_changed or self.asks.top_changed:
            self.quoting.publish()

    def finish(self) -> None:
        if self.bids.top_changed or self.asks.top_changed:
            self.quoting.publish()
        tape = self.tape
        if tape.book_listeners:
            for listener in tape.book_listeners:
                listener(self.venue_index)
        if tape.followers:
            tape.settle()
