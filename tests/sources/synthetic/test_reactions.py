"""What the other traders do about our orders, and about the venues' notices."""

import pytest

from router.order import Order
from venues.prices import BUY, CENT, SELL, to_units
from venues.tape import side_of
from venues.times import MILLISECOND

both_sides = pytest.mark.parametrize(("side", "sign"), [("buy", BUY), ("sell", SELL)])


def order(side, qty, symbol="XYZ", **fields):
    return Order(symbol=symbol, side=side, qty=qty, **fields)


def shown(market, sign, venue=None, symbol="XYZ"):
    """The price and size on offer to an order of this side."""
    quote = market.market.engine(symbol, venue).top() if venue else market.tape(symbol).nbbo()
    return side_of(quote, -sign)


@both_sides
def test_makers_refill_what_was_taken_and_the_far_touch_ignores_it(run, still, side, sign):
    market = run(policy="sweep", **still)
    price, size = shown(market, sign)
    market.submit(order(side, size))
    market.wait("1ms")
    assert shown(market, sign)[0] == price + sign * CENT
    assert market.source.far_touch("XYZ", sign) == price
    market.wait("7s")
    assert shown(market, sign) == (price, size)


@both_sides
@pytest.mark.parametrize(
    ("policy", "fade_delay", "gets_all"),
    [("sweep", 200_000, False), ("synchronized", 200_000, True), ("sweep", MILLISECOND, True)],
)
def test_makers_fade_before_a_slow_child_arrives(
    run, still, side, sign, policy, fade_delay, gets_all
):
    market = run(policy=policy, **still | {"fade_rate": 1}, fade_delay=fade_delay, join_rate=1)
    _, size = shown(market, sign)
    parent = market.submit(order(side, size, protection=0))
    market.wait("2ms")
    assert parent.filled > 0
    assert (parent.filled == size) == gets_all


@both_sides
@pytest.mark.parametrize(("venues", "symbol"), [("five", "XYZ"), ("options-2014", "CALL")])
@pytest.mark.parametrize("rate", [0, 0.5, 1])
def test_the_answer_rate_is_the_share_of_exposures_filled_at_home(
    run, still, side, sign, venues, symbol, rate
):
    slow = {"refill_delay": "24h", "join_rate": 1, "quote_size": 1000}
    market = run(venues, "timer", answer_rate=rate, **still, **slow)
    home = market.simulation.venue_set.router.home
    market.submit(order(side, shown(market, sign, home, symbol)[1], symbol, venue=home))
    market.wait("1s")
    market.trades.clear()
    for _ in range(100):
        market.submit(order(side, 1, symbol))
        market.wait("1s")
    at_home = [trade.venue == home for trade in market.trades]
    assert len(at_home) == 100
    assert sum(at_home) == pytest.approx(100 * rate, abs=15 if rate == 0.5 else 0)


@both_sides
@pytest.mark.parametrize("rate", [0, 1])
@pytest.mark.parametrize(("engine", "kind"), [("miax", "refresh_pause"), ("bx", "posting_period")])
def test_makers_answer_a_pause_and_a_posting_period(run, still, side, sign, rate, engine, kind):
    venues = f'[venues.V]\nengine = "{engine}"\n'
    if engine == "bx":
        venues += "trade_range = [{ from = 0, width = 0.05 }]\n"
    market = run(
        venues, answer_rate=rate, depth=1, refill_delay="24h", steps_per_second=0.01, **still
    )
    parent = market.submit(order(side, shown(market, sign)[1] + 100, venue="V"))
    market.wait("100ms")
    assert [notice.kind for notice in market.notices] == [kind]
    assert parent.status == ("filled" if rate else "open")


@both_sides
@pytest.mark.parametrize("rate", [0, 1])
def test_an_exposed_order_may_be_traded_ahead_of(run, still, side, sign, rate):
    market = run("five", "timer", **still | {"trade_ahead_rate": rate}, answer_rate=0, join_rate=1)
    price, size = shown(market, sign)
    parent = market.submit(order(side, size))
    market.wait("300ms")
    assert (parent.value == size * price) == (not rate)


def test_customers_run_every_venue_timer(run):
    market = run("options-2014", symbols=["CALL"], customers_per_second=1)
    market.wait("5min")
    kinds = {notice.kind for notice in market.notices}
    assert kinds == {"route_timer", "refresh_pause", "posting_period"}


def test_a_resting_order_is_picked_off_when_the_value_passes_it(run, still):
    market = run(**still | {"volatility": 0.05})
    limits = {BUY: to_units("99.90"), SELL: to_units("100.10")}
    parents = {
        BUY: market.submit(order("buy", 1000, limit="99.90", venue="NYSE")),
        SELL: market.submit(order("sell", 1000, limit="100.10", venue="NYSE")),
    }
    reached = dict.fromkeys(limits, False)
    for _ in range(600):
        market.wait("100ms")
        for sign, limit in limits.items():
            reached[sign] |= sign * market.source.far_touch("XYZ", sign) <= sign * limit
            assert not reached[sign] or parents[sign].status == "filled"
    assert any(reached.values())


@pytest.mark.parametrize("per_second", [0, 0.5])
def test_midpoint_orders_give_a_probe_half_a_cent(run, per_second):
    market = run(policy="midpoint_first", midpoint_per_second=per_second)
    market.send_flow(60, count=40)
    market.wait("61s")
    assert any(trade.price % CENT for trade in market.trades) == bool(per_second)
