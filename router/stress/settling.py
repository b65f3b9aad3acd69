"""Which orders are stuck, once the faults are over and the market has stood still."""

from policies.schedules import Schedule
from router.core.parents import Parent
from router.core.states import ProtectionState, State
from router.gateway.feed import Feed
from venues.prices import within
from venues.tape import side_of
from venues.times import SECOND, Time


def why_stuck(parent: Parent, home: str, now: Time, calm: bool, old: set[str]) -> str | None:
    """None if it has a reason to be open.

    A `calm` market is two-sided and without bands. The `old` children have had time to be answered.
    """
    feed, children = parent.feed, parent.children.values()
    assert feed is not None
    if parent.state is not State.WORKING:
        return "its cancel or replace has had no answer"
    for child in (child for child in children if child.id in old):
        if child.in_flight:
            return "a child has had no answer"
        if child.id not in feed.security.engines[child.venue_index].orders:
            return "a venue no longer has a child that the router waits for"
    expire = parent.order.expire
    if expire is not None and now > expire + SECOND and not parent.in_closing_auction:
        return "its expire time has passed"
    if parent.awaits_trigger:
        return None
    if parent.order.tif in ("opg", "cls") and not children:
        listing = feed.security.listing
        return None if listing and listing.day.phase == "closed" else "it is not in its auction"
    if parent.direct or not parent.unrouted or feed.security.halted:
        return None
    if (parent.order.tif == "rho" or parent.rooc) and now < feed.security.instrument.opens:
        return None
    if any(child.terms.auction for child in children):
        return None
    if parent.protection.state is ProtectionState.AWAITING_AUCTION and not calm:
        return None
    if isinstance(parent.policy, Schedule) and parent.policy.is_running(now):
        return None
    if _could_take(parent, feed):
        return "it holds shares beside a quote that it could take"
    if parent.immediate and feed.security.is_open:
        return "it is immediate-or-cancel"
    engine = feed.security.by_venue.get(home)
    # A user's policy may keep an order to itself until the market comes to it.
    settles = calm and parent.choice is not None and parent.choice.shipped
    if settles and engine is not None and engine.day.regular and not _held_back(parent, feed):
        return "it holds shares that it should rest at home or cancel"
    return None


def _could_take(parent: Parent, feed: Feed) -> bool:
    sign, tape = parent.sign, feed.security.tape
    far = tape.best(-sign)
    if far is None or _held_back(parent, feed):
        return False
    return within(sign, far, parent.limit) and within(sign, far, parent.protection.limit)


def _held_back(parent: Parent, feed: Feed) -> bool:
    """By the short-sale price test, a band, or a best quote that its venue will not trade at."""
    tape = feed.security.tape
    far = tape.best(-parent.sign)
    if parent.order.side == "short" and tape.short_sales_restricted:
        return True
    if far is None:
        # Computed bands can come back in the calm phase, and leave its quotes out of the NBBO.
        return any(side_of(quote, -parent.sign)[0] for quote in tape.quotes)
    return not (
        tape.inside_bands(far)
        and all(
            engine.day.trading and (engine.rulebook.crossed_market_exception or not tape.crossed)
            for engine in feed.security.engines
            if side_of(tape.quotes[engine.venue_index], -parent.sign)[0] == far
        )
    )
