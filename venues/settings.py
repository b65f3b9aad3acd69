"""The numbers of one venue. Its rules are in its engine's rulebook."""

from typing import Literal

import attrs

from venues.fees import FeeSchedule
from venues.prices import DOLLAR, Price
from venues.times import HOUR, MILLISECOND, SECOND, Duration, Time


@attrs.frozen(kw_only=True)
class VenueSettings:
    name: str
    engine: str = "generic"
    taq_code: str | None = None
    hours: tuple[Time, Time] = (4 * HOUR, 20 * HOUR)
    pre_market: bool = True
    #: On EDGX, EDGA and BATS: a halt that ends outside regular hours has a re-opening too.
    reopens_at_all_hours: bool = False
    latency: Duration = 0
    #: From the venue back to the router, if that differs from `latency`.
    report_latency: Duration | None = None
    feed_latency: Duration = 0
    fees: FeeSchedule = attrs.field(factory=FeeSchedule)
    #: In a replay, which recorded shares a smaller quote cancels first.
    cancels_from: Literal["behind", "ahead"] = "behind"

    # MIAX
    protection: int | Literal["off"] = 1
    route_timer: Duration = SECOND
    refresh_pause: Duration = SECOND
    route_size_multiple: int = 3
    opening_pause: Duration = 100 * MILLISECOND
    opening_width: Price = 5 * DOLLAR
    imbalance_timer: Duration = 250 * MILLISECOND
    max_imbalance_timers: int = 3

    # BX
    #: (from this premium, width), in rising order.
    trade_range: tuple[tuple[Price, Price], ...] = ()
    posting_period: Duration = SECOND
    max_iterations: int = 5
    allocation: Literal["price_time", "pro_rata"] = "price_time"
