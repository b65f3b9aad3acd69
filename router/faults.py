"""Bad days on the line to a venue. Faults may overlap: their delays add up."""

from typing import ClassVar, Final

import attrs

from router.errors import InputError
from router.order import check_flag
from router.settings import tables
from router.settings.tables import Table
from router.settings.venue_set import VenueSet
from router.timing import HowLong, Span, TimeOfDay, When, read_span, read_time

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
class Delayed(Fault):
    delay: Span = attrs.field(converter=_delay, kw_only=True)


@attrs.frozen
class SlowVenue(Delayed):
    """Orders and reports take `delay` longer, each way."""

    kind = "slow"


@attrs.frozen
class Jitter(Delayed):
    """Each order and report takes up to `delay` longer, drawn from the seed. None overtakes."""

    kind = "jitter"


@attrs.frozen
class StaleFeed(Delayed):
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
