"""A few rows give no model, and still no absurd price."""

import pytest

from venues.prices import BUY, SELL, to_units

HEADER = "time,symbol,exchange,bid,bid_size,ask,ask_size\n"


def quotes(*rows):
    return HEADER + "".join(f"2018-01-02 {row.replace(',', ',ABC,', 1)}\n" for row in rows)


def run(bench, order, policy="sweep"):
    bench.orders(order, header="time,side,qty,limit,protection")
    bench.ok(f"run --quotes quotes.csv --orders orders.csv --policy {policy} --out out")
    bench.ok("audit out")
    fills = [(row["qty"], row["price"], row["source"]) for row in bench.rows("out/fills.csv")]
    return fills, " ".join(bench.summary()["notes"])


def test_nothing_is_modelled_and_a_note_says_so(bench):
    bench.quotes("10:00:00,K,10.00,1,10.01,1", "11:00:00,Z,9.00,1,11.00,1")
    fills, notes = run(bench, "10:00:01,buy,500,10.01,off")
    assert fills == [("100", "10.01", "recorded")]
    assert "too little data" in notes


@pytest.mark.parametrize(("policy", "warned"), [("passive", True), ("sweep", False)])
def test_resting_without_trades_is_warned_of(bench, policy, warned):
    bench.quotes("10:00:00,K,10.00,1,10.01,1")
    assert ("no trades" in run(bench, "10:00:01,buy,100,,", policy)[1]) == warned


@pytest.mark.parametrize(
    ("order", "later", "price"),
    [("buy,300,11.00", "10.00,1,10.02,5", "10.02"), ("sell,300,9.00", "9.98,5,10.01,1", "9.98")],
)
def test_a_remainder_pays_the_next_quote_and_not_its_limit(bench, order, later, price):
    bench.quotes("10:00:00,K,10.00,1,10.01,1", f"10:00:02,K,{later}")
    assert run(bench, f"10:00:01,{order},off")[0][1:] == [("200", price, "recorded")]


def test_nor_does_a_trade_fill_it_at_its_limit(record, session):
    trades = "time,symbol,exchange,price,size\n2018-01-02 10:00:02,ABC,K,10.00,100\n"
    played = session(record(quotes("10:00:00,K,10.00,1,10.01,1"), trades)).until("10:00:01")
    played.buy("EDGX", 300, "11.00")
    assert played.until("10:00:03").fills == ["100 at 10.01", "100 at 10.01"]


@pytest.mark.parametrize("moves_away", [False, True])
def test_what_we_took_is_not_missing_for_hours(record, session, moves_away):
    away = ["10:01:00,K,10.50,5,10.52,5", "15:00:00,K,10.00,5,10.02,5"]
    played = session(record(quotes("10:00:00,K,10.00,5,10.02,5", *away * moves_away)))
    played.until("10:00:01").sell("EDGX", 500, "10.00")
    assert played.until("10:00:30").top("EDGX") == "- / 500 x 10.02"
    assert played.until("15:00:01").top("EDGX") == "500 x 10.00 / 500 x 10.02"


def test_order_by_order_the_book_is_not_drained(record, session):
    messages = "36000.0,1,1,100,100000,1\n36000.0,1,2,100,100100,-1\n39600.0,3,1,100,100000,1\n"
    played = session(record(messages, name="ABC_2018-01-02_0_0_message_50.csv"))
    for name, time in (("a", "10:01"), ("b", "10:02"), ("c", "10:10")):
        played.until(time).buy("NASDAQ", 100, "10.01", id=name, tif="ioc")
    assert played.fills == ["100 at 10.01"] * 2


@pytest.mark.parametrize(
    ("side", "stub"), [("buy", "10.00,3,199999.99,1"), ("sell", "0.01,1,10.02,3")]
)
@pytest.mark.parametrize("policy", ["sweep", "midpoint_first", "timer"])
def test_a_stub_is_never_a_price(bench, side, stub, policy):
    bench.quotes("10:00:00,K,10.00,3,10.02,3", f"10:00:05,K,{stub}", "10:00:05,Z,0.01,1,9999.99,1")
    fills, notes = run(bench, f"10:00:06,{side},100,,off", policy)
    row = bench.rows("out/orders.csv")[0]
    assert not fills and "2 stub quotes" in notes
    assert {row["arrival_bid"], row["arrival_ask"]} <= {"10.00", "10.02", ""}
    assert abs(float(row["shortfall"])) < 10


def test_a_stub_stays_on_the_tape_until_an_order_could_peg_to_it(record, session):
    played = session(record(quotes("10:00:00,K,10.00,3,199999.99,1", "10:00:00,Z,9.99,1,0,0")))
    assert played.until("10:00:01").tape.best(SELL) == to_units("199999.99")
    assert played.replay.far_touch("ABC", BUY) is None
    played.buy("BATS", 100, "9.00")
    assert played.tape.best(SELL) is None


def test_a_price_that_jumps_is_no_stub(record, session):
    played = session(record(quotes("10:00:00,K,10.00,3,10.02,3", "10:00:01,K,19.00,3,21.00,3")))
    played.until("10:00:02").buy("EDGX", 100, "21.00")
    assert played.fills == ["100 at 21.00"]
