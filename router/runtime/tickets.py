"""A sender's handle on one order."""

from decimal import Decimal

import attrs
import trio

from router.core.parents import Parent
from router.order import Order
from router.reports import Fill, Report, ReportKind, Status
from router.runtime.sequencer import RouterClosed, Sequencer
from router.runtime.streams import Stream, require_trio
from venues.reasons import Reason


@attrs.define(eq=False)
class Request:
    """A cancel or a replace, and in time its answer."""

    ticket: "Ticket"
    answer: Report | None = None

    async def answered(self) -> Report:
        while self.answer is None:
            await self.ticket._wait_for_news()
        return self.answer


class Ticket(Stream[Report]):
    """An order's state, and the stream of its reports, which ends with the order.

    Cancelling a wait on it never cancels the order or loses a report. If the run ends with the
    order still open, at a venue that is down, a wait raises `RouterClosed`.
    """

    def __init__(self, sequencer: Sequencer, sender: object, order: Order, order_id: str) -> None:
        super().__init__(sequencer)
        #: As it was submitted.
        self.order = order
        self.id = order_id
        self._sender = sender
        self._parent: Parent | None = None
        self._last: Report | None = None
        self._fills: list[Fill] = []
        self._cancels: list[Request] = []
        self._replaces: list[Request] = []

    def __repr__(self) -> str:
        order = f"{self.order.side} {self.order.symbol}"
        return f"<Ticket {self.id}: {order}, {self.status}, {self.filled} filled, {self.open} open>"

    @property
    def last(self) -> Report | None:
        """The latest report, read or not."""
        self._sequencer.catch_up()
        return self._last

    @property
    def status(self) -> Status:
        return last.status if (last := self.last) else Status.OPEN

    @property
    def done(self) -> bool:
        return self.status is not Status.OPEN

    @property
    def reason(self) -> Reason | None:
        """Why it was cancelled or rejected."""
        ending = self._parent.ending if self.done and self._parent else None
        return None if ending is None else ending.reason

    @property
    def filled(self) -> int:
        return last.filled if (last := self.last) else 0

    @property
    def open(self) -> int:
        return last.open if (last := self.last) else self.order.qty

    @property
    def avg_price(self) -> Decimal | None:
        return last.avg_price if (last := self.last) else None

    @property
    def fees(self) -> Decimal:
        return last.fees if (last := self.last) else Decimal("0.00")

    @property
    def fills(self) -> list[Fill]:
        self._sequencer.catch_up()
        return list(self._fills)

    async def wait(self) -> Report:
        """Wait for the order to end, and return its latest report. It reads none off the stream."""
        require_trio()
        await trio.lowlevel.checkpoint()
        while not self.done:
            await self._wait_for_news()
        assert self._last is not None
        return self._last

    async def _wait_for_news(self) -> None:
        self._check_can_end()
        await self._bell.wait()

    def _check_can_end(self) -> None:
        if self._ended:
            raise RouterClosed(f"the run ended with order {self.id} open at a venue that is down")

    def _exhausted(self) -> bool:
        if not self.done and not self._items:
            self._check_can_end()
        return self.done

    def _pair(self, report: Report) -> Request | None:
        """The request that a report answers.

        While one is pending, a later one is refused at once, so the newest is answered first.
        """
        kind, requests = report.kind, None
        if kind is ReportKind.CANCELLED or kind is ReportKind.CANCEL_REFUSED:
            requests = self._cancels
        elif kind is ReportKind.REPLACE_REFUSED:
            requests = self._replaces
        elif kind is ReportKind.REPLACED and report.reason is None:
            requests = self._replaces  # With a reason, self-trade prevention made it smaller.
        return requests.pop() if requests else None

    def _record(self, report: Report) -> None:
        self._last = report
        if report.fill is not None:
            self._fills.append(report.fill)
        self._put(report)

    def _abandon(self) -> None:
        self._ended = True
        self._bell.ring()
