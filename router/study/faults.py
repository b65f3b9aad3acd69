"""A study's `[[faults]]` tables."""

from typing import Final

import attrs

from router.faults import (
    DuplicatedReports,
    Fault,
    Jitter,
    RefusedOrders,
    SlowVenue,
    StaleFeed,
    VenueDown,
    read_delay,
    read_duration,
)
from router.settings import tables
from router.settings.tables import Table
from router.settings.venue_set import VenueSet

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
        duration=read_duration,
        delay=read_delay,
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
