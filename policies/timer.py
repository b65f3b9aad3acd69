"""MIAX's order handling across a venue set: home first, and a route timer at every price."""

from collections.abc import Iterator

from policies.actions import Action, Cancel, Recall, Rest, Take, Wait
from policies.policy import Policy, sweep
from policies.views import MarketView, OrderView
from venues.prices import Price, tighter, within
from venues.protection import routes_without_timer
from venues.times import MILLISECOND, SECOND, Duration, Time


class Timer(Policy):
    """Takes at home, exposes the rest there for a route timer, then routes to the best price."""

    route_timer: Duration = 200 * MILLISECOND
    #: Route a resting remainder as soon as an away quote locks or crosses it.
    reroute: bool = False
    #: MIAX's immediate routing needs the order and the home offer this many times the away size.
    size_multiple: int = 3

    _timer_ends: Time | None = None
    #: It has had its timer, or needs none: route when its shares are back.
    _due = False
    #: The price that it was due at. A worse one gets a timer of its own.
    _due_at: Price | None = None
    _probed_at: Price | None = None

    def check(self) -> None:
        if self.route_timer > SECOND:
            raise ValueError("route_timer is at most 1s (MIAX Rule 529)")

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if order.in_flight:
            return
        if self._timer_ends is not None:
            yield from self._during_timer(order, market, self._timer_ends)
        elif order.children:
            yield from self._while_resting(order, market)
        if not order.children:
            yield from self._work(order, market)

    def _during_timer(self, order: OrderView, market: MarketView, ends: Time) -> Iterator[Action]:
        if order.children and market.now < ends and not _offered_at_home(market):
            yield Wait(ends, quotes=True)
            return
        self._timer_ends, self._due = None, market.now >= ends
        for child in order.children:
            yield Cancel(child.id)

    def _while_resting(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if self.reroute and market.best_offers:
            self._due, self._probed_at = True, None
            yield from (Cancel(child.id) for child in order.children)
        elif self.reroute:
            yield Wait(quotes=True)

    def _work(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        far, best = market.far, market.best_offers
        if self._due or order.recalled:
            self._due, self._due_at = False, far
        if odd_lots := [offer for offer in best if offer.price != far]:
            # They are not protected, so nothing is owed to home before taking them.
            yield from sweep(order.unrouted, odd_lots)
        elif far is None or not within(order.sign, far, order.reach):
            if not order.may_rest:
                yield from self._probe(order, market)
        elif not best:
            return
        elif self._due_at is not None and within(order.sign, far, self._due_at):
            yield from self._route(order, market, far)
        elif _offered_at_home(market):
            self._probed_at = far
            yield Take(market.home.name, order.unrouted, far)
        elif self._needs_timer(order, market, far):
            self._timer_ends = market.now + self.route_timer
            self._probed_at = far
            yield Rest(market.home.name, order.unrouted, far)
            yield Wait(self._timer_ends, quotes=True)
        elif probes := list(self._probe(order, market)):
            yield from probes
        elif market.marketable_elders:
            self._due_at = far
            yield Recall()
        else:
            yield from sweep(order.unrouted, best)

    def _route(self, order: OrderView, market: MarketView, far: Price) -> Iterator[Action]:
        """If the offer retreated during the timer, home may hide a better one, and is tried."""
        retreated = not (order.recalled or within(order.sign, far, self._probed_at))
        if retreated and (probes := list(self._probe(order, market))):
            yield from probes
        else:
            self._due_at = None
            yield from sweep(order.unrouted, market.best_offers)

    def _probe(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        """Look for hidden orders at home, once at each price, before going elsewhere."""
        price = tighter(order.sign, order.reach, market.far)
        if price is not None and price != self._probed_at and market.home.available:
            self._probed_at = price
            yield Take(market.home.name, order.unrouted, price)

    def _needs_timer(self, order: OrderView, market: MarketView, far: Price) -> bool:
        home = market.home
        if order.immediate or not (self.route_timer and home.available):
            return False
        return not market.marketable_elders and not routes_without_timer(
            order.sign,
            market.instrument.ticks,
            qty=order.unrouted,
            limit=order.limit,
            near=market.near,
            away=far,
            away_size=sum([offer.size for offer in market.best_offers]),
            home=home.far,
            home_size=home.far_size,
            multiple=self.size_multiple,
        )


def _offered_at_home(market: MarketView) -> bool:
    offers = market.best_offers
    return bool(offers) and market.home.name in [offer.venue for offer in offers]
