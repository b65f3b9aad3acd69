"""What a recording says of the size that it does not show. docs/realism.md gives the methods.

A distribution is a tuple of equally likely values, in rising order.
"""

from bisect import bisect_right
from typing import Final

import attrs

from venues.prices import CENT, Price
from venues.times import MINUTE, SECOND, Duration, Time

HALF_HOUR: Final = 30 * MINUTE
#: Assumed: a quote further from the price than this share of it is a stub, and no price at all.
STUB_DISTANCE: Final = 0.3
#: A cheap stock has honest quotes that are far off in proportion. One this near is never a stub.
STUB_LEEWAY: Final = 50 * CENT


def is_stub(price: Price, market: Price) -> bool:
    return abs(price - market) > max(STUB_DISTANCE * market, STUB_LEEWAY)


@attrs.frozen
class DepthPeriod:
    """The book behind the top, from `start` until the next period. With no gaps it is unknown."""

    start: Time
    #: From one level's price to the next.
    gaps: tuple[Price, ...] = ()
    sizes: tuple[int, ...] = ()


@attrs.frozen
class Rhythm:
    """How a rate follows the time of day: its multiple in each half hour. With none it is even."""

    factors: tuple[float, ...] = ()

    def at(self, time: Time) -> float:
        return self.factors[time // HALF_HOUR % len(self.factors)] if self.factors else 1.0


@attrs.frozen
class Chance:
    """How often some size is there, and how much."""

    rate: float = 0.0
    sizes: tuple[int, ...] = ()


@attrs.frozen(kw_only=True)
class VenueProfile:
    depth: tuple[DepthPeriod, ...] = ()
    #: How long taken size stays away.
    refill: tuple[Duration, ...]
    #: Hidden size inside the NBBO, for each taker.
    inside: Chance = Chance()
    inside_rhythm: Rhythm = attrs.Factory(Rhythm)
    #: How far inside, as a share of the way from the touch to the midpoint.
    improvement: tuple[float, ...] = ()
    #: Hidden size at the top price, for each taker that clears what is shown.
    reserve: Chance = Chance()
    #: The time between takers on one side, which is how long one draw of hidden size stands.
    hidden_life: Duration = SECOND
    #: How often it withdraws when its price is taken elsewhere: in part, and in full.
    fade: tuple[float, float] = (0.0, 0.0)
    fade_rhythm: Rhythm = attrs.Factory(Rhythm)
    fade_delays: tuple[Duration, ...] = ()
    #: Takers drawn by a new best price: one short of the midpoint, and one that reaches it.
    answers: tuple[Chance, Chance] = (Chance(), Chance())
    answer_delays: tuple[Duration, ...] = ()

    def depth_at(self, time: Time) -> DepthPeriod:
        after = bisect_right(self.depth, time, key=lambda period: period.start)
        return self.depth[after - 1] if after else DepthPeriod(0)
