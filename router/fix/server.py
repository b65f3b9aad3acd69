"""The acceptor in front of a running router."""

import itertools
import signal
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, suppress
from decimal import Decimal
from functools import partial

import trio

from router.fix.acceptor import Acceptor, address_of, listen
from router.fix.access import Access
from router.fix.blotter import Blotter
from router.fix.replies import Replies
from router.fix.session import Session
from router.fix.tradable import Tradable
from router.order import Order
from router.runtime.clients import Client
from router.runtime.nurseries import open_own_nursery
from router.runtime.sequencer import RouterClosed
from router.runtime.trio_router import Router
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

    def replace(self, order_id: str, qty: int, limit: Decimal | None) -> None:
        with suppress(RouterClosed):
            self._client.replace_nowait(order_id, qty=qty, limit=limit)


async def serve(
    opening: AbstractAsyncContextManager[Router],
    tradable: Tradable,
    access: Access,
    *,
    host: str,
    port: int,
    on_listening: Callable[[str], None],
    log: Callable[[str], None],
) -> bool:
    """Serve until a signal comes, or until the market's day ends, which returns True."""
    order_ids = itertools.count(1)

    def enrol(session: Session) -> None:
        client = router.client(session.client)
        replies = Replies(router.date, lambda: router.now)
        blotter = Blotter(session, _RouterClient(client), replies, tradable, order_ids)
        client.on_report = blotter.on_report

    acceptor = Acceptor(access, enrol, log)
    with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
        # Connections outlast the router, so that its last reports reach their clients.
        async with open_own_nursery() as connections:
            async with opening as router, await listen(access, host, port) as listener:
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
