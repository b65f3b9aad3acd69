"""Replacing an order that the router works, while some of its shares are at venues."""

import attrs

from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.core.parents import Parent, Replacement
from router.core.price_protection import AWAITING_AUCTION
from router.gateway.feed import Feed
from router.reports import ReportKind
from venues.reasons import Reason, Refusal
from venues.terms import NEVER_SHOWN


class Replacing:
    def __init__(self, children: Children, lifecycle: Lifecycle) -> None:
        self._children, self._lifecycle = children, lifecycle

    def advance(self, parent: Parent, feed: Feed) -> bool:
        """Bring the children into line with the replacement. True once it has its answer."""
        assert parent.replacement is not None
        change = parent.replacement
        qty, limit = change.qty or parent.qty, change.limit_after(parent.limit)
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
        if change.display is not None and not self._show(parent, feed, change):
            return False
        parent.apply(change)
        parent.answer_replace()
        self._lifecycle.report(parent, ReportKind.REPLACED)
        if starts_afresh:
            # A larger size or a new price is checked as a new order.
            parent.number = self._lifecycle.next_number()
            parent.renew_policy()
            if parent.protection.state is not AWAITING_AUCTION:
                self._lifecycle.protect(parent, feed)
        return True

    def _show(self, parent: Parent, feed: Feed, change: Replacement) -> bool:
        """True once every child shows the new size. One that is to show less keeps its place."""
        display, done = change.applied_to(parent.order).display, True
        for child in parent.children.values():
            old = child.terms
            if old.display == display or old.immediate or old.auction or old.type in NEVER_SHOWN:
                continue
            done, terms = False, attrs.evolve(old, display=display)
            refused = child.next_terms not in (None, old) and not child.replacing
            if old.type or refused or not terms.no_more_shown(old):
                self._children.pull(child, feed)
            elif not child.in_flight:
                self._children.amend(child, feed, Replacement(display=display), terms)
        return done

    def _trim(self, parent: Parent, feed: Feed, excess: int) -> None:
        """Make the newest child smaller, so that it keeps its place."""
        if parent.in_flight:
            return
        child = next(reversed(parent.children.values()))
        if child.open > excess:
            self._children.amend(child, feed, Replacement(child.qty - excess))
        else:
            self._children.pull(child, feed)
