"""Replacing an order that the router works, while some of its shares are at venues."""

from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.core.parents import Parent
from router.core.price_protection import AWAITING_AUCTION
from router.gateway.feed import Feed
from router.reports import ReportKind
from venues.reasons import Reason, Refusal


class Replacing:
    def __init__(self, children: Children, lifecycle: Lifecycle) -> None:
        self._children, self._lifecycle = children, lifecycle

    def advance(self, parent: Parent, feed: Feed) -> bool:
        """Bring the children into line with the replacement. True once it has its answer."""
        assert parent.replacement is not None
        qty, limit = parent.replacement.qty or parent.qty, parent.replacement.limit or parent.limit
        if qty <= parent.filled:
            parent.answer_replace()
            self._lifecycle.report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(Reason.TOO_LATE))
            return True
        starts_afresh = qty > parent.qty or limit != parent.limit
        if starts_afresh and parent.children:
            self._children.pull_all(parent, feed)
            return False
        excess = parent.filled + parent.at_venues - qty
        if excess > 0:
            self._trim(parent, feed, excess)
            return False
        parent.qty, parent.limit = qty, limit
        parent.answer_replace()
        self._lifecycle.report(parent, ReportKind.REPLACED)
        if starts_afresh:
            # A larger size or a new price is checked as a new order.
            parent.number = self._lifecycle.next_number()
            parent.renew_policy()
            if parent.protection.state is not AWAITING_AUCTION:
                self._lifecycle.protect(parent, feed)
        return True

    def _trim(self, parent: Parent, feed: Feed, excess: int) -> None:
        """Make the newest child smaller, so that it keeps its place."""
        if parent.in_flight:
            return
        child = next(reversed(parent.children.values()))
        if child.open > excess:
            self._children.amend(child, feed, child.qty - excess, None)
        else:
            self._children.pull(child, feed)
