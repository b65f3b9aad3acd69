"""The guard: no child breaks its parent's limit, protection limit or size, or a protected quote.

It judges a whole decision before any of it is sent, from the parent and the feed alone.
"""

from collections.abc import Sequence

from policies import Abandon, Action, Cancel, Recall, Rest, Take, Wait
from router.core.parents import Parent
from router.gateway.feed import Feed
from venues.prices import Price, format_dollars, within
from venues.tape import side_of
from venues.times import SECOND


class Refused(Exception):
    """Says what the policy asked for, and why it may not."""


def check(parent: Parent, feed: Feed, actions: Sequence[Action]) -> None:
    children = []
    for action in actions:
        if isinstance(action, Wait):
            if action.until is not None and type(action.until) is not int:
                raise Refused(f"{action}: until must be a whole number of nanoseconds")
        elif isinstance(action, (Take, Rest)):
            _check_child(parent, feed, action)
            children.append(action)
        elif isinstance(action, Cancel):
            if not isinstance(action.child_id, str) or action.child_id not in parent.children:
                raise Refused(f"{action} names no open child of this order")
        elif not isinstance(action, Recall | Abandon):
            raise Refused(f"{action!r:.80} is not an action; yield Take, Rest, Cancel or Wait")
    if not children:
        return
    total = sum([child.qty for child in children])
    if total > parent.unrouted:
        raise Refused(f"it sends {total} shares, and only {parent.unrouted} are unrouted")
    for child in children:
        _check_protected_quotes(parent, feed, child, children)


def _check_child(parent: Parent, feed: Feed, child: Take | Rest) -> None:
    security, price = feed.security, child.price
    if not isinstance(child.venue, str) or child.venue not in security.by_venue:
        raise Refused(f"{child.venue!r:.80} is not a venue that trades {security.symbol}")
    if type(child.qty) is not int or child.qty <= 0:
        raise Refused(f"a child's qty must be a whole number above 0, not {child.qty!r:.80}")
    if type(price) is not int or not security.instrument.ticks.allows(price):
        raise Refused(f"a child's price must be a whole number on a tick, not {price!r:.80}")
    for name, bound in (("limit", parent.limit), ("protection limit", parent.protection.limit)):
        if bound is not None and not within(parent.sign, price, bound):
            raise Refused(f"{_describe(child)} is beyond the {name} of {format_dollars(bound)}")
    if child.type is not None and child.type not in security.by_venue[child.venue].rulebook.types:
        raise Refused(f"{child.venue} does not take type = {child.type}")
    if isinstance(child, Rest) and parent.immediate:
        raise Refused("a child of an immediate-or-cancel order cannot rest")
    if isinstance(child, Take) and not (type(child.delay) is int and 0 <= child.delay <= SECOND):
        raise Refused(f"a child's delay must be from 0 to 1s, not {child.delay!r:.80}")


def _check_protected_quotes(
    parent: Parent, feed: Feed, child: Take | Rest, decision: list[Take | Rest]
) -> None:
    """SEC Rule 611: only an ISO passes a better quote, and only while that is being swept."""
    sign = parent.sign
    # A peg's price is only its cap; it trades inside the NBBO.
    if child.type is not None or within(sign, child.price, feed.best(-sign)):
        return
    for venue_index, quote in enumerate(feed.quotes):
        price, size = side_of(quote, -sign)
        venue = feed.links[venue_index].name
        if not price or within(sign, child.price, price) or venue == child.venue:
            continue
        better = f"{venue}'s {format_dollars(price)}"
        if not (isinstance(child, Take) and child.iso):
            raise Refused(f"{_describe(child)} would trade through {better}")
        if _swept(parent, feed, venue_index, price, decision) < size:
            raise Refused(f"{_describe(child)} is an ISO, and {better} is not swept with it")


def _swept(
    parent: Parent, feed: Feed, venue_index: int, price: Price, decision: list[Take | Rest]
) -> int:
    """The shares going to take that quote, in this decision or already on their way."""
    sign, venue = parent.sign, feed.links[venue_index].name
    takes = (child for child in decision if isinstance(child, Take) and not child.type)
    now = sum(take.qty for take in takes if take.venue == venue and within(sign, price, take.price))
    return now + feed.being_taken(venue_index, sign, price)


def _describe(child: Take | Rest) -> str:
    return f"{child.qty} at {format_dollars(child.price)} to {child.venue}"
