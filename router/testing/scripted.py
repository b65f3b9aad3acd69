"""A market that a test scripts from Python, in the steps of a case file."""

from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from typing import Any, TypedDict, Unpack

from router.cases.stage import Stage
from router.cases.steps import read_steps
from router.core.parents import Child, Parent
from router.order import Dollars, OrderFields
from router.settings.policy_choice import PolicyLike
from router.settings.tables import Table
from router.settings.venue_set import DEFAULT_SET, load_venue_set
from venues.events import Filled
from venues.prices import to_dollars
from venues.times import parse_time


class _QuoteKeys(TypedDict, total=False):
    symbol: str
    bid_size: int
    ask_size: int


class _OrderState(TypedDict, total=False):
    status: str
    reason: str | None
    filled: int
    open: int
    fees: Dollars
    ranked: Dollars | None
    shown: Dollars | None
    discretion: Dollars | None


class _FillLog:
    def __init__(self) -> None:
        self.by_order: defaultdict[str, list[tuple[str, int, Decimal]]] = defaultdict(list)

    def received(self, parent: Parent) -> None:
        """Only fills are kept."""

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None:
        self.by_order[parent.id].append((fill.venue, fill.qty, to_dollars(fill.price)))

    def ended(self, parent: Parent) -> None:
        """Only fills are kept."""


class ScriptedMarket:
    """An empty market, open at `start`, in which only what the test says happens.

    Time passes only in `wait`, and the venue set's latencies apply. A check that does not hold,
    or a policy that fails, raises AssertionError.
    """

    def __init__(
        self,
        policy: "PolicyLike | None" = None,
        *,
        venues: str | Path = DEFAULT_SET,
        start: str = "10:00:00",
    ) -> None:
        self._venue_set = load_venue_set(venues)
        self._stage = Stage(self._venue_set, parse_time(start), policy)
        self._fills = _FillLog()
        self._stage.manager.observers.append(self._fills)

    def step(self, **keys: Any) -> None:
        """Play any step or check of a case file: `step(halt="XYZ")`."""
        __tracebackhide__ = True
        given = {key: value for key, value in keys.items() if value is not None}
        (step,) = read_steps([Table(given, "step")], self._venue_set, self._stage.orders)
        mismatch = self._stage.play(step)
        if mismatch is not None:
            raise AssertionError(
                f"{step}\n  expected: {mismatch.expected}\n  happened: {mismatch.happened}"
            )

    def quote(
        self,
        venue: str,
        *,
        bid: Dollars | None = None,
        ask: Dollars | None = None,
        size: int = 100,
        **keys: Unpack[_QuoteKeys],
    ) -> None:
        """Set the venue's recorded top of book, and wait until the router has seen it."""
        self.step(quote=venue, bid=bid, ask=ask, size=size, **keys)
        latency = max(venue.feed_latency for venue in self._venue_set.venues.values())
        self.wait(f"{latency}ns")

    def buy(self, qty: int, *, symbol: str | None = None, **fields: Unpack[OrderFields]) -> str:
        """Submit an order with any order fields, and return its id."""
        return self._submit(buy=qty, symbol=symbol, **fields)

    def sell(self, qty: int, *, symbol: str | None = None, **fields: Unpack[OrderFields]) -> str:
        return self._submit(sell=qty, symbol=symbol, **fields)

    def _submit(self, **fields: Any) -> str:
        __tracebackhide__ = True
        order_id = str(fields.setdefault("id", f"order{len(self._stage.orders) + 1}"))
        self.step(**fields)
        return order_id

    def wait(self, duration: str) -> None:
        __tracebackhide__ = True
        self.step(wait=duration)

    def fills(self, order_id: str) -> list[tuple[str, int, Decimal]]:
        """The order's (venue, qty, price), in the order that the router learnt of them."""
        self._known(order_id)
        return list(self._fills.by_order[order_id])

    def assert_fills(self, order_id: str, *expected: tuple[str, int, Dollars]) -> None:
        """Exactly these (venue, qty, price), in any order."""
        __tracebackhide__ = True
        wanted = sorted((venue, qty, Decimal(str(price))) for venue, qty, price in expected)
        happened = sorted(self.fills(order_id))
        if wanted != happened:
            raise AssertionError(
                f"fills of {order_id}\n  expected: {_list(wanted)}\n  happened: {_list(happened)}"
            )

    def assert_order(self, order_id: str, **state: Unpack[_OrderState]) -> None:
        """Any of `status`, `reason`, `filled`, `open`, `fees`, `ranked`, `shown`, `discretion`."""
        __tracebackhide__ = True
        keys = {key: False if value is None else value for key, value in state.items()}
        self.step(order=order_id, **keys)

    def _known(self, order_id: str) -> None:
        if order_id not in self._stage.orders:
            raise KeyError(f"no order has the id {order_id!r}")


def _list(fills: list[tuple[str, int, Decimal]]) -> str:
    return ", ".join(f"{qty} at {price} on {venue}" for venue, qty, price in fills) or "none"
