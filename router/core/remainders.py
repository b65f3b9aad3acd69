"""What the router does by itself: with the shares that a policy leaves, and with fill-or-kill."""

from __future__ import annotations

from typing import TYPE_CHECKING

from policies import Rest, Wait
from router.core.market_view import LiveMarketView
from router.core.parents import Parent
from router.gateway.feed import Feed
from venues.prices import tighter, within
from venues.protection import PROTECTION_RULE
from venues.reasons import Reason, Refusal
from venues.tape import side_of
from venues.terms import TimeInForce

if TYPE_CHECKING:
    from router.core.order_manager import OrderManager


def settle(manager: OrderManager, parent: Parent, feed: Feed, view: LiveMarketView) -> Wait | None:
    """Rest it at home at its limit if that is inside the protection limit; else cancel it."""
    sign, far, limit = parent.sign, view.far, parent.limit
    on_offer = far is not None and within(sign, far, view.reach)
    if far is None and not feed.trading[feed.home]:
        parent.awaits_quotes = True
    if on_offer and (feed.is_taking(sign) or feed.lags(sign)):
        return Wait(quotes=True)
    inside = limit is not None and within(sign, limit, parent.protection_limit)
    protected = parent.protection_limit is not None and not (
        inside or (far is not None and within(sign, far, parent.protection_limit))
    )
    if protected and (parent.immediate or not parent.awaits_quotes):
        why = Refusal(Reason.PRICE_PROTECTION, rule=PROTECTION_RULE)
    elif parent.immediate:
        why = Refusal(Reason.IOC)
    elif limit is None and not (on_offer or parent.awaits_quotes):
        why = Refusal(Reason.NO_LIQUIDITY if far or parent.filled else Reason.NO_NBBO)
    elif limit is not None and inside and not on_offer and view.available(feed.home):
        manager.note(parent, feed, "rests the remainder at home, at its limit", PROTECTION_RULE)
        rest = Rest(feed.links[feed.home].name, parent.unrouted, limit)
        manager.dispatch.rest(parent, feed, rest, parent.order.reprice)
        feed.note_rest(parent, limit)
        # The policy may want to watch the quotes while it rests.
        manager.working.wake(parent)
        return None
    else:
        return Wait(quotes=True)
    if feed.lags(sign) and not parent.immediate:
        # A venue that was just emptied may have more at its next price.
        return Wait(quotes=True)
    manager.note(parent, feed, "gives up the remainder", why.rule)
    manager.end(parent, feed, why)
    return None


def fill_or_kill(manager: OrderManager, parent: Parent, feed: Feed, view: LiveMarketView) -> None:
    """It cannot be promised across venues, so it goes whole to one, once."""
    home, best = view.home, view.best_offers
    enough = [offer for offer in best if offer.size >= parent.qty]
    if enough:
        venue = min(enough, key=lambda offer: offer.venue != home.name).venue
    else:
        # A venue may hold more than it shows.
        venue = max(best, key=lambda offer: offer.size).venue if best else home.name
    if best or home.available:
        venue_index, limit = feed.security.by_venue[venue].venue_index, view.reach
        for other, quote in enumerate(feed.quotes):
            if other != venue_index:
                limit = tighter(parent.sign, limit, side_of(quote, -parent.sign)[0] or None)
        manager.note(parent, feed, "goes whole to one venue")
        terms = parent.terms(tif=TimeInForce.FOK)
        manager.dispatch.send(parent, feed, venue_index, parent.unrouted, limit, terms)
    manager.end(parent, feed, Refusal(Reason.FOK))
