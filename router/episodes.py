"""Putting a fault into effect on its link, and ending it."""

from typing import Final
from weakref import WeakKeyDictionary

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
from router.link import Link
from router.simulation import Simulation
from venues.security import Security

_IN_FORCE: Final[WeakKeyDictionary[Link, list[Fault]]] = WeakKeyDictionary()


def find_link(simulation: Simulation, fault: Fault) -> Link:
    links = simulation.desk.links
    for name, link in links.items():
        if name.lower() == str(fault.venue).lower():
            return link
    raise InputError(f"venue: {fault.venue!r} is unknown; {suggest(str(fault.venue), links)}")


def schedule_fault(simulation: Simulation, fault: Fault) -> None:
    """A fault that should have begun already begins now, and ends when it would have."""
    episode, scheduler = _Episode(simulation, fault), simulation.scheduler
    start = scheduler.now if fault.at is None else fault.at
    if fault.duration is None:
        scheduler.at(start, episode.begin)
    elif start + fault.duration > scheduler.now:
        scheduler.at(start, episode.begin)
        scheduler.at(start + fault.duration, episode.end)


class _Episode:
    def __init__(self, simulation: Simulation, fault: Fault) -> None:
        self._simulation, self._fault = simulation, fault
        self._link = find_link(simulation, fault)
        self._in_force = _IN_FORCE.setdefault(self._link, [])

    def begin(self) -> None:
        fault, market = self._fault, self._simulation.market
        self._write("fault_started")
        self._in_force.append(fault)
        self._set_switches()
        if isinstance(fault, VenueDown):
            self._link.disconnect(fault.cancel_on_disconnect)
            self._simulation.desk.wake_all()
        elif isinstance(fault, StaleFeed):
            market.security_listeners.append(self._watch)
            for security in market.securities.values():
                self._watch(security)

    def end(self) -> None:
        fault, market = self._fault, self._simulation.market
        self._write("fault_ended")
        self._in_force.remove(fault)
        self._set_switches()
        if isinstance(fault, VenueDown) and not self._has(VenueDown):
            self._link.reconnect()
            self._simulation.desk.wake_all()
        elif isinstance(fault, StaleFeed):
            market.security_listeners.remove(self._watch)
            for security in market.securities.values():
                security.tape.watchers.discard(self)

    def _watch(self, security: Security) -> None:
        """A late feed shows old quotes, so a replay may not skip them."""
        security.tape.watchers.add(self)

    def _set_switches(self) -> None:
        link = self._link
        usual_feed_latency = self._simulation.market.venues[link.name].feed_latency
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
        fault, journal = self._fault, self._simulation.journal
        if journal is not None:
            fields = {
                "kind": fault.kind,
                "venue": self._link.name,
                "delay_ns": int(fault.delay) if isinstance(fault, Delayed) else None,
                "cancel_on_disconnect": isinstance(fault, VenueDown) and fault.cancel_on_disconnect,
            }
            journal.write(event, fields)
