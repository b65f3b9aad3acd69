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


def test_volatility_is_the_deviation_of_a_day(run, still):
    market = run(**still | {"volatility": 0.1, "depth": 1})
    tape = market.tape()
    bids = market.sample(lambda: tape.bid, 900)
    moves = [(after - before) / before for before, after in pairwise(bids)]
    assert statistics.stdev(moves) * 23_400**0.5 == pytest.approx(0.1, rel=0.1)


def test_takers_who_mind_fees_go_to_the_inverted_venue_first(run):
    def share_of_bx(rate):
        market = run(fee_minded_rate=rate, symbols=["XYZ"])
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
    market.wait("30s")
    assert all(engine.day.regular for engine in market.market.security("XYZ").engines)
    assert tape.midpoint() == pytest.approx(to_units(price), rel=0.1)
    parent = market.submit(Order.sell("XYZ", 5, protection="off"))
    market.wait("5s")
    assert parent.status == "filled"
    assert len(market.trades) > 10


def test_an_option_worth_next_to_nothing_has_an_offer_and_no_bid(run, still):
    market = run("options-2014", premium=CENT // 2, **still)
    assert (market.tape("CALL").best(BUY), market.tape("CALL").best(SELL)) == (None, 2 * CENT)
    assert market.source.far_touch("CALL", SELL) is None


def test_calls_move_with_their_stock_and_puts_against_it(run):
    put = 'extends = "options-2014"\n[instruments.PUT]\nkind = "option"\nunderlying = "XYZ"\n'
    market = run(put, symbols=["CALL", "PUT"])
    symbols = ("XYZ", "CALL", "PUT")
    rows = market.sample(lambda: [market.source.far_touch(each, BUY) for each in symbols], 120)
    stock, call, put = zip(*rows, strict=True)
    assert statistics.correlation(stock, call) > 0.9
    assert statistics.correlation(stock, put) < -0.9
    assert statistics.linear_regression(stock, call).slope == pytest.approx(0.5, abs=0.1)


def test_named_symbols_trade_and_others_stay_empty(run):
    market = run(symbols=["AAA", "BBB"], prices={"BBB": 20 * DOLLAR})
    market.wait("10s")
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


def test_what_it_holds_does_not_grow(run):
    market = run(symbols=["XYZ"])
    engines = market.market.security("XYZ").engines
    held = market.sample(lambda: sum(len(engine.orders) for engine in engines), 900)
    assert max(held[600:]) < 1.3 * max(held[:300])


def test_it_runs_without_numpy():
    code = "import sys, router.sources.synthetic; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
