"""Bad days on the line to a venue. Faults may overlap: their delays add up."""

from typing import ClassVar, Final
from weakref import WeakKeyDictionary

import attrs

from router.errors import InputError, suggest
from router.link import Link
from router.order import check_flag
from router.settings import tables
from router.settings.tables import Table
from router.settings.venue_set import VenueSet
from router.simulation import Simulation
from router.timing import HowLong, Span, TimeOfDay, When, read_span, read_time
from venues.security import Security

__all__ = [
    "DuplicatedReports",
    "Jitter",
    "RefusedOrders",
    "SlowVenue",
    "StaleFeed",
    "VenueDown",
]


def _at(value: When | None) -> TimeOfDay | None:
    return None if value is None else read_time("at", value)


def _duration(value: HowLong | None) -> Span | None:
    return None if value is None else _above_zero("duration", value)


def _delay(value: HowLong) -> Span:
    return _above_zero("delay", value)


def _above_zero(field: str, value: HowLong) -> Span:
    span = read_span(field, value)
    if not span:
        raise InputError(f'{field}: must be above 0, like "50ms"')
    return span


@attrs.frozen
class Fault:
    """It begins `at` a time of day, or now, and lasts for `duration`, or to the end of the run."""

    #: Its name in a study and in the journal.
    kind: ClassVar[str]
    venue: str
    at: TimeOfDay | None = attrs.field(default=None, converter=_at, kw_only=True)
    duration: Span | None = attrs.field(default=None, converter=_duration, kw_only=True)


@attrs.frozen
class VenueDown(Fault):
    """The venue cannot be reached and leaves the NBBO. Orders there may trade on, unseen."""

    kind = "down"
    #: The venue cancels the router's orders when the line drops.
    cancel_on_disconnect: bool = attrs.field(default=False, validator=check_flag, kw_only=True)


@attrs.frozen
class _Delayed(Fault):
    delay: Span = attrs.field(converter=_delay, kw_only=True)


@attrs.frozen
class SlowVenue(_Delayed):
    """Orders and reports take `delay` longer, each way."""

    kind = "slow"


@attrs.frozen
class Jitter(_Delayed):
    """Each order and report takes up to `delay` longer, drawn from the seed. None overtakes."""

    kind = "jitter"


@attrs.frozen
class StaleFeed(_Delayed):
    """The venue's quotes reach the router `delay` later."""

    kind = "stale_feed"


@attrs.frozen
class RefusedOrders(Fault):
    """The venue rejects new orders. It still quotes, and takes cancels and replaces."""

    kind = "refused_orders"


@attrs.frozen
class DuplicatedReports(Fault):
    """The venue sends every report twice."""

    kind = "duplicated_reports"


_KINDS: Final[dict[str, type[Fault]]] = {
    fault.kind: fault
    for fault in (VenueDown, SlowVenue, Jitter, StaleFeed, RefusedOrders, DuplicatedReports)
}
_IN_FORCE: Final[WeakKeyDictionary[Link, list[Fault]]] = WeakKeyDictionary()


def read_fault(table: Table, venue_set: VenueSet) -> Fault:
    """One fault of a study."""
    values = table.read(
        kind=tables.one_of(_KINDS),
        venue=tables.one_of(list(venue_set.venues)),
        at=tables.time_of_day,
        duration=_duration,
        delay=_delay,
        cancel_on_disconnect=tables.flag,
    )
    if "kind" not in values:
        table.fail(f"kind is missing; use one of: {', '.join(_KINDS)}")
    kind = values.pop("kind")
    fields = attrs.fields_dict(kind)
    for key in values:
        if key not in fields:
            table.fail(f'kind = "{kind.kind}" has no such setting; remove it', key)
    examples = {"venue": next(iter(venue_set.venues)), "at": "10:02:00", "delay": "50ms"}
    for key, example in examples.items():
        if key in fields and key not in values:
            table.fail(f'{key} is missing; add it, like {key} = "{example}"')
    fault: Fault = kind(**values)
    return fault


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

    def _total_delay(self, kind: type[_Delayed]) -> int:
        return sum(fault.delay for fault in self._in_force if isinstance(fault, kind))

    def _write(self, event: str) -> None:
        fault, journal = self._fault, self._simulation.journal
        if journal is not None:
            fields = {
                "kind": fault.kind,
                "venue": self._link.name,
                "delay_ns": int(fault.delay) if isinstance(fault, _Delayed) else None,
                "cancel_on_disconnect": isinstance(fault, VenueDown) and fault.cancel_on_disconnect,
            }
            journal.write(event, fields)
