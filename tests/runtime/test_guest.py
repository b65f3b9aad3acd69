"""Nothing depends on the host's signals, threads, tasks or names."""

import io
import json
import signal
import subprocess
import sys
import threading
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import numpy
import pytest
import trio
from trio.testing import wait_all_tasks_blocked

import router as package
from policies import Policy, sweep
from router import BlockingRouter, Order, RouterClosed, SyntheticSettings, open_router, run_virtual
from router.events import Quote
from router.pytest_plugin import pytest_collect_file
from router.runtime import interrupts

QUOTE = Quote("XYZ", "BATS", bid="10.00", bid_size=10**6, ask="10.02", ask_size=10**6)


def pressing(times):
    """A policy that has Ctrl-C pressed in the middle of its first decision."""

    class Pressing(Policy):
        def decide(self, order, market):
            while times:
                signal.raise_signal(times.pop())
            if not order.in_flight:
                yield from sweep(order.unrouted, market.best_offers)

    return Pressing


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_stops_between_events_and_the_run_goes_on_the_same(ctrl_c):
    def run(presses):
        journal, stopped_at = io.StringIO(), None
        with BlockingRouter(seed=3, symbols=["XYZ"], journal=journal) as router:
            router.on_report = lambda report: presses and signal.raise_signal(presses.pop())
            presses, wanted = [], presses
            router.submit(Order.buy("XYZ", 2000))
            presses += wanted
            try:
                reports = router.advance_to("10:00:05")
            except KeyboardInterrupt:
                stopped_at = router.now
                reports = router.advance_to("10:00:05")
        return stopped_at, reports, journal.getvalue()

    calm, stopped = run([]), run([signal.SIGINT])
    assert str(stopped[0]) < "10:00:01"
    assert stopped[1:] == calm[1:]


def test_a_second_ctrl_c_ends_a_run_that_is_stuck(ctrl_c, monkeypatch):
    monkeypatch.setattr(interrupts, "_PATIENCE", -1)
    router = BlockingRouter(market="empty", policy=pressing([signal.SIGINT] * 2))
    with pytest.raises(KeyboardInterrupt):
        router.submit(Order.buy("XYZ", 100))
    with pytest.raises(RouterClosed):
        router.advance("1s")


def test_a_hosts_own_handler_hears_of_ctrl_c_and_may_let_the_run_go_on(ctrl_c):
    heard = []
    with BlockingRouter(market="empty", policy=pressing([signal.SIGINT])) as router:
        router.feed(QUOTE)
        router.advance("1s")
        signal.signal(signal.SIGINT, lambda *_: heard.append(len(router.open_orders)))
        ticket = router.submit(Order.buy("XYZ", 100))
        router.wait(ticket)
        signal.signal(signal.SIGINT, signal.default_int_handler)
    assert (heard, ticket.filled) == ([1], 100)


def test_threads_share_a_blocking_router_and_each_client_hears_its_own_reports():
    router, filled = BlockingRouter(market="empty", policy="sweep"), {}
    router.feed(QUOTE)
    router.advance("1s")

    def trade(name):
        client = router.client(name)
        reports = [r for _ in range(100) for r in client.wait(client.submit(Order.buy("XYZ", 100)))]
        filled[name] = sum(r.fill.qty for r in reports if r.fill), client.position("XYZ").qty

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        threads = [threading.Thread(target=trade, args=(name,)) for name in "abc"]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert filled == dict.fromkeys("abc", (10_000, 10_000))


def test_a_blocking_client_has_the_routers_methods_and_closes_only_its_own_orders():
    router = BlockingRouter(market="empty")
    with router.client("a") as first:
        assert not {name for name in {*dir(router)} - {*dir(first)} if name[0] != "_"}
        assert first.client("b") is router.client("b")
        order = Order.buy("XYZ", 100, limit=10)
        tickets = [each.submit(order) for each in (first, router.client("b"))]
    router.advance("1s")
    assert [ticket.done for ticket in tickets] == [True, False]


def test_a_data_frames_numbers_are_settings():
    assert SyntheticSettings(price=numpy.int64(157)) == SyntheticSettings(price=157)


def test_tasks_keep_their_order_whenever_and_by_whom_they_were_started():
    async def main():
        ready, routers, ids = trio.Event(), [], {}

        async def trader(name):
            await ready.wait()
            ids[name] = (await routers[0].submit(Order.buy("XYZ", 100, limit=10))).id

        async def desk(name):
            await trio.sleep(1)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(trader, name)

        async with trio.open_nursery() as nursery:
            for start, name in ((trader, "a"), (trader, "b"), (desk, "c"), (desk, "d")):
                nursery.start_soon(start, name)
            async with open_router(market="empty") as router:
                routers.append(router)
                await router.sleep("2s")
                ready.set()
                await router.sleep("1s")
        return ids

    for _ in range(12):
        assert run_virtual(main) == {"a": "#1", "b": "#2", "c": "#3", "d": "#4"}


def test_wait_all_tasks_blocked_returns_once_the_instant_is_over():
    async def main():
        async with open_router(market="empty") as router, trio.open_nursery() as nursery:
            nursery.start_soon(router.submit, Order.buy("XYZ", 100, limit=10))
            await wait_all_tasks_blocked()
            return [ticket.last.kind for ticket in router.open_orders], str(router.now)

    for _ in range(12):
        assert run_virtual(main) == (["accepted"], "10:00:00.000000000")


def test_a_timedelta_with_nanoseconds_keeps_them():
    class Fine(timedelta):
        nanoseconds = 500

    router = BlockingRouter(market="empty", start=0)
    router.advance(Fine(microseconds=1))
    assert router.now == 1500


def test_records_turn_into_plain_dicts():
    with BlockingRouter(market="empty", policy="sweep") as router:
        router.feed(QUOTE)
        router.advance("1s")
        ticket = router.submit(Order.buy("XYZ", 100, limit="10.02", tif="ioc"))
        accepted, fill = (report.to_dict() for report in router.wait(ticket))
    assert accepted.keys() == fill.keys()
    assert (accepted["fill_price"], fill["fill_price"], fill["kind"]) == (None, 10.02, "fill")
    assert {type(value) for value in fill.values()} == {str, int, float, type(None)}
    assert ticket.fills[0].to_dict(exact=True)["price"] == "10.02"
    assert router.position("XYZ").to_dict()["cash"] == -1002
    for record in (ticket.order, QUOTE):
        assert type(record)(**json.loads(json.dumps(record.to_dict()))) == record
    assert ticket.order.limit == Decimal("10.02")


def python(folder, code):
    home = str(Path(package.__file__).parent.parent)
    code = f"import sys; sys.path.append({home!r}); {code}"
    return subprocess.run([sys.executable, "-Bc", code], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("file", "ours"),
    [("policies.py", "router"), ("venues/__init__.py", "router"), ("venues.py", "policies")],
)
def test_a_hosts_module_that_hides_ours_is_named(tmp_path, file, ours):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    last = python(tmp_path, f"import {ours}").stderr.splitlines()[-1]
    assert file.split("/")[0] + " hides" in last and last.endswith("rename it")


def test_the_pytest_plugin_imports_nothing_of_ours(tmp_path):
    plugin = Path(package.__file__).parent / "pytest_plugin" / "__init__.py"
    ours = "{'router', 'policies', 'venues'} & set(sys.modules)"
    done = python(tmp_path, f"import runpy; runpy.run_path({str(plugin)!r}); print({ours})")
    assert done.stdout == "set()\n"


def test_the_pytest_plugin_leaves_another_tools_toml_alone(tmp_path):
    (tmp_path / "test_gigs.toml").write_text('[[case]]\nvenues = ["Apollo"]\n')
    (tmp_path / "test_build.toml").write_text('extends = "base"  # In this case, two steps.\n')
    for path in tmp_path.iterdir():
        assert pytest_collect_file(path, None) is None
