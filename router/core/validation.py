"""Which orders the router takes. What it cannot honour is rejected, never simplified."""

from typing import Final

from router.core.parents import Parent, Replacement, direct_terms
from router.core.states import State
from router.errors import suggest
from router.gateway.feed import Feed
from router.order import Order
from venues.prices import Price, to_units
from venues.reasons import Reason, Refusal
from venues.rules.admission import MAX_RESERVE_SLICES, refuse_order, refuse_price, refuse_terms
from venues.terms import GOOD_TILL, ONLY_AUCTION, Capacity, TimeInForce
from venues.times import DAY, Time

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
    "peg_offset",
)


def find_venue_index(feed: Feed, venue: str) -> int | None:
    engine = feed.security.by_venue.get(venue)
    if engine is not None:
        return engine.venue_index
    names = [link.name.lower() for link in feed.links]
    return names.index(venue.lower()) if venue.lower() in names else None


def refuse(parent: Parent, feed: Feed, now: Time) -> Refusal | None:
    order = parent.order
    if order.venue is None:
        refusal = _refuse_routed(order, feed, parent.limit, now)
    else:
        refusal = _refuse_direct(order, feed, find_venue_index(feed, order.venue))
    if refusal is None and order.stop is not None:
        return _refuse_stop(order, feed, parent.qty, parent.limit, now)
    return refusal


def refuse_instructions(order: Order) -> Refusal | None:
    """Those that contradict each other, wherever the order goes."""
    if (order.tif is TimeInForce.GTD) != (order.expire is not None):
        lacks = order.expire is None
        text = "tif = gtd needs an expire time" if lacks else f"tif = {order.tif} takes no expire"
        return Refusal(Reason.UNSUPPORTED, text)
    if order.tif in ONLY_AUCTION and (order.stop or order.auctions):
        other = "stop" if order.stop else "auctions"
        return Refusal(Reason.UNSUPPORTED, f"tif = {order.tif} is for one auction; drop {other}")
    return None


def _refuse_stop(
    order: Order, feed: Feed, qty: int, limit: Price | None, now: Time
) -> Refusal | None:
    """A venue's objections are raised now, and not when the sender counts on the order."""
    assert order.stop is not None
    ticks, closes = feed.security.instrument.ticks, feed.security.instrument.closes
    if now >= closes and order.tif not in GOOD_TILL:
        return Refusal(Reason.CLOSED, "only a trade in regular hours triggers a stop")
    refusal = _refuse_expired(order, now) or refuse_price(ticks, "stop", to_units(order.stop))
    venue_index = None if order.venue is None else find_venue_index(feed, order.venue)
    if refusal is not None or venue_index is None:
        return refusal
    engine, terms = feed.security.engines[venue_index], direct_terms(order)
    return refuse_terms(engine.rulebook, engine.name, terms) or refuse_order(
        ticks, order.side.sign, qty, limit, terms
    )


def refuse_change(parent: Parent, feed: Feed, change: Replacement, now: Time) -> Refusal | None:
    if parent.immediate and not parent.awaits_trigger:
        return Refusal(Reason.TOO_LATE)
    if parent.state is not State.WORKING:
        return Refusal(Reason.CHANGE_PENDING)
    order, qty = change.applied_to(parent.order), change.qty or parent.qty
    if order.stop != parent.order.stop and not parent.awaits_trigger:
        if parent.order.stop is None:
            return Refusal(Reason.UNSUPPORTED, "a replace cannot make a stop order; send a new one")
        return Refusal(Reason.TOO_LATE, "its stop has been triggered")
    refusal = refuse_price(feed.security.instrument.ticks, "limit", change.limit)
    if refusal is None and not parent.direct:
        refusal = _refuse_fields(order, qty)
    if refusal is None and parent.awaits_trigger:
        refusal = _refuse_stop(order, feed, qty, change.limit_after(parent.limit), now)
    return refusal


def _refuse_expired(order: Order, now: Time) -> Refusal | None:
    passed = order.expire is not None and order.expire <= now
    return Refusal(Reason.EXPIRED, "its expire time has passed") if passed else None


def _refuse_direct(order: Order, feed: Feed, venue_index: int | None) -> Refusal | None:
    if venue_index is None:
        fix = suggest(order.venue or "", feed.security.by_venue)
        return Refusal(Reason.UNKNOWN_VENUE, f"venue: {order.venue} does not trade it; {fix}")
    if order.auctions:
        return Refusal(Reason.UNSUPPORTED, "auctions needs the router; leave venue unset")
    return None if order.stop or feed.links[venue_index].up else Refusal(Reason.VENUE_DOWN)


def _refuse_fields(order: Order, qty: int) -> Refusal | None:
    for name in _VENUE_FIELDS:
        value = getattr(order, name)
        if value is not None and value is not False:
            return Refusal(Reason.UNSUPPORTED, f"{name} is an instruction to one venue; set venue")
    if order.capacity is Capacity.MARKET_MAKER:
        return Refusal(Reason.UNSUPPORTED, "capacity = market_maker quotes on one venue; set venue")
    if order.display and qty > order.display * MAX_RESERVE_SLICES:
        text = f"display must be at least 1/{MAX_RESERVE_SLICES:,} of qty"
        return Refusal(Reason.UNSUPPORTED, text)
    return None


def _refuse_routed(order: Order, feed: Feed, limit: Price | None, now: Time) -> Refusal | None:
    if refusal := _refuse_fields(order, order.qty) or _refuse_expired(order, now):
        return refusal
    if order.tif in ONLY_AUCTION and (refusal := _refuse_for_auction(order, feed, now)):
        return refusal
    if order.auctions and order.tif == "fok":
        return Refusal(Reason.UNSUPPORTED, "auctions cannot promise tif = fok")
    if order.auctions and feed.security.listing is None:
        return Refusal(Reason.UNSUPPORTED, "auctions needs an instrument with a listing market")
    if now >= feed.security.instrument.closes and (order.tif == "rho" or now >= _last_close(feed)):
        return Refusal(Reason.CLOSED, "every venue that could take it has closed")
    return refuse_price(feed.security.instrument.ticks, "limit", limit)


def _refuse_for_auction(order: Order, feed: Feed, now: Time) -> Refusal | None:
    phase, (opens, closes) = feed.listing_phase, feed.security.instrument.hours
    if phase is None:
        text = f"tif = {order.tif} needs an instrument with a listing market"
        return Refusal(Reason.UNSUPPORTED, text)
    ahead = now < closes if order.tif is TimeInForce.CLS else now < opens or phase.before_open
    return None if ahead else Refusal(Reason.AUCTION_OVER)


def expiry(order: Order, feed: Feed, now: Time) -> Time:
    """A day order's is the close; or, if it comes later, when the last venue closes."""
    if order.tif in GOOD_TILL:
        return DAY + 1 if order.expire is None else int(order.expire)
    closes = feed.security.instrument.closes
    return closes if now < closes or order.tif is TimeInForce.RHO else _last_close(feed)


def _last_close(feed: Feed) -> Time:
    return max([engine.settings.hours[1] for engine in feed.security.engines])
