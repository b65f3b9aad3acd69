"""Policies that wait at the touch for a while, and then take what they still need."""

from collections.abc import Iterator
from typing import Final, Literal, NamedTuple

from policies.actions import Action, Cancel, Rest, Wait
from policies.policy import Policy, sweep
from policies.views import MarketView, OrderView, VenueView
from venues.prices import UNBOUNDED, Price, tighter, within
from venues.terms import OrderType
from venues.times import SECOND, Duration, Time

#: Assumed. A peg with an offset follows our own child, and would be chased for ever.
_MOST_MOVES_A_SECOND: Final = 50


class Patience(NamedTuple):
    """How far the touch may move before a waiting policy could act. Prices are times the sign."""

    #: The best that the near touch may be. Unless this is unbounded, there has to be one.
    near: int = UNBOUNDED
    #: Every offer, odd lots included, is to be worse than this.
    far: int = -UNBOUNDED


class Patient(Policy):
    """Does `wait_with` until the deadline; then pulls its children and sweeps."""

    deadline: Duration = 10 * SECOND

    #: Counted from the first decision, since a halt or an auction may have held the order.
    _ends: Time = 0
    _crossing = False
    #: (since when, how many): the times that it has followed the touch lately.
    _moves: tuple[Time, int] = (0, 0)

    def wait_with(self, order: OrderView, market: MarketView, touch: Price) -> Iterator[Action]:
        raise NotImplementedError

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if order.in_flight:
            return
        if not self._ends:
            self._ends = market.now + self.deadline
            if market.now < market.instrument.closes:
                self._ends = min(self._ends, market.instrument.closes - SECOND)
        ends = self._ends
        if market.now < ends and not order.immediate:
            touch = _touch(order, market)
            if touch:
                yield from self.wait_with(order, market, touch)
            yield Wait(ends, quotes=True)
        elif order.children and not self._crossing:
            yield from self._cross_or_stay(order, market)
        else:
            # From here on a resting child is the router's own, for what cannot be taken.
            self._crossing = True
            yield from sweep(order.unrouted, market.best_offers)

    def _cross_or_stay(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        """With no offer in reach, a child that is still at the touch keeps its queue place."""
        offers = market.best_offers
        # Odd lots alone are worth its place only if they would finish the order.
        enough = sum(offer.size for offer in offers) >= order.qty - order.filled
        can_cross = enough or any(offer.price == market.far for offer in offers)
        touch = _touch(order, market)
        for child in order.children:
            if (
                can_cross
                or not order.may_rest
                or (touch and self._follows(order, market, touch, child.price))
            ):
                yield Cancel(child.id)
        if not order.unrouted:
            yield Wait(quotes=True)

    def _follows(
        self, order: OrderView, market: MarketView, touch: Price, price: Price | None
    ) -> bool:
        """Whether to move a child at this price, as the touch has gone on without it."""
        if within(order.sign, touch, price):
            return False
        since, count = self._moves if market.now - self._moves[0] < SECOND else (market.now, 0)
        self._moves = (since, count + 1)
        return count < _MOST_MOVES_A_SECOND

    def _patience(self, order: OrderView, market: MarketView) -> Patience | None:
        """Of a decision that was only to wait. It spares the shipped policies most quotes."""
        if market.now < self._ends and not order.immediate:
            return self._patience_before_deadline(order)
        if order.reach is None or not order.may_rest:
            return None
        return Patience(_outbid_beyond(order), order.sign * order.reach)

    def _patience_before_deadline(self, order: OrderView) -> Patience | None:
        return None


def _outbid_beyond(order: OrderView) -> int:
    """A child that is at the order's reach cannot be left behind."""
    behind = [child for child in order.children if not _at_reach(order, child.price)]
    return min([order.sign * (child.price or 0) for child in behind], default=UNBOUNDED)


def _at_reach(order: OrderView, price: Price | None) -> bool:
    return price is None or (order.reach is not None and within(order.sign, order.reach, price))


def _touch(order: OrderView, market: MarketView) -> Price | None:
    """The near touch, kept inside the order's reach and short of the far one."""
    inside_far = market.far and market.instrument.ticks.step(market.far, -order.sign)
    return tighter(order.sign, tighter(order.sign, market.near, inside_far), order.reach)


class Passive(Patient):
    """Rests at the touch on one venue, as an MDO where it can, and crosses at the deadline."""

    #: Choose the venue with the best rebate, or the shortest expected wait in its queue.
    venue_by: Literal["rebate", "queue"] = "rebate"
    mdo: bool = True

    def wait_with(self, order: OrderView, market: MarketView, touch: Price) -> Iterator[Action]:
        for child in order.children:
            if self._follows(order, market, touch, child.price):
                yield Cancel(child.id)
        venues = [venue for venue in market.venues if venue.available] if order.unrouted else []
        if not venues:
            return
        venue = min(venues, key=lambda venue: self._cost(venue, order, market, touch))
        pegs = self.mdo and OrderType.MDO in venue.types and order.display != 0
        if pegs and market.near and market.far:
            yield Rest(venue.name, order.unrouted, order.reach or market.far, OrderType.MDO)
        else:
            yield Rest(venue.name, order.unrouted, touch)

    def _patience_before_deadline(self, order: OrderView) -> Patience | None:
        return None if order.unrouted else Patience(_outbid_beyond(order))

    def _cost(
        self, venue: VenueView, order: OrderView, market: MarketView, touch: Price
    ) -> tuple[float, float]:
        if self.venue_by == "rebate":
            return venue.add_fee, venue.latency
        queue = order.unrouted + (venue.near_size if venue.near == touch else 0)
        return -market.trading_rate(venue.name) / queue, venue.add_fee
