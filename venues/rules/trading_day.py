"""One symbol's day on one venue: its phase, what it admits then, and the orders that queue."""

from __future__ import annotations

from typing import TYPE_CHECKING

from venues.book import BookOrder
from venues.events import PhaseChanged, Queued
from venues.phases import PHASES, Phase
from venues.prices import Price
from venues.reasons import Reason, Refusal
from venues.rules.crosses import ListingAuctions
from venues.rules.pegs import pegged_price
from venues.terms import GOOD_TILL, ONLY_AUCTION, Auction, OrderType, Terms, TimeInForce

if TYPE_CHECKING:
    from venues.engine import Engine


class TradingDay:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        instrument = engine.security.instrument
        self._opens, self._closes = instrument.hours
        # An options market has no continuous trading before its opening (SR-BATS-2014-037).
        self.has_pre_market = (
            engine.settings.pre_market
            and engine.rulebook.pre_market
            and instrument.kind != "option"
        )
        self.auctions = ListingAuctions(engine) if instrument.listing == engine.name else None
        self.opening = self.auctions or engine.rulebook.opening(engine)
        #: The orders waiting for an opening or an auction.
        self.queue: dict[BookOrder, None] = {}
        self._set(self._phase_by_clock())

    def _set(self, phase: Phase) -> None:
        self.phase = phase
        self.trading = phase.trades
        self.regular = phase is Phase.REGULAR

    def _enter(self, phase: Phase, rule: str | None = None) -> None:
        if phase is self.phase:
            return
        if phase not in PHASES[self.phase].leads_to.split():
            raise AssertionError(f"{self._engine.name} cannot go from {self.phase} to {phase}")
        self._set(phase)
        engine = self._engine
        engine.security.market.announce(
            PhaseChanged(engine.scheduler.now, engine.security.symbol, engine.name, phase, rule)
        )

    def _phase_by_clock(self) -> Phase:
        now, (start, end) = self._engine.scheduler.now, self._engine.settings.hours
        if not start <= now < end:
            return Phase.CLOSED
        if now < self._opens:
            return Phase.PRE_MARKET if self.has_pre_market else Phase.QUEUEING
        return Phase.REGULAR if now < self._closes else Phase.POST_MARKET

    # Orders

    def refusal(self, limit: Price | None, terms: Terms) -> Refusal | None:
        """Why the present phase does not admit such an order, if it does not."""
        engine, phase = self._engine, self.phase
        if terms.auction is not None:
            return self._refuse_for_auction(terms, terms.auction)
        if terms.expire is not None and terms.expire <= engine.scheduler.now:
            return Refusal(Reason.EXPIRED, "its expire time has passed")
        rho = terms.tif is TimeInForce.RHO
        if not PHASES[phase].accepts or (rho and engine.scheduler.now >= self._closes):
            return Refusal(Reason.CLOSED)
        underlying = engine.security.underlying
        if limit is None and underlying is not None and underlying.tape.in_limit_state:
            return Refusal(Reason.LIMIT_STATE)
        if phase.in_halt:
            ends, rule = self._ends_in_halt(terms)
            return Refusal(Reason.HALT, rule=rule) if ends or terms.immediate else None
        if terms.immediate and not self.trading:
            return Refusal(Reason.NOT_OPEN)
        if rho and phase.before_open and terms.conditional:
            text = "post_only and min_qty orders with tif = rho take no part in the opening"
            return Refusal(Reason.NOT_OPEN, text, self.opening.rule)
        if rho and terms.iso and phase is Phase.PRE_MARKET:
            text = "iso with tif = rho is not taken before the open"
            return Refusal(Reason.NOT_OPEN, text, self.opening.rule)
        return None

    def _refuse_for_auction(self, terms: Terms, auction: Auction) -> Refusal | None:
        engine = self._engine
        if terms.tif in ONLY_AUCTION:
            if self.auctions is None:
                text = f"tif = {terms.tif} needs the listing market, and {engine.name} is not it"
                return Refusal(Reason.UNSUPPORTED, text)
            if engine.scheduler.now < self._opens:
                # A halt only puts the open off.
                return None if PHASES[self.phase].accepts else Refusal(Reason.CLOSED)
        return None if self._is_ahead(auction) else Refusal(Reason.AUCTION_OVER)

    def _is_ahead(self, auction: Auction) -> bool:
        if self.auctions is None or not PHASES[self.phase].accepts:
            return False
        if auction is Auction.CLOSE:
            return self._engine.scheduler.now < self._closes
        return self.phase.before_open if auction is Auction.OPEN else self.phase.in_halt

    def _ends_in_halt(self, terms: Terms) -> tuple[bool, str | None]:
        """Whether a halt cancels such an order, and under which rule."""
        rulebook = self._engine.rulebook
        if terms.type is OrderType.MDO and rulebook.mdo and not rulebook.mdo.survives_halt:
            return True, rulebook.types[OrderType.MDO]
        if terms.conditional and rulebook.halt_ends_conditional:
            return True, rulebook.halt_ends_conditional
        return False, None

    def receive(self, order: BookOrder) -> None:
        handling, terms = self._engine.handling, order.terms
        if terms.expire is not None:
            self._engine.after(terms.expire - self._engine.scheduler.now, self._lapse, order)
        if self.regular and terms.auction is None:
            handling.receive(order)
        elif terms.auction is not None or not self.trading:
            self._enqueue(order)
        elif terms.tif is not TimeInForce.RHO or not self.phase.before_open:
            handling.receive(order)
        else:
            # BATS Rule 11.24(a)(1): from 09:30 an ISO trades first, then queues as a plain order.
            if order.iso:
                handling.take(order, order.limit)
            if order.open:
                self._enqueue(order)

    def _lapse(self, order: BookOrder) -> None:
        if order.open:
            self._engine.drop(order, Reason.EXPIRED)

    def _enqueue(self, order: BookOrder) -> None:
        engine = self._engine
        order.iso = False
        self.queue[order] = None
        # An opening that waits for a quote may find one in the queue.
        engine.tape.changed = True
        if order.owner is not None:
            order.owner(Queued(engine.scheduler.now, engine.name, order.id, self.opening.rule))

    def waiting(self) -> list[BookOrder]:
        """The queue for the next opening, oldest first."""
        orders = (order for order in self.queue if order.terms.auction is not Auction.CLOSE)
        return sorted(orders, key=lambda order: order.stamp)

    def _release(self) -> None:
        """Handle the queue in time order. What rests gets a new time stamp."""
        engine = self._engine
        # A peg with nothing to peg to goes last, as the others may give it an NBBO.
        for order in sorted(self.waiting(), key=self._lacks_reference):
            if not order.open:
                continue
            if order.terms.auction is not None:
                if not self._is_ahead(order.terms.auction):
                    engine.drop(order, Reason.AUCTION_OVER)
            elif self.trading and not (self.phase.before_open and order.terms.tif == "rho"):
                engine.withdraw(order)
                order.stamp = engine.next_stamp()
                engine.watchlist.follow()
                engine.handling.receive(order)
                engine.publish()

    def _lacks_reference(self, order: BookOrder) -> bool:
        return order.terms.type is not None and pegged_price(self._engine, order) is None

    # The clock

    def start(self) -> None:
        """The venue's hours begin."""
        phase = self._phase_by_clock()
        self._enter(Phase.HALTED if self._engine.security.halted else phase)

    def ring_opening_bell(self) -> None:
        if self.phase is Phase.PRE_MARKET:
            self._enter(Phase.OPENING)
        elif self.phase is Phase.QUEUEING:
            self._enter(Phase.AWAITING_OPEN)
        elif self.phase is Phase.REOPENING:
            self.opening.stop()
            self._enter(Phase.OPENING)
            self._release()

    def open(self, rule: str | None) -> None:
        """Begin regular trading, once the opening has matched what it could."""
        self.opening.stop()
        self._enter(self._phase_by_clock() if self.off_hours else Phase.REGULAR, rule)
        self._release()
        self._engine.publish()
        if self.auctions is not None:
            self._engine.security.announce_open()

    def ring_closing_bell(self) -> None:
        """A band pause has been lifted by now, and ends in the closing auction."""
        self.opening.stop()
        halted = self._engine.security.halted
        if self.auctions is not None and (self.regular or (self.phase.in_halt and not halted)):
            self._enter(Phase.CLOSING)
            self._freeze_prices()
        elif self.phase is Phase.HALTED and halted:
            self._expire()
        else:
            self.close()

    def close(self) -> None:
        """Day orders expire, after the closing auction if there is one."""
        self.opening.stop()
        self._expire()
        self._enter(self._phase_by_clock())
        if self.queue:
            # Once every venue's day orders have gone.
            self._engine.after(0, self._release)

    def end(self) -> None:
        """The venue's hours end. A closing auction that is still awaited ends them itself."""
        if self.phase is not Phase.CLOSING:
            self.close()

    def _expire(self) -> None:
        """A good-till order leaves the book too, and queues for whatever trading is left."""
        for order in list(self._engine.orders.values()):
            if order.terms.tif not in GOOD_TILL:
                over = order.terms.tif is TimeInForce.CLS and self.phase is Phase.CLOSING
                self._engine.drop(order, Reason.AUCTION_OVER if over else Reason.EXPIRED)
            elif order not in self.queue:
                self._withdraw(order)

    # Halts

    def halt(self, rule: str | None) -> None:
        """Orders stay, unshown, unless their terms or the venue's rules end them."""
        engine = self._engine
        if self.phase is Phase.CLOSED:
            return
        self.opening.stop()
        if self.phase is Phase.CLOSING:
            self._expire()
        self._enter(Phase.HALTED, rule)
        for order in list(engine.orders.values()):
            ends, cited = self._ends_in_halt(order.terms)
            if ends or order.terms.cancel_on_halt:
                engine.drop(order, Reason.HALT, cited)
            elif order not in self.queue:
                self._withdraw(order)
        if engine.scheduler.now >= engine.settings.hours[1]:
            self.close()

    def _freeze_prices(self) -> None:
        """Stop the pegs and slid orders, so that nothing trades while the auction is awaited."""
        engine = self._engine
        for order in list(engine.orders.values()):
            order.suspended = False
            engine.watchlist.forget(order)

    def _withdraw(self, order: BookOrder) -> None:
        self._engine.withdraw(order)
        self._engine.handling.interrupt(order)
        self._enqueue(order)

    def resume(self) -> None:
        """The venue now waits for its re-opening; outside regular hours it may just go on."""
        if self.phase is not Phase.HALTED:
            return
        phase = self._phase_by_clock()
        always = self._engine.settings.reopens_at_all_hours and self.opening.at_all_hours
        if phase is Phase.REGULAR or (always and phase.trades):
            self._enter(Phase.REOPENING)
        else:
            self._enter(phase)
            self._release()

    @property
    def off_hours(self) -> bool:
        return not self._opens <= self._engine.scheduler.now < self._closes

    @property
    def awaits_opening(self) -> bool:
        return self.phase in (Phase.OPENING, Phase.AWAITING_OPEN, Phase.REOPENING)
