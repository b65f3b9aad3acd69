"""Routing policies: given an order and a view of the market, what to send, cancel or wait for.

Prices are integers of a billionth of a dollar (`CENT`, `DOLLAR`) and times integers of
nanoseconds (`MILLISECOND`, `SECOND`), so that a policy's arithmetic is exact.
"""

import venues

if not hasattr(venues, "IS_VENUE_ROUTER"):
    _place = venues.__file__ or next(iter(venues.__path__))
    raise ImportError(f"{_place} hides the package 'venues' that venue-router installs; rename it")

from policies.actions import (
    Abandon,
    Action,
    Cancel,
    Recall,
    Replace,
    Rest,
    Route,
    Slice,
    Take,
    Wait,
)
from policies.policy import Policy, sweep
from policies.views import FillView, MarketView, OrderView
from venues.prices import CENT, DOLLAR, Price
from venues.terms import OrderType
from venues.times import MICROSECOND, MILLISECOND, SECOND, Duration

__all__ = [
    "CENT",
    "DOLLAR",
    "MICROSECOND",
    "MILLISECOND",
    "SECOND",
    "Abandon",
    "Action",
    "Cancel",
    "Duration",
    "FillView",
    "MarketView",
    "OrderType",
    "OrderView",
    "Policy",
    "Price",
    "Recall",
    "Replace",
    "Rest",
    "Route",
    "Slice",
    "Take",
    "Wait",
    "sweep",
]
