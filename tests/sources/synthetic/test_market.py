"""The market as a trader sees it, on any venue set."""

import statistics
import subprocess
import sys
from collections import Counter
from itertools import pairwise

import pytest

from router.errors import InputError
from router.order import Order
from venues.prices import BUY, CENT, DOLLAR, SELL, to_units
from venues.times import parse_time

FIFTY = "".join(
    f'[venues."v {number}"]\nengine = "{engine}"\n'
    for number, engine in enumerate(["edgx", "edga", "bats", "bx", "miax"] * 10)
)
INSTRUMENT = '[instruments.XYZ]\nkind = "{}"\nticks = "{}"\n'


@pytest.mark.parametrize("seed", range(10))
def test_the_first_order_on_a_symbol_finds_a_market_and_fills(run, seed):
    market = run(seed=seed)
    parent = market.submit(Order.buy("XYZ", 500, limit="100.02", protection=3))
    assert (parent.arrival_bid, parent.arrival_ask) == (to_units("99.99"), to_units("100.01"))
    market.wait("2s")
    assert parent.status == "filled"


def test_the_spread_is_a_cent_or_two_and_every_venue_trades(run):
    market = run()
    tape = market.tape()
    spreads = Counter(market.sample(lambda: tape.ask - tape.bid, 300))
    assert spreads[CENT] > spreads[2 * CENT] > 30
    assert spreads[CENT] + spreads[2 * CENT] > 285
    assert min(spreads) >= 0
    assert {trade.venue for trade in market.trades} == set(market.market.venues)


@pytest.mark.parametrize("takers", [True, False])
def test_volatility_is_the_deviation_of_a_day(run, takers):
    flat = {"volume_curve": [1], "volatility_curve": [1]}
    market = run(volatility=0.1, **flat, **({} if takers else {"takers_per_second": 0}))
    tape = market.tape()
    bids = market.sample(lambda: tape.bid, 3600)[::5]
    moves = [(after - before) / before for before, after in pairwise(bids)]
    assert statistics.stdev(moves) * 4_680**0.5 == pytest.approx(0.1, rel=0.15)


def test_takers_who_mind_fees_go_to_the_inverted_venue_first(run):
    def share_of_bx(rate):
        market = run(fee_minded_rate=rate, take_size=1, sweep_rate=0, symbols=["XYZ"])
        market.wait("5min")
        volume = sum(trade.qty for trade in market.trades)
        return sum(trade.qty for trade in market.trades if trade.venue == "BX") / volume

    assert share_of_bx(1) > 2 * share_of_bx(0)


@pytest.mark.parametrize(
    ("venues", "price"),
    [
        ('[venues.only]\nengine = "generic"\n', "100"),
        ('[venues.only]\nengine = "miax"\n', "100"),
        (FIFTY, "100"),
        ("five", "0.5"),
        ("five", "1"),
        ("five", "2500"),
        (INSTRUMENT.format("option", "nickel") + '[venues.only]\nengine = "bx"\n', "3"),
        ("options-2014", "40"),
    ],
    ids=["one", "miax", "fifty", "sub-dollar", "dollar", "dear", "nickel", "underlying"],
)
@pytest.mark.parametrize("start", ["09:29:45", "10:00"])
def test_it_trades_on_any_venue_set_at_any_price(run, venues, price, start):
    market = run(venues, start=start, prices={"XYZ": to_units(price)})
    tape = market.tape()
    market.wait("1min")
    assert all(engine.day.regular for engine in market.market.security("XYZ").engines)
    assert tape.midpoint() == pytest.approx(to_units(price), rel=0.1)
    parent = market.submit(Order.sell("XYZ", 5, protection="off"))
    market.wait("5s")
    assert parent.status == "filled"
    assert len(market.trades) > 5


def test_an_option_worth_next_to_nothing_has_an_offer_and_no_bid(run, still):
    market = run("options-2014", premium=CENT // 2, **still)
    assert (market.tape("CALL").best(BUY), market.tape("CALL").best(SELL)) == (None, 3 * CENT)
    assert market.source.far_touch("CALL", SELL) is None


def test_calls_move_with_their_stock_and_puts_against_it(run):
    put = 'extends = "options-2014"\n[instruments.PUT]\nkind = "option"\nunderlying = "XYZ"\n'
    market = run(put, symbols=["CALL", "PUT"])
    symbols = ("XYZ", "CALL", "PUT")
    rows = market.sample(lambda: [market.source.far_touch(each, BUY) for each in symbols], 600)
    stock, call, put = zip(*rows, strict=True)
    assert statistics.correlation(stock, call) > 0.9
    assert statistics.correlation(stock, put) < -0.9
    assert statistics.linear_regression(stock, call).slope == pytest.approx(0.5, abs=0.1)


def test_only_the_venues_that_are_named_have_other_traders(run):
    market = run(symbols=["XYZ"], venues_of={"nyse": {"takers": 9}, "EDGX": {}})
    market.wait("5min")
    volume = Counter(trade.venue for trade in market.trades)
    assert set(volume) == {"NYSE", "EDGX"}
    assert volume["NYSE"] > volume["EDGX"]
    with pytest.raises(InputError, match="names none of the venues"):
        run(symbols=["XYZ"], venues_of={"LSE": {}})


def test_a_probe_finds_midpoint_orders_in_the_dark_venue(run):
    market = run("equities-2026", "midpoint_first")
    market.send_flow(120, count=40)
    market.wait("121s")
    ours = [each for each in market.matches if "c" in each.buy_id + each.sell_id]
    assert sum(trade.venue == "DARK" for trade in ours) > 3


def test_named_symbols_trade_and_others_stay_empty(run):
    market = run(symbols=["AAA", "BBB"], prices={"BBB": 20 * DOLLAR})
    market.wait("30s")
    assert {trade.symbol for trade in market.trades} == {"AAA", "BBB"}
    assert market.tape("BBB").midpoint() == pytest.approx(20 * DOLLAR, rel=0.01)
    assert market.tape("CCC").nbbo() == (0, 0, 0, 0)
    assert market.source.far_touch("CCC", BUY) is None


def test_a_symbol_that_the_set_lacks_is_refused(run):
    with pytest.raises(InputError, match="no instrument 'ABC'"):
        run(
            INSTRUMENT.format("equity", "equity") + '[venues.only]\nengine = "bx"\n',
            symbols=["ABC"],
        )


def test_it_stops_at_its_end(run):
    market = run(end="10:00:30", symbols=["XYZ"])
    market.until("10:00:32")
    assert market.trades
    assert market.scheduler.next_time() == parse_time("16:00")


def test_makers_leave_the_books_once_we_have(run):
    market = run(symbols=["XYZ"])
    engines = market.market.security("XYZ").engines
    market.send_flow(60, count=20)
    held = market.sample(lambda: sum(len(engine.orders) for engine in engines), 200)
    assert max(held[:60]) > 20
    assert held[100:].count(0) > 50


def test_it_runs_without_numpy():
    code = "import sys, router.sources.synthetic; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
