"""Cont and Kukanov, "Optimal order placement in limit order markets" (arXiv:1210.1625)."""

from collections.abc import Iterator

from policies.actions import Action, Rest
from policies.passive import Patience, Patient
from policies.policy import sweep
from policies.views import MarketView, OrderView, VenueView
from venues.prices import DOLLAR, Price, within
from venues.times import SECOND


class ContKukanov(Patient):
    """Splits once between taking now and resting on several venues; sweeps at the deadline."""

    #: The market impact of each share sent, in dollars: the paper's theta.
    impact: Price = DOLLAR // 2000
    #: What a share left at the deadline costs beyond the take fee, in half spreads.
    underfill: float = 2.5
    #: How many futures the split is judged on.
    draws: int = 200

    #: The shares that the split keeps for the deadline; None until it is made.
    _kept_back: int | None = None

    def check(self) -> None:
        if not 1 <= self.draws <= 100_000:
            raise ValueError("draws must be from 1 to 100,000")

    def wait_with(self, order: OrderView, market: MarketView, touch: Price) -> Iterator[Action]:
        if order.unrouted <= (self._kept_back or 0):
            return
        venues = [venue for venue in market.venues if venue.available]
        if not (venues and market.far):
            return
        resting = [0] * len(venues)
        if self._kept_back is None:
            at_once, *resting = self._split(order, market, venues, touch, market.far)
            self._kept_back = order.unrouted - at_once - sum(resting)
        to_take = max(0, order.unrouted - self._kept_back - sum(resting))
        if within(order.sign, market.far, order.reach):
            yield from sweep(to_take, market.offers)
        else:
            # The paper has no limit. What ours keeps from taking rests for the best rebate.
            resting[venues.index(min(venues, key=lambda venue: venue.add_fee))] += to_take
        for venue, qty in zip(venues, resting, strict=True):
            if qty:
                yield Rest(venue.name, qty, touch)

    def _patience_before_deadline(self, order: OrderView) -> Patience | None:
        return Patience() if order.unrouted <= (self._kept_back or 0) else None

    def _split(
        self,
        order: OrderView,
        market: MarketView,
        venues: list[VenueView],
        touch: Price,
        far: Price,
    ) -> list[int]:
        from policies import placement  # It needs numpy, which `import policies` does not load.

        unit = DOLLAR * market.instrument.multiplier
        half_spread = abs(far - touch) / 2 / DOLLAR
        fee = max(venue.remove_fee for venue in venues) / unit
        seconds = (self._ends - market.now) / SECOND
        problem = placement.Problem(
            size=order.unrouted,
            half_spread=half_spread,
            fee=fee,
            rebates=[-venue.add_fee / unit for venue in venues],
            queues=[venue.near_size if venue.near == touch else 0 for venue in venues],
            impact=self.impact / DOLLAR,
            underfill=fee + self.underfill * half_spread,
            overfill=0.0,
        )
        # Half of what a venue trades is taken to come off our side's queue.
        means = [market.trading_rate(venue.name) * seconds / 2 for venue in venues]
        lot = market.instrument.lot
        outflows = placement.draw_outflows(means, self.draws, market.random.getrandbits(64), lot)
        return placement.optimise(problem, outflows, lot=lot)
