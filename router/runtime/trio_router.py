"""The router inside a Trio program."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial
from numbers import Real

import trio

from router.errors import InputError
from router.events import NBBO, Event, Quote
from router.faults import Fault
from router.limits import MAX_SPEED
from router.runtime.accounts import OnReport
from router.runtime.clients import Client
from router.runtime.driver import Driver
from router.runtime.hub import Hub
from router.runtime.listening import read_quote
from router.runtime.market_data import MarketData
from router.runtime.names import find_symbol, find_venue
from router.runtime.nurseries import open_own_nursery
from router.runtime.sequencer import Turn
from router.runtime.startup import JournalLike, MarketLike, Venues, open_hub
from router.settings.policy_choice import PolicyLike
from router.settings.venue_set import DEFAULT_SET
from router.timing import HowLong, TimeOfDay, When, read_span, read_time


class Router(Client, MarketData):
    """The market, and the client with no name. Get one from `open_router`."""

    def __init__(self, hub: Hub, driver: Driver) -> None:
        super().__init__(hub, "", direct=False, driver=driver)
        self._make_client = partial(Client, driver=driver)
        self._over = trio.Event()
        #: Shielded, so that the host's own clean-up is still answered while it is being cancelled.
        self._life = trio.CancelScope(shield=True)

    @property
    def now(self) -> TimeOfDay:
        return TimeOfDay(self._driver.now())

    def client(self, name: str, *, on_report: OnReport | None = None) -> Client:
        """The client of that name, made on first use."""
        return self._hub.account(name, self._make_client, on_report, direct=False)

    def participant(self, name: str, *, on_report: OnReport | None = None) -> Client:
        """Someone else in the market, whose orders each name a venue and are in its book at once.

        They meet no router, latency or fault, and the journal calls them `market`.
        """
        return self._hub.account(name, self._make_client, on_report, direct=True)

    async def feed(self, *events: Event | Fault) -> None:
        """Make these happen, in order. If the call is cancelled or one is wrong, none does."""
        await self._driver.in_turn(lambda: f" feed {events!r}", partial(self._hub.feed, events))

    async def quote(self, symbol: str, venue: str = NBBO) -> Quote:
        """The NBBO or a venue's protected quote, once this instant's commands are carried out."""
        self._sequencer.check_open()
        market = self._hub.market
        symbol = find_symbol(market, symbol)
        venue = find_venue(market, symbol, venue, NBBO)
        answers: list[Quote] = []
        answered = trio.Event()

        def answer() -> None:
            answers.append(read_quote(market.security(symbol), venue))
            answered.set()

        self._sequencer.command(Turn.QUESTIONS, symbol, answer)
        await answered.wait()
        return answers[0]

    async def sleep(self, duration: HowLong) -> None:
        """Let so much market time pass, exactly, whatever the speed. See `sleep_until`."""
        await self._sleep_until(self.now + read_span("duration", duration))

    async def sleep_until(self, time: When) -> None:
        """Wait for a time of day, or the end of the run. After that it raises `RouterClosed`."""
        await self._sleep_until(read_time("time", time))

    async def _sleep_until(self, time: int) -> None:
        # Were it to return at once, a loop around it would spin, and stop a virtual clock.
        self._sequencer.check_open()
        with trio.move_on_at(self._driver.deadline(time)):
            await self._over.wait()
        while not self.closed and self.now < time:
            await trio.lowlevel.checkpoint()  # In real time the core may be behind the clock.

    async def wait_closed(self) -> None:
        """Wait for the run to reach its end time."""
        await self._over.wait()

    @trio.lowlevel.enable_ki_protection
    async def _run(self) -> None:
        """Ctrl-C goes to the host's task, so that the core is never left in mid-match."""
        with self._life:
            await self._driver.run()
            self._close()

    @trio.lowlevel.enable_ki_protection
    def _close(self) -> None:
        try:
            self._hub.close()
        finally:
            self._driver.dismiss()
            self._over.set()


@asynccontextmanager
async def open_router(
    venues: Venues = DEFAULT_SET,
    *,
    policy: "PolicyLike | None" = None,
    seed: int = 0,
    market: MarketLike = "synthetic",
    symbols: Iterable[str] | None = None,
    start: When | None = None,
    end: When | None = None,
    speed: float = 1,
    journal: JournalLike | None = None,
) -> AsyncIterator[Router]:
    """Run a router and its market for the length of an `async with` block.

    `venues` is a shipped set's name or a TOML file. `market` is `"synthetic"`, its settings,
    a study (which brings its venues), `"empty"` or a recording. `symbols` trade from the start,
    and any other from its first use.
    The run goes from `start` (10:00, or a recording's first row) to `end` (midnight), at `speed`
    times Trio's clock. `journal` is a path or an open text file.

    Leaving the block in any way, cancellation included, cancels every open order and delivers
    the last reports, without waiting on Trio's clock. Reaching `end` does the same; after that,
    streams end and commands raise `RouterClosed`.
    """
    speed = read_speed(speed)
    if not trio.lowlevel.in_trio_task():
        raise RuntimeError("open_router needs Trio; under asyncio, use a BlockingRouter")
    await trio.lowlevel.checkpoint()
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
    async with drive(hub, speed) as router:
        yield router


def read_speed(speed: object) -> float:
    if not isinstance(speed, Real) or not 1 / MAX_SPEED <= float(speed) <= MAX_SPEED:
        raise InputError(
            f"speed: {speed!r} must be a number from {1 / MAX_SPEED:f} to {MAX_SPEED:,}"
        )
    return float(speed)


@asynccontextmanager
async def drive(hub: Hub, speed: float) -> AsyncIterator[Router]:
    """Run the hub by Trio's clock, and close it on leaving."""
    with Driver(hub.sequencer, hub.end, speed).attached() as driver:
        router = Router(hub, driver)
        try:
            async with open_own_nursery() as nursery:
                nursery.start_soon(router._run, name="router")
                try:
                    yield router
                finally:
                    router._life.cancel()
        finally:
            try:
                hub.sequencer.catch_up()
            finally:
                router._close()
