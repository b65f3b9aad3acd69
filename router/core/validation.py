"""Which orders the router takes. What it cannot honour is rejected, never simplified."""

from typing import Final

from router.errors import suggest
from router.gateway.feed import Feed
from router.order import Order
from venues.prices import Price
from venues.reasons import Reason, Refusal
from venues.rules.admission import MAX_RESERVE_SLICES, refuse_price
from venues.terms import Capacity
from venues.times import Time

#: Instructions to one venue's book, which mean nothing across several.
_VENUE_FIELDS: Final = (
    "type",
    "discretion",
    "min_qty",
    "post_only",
    "partial_post_only",
    "iso",
    "routable",
    "single_range",
)


def find_venue_index(feed: Feed, venue: str) -> int | None:
    engine = feed.security.by_venue.get(venue)
    if engine is not None:
        return engine.venue_index
    names = [link.name.lower() for link in feed.links]
    return names.index(venue.lower()) if venue.lower() in names else None


def refuse_instructions(order: Order) -> Refusal | None:
    if order.stop or order.expire or order.peg_offset or order.tif in ("gtc", "gtd", "opg", "cls"):
        return Refusal(Reason.UNSUPPORTED, "this kind of order is not taken yet")
    return None


def refuse_direct(order: Order, feed: Feed, venue_index: int | None) -> Refusal | None:
    if venue_index is None:
        fix = suggest(order.venue or "", feed.security.by_venue)
        return Refusal(Reason.UNKNOWN_VENUE, f"venue: {order.venue} does not trade it; {fix}")
    if order.auctions:
        return Refusal(Reason.UNSUPPORTED, "auctions needs the router; leave venue unset")
    return None if feed.links[venue_index].up else Refusal(Reason.VENUE_DOWN)


def refuse_routed(order: Order, feed: Feed, limit: Price | None, now: Time) -> Refusal | None:
    for name in _VENUE_FIELDS:
        value = getattr(order, name)
        if value is not None and value is not False:
            return Refusal(Reason.UNSUPPORTED, f"{name} is an instruction to one venue; set venue")
    if order.capacity is Capacity.MARKET_MAKER:
        return Refusal(Reason.UNSUPPORTED, "capacity = market_maker quotes on one venue; set venue")
    if order.display and order.qty > order.display * MAX_RESERVE_SLICES:
        text = f"display must be at least 1/{MAX_RESERVE_SLICES:,} of qty"
        return Refusal(Reason.UNSUPPORTED, text)
    if order.auctions and order.tif == "fok":
        return Refusal(Reason.UNSUPPORTED, "auctions cannot promise tif = fok")
    if order.auctions and feed.security.listing is None:
        return Refusal(Reason.UNSUPPORTED, "auctions needs an instrument with a listing market")
    if now >= expiry(order, feed, now):
        return Refusal(Reason.CLOSED, "every venue that could take it has closed")
    return refuse_price(feed.security.instrument.ticks, "limit", limit)


def expiry(order: Order, feed: Feed, now: Time) -> Time:
    """The close; or, for a day order that comes later, when the last venue closes."""
    closes = feed.security.instrument.closes
    if now < closes or order.tif == "rho":
        return closes
    return max(engine.settings.hours[1] for engine in feed.security.engines)
