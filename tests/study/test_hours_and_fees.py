import datetime

import pytest

from router.settings.venue_set import load_venue_set
from router.sources.recorded.exchanges import exchange_fees

RUN = "run --quotes quotes.csv --orders orders.csv --out out"


def fills(bench, *columns):
    return [tuple(row[column] for column in columns) for row in bench.rows("out/fills.csv")]


def test_a_recorded_half_day_closes_by_its_print(bench):
    rows = ("12:00:00,N,30.00,5,30.02,5", "14:00:00,K,29.00,5,29.02,5")
    bench.quotes(*rows, date="2019-07-03")
    print_ = "2019-07-03 13:00:01,N,XYZ,6,9000,30.00"
    bench.write("trades.csv", f"time,exchange,symbol,tr_scond,size,price\n{print_}\n")
    orders = ("12:10:00,c,XYZ,buy,200,30.00,close", "12:10:00,d,XYZ,buy,100,29.50,")
    bench.orders(*orders, header="time,id,symbol,side,qty,limit,auctions")
    assert "2019-07-03 is a half day" in bench.ok(f"{RUN} --trades trades.csv").text
    assert fills(bench, "order_id", "qty", "liquidity") == [("c", "200", "auction")]
    bench.ok("audit out")


def test_a_study_may_overrule_the_calendar(bench):
    bench.quotes("12:00:00,N,30.00,5,30.02,5", "14:00:00,K,29.00,5,29.02,5", date="2019-07-03")
    bench.orders("12:10:00,d,XYZ,buy,100,29.50")
    bench.write("study.toml", 'hours = ["09:30", "16:00"]')
    assert "half day" not in bench.ok(RUN, "study.toml").text
    assert fills(bench, "order_id") == [("d",)]


def test_the_synthetic_market_holds_its_closing_auction_at_the_studys_close(bench):
    bench.write("study.toml", 'hours = ["09:30", "12:00"]')
    bench.orders("11:59:30,c,XYZ,buy,100,,close", header="time,id,symbol,side,qty,limit,auctions")
    bench.ok("run study.toml --orders orders.csv --out out")
    assert fills(bench, "time", "liquidity") == [("2014-10-01T12:00:00.000000000", "auction")]


@pytest.mark.parametrize(
    ("code", "date", "fee", "told"),
    [
        ("Y", "2018-01-02", "-0.05", "BYX 0.0019/-0.0005."),
        ("Y", "2025-01-02", "-0.02", "BYX 0.002/-0.0002."),
        ("V", "2022-06-01", "0.06", "IEX 0.00/0.0006 (schedule of April 2022)"),
        ("NEW", "2022-06-01", "0.30", "NEW -0.002/0.003."),
    ],
)
def test_an_exchange_outside_the_set_charges_its_fee_of_the_day(bench, code, date, fee, told):
    bench.quotes(f"10:00:00,{code},30.00,5,30.02,5", date=date)
    bench.orders("10:00:01,a,XYZ,buy,100,30.02")
    assert told in bench.ok(RUN).text
    assert fills(bench, "fee") == [(fee,)]
    assert told in " ".join(bench.summary()["notes"])
    assert told in (bench.folder / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("venues", "date", "advice"),
    [
        ("five", "2025-03-03", "try --venues equities-2026"),
        ("equities-2026", "2013-03-04", "try --venues equities-2014"),
        ("five", "2018-03-05", "No shipped set is nearer"),
        ("five", "2015-03-03", None),
    ],
)
def test_data_years_from_the_sets_fees_names_the_nearer_set(bench, venues, date, advice):
    bench.quotes("10:00:00,N,30.00,5,30.02,5", date=date)
    bench.orders("10:00:01,a,XYZ,buy,100,30.02")
    said = bench.ok(f"{RUN} --venues {venues}").text
    assert advice in said if advice else "The data is of" not in said


def test_a_later_recording_is_not_held_to_the_start_of_2014(bench):
    bench.quotes("07:10:00,K,30.00,5,30.02,5", date="2022-06-01")
    bench.orders("07:10:01,a,XYZ,buy,100,30.02")
    bench.ok(RUN)
    assert fills(bench, "venue") == [("EDGX",)]


def test_a_number_given_over_a_shipped_one_is_neither_sourced_nor_assumed(bench):
    mine = 'extends = "five"\n[venues]\nedgx.fees.add = -0.001\nNYSE.fees.remove = 0.002\n'
    bench.write("mine.toml", mine)
    said = bench.ok("venues mine.toml").text
    assert "EDGX add: your own" in said and "EDGX remove, route," in said
    assert "-0.0015* 0.002 " in said
    assert "NYSE (to add)" in bench.ok("run small.toml --venues mine.toml --out out").text
    assert bench.summary()["assumed_fees"]["NYSE"][:2] == ["add", "sub_dollar.add"]


def test_a_copy_of_a_set_keeps_its_marks_and_runs_as_a_study(bench):
    bench.ok("venues equities-2026 --out copy.toml")
    assert load_venue_set("copy.toml").sources == load_venue_set("equities-2026").sources
    bench.orders("10:00:01,a,XYZ,buy,100,")
    bench.ok("run copy.toml --orders orders.csv --out out")
    assert fills(bench, "time")[0][0].startswith("2026-06-01")


@pytest.mark.parametrize(("venues", "lot"), [("equities-2026", 40), ("equities-2014", 100)])
def test_a_synthetic_stock_has_the_lot_of_its_price_and_its_sets_day(bench, venues, lot):
    bench.orders("10:00:01,a,XYZ,buy,100,600.00")
    bench.ok(f"run --venues {venues} --orders orders.csv --out out")
    assert [each["lot"] for each in bench.journal() if each["event"] == "instrument"] == [lot]


def test_the_set_of_2026_agrees_with_the_table_of_exchanges():
    today = load_venue_set("equities-2026")
    for venue in today.venues.values():
        if venue.taq_code:
            fees, _ = exchange_fees(venue.taq_code, datetime.date(2026, 6, 1))
            assert (venue.fees.add, venue.fees.remove) == (fees.add, fees.remove), venue.name


def test_iex_delays_an_order_more_than_its_report(bench):
    bench.quotes("10:00:00,V,30.00,5,30.02,5", date="2025-06-02")
    bench.orders("10:00:01,a,XYZ,buy,100,30.02")
    bench.ok(f"{RUN} --venues equities-2026 --policy sweep")
    times = {line["event"]: line["time"][17:] for line in bench.journal()}
    assert (times["trade"], times["report"]) == ("01.000375000", "01.000437000")


@pytest.mark.parametrize(("model", "sources"), [("true", {"modelled"}), ("false", set())])
def test_in_a_replay_a_dark_venue_has_modelled_size(bench, model, sources):
    bench.quotes("10:00:00,N,30.00,50,30.02,50", date="2025-06-02")
    prints = "".join(f"2025-06-02 10:00:{at:02}.5,P,XYZ,100,30.02\n" for at in range(60))
    bench.write("trades.csv", f"time,exchange,symbol,size,price\n{prints}")
    bench.orders(*(f"10:00:{at:02},o{at},XYZ,{('buy', 'sell')[at % 2]},100," for at in range(60)))
    bench.write("study.toml", f'extends = "equities-2026"\n[market]\nmodel = {model}')
    bench.ok(f"{RUN} study.toml --trades trades.csv --policy midpoint_first")
    dark = [each for each in bench.journal() if each["event"] == "child_filled"]
    assert {each["source"] for each in dark if each["venue"] == "DARK"} == sources
    bench.ok("audit out")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('router.home = "DARK"', "router.home: a dark venue"),
        ('venues.DARK.taq_code = "D"', "has no quotes to replay"),
        ('instruments.XYZ.venues = ["DARK"]', "add one that quotes"),
        ('as_of = "June"', "is not a date"),
        ('hours = ["13:00", "09:30"]', "the lower first"),
        ('venues.IEX.sources.mine = ["remov"]', "did you mean 'remove'"),
    ],
)
def test_mistakes_in_a_set(bench, change, message):
    bench.write("mine.toml", f'extends = "equities-2026"\n{change}\n')
    assert message in bench.refused("venues mine.toml")
