"""Replacing an order that the router works, while some of its shares are at venues."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router.core import price_protection
from router.core.parents import Parent
from router.gateway.feed import Feed
from router.reports import ReportKind
from venues.reasons import Reason, Refusal

if TYPE_CHECKING:
    from router.core.order_manager import OrderManager


def advance(manager: OrderManager, parent: Parent, feed: Feed) -> bool:
    """Bring the children into line with the replacement. True once it has its answer."""
    assert parent.replacement is not None
    qty, limit = parent.replacement.qty or parent.qty, parent.replacement.limit or parent.limit
    if qty <= parent.filled:
        parent.replacement = None
        manager.report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(Reason.TOO_LATE))
        return True
    starts_afresh = qty > parent.qty or limit != parent.limit
    if starts_afresh and parent.children:
        manager.dispatch.pull_all(parent, feed)
        return False
    excess = parent.filled + parent.at_venues - qty
    if excess > 0:
        _trim(manager, parent, feed, excess)
        return False
    parent.qty, parent.limit, parent.replacement = qty, limit, None
    manager.report(parent, ReportKind.REPLACED)
    if starts_afresh:
        # A larger size or a new price is checked as a new order.
        parent.number = manager.next_number()
        parent.renew_policy()
        if not parent.awaits_nbbo_after_auction:
            price_protection.fix(manager, parent, feed)
    return True


def _trim(manager: OrderManager, parent: Parent, feed: Feed, excess: int) -> None:
    """Make the newest child smaller, so that it keeps its place."""
    if parent.in_flight:
        return
    child = next(reversed(parent.children.values()))
    if child.open > excess:
        manager.dispatch.amend(child, feed, child.qty - excess, None)
    else:
        manager.dispatch.pull(child, feed)
