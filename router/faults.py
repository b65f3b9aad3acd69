"""Bad days on the line to a venue. Faults may overlap: their delays add up."""

from typing import ClassVar

import attrs

from router.errors import InputError
from router.order import check_flag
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


def read_duration(value: HowLong | None) -> Span | None:
    return None if value is None else _above_zero("duration", value)


def read_delay(value: HowLong) -> Span:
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
    duration: Span | None = attrs.field(default=None, converter=read_duration, kw_only=True)


@attrs.frozen
class VenueDown(Fault):
    """The venue cannot be reached and leaves the NBBO. Orders there may trade on, unseen."""

    kind = "down"
    #: The venue cancels the router's orders when the line drops.
    cancel_on_disconnect: bool = attrs.field(default=False, validator=check_flag, kw_only=True)


@attrs.frozen
class Delayed(Fault):
    delay: Span = attrs.field(converter=read_delay, kw_only=True)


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
