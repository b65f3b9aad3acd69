"""A broker with three clients on one router, in Trio and virtual time.

python examples/trio_broker.py [JOURNAL]
"""

import sys

import trio

from router import Client, Order, Router, open_router, run_virtual
from router.faults import VenueDown


async def twap(router: Router, client: Client, qty: int, slices: int, interval: str) -> None:
    """Buy evenly over time. What one slice leaves is carried into the next."""
    for number in range(1, slices + 1):
        behind = qty * number // slices - client.position("XYZ").qty
        ticket = await client.submit(Order.buy("XYZ", behind, protection=3))
        await router.sleep(interval)
        if not ticket.done:
            await client.cancel(ticket)


async def follow_the_offer(router: Router, client: Client, qty: int) -> None:
    """Sell without crossing the spread: join the best offer, and move when it does."""
    limit = (await router.quote("XYZ")).ask
    ticket = await client.submit(Order.sell("XYZ", qty, limit=limit, venue="BATS"))
    with router.quotes("XYZ") as quotes, trio.move_on_after(60):
        async for quote in quotes:
            if ticket.done:
                break
            if quote.ask is not None and quote.ask != limit:
                limit = quote.ask
                await client.replace(ticket, limit=limit)


async def in_a_hurry(router: Router, client: Client, qty: int) -> None:
    """Sweep, while the home venue happens to be down."""
    await router.sleep_until("10:00:22")
    ticket = await client.submit(Order.sell("XYZ", qty, protection=5), policy="sweep")
    async for report in ticket:
        print(f"{client.name}: {report}")


async def main(journal: str | None) -> None:
    async with open_router("five", seed=7, journal=journal) as router:
        await router.feed(VenueDown("EDGX", at="10:00:21", duration="3s"))
        pension, patient, hedge = clients = [
            router.client(name) for name in ("pension", "patient", "hedge")
        ]
        async with trio.open_nursery() as nursery:
            nursery.start_soon(twap, router, pension, 6_000, 12, "5s")
            nursery.start_soon(follow_the_offer, router, patient, 1_000)
            nursery.start_soon(in_a_hurry, router, hedge, 1_500)

    print(f"\n{'client':8} {'shares':>7} {'cash':>12} {'fees':>7}")
    for client in clients:
        held = client.position("XYZ")
        print(f"{client.name:8} {held.qty:7,} {held.cash:12,.2f} {held.fees:7.2f}")


if __name__ == "__main__":
    run_virtual(main, sys.argv[1] if len(sys.argv) > 1 else None)
