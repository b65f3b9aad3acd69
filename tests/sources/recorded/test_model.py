"""The replay's model, on a made-up day whose habits are known."""

import pickle
from itertools import product

import numpy as np
import pytest

from router import BlockingRouter, Order
from router.errors import InputError
from router.sources.profile.reactions import Impact
from router.sources.profile.samples import rhythm
from router.sources.recorded import survey
from venues.events import Filled, QuoteFaded
from venues.prices import BUY, CENT, DOLLAR, SELL, to_units
from venues.times import HOUR, MILLISECOND, MINUTE, SECOND, format_time

QUOTES = "time,symbol,exchange,bid,bid_size,ask,ask_size\n"
TRADES = "time,symbol,exchange,price,size\n"
HOME = "10.00,3,10.04,3"


def made_up_day(fades=True, hidden=True, answers=True, stamp=1):
    """EDGX and BATS stand at 10.00 by 10.04, with 300 shares, and the next 300 two cents behind.

    Every 7 s a taker clears one side of EDGX, and it is back 200 ms later.
    From 10:20 it is quiet.
    """
    quotes, trades = [(0, "K", HOME), (0, "Z", HOME)], []
    for n in range(160):
        at, buying = 7000 * n + 1001, n % 2
        behind = "10.00,3,10.06,3" if buying else "9.98,3,10.04,3"
        trades.append((at, "K", f"{'10.04' if buying else '10.00'},300"))
        if hidden:
            trades.append((at, "K", "10.02,100"))
        quotes += [(at, "K", behind), (at + 200, "K", HOME)]
        lag = 2 if fades else 100
        quotes += [(at + lag, "Z", behind), (at + 200, "Z", HOME)]
        quotes += [(at + 3000, "K", "10.03,1,10.04,3"), (at + 3050, "K", HOME)]
        if answers:
            trades.append((at + 3050, "K", "10.03,100"))
    quotes.append((3_600_000, "K", HOME))

    def spell(header, rows):
        for at, code, rest in sorted(rows, key=lambda row: row[0]):
            time = format_time(10 * HOUR + at // stamp * stamp * MILLISECOND)
            header += f"2018-01-02 {time},ABC,{code},{rest}\n"
        return header

    return spell(QUOTES, quotes), spell(TRADES, trades)


def met(played):
    fills = (event for event in played.events if isinstance(event, Filled))
    return [(fill.qty, fill.price / DOLLAR, fill.source) for fill in fills]


def profile_of(recording):
    return recording.replay(recording.days[0]).profile("ABC")


def test_the_estimator_finds_the_days_habits(record):
    profile = profile_of(record(*made_up_day()))
    edgx, bats = profile.venues["K"], profile.venues["Z"]
    depth = bats.depth_at(10 * HOUR + 30 * MINUTE)
    assert (set(depth.gaps), set(depth.sizes)) == ({2 * CENT}, {300})
    assert not bats.depth_at(8 * HOUR).gaps
    assert edgx.refill[0] == 200 * MILLISECOND
    assert (edgx.inside.rate, set(edgx.inside.sizes)) == (0.5, {100})
    assert bats.fade[True] == 1
    assert edgx.answers[True].rate > 0.4
    assert set(edgx.answer_delays) == {50 * MILLISECOND}
    assert (profile.basis["fading"], profile.basis["the delay of fading"]) == ("fitted", "assumed")


def test_a_venue_with_no_takers_hides_nothing_inside(record):
    venues = profile_of(record(*made_up_day())).venues
    assert (venues["K"].inside.rate, venues["Z"].inside.rate) == (0.5, 0)


def test_what_never_happens_is_not_modelled(record):
    venues = profile_of(record(*made_up_day(False, False, False))).venues.values()
    assert {(each.inside.rate, *each.fade, each.answers[1].rate) for each in venues} == {(0,) * 4}


def test_whole_seconds_cannot_show_reactions(record):
    recording = record(*made_up_day(stamp=1000))
    assert profile_of(recording).basis["hidden size"] == "assumed"
    assert "Assumed" in recording.replay(recording.days[0]).limits()[1]


def test_a_long_day_is_sampled_to_the_same_depth(record, monkeypatch):
    monkeypatch.setattr(survey, "MOST_ROWS", 600)
    depth = profile_of(record(*made_up_day())).venues["Z"].depth_at(11 * HOUR)
    assert set(depth.gaps) == {2 * CENT}


def test_the_profile_is_made_once_and_travels_with_the_recording(record, monkeypatch):
    recording = record(*made_up_day())
    profile = profile_of(recording)
    monkeypatch.setattr(survey, "estimate", None)
    assert profile_of(pickle.loads(pickle.dumps(recording))) == profile


@pytest.mark.parametrize("sign", [BUY, SELL])
def test_an_order_walks_modelled_depth_and_the_top_comes_back(record, session, sign):
    quotes = "".join(row for row in made_up_day()[0].splitlines(True) if ",K," not in row)
    played = session(record(quotes)).until("10:30")
    touch, send = (10.04, played.buy) if sign == BUY else (10.00, played.sell)
    value = played.replay.value_to_finish("ABC", sign, 700)
    send("BATS", 700, f"{touch + sign:.2f}", tif="ioc")
    assert met(played)[:2] == [
        (300, touch, "recorded"),
        (300, round(touch + sign * 0.02, 2), "modelled"),
    ]
    assert met(played)[2] == (100, round(touch + sign * 0.04, 2), "modelled")
    assert value == sum(qty * to_units(price) for qty, price, _ in met(played))
    assert value == played.replay.value_to_finish("ABC", sign, 700)
    assert played.tape.best(-sign) == to_units(met(played)[2][1])
    assert played.until("10:30:01").top("BATS") == "300 x 10.00 / 300 x 10.04"
    send("BATS", 100, f"{touch:.2f}", id="b", tif="ioc")
    assert met(played)[3] == (100, touch, "modelled")


def test_modelled_depth_keeps_inside_away_quotes_and_bands(record, session):
    played = session(record(made_up_day()[0])).until("10:30")
    played.buy("BATS", 2000, "11.00", tif="ioc")
    assert played.fills == ["300 at 10.04"]
    played.security.set_bands(9 * DOLLAR, to_units("10.07"), pauses=False)
    played.buy("BATS", 2000, "11.00", id="b", tif="ioc", iso=True)
    assert played.fills[1:] == ["300 at 10.06"]


def test_the_same_depth_is_met_whatever_came_before(record, session):
    recording, seen = record(made_up_day()[0]), []
    for earlier in (False, True):
        played = session(recording).until("10:25")
        if earlier:
            played.buy("BATS", 5000, "11.00", id="early", tif="ioc", iso=True)
        played.until("10:30").events.clear()
        played.buy("BATS", 5000, "11.00", tif="ioc", iso=True)
        seen.append(played.fills)
    assert seen[0] == seen[1] and len(seen[0]) > 8


def test_the_scale_thins_the_depth_or_takes_it_away(record, session):
    def cost(model):
        played = session(record(made_up_day()[0], model=model)).until("10:30")
        return played.replay.value_to_finish("ABC", BUY, 5000)

    assert cost(False) == 5000 * to_units("10.04") < cost(2) < cost(True) < cost(0.5)
    with pytest.raises(InputError, match="model: 'thin' must be true, false, or a number"):
        cost("thin")


def test_hidden_size_is_found_at_the_midpoint_once(record, session):
    played, found = session(record(*made_up_day())), 0
    for minute in range(21, 51):
        played.until(f"10:{minute}").events.clear()
        for name in "ab":
            played.buy("EDGX", 500, "10.03", id=name, tif="ioc")
        assert met(played) in ([], [(100, 10.02, "modelled")])
        found += len(met(played))
    assert 5 < found < 25


def test_another_venue_fades_after_a_take_and_returns(record, session):
    played, heard = session(record(*made_up_day(hidden=False))).until("10:30"), []
    played.market.listeners.append(heard.append)
    played.buy("EDGX", 300, "10.04", tif="ioc")
    assert played.top("BATS").endswith("300 x 10.04")
    assert played.until("10:30:00.001").top("BATS").endswith("300 x 10.06")
    assert [(each.venue, each.qty) for each in heard if isinstance(each, QuoteFaded)] == [
        ("BATS", 300)
    ]
    assert played.until("10:31:01").top("BATS").endswith("300 x 10.04")


@pytest.mark.parametrize(("price", "answered"), [("10.03", True), ("10.00", False)])
def test_only_a_new_best_price_is_answered(record, session, price, answered):
    played = session(record(*made_up_day()))
    for minute in range(21, 41):
        played.until(f"10:{minute}").buy("EDGX", 100, price)
        played.until(f"10:{minute}:01").security.by_venue["EDGX"].cancel(played.events.append, "a")
    assert set(met(played)) == ({(100, 10.03, "modelled")} if answered else set())


def test_posting_a_price_again_or_on_more_venues_draws_no_more_takers(record, session):
    recording, filled = record(*made_up_day()), []
    for seconds, venues in (([0], ["EDGX"]), (range(20), ["EDGX", "BATS"])):
        played = session(recording)
        for minute, second, venue in product(range(21, 41), seconds, venues):
            played.until(f"10:{minute}:{second:02}.{venues.index(venue)}").buy(venue, 100, "10.03")
            played.until(f"10:{minute}:{second:02}.{venues.index(venue)}9")
            played.security.by_venue[venue].cancel(played.events.append, "a")
        filled.append(len(met(played)))
    assert 0 < filled[0] == filled[1]


def test_impact_is_concave_and_decays():
    impact = Impact(per_share=1000, usual_qty=500, refill_time=SECOND)

    def after(qty, age):
        return impact.beyond_the_book([(0, qty)], age)

    assert after(1000, SECOND) < after(4000, SECOND) < 4 * after(1000, SECOND)
    assert after(1000, 0) == 0 < after(1000, MINUTE) < after(1000, 5 * SECOND)


def test_an_order_is_told_only_of_the_fades_that_it_caused(bench):
    for name, text in zip(("quotes.csv", "trades.csv"), made_up_day(hidden=False), strict=True):
        bench.write(name, text)
    bench.orders(
        "10:30:00,rests,ABC,buy,100,9.90,",
        "10:30:00,takes,ABC,buy,400,10.04,EDGX",
        header="time,id,symbol,side,qty,limit,venue",
    )
    bench.ok("run --quotes quotes.csv --trades trades.csv --orders orders.csv --out out")
    told = [bench.ok("explain out", name).text.count("300 offered") for name in ("rests", "takes")]
    assert told == [0, 1]


def test_a_run_is_modelled_by_default_and_says_so(bench):
    for name, text in zip(("quotes.csv", "trades.csv"), made_up_day(), strict=True):
        bench.write(name, text)
    bench.orders("10:30:00,a,ABC,buy,6000,off", header="time,id,symbol,side,qty,protection")
    files = "--quotes quotes.csv --trades trades.csv --orders orders.csv"
    bench.ok(f"run {files} --policy cheapest --out out")
    assert bench.rows("out/orders.csv")[0]["filled"] == "6000"
    assert bench.summary()["market"]["model"]["symbols"]["ABC"]["depth"] == "fitted"
    bench.ok("audit out")
    story = bench.ok("explain out a").text
    assert "against modelled size" in story and "was just taken elsewhere (modelled)" in story


@pytest.mark.parametrize(("sign", "price"), [(BUY, 1010), (SELL, 1000)])
def test_unfilled_shares_do_not_gain_from_a_crossed_quote(record, session, sign, price):
    quotes = ("K,10.00,3,10.02,3", "Z,10.08,3,10.10,3")
    rows = "".join(f"2018-01-02 10:00:00,ABC,{quote}\n" for quote in quotes)
    played = session(record(QUOTES + rows)).until("10:00:01")
    assert played.replay.value_to_finish("ABC", sign, 100) == 100 * price * CENT


def test_a_bare_replay_warns_that_it_has_no_depth(bench):
    bench.quotes("10:00:00,Z,10.00,1,10.02,1")
    bench.orders("10:00:01,a,XYZ,buy,200,")
    bench.write("bare.toml", "market.model = false")
    line = "run --quotes quotes.csv --orders orders.csv"
    assert "many times too high" in bench.ok(line, "bare.toml").text
    assert "many times too high" not in bench.ok(line).text


def test_a_host_is_told_which_fills_were_modelled(record):
    market = record(*made_up_day(fades=False, hidden=False))
    with BlockingRouter("five", policy="sweep", market=market, start="10:30") as router:
        ticket = router.submit(Order.buy("ABC", 700, protection="off"))
        router.wait(ticket)
    met = [(fill.qty, fill.source) for fill in ticket.fills]
    assert met == [(300, "recorded"), (300, "recorded"), (100, "modelled")]


def test_a_rate_follows_the_time_of_day():
    times = np.repeat([10 * HOUR, 15 * HOUR], 1000)
    found = rhythm(times, np.append(np.arange(1000) < 300, np.arange(1000) < 100))
    factors = [found.at(hour * HOUR) for hour in (10, 12, 15)]
    assert factors == pytest.approx([1.5, 1, 0.5], abs=0.02)


@pytest.mark.parametrize("held", [1, 3])
def test_a_profile_does_not_hang_on_the_other_symbols(record, monkeypatch, held):
    monkeypatch.setattr(survey, "MOST_ROWS", 900)
    monkeypatch.setattr(survey, "_HELD_AT_ONCE", held)
    files = [text + text.partition("\n")[2].replace("ABC", "AAA") for text in made_up_day()]
    alone, both = (record(*files, symbols=symbols) for symbols in (["ABC"], ["AAA", "ABC"]))
    assert profile_of(alone).venues and profile_of(alone) == profile_of(both)
