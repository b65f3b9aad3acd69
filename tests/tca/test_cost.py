"""The cost measures, on markets small enough to work out by hand."""

import math
from decimal import Decimal

import pytest

from router.sources.profile import Profile
from router.sources.profile.reactions import Impact
from router.sources.recorded.replay import Replay
from venues.prices import CENT
from venues.times import MINUTE, SECOND

RUN = "run --quotes quotes.csv --orders orders.csv --out out --policy"
COMPARE = "compare --quotes quotes.csv --orders orders.csv --out out --policy sweep"
CLOSING_PRINT = "2018-01-02 16:00:07,N,10.01,5000,XYZ,6"
QUITTER = """
from policies import Abandon, Policy

class Quitter(Policy):
    def decide(self, order, market):
        yield Abandon()
"""


def dollars(result):
    amounts = {**result["parts"], "total": result["shortfall"]}
    return {name: Decimal(amount["dollars"]) for name, amount in amounts.items()}


def expect(**parts):
    amounts = {
        name: Decimal(parts.get(name, 0))
        for name in ("spread", "movement", "fees", "unfilled", "impact")
    }
    return amounts | {"total": sum(amounts.values())}


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_a_partial_fill_in_its_parts(bench, side):
    later = "10.04,1,10.06,1" if side == "buy" else "9.96,1,9.98,1"
    bench.quotes("10:00:00,Z,10.00,1,10.02,1", f"10:00:01.5,Z,{later}", f"10:01:00,Z,{later}")
    bench.orders(f"10:00:01,a,XYZ,{side},300,")
    bench.write("study.toml", "unfilled_penalty = 2")
    bench.ok(RUN, "sweep", "study.toml")
    result = bench.summary()["result"]
    # 200 unfilled, at the touch that we emptied (0.01), the dearest fee and two spreads (0.04).
    assert dollars(result) == expect(spread="1", fees="0.30", unfilled="10.60")
    assert result["shortfall"]["cents"] == pytest.approx(1190 / 300, abs=1e-6)
    assert result["shortfall"]["bps"] == pytest.approx(11.90 / 3003 * 10_000, abs=1e-6)
    assert result["fill_rate"] == pytest.approx(1 / 3, abs=1e-6)
    assert result["effective_over_quoted"] == 1
    assert result["price_improvement_cents"] == 0
    assert result["time_to_fill_ms"] == 0.2
    assert sum(result["cancelled_by_reason"].values()) == 1
    (bats,) = (venue for venue in result["venues"] if venue["qty"])
    assert bats["markout_cents"] == {"100ms": -1, "1s": 3, "10s": 3}


def test_the_move_before_a_fill_is_apart_from_the_spread(bench):
    bench.quotes("10:00:00,Z,10.00,1,10.02,1", "10:00:01.1,Z,10.01,1,10.03,1")
    bench.orders("10:00:01,a,XYZ,buy,100,")
    bench.ok(RUN, "timer")
    assert dollars(bench.summary()["result"]) == expect(spread="1", movement="1", fees="0.30")


def test_the_multiplier_counts_for_prices_and_not_for_fees(bench):
    bench.write("study.toml", "market.quote_lot = 1\ninstruments.XYZ.kind = 'option'")
    bench.quotes("10:00:00,Z,1.00,5,1.10,5")
    bench.orders("10:00:01,a,XYZ,buy,6,")
    bench.ok(RUN, "sweep", "study.toml")
    summary = bench.summary()
    assert summary["unit"] == "contract"
    assert dollars(summary["result"]) == expect(spread="25", fees="0.015", unfilled="5.003")


def test_giving_up_in_a_locked_market_is_charged_a_tick_for_a_spread(bench):
    bench.write("quit.py", QUITTER)
    bench.write("study.toml", "unfilled_penalty = 1.5")
    bench.quotes("10:00:00,Z,10.00,1,10.01,1", "10:00:00,J,10.01,1,10.02,1")
    bench.orders("10:00:01,a,XYZ,buy,100,")
    bench.ok(RUN, "quit.py:Quitter", "study.toml")
    assert dollars(bench.summary()["result"]) == expect(unfilled="1.80")


def test_rejected_orders_and_those_before_any_market_are_counted_and_not_charged(bench):
    bench.quotes("10:00:00,Z,10.00,5,10.02,5")
    bench.orders(
        "09:59:00,early,XYZ,buy,100,9.00",
        "10:00:01,odd,XYZ,buy,100,10.015",
        "10:00:02,a,XYZ,buy,100,",
    )
    said = bench.ok(RUN, "sweep")
    result = bench.summary()["result"]
    assert result["rejected_by_reason"] == {"off_tick": 1}
    assert (result["qty"], result["measured_qty"], result["orders"]["unmeasured"]) == (200, 100, 1)
    assert dollars(result) == expect(spread="1", fees="0.30")
    assert "leaves out 1 order" in said.text


def test_an_order_that_arrives_in_a_halt_is_measured_from_the_last_midpoint(bench):
    bench.write("study.toml", "events = [{ at = '10:00:01', halt = true, duration = '5s' }]")
    bench.quotes("10:00:00,N,10.00,5,10.02,5", "10:00:07,N,10.10,5,10.12,5")
    bench.orders("10:00:02,a,XYZ,buy,100,")
    bench.ok(RUN, "sweep", "study.toml")
    assert bench.rows("out/orders.csv")[0]["arrival_ask"] == ""
    assert dollars(bench.summary()["result"]) == expect(spread="1", movement="10", fees="0.30")


@pytest.mark.parametrize("venues", ["five", "options-2014"])
def test_the_price_and_fee_parts_agree_with_the_files(bench, venues):
    bench.ok("run small.toml --out out --venues", venues)
    result, multiplier = bench.summary()["result"], 1 if venues == "five" else 100
    orders = {row["id"]: row for row in bench.rows("out/orders.csv")}
    paid = fees = 0
    for fill in bench.rows("out/fills.csv"):
        order = orders[fill["order_id"]]
        midpoint = Decimal(order["arrival_mid"])
        sign = 1 if fill["side"] == "buy" else -1
        if order["status"] == "filled":
            paid += sign * (Decimal(fill["price"]) - midpoint) * int(fill["qty"]) * multiplier
        fees += Decimal(fill["fee"])
    parts = dollars(result)
    assert paid > 0
    assert parts["fees"] == fees
    whole = [row for row in orders.values() if row["status"] == "filled"]
    assert sum(
        Decimal(row["shortfall"]) + Decimal(row["other_orders_impact"]) for row in whole
    ) == (paid + sum(Decimal(row["fees"]) for row in whole))
    for name, amount in parts.items():
        assert (
            sum(Decimal(row[name.replace("total", "shortfall")]) for row in orders.values())
            == amount
        )
    assert parts.pop("total") == sum(parts.values())


@pytest.mark.parametrize("venues", ["five", "options-2014"])
def test_cancelling_everything_does_not_beat_sweep(bench, venues):
    bench.write("quit.py", QUITTER)
    bench.ok(
        "compare small.toml --policy sweep --policy quit.py:Quitter --out out --venues", venues
    )
    quitter = bench.summary()["cells"][0]["results"][1]
    assert quitter["fill_rate"] == 0
    assert quitter["difference"]["verdict"] != "cheaper"


def test_a_ranking_that_rests_on_the_penalty_says_so(bench):
    bench.write("quit.py", QUITTER)
    bench.write("study.toml", "unfilled_penalty = 0.4\nrouter.protection = 'off'")
    bench.quotes("10:00:00,Z,10.00,1,10.02,1", "10:00:00,K,9.98,1,10.04,1")
    bench.orders("10:00:01,a,XYZ,buy,200,")
    said = bench.ok(
        "compare study.toml --quotes quotes.csv --orders orders.csv --out out "
        "--policy sweep --policy quit.py:Quitter"
    )
    ranking = bench.summary()["cells"][0]["ranking"]
    assert ranking["cheapest_first"] == ranking["half_penalty"] == ["quit.py:Quitter", "sweep"]
    assert (ranking["double_penalty"][0], ranking["survives"]) == ("sweep", False)
    assert "ranking depends on the penalty" in said.text
    assert "too few orders for an interval" in said.text


def test_orders_that_meet_each_other_are_counted_and_noted(bench):
    bench.quotes("10:00:00,Z,10.00,5,10.05,5")
    bench.orders(
        "10:00:01,a,XYZ,buy,100,10.02", "10:00:02,b,XYZ,sell,100,10.02", "10:00:03,c,XYZ,buy,300,"
    )
    assert "40.0% of the volume was our own buys and sells" in bench.ok(RUN, "sweep").text
    assert bench.summary()["result"]["self_matched_rate"] == 0.4


@pytest.mark.parametrize("code", "KJZNBH")
def test_no_shipped_venue_charges_over_the_cap_for_a_stock_under_a_dollar(bench, code):
    bench.quotes(f"10:00:00,{code},0.1000,5,0.1001,5")
    bench.orders("10:00:01,sell,100,professional", header="time,side,qty,capacity")
    bench.ok(RUN, "sweep")
    (fill,) = bench.rows("out/fills.csv")
    assert 0 <= Decimal(fill["fee"]) <= Decimal("0.03")  # 0.3% of $10


def test_every_policy_is_measured_from_the_market_without_us(bench):
    bench.write("quit.py", QUITTER)
    bench.quotes("10:00:00,Z,10.00,1,10.02,1", "10:00:00,J,9.98,5,10.06,5")
    bench.orders("10:00:01,a,XYZ,buy,100,", "10:00:01.1,b,XYZ,buy,100,")
    bench.ok(COMPARE, "--policy", "quit.py:Quitter")
    rows = bench.rows("out/all-orders.csv")
    assert [row["arrival_ask"] for row in rows] == ["10.02", "10.06", "10.02", "10.02"]
    assert {row["arrival_mid"] for row in rows} == {"10.01"}


@pytest.mark.parametrize("orders", [["a,XYZ,buy,200,"], ["a,XYZ,buy,100,", "b,XYZ,buy,100,"]])
def test_unfilled_shares_walk_the_book_behind_what_we_took_or_gave_up(bench, orders):
    bench.write("quit.py", QUITTER)
    bench.quotes("10:00:00,Z,10.00,1,10.02,1", "10:00:00,K,9.98,5,10.06,5")
    bench.orders(*(f"10:00:01,{order}" for order in orders))
    bench.ok(COMPARE, "--policy", "quit.py:Quitter")
    swept, quitter = map(dollars, bench.summary()["cells"][0]["results"])
    # Price protection stops the sweep at 10.03.
    assert swept == expect(spread="1", fees="0.30", unfilled="5.30")
    assert quitter == expect(unfilled="6.60")


@pytest.fixture
def with_impact(monkeypatch):
    """A cent for 100 shares, and a refill time of two seconds."""
    impact = Impact(CENT / 100, usual_qty=1e12, refill_time=2 * SECOND)
    monkeypatch.setattr(Replay, "profile", lambda self, symbol: Profile(impact=impact))


@pytest.mark.parametrize("wait", [0.2, 0.99, 1.01, 5, 30])
def test_impact_takes_over_smoothly_as_the_book_refills(bench, with_impact, wait):
    bench.quotes("10:00:00,Z,10.00,2,10.02,2", f"10:00:{1 + wait:05.2f},K,10.00,1,10.02,1")
    bench.orders("10:00:01,a,XYZ,buy,300,10.02")
    bench.ok(RUN, "timer(route_timer=0s, reroute=true)")
    first, second = (row["time"][-12:] for row in bench.rows("out/fills.csv"))
    age = float(second) - float(first)
    assert age == pytest.approx(wait, abs=0.01)
    # The last 100 shares follow 200, which would have moved the price two cents.
    expected = 2 * (1 - math.exp(-age / 2)) / math.sqrt(1 + age / 10)
    assert float(dollars(bench.summary()["result"])["impact"]) == pytest.approx(expected, abs=1e-6)


def test_impact_is_the_same_however_the_earlier_shares_were_cut():
    impact = Impact(CENT / 100, usual_qty=500)
    whole = impact.beyond_the_book([(0, 6000)], 10 * MINUTE)
    cut = impact.beyond_the_book([(n * SECOND, 1000) for n in (-5, -3, -1, 1, 3, 5)], 10 * MINUTE)
    assert whole == pytest.approx(4.82 * CENT, rel=0.01) == cut


def test_a_synthetic_order_pays_for_its_own_impact_and_no_others(bench):
    bench.write("study.toml", "end = '10:02'\nrouter.protection = 'off'")
    orders = [f"10:00:{second:02},o{second},XYZ,buy,2000," for second in range(1, 60, 4)]
    bench.orders(*orders, "10:01:30,last,XYZ,buy,100,")
    bench.ok("run study.toml --orders orders.csv --out out --policy sweep")
    last = bench.rows("out/orders.csv")[-1]
    paid = 100 * (Decimal(last["avg_price"]) - Decimal(last["arrival_mid"])) + Decimal(last["fees"])
    assert Decimal(last["impact"]) == 0 < Decimal(last["shortfall"]) < 3 < paid
    assert Decimal(last["shortfall"]) + Decimal(last["other_orders_impact"]) == paid


def test_a_schedule_pays_the_same_impact_alone_as_after_another_order(bench):
    bench.write("study.toml", "end = '10:03'\nrouter.protection = 'off'")
    impacts = []
    for before in ([], ["10:00:00,small,XYZ,buy,100,"]):
        bench.orders(*before, "10:00:01,a,XYZ,buy,20000,")
        bench.ok("run study.toml --orders orders.csv --out out --policy twap(duration=2min)")
        row = bench.rows("out/orders.csv")[-1]
        impacts.append(float(row["impact"]))
        assert before or Decimal(row["other_orders_impact"]) == 0
    assert 400 < impacts[0] == pytest.approx(impacts[1], rel=0.15)


def test_waiting_for_the_closing_print_is_not_charged_the_book_after_hours(bench):
    bench.quotes("15:59:00,N,10.00,5,10.02,5", "16:00:02,N,9.50,5,10.50,5", "16:30:00,N,9,5,11,5")
    bench.orders("15:59:30,a,XYZ,buy,100,9.00")
    bench.write("trades.csv", "time,exchange,price,size,symbol,condition\n" + CLOSING_PRINT)
    bench.ok(COMPARE, "--policy", "rooc", "--trades", "trades.csv")
    rows = bench.rows("out/all-orders.csv")
    assert [row["ended"][11:19] for row in rows] == ["16:00:00", "16:00:07"]
    assert [row["unfilled"] for row in rows] == ["1.30", "1.30"]


@pytest.mark.parametrize(
    ("after", "charge"), [(["10:00:07,N,10.10,5,10.12,5"], "11.30"), ([], "1.30")]
)
def test_giving_up_in_a_halt_is_charged_the_first_prices_after_it(bench, after, charge):
    bench.write("quit.py", QUITTER)
    bench.write("study.toml", "events = [{ at = '10:00:01', halt = true, duration = '5s' }]")
    later = [quote.replace(":07", ":30") for quote in after]
    bench.quotes("10:00:00,N,10.00,5,10.02,5", *after, *later)
    bench.orders("10:00:02,a,XYZ,buy,100,")
    bench.ok(RUN, "quit.py:Quitter", "study.toml")
    assert dollars(bench.summary()["result"]) == expect(unfilled=charge)


def test_a_stub_quote_is_never_the_price_of_arrival_or_of_finishing(bench):
    bench.quotes("10:00:00,K,10.00,3,10.02,2", "10:00:05,K,10.00,3,199999.99,1")
    bench.orders("10:00:01,a,XYZ,buy,100,9.99", "10:00:06,b,XYZ,sell,100,")
    bench.ok(RUN, "sweep")
    assert [row["shortfall"] for row in bench.rows("out/orders.csv")] == ["1.30", "1.30"]


@pytest.mark.parametrize(("study", "met"), [("", set()), ("self_match = true", {"ours"})])
def test_a_comparisons_buys_and_sells_meet_only_if_asked(bench, study, met):
    bench.write("study.toml", f"seeds = 1\n{study}")
    bench.quotes("10:00:00,Z,10.00,5,10.05,5")
    bench.orders("10:00:01,a,XYZ,buy,100,10.02", "10:00:02,b,XYZ,sell,100,10.02")
    bench.ok(COMPARE, "study.toml", "--policy", "timer")
    assert {row["source"] for row in bench.rows("out/all-fills.csv")} == met
    assert "orders 2" in bench.ok("audit out").out
    assert (
        "buy 100" in bench.ok("explain out a").out and "sell 100" in bench.ok("explain out b").out
    )


def test_the_audit_reaches_the_second_sides_journal(bench):
    bench.ok("compare small.toml --seeds 1 --out out")
    path = bench.folder / "out/runs/1-timer/events.jsonl"
    lines = path.read_text().splitlines(keepends=True)
    second = max(at for at, line in enumerate(lines) if '"event":"run"' in line)
    for kept, said in (
        (lines[:-3] + lines[-2:], f"line {len(lines) - 2}"),
        (lines[:second], "tables"),
    ):
        path.write_text("".join(kept))
        assert second and said in bench.sor("audit out").out


def test_medians_markouts_and_groups_of_a_few_orders(bench):
    bench.quotes(
        "10:00:00,Z,10.00,50,10.02,50",
        "10:00:11,K,9.96,50,9.98,50",
        "10:00:11,Z,9.96,50,9.98,50",
        "10:01:00,Z,9.96,50,9.98,50",
    )
    bench.orders("10:00:01,rests,XYZ,buy,100,9.99", "10:00:20,takes,XYZ,sell,500,")
    bench.ok(RUN, "sweep")
    result = bench.summary()["result"]
    assert result["median_time_to_fill_ms"] < 1 < 1000 < result["time_to_fill_ms"]
    assert (result["add_markout_cents"]["1s"], result["remove_markout_cents"]["1s"]) == (-2, -1)
    assert [order["id"] for order in result["costliest_orders"]] == ["takes", "rests"]
    assert result["order_cents_percentiles"]["99"] == 1.3
    assert [(row["group"], row["shortfall"]["cents"]) for row in result["breakdowns"]["size"]] == [
        ("31 to 100", -2.2),
        ("301 to 1,000", 1.3),
    ]


def test_giving_up_is_charged_for_the_synthetic_quotes_that_would_have_faded(bench):
    bench.write("quit.py", QUITTER)
    bench.orders("10:00:01,a,XYZ,buy,5000,")
    costs = {}
    for rate in (0, 1):
        study = f"seeds = 1\nend = '10:00:05'\nmarket.fade_rate = {rate}\nrouter.protection = 'off'"
        bench.write("study.toml", study)
        bench.ok(
            "compare study.toml --orders orders.csv --out out --policy sweep --policy",
            "quit.py:Quitter",
        )
        costs[rate] = [Decimal(row["shortfall"]) for row in bench.rows("out/all-orders.csv")]
    assert costs[0][0] <= costs[0][1] < costs[1][0] <= costs[1][1]
