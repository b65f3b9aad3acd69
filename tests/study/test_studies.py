from decimal import Decimal

import pytest

from router import load_results
from router.core import watchdog

MINE = """
from policies import Policy, sweep

class Mine(Policy):
    def decide(self, order, market):
        if not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers)
"""
REPLAY = "run --quotes quotes.csv --orders orders.csv --out out"


def test_paths_in_a_study_are_relative_to_it(bench):
    bench.write("far/set.toml", "extends = 'five'\nrouter.home = 'BATS'")
    bench.write("far/mine.py", MINE)
    bench.write("far/o.csv", "time,symbol,side,qty\n10:00:01,XYZ,buy,100\n")
    bench.quotes("10:00:00,Z,10.00,5,10.02,5")
    bench.write(
        "far/study.toml",
        """extends = "set.toml"
        policies = ["mine.py:Mine"]
        market.quotes = "../quotes.csv"
        orders.file = "o.csv"
        venues.BATS.fees.remove = 0.0011""",
    )
    bench.ok("run far/study.toml --out out")
    assert bench.summary()["study"]["home"] == "BATS"
    assert [fill["fee"] for fill in bench.rows("out/fills.csv")] == ["0.11"]


def test_flags_go_before_the_study(bench):
    bench.write(
        "study.toml",
        "policies = 'cycle'\nseed = 1\nsymbols = ['AAA']\nend = '10:00:05'\norders.count = 3",
    )
    bench.ok("run study.toml --policy sweep --seed 0 --symbol bbb --venues equities-2014 --out out")
    summary = bench.summary()
    study = summary["study"]
    assert (study["seeds"], study["symbols"], study["venue_set"]) == ([0], ["BBB"], "equities-2014")
    assert summary["result"]["policy"] == "sweep"


def test_a_study_may_define_its_own_venues(bench):
    bench.write("study.toml", "end = '10:00:05'\norders.count = 3\nvenues.A.engine = 'edgx'")
    bench.ok("run study.toml --out out")
    assert [venue["venue"] for venue in bench.summary()["result"]["venues"]] == ["A"]


def test_events_and_faults_happen_on_time(bench):
    bench.write(
        "study.toml",
        """end = "10:00:20"
        orders.count = 10
        events = [
            { at = "10:00:02", bands = [95, 105] },
            { at = "10:00:05", halt = "xyz", duration = "2s" },
            { at = "10:00:10", halt = true },
            { at = "10:00:12", resume = "XYZ" },
            { at = "10:00:13", bands = false },
        ]
        faults = [{ kind = "slow", venue = "BATS", at = "10:00:03", delay = "5ms" }]""",
    )
    bench.ok("run study.toml --out out")

    def seconds(event, **fields):
        lines = [line for line in bench.journal() if line["event"] == event]
        return [Decimal(line["time"][17:]) for line in lines if fields.items() <= line.items()]

    assert seconds("bands_changed") == [2, 13]
    assert seconds("phase_changed", venue="NYSE", phase="halted") == [5, 10]
    assert seconds("phase_changed", venue="NYSE", phase="reopening") == [7, 12]
    assert seconds("fault_started") == [3]
    assert bench.summary()["study"]["faults"][0]["delay"] == "5ms"


def test_a_forced_open_opens_a_waiting_venue(bench):
    bench.write("study.toml", "events = [{ at = '09:31', force_open = 'bats' }]")
    bench.quotes("09:29:00,K,10.00,5,10.02,5", "09:35:00,K,10.00,5,10.02,5")
    bench.orders("09:34:00,a,XYZ,buy,100,")
    bench.ok(REPLAY, "study.toml")
    opened = [line for line in bench.journal() if line.get("phase") == "regular"]
    assert [line["time"][11:19] for line in opened if line["venue"] == "BATS"] == ["09:31:00"]


def test_an_order_at_a_venue_that_stays_down_is_open_and_charged(bench):
    bench.write("study.toml", "faults = [{ kind = 'down', venue = 'EDGX', at = '10:00:02' }]")
    bench.quotes("10:00:00,Z,10.00,5,10.02,5")
    bench.orders("10:00:01,a,XYZ,buy,100,9.99")
    bench.ok(REPLAY, "study.toml")
    assert [row["status"] for row in bench.rows("out/orders.csv")] == ["open"]
    assert bench.summary()["result"]["parts"]["unfilled"]["dollars"] == "1.30"


def test_an_order_file_alone_gets_a_market_of_its_own_times_symbols_and_prices(bench):
    bench.orders(
        "2020-03-04 14:00:00,a,AAA,buy,100,",
        "2020-03-04 14:00:01,b,AAA,buy,100,20.00",
        "2020-03-04 14:00:02,c,AAA,buy,100,15.00",
        "2020-03-04 14:00:03,d,AAA,sell,100,20.05",
        "2020-03-04 14:00:04,e,BBB,sell,100,",
    )
    said = bench.ok("run --orders orders.csv --out out")
    orders = {row["id"]: row for row in bench.rows("out/orders.csv")}
    assert 19.5 < float(orders["a"]["avg_price"]) < 20.5
    assert (orders["e"]["status"], orders["c"]["reason"]) == ("filled", "run_ended")
    assert bench.journal()[-1]["time"].startswith("2020-03-04T14:01:04")
    assert "run_ended" in said.text


def test_a_run_lasts_until_the_close_that_an_order_waits_for(bench):
    bench.orders("15:58:00,XYZ,buy,100,close", header="time,symbol,side,qty,auctions")
    bench.ok("run --orders orders.csv --out out")
    assert [(fill["time"][11:19], fill["liquidity"]) for fill in bench.rows("out/fills.csv")] == [
        ("16:00:00", "auction")
    ]


@pytest.mark.parametrize("study", ["seed = 0", "end = '16:00'"])
def test_the_auctions_are_where_the_prints_are_however_late_the_close(bench, study):
    bench.write("study.toml", study)
    bench.quotes("15:50:00,Q,10.00,5,10.02,5")
    bench.write(
        "trades.csv",
        "time,symbol,exchange,price,size,condition\n2018-01-02 16:00:07,XYZ,Q,10.01,9000,6\n",
    )
    bench.orders("15:58:00,XYZ,buy,100,close", header="time,symbol,side,qty,auctions")
    said = bench.ok(REPLAY, "study.toml", "--trades", "trades.csv")
    assert [(fill["venue"], fill["price"]) for fill in bench.rows("out/fills.csv")] == [
        ("NASDAQ", "10.01")
    ]
    assert "NASDAQ is taken as its listing market" in said.text


def test_several_days_are_several_runs(bench):
    bench.quotes("2018-01-02 10:00:00,Z,10.00,5,10.02,5", "2018-01-03 10:00:00,Z,11.00,5,11.02,5")
    bench.orders(*(f"2018-01-0{day} 10:00:01,o{day},XYZ,buy,100," for day in (2, 3, 4)))
    said = bench.ok(REPLAY)
    assert "Left out 1 of the orders" in said.text and "line 4" in said.text
    assert [fill["price"] for fill in bench.rows("out/2018-01-03/fills.csv")] == ["11.02"]
    assert bench.summary("out/2018-01-02")["result"]["qty"] == 100
    assert bench.summary()["result"]["qty"] == 200
    assert load_results("out").orders["id"].to_list() == ["o2", "o3"]


def test_the_data_settles_an_order_files_date_and_symbol(bench):
    bench.quotes("10:00:00,Z,10.00,5,10.02,5", symbol="ABC")
    bench.orders("01/02/2018 10:00:01,buy,100", header="time,side,qty")
    bench.ok(REPLAY)
    assert [(row["symbol"], row["filled"]) for row in bench.rows("out/orders.csv")] == [
        ("ABC", "100")
    ]


def test_orders_that_the_data_does_not_cover_never_pass_silently(bench):
    bench.quotes("10:00:00,Z,10.00,5,10.02,5")
    bench.orders("2019-05-06 10:00:01,a,XYZ,buy,100,")
    assert "2018-01-02" in bench.refused(REPLAY)
    bench.orders("10:00:01,a,XYZ,buy,100,", "10:00:01,b,ABC,buy,100,")
    assert "'ABC'" in bench.refused(REPLAY)
    assert "Left out 1 of the orders" in bench.ok(REPLAY, "--symbol", "XYZ").text
    bench.orders("14:00:00,a,XYZ,buy,100,")
    assert "the last ones stand" in bench.ok(REPLAY).text


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("symbol = 3", "symbol: unknown key; did you mean 'symbols'?"),
        ("# nothing", "the study is empty"),
        ("seeds = 0", "seeds: 0 must be a whole number"),
        ("start = '11:00'\nend = '10:00'", "end: is not after start"),
        ("venues = 'five'", 'extends = "five"'),
        ("extends = 'fiv'", "did you mean 'five'?"),
        ("policies = ['swep']", "did you mean 'sweep'?"),
        ("policies = []", "policies: is empty"),
        ("policies = ['timer(route_timer=soon)']", "route_timer"),
        ("policies.timr.route_timer = '1ms'", "policies.timr: there is no such policy; did you"),
        ("policies.passive.colour = 1", "policies.passive.colour: unknown key"),
        ("venues.BATZ.latency = '1ms'", "venues.BATZ: did you mean 'BATS'?"),
        ("quotes = 'q.csv'", "put it under [market]"),
        ("unfilled_penalty = -1", "unfilled_penalty"),
        ("market.quots = 'q.csv'", "did you mean 'quotes'?"),
        ("market = { quotes = 'q.csv', depth = 2 }", "market.depth: is for the synthetic"),
        ("market.quote_lot = 1", "is for a recorded market"),
        ("orders = { file = 'o.csv', count = 2 }", "orders.count: is for generated"),
        ("end = '10:05'\norders.start = '11:00'", "move start or end"),
        ("events = [{ at = '10:01' }]", "events[1]: needs"),
        ("events = [{ at = '10:01', halt = 'XYX' }]", "did you mean 'XYZ'?"),
        ("end = '10:05'\nevents = [{ at = '11:00', halt = true }]", "outside the run"),
        ("faults = [{ kind = 'down', venue = 'EDG', at = '10:01' }]", "faults[1].venue"),
        ("grid.protection = [1, 2]", "did you mean 'router.protection'?"),
        ("grid.router.protection = 1", "must be an array"),
        ("grid.router.protection = [1, -1]", "grid: router.protection"),
        ("grid.policy.route_time = ['1ms']", "did you mean 'route_timer'?"),
        ("grid.policy.route_timer = ['1ms', 'x']", "grid: policy timer: route_timer"),
        ("orders.protection = 2\ngrid.router.protection = [1]", "goes before it"),
        (f"grid.router.protection = {list(range(1001))}", "over the limit of 1,000"),
        (f"seeds = 10000\ngrid.router.protection = {list(range(6))}", "over the limit of 100,000"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_in_a_study_names_its_place_and_mend(bench, text, said):
    bench.write("study.toml", text)
    assert said in bench.refused("compare study.toml --out out")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run dem", "did you mean 'demo'?"),
        ("run options-2014", "--venues options-2014"),
        ("run gone.toml", "gone.toml"),
        ("run --quotes gone.csv", "gone.csv"),
        ("run --orders gone.csv", "gone.csv"),
        ("run --policy timer --policy sweep", "sor compare"),
        ("run --seed -1", "--seed"),
        ("run --orders monday.csv --orders tuesday.csv", "--orders is given 2 times"),
        ("compare --venues five --venues equities-2014", "--venues is given 2 times"),
        ("run --symbol AAA,BBB", "repeat it"),
        ("run --policy mine.py", "like mine.py:Class"),
        ("run --policy timer(route_timer=1ms", "both brackets"),
        ("run --policy timer(route_timer=1ms,route_timer=2ms)", "given twice"),
        ("compare --policy sweep,timer", "--policy sweep --policy timer"),
        ("compare --policy sweep", "needs two policies"),
        ("compare --seeds 0", "--seeds"),
        ("compare --workers 0", "--workers"),
        ("compare --scheduler nonsense", "is no address"),
    ],
)
def test_a_mistake_in_a_flag_is_one_message(bench, line, said):
    assert said in bench.refused(line, "--out", "out")


@pytest.mark.parametrize("mistake", ["unknown_name", "x = ("])
def test_a_policy_file_that_does_not_load_is_named_with_its_line(bench, mistake):
    bench.write("mine.py", f"{MINE}{mistake}\n")
    assert "line 8)" in bench.refused("run --policy mine.py:Mine")


def test_a_set_may_hold_parameters_for_a_class_that_another_run_loads(bench):
    bench.write("set.toml", "extends = 'five'\npolicies.Timer2.least = 100")
    bench.ok("run small.toml --venues set.toml")


def test_a_study_with_a_grid_keeps_its_name(bench):
    bench.write(
        "mine.toml", "seeds = 1\nend = '10:00:02'\norders.count = 2\ngrid.router.protection = [1]"
    )
    bench.ok("compare mine.toml --out out")
    assert bench.summary()["study"]["name"] == "mine"


def test_a_policy_that_never_returns_is_waited_for_once(bench, monkeypatch):
    monkeypatch.setattr(watchdog, "LIMIT", 0.2)
    bench.write("mine.py", f"{MINE}        while True: pass\n")
    said = bench.sor("run small.toml --policy mine.py:Mine --out out")
    assert (said.code, said.err.count("ran for more than")) == (1, 1)
    assert "on order o2: it loops: it was not asked again after order o1" in said.err
    assert bench.summary()["result"]["cancelled_by_reason"] == {"policy_error": 20}


def test_a_recorded_option_on_a_set_for_stocks_is_warned_of_its_fees(bench):
    bench.quotes("10:00:00,Z,1.00,5,1.02,5", symbol="XYZ   180119C00010000")
    bench.orders("10:00:01,buy,1", header="time,side,qty")
    assert "--venues options-2014" in bench.ok(REPLAY).text
    assert "options-2014." not in bench.ok(REPLAY, "--venues", "options-2014").text


def test_an_empty_venue_set_is_named(bench):
    bench.write("set.toml", "")
    assert bench.refused("run --venues set.toml").startswith("sor: set.toml:")


def test_the_quotes_settle_a_trade_files_date_and_an_empty_one_is_noted(bench):
    bench.quotes("10:00:00,K,10.00,1,10.02,1")
    bench.orders("10:00:01,a,XYZ,buy,100,10.01")
    bench.write("trades.csv", "time,exchange,price,size\n")
    assert "No row of trades.csv is used" in bench.ok(REPLAY, "--trades", "trades.csv").text
    bench.write("trades.csv", "time,exchange,price,size\n1/2/2018 10:00:02,K,10.00,100\n")
    bench.ok(REPLAY, "--trades", "trades.csv")
    assert bench.summary()["result"]["filled_qty"] == 100
