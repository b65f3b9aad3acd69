"""A policy that learns, over a run's orders, which venues deliver what they show."""

from collections import Counter
from collections.abc import Iterator

from policies.actions import Action
from policies.policy import Policy, sweep
from policies.views import FillView, MarketView, Offer, OrderView


class Adaptive(Policy):
    """As `sweep`, but by expected cost: the fee, plus a tick for the chance of a miss."""

    #: How many lots a venue is taken to have filled before it is tried, so that each is tried.
    prior: float = 2.0

    def check(self) -> None:
        if self.prior <= 0:
            raise ValueError("prior must be above 0")

    def decide(self, order: OrderView, market: MarketView) -> Iterator[Action]:
        if order.in_flight:
            return
        sent = market.memory.setdefault("sent", Counter())
        offers = sorted(
            market.best_offers,
            key=lambda offer: (order.sign * offer.price, self._cost(offer, market)),
        )
        for take in sweep(order.unrouted, offers):
            sent[market.instrument.symbol, take.venue] += take.qty
            yield take

    def on_fill(self, order: OrderView, market: MarketView, fill: FillView) -> None:
        if fill.liquidity == "remove":
            filled = market.memory.setdefault("filled", Counter())
            filled[market.instrument.symbol, fill.venue] += fill.qty

    def _cost(self, offer: Offer, market: MarketView) -> float:
        instrument, memory = market.instrument, market.memory
        key, prior = (instrument.symbol, offer.venue), self.prior * instrument.lot
        filled, sent = (memory.get(name, {}).get(key, 0) for name in ("filled", "sent"))
        fill_rate: float = min(1.0, (filled + prior) / (sent + prior))
        tick = instrument.ticks.size_at(offer.price) * instrument.multiplier
        return offer.fee + (1 - fill_rate) * tick
