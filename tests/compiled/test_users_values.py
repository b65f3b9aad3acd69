"""Compiled code enforces annotations, and a user must never notice. CI runs this in both builds."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from policies import CENT, SECOND, Policy, Rest, Slice, Take, Wait
from router import BlockingRouter, InputError, Order
from router.events import Quote
from router.testing import ScriptedMarket


def market_for(decide, **members):
    market = ScriptedMarket(type("Mine", (Policy,), {"decide": decide, **members}))
    market.quote("BATS", bid="9.98", ask="10.02", size=200)
    return market


@pytest.mark.parametrize("yes", [True, 1, np.True_])
def test_any_truth_value_is_a_flag_and_a_hook_may_return_anything(yes):
    def decide(self, order, market):
        market.trades(within=np.int64(SECOND)), market.trades(1.5e9), market.depth("BATS", yes)
        if not order.children:
            yield Take(np.str_("BATS"), 100, 1002 * CENT, iso=yes)
        yield Wait(quotes=yes, trades=yes)

    hooks = {"on_fill": lambda *_: 7, "on_end": lambda *_: "done"}
    market = market_for(decide, follows_quotes=yes, reads_depth=yes, **hooks)
    order = market.buy(200)
    market.wait("1s")
    market.assert_order(order, status="filled", filled=200)


def test_an_order_type_may_be_given_by_its_name():
    def decide(self, order, market):
        return None if order.children else Rest("EDGX", 100, 1002 * CENT, type="midpoint")

    market = market_for(decide)
    order = market.buy(100, limit="10.02")
    market.wait("1s")
    market.assert_order(order, status="open", ranked="10.00", shown=None)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (Take("BATS", np.int64(100), 1002 * CENT), "qty must be a whole number"),
        (Take("BATS", 100, 10.02), "price must be a whole number"),
        (Take(3, 100, 1002 * CENT), "3 is not a venue"),
        (Wait(1.5), "until must be a whole number"),
        (Slice(3, 100), "3 is neither a policy's name nor its class"),
        ([None], "None is not an action"),
    ],
)
def test_a_wrong_value_is_for_the_guard_to_explain(action, cause):
    market = market_for(lambda *_: action)
    with pytest.raises(AssertionError, match=f"the guard refused it: .*{cause}"):
        market.buy(100)
        market.wait("1s")


def test_auctions_that_are_no_tuple_are_refused_at_the_start():
    with pytest.raises(InputError, match="auctions must be a tuple"):
        market_for(lambda *_: None, auctions=["open"])


def test_a_hosts_times_and_numbers_reach_a_policy_as_plain_integers():
    fills = []

    class Mine(Policy):
        def decide(self, order, market):
            return None if order.children else Rest("EDGX", order.qty, 1000 * CENT)

        def on_fill(self, order, market, fill):
            fills.append(fill)

    with BlockingRouter(market="empty", policy=Mine, seed=np.int64(3)) as router:
        router.submit(Order.buy("XYZ", np.int64(100), limit="10.00"))
        offer = {"ask": "10.00", "ask_size": np.int32(100), "time": "10:00:01"}
        router.feed(Quote(symbol="XYZ", venue="EDGX", **offer))
        router.advance("2s")
    assert [(type(fill.time), type(fill.qty)) for fill in fills] == [(int, int)]


LONG_RUN = """
from router import BlockingRouter, Order
router = BlockingRouter(start="09:30")
router.submit(Order.buy("XYZ", 100, limit="1.00"))
try:
    print(flush=True)
    router.advance("6h")
except KeyboardInterrupt:
    print(router.now)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_a_long_run():
    with subprocess.Popen(
        [sys.executable, "-c", LONG_RUN],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        run.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(0.1)
        run.send_signal(signal.SIGINT)
        assert "09:30" <= run.stdout.readline() < "15:00"
