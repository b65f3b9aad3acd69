"""Moving an order's shares into an auction: a ROOC order's, or an on-open or on-close order's."""

from policies import Wait
from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.core.parents import Parent
from router.core.rooc import RULE, Rooc, overtaken
from router.core.states import Remainder, move
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from venues.phases import Phase
from venues.terms import ONLY_AUCTION
from venues.times import Time


class AuctionRouting:
    def __init__(
        self, children: Children, working: WorkingOrders, lifecycle: Lifecycle, close_from: Time
    ) -> None:
        self._children, self._working, self._lifecycle = children, working, lifecycle
        self._close_from = close_from

    def attend_only(self, parent: Parent, feed: Feed, now: Time) -> Wait | None:
        """An on-open or on-close order goes to the listing market as soon as that can take it."""
        listing, order = feed.security.listing, parent.order
        assert listing is not None
        index = listing.venue_index
        if parent.children or not feed.links[index].up or feed.phases[index] is Phase.CLOSED:
            return None
        if parent.backoff is not None and parent.backoff.until(index) > now:
            return Wait(parent.backoff.until(index))
        auction = ONLY_AUCTION[order.tif]
        self._lifecycle.note(parent, feed, f"joins the {auction} auction")
        terms = parent.terms(tif=order.tif, auction=auction, cancel_on_halt=order.cancel_on_halt)
        self._children.send(parent, feed, index, parent.unrouted, parent.limit, terms)
        return None

    def attend(self, parent: Parent, rooc: Rooc, feed: Feed, now: Time) -> Wait | None:
        """None unless the order is in an auction, or on its way to one."""
        children, due = self._children, rooc.due(feed, now, self._close_from)
        attending = [child for child in parent.children.values() if child.terms.auction]
        for child in attending:
            if overtaken(child.terms.auction, feed, due):
                children.pull(child, feed)
        listing = feed.security.listing
        if not (attending or due) and rooc.awaits_news_of_halt(feed, now):
            return Wait(rooc.halt_shows_at if now < rooc.halt_shows_at else None)
        if listing is None or not (attending or (due and feed.links[listing.venue_index].up)):
            return None
        self._working.forget_rest(parent)
        parent.remainder = move(parent.remainder, Remainder.WITH_POLICY)
        for child in parent.children.values():
            if not child.terms.auction:
                children.pull(child, feed)
        index = listing.venue_index
        if parent.backoff is not None and parent.backoff.until(index) > now:
            return Wait(parent.backoff.until(index))
        auction = attending[0].terms.auction if attending else due
        if parent.unrouted and auction is due and feed.phases[index] is not Phase.CLOSED:
            parent.protection.lift_for_auction()
            rooc.halts_on_joining = feed.halts
            parent.renew_policy()
            self._lifecycle.note(parent, feed, f"joins the {auction} auction", RULE)
            terms = parent.terms(auction=auction, cancel_on_halt=parent.order.cancel_on_halt)
            children.send(parent, feed, index, parent.unrouted, parent.limit, terms)
        return Wait()
