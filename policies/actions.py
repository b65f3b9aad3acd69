"""What a policy can propose. The router's guard checks each one before it acts."""

from typing import NamedTuple, TypeAlias

from venues.prices import Price
from venues.terms import OrderType
from venues.times import Duration, Time


class Take(NamedTuple):
    """Send an immediate-or-cancel child. What it leaves unfilled comes back.

    An `iso` may pass better quotes elsewhere, if the same decision takes all that they show.
    """

    venue: str
    qty: int
    price: Price
    iso: bool = False
    type: OrderType | None = None
    #: Hold it back this long, so that children on links of different lengths arrive together.
    delay: Duration = 0


class Rest(NamedTuple):
    """Send a child that rests until it is filled or cancelled. For a peg, `price` is its cap."""

    venue: str
    qty: int
    price: Price
    type: OrderType | None = None
    post_only: bool = False


class Cancel(NamedTuple):
    """Pull a resting child. Its shares stay at the venue until the venue confirms."""

    child_id: str


class Wait(NamedTuple):
    """Keep the order, and decide again at `until`; with `quotes`, also when a quote changes.

    It holds for this decision only: say it again each time, for as long as you mean it.
    """

    until: Time | None = None
    quotes: bool = False


class Recall(NamedTuple):
    """Pull back the older orders in `market.marketable_elders`, and decide again after them."""


class Abandon(NamedTuple):
    """Cancel the rest of the order."""


Action: TypeAlias = Take | Rest | Cancel | Wait | Recall | Abandon
