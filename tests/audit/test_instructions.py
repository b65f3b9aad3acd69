"""Stops and times in force, each broken in a journal that is otherwise consistent."""

from decimal import Decimal

import pytest

STOP = """{ quote = "BATS", bid = 9.99, ask = 10.06, size = 100 },
          { buy = 100, id = "a", stop = 10.05 }, { wait = "1s" },
          { print = "NYSE", price = 10.05, qty = 100 }, { wait = "1s" }"""
LATE_FEED = 'venues.NYSE.feed_latency = "1ms"'
GOOD_TILL = """{ buy = 100, id = "a", limit = 10.00, expire = "10:00:05" }, { wait = "%s" },
               { sell = 100, id = "s", venue = "EDGX", limit = 10.00 }"""


def rule(forgery):
    breach = forgery.breach()
    return breach and breach.rule


@pytest.mark.parametrize(
    "lie",
    [
        {"price": Decimal("10.04")},
        {"qty": 99},
        {"traded_at": "2014-10-01T09:59:59.000000000"},
        {"traded_at": "2014-10-01T10:00:01.000000001"},
    ],
    ids=["short of the stop", "an odd lot", "before the order", "ahead of the feed"],
)
def test_a_trade_that_may_not_trigger_the_stop(play, lie):
    forgery = play(STOP, LATE_FEED)
    forgery.find("trigger")[0].update(lie)
    assert rule(forgery) == "stop"


@pytest.mark.parametrize("with_report", [False, True])
def test_a_stop_that_is_worked_without_a_trigger(play, with_report):
    forgery = play(STOP)
    gone = forgery.find("trigger") + forgery.find("report", kind="triggered") * with_report
    forgery.lines = [line for line in forgery.lines if line not in gone]
    assert rule(forgery) == "stop"


def test_a_fill_after_the_expire_time(play):
    forgery = play(GOOD_TILL % "4s")
    for line in (forgery.find("order")[0], forgery.find("child_sent")[0]):
        line["expire"] = line["expire"].replace(":05.", ":03.")
    assert "trades after its expire time" in str(forgery.breach())


def test_an_order_that_expires_early(play):
    forgery = play(GOOD_TILL % "6s")
    for line in (forgery.find("order")[0], forgery.find("child_sent")[0]):
        line["expire"] = line["expire"].replace(":05.", ":07.")
    assert "expires before its time" in str(forgery.breach())


def test_an_on_open_order_that_trades_in_a_reopening(play):
    forgery = play(
        """{ halt = "XYZ" }, { sell = 100, id = "s", venue = "NYSE", limit = 10.00 },
           { buy = 100, id = "a", venue = "NYSE", limit = 10.00 }, { resume = "XYZ" }"""
    )
    for event in ("order", "child_sent"):
        forgery.find(event, order_id="a")[0]["tif"] = "opg"
    assert "trades outside the open auction" in str(forgery.breach())


def test_a_replace_that_leaves_the_old_size_shown(play):
    forgery = play('{ buy = 500, id = "a", limit = 10.00 }, { replace = "a", display = 100 }')
    del forgery.find("replace_sent")[0]["display"]
    assert "does not show 100" in str(forgery.breach())
