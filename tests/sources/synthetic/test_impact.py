"""Our trades move the price, and takers' trades carry news."""

import statistics

import pytest

from router.order import Order
from venues.prices import BUY, CENT, SELL

#: With no takers or requotes an hour is quick, and our impact is what it would be with them.
QUIET = {
    f"{rate}_per_second": 0 for rate in ("takers", "customers", "hidden", "midpoint", "requotes")
}
VOLUME_A_SECOND = 450


def midpoint_without_us(market):
    return sum(market.source.far_touch("XYZ", sign) for sign in (BUY, SELL)) / 2


def moved(market):
    """In cents, over one period of the rounding to whole ticks, and so a little after the fact."""
    shifts = market.sample(lambda: market.tape().midpoint() - midpoint_without_us(market), 60)
    return statistics.fmean(shifts) / CENT


def trade(market, side, qty, slices, every):
    for _ in range(slices):
        order = Order(symbol="XYZ", side=side, qty=qty // slices, protection="off")
        market.parents.append(market.submit(order))
        market.wait(every)


def after_an_hour(run, side, participation, slices=60):
    market = run(policy="sweep", **QUIET)
    trade(market, side, round(participation * VOLUME_A_SECOND * 3600), slices, f"{3600 // slices}s")
    return market, moved(market)


@pytest.mark.parametrize(("side", "sign"), [("buy", BUY), ("sell", SELL)])
def test_an_hour_at_a_twentieth_of_the_volume_obeys_the_root_law_and_partly_reverts(
    run, side, sign
):
    market, peak = after_an_hour(run, side, 0.05)
    assert 8 < sign * peak < 13
    assert market.source.displacement("XYZ") == pytest.approx(peak * CENT, abs=1.5 * CENT)
    market.wait("30min")
    assert 0.4 < moved(market) / peak < 0.9


def test_impact_is_concave_in_size_and_blind_to_slicing(run):
    small, large = (after_an_hour(run, "buy", part)[1] for part in (0.05, 0.2))
    assert 1.5 < large / small < 3.2
    assert after_an_hour(run, "buy", 0.05, slices=360)[1] == pytest.approx(small, rel=0.15)


@pytest.mark.parametrize("quote_size", [4, 200])
@pytest.mark.parametrize(
    ("qty", "buys", "sells"),
    [(1200, 1, 1), (6000, 1, 1), (12000, 60, 1), (12000, 1, 60), (12000, 60, 6)],
)
def test_no_round_trip_gains_from_its_own_impact(run, quote_size, qty, buys, sells):
    """Each fill is taken against the midpoint without us, which leaves the market's drift out."""
    market, gain = run(policy="sweep", quote_size=quote_size, **QUIET), 0
    for side, sign, slices in (("buy", BUY, buys), ("sell", SELL, sells)):
        for _ in range(slices):
            midpoint = midpoint_without_us(market) if market.parents else market.tape().midpoint()
            trade(market, side, qty // slices, 1, "1s")
            parent = market.parents[-1]
            assert parent.status == "filled"
            gain += sign * (parent.filled * midpoint - parent.value)
    assert gain < 0


def test_a_resting_order_is_adversely_selected(run):
    market, moves = run(symbols=["XYZ"], customers_per_second=0), []
    for number in range(200):
        side, sign = ("buy", BUY) if number % 2 else ("sell", SELL)
        limit = market.tape().best(sign) / 10**9
        parent = market.submit(Order(symbol="XYZ", side=side, qty=100, limit=limit, venue="NYSE"))
        before = midpoint_without_us(market)
        market.wait("5s")
        if parent.filled:
            moves.append(sign * (midpoint_without_us(market) - before) / CENT)
        if parent.open:
            market.simulation.manager.cancel(parent)
    assert len(moves) > 30
    assert statistics.fmean(moves) < -0.8
