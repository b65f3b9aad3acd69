"""Telling the ledger of the router's orders."""

from collections.abc import Callable, Sequence
from functools import partial

from router.core.parents import Child, Parent
from router.core.simulation import Simulation
from router.reports import Status
from router.tca.ledger import Ledger
from router.tca.records import FillRecord, OrderRecord
from venues.events import Filled, Liquidity, OrderEvent, SizeSource


class RouterObserver:
    def __init__(self, simulation: Simulation, ledger: Ledger, numbers: Sequence[int] = ()) -> None:
        """`numbers` are the places among the day's orders of those to come, if they are not all."""
        self._ledger, self._numbers = ledger, numbers
        self._children = simulation.manager.children.open
        self._records: dict[Parent, OrderRecord] = {}
        for link in simulation.manager.links.values():
            link.tap = partial(self._at_venue, link.tap)

    def _at_venue(self, tap: Callable[[OrderEvent], None] | None, event: OrderEvent) -> None:
        """Keep out of the VWAP those of our trades that reach the tape."""
        if type(event) is Filled and (child := self._children.get(event.order_id)):
            source, liquidity = event.source, event.liquidity
            # Two of ours that cross in an auction are one trade.
            crossed = source is SizeSource.OURS and liquidity is Liquidity.AUCTION
            taker = child.parent.sign > 0 if crossed else liquidity is Liquidity.REMOVE
            if taker or source is SizeSource.SYNTHETIC or source is SizeSource.MODELLED:
                self._ledger.volumes[child.parent.order.symbol].add(0, event.price, -event.qty)
        if tap is not None:
            tap(event)

    def received(self, parent: Parent) -> None:
        order = parent.order
        record = self._records[parent] = OrderRecord(
            number=self._numbers[parent.number - 1] if self._numbers else parent.number - 1,
            id=parent.id,
            received=parent.received,
            symbol=order.symbol,
            side=order.side,
            qty=parent.qty,
            limit=parent.limit,
            capacity=order.capacity,
            sent=order,
            seen_bid=parent.arrival_bid,
            seen_ask=parent.arrival_ask,
            untriggered=parent.awaits_trigger,
        )
        if not record.untriggered:
            self._ledger.open(record)

    def filled(self, parent: Parent, child: Child, fill: Filled) -> None:
        self._ledger.fill(
            FillRecord(
                self._records[parent],
                fill.time,
                child.id,
                fill.venue,
                fill.qty,
                fill.price,
                fill.liquidity.value,
                fill.fee,
                fill.source.value,
            )
        )

    def ended(self, parent: Parent) -> None:
        record = self._records.pop(parent)
        record.qty, record.limit, record.status = parent.qty, parent.limit, parent.status
        if parent.ending and parent.status is not Status.OPEN:
            record.reason = parent.ending.reason.value
        self._ledger.close(record)
