"""The acceptor in front of a running router."""

import signal
from collections.abc import Awaitable, Callable, Container
from contextlib import ExitStack, suppress
from functools import partial

import trio

from router.fix.acceptor import Acceptor, address_of, listen
from router.fix.access import Access
from router.fix.blotter import Blotter, OrderLog
from router.fix.ids import Ids
from router.fix.market_clock import MarketClock
from router.fix.market_data import MarketData
from router.fix.replacing import Changes
from router.fix.session import Session
from router.fix.ticker import open_tickers
from router.fix.tradable import Tradable
from router.order import Order
from router.runtime.clients import Client
from router.runtime.hub import Hub
from router.runtime.nurseries import open_own_nursery
from router.runtime.sequencer import RouterClosed
from router.runtime.trio_router import drive
from router.settings.policy_choice import PolicyChoice


class _RouterClient:
    def __init__(self, client: Client) -> None:
        self._client = client

    def submit(self, order: Order, policy: PolicyChoice | None) -> bool:
        try:
            self._client.submit_nowait(order, policy=policy)
        except RouterClosed:
            return False
        return True

    # The end of the run cancels the order, which answers either request.

    def cancel(self, order_id: str) -> None:
        with suppress(RouterClosed):
            self._client.cancel_nowait(order_id)

    def replace(self, order_id: str, changes: Changes) -> None:
        with suppress(RouterClosed):
            self._client.replace_nowait(order_id, **changes)


async def serve(
    hub: Hub,
    tradable: Tradable,
    access: Access,
    *,
    speed: float,
    host: str,
    port: int,
    on_listening: Callable[[str], None],
    log: Callable[[str], None],
    ignored: Container[int] = (),
    order_log: OrderLog | None = None,
    on_stopped: Callable[[], None] = lambda: None,
) -> bool:
    """Serve until a signal comes, or until the market's day ends, which returns True."""
    ids = Ids()

    def enrol(session: Session) -> None:
        client = router.client(session.client)
        blotter = Blotter(session, _RouterClient(client), tradable, clock, ids, order_log)
        client.on_report = blotter.on_report
        MarketData(session, tickers, tradable, clock)

    with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals, ExitStack() as last:
        last.callback(on_stopped)  # Here, where no signal can cut it short.
        # Connections outlast the router, so that its last reports reach their clients.
        async with open_own_nursery() as connections:
            async with drive(hub, speed) as router, await listen(access, host, port) as listener:
                clock = MarketClock(router.date, lambda: router.now)
                tickers = open_tickers(hub.market, tradable.symbols)
                acceptor = Acceptor(access, enrol, log, ignored)
                on_listening(address_of(listener))
                accept = partial(trio.serve_listeners, handler_nursery=connections)
                await _first_of(
                    partial(accept, acceptor.serve, [listener]),
                    router.wait_closed,
                    partial(anext, signals),
                )
                day_ended = router.closed
            why = "the market's day has ended" if day_ended else "the server is stopping"
            await _first_of(partial(acceptor.log_everyone_out, why), partial(anext, signals))
            connections.cancel_scope.cancel()
    return day_ended


async def _first_of(*jobs: Callable[[], Awaitable[object]]) -> None:
    async def run(job: Callable[[], Awaitable[object]]) -> None:
        await job()
        nursery.cancel_scope.cancel()

    async with trio.open_nursery() as nursery:
        for job in jobs:
            nursery.start_soon(run, job)
