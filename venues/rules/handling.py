"""What a venue does with an order in continuous trading: take, route, then rest or cancel.

MIAX and BX extend this with holds: timers during which an order waits, shown, for liquidity,
and the venue's other side is not firm.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from venues.book import BookOrder
from venues.events import Notice, NoticeKind
from venues.matching import Match
from venues.prices import BUY, Price, Sign, tighter, within
from venues.reasons import Reason
from venues.rules import pegs
from venues.rules.posting import post
from venues.rules.references import capped
from venues.rules.routing import route
from venues.scheduler import Timer
from venues.tape import Quote
from venues.terms import Capacity, OrderType
from venues.times import Duration

if TYPE_CHECKING:
    from venues.engine import Engine


class Handling:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        #: The orders that it remembers something of, and must `forget` when they end.
        self.tracked: set[BookOrder] = set()
        self.holds: dict[BookOrder, Timer] = {}
        self._maker_quotes: dict[tuple[str | None, Sign], BookOrder] = {}

    def receive(self, order: BookOrder) -> None:
        """Handle an order that is new, replaced, or released from a queue."""
        self.work(order)
        order.iso = False

    def work(self, order: BookOrder) -> None:
        if order.terms.type is not None:
            self._work_peg(order)
            return
        self.take(order, order.terms.discretion or order.limit)
        if order.terms.routable:
            self.route_and_take(order, order.limit)
        if order.open and not self.cancel_unless_it_can_rest(order):
            assert order.limit is not None
            post(self.engine, order, order.limit, discretion=order.terms.discretion)

    def _work_peg(self, order: BookOrder) -> None:
        engine, kind = self.engine, order.terms.type
        assert kind is not None
        order.pegged = pegs.pegged_price(engine, order)
        if order.pegged is None and not pegs.waits_for_nbbo(order):
            engine.drop(order, Reason.NO_NBBO, engine.rulebook.types[kind])
            return
        if order.pegged is not None and kind is not OrderType.ROUTE_PEG:
            self.take(order, pegs.discretion_price(engine, order) or order.pegged)
        if order.open and not self.cancel_unless_it_can_rest(order):
            pegs.rest(engine, order)
            # Its own trades may have moved the NBBO that it was priced from.
            engine.publish()
            if order.open and order.pegged != pegs.pegged_price(engine, order):
                engine.watchlist.wake(order)
                engine.tape.changed = True

    def take(self, order: BookOrder, bound: Price | None) -> None:
        """Trade with this venue's book, as far as `bound`, the bands and the away quotes allow."""
        engine, terms = self.engine, order.terms
        bound = capped(engine, order, bound, any_fraction=True)
        if terms.partial_post_only is not None:
            Match(engine, order, bound, improvement=1).execute()
            share = order.open * terms.partial_post_only // 100
            match = Match(engine, order, bound, at_most=share if order.ranked is None else 0)
        elif terms.post_only:
            match = Match(engine, order, bound, improvement=self._cost_of_taking(order))
        else:
            match = Match(engine, order, bound)
        if match.steps and match.satisfies_order:
            match.execute()

    def _cost_of_taking(self, order: BookOrder) -> int:
        """The fee and the lost rebate, which a post-only order's price improvement must cover."""
        price = order.pegged or order.limit or 0
        add, remove = self.engine.tariff.unit_fees(order.terms.capacity, price)
        return max(0, remove - add) // self.engine.security.instrument.multiplier

    def route_and_take(self, order: BookOrder, bound: Price | None) -> None:
        """Take a routable order up through away and own prices in turn, as far as `bound`."""
        engine = self.engine
        if not order.terms.routable or order.terms.tif == "fok":
            return
        while order.open:
            away = engine.tape.away(engine.venue_index, -order.sign)
            if away is None or not within(order.sign, away, capped(engine, order, bound)):
                return
            if not route(engine, order, away):
                return
            if order.open:
                self.take(order, bound)

    def cancel_unless_it_can_rest(self, order: BookOrder) -> bool:
        """Cancel what is left of an immediate or market order. True if it was one."""
        if order.terms.immediate:
            self.engine.drop(order, Reason.FOK if order.terms.tif == "fok" else Reason.IOC)
        elif order.limit is None and order.terms.type is None:
            self.engine.drop(order, Reason.NO_LIQUIDITY)
        return not order.open

    def takes_iso(self, sign: Sign) -> bool:
        """Whether an order routed here from another venue can trade now."""
        return self.engine.day.trading

    def supersede(self, order: BookOrder) -> None:
        """A market maker has one quote a side: a new one ends the old."""
        terms = order.terms
        quoting = terms.capacity is Capacity.MARKET_MAKER and not terms.immediate
        if quoting and self.engine.rulebook.maker_quotes:
            old = self._maker_quotes.get((terms.firm, order.sign))
            self._maker_quotes[terms.firm, order.sign] = order
            if old is not None and old.open:
                self.engine.drop(old, Reason.SUPERSEDED)
                self.engine.publish()

    # Following the market

    def suspend(self, peg: BookOrder) -> None:
        """Keep a woken peg from trading at its old prices. One that has to move leaves now."""
        peg.suspended = True
        if peg.pegged != pegs.pegged_price(self.engine, peg):
            self.engine.sides[peg.sign].remove(peg)

    def before_following(self, woken: list[BookOrder]) -> None:
        """These orders are about to be priced again, oldest first."""

    # Holds

    def hold(
        self,
        order: BookOrder,
        kind: NoticeKind,
        duration: Duration,
        price: Price,
        rule: str,
        then: Callable[[BookOrder], None],
    ) -> None:
        """Announce that the posted order waits at `price`, and call `then` when the time is up."""
        engine = self.engine
        self.tracked.add(order)
        self.holds[order] = engine.after(duration, self._end_hold, order, then)
        engine.republish()
        now, security = engine.scheduler.now, engine.security
        where = (now, security.symbol, engine.name)
        security.market.announce(
            Notice(*where, kind, order.sign, order.open, price, now + duration, rule)
        )

    def _end_hold(self, order: BookOrder, then: Callable[[BookOrder], None]) -> None:
        self.release(order)
        self.engine.publish()
        then(order)

    def release(self, order: BookOrder) -> None:
        timer = self.holds.pop(order, None)
        if timer is not None:
            self.engine.scheduler.cancel(timer)
            self.engine.republish()

    def interrupt(self, order: BookOrder) -> None:
        """A halt has taken the order out of the book."""
        self.forget(order)

    def forget(self, order: BookOrder) -> None:
        self.tracked.discard(order)
        self.release(order)

    def firm_part(self, quote: Quote) -> Quote:
        """The quote without the side that a held order is waiting to trade with."""
        signs = {order.sign for order in self.holds}
        bid = (0, 0) if -BUY in signs else quote[:2]
        return bid + ((0, 0) if BUY in signs else quote[2:])

    def own_offer(self, sign: Sign) -> Price | None:
        """For a buy. Though it is not firm, it counts for the venue's own reference (assumed)."""
        price = self.engine.quoting.quoted(-sign)[0]
        return price if price and within(-sign, price, self.engine.tape.band(-sign)) else None

    def best_offer(self, sign: Sign) -> Price | None:
        """The NBO as this venue reckons it; with none, an odd lot of its own."""
        best = tighter(sign, self.engine.tape.best(-sign), self.own_offer(sign))
        return best or self.engine.sides[-sign].best_shown()

    def furthest(self, order: BookOrder) -> Price | None:
        """The order's limit, or a tighter one that the venue has given it."""
        return order.limit

    def reach(self, order: BookOrder) -> Price | None:
        """The furthest that the order may trade: that, inside the bands."""
        return capped(self.engine, order, self.furthest(order))
