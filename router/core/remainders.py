"""What the router does by itself: with the shares that a policy leaves, and with fill-or-kill."""

from collections import Counter

from policies import Rest, Wait
from router.core.alarms import Alarms
from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.core.market_view import LiveMarketView
from router.core.parents import Parent
from router.core.states import Hold, move
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from venues.prices import tighter, within
from venues.protection import PROTECTION_RULE
from venues.reasons import Reason, Refusal
from venues.tape import side_of
from venues.terms import TimeInForce


class Remainders:
    def __init__(
        self, children: Children, working: WorkingOrders, alarms: Alarms, lifecycle: Lifecycle
    ) -> None:
        self._children, self._working = children, working
        self._alarms, self._lifecycle = alarms, lifecycle

    def settle(self, parent: Parent, feed: Feed, view: LiveMarketView) -> Wait | None:
        """Rest it at home at its limit if that is inside the protection limit; else cancel it."""
        sign, far, limit = parent.sign, view.far, parent.limit
        on_offer = far is not None and within(sign, far, view.reach)
        if far is None and not feed.trading[feed.home]:
            parent.hold = move(parent.hold, Hold.AWAITING_QUOTES)
        held = parent.hold is Hold.AWAITING_QUOTES
        if on_offer and (feed.is_taking(sign) or feed.lags(sign)):
            return Wait(quotes=True)
        inside = limit is not None and within(sign, limit, parent.protection.limit)
        protected = parent.protection.limit is not None and not (
            inside or (far is not None and within(sign, far, parent.protection.limit))
        )
        if protected and (parent.immediate or not held):
            why = Refusal(Reason.PRICE_PROTECTION, rule=PROTECTION_RULE)
        elif parent.immediate:
            why = Refusal(Reason.IOC)
        elif limit is None and not (on_offer or held):
            why = Refusal(Reason.NO_LIQUIDITY if far or parent.filled else Reason.NO_NBBO)
        elif limit is not None and inside and not on_offer and view.available(feed.home):
            self._lifecycle.note(
                parent, feed, "rests the remainder at home, at its limit", PROTECTION_RULE
            )
            rest = Rest(feed.links[feed.home].name, parent.routable, limit)
            self._children.rest(parent, feed, rest, parent.order.reprice)
            self._working.note_rest(parent, limit)
            # The policy may want to watch the quotes while it rests.
            self._alarms.wake(parent)
            return None
        else:
            return Wait(quotes=True)
        if feed.lags(sign) and not parent.immediate:
            # A venue that was just emptied may have more at its next price.
            return Wait(quotes=True)
        what = "the remainder" if parent.slice is None else "what is left of the slice"
        self._lifecycle.note(parent, feed, f"gives up {what}", why.rule)
        self.give_up(parent, feed, why)
        return None

    def give_up(self, parent: Parent, feed: Feed, why: Refusal) -> None:
        """What a slice leaves goes back to the order's own policy."""
        if parent.slice is None:
            self._lifecycle.end(parent, feed, why)
        else:
            parent.slice.ending = True
            self._alarms.wake(parent)

    def fill_or_kill(self, parent: Parent, feed: Feed, view: LiveMarketView) -> None:
        """It cannot be promised across venues, so it goes whole to one, once."""
        home, best, shown = view.home, view.best_offers, Counter[str]()
        for offer in best:
            shown[offer.venue] += offer.size
        enough = [venue for venue, size in shown.items() if size >= parent.qty]
        if enough:
            venue = home.name if home.name in enough else enough[0]
        else:
            # A venue may hold more than it shows.
            venue = shown.most_common(1)[0][0] if best else home.name
        if best or home.available:
            venue_index, limit = feed.security.by_venue[venue].venue_index, view.reach
            for other, quote in enumerate(feed.quotes):
                if other != venue_index:
                    limit = tighter(parent.sign, limit, side_of(quote, -parent.sign)[0] or None)
            self._lifecycle.note(parent, feed, "goes whole to one venue")
            terms = parent.terms(tif=TimeInForce.FOK)
            self._children.send(parent, feed, venue_index, parent.unrouted, limit, terms)
        self._lifecycle.end(parent, feed, Refusal(Reason.FOK))
