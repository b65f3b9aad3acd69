"""Policies that only take."""

from collections.abc import Iterator

from policies.actions import Action, Take
from policies.policy import Policy, sweep
from policies.views import MarketView, OrderView
from venues.prices import tighter, within
from venues.terms import Auction, OrderType
from venues.times import SECOND


class Sweep(Policy):
    """All venues at the best price at once, level by level."""

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers)


class Rooc(Sweep):
    """Joins the listing market's opening, re-opening and closing auctions, and sweeps between."""

    auctions = (Auction.OPEN, Auction.REOPEN, Auction.CLOSE)


class Spray(Policy):
    """Every price within reach at once, as ISOs sized to the shown quotes."""

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if not order.in_flight:
            yield from sweep(order.unrouted, market.offers)


class Cycle(Policy):
    """The whole remainder to one venue at a time, the largest quote at the best price first."""

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if order.unrouted and market.best_offers and not order.in_flight:
            largest = max(
                market.best_offers, key=lambda each: (-order.sign * each.price, each.size)
            )
            # An odd lot may lie below the NBB, where only an ISO can take it.
            yield Take(largest.venue, order.unrouted, largest.price, largest.price != market.far)


class Cheapest(Policy):
    """One venue at a time, by price net of fee, so that inverted venues go first."""

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        # No rebate excuses a trade-through, so the fee only chooses among the best prices.
        if not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers[:1])


class Synchronized(Policy):
    """As `sweep`, with the nearer venues' children held back so that all arrive together."""

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if order.in_flight:
            return
        takes = list(sweep(order.unrouted, market.best_offers))
        latency = {venue.name: venue.latency for venue in market.venues}
        slowest = max((latency[take.venue] for take in takes), default=0)
        for take in takes:
            yield take._replace(delay=min(slowest - latency[take.venue], SECOND))


class MidpointFirst(Sweep):
    """Probes each venue that has midpoint orders, nearest first, and then sweeps."""

    _probed: tuple[str, ...] = ()

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        near, far = market.near, market.far
        if order.in_flight or not order.unrouted:
            return
        if near and far and within(order.sign, (near + far) // 2, order.reach):
            for venue in sorted(
                market.dark_venues + market.venues, key=lambda venue: venue.latency
            ):
                fresh = venue.available and venue.name not in self._probed
                if fresh and OrderType.MIDPOINT in venue.types:
                    self._probed += (venue.name,)
                    cap = tighter(order.sign, far, order.reach) or far
                    yield Take(venue.name, order.unrouted, cap, type=OrderType.MIDPOINT)
                    return
        yield from super().decide(order, market)
