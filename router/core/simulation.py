"""The deterministic core, put together: a market, a source that fills it, and the router."""

import datetime
from collections.abc import Sequence
from typing import Final, Protocol, runtime_checkable

import attrs

from router.core.journal import Journal
from router.core.journal_lines import Writable
from router.core.order_manager import OrderManager
from router.gateway.fault_injection import FaultInjector
from router.settings.policy_choice import PolicyLike, choose_policy
from router.settings.venue_set import VenueSet
from venues.market import Market
from venues.prices import Money, Price, Sign
from venues.reasons import Reason
from venues.scheduler import Scheduler
from venues.times import HOUR, MINUTE, Duration, Time

DEFAULT_START: Final = 10 * HOUR
#: How long the last cancels may take to be answered.
_SETTLING: Final = 5 * MINUTE


class Source(Protocol):
    """Everyone else in the market: recorded, or synthetic. It describes the market without us."""

    def attach(self, market: Market) -> None:
        """Schedule its own activity."""

    def far_touch(self, symbol: str, sign: Sign) -> Price | None:
        """What an order of that side would pay now, had we taken nothing; else the last such."""

    def value_to_finish(self, symbol: str, sign: Sign, qty: int) -> Money | None:
        """Price times size of taking `qty` now, through the depth. Asking changes nothing."""

    def refill_time(self, symbol: str) -> Duration:
        """The time constant with which taken size comes back."""

    def impact(self, symbol: str, fills: Sequence[tuple[Time, int]], time: Time) -> Price:
        """How far fills of those times and sizes would, by themselves, move the price by `time`."""


@runtime_checkable
class MovingSource(Protocol):
    """A source whose prices our trades move."""

    def displacement(self, symbol: str) -> Price:
        """How far they have moved them now, up or down."""


class Simulation:
    def __init__(
        self,
        venue_set: VenueSet,
        *,
        policy: "PolicyLike | None" = None,
        seed: int = 0,
        start: Time = DEFAULT_START,
        date: datetime.date | None = None,
        source: Source | None = None,
        journal: Writable | None = None,
    ) -> None:
        date = date or venue_set.usual_date
        self.venue_set, self.date, self.source = venue_set, date, source
        choice = choose_policy(policy, venue_set)
        self.scheduler = Scheduler(start)
        self.market = venue_set.open_market(self.scheduler, date)
        self.journal = None if journal is None else Journal(journal, self.market, date)
        self.manager = OrderManager(self.market, venue_set, choice, seed, self.journal)
        record = None if self.journal is None else self.journal.write
        self.faults = FaultInjector(
            self.market, self.manager.links, self.manager.alarms.wake_all, record
        )
        if self.journal is not None:
            today = attrs.evolve(venue_set, venues=self.market.venues)
            self.journal.begin(today, choice.name, seed)
            for link in self.manager.links.values():
                link.tap = self.journal.venue_said
        if source is not None:
            source.attach(self.market)

    def cancel_open_orders(self) -> None:
        """Cancel what is open, and run on until the venues that can be reached have answered."""
        manager, scheduler = self.manager, self.scheduler
        for parent in list(manager.parents.values()):
            if parent.open and parent.ending is None:
                manager.cancel(parent, Reason.RUN_ENDED)
        deadline = scheduler.now + _SETTLING
        while self._awaits_answers() and scheduler.next_time() <= deadline:
            scheduler.run_until(scheduler.next_time())

    def _awaits_answers(self) -> bool:
        return any(
            not parent.children or any(child.link.up for child in parent.children.values())
            for parent in self.manager.parents.values()
        )

    def finish(self) -> None:
        """End the run. An order stays open only if it is at a venue that is down."""
        self.cancel_open_orders()
        if self.journal is not None:
            self.journal.end(list(self.manager.parents))
