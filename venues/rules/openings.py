"""How a venue opens and re-opens a symbol that is listed elsewhere."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from venues.phases import Phase
from venues.prices import BUY, SELL, Price, within
from venues.rules import auction
from venues.scheduler import Timer
from venues.tape import Nbbo, Quote, midpoint_of
from venues.times import MINUTE, Duration

if TYPE_CHECKING:
    from venues.engine import Engine

#: After the open: 09:45.
CONTINGENT_OPEN: Final = 15 * MINUTE
OFF_HOURS_WAIT: Final = MINUTE


class Opening:
    """The plainest: release the queue at 09:30, and after a halt when the listing market does."""

    rule: str | None = None
    #: Whether it matches the queue at one price, for which it reads the other venues' quotes.
    sets_price = False
    #: Whether it can re-open outside regular hours, when the listing market holds no auction.
    at_all_hours = False

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._timers: list[Timer] = []

    @property
    def reopening(self) -> bool:
        return self.engine.day.phase is Phase.REOPENING

    def begin(self) -> None:
        """It is 09:30, or a halt is lifted. The listing market has yet to open."""
        if not self.reopening:
            self.force()

    def read_quotes(self) -> None:
        """The listing market has opened, and the other venues are about to."""

    def listing_opened(self) -> None:
        self.force()

    def force(self) -> None:
        """Open without a match: the queue is handled in time order."""
        self.engine.day.open(self.rule)

    def after(self, delay: Duration, callback: Callable[[], None]) -> None:
        self._timers.append(self.engine.after(delay, callback))

    def stop(self) -> None:
        for timer in self._timers:
            self.engine.scheduler.cancel(timer)
        self._timers.clear()
        self.engine.tape.followers.pop(self, None)

    def withdraw_stale(self) -> None:
        """An opening that follows the tape has nothing priced from it."""

    def follow(self) -> None:
        """Look at the quotes again, while listed among the tape's followers."""


class MidpointOpening(Opening):
    """Match the queue at one NBBO midpoint, in time order (BATS Rule 11.24).

    The NBBO is the first after the listing market's first trade. Failing that it is the one at
    the listing market's first two-sided quote, once `wait_for_trade` has passed. With
    `trusts_pre_market`, a listing market that traded before 09:30 is not waited for.
    """

    sets_price = True
    at_all_hours = True

    def __init__(
        self,
        engine: Engine,
        *,
        rule: str,
        wait_for_trade: Duration = 0,
        trusts_pre_market: bool = False,
    ) -> None:
        super().__init__(engine)
        self.rule = self._rule = rule
        self._wait_for_trade = wait_for_trade
        self._trusts_pre_market = trusts_pre_market
        self._reset()

    def _reset(self) -> None:
        self._listening = self._quoted = self._quote_is_new = False
        #: Set: any NBBO that differs from this one opens the venue.
        self._last_nbbo: Quote | None = None
        self._nbbo_at_quote: Nbbo = (None, None)
        self._due = False
        self._opening_nbbo: Nbbo | None = None

    def begin(self) -> None:
        engine, listing = self.engine, self.engine.security.listing
        engine.tape.followers[self] = None
        if engine.day.off_hours:
            # Assumed: the first NBBO that has a midpoint.
            self._due = True
            self.after(OFF_HOURS_WAIT, self.force)
            return
        if not self.reopening:
            due = engine.security.instrument.opens + CONTINGENT_OPEN
            self.after(due - engine.scheduler.now, self.force)
        if listing is None or (
            self._trusts_pre_market and listing.day.has_pre_market and not self.reopening
        ):
            if listing is not None or engine.security.underlying is None:
                self._last_nbbo = engine.tape.nbbo()
            return
        self._listening = True
        engine.tape.quote_listeners.append(self._on_quote)
        engine.tape.trade_listeners.append(self._on_trade)

    def read_quotes(self) -> None:
        """An option with no listing market waits for the first NBBO after its underlying opens."""
        if self.engine.security.listing is None and self._last_nbbo is None:
            self._last_nbbo = self.engine.tape.nbbo()
        self.withdraw_stale()

    def listing_opened(self) -> None:
        """With no listing market or underlying to watch, it re-opens on the present NBBO."""
        security = self.engine.security
        if self.reopening and security.listing is None and security.underlying is None:
            self._match(security.tape.prices())

    def _is_listing(self, venue_index: int) -> bool:
        return self.engine.security.engines[venue_index] is self.engine.security.listing

    def _on_quote(self, venue_index: int, quote: Quote) -> None:
        if not self._quoted and quote[0] and quote[2] and self._is_listing(venue_index):
            self._quoted = self._quote_is_new = True

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        if self._last_nbbo is None and self._is_listing(venue_index):
            self._last_nbbo = self.engine.tape.nbbo()

    def withdraw_stale(self) -> None:
        """Read the NBBO now, before another venue's opening changes it."""
        tape = self.engine.tape
        if self._quote_is_new:
            self._quote_is_new = False
            self._nbbo_at_quote = tape.prices()
            if self._wait_for_trade:
                self.after(self._wait_for_trade, self._no_trade_came)
            else:
                self._due = True
        if self._last_nbbo is not None and tape.nbbo() != self._last_nbbo:
            self._due = True
        # A one-sided or crossed NBBO has no midpoint, so the next one is awaited (assumed).
        if self._due and self._opening_nbbo is None and tape.midpoint():
            self._opening_nbbo = tape.prices()

    def follow(self) -> None:
        if self._opening_nbbo is not None:
            self._match(self._opening_nbbo)

    def _no_trade_came(self) -> None:
        if self._last_nbbo is not None:
            return
        tape, price = self.engine.tape, midpoint_of(self._nbbo_at_quote)
        if price is not None and tape.bid <= price <= tape.ask:
            self._match(self._nbbo_at_quote)
        else:
            # The market has moved on, so its current midpoint serves (assumed).
            self._due = tape.changed = True

    def _match(self, nbbo: Nbbo) -> None:
        engine, price = self.engine, midpoint_of(nbbo)
        if price is not None:
            if engine.security.instrument.kind == "option":
                price = engine.ticks.round_back(BUY, price)
            queue = (order for order in engine.day.waiting() if not order.terms.conditional)
            if engine.day.off_hours:
                queue = (order for order in queue if order.terms.tif != "rho")
            entered = auction.entrants(engine, queue, nbbo)
            willing = [order for order in entered if within(order.sign, price, entered[order])]
            buys, sells = ([o for o in willing if o.sign == sign] for sign in (BUY, SELL))
            volume = auction.pair_off(engine, buys, sells, price, "opening", self._rule)
            if volume:
                engine.tape.report_trade(engine.venue_index, price, volume)
            auction.cancel_market_orders(engine, self._rule)
        engine.day.open(self.rule)

    def stop(self) -> None:
        super().stop()
        if self._listening:
            # New lists, since the tape may be walking the old ones.
            tape = self.engine.tape
            tape.quote_listeners = [each for each in tape.quote_listeners if each != self._on_quote]
            tape.trade_listeners = [each for each in tape.trade_listeners if each != self._on_trade]
        self._reset()
