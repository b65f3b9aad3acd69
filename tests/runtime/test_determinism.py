import io
import random

import pytest
import trio

from router import BlockingRouter, Order, open_router, run_virtual


async def dawdle(dice):
    """Shuffles the tasks of one instant more than Trio would."""
    for _ in range(dice.randrange(4)):
        await trio.lowlevel.checkpoint()


async def test_one_instant_goes_by_client_name_and_then_sequence(autojump_clock, journal):
    async def send(name, *naps):
        for nap in naps:
            await trio.sleep(nap)
        for qty in (300, 100):
            await router.client(name).submit(Order.buy("XYZ", qty, limit="9"))

    async with open_router(market="empty", journal=journal) as router, trio.open_nursery() as tasks:
        tasks.start_soon(send, "b", 0.3)
        tasks.start_soon(send, "a", 0.1, 0.2)
    orders = [(line["order_id"], line["qty"]) for line in journal.lines("order")]
    assert orders == [("a/#1", 300), ("a/#2", 100), ("b/#1", 300), ("b/#2", 100)]


def crowd(shuffle, offer):
    dice, out = random.Random(shuffle), io.StringIO()

    async def trader(router, number):
        client = router.client("shared") if number % 2 else router
        await dawdle(dice)
        quote = await router.quote("ABC" if number % 3 else "XYZ")
        await dawdle(dice)
        ticket = await client.submit(Order.buy(quote.symbol, 200, limit=quote.bid))
        await router.feed(offer("NYSE", f"10{number}.50"))
        await trio.sleep(number % 4)
        await dawdle(dice)
        await client.replace(ticket, qty=300 + 100 * number, limit=quote.ask)
        with trio.move_on_after(1):
            await ticket.wait()
        await dawdle(dice)
        await client.submit(Order.sell(quote.symbol, 100 + abs(client.position("ABC").qty)))

    async def main():
        async with open_router(seed=5, journal=out) as router, trio.open_nursery() as nursery:
            for number in range(1, 10):
                nursery.start_soon(trader, router, number)

    run_virtual(main)
    return out.getvalue()


def test_the_journal_does_not_depend_on_how_tasks_wake(offer):
    journals = {crowd(shuffle, offer) for shuffle in range(8)}
    assert len(journals) == 1
    assert '"event":"trade"' in journals.pop()


ORDERS = [Order.buy("XYZ", 900, protection=3), Order.sell("XYZ", 400, limit="100.03")]


def blocking_journal(seed):
    out = io.StringIO()
    with BlockingRouter(seed=seed, symbols=["XYZ"], journal=out) as router:
        for order in ORDERS:
            router.submit(order)
            router.advance("5s")
    return out.getvalue()


async def trio_journal(seed, journals):
    out = io.StringIO()
    async with open_router(seed=seed, symbols=["XYZ"], journal=out) as router:
        router.quotes("XYZ"), router.trades("XYZ")
        for order in ORDERS:
            await router.submit(order)
            await trio.sleep(5)
    journals[seed] = out.getvalue()


@pytest.mark.parametrize("seeds", [[1], [1, 2]])
async def test_neither_the_host_nor_a_second_router_changes_a_run(autojump_clock, seeds):
    journals = {}
    async with trio.open_nursery() as nursery:
        for seed in seeds:
            nursery.start_soon(trio_journal, seed, journals)
    assert journals == {seed: blocking_journal(seed) for seed in seeds}


async def test_one_routers_news_reaches_another_at_that_instant(autojump_clock):
    async with open_router(seed=1) as one, open_router(seed=2) as other:
        await other.quote("XYZ")
        trades = one.trades("XYZ")
        for _ in range(10):
            trade = await anext(trades)
            ticket = await other.submit(Order.buy("XYZ", 100, limit="90"))
            assert (await anext(ticket)).time == one.now >= trade.time


async def test_a_task_that_waits_for_the_others_to_block_sees_no_time_pass(autojump_clock):
    async with open_router(symbols=["XYZ"]) as router:
        for _ in range(20):
            await trio.sleep(1)
            before = router.now
            await trio.testing.wait_all_tasks_blocked()
            assert router.now == before
