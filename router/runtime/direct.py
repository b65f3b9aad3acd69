"""Orders that go straight into a venue's book: no router, no latency and no faults."""

from collections.abc import Callable
from functools import partial

from router.core.parents import Parent, Replacement, direct_terms
from router.core.states import State
from router.core.validation import refuse_instructions
from router.errors import suggest
from router.order import Order
from router.reports import Report, ReportKind
from router.settings.policy_choice import PolicyChoice
from venues.engine import Engine
from venues.events import (
    Accepted,
    Cancelled,
    ChangeRefused,
    Filled,
    OrderEvent,
    Rejected,
    Replaced,
)
from venues.market import Market
from venues.prices import to_units
from venues.reasons import Reason, Refusal


class DirectAccess:
    """It takes the same commands as the order manager, and gives the same reports."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._count = 0
        self._names: set[tuple[str, str]] = set()
        self._open: dict[Parent, Engine] = {}

    def submit(
        self,
        order: Order,
        *,
        order_id: str,
        client: str,
        on_report: Callable[[Report], None],
        policy: PolicyChoice | None = None,
    ) -> Parent:
        self._count += 1
        parent = Parent(
            order=order,
            id=order_id,
            key=f"p{self._count}",
            number=self._count,
            received=self._market.scheduler.now,
            sign=order.side.sign,
            qty=order.qty,
            limit=None if order.limit is None else to_units(order.limit),
            on_report=on_report,
            feed=None,
            direct=True,
            immediate=order.tif in ("ioc", "fok"),
        )
        repeated = (client, order_id) in self._names
        self._names.add((client, order_id))
        engine = Refusal(Reason.DUPLICATE_ID) if repeated else self._find_engine(order)
        if isinstance(engine, Refusal):
            self._end(parent, State.REJECTED, ReportKind.REJECTED, engine)
        else:
            self._open[parent] = engine
            owner, terms = partial(self._hear, parent), direct_terms(order)
            engine.submit(owner, parent.key, parent.sign, parent.qty, parent.limit, terms)
        return parent

    def _find_engine(self, order: Order) -> Engine | Refusal:
        if not self._market.lists(order.symbol):
            return Refusal(Reason.UNKNOWN_SYMBOL)
        if refusal := refuse_instructions(order):
            return refusal
        if order.auctions or order.stop:
            field = "auctions" if order.auctions else "stop"
            return Refusal(Reason.UNSUPPORTED, f"{field} needs the router")
        engines, venue = self._market.security(order.symbol).by_venue, order.venue or ""
        for name, engine in engines.items():
            if name.lower() == venue.lower():
                return engine
        text = f"venue: {venue} does not trade it; {suggest(venue, engines)}"
        return Refusal(Reason.UNKNOWN_VENUE, text)

    def cancel(self, parent: Parent, reason: Reason = Reason.REQUESTED) -> None:
        if parent in self._open:
            self._open[parent].cancel(partial(self._hear, parent), parent.key, reason)
        else:
            self._report(parent, ReportKind.CANCEL_REFUSED, why=Refusal(Reason.TOO_LATE))

    def change(self, parent: Parent, change: Replacement) -> None:
        if change.stop is not None:
            why = Refusal(Reason.UNSUPPORTED, "stop needs the router")
            self._report(parent, ReportKind.REPLACE_REFUSED, why=why)
        elif parent in self._open:
            parent.replacement = change
            owner, terms = (
                partial(self._hear, parent),
                direct_terms(change.applied_to(parent.order)),
            )
            engine = self._open[parent]
            engine.replace(owner, parent.key, change.qty, change.limit, change.market, terms)
        else:
            self._report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(Reason.TOO_LATE))

    def cancel_open_orders(self) -> None:
        for parent in list(self._open):
            if parent.open:
                self.cancel(parent, Reason.RUN_ENDED)

    def _hear(self, parent: Parent, event: OrderEvent) -> None:
        if isinstance(event, Accepted):
            self._report(parent, ReportKind.ACCEPTED)
        elif isinstance(event, Filled):
            self._fill(parent, event)
        elif isinstance(event, Rejected):
            why = Refusal(event.reason, event.text)
            self._end(parent, State.REJECTED, ReportKind.REJECTED, why)
        elif isinstance(event, Cancelled) and event.qty < parent.open:
            parent.qty -= event.qty
            self._report(parent, ReportKind.REPLACED, why=Refusal(event.reason))
        elif isinstance(event, Cancelled):
            self._end(parent, State.CANCELLED, ReportKind.CANCELLED, Refusal(event.reason))
        elif isinstance(event, Replaced):
            assert parent.replacement is not None
            parent.apply(parent.replacement)
            self._report(parent, ReportKind.REPLACED)
        elif isinstance(event, ChangeRefused):
            # With no latency, the cancel of an open order cannot come too late.
            self._report(parent, ReportKind.REPLACE_REFUSED, why=Refusal(event.reason, event.text))

    def _fill(self, parent: Parent, fill: Filled) -> None:
        parent.filled += fill.qty
        parent.value += fill.qty * fill.price
        parent.fees += fill.fee
        if not parent.open:
            parent.enter(State.FILLED)
            del self._open[parent]
        self._report(parent, ReportKind.FILL, fill)

    def _end(self, parent: Parent, state: State, kind: ReportKind, why: Refusal) -> None:
        parent.enter(state)
        parent.ending = why
        self._open.pop(parent, None)
        self._report(parent, kind, why=why)

    def _report(
        self,
        parent: Parent,
        kind: ReportKind,
        fill: Filled | None = None,
        why: Refusal | None = None,
    ) -> None:
        assert parent.on_report is not None
        parent.on_report(parent.report(kind, self._market.scheduler.now, fill, why))
