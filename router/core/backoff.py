"""A venue that gave a child nothing is left alone for a while, or until its quote changes."""

from typing import Final, NamedTuple

from venues.tape import Quote
from venues.times import MILLISECOND, SECOND, Duration, Time

FIRST_COOLDOWN: Final = MILLISECOND
LONGEST_COOLDOWN: Final = 10 * SECOND


class _Cooldown(NamedTuple):
    until: Time
    length: Duration
    #: The quote that was missed. With none, no new quote ends the wait.
    quote: Quote | None


class Backoff:
    """One order's cooldowns, by venue index. Each is twice as long as the venue's last."""

    __slots__ = ("_cooldowns",)

    def __init__(self) -> None:
        self._cooldowns: dict[int, _Cooldown] = {}

    def missed(self, venue_index: int, now: Time, lag: Duration, quote: Quote | None) -> None:
        """`lag` is the venue's feed latency: it cannot be seen to have changed any sooner."""
        last, first = self._cooldowns.get(venue_index), FIRST_COOLDOWN + lag
        length = first if last is None else max(first, min(2 * last.length, LONGEST_COOLDOWN))
        self._cooldowns[venue_index] = _Cooldown(now + length, length, quote)

    def until(self, venue_index: int) -> Time:
        cooldown = self._cooldowns.get(venue_index)
        return 0 if cooldown is None else cooldown.until

    def allows(self, venue_index: int, now: Time, quote: Quote) -> bool:
        cooldown = self._cooldowns.get(venue_index)
        if cooldown is None or cooldown.until <= now:
            return True
        return cooldown.quote is not None and cooldown.quote != quote

    def next_end(self, now: Time, latest: Time | None) -> Time | None:
        """When the next cooldown ends, or `latest` if that is sooner."""
        ends = [each.until for each in self._cooldowns.values() if each.until > now]
        return min(ends if latest is None else [*ends, latest], default=None)
