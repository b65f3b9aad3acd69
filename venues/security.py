"""One symbol across all its venues: the tape, the clock's bells, halts and bands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from venues.engine import Engine
from venues.events import BandsChanged, ShortSalesRestricted
from venues.instruments import Instrument
from venues.phases import Phase
from venues.prices import BUY, SELL, Price
from venues.rulebook import Rulebook
from venues.rules.bands import ComputedBands, LimitStates, wake_for_new_bands
from venues.rules.posting import BAND_RULE
from venues.rules.trading_day import TradingDay
from venues.scheduler import Timer
from venues.settings import VenueSettings
from venues.tape import Tape
from venues.times import Duration, Time

if TYPE_CHECKING:
    from venues.market import Market


class Security:
    def __init__(
        self,
        market: Market,
        instrument: Instrument,
        venues: Sequence[tuple[VenueSettings, Rulebook]],
        underlying: Security | None,
    ) -> None:
        self.market = market
        self.instrument = instrument
        self.symbol = instrument.symbol
        self.underlying = underlying
        self.options: list[Security] = []
        self.halted = False
        #: The halt is a Limit Up-Limit Down pause.
        self._paused = False
        self.tape = Tape(len(venues), instrument.lot)
        #: By venue index.
        self.engines = [
            Engine(self, venue_index, *venue) for venue_index, venue in enumerate(venues)
        ]
        self.by_venue = {engine.name: engine for engine in self.engines}
        self.listing = self.by_venue.get(instrument.listing or "")

        self._resumption: Timer | None = None
        self._limit_states = LimitStates(self)
        percent = instrument.band_percent
        self._bands = None if percent is None else ComputedBands(self, percent)
        if instrument.previous_close is not None and instrument.kind == "equity":
            self.tape.trade_listeners.append(self._test_for_short_sale_restriction)
        if underlying is not None:
            underlying.options.append(self)
        self._schedule_day()

    @property
    def idle(self) -> bool:
        """Whether only the latest recorded quotes matter, so that a replay may skip to them."""
        tape = self.tape
        return not (tape.followers or tape.watchers) and all(
            engine.recorded.forgetful for engine in self.engines
        )

    # The clock

    def _schedule_day(self) -> None:
        for engine in self.engines:
            self._at(engine.settings.hours[0], self._step, [engine], TradingDay.start)
        self._at(self.instrument.opens, self._ring_opening_bell)
        self._at(self.instrument.closes, self._ring_closing_bell)
        for engine in self.engines:
            self._at(engine.settings.hours[1], self._step, [engine], TradingDay.end)

    def _at(self, time: Time, callback: Callable[..., None], *arguments: object) -> None:
        if time > self.market.scheduler.now:
            self.market.scheduler.at(time, callback, *arguments)

    def _step(self, engines: list[Engine], step: Callable[[TradingDay], None]) -> None:
        """Every engine takes the step before any of them reacts to another's quote."""
        for engine in engines:
            step(engine.day)
        self._finish()

    def _finish(self) -> None:
        for engine in self.engines:
            engine.publish()
        self.tape.changed = True
        self.tape.settle()

    def _ring_opening_bell(self) -> None:
        for engine in self.engines:
            engine.day.ring_opening_bell()
        self._begin_openings()

    def _begin_openings(self) -> None:
        """Those that look for a price begin first, so as to see the others quote and trade."""
        listing = self.listing
        for engine in sorted(self.engines, key=lambda each: (each is listing, not _prices(each))):
            if engine.day.awaits_opening:
                engine.day.opening.begin()
        if self.underlying is not None and listing is None:
            if self.underlying.is_open:
                self.announce_open()
        elif listing is None or listing.day.phase is Phase.CLOSED:
            self.announce_open()
        self._finish()

    @property
    def is_open(self) -> bool:
        """Whether the listing market has opened, and re-opened after any halt."""
        if self.halted or self.market.scheduler.now < self.instrument.opens:
            return False
        return self.listing is None or not (
            self.listing.day.phase.before_open or self.listing.day.awaits_opening
        )

    def announce_open(self) -> None:
        """The listing market has opened: so may the venues and the options that wait for it."""
        for engine in self.engines:
            if engine.day.awaits_opening:
                engine.day.opening.read_quotes()
        # A cross keeps inside the quotes of the venues that open without one.
        for engine in sorted(self.engines, key=_prices):
            if engine.day.awaits_opening:
                engine.day.opening.listing_opened()
                engine.publish()
        for option in self.options:
            if option.listing is None:
                option.announce_open()
                option._finish()

    def _ring_closing_bell(self) -> None:
        if self.halted and self._paused:
            scheduler = self.market.scheduler
            scheduler.cancel(self._resumption)
            self.halted = False
            for option in self.options:
                # After its own closing bell.
                scheduler.at(scheduler.now, option.resume)
        for engine in self.engines:
            engine.day.ring_closing_bell()
        if self.listing is not None and self.listing.day.phase is Phase.CLOSING:
            self.listing.day.opening.begin()
        if self._bands is not None:
            self._bands.reset()
        self._finish()

    def force_open(self, venue: str) -> None:
        """The operator opens a venue that is waiting for a price (BATS Rule 11.24(e))."""
        engine = self.by_venue[venue]
        if engine.day.awaits_opening:
            engine.day.opening.force()
            engine.finish()

    # Halts

    def halt(self, rule: str | None = None, duration: Duration | None = None) -> None:
        """Stop trading everywhere, and only then withdraw the recorded quotes."""
        scheduler = self.market.scheduler
        scheduler.cancel(self._resumption)
        self._resumption = None if duration is None else scheduler.after(duration, self.resume)
        self._paused = rule == BAND_RULE and self.underlying is None
        if self.halted:
            return
        self.halted = True
        for engine in self.engines:
            engine.day.halt(rule)
        for engine in self.engines:
            engine.recorded.withdraw()
        if self._bands is not None:
            self._bands.reset()
        self._finish()
        for option in self.options:
            option.halt(rule)

    def resume(self) -> None:
        if not self.halted or (self.underlying is not None and self.underlying.halted):
            return
        self.market.scheduler.cancel(self._resumption)
        self.halted = False
        for engine in self.engines:
            engine.day.resume()
        if self._bands is not None:
            self._bands.await_opening()
        for option in self.options:
            option.resume()
        self._begin_openings()

    # Bands and the short-sale price test

    def set_bands(self, lower: Price | None, upper: Price | None, pauses: bool = True) -> None:
        """Set both bands or neither. Recorded data brings its own halts, so passes no `pauses`."""
        tape, ticks = self.tape, self.instrument.ticks
        if lower is None or upper is None:
            lower = upper = None
        else:
            lower, upper = ticks.round_back(SELL, lower), ticks.round_back(BUY, upper)
        old = (tape.lower_band, tape.upper_band)
        if (lower, upper) == old:
            return
        tape.set_bands(lower, upper)
        self.market.announce(BandsChanged(self.market.scheduler.now, self.symbol, lower, upper))
        if upper is not None and pauses:
            tape.followers[self._limit_states] = None
        for engine in self.engines:
            if engine.day.trading:
                wake_for_new_bands(engine, *old)
        self._finish()

    def _test_for_short_sale_restriction(self, venue_index: int, price: Price, qty: int) -> None:
        """SEC Rule 201: a round lot in regular hours 10% below the last close starts the test."""
        now, close = self.market.scheduler.now, self.instrument.previous_close or 0
        in_hours = self.instrument.opens <= now <= self.instrument.closes
        if 10 * price <= 9 * close and in_hours and qty >= self.instrument.lot:
            self.restrict_short_sales()

    def restrict_short_sales(self) -> None:
        if not self.tape.short_sales_restricted:
            self.tape.short_sales_restricted = self.tape.changed = True
            self.market.announce(ShortSalesRestricted(self.market.scheduler.now, self.symbol))


def _prices(engine: Engine) -> bool:
    return engine.day.opening.sets_price
