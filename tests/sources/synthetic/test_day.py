"""Openings, halts, bands, outages and the close."""

import pytest

from router.order import Order
from venues.prices import BUY, CENT, DOLLAR, SELL, to_units
from venues.times import parse_time

ROOC = {"auctions": ("open", "reopen", "close")}


def crosses(market):
    return {trade.venue for trade in market.matches if trade.exemption == "auction"}


def price_of(parent):
    assert parent.status == "filled"
    return parent.value // parent.filled


@pytest.mark.parametrize("listing", ["NYSE", "BATS"])
def test_every_venue_opens_with_a_cross_and_our_order_takes_part(run, listing):
    market = run(f'extends = "five"\n[instruments."*"]\nlisting = "{listing}"\n', start="09:25")
    parent = market.submit(Order.buy("XYZ", 5000, **ROOC))
    market.until("09:30:02")
    assert crosses(market) >= {"EDGX", "EDGA", "BATS", "BX", "MIAX", listing}
    assert price_of(parent) == pytest.approx(market.tape().midpoint(), abs=10 * CENT)


def test_the_spread_is_wide_at_the_open_and_narrows(run, still):
    market = run(start="09:29:59", opening_spread=10, spread_curve=[1], **still)
    tape = market.tape()
    spreads = market.sample(lambda: tape.ask - tape.bid, 70)
    assert spreads[3] > 10 * CENT > spreads[30] > spreads[-1] == 2 * CENT


def test_a_half_day_closes_early(run):
    market = run('extends = "five"\nhours = ["09:30", "13:00"]\n', start="12:58", symbols=["XYZ"])
    market.until("13:05")
    assert crosses(market) == {"NYSE"}
    assert market.trades[-1].time == parse_time("13:00")
    assert market.tape().midpoint() is None


def test_a_fall_of_a_tenth_starts_the_short_sale_test(run):
    market = run('extends = "five"\n[instruments."*"]\nprevious_close = 120\n', price=100)
    tape = market.tape()
    market.wait("30s")
    assert tape.short_sales_restricted
    parent = market.submit(Order(symbol="XYZ", side="short", qty=100, tif="ioc"))
    bid = tape.bid
    market.wait("10ms")
    assert not parent.filled or price_of(parent) > bid


def test_the_close_has_an_auction_and_leaves_nothing(run):
    market = run(start="15:59")
    parent = market.submit(Order.sell("XYZ", 5000, **ROOC))
    market.until("16:01")
    assert crosses(market) == {"NYSE"}
    assert price_of(parent) == pytest.approx(market.source.far_touch("XYZ", SELL), abs=5 * CENT)
    assert not any(engine.orders for engine in market.market.security("XYZ").engines)


def test_makers_come_back_after_the_close_if_the_run_goes_on(run):
    market = run(start="15:59:50", end="17:00", symbols=["XYZ"])
    market.until("16:00:01")
    assert market.tape().midpoint() == pytest.approx(100 * DOLLAR, rel=0.01)


def test_makers_arrive_when_a_venue_opens_its_doors(run):
    market = run('[venues.only]\nengine = "generic"\n', start="03:59")
    assert market.tape().midpoint() is None
    market.until("04:00")
    assert market.tape().midpoint() == pytest.approx(100 * DOLLAR, rel=0.01)


def test_the_price_gaps_over_a_halt_either_way(run):
    reopenings = set()
    for seed in range(6):
        market = run(seed=seed, halt_gap=0.05, symbols=["XYZ"])
        before = market.source.far_touch("XYZ", BUY)
        market.market.halt("XYZ")
        market.wait("1s")
        parent = market.submit(Order.buy("XYZ", 2000, **ROOC))
        market.wait("20s")
        assert not market.trades
        assert market.source.far_touch("XYZ", BUY) == before
        market.market.resume("XYZ")
        after = market.source.far_touch("XYZ", BUY)
        market.wait("2s")
        assert price_of(parent) == pytest.approx(after, abs=10 * CENT)
        assert all(engine.day.regular for engine in market.market.security("XYZ").engines)
        reopenings.add(round(after / DOLLAR))
    assert reopenings == {95, 105}


def test_an_option_first_used_in_its_stocks_halt_reopens_with_it(run):
    market = run("options-2014")
    market.market.halt("XYZ")
    market.wait("1s")
    parent = market.submit(Order.buy("CALL", 5, protection="off"))
    market.wait("5s")
    assert not market.trades
    market.market.resume("XYZ")
    market.wait("5s")
    assert parent.status == "filled"


def test_a_value_beyond_the_band_brings_a_pause_and_no_gap(run):
    market = run(symbols=["XYZ"])
    security, upper = market.market.security("XYZ"), to_units("99.50")
    market.market.set_bands("XYZ", 90 * DOLLAR, upper)
    market.wait("20s")
    assert security.halted
    assert all(trade.price <= upper for trade in market.trades)
    assert market.source.far_touch("XYZ", SELL) == upper
    market.market.set_bands("XYZ", None, None)
    market.wait("5min")
    assert security.tape.midpoint() == pytest.approx(100 * DOLLAR, rel=0.005)


def test_a_wild_market_stays_inside_its_computed_bands(run):
    venues = 'extends = "five"\n[instruments."*"]\nband_percent = 1\nprevious_close = 10\n'
    market = run(venues, volatility=0.5)
    tape, outside = market.tape(), []
    tape.trade_listeners.append(lambda _, price, qty: outside.append(not tape.inside_bands(price)))
    market.send_flow(600, count=50)
    assert any(market.sample(lambda: market.market.security("XYZ").halted, 600))
    assert outside
    assert not any(outside)


def test_the_rest_trade_on_while_a_venue_is_down(run):
    market = run(policy="sweep")
    market.simulation.manager.links["EDGX"].disconnect()
    market.send_flow(30, count=20, protection="off")
    market.wait("35s")
    assert [parent.status for parent in market.parents] == ["filled"] * 20
