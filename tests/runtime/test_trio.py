import asyncio
import time
from decimal import Decimal

import pytest
import trio

from router import FellBehind, InputError, Order, RouterClosed, open_router, run_virtual
from router.faults import VenueDown

RESTING = Order.buy("XYZ", 100, limit="9.95")


async def the_sketch(**options):
    async with open_router("five", policy="timer", seed=7, **options) as router:
        ticket = await router.submit(Order.buy("XYZ", 500, limit="100.02", protection=3))
        return [report async for report in ticket]


def check_sketch(reports):
    assert (reports[0].kind, reports[-1].status) == ("accepted", "filled")
    assert sum(report.fill.qty for report in reports[1:]) == 500
    assert max(report.fill.price for report in reports[1:]) <= Decimal("100.02")


def test_under_the_runner():
    check_sketch(run_virtual(the_sketch))


async def test_under_the_autojump_clock(autojump_clock):
    assert await the_sketch() == await the_sketch(speed=1000)
    check_sketch(await the_sketch())


async def test_real_time_at_a_multiple(offer):
    async with open_router(market="empty", speed=20, policy="timer(route_timer=1s)") as router:
        await router.feed(offer("BATS"))
        await router.sleep("10ms")
        began = trio.current_time()
        ticket = await router.submit(Order.buy("XYZ", 100))
        accepted, fill = [report async for report in ticket]
        assert trio.current_time() - began >= 1 / 20
        assert 10**9 < fill.time - accepted.time < 10**9 + 10**6
        assert fill.time <= router.now


async def test_a_clock_moved_by_hand(mock_clock, offer):
    async with open_router(market="empty") as router:
        await router.feed(offer("EDGX"))
        ticket = await router.submit(Order.buy("XYZ", 100, venue="EDGX"))
        await trio.testing.wait_all_tasks_blocked(0.01)
        mock_clock.jump(0.000199)
        assert ticket.filled == 0
        mock_clock.jump(0.000001)
        assert ticket.filled == 100


async def test_a_report_comes_at_its_own_time(autojump_clock):
    async with open_router(seed=3) as router:
        start = router.now
        ticket = await router.submit(Order.buy("XYZ", 3000, protection=5))
        async for report in ticket:
            assert report.time == router.now == start + round(trio.current_time() * 1e9)
        assert ticket.filled


async def test_clients_keep_their_own_books(autojump_clock):
    async with open_router(market="empty") as router:
        alice, bob = router.client("alice"), router.client("bob")
        reports = bob.reports()
        sold = await alice.submit(Order.sell("XYZ", 300, limit="10.00", venue="EDGX", id="a"))
        bought = await bob.submit(Order.buy("XYZ", 100, limit="10.00", venue="EDGX", id="a"))
        await bought.wait()
        assert router.client("alice") is alice
        assert (alice.ticket("a"), bob.ticket("a"), router.ticket("a")) == (sold, bought, None)
        held = alice.position("XYZ")
        assert (held.qty, held.cash, held.fees) == (-100, 1000, Decimal("-0.20"))
        assert (bob.positions["XYZ"].cash, bob.fees) == (-1000, Decimal("0.30"))
        assert [report.kind for report in reports.collect()] == ["accepted", "fill"]
        assert router.positions == {}
        with pytest.raises(InputError, match="another client's"):
            await bob.cancel(sold)


async def test_a_repeated_id_leaves_the_first_order_alone(autojump_clock):
    async with open_router(market="empty") as router:
        first = await router.submit(Order.buy("XYZ", 100, limit="9.95", id="a"))
        second = await router.submit(Order.buy("XYZ", 200, limit="9.95", id="a"))
        assert (await second.wait()).reason == "duplicate_id"
        assert router.open_orders == [first]
        assert (await router.cancel("a")).qty == 100


async def test_an_order_may_have_its_own_policy(autojump_clock, journal):
    async with open_router(market="empty", journal=journal) as router:
        await router.submit(RESTING)
        await router.submit(RESTING, policy="sweep")
        with pytest.raises(InputError, match="did you mean 'sweep'"):
            await router.submit(RESTING, policy="swep")
    assert [line["policy"] for line in journal.lines("order")] == ["timer", "sweep"]


@pytest.mark.parametrize("venue", [None, "BATS"])
async def test_each_cancel_and_replace_gets_its_own_answer(autojump_clock, venue):
    answers = {}

    async def ask(name, delay, command, **changes):
        await router.sleep(delay)
        report = await command(ticket, **changes)
        answers[name] = (report.kind, report.reason)

    async with open_router(market="empty") as router, trio.open_nursery() as nursery:
        ticket = await router.submit(Order.buy("XYZ", 100, limit="9.95", venue=venue))
        nursery.start_soon(lambda: ask("replace", "1s", router.replace, limit="9.96"))
        nursery.start_soon(lambda: ask("overlap", "1.00001s", router.replace, qty=50))
        nursery.start_soon(ask, "cancel", "2s", router.cancel)
        nursery.start_soon(ask, "again", "2.00001s", router.cancel)
        nursery.start_soon(ask, "late", "3s", router.cancel)
    assert answers == {
        "replace": ("replaced", None),
        "overlap": ("replace_refused", "change_pending"),
        "cancel": ("cancelled", "requested"),
        "again": ("cancel_refused", "change_pending"),
        "late": ("cancel_refused", "too_late"),
    }


async def test_a_cancel_that_a_fill_overtakes_is_refused(autojump_clock, offer):
    async with open_router(market="empty") as router:
        await router.feed(offer("EDGX"))
        ticket = await router.submit(Order.buy("XYZ", 100, limit="10.01", venue="EDGX"))
        answer = await router.cancel(ticket)
        assert (answer.kind, answer.status) == ("cancel_refused", "filled")


async def test_cancelling_a_wait_loses_nothing(autojump_clock, offer):
    async with open_router(market="empty") as router:
        await router.feed(offer("EDGX", "9.95", time="10:00:05"))
        ticket, seen = await router.submit(RESTING), []
        for _ in range(10):
            with trio.move_on_after(1):
                async for report in ticket:
                    seen.append(report.kind)
        assert seen == ["accepted", "fill"]


@pytest.mark.parametrize("run", [run_virtual, trio.run])
def test_a_cancelled_submit_sends_nothing(run, journal):
    async def main():
        async with open_router(market="empty", journal=journal) as router:
            with trio.CancelScope() as scope:
                scope.cancel()
                await router.submit(RESTING)
            await router.submit(Order.buy("XYZ", 7, limit="1"))

    run(main)
    assert [line["qty"] for line in journal.lines("order")] == [7]


async def test_a_slow_reader_is_told_what_it_missed(autojump_clock):
    async with open_router(market="empty") as router:
        reports = router.reports(buffer=3)
        for _ in range(10):
            await router.submit(RESTING)
        await router.sleep("1s")
        with pytest.raises(FellBehind) as caught:
            await anext(reports)
        assert caught.value.missed == 7
        assert [(await anext(reports)).order_id for _ in range(3)] == ["#8", "#9", "#10"]


@pytest.mark.parametrize("run", [run_virtual, trio.run])
@pytest.mark.parametrize("way", ["return", "error", "cancel"])
def test_leaving_the_block_cancels_what_is_open(run, way, journal):
    tickets = []

    async def main():
        with trio.CancelScope() as scope:
            async with open_router(market="empty", journal=journal) as router:
                tickets.append(await router.submit(RESTING))
                await router.sleep("1ms")
                tickets.append(router.submit_nowait(RESTING))
                if way == "error":
                    raise KeyError("the host's own")
                if way == "cancel":
                    scope.cancel()
                    await trio.sleep_forever()
        with pytest.raises(RouterClosed):
            await router.submit(RESTING)

    if way == "error":
        with pytest.raises(KeyError):
            run(main)
    else:
        run(main)
    assert [(each.status, each.reason) for each in tickets] == [("cancelled", "run_ended")] * 2
    assert journal.lines("end")[0]["open_orders"] == []


async def test_shielded_clean_up_is_answered_while_the_block_is_cancelled(autojump_clock):
    with trio.move_on_after(1):
        async with open_router(market="empty") as router:
            ticket = await router.submit(RESTING)
            try:
                await ticket.wait()
            finally:
                with trio.move_on_after(1, shield=True):
                    await router.cancel(ticket)
    assert ticket.reason == "requested"


async def test_a_task_woken_by_a_thread_does_not_see_the_future(autojump_clock):
    async with open_router(symbols=["XYZ"], end="10:05") as router:
        start = router.now
        for _ in range(20):
            await trio.to_thread.run_sync(time.sleep, 0.002)
            assert router.closed or router.now == start + round(trio.current_time() * 1e9)


async def test_an_order_stranded_at_a_dead_venue_is_reported(autojump_clock, journal, caplog):
    async with open_router(market="empty", journal=journal) as router:
        ticket = await router.submit(RESTING)
        await router.feed(VenueDown("EDGX", at="10:00:01"))
        await router.sleep("2s")
        with pytest.raises(RouterClosed, match="#1 open at a venue that is down"):
            await router.cancel(ticket)
    assert router.open_orders == [ticket]
    assert journal.lines("end")[0]["open_orders"] == ["#1"]
    assert "#1 open" in caplog.text


async def test_a_wait_for_what_never_comes_ends_with_the_day(autojump_clock):
    async with open_router(start="15:59") as router:
        ticket = await router.submit(Order.buy("XYZ", 100, limit="50"))
        assert [report.kind async for report in router.reports()] == ["accepted", "cancelled"]
        assert (ticket.reason, str(router.now), router.closed) == (
            "expired",
            "24:00:00.000000000",
            True,
        )


async def test_a_callback_may_trade_and_its_error_leaves_the_block(autojump_clock):
    def on_report(report):
        if report.kind == "accepted":
            client.cancel_nowait(report.order_id)
        else:
            raise KeyError(report.kind)

    with pytest.raises(KeyError, match="cancelled"):
        async with open_router(market="empty") as router:
            client = router.client("a", on_report=on_report)
            client.submit_nowait(RESTING)
            await trio.sleep(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"market": "synthetc"}, "did you mean 'synthetic'"),
        ({"market": None}, "not a market"),
        ({"policy": "nope"}, "unknown policy"),
        ({"speed": 0}, "speed"),
        ({"speed": float("nan")}, "speed"),
        ({"seed": "x"}, "seed"),
        ({"start": "soon"}, "start"),
        ({"end": "09:00"}, "after the start"),
        ({"symbols": [""]}, "symbol"),
    ],
)
async def test_a_bad_argument_is_named_and_spares_the_old_journal(arguments, message, tmp_path):
    path = tmp_path / "events.jsonl"
    path.write_text("old")
    with pytest.raises(InputError, match=message):
        async with open_router(journal=path, **arguments):
            pass
    assert path.read_text() == "old"


@pytest.mark.parametrize("fails_on", [("accepted", "cancelled"), ("cancelled",)])
async def test_a_callback_that_fails_costs_no_client_a_report(autojump_clock, fails_on):
    def on_report(report):
        if report.kind in fails_on:
            raise KeyError(report.kind)

    with pytest.raises(KeyError, match="cancelled") as last:
        async with open_router(market="empty") as router:
            clients = router.client("a", on_report=on_report), router.client("b")
            tickets = [client.submit_nowait(RESTING) for client in clients * 2]
            await trio.sleep(1)
    assert (last.value.__context__ or last.value).args == fails_on[:1]
    for ticket in tickets:
        assert [report.kind for report in ticket.collect()] == ["accepted", "cancelled"]


async def test_a_loop_that_sleeps_ends_with_the_day(autojump_clock):
    async with open_router(market="empty", end="10:00:02.5") as router:
        with pytest.raises(RouterClosed):
            for _ in range(4):
                await router.sleep("1s")
        assert trio.current_time() == pytest.approx(2.5)


def test_asyncio_is_sent_to_the_blocking_router():
    with pytest.raises(RuntimeError, match="BlockingRouter"):
        asyncio.run(the_sketch())
