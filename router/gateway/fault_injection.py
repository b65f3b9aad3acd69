"""Putting a fault into effect on its link, and ending it."""

from collections.abc import Callable, Mapping

from router.errors import InputError, suggest
from router.faults import (
    Delayed,
    DuplicatedReports,
    Fault,
    Jitter,
    RefusedOrders,
    SlowVenue,
    StaleFeed,
    VenueDown,
)
from router.gateway.link import Link
from venues.market import Market
from venues.security import Security


class FaultInjector:
    def __init__(
        self,
        market: Market,
        links: Mapping[str, Link],
        on_outage: Callable[[], None],
        record: Callable[[str, Mapping[str, object]], None] | None,
    ) -> None:
        """`on_outage` is told when a line goes down or comes back. `record` writes the journal."""
        self.market, self.on_outage, self.record = market, on_outage, record
        self._links = links
        self._in_force: dict[Link, list[Fault]] = {}

    def find_link(self, fault: Fault) -> Link:
        for name, link in self._links.items():
            if name.lower() == str(fault.venue).lower():
                return link
        fix = suggest(str(fault.venue), self._links)
        raise InputError(f"venue: {fault.venue!r} is unknown; {fix}")

    def schedule(self, fault: Fault) -> None:
        """A fault that should have begun already begins now, and ends when it would have."""
        link, scheduler = self.find_link(fault), self.market.scheduler
        injected = _Injected(self, fault, link, self._in_force.setdefault(link, []))
        start = scheduler.now if fault.at is None else int(fault.at)
        if fault.duration is None:
            scheduler.at(start, injected.begin)
        elif start + fault.duration > scheduler.now:
            scheduler.at(start, injected.begin)
            scheduler.at(start + fault.duration, injected.end)


class _Injected:
    def __init__(
        self, injector: FaultInjector, fault: Fault, link: Link, in_force: list[Fault]
    ) -> None:
        self._injector, self._fault, self._link, self._in_force = injector, fault, link, in_force

    def begin(self) -> None:
        fault, market = self._fault, self._injector.market
        self._write("fault_started")
        self._in_force.append(fault)
        self._set_switches()
        if isinstance(fault, VenueDown):
            self._link.disconnect(fault.cancel_on_disconnect)
            self._injector.on_outage()
        elif isinstance(fault, StaleFeed):
            market.security_listeners.append(self._watch)
            for security in market.securities.values():
                self._watch(security)

    def end(self) -> None:
        fault, market = self._fault, self._injector.market
        self._write("fault_ended")
        self._in_force.remove(fault)
        self._set_switches()
        if isinstance(fault, VenueDown) and not self._has(VenueDown):
            self._link.reconnect()
            self._injector.on_outage()
        elif isinstance(fault, StaleFeed):
            market.security_listeners.remove(self._watch)
            for security in market.securities.values():
                security.tape.watchers.discard(self)

    def _watch(self, security: Security) -> None:
        """A late feed shows old quotes, so a replay may not skip them."""
        security.tape.watchers.add(self)

    def _set_switches(self) -> None:
        link = self._link
        usual_feed_latency = self._injector.market.venues[link.name].feed_latency
        link.feed_latency = usual_feed_latency + self._total_delay(StaleFeed)
        link.extra_latency = self._total_delay(SlowVenue)
        link.jitter = self._total_delay(Jitter)
        link.refuses_orders = self._has(RefusedOrders)
        link.duplicates_reports = self._has(DuplicatedReports)

    def _has(self, kind: type[Fault]) -> bool:
        return any(isinstance(fault, kind) for fault in self._in_force)

    def _total_delay(self, kind: type[Delayed]) -> int:
        return sum(fault.delay for fault in self._in_force if isinstance(fault, kind))

    def _write(self, event: str) -> None:
        fault, record = self._fault, self._injector.record
        if record is not None:
            fields = {
                "kind": fault.kind,
                "venue": self._link.name,
                "delay_ns": int(fault.delay) if isinstance(fault, Delayed) else None,
                "cancel_on_disconnect": isinstance(fault, VenueDown) and fault.cancel_on_disconnect,
            }
            record(event, fields)
