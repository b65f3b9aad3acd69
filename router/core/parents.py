"""Parent orders, and the children that carry their shares to the venues.

A parent's shares are always exactly: filled + at venues + unrouted + cancelled.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from random import Random
from typing import Any, Final, Literal, NamedTuple

import attrs

from policies import FillView, Policy
from router.core.backoff import Backoff
from router.core.price_protection import Protection
from router.core.rooc import Rooc
from router.core.states import STATUS, Hold, Remainder, State, move
from router.gateway.feed import Feed
from router.gateway.link import Link
from router.order import Order, Side
from router.reports import Fill, Report, ReportKind, Status
from router.settings.policy_choice import PolicyChoice
from router.timing import TimeOfDay
from venues.events import Filled
from venues.prices import Money, Price, Sign, to_dollars, to_units
from venues.reasons import Refusal
from venues.scheduler import Timer
from venues.tape import Quote
from venues.terms import ONLY_AUCTION, Auction, Terms
from venues.times import Time

_OPEN: Final = Status.OPEN
_AWAITING_TRIGGER: Final = Hold.AWAITING_TRIGGER
_RECALLED: Final = Remainder.RECALLED


class Replacement(NamedTuple):
    """None leaves a field as it is."""

    qty: int | None = None
    limit: Price | None = None
    #: It loses its limit.
    market: bool = False
    display: int | Literal["all"] | None = None
    stop: Price | None = None
    discretion: Price | None = None

    def limit_after(self, limit: Price | None) -> Price | None:
        return None if self.market else self.limit or limit

    def applied_to(self, order: Order) -> Order:
        """The order with its new instructions. A parent keeps its size and limit itself."""
        prices = {"stop": self.stop, "discretion": self.discretion}
        fields: dict[str, Any] = {key: to_dollars(new) for key, new in prices.items() if new}
        if self.display is not None:
            fields["display"] = None if self.display == "all" else self.display
        return attrs.evolve(order, **fields) if fields else order


@attrs.define(eq=False, repr=False, weakref_slot=False)
class Child:
    id: str
    parent: Parent
    link: Link
    venue_index: int
    qty: int
    open: int
    limit: Price | None
    terms: Terms
    #: The quote that it set out to take, if it saw one.
    target: Quote | None = None
    sent_at: Time = 0
    cancelling: bool = False
    replacing: bool = False
    #: What its terms become if the venue takes the replace that is on its way.
    next_terms: Terms | None = None
    #: As the venue last reported them.
    ranked: Price | None = None
    shown: Price | None = None
    discretion: Price | None = None
    posted_at: Time = 0
    #: The size estimated to be ahead of it, counting trades up to `ahead_as_of`.
    ahead: int | None = None
    ahead_as_of: Time = 0
    #: The shares that a replace on its way would add. They count as at the venue.
    adding: int = 0

    @property
    def in_flight(self) -> bool:
        return self.terms.immediate or self.cancelling or self.replacing


@attrs.define(eq=False, repr=False, weakref_slot=False)
class WorkingSlice:
    """The part of a parent that its policy has handed to another."""

    choice: PolicyChoice
    policy: Policy
    qty: int
    received: Time
    until: Time | None
    #: The order's own, which it has again afterwards.
    order_protection: Protection
    filled: int = 0
    fills: tuple[FillView, ...] = ()
    #: It is over once its children are back.
    ending: bool = False


@attrs.define(eq=False, repr=False, weakref_slot=False)
class Parent:
    order: Order
    #: The sender's id for it.
    id: str
    #: Unique in the run: the id, after the client's name if there is one.
    key: str
    #: Its place in the order of receipt.
    number: int
    #: A stop order is received again when it triggers, and has new arrival prices.
    received: Time
    sign: Sign
    qty: int
    limit: Price | None
    on_report: Callable[[Report], None] | None
    #: None if the symbol is unknown.
    feed: Feed | None
    #: It goes straight to a venue, and the router only keeps its books.
    direct: bool
    immediate: bool
    #: The NBBO as the router saw it on receipt.
    arrival_bid: Price | None = None
    arrival_ask: Price | None = None

    #: Only `enter` changes these two.
    state: State = State.WORKING
    status: Status = Status.OPEN
    #: Why it is ending, once it is; its children may still be on their way back.
    ending: Refusal | None = None
    filled: int = 0
    #: The sum of price times size over its fills.
    value: Money = 0
    fees: Money = 0
    children: dict[str, Child] = attrs.field(factory=dict)
    at_venues: int = 0
    replacement: Replacement | None = None

    # For an order that the router works
    choice: PolicyChoice | None = None
    policy: Policy | None = None
    slice: WorkingSlice | None = None
    fills: tuple[FillView, ...] = ()
    #: Why the guard dropped the policy's last decision, if a quote had moved from under it.
    refused: str | None = None
    #: When the policy last asked to decide again.
    waits_until: Time = 0
    random: Random | None = None
    expires: Time = 0
    protection: Protection = attrs.field(factory=Protection)
    #: None unless it asked for an auction.
    rooc: Rooc | None = None
    #: None until a venue has given it nothing, and again after a fill.
    backoff: Backoff | None = None
    hold: Hold = Hold.RELEASED
    remainder: Remainder = Remainder.WITH_POLICY
    #: The price at which its remainder last rested at home.
    rests_at: Price = 0
    #: The recalled orders that go before it.
    earlier_orders: list[Parent] | None = None
    step_is_due: bool = False
    alarm: Timer | None = None
    #: (since when, how many): its recent decisions that brought no fill.
    busy: tuple[Time, int] = (0, 0)

    @property
    def open(self) -> int:
        return self.qty - self.filled if self.status is _OPEN else 0

    @property
    def unrouted(self) -> int:
        return (self.qty - self.filled if self.status is _OPEN else 0) - self.at_venues

    @property
    def routable(self) -> int:
        """The most that the deciding policy may send: the unrouted shares, or its slice's."""
        unrouted, part = self.unrouted, self.slice
        if part is None:
            return unrouted
        return max(0, min(unrouted, part.qty - part.filled - self.at_venues))

    @property
    def in_flight(self) -> bool:
        for child in self.children.values():  # noqa: SIM110 (a generator costs more than the test)
            if child.in_flight:
                return True
        return False

    @property
    def avg_price(self) -> Decimal | None:
        """To the nearest billionth of a dollar."""
        if not self.filled:
            return None
        return to_dollars((2 * self.value + self.filled) // (2 * self.filled))

    @property
    def recalled(self) -> bool:
        return self.remainder is _RECALLED

    @property
    def awaits_trigger(self) -> bool:
        return self.hold is _AWAITING_TRIGGER

    @property
    def in_closing_auction(self) -> bool:
        return any(child.terms.auction is Auction.CLOSE for child in self.children.values())

    def enter(self, state: State) -> None:
        self.state, self.status = move(self.state, state), STATUS[state]

    def begin_ending(self, why: Refusal) -> None:
        """The first reason stands."""
        if self.ending is None:
            self.ending = why
            self.enter(State.ENDING)

    def apply(self, change: Replacement) -> None:
        self.qty, self.limit = change.qty or self.qty, change.limit_after(self.limit)
        self.order = change.applied_to(self.order)

    def answer_replace(self) -> None:
        self.replacement = None
        if self.state is State.PENDING_REPLACE:
            self.enter(State.WORKING)

    def renew_policy(self) -> None:
        """Give the order a policy that remembers nothing."""
        assert self.choice is not None
        self.policy = self.choice.make()
        if self.slice is not None:
            self.protection.ticks, self.slice = self.slice.order_protection.ticks, None

    def report(
        self, kind: ReportKind, time: Time, fill: Filled | None = None, why: Refusal | None = None
    ) -> Report:
        return Report(
            kind=kind,
            time=TimeOfDay(time),
            order_id=self.id,
            symbol=self.order.symbol,
            side=self.order.side,
            status=self.status,
            qty=self.qty,
            limit=None if self.limit is None else to_dollars(self.limit),
            filled=self.filled,
            open=self.open,
            avg_price=self.avg_price,
            fees=to_dollars(self.fees),
            fill=None if fill is None else _in_dollars(fill),
            reason=None if why is None else why.reason,
            text="" if why is None else why.sentence,
            stop=self.order.stop,
            display=self.order.display,
        )

    def terms(self, **own: Any) -> Terms:
        """A child's terms. It is not routable, and carries no venue's price protection."""
        order = self.order
        return _shared_terms(
            short=order.side is Side.SHORT,
            capacity=order.capacity,
            firm=order.firm,
            self_trade=order.self_trade,
            protection="off",
            **own,
        )


def _in_dollars(fill: Filled) -> Fill:
    price, fee = to_dollars(fill.price), to_dollars(fill.fee)
    return Fill(
        venue=fill.venue,
        qty=fill.qty,
        price=price,
        liquidity=fill.liquidity,
        fee=fee,
        source=fill.source,
    )


_shared_terms = lru_cache(maxsize=1024)(Terms)
_PASSED_ON = [
    field.name
    for field in attrs.fields(Terms)
    if field.name in attrs.fields_dict(Order)
    and field.name not in ("discretion", "peg_offset", "expire")
]


def direct_terms(order: Order) -> Terms:
    """The terms of an order that goes straight to a venue, exactly as its sender gave them."""
    return _shared_terms(
        short=order.side is Side.SHORT,
        discretion=None if order.discretion is None else to_units(order.discretion),
        peg_offset=0 if order.peg_offset is None else to_units(order.peg_offset),
        expire=None if order.expire is None else int(order.expire),
        auction=ONLY_AUCTION.get(order.tif),
        **{name: getattr(order, name) for name in _PASSED_ON},
    )
