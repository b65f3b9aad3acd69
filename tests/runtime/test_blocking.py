import datetime
import gc
import weakref
from decimal import Decimal

import pytest

from router import BlockingRouter, InputError, Order, RouterClosed, Venue
from router.limits import MAX_FINISHED_ORDERS


def kinds(reports):
    return [report.kind for report in reports]


def test_time_passes_only_when_the_host_says(offer):
    with BlockingRouter(market="empty") as router:
        router.feed(offer("BATS"))
        router.advance(datetime.timedelta(seconds=1))
        router.submit(Order.buy("XYZ", 100, venue="BATS"))
        assert str(router.next_time) == "10:00:01.000200000"
        assert router.advance("399us") == []
        assert kinds(router.advance_to("10:00:01.0004")) == ["accepted", "fill"]
        with pytest.raises(InputError, match="has passed"):
            router.advance_to(datetime.time(10))
        with pytest.raises(InputError, match="not a duration"):
            router.advance(5)


def test_wait_stops_at_the_end_of_the_order_or_the_timeout(offer):
    with BlockingRouter(market="empty") as router:
        router.feed(offer("EDGX", "9.95", time="10:00:05"))
        ticket = router.submit(Order.buy("XYZ", 100, limit="9.95"))
        assert kinds(router.wait(ticket, "1s")) == ["accepted"]
        assert str(router.now) == "10:00:01.000000000"
        assert kinds(router.wait(ticket)) == ["fill"]
        assert str(router.now) == "10:00:05.000100000"


def test_a_callback_acts_at_the_time_of_its_report(offer):
    def buy_again(report):
        if report.fill is not None and client.position("XYZ").qty < 300:
            client.submit(Order.buy("XYZ", 100, venue="EDGX"))

    with BlockingRouter(market="empty") as router:
        router.feed(offer("EDGX", size=1000))
        client = router.client("a", on_report=buy_again)
        reports, start = client.reports(), router.now
        client.submit(Order.buy("XYZ", 100, venue="EDGX"))
        router.advance("1s")
        times = [report.time - start for report in reports.collect() if report.fill]
        assert times == [200_000, 400_000, 600_000]


def test_the_end_time_closes_the_run(tmp_path):
    path = tmp_path / "events.jsonl"
    router = BlockingRouter(market="empty", end="10:01", journal=path)
    router.submit(Order.buy("XYZ", 100, limit=9))
    assert router.advance("1h")[-1].reason == "run_ended"
    assert '"event":"end"' in path.read_text().splitlines()[-1]
    with pytest.raises(RouterClosed):
        router.submit(Order.buy("XYZ", 100))


def test_finished_orders_are_let_go():
    with BlockingRouter(market="empty") as router:
        order = Order.buy("XYZ", 100, limit=9, tif="ioc")
        first = weakref.ref(router.submit(order))
        for _ in range(MAX_FINISHED_ORDERS):
            router.submit(order)
        router.advance("1s")
        gc.collect()
        assert first() is None
        assert router.ticket("#2").done


def test_an_options_cash_counts_its_multiplier(tmp_path):
    path = tmp_path / "set.toml"
    path.write_text('[instruments.CALL]\nkind = "option"\n[venues.MIAX]\nengine = "miax"\n')
    with BlockingRouter(path, market="empty") as router:
        router.participant("maker").submit(Order.sell("CALL", 2, limit="1.50", venue="MIAX"))
        router.wait(router.submit(Order.buy("CALL", 2, limit="1.50")))
        assert router.position("CALL").cash == -300


def test_a_venue_alone_matches_replaces_and_cancels():
    edgx = Venue("edgx")
    maker = edgx.submit(Order.sell("XYZ", 300, limit="10.02"))
    edgx.replace(maker, limit="10.01")
    taker = edgx.submit(Order.buy("XYZ", 100))
    edgx.replace(maker, qty=100)
    edgx.cancel(maker)
    edgx.cancel(maker)
    assert (taker.avg_price, taker.fees) == (Decimal("10.01"), Decimal("0.30"))
    assert kinds(maker.collect()) == [
        *("accepted", "replaced", "fill"),
        *("replace_refused", "cancelled", "cancel_refused"),
    ]
    assert (maker.filled, maker.reason, edgx.quote("XYZ").ask) == (100, "requested", None)


def test_a_venue_alone_keeps_its_rules(offer):
    bats = Venue("BATS")
    bats.feed(offer("NYSE"))
    slid = bats.submit(Order.buy("XYZ", 100, limit="10.01", id="a"))
    assert bats.quote("XYZ").bid == Decimal("10.00")
    assert bats.submit(Order.buy("XYZ", 100, limit="9.001")).reason == "off_tick"
    assert bats.submit(Order.buy("XYZ", 100, limit="9", id="a")).reason == "duplicate_id"
    bats.advance_to("20:00")
    assert slid.reason == "expired"


def test_self_trade_prevention_can_shrink_an_order_on_a_venue_alone():
    edgx, own = Venue("EDGX"), {"limit": 10, "firm": "f", "self_trade": "decrement"}
    larger = edgx.submit(Order.sell("XYZ", 300, **own))
    smaller = edgx.submit(Order.buy("XYZ", 100, **own))
    assert (larger.open, larger.filled, smaller.reason) == (200, 0, "self_trade")


def test_an_id_with_a_slash_is_not_another_clients():
    with BlockingRouter(market="empty") as router:
        order = {"limit": "10.00", "venue": "BATS"}
        tickets = [
            router.client("a").submit(Order.buy("XYZ", 100, id="b", **order)),
            router.submit(Order.buy("XYZ", 100, id="a/b", **order)),
            router.submit(Order.buy("XYZ", 100, id="a/b", **order)),
        ]
        router.advance("1s")
        assert [ticket.reason for ticket in tickets] == [None, None, "duplicate_id"]


def test_a_misspelt_side_is_answered_with_the_word():
    with pytest.raises(InputError, match=r"did you mean 'sell'\?"):
        Order(symbol="XYZ", side="sel", qty=100)
