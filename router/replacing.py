"""Replacing an order that the router works, while some of its shares are at venues."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router.feed import Feed
from router.parents import Parent
from router.reports import ReportKind
from venues.reasons import Reason, Refusal

if TYPE_CHECKING:
    from router.desk import Desk


class Replacing:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def advance(self, parent: Parent, feed: Feed) -> bool:
        """Bring the children into line with the replacement. True once it has its answer."""
        assert parent.replacement is not None
        desk, (qty, limit) = self._desk, parent.replacement
        if qty <= parent.filled:
            parent.replacement = None
            desk.report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(Reason.TOO_LATE))
            return True
        starts_afresh = qty > parent.qty or limit != parent.limit
        if starts_afresh and parent.children:
            desk.dispatch.pull_all(parent, feed)
            return False
        excess = parent.filled + parent.at_venues - qty
        if excess > 0:
            self._trim(parent, feed, excess)
            return False
        parent.qty, parent.limit, parent.replacement = qty, limit, None
        desk.report(parent, ReportKind.REPLACED)
        if starts_afresh:
            # A larger size or a new price is checked as a new order.
            desk.renew_policy(parent)
            if not parent.awaits_nbbo_after_auction:
                desk.working.fix_protection(parent, feed)
        return True

    def _trim(self, parent: Parent, feed: Feed, excess: int) -> None:
        """Make the newest child smaller, so that it keeps its place."""
        children = list(parent.children.values())
        if any(child.in_flight for child in children):
            return
        child = children[-1]
        if child.open > excess:
            self._desk.dispatch.amend(child, feed, child.qty - excess, None)
        else:
            self._desk.dispatch.pull(child, feed)
