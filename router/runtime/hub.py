"""One embedded run: the market, its clients and its subscriptions, whoever owns the clock."""

import datetime
import logging
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Final, TextIO, TypeVar

from router.core.order_manager import OrderManager
from router.core.simulation import Simulation
from router.errors import InputError
from router.events import Event
from router.faults import Fault
from router.order import read_name, whole_number
from router.runtime.accounts import Account, OnReport
from router.runtime.direct import DirectAccess
from router.runtime.feeding import action_of
from router.runtime.interrupts import Interrupts
from router.runtime.listening import Listener
from router.runtime.names import find_symbol
from router.runtime.sequencer import Sequencer, Turn
from router.runtime.streams import Subscription
from router.settings.policy_choice import PolicyChoice, PolicyLike, choose_policy
from router.settings.venue_set import VenueSet
from venues.market import Market
from venues.security import Security
from venues.times import DAY, SECOND, Time

_Account = TypeVar("_Account", bound=Account)
_log: Final = logging.getLogger("router")
_REMEMBERED_POLICIES: Final = 256


class Hub:
    def __init__(
        self,
        venue_set: VenueSet,
        market: Market,
        simulation: Simulation | None = None,
        end: Time = DAY,
        own_file: TextIO | None = None,
    ) -> None:
        """Without a `simulation` there is no router. `own_file` is closed with the run."""
        self.venue_set, self.market, self.end = venue_set, market, end
        self.date: datetime.date = venue_set.usual_date if simulation is None else simulation.date
        self.sequencer = Sequencer(market.scheduler)
        self.interrupts = Interrupts(self._abandon)
        self.direct = DirectAccess(market)
        self.accounts: dict[str, Account] = {}
        #: How much market time a Ctrl-C may wait for. A replay is quicker in long strides.
        self.stride = SECOND
        self.simulation, self._own_file = simulation, own_file
        self._streams: dict[Subscription[Any], None] = {}
        self._policies: dict[str, PolicyChoice] = {}

    @property
    def manager(self) -> OrderManager:
        assert self.simulation is not None
        return self.simulation.manager

    def choose(self, policy: PolicyLike) -> PolicyChoice:
        if not isinstance(policy, str):
            return choose_policy(policy, self.venue_set)
        if policy not in self._policies:
            if len(self._policies) >= _REMEMBERED_POLICIES:
                self._policies.clear()
            self._policies[policy] = choose_policy(policy, self.venue_set)
        return self._policies[policy]

    def account(
        self, name: str, make: Callable[..., _Account], on_report: OnReport | None, *, direct: bool
    ) -> _Account:
        """The one of that name, made if it is new."""
        if "/" in read_name("name", name):
            raise InputError(f"name: {name!r} has a /, which ends a name in the journal; remove it")
        with self.sequencer.lock:
            account: Any = self.accounts.get(name) or make(self, name, direct=direct)
        if account._direct != direct:
            other = "client" if direct else "participant"
            raise InputError(f"name: {name!r} is a {other} already; choose another")
        if on_report is not None:
            account.on_report = on_report
        found: _Account = account
        return found

    # The market

    def feed(self, events: Iterable[Event | Fault]) -> None:
        """If one of them is wrong, none is fed."""
        self.sequencer.check_open()
        for action in [self._action(event) for event in events]:
            self.sequencer.command(Turn.MARKET, "", action)

    def _action(self, event: Event | Fault) -> Callable[[], object]:
        if not isinstance(event, Fault):
            action = action_of(event, self.market)
            return partial(self.market.scheduler.at, int(event.time or 0), action)
        if self.simulation is None:
            raise InputError("a fault is on the router's line to a venue; use a BlockingRouter")
        self.simulation.faults.find_link(event)
        return partial(self.simulation.faults.schedule, event)

    def subscribe(
        self, buffer: int, on_close: Callable[[Subscription[Any]], object]
    ) -> Subscription[Any]:
        self.sequencer.catch_up()
        stream: Subscription[Any] = Subscription(self.sequencer, whole_number("buffer", buffer))
        if self.sequencer.closed:
            stream.close()
            return stream

        def forget() -> None:
            del self._streams[stream]
            on_close(stream)

        self._streams[stream], stream._on_close = None, forget
        return stream

    def listen(
        self,
        symbol: str,
        buffer: int,
        make: Callable[[Sequencer, Security, Subscription[Any]], Listener],
    ) -> Subscription[Any]:
        """It starts as a command, because it may be the first use of the symbol."""
        symbol = find_symbol(self.market, symbol)
        started: list[Listener] = []

        def stop(_: object) -> None:
            if started:
                started.pop().stop()

        stream = self.subscribe(buffer, stop)

        def start() -> None:
            if stream in self._streams:
                started.append(make(self.sequencer, self.market.security(symbol), stream))
                started[0].start()

        self.sequencer.command(Turn.SYMBOLS, symbol, start)
        return stream

    # The end

    def close(self) -> None:
        """Carry out the last commands, cancel what is open, and hand over the last reports."""
        sequencer = self.sequencer
        if sequencer.closed:
            return
        sequencer.closed = True
        try:
            try:
                sequencer.apply()
            finally:
                self.direct.cancel_open_orders()
                if self.simulation is not None:
                    self.simulation.finish()
                sequencer.deliver()
        finally:
            self._let_go()
            self._report_stranded()

    def _abandon(self) -> None:
        """The core was stopped in the middle of an event, so nothing more can be asked of it."""
        if not self.sequencer.closed:
            self.sequencer.closed = True
            if self.simulation is not None and self.simulation.journal is not None:
                self.simulation.journal.flush()
            self._let_go()

    def _let_go(self) -> None:
        if self._own_file is not None:
            self._own_file.close()
        for stream in list(self._streams):
            stream.close()

    def _report_stranded(self) -> None:
        for account in self.accounts.values():
            for ticket in account.open_orders:
                ticket._abandon()
                if ticket._parent is not None and ticket._parent.open:
                    _log.warning(
                        "the run ended with order %s open at a venue that is down",
                        ticket._parent.key,
                    )
