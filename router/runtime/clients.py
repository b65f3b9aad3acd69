"""A client of the router, for Trio tasks."""

from functools import partial

from router.order import Dollars, Order
from router.reports import Report
from router.runtime.accounts import Account, Display, read_replace
from router.runtime.driver import Driver
from router.runtime.hub import Hub
from router.runtime.tickets import Ticket
from router.settings.policy_choice import PolicyLike


class Client(Account):
    """A sender of orders, with its own ids, reports, positions and fees.

    Any number of tasks may share one. The `_nowait` forms are for callbacks and for bursts: they
    take their place in the client's sequence when called, so tasks that share a client and call
    them at one instant go in whatever order Trio woke them.
    """

    def __init__(self, hub: Hub, name: str, *, direct: bool, driver: Driver) -> None:
        super().__init__(hub, name, direct=direct)
        self._driver = driver

    async def submit(self, order: Order, *, policy: "PolicyLike | None" = None) -> Ticket:
        """Send an order, under the router's policy or this one. No market time passes.

        An order that is not taken gets a `rejected` report. If the call is cancelled, the order
        was not sent.
        """
        send = partial(self._submit, order, policy)
        return await self._driver.in_turn(lambda: f"{self.name} submit {order!r}", send)

    async def cancel(self, order: Ticket | str) -> Report:
        """Cancel an order, given its ticket or id. Returns `cancelled` or `cancel_refused`.

        Cancelling the wait does not take back a request that has gone: its answer still comes
        among the order's reports.
        """
        ticket = self._find(order)
        send = partial(self._cancel, ticket)
        request = await self._driver.in_turn(lambda: f"{self.name} cancel {ticket.id}", send)
        return await request.answered()

    async def replace(
        self,
        order: Ticket | str,
        *,
        qty: int | None = None,
        limit: Dollars | None = None,
        display: Display | None = None,
        stop: Dollars | None = None,
        discretion: Dollars | None = None,
    ) -> Report:
        """Change an order. Returns `replaced` or `replace_refused`; it is cancelled as `cancel` is.

        `qty` is the new total, filled shares included. `limit="market"` makes it a market order,
        and `display="all"` shows it in full.
        """
        ticket, change = self._find(order), read_replace(qty, limit, display, stop, discretion)
        request = await self._driver.in_turn(
            lambda: f"{self.name} replace {ticket.id} {qty} {limit} {change}",
            partial(self._replace, ticket, change),
        )
        return await request.answered()

    def submit_nowait(self, order: Order, *, policy: "PolicyLike | None" = None) -> Ticket:
        return self._submit(order, policy)

    def cancel_nowait(self, order: Ticket | str) -> None:
        """The answer comes among the order's reports."""
        self._cancel(order)

    def replace_nowait(
        self,
        order: Ticket | str,
        *,
        qty: int | None = None,
        limit: Dollars | None = None,
        display: Display | None = None,
        stop: Dollars | None = None,
        discretion: Dollars | None = None,
    ) -> None:
        """The answer comes among the order's reports."""
        self._replace(order, read_replace(qty, limit, display, stop, discretion))
