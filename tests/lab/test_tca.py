"""`sor tca`, on files small enough to work out by hand."""

from decimal import Decimal

import pytest

from router import load_results

TCA = "tca --orders orders.csv --fills fills.csv --quotes quotes.csv --out out"
ORDERS = "time,id,symbol,side,qty,limit,ended"
FILLS = "time,order_id,qty,price,fee\n10:00:01.2,a,100,10.02,0.30\n10:00:06,a,100,10.06,-0.20\n"


@pytest.fixture
def desk(bench):
    """A buy of 300 gets 200, and is cancelled after the market has risen by four cents."""
    bench.quotes(
        "10:00:00,Z,10.00,5,10.02,5", "10:00:05,Z,10.04,5,10.06,5", "10:01:00,Z,10.14,5,10.16,5"
    )
    bench.orders("10:00:01,a,XYZ,buy,300,10.06,10:00:09", header=ORDERS)
    bench.write("fills.csv", FILLS)
    return bench


def parts(bench):
    result = bench.summary()["result"]
    return {name: part["dollars"] for name, part in result["parts"].items()}


EXPECTED = {
    "spread": "2.00",
    "movement": "4.00",
    "fees": "0.10",
    "unfilled": "5.30",
    "impact": "0.00",
}


def test_real_fills_are_measured_beside_a_simulated_policy(desk):
    said = desk.ok(TCA, "--policy", "sweep")
    assert parts(desk) == EXPECTED
    assert said.text.startswith("Your orders filled 66.7% of 300 shares, at a shortfall of 3.800")
    assert load_results("out").orders.select("policy", "shortfall").rows() == [
        ("actual", Decimal("11.40")),
        ("sweep", Decimal("3.90")),
    ]
    assert [row["markout_10s"] for row in desk.rows("out/fills.csv")] == ["0.03", "-0.01"]
    desk.ok("audit out")
    assert "Bought 300" in desk.ok("explain out a").text


def test_the_interval_vwap_is_of_the_trades_while_the_order_was_open(desk):
    trades = ("00.5,Z,9.00,100", "02,Z,10.00,100", "07,Z,10.04,300", "10,Z,11.00,100")
    rows = "".join(f"2018-01-02 10:00:{trade},XYZ\n" for trade in trades)
    desk.write("trades.csv", f"time,exchange,price,size,symbol\n{rows}")
    desk.ok(TCA, "--trades", "trades.csv", "--policy", "sweep")
    actual, swept = load_results("out").orders.select("interval_vwap", "vwap_slippage").rows()
    assert actual == (Decimal("10.03"), 2)
    assert swept == (None, None)  # Its own trade is not the market's.


def test_a_drop_copy_and_a_blotter_read_the_same(desk):
    desk.write(
        "orders.csv",
        "Order Time,ClOrdID,Ticker,Side,OrderQty,Limit Price,Destination,Status,CumQty,"
        "AvgPx,Cancel Time\n"
        "2018-01-02 10:00:01,a,XYZ,B,300,10.06,SMART,Cancelled,200,10.04,2018-01-02 10:00:09\n"
        "2018-01-02 10:00:02,b,XYZ,B,100,10.06,SMART,Rejected,0,,\n",
    )
    first = "20180102-15:00:01.200;77;a;e1;F;300;10,06;100;10,02;BATS;2;0,25;0,05\n"
    desk.write(
        "fills.csv",
        "TransactTime (UTC);OrderID;ClOrdID;ExecID;ExecType;OrderQty;Price;LastQty;LastPx;LastMkt;"
        "LastLiquidityInd;Exchange Fee;Commission\n"
        f"20180102-15:00:01.100;77;a;e0;0;300;10,06;0;0;;;;\n{first}{first}"
        "20180102-15:00:06;77;a;e2;F;300;10,06;100;10,06;XNYS;1;(0,20);\n",
    )
    said = desk.ok(TCA)
    assert parts(desk) == EXPECTED
    assert "1 row of fills.csv that repeat an execution" in said.text
    assert [(row["venue"], row["liquidity"]) for row in desk.rows("out/fills.csv")] == [
        ("BATS", "remove"),
        ("NYSE", "add"),
    ]


def test_what_the_files_leave_out_is_said(desk):
    desk.orders("10:00:01,a,XYZ,buy,300,10.06")
    desk.write("fills.csv", "time,order_id,qty,price\n10:00:02,a,100,10.50\n")
    said = desk.ok(TCA).text
    assert parts(desk)["unfilled"] == "30.60"
    assert all(each in said for each in ("no end time", "no fee column", "far outside the quotes"))


def test_the_simulated_order_is_cancelled_when_the_real_one_was(desk):
    desk.orders("10:00:01,a,XYZ,buy,100,10.01,10:00:09", header=ORDERS)
    desk.write("fills.csv", "time,order_id,qty,price,fee\n")
    desk.ok(TCA)
    assert load_results("out").orders["shortfall"].to_list() == [Decimal("5.30")] * 2


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("10:00:07,b,100,10.06,0", "has no order 'b'"),
        ("10:00:07,a,200,10.06,0", "brings it to 400 of 300"),
        ("09:00:07,a,100,10.06,0", "time zones"),
        ("2018-01-03 10:00:07,a,100,10.06,0", "is dated 2018-01-03"),
        ("10:00:07,a,100,,0", "price"),
    ],
)
def test_a_fill_that_does_not_fit_is_refused_by_its_line(desk, row, problem):
    desk.write("fills.csv", FILLS + row)
    message = desk.refused(TCA)
    assert "fills.csv, line 4" in message and problem in message


@pytest.mark.parametrize("policy", ["sweep", "timer", "passive"])
def test_a_run_folders_own_files_give_its_cost(bench, policy):
    bench.ok("tape small.toml --start 10:00 --end 10:01 --out tape")
    market = "--quotes tape/quotes.csv.gz --trades tape/trades.csv.gz"
    bench.ok(f"run small.toml {market} --policy {policy} --out run")
    bench.ok(f"tca --orders run/orders.csv --fills run/fills.csv {market} --out out")
    run, measured = bench.summary("run")["result"], bench.summary()["result"]
    assert Decimal(run["shortfall"]["dollars"]) == Decimal(measured["shortfall"]["dollars"]) != 0
    assert run["vwap_slippage"] == measured["vwap_slippage"]


def test_a_run_folders_orders_are_simulated_with_their_instructions(bench):
    bench.quotes(
        "10:00:00,Z,10.00,1,10.02,1",
        "10:00:00,K,9.90,5,10.12,5",
        "10:00:20,J,9.94,5,9.96,5",
        "10:00:30,J,9.94,5,9.96,5",
    )
    bench.orders(
        "10:00:01,far,buy,300,,day,off,,",
        "10:00:02,now,buy,100,9.98,ioc,,,",
        "10:00:03,soon,buy,100,9.98,,,10:00:10,",
        "10:00:04,part,buy,300,9.97,day,,,100",
        header="time,id,side,qty,limit,tif,protection,expire,display",
    )
    market = "--quotes quotes.csv --policy sweep"
    bench.ok(f"run {market} --orders orders.csv --out run")
    bench.ok(f"tca {market} --orders run/orders.csv --fills run/fills.csv --out out")
    assert [row["filled"] for row in bench.rows("run/orders.csv")][:3] == ["300", "0", "0"]
    assert bench.rows("out/runs/2-sweep/orders.csv") == bench.rows("run/orders.csv")
