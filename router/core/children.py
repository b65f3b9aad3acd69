"""Children: sending them, pulling them, and keeping the count of shares that are at venues."""

from __future__ import annotations

from typing import TypeAlias

from policies import Replace, Rest, Take
from router.core.journal import Journal
from router.core.parents import Child, Parent, Replacement
from router.gateway.feed import Feed
from venues.engine import Engine
from venues.prices import Price, Sign, within
from venues.scheduler import Scheduler, Timer
from venues.tape import side_of
from venues.terms import GOOD_TILL, NEVER_SHOWN, Reprice, Terms, TimeInForce
from venues.times import Duration, Time

_Submission: TypeAlias = tuple[Engine, str, Sign, int, Price | None, Terms]


class Children:
    def __init__(self, scheduler: Scheduler, journal: Journal | None) -> None:
        self._scheduler, self._journal = scheduler, journal
        self._sent = 0
        #: Every child whose shares are not all accounted for.
        self.open: dict[str, Child] = {}
        self._held: dict[Child, Timer] = {}
        #: When an ISO last went out priced past the best quote, by symbol and side.
        self._last_to_pass: dict[tuple[Feed, Sign], Time] = {}

    def send(
        self,
        parent: Parent,
        feed: Feed,
        venue_index: int,
        qty: int,
        limit: Price | None,
        terms: Terms,
        delay: Duration = 0,
    ) -> None:
        self._sent += 1
        link = feed.links[venue_index]
        child = Child(f"c{self._sent}", parent, link, venue_index, qty, qty, limit, terms)
        child.sent_at = self._scheduler.now
        self.open[child.id] = parent.children[child.id] = child
        parent.at_venues += qty
        if _takes_for_router(child):
            feed.note_taking(venue_index, parent.sign, limit, qty)
            top = feed.tape.top(venue_index)
            quoted = side_of(top, -parent.sign)[0]
            if quoted and within(parent.sign, quoted, limit):
                child.target = top
        if self._journal is not None:
            self._journal.child_sent(child, delay)
        order = (feed.security.engines[venue_index], child.id, parent.sign, qty, limit, terms)
        if delay:
            self._held[child] = self._scheduler.after(delay, self._let_go, child, order)
        else:
            link.submit(*order)
        if terms.iso and limit and not within(parent.sign, limit, feed.best(-parent.sign)):
            self._last_to_pass[feed, parent.sign] = self._scheduler.now

    def _let_go(self, child: Child, order: _Submission) -> None:
        del self._held[child]
        child.link.submit(*order)

    def _withhold(self, child: Child, feed: Feed) -> None:
        """Call a held-back child off, unless an ISO may have passed a quote that it is to take."""
        if child.sent_at > self._last_to_pass.get((feed, child.parent.sign), -1):
            self._scheduler.cancel(self._held.pop(child))
            child.cancelling = True
            if self._journal is not None:
                self._journal.child_withheld(child)
            child.link.hand_back(child.id, child.open)

    def take(self, parent: Parent, feed: Feed, take: Take) -> None:
        venue_index = feed.security.by_venue[take.venue].venue_index
        terms = parent.terms(tif=TimeInForce.IOC, iso=take.iso, type=take.type)
        self.send(parent, feed, venue_index, take.qty, take.price, terms, take.delay)

    def rest(self, parent: Parent, feed: Feed, rest: Rest, reprice: Reprice) -> None:
        order = parent.order
        terms = parent.terms(
            # The venue ends a good-till-time child itself, so no late cancel lets it trade on.
            tif=order.tif if order.tif in GOOD_TILL else TimeInForce.DAY,
            expire=None if order.expire is None else int(order.expire),
            type=rest.type,
            post_only=rest.post_only,
            display=None if rest.type in NEVER_SHOWN else order.display,
            reprice=reprice,
            cancel_on_halt=order.cancel_on_halt,
        )
        venue_index = feed.security.by_venue[rest.venue].venue_index
        self.send(parent, feed, venue_index, rest.qty, rest.price, terms)

    def pull(self, child: Child, feed: Feed) -> None:
        """Cancel a resting child. Its shares are at the venue until the venue says otherwise."""
        if child in self._held:
            self._withhold(child, feed)
        elif not (child.cancelling or child.terms.immediate):
            child.cancelling = True
            if child.terms.expire is not None and child.terms.expire <= self._scheduler.now:
                return  # Its venue ends it unasked.
            if self._journal is not None:
                self._journal.cancel_sent(child)
            child.link.cancel(feed.security.engines[child.venue_index], child.id)

    def pull_all(self, parent: Parent, feed: Feed) -> None:
        for child in parent.children.values():
            self.pull(child, feed)

    def amend(
        self, child: Child, feed: Feed, change: Replacement, terms: Terms | None = None
    ) -> None:
        """`terms` are the child's after the change, if it alters them."""
        child.replacing, child.next_terms = True, terms
        if self._journal is not None:
            self._journal.replace_sent(child, change)
        engine = feed.security.engines[child.venue_index]
        child.link.replace(engine, child.id, change.qty, change.limit, change.market, terms)

    def replace(self, child: Child, feed: Feed, change: Replace) -> None:
        more = 0 if change.qty is None else change.qty - child.open
        child.adding = max(0, more)
        child.parent.at_venues += child.adding
        self.amend(child, feed, Replacement(child.qty + more if more else None, change.price))

    def amended(self, child: Child) -> None:
        """The venue has answered its replace, or will not have it to replace."""
        child.parent.at_venues -= child.adding
        child.replacing, child.adding = False, 0

    def release(self, child: Child, feed: Feed, qty: int) -> None:
        """So many of the child's shares are no longer at the venue; more, if negative."""
        parent = child.parent
        child.open -= qty
        parent.at_venues -= qty
        if _takes_for_router(child):
            feed.note_taking(child.venue_index, parent.sign, child.limit, -qty)
        if not child.open:
            self.amended(child)
            del self.open[child.id], parent.children[child.id]
            if self._journal is not None:
                self._journal.child_done(child)


def _takes_for_router(child: Child) -> bool:
    return child.terms.immediate and child.terms.type is None and not child.parent.direct
