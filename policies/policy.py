"""The class that a routing policy extends."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from policies.actions import Action, Take
from policies.views import FillView, MarketView, Offer, OrderView
from venues.terms import Auction


class Policy:
    """Decides what to do with one order. The router makes an instance for each.

    Annotated class attributes are its parameters; keep the order's own state in attributes that
    start with an underscore, and what orders share in `market.memory`.
    """

    #: The listing market's auctions that every day order joins, besides its own.
    auctions: ClassVar[tuple[Auction, ...]] = ()
    #: Whether each quote ends a `Wait` while shares are unrouted. Runs are faster without.
    follows_quotes: ClassVar[bool] = True
    #: Whether it reads `market.depth`, which makes a run several times slower.
    reads_depth: ClassVar[bool] = False

    def __init__(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            if not hasattr(self, name) and name not in type(self).__annotations__:
                raise TypeError(f"{type(self).__name__} has no parameter {name!r}")
            setattr(self, name, value)

    def check(self) -> None:
        """Raise ValueError, naming the parameter, if a value makes no sense."""

    def decide(self, order: OrderView, market: MarketView) -> Iterable[Action] | None:
        """Yield what to do now.

        It is called on receipt, after each answer from a venue, when a `Wait` ends, and on each
        new quote or notice while shares are unrouted. It is not called in a halt or an auction.

        If it yields nothing, no child is in flight and nothing is on offer within reach, the
        router deals with the unrouted shares: they rest at home at their limit if that is inside
        the protection limit, and are cancelled if not.
        """
        raise NotImplementedError(f"{type(self).__name__} must define decide(self, order, market)")

    def on_fill(self, order: OrderView, market: MarketView, fill: FillView) -> None:
        """Hear of a fill, before the next decision. `order` counts it already."""

    def on_end(self, order: OrderView, market: MarketView) -> None:
        """Hear that the order, or the slice, is over."""


def sweep(qty: int, offers: Iterable[Offer]) -> Iterator[Take]:
    """ISOs for `qty` to the offers in turn, each for no more than it shows."""
    for offer in offers:
        if not qty:
            return
        size = min(qty, offer.size)
        qty -= size
        yield Take(offer.venue, size, offer.price, iso=True)
