"""What a policy can propose. The router's guard checks each one before it acts."""

from typing import Annotated, NamedTuple, TypeAlias

from venues.prices import Price
from venues.terms import OrderType
from venues.times import Duration, Time

#: As the type of a parameter: the name of another policy, such as `timer(route_timer=50ms)`.
Route: TypeAlias = Annotated[str, "policy"]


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


class Replace(NamedTuple):
    """Change a resting child. None leaves a field as it is; `qty` is how many are to be open.

    A smaller size keeps the child's place in the queue. A larger one or a new price does not.
    """

    child_id: str
    qty: int | None = None
    price: Price | None = None


class Slice(NamedTuple):
    """Hand `qty` to another policy, as an order of its own, and decide again when it is over.

    It is over when it has filled, when its policy has no more to do, or at `until`. What it
    leaves comes back. Its protection limit counts from the quotes of now.
    """

    #: A policy's name, as `--policy` takes it, or its class.
    policy: str | type
    qty: int
    #: Fewer ticks of protection than the order has.
    protection: int | None = None
    until: Time | None = None


class Wait(NamedTuple):
    """Keep the order, and decide again at `until`; or sooner, on a quote or on a trade.

    It holds for this decision only: say it again each time, for as long as you mean it.
    """

    until: Time | None = None
    quotes: bool = False
    trades: bool = False


class Recall(NamedTuple):
    """Pull back the older orders in `market.marketable_elders`, and decide again after them."""


class Abandon(NamedTuple):
    """Cancel the rest of the order."""


Action: TypeAlias = Take | Rest | Cancel | Replace | Slice | Wait | Recall | Abandon
