"""Policies that only take."""

from collections.abc import Iterator

from policies.actions import Action
from policies.policy import Policy, sweep
from policies.views import MarketView, OrderView
from venues.terms import Auction


class Sweep(Policy):
    """All venues at the best price at once, level by level."""

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers)


class Rooc(Sweep):
    """Joins the listing market's opening, re-opening and closing auctions, and sweeps between."""

    auctions = (Auction.OPEN, Auction.REOPEN, Auction.CLOSE)
