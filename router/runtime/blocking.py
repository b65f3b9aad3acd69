"""The router, or one venue, for a host that owns the clock. Time passes only when it says so."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Self, TypeVar

import attrs

from router.core.simulation import DEFAULT_START
from router.errors import InputError
from router.events import NBBO, Event, Quote
from router.faults import Fault
from router.limits import MAX_UNREAD
from router.order import Dollars, Order
from router.reports import Report
from router.runtime.accounts import Account, Display, OnReport, read_replace
from router.runtime.hub import Hub
from router.runtime.listening import read_quote
from router.runtime.market_data import MarketData
from router.runtime.names import choose_venue, find_symbol, find_venue
from router.runtime.startup import JournalLike, MarketLike, Venues, open_hub, read_venue_set
from router.runtime.streams import Stream, Subscription
from router.runtime.tickets import Ticket
from router.settings.policy_choice import PolicyLike
from router.settings.venue_set import DEFAULT_SET
from router.timing import HowLong, TimeOfDay, When, read_span, read_time
from venues.scheduler import Scheduler
from venues.times import Time

_T = TypeVar("_T")


class _Blocking(Account, MarketData):
    """The commands and the clock, which a router, its clients and a venue all have."""

    def __init__(
        self, hub: Hub, name: str, *, direct: bool, buffer: int | None = MAX_UNREAD
    ) -> None:
        super().__init__(hub, name, direct=direct)
        self._scheduler = hub.market.scheduler
        self._inbox: Stream[Report] = Stream(hub.sequencer, buffer)
        self._streams.append(self._inbox)

    def _command(self, give: Callable[..., _T], *arguments: object) -> _T:
        def carry_out() -> _T:
            result = give(*arguments)
            self._sequencer.settle()
            return result

        with self._sequencer.lock:
            return self._hub.interrupts.hold(carry_out)

    def submit(self, order: Order, *, policy: "PolicyLike | None" = None) -> Ticket:
        """Send an order, under the router's policy or this one."""
        return self._command(self._submit, order, policy)

    def cancel(self, order: Ticket | str) -> None:
        """The answer, `cancelled` or `cancel_refused`, comes among the order's reports."""
        self._command(self._cancel, order)

    def replace(
        self,
        order: Ticket | str,
        *,
        qty: int | None = None,
        limit: Dollars | None = None,
        display: Display | None = None,
        stop: Dollars | None = None,
        discretion: Dollars | None = None,
    ) -> None:
        """`qty` is the new total, filled shares included. The answer comes among the reports."""
        self._command(self._replace, order, read_replace(qty, limit, display, stop, discretion))

    def feed(self, *events: Event | Fault) -> None:
        """Make these happen, in order. If one is wrong, none does."""
        self._command(self._hub.feed, events)

    def quote(self, symbol: str, venue: str = NBBO) -> Quote:
        """The NBBO, or a venue's protected quote."""
        return self._command(self._quote, symbol, venue)

    def _quote(self, symbol: str, venue: str) -> Quote:
        market = self._hub.market
        symbol = find_symbol(market, symbol)
        venue = find_venue(market, symbol, venue, NBBO)
        self._sequencer.check_open()
        return read_quote(market.security(symbol), venue)

    def close(self) -> None:
        """Cancel its own open orders. The run goes on for the others."""
        with self._sequencer.lock:
            for ticket in self.open_orders:
                if not (self.closed or ticket.done):
                    self.cancel(ticket)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # The clock

    @property
    def now(self) -> TimeOfDay:
        with self._sequencer.lock:
            return TimeOfDay(self._scheduler.now)

    @property
    def next_time(self) -> TimeOfDay:
        """Nothing happens before this time, unless the host gives a command."""
        with self._sequencer.lock:
            self._sequencer.catch_up()
            return TimeOfDay(max(self.now, min(self._scheduler.next_time(), self._hub.end)))

    def collect(self) -> list[Report]:
        """The reports of its own orders since the last call."""
        return self._inbox.collect()

    def advance(self, duration: HowLong) -> list[Report]:
        """Let time pass, and `collect`. Ctrl-C stops it between events, and loses no report."""
        with self._sequencer.lock:
            return self._run(self.now + read_span("duration", duration))

    def advance_to(self, time: When) -> list[Report]:
        """Run up to and including a time of day, and `collect`. The end time closes the run."""
        until = read_time("time", time)
        with self._sequencer.lock:
            if until < self.now:
                raise InputError(f"time: {until} has passed; it is {self.now}")
            return self._run(int(until))

    def wait(self, order: Ticket | str, timeout: HowLong | None = None) -> list[Report]:
        """Let time pass until the order ends, or for `timeout` at most, and `collect`."""
        with self._sequencer.lock:
            ticket = self._ticket_of(order)
            if ticket._sequencer is not self._sequencer:
                raise InputError(
                    f"order {ticket.id} is another run's; wait on the one that took it"
                )
            until = self._hub.end if timeout is None else self.now + read_span("timeout", timeout)
            return self.collect() if ticket.done else self._run(until, ticket)

    def _run(self, until: Time, ticket: Ticket | None = None) -> list[Report]:
        hub = self._hub
        self._sequencer.check_open()
        self._refuse_inside_callback()
        # A host's handler may hear of Ctrl-C and let the run go on.
        while not hub.interrupts.hold(partial(self._run_to, min(until, hub.end), ticket)):
            pass
        return self.collect()

    def _run_to(self, until: Time, ticket: Ticket | None) -> bool:
        """False if Ctrl-C cut it short. Its strides end where they would have without one."""
        hub, scheduler = self._hub, self._scheduler
        while scheduler.now < until and not (self.closed or (ticket and ticket.done)):
            if hub.interrupts.held_since is not None:
                return False
            strides = max(scheduler.next_time(), scheduler.now) // hub.stride + 1
            scheduler.run_until(min(until, strides * hub.stride))
            self._sequencer.settle()
        if scheduler.now >= hub.end:
            hub.close()
        return True

    def _refuse_inside_callback(self) -> None:
        if self._sequencer.delivering:
            raise RuntimeError("time cannot pass inside on_report; do this after it has returned")


class BlockingClient(_Blocking):
    """A sender of orders, with its own ids, reports, positions and fees.

    A command is carried out when it is given. Its answers take the venues' latency to come.
    Any client may move the run's one clock, from any thread: each call has the run to itself.
    """

    def client(self, name: str, *, on_report: OnReport | None = None) -> "BlockingClient":
        """The run's client of that name, made on first use."""
        return self._hub.account(name, BlockingClient, on_report, direct=False)

    def participant(self, name: str, *, on_report: OnReport | None = None) -> "BlockingClient":
        """Someone else in the market, whose orders name a venue and are in its book at once."""
        return self._hub.account(name, BlockingClient, on_report, direct=True)


class _Owner(_Blocking):
    """The client that opened the run, and closes it. It keeps every report until it is read."""

    def __init__(self, hub: Hub, name: str, *, direct: bool) -> None:
        super().__init__(hub, name, direct=direct, buffer=None)
        hub.sequencer.catch_up = self._catch_up

    def _catch_up(self) -> None:
        with self._sequencer.lock:
            if self._sequencer.unsettled:
                self._hub.interrupts.hold(self._sequencer.settle)

    def close(self) -> None:
        """Cancel every open order, deliver the last reports, and finish the journal."""
        with self._sequencer.lock:
            self._refuse_inside_callback()
            self._hub.interrupts.hold(self._hub.close)


class BlockingRouter(_Owner, BlockingClient):
    """The market, and the client with no name. The arguments are those of `open_router`."""

    def __init__(
        self,
        venues: Venues = DEFAULT_SET,
        *,
        policy: "PolicyLike | None" = None,
        seed: int = 0,
        market: MarketLike = "synthetic",
        symbols: Iterable[str] | None = None,
        start: When | None = None,
        end: When | None = None,
        journal: JournalLike | None = None,
    ) -> None:
        hub = open_hub(
            venues,
            policy=policy,
            seed=seed,
            market=market,
            symbols=symbols,
            start=start,
            end=end,
            journal=journal,
        )
        super().__init__(hub, "", direct=False)


class Venue(_Owner):
    """One venue of a set, with no router and no latency: an order is answered at once.

    The set's other venues are empty, unless they are fed quotes to stand for the away market.
    """

    def __init__(
        self, name: str, venues: Venues = DEFAULT_SET, *, start: When = DEFAULT_START
    ) -> None:
        venue_set = read_venue_set(venues)
        name = choose_venue(name, venue_set.venues)
        scheduler = Scheduler(int(read_time("start", start)))
        market = venue_set.open_market(scheduler, venue_set.usual_date)
        super().__init__(Hub(venue_set, market), name, direct=True)

    def submit(self, order: Order, *, policy: "PolicyLike | None" = None) -> Ticket:
        if isinstance(order, Order) and order.venue is None:
            order = attrs.evolve(order, venue=self.name)
        return super().submit(order, policy=policy)

    def quote(self, symbol: str, venue: str | None = None) -> Quote:
        """Its own protected quote; or another venue's, or `"NBBO"`."""
        return super().quote(symbol, venue or self.name)

    def quotes(
        self, symbol: str, venue: str | None = None, *, buffer: int = MAX_UNREAD
    ) -> Subscription[Quote]:
        """Its own quote and each change; or another venue's, `"NBBO"`, or `"*"` for all."""
        return super().quotes(symbol, venue or self.name, buffer=buffer)
