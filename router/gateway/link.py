"""The line between the router and one venue. Messages on it never overtake each other."""

import random
from collections.abc import Callable

from venues.engine import Engine
from venues.events import Cancelled, OrderEvent, Rejected
from venues.market import Market
from venues.prices import Price, Sign
from venues.reasons import Reason
from venues.security import Security
from venues.settings import VenueSettings
from venues.terms import Terms
from venues.times import Duration, Time


class Link:
    def __init__(
        self,
        venue: VenueSettings,
        market: Market,
        seed: int,
        on_event: Callable[[OrderEvent], None],
        on_switch: "Callable[[Link], None]",
    ) -> None:
        self.name = venue.name
        #: Told at once when the line goes down or comes back.
        self.on_switch = on_switch
        self.latency = venue.latency
        self.report_latency = (
            venue.latency if venue.report_latency is None else venue.report_latency
        )
        self.feed_latency = venue.feed_latency
        #: Hears each event when the venue says it, before it has travelled.
        self.tap: Callable[[OrderEvent], None] | None = None

        # Faults
        self.up = True
        self.extra_latency: Duration = 0
        self.jitter: Duration = 0
        self.refuses_orders = False
        self.duplicates_reports = False

        self._market, self._scheduler, self._on_event = market, market.scheduler, on_event
        self._random = random.Random(f"{seed} link {venue.name}")
        self._last_out = self._last_in = 0
        self._sent = self._received = 0
        self._held_out: list[tuple[Callable[..., None], tuple[object, ...]]] = []
        self._held_in: list[tuple[int, OrderEvent]] = []
        market.security_listeners.append(self._join)

    def _arrival(self, latency: Duration, not_before: Time) -> Time:
        time = self._scheduler.now + latency + self.extra_latency
        if self.jitter:
            time += self._random.randrange(self.jitter + 1)
        return time if time > not_before else not_before

    # To the venue

    def submit(
        self, engine: Engine, child_id: str, sign: Sign, qty: int, limit: Price | None, terms: Terms
    ) -> None:
        self._last_out = self._arrival(self.latency, self._last_out)
        self._scheduler.at(self._last_out, self._enter, engine, child_id, sign, qty, limit, terms)

    def _enter(
        self, engine: Engine, child_id: str, sign: Sign, qty: int, limit: Price | None, terms: Terms
    ) -> None:
        if self.up and not self.refuses_orders:
            engine.submit(self.report, child_id, sign, qty, limit, terms)
        else:
            # If the line is down, the router hears this only once it is back.
            reason = Reason.VENUE_REFUSED if self.up else Reason.VENUE_DOWN
            self.report(Rejected(self._scheduler.now, self.name, child_id, reason, reason.sentence))

    def hand_back(self, child_id: str, qty: int) -> None:
        """A child that never left comes back at once, and no venue hears of it."""
        now = self._scheduler.now
        cancelled = Cancelled(now, self.name, child_id, qty, Reason.REQUESTED)
        self._scheduler.at(now, self._on_event, cancelled)

    def cancel(self, engine: Engine, child_id: str) -> None:
        self._send(engine.cancel, self.report, child_id)

    def replace(
        self,
        engine: Engine,
        child_id: str,
        qty: int | None,
        limit: Price | None,
        market: bool,
        terms: Terms | None,
    ) -> None:
        self._send(engine.replace, self.report, child_id, qty, limit, market, terms)

    def _send(self, command: Callable[..., None], *arguments: object) -> None:
        self._last_out = self._arrival(self.latency, self._last_out)
        self._scheduler.at(self._last_out, self._change, command, arguments)

    def _change(self, command: Callable[..., None], arguments: tuple[object, ...]) -> None:
        if self.up:
            command(*arguments)
        else:
            self._held_out.append((command, arguments))

    # From the venue

    def report(self, event: OrderEvent) -> None:
        if self.tap is not None:
            self.tap(event)
        self._sent += 1
        self._last_in = self._arrival(self.report_latency, self._last_in)
        self._scheduler.at(self._last_in, self._receive, self._sent, event)
        if self.duplicates_reports:
            self._last_in = self._arrival(self.report_latency, self._last_in)
            self._scheduler.at(self._last_in, self._receive, self._sent, event)

    def _receive(self, number: int, event: OrderEvent) -> None:
        if not self.up:
            self._held_in.append((number, event))
        elif number > self._received:
            self._received = number
            self._on_event(event)

    # Outages

    def disconnect(self, cancel_orders: bool = False) -> None:
        """The venue trades on, unseen: the fate of what is there is unknown until it is back."""
        self.up = False
        self.on_switch(self)
        self._show_state()
        for engine in self._engines() if cancel_orders else ():
            for order in list(engine.orders.values()):
                if order.owner == self.report and order.open:
                    engine.cancel(self.report, order.id, Reason.DISCONNECTED)

    def reconnect(self) -> None:
        """The venue sends the reports that were missed, and gets the cancels that were held."""
        self.up = True
        self.on_switch(self)
        held_in, self._held_in = self._held_in, []
        held_out, self._held_out = self._held_out, []
        for number, event in held_in:
            self._receive(number, event)
        for command, arguments in held_out:
            command(*arguments)
        self._show_state()

    def _join(self, security: Security) -> None:
        if not self.up and self.name in security.by_venue:
            security.by_venue[self.name].set_reachable(False)

    def _engines(self) -> list[Engine]:
        securities = self._market.securities.values()
        return [each.by_venue[self.name] for each in securities if self.name in each.by_venue]

    def _show_state(self) -> None:
        for engine in self._engines():
            if engine.reachable != self.up:
                engine.set_reachable(self.up)
