"""The guard: no child breaks its parent's limit, protection limit or size, or a protected quote.

It judges a whole decision before any of it is sent, from the parent and the feed alone.
"""

from collections.abc import Sequence
from typing import Final

from policies import Abandon, Action, Cancel, Recall, Replace, Rest, Slice, Take, Wait
from router.core.parents import Parent
from router.gateway.feed import Feed
from router.limits import MAX_PROTECTION_TICKS
from venues.prices import BUY, SELL, Price, format_dollars, within
from venues.tape import side_of
from venues.terms import OrderType
from venues.times import SECOND, Time

#: For so long after a quote arrives, a decision that it spoils is not the policy's fault.
GRACE: Final = SECOND


class Refused(Exception):
    """Says what the policy asked for, and why it may not."""


class QuoteMoved(Refused):
    """The market moved from under the decision, which is dropped. The order goes on."""

    def __init__(self, why: str, past_limit: bool = False) -> None:
        super().__init__(why)
        #: It follows the quotes past the order's limit or protection limit.
        self.past_limit = past_limit


def check(parent: Parent, feed: Feed, actions: list[Action], now: Time) -> None:
    """Once it has passed them, the actions' fields are of exactly their declared types."""
    children: list[Take | Rest] = []
    total = 0
    for index, action in enumerate(actions):
        if isinstance(action, (Wait, Slice)):
            if action.until is not None and type(action.until) is not int:
                raise Refused(f"{action}: until must be a whole number of nanoseconds")
            if isinstance(action, Slice):
                _check_slice(parent, action, alone=len(actions) == 1)
                total += action.qty
            elif type(action.quotes) is not bool or type(action.trades) is not bool:
                actions[index] = Wait(action.until, bool(action.quotes), bool(action.trades))
        elif isinstance(action, (Take, Rest)):
            _check_child(parent, feed, action)
            actions[index] = action = _as_declared(action)
            children.append(action)
            total += action.qty
        elif isinstance(action, (Cancel, Replace)):
            if not isinstance(action.child_id, str) or action.child_id not in parent.children:
                raise Refused(f"{action} names no open child of this order")
            if isinstance(action, Replace):
                total += _check_replace(parent, feed, action, actions, children)
        elif not isinstance(action, Recall | Abandon):
            raise Refused(f"{action!r:.80} is not an action; yield Take, Rest, Cancel or Wait")
    if total and total > parent.routable:
        raise Refused(f"it sends {total} shares, and only {parent.routable} are unrouted")
    for child in children:
        _check_protected_quotes(parent, feed, child, children, now)


def _as_declared(child: Take | Rest) -> Take | Rest:
    """A policy may say `iso=1` or `type="midpoint"`, or give one of numpy's truth values."""
    if child.type is not None and type(child.type) is not OrderType:
        child = child._replace(type=OrderType(child.type))
    if isinstance(child, Take):
        return child if type(child.iso) is bool else child._replace(iso=bool(child.iso))
    if type(child.post_only) is bool:
        return child
    return child._replace(post_only=bool(child.post_only))


def _check_slice(parent: Parent, action: Slice, alone: bool) -> None:
    if parent.slice is not None:
        raise Refused("a slice cannot be handed on again")
    if parent.children or not alone:
        raise Refused("a Slice must be the whole decision, and no child may be open")
    if type(action.qty) is not int or action.qty <= 0:
        raise Refused(f"a slice's qty must be a whole number above 0, not {action.qty!r:.80}")
    ticks = action.protection
    if ticks is not None and not (type(ticks) is int and 0 <= ticks <= MAX_PROTECTION_TICKS):
        raise Refused(f"a slice's protection must be a number of ticks, not {ticks!r:.80}")


def _check_replace(
    parent: Parent,
    feed: Feed,
    change: Replace,
    decision: Sequence[Action],
    children: list[Take | Rest],
) -> int:
    """It is judged as a new child would be. Returns the shares that it adds."""
    child = parent.children[change.child_id]
    changes = [each for each in decision if isinstance(each, (Cancel, Replace))]
    if child.in_flight or sum(each.child_id == child.id for each in changes) > 1:
        raise Refused(f"{change}: that child is in flight; wait for the venue's answer")
    qty = child.open if change.qty is None else change.qty
    price = child.limit if change.price is None else change.price
    if price is None:
        raise Refused(f"{change}: that child has no price to keep; give one")
    changed = Rest(child.link.name, qty, price, child.terms.type)
    _check_child(parent, feed, changed)
    if price != child.limit or qty > child.open:
        children.append(changed)
    return max(0, qty - child.open)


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
            why = f"{_describe(child)} is beyond the {name} of {format_dollars(bound)}"
            raise QuoteMoved(why, True) if _follows_quotes(parent, feed, price) else Refused(why)
    if child.type is not None and child.type not in security.by_venue[child.venue].rulebook.types:
        raise Refused(f"{child.venue} does not take type = {child.type}")
    if child.type is None and security.by_venue[child.venue].rulebook.dark:
        raise Refused(f"{child.venue} is dark, and takes only type = midpoint")
    if isinstance(child, Rest) and parent.immediate:
        raise Refused("a child of an immediate-or-cancel order cannot rest")
    if isinstance(child, Take) and not (type(child.delay) is int and 0 <= child.delay <= SECOND):
        raise Refused(f"a child's delay must be from 0 to 1s, not {child.delay!r:.80}")


def _follows_quotes(parent: Parent, feed: Feed, price: Price) -> bool:
    """Whether the bid or the offer has moved since the order came, and the price is no further."""
    for side, was in ((BUY, parent.arrival_bid), (SELL, parent.arrival_ask)):
        touch = feed.best(side)
        if touch is not None and touch != was and within(parent.sign, price, touch):
            return True
    return False


def _check_protected_quotes(
    parent: Parent, feed: Feed, child: Take | Rest, decision: list[Take | Rest], now: Time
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
        just_moved = feed.moved_at[venue_index] > max(parent.received, now - GRACE)
        refusal = QuoteMoved if just_moved else Refused
        if not (isinstance(child, Take) and child.iso):
            raise refusal(f"{_describe(child)} would trade through {better}")
        if _swept(parent, feed, venue_index, decision) < size:
            raise refusal(f"{_describe(child)} is an ISO, and {better} is not swept with it")


def _swept(parent: Parent, feed: Feed, venue_index: int, decision: list[Take | Rest]) -> int:
    """The shares going to take that quote, in this decision or already on their way."""
    sign, venue = parent.sign, feed.links[venue_index].name
    takes = (child for child in decision if isinstance(child, Take) and not child.type)
    now = [(take.price, take.qty) for take in takes if take.venue == venue]
    return feed.swept(venue_index, sign, now)


def _describe(child: Take | Rest) -> str:
    return f"{child.qty} at {format_dollars(child.price)} to {child.venue}"
