import io
import random

import attrs
import pytest

from policies.passive import Patient
from router.core.simulation import Simulation
from router.order import Order
from router.settings.venue_set import load_venue_set
from router.sources.recorded import player
from venues.prices import BUY, CENT, SELL, format_dollars, to_units
from venues.replay.incoming import recorded_best
from venues.terms import Auction
from venues.times import DAY, MILLISECOND, SECOND, format_time, parse_time

QUOTES = "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,SECSTAT_IND,SSR,SYMBOL\n"
TRADES = "DT,EX,PRICE,SIZE,TR_SCOND,SYMBOL\n"


def table(header, *rows):
    return header + "".join(f"2019-03-04 {row},ABC\n" for row in rows)


@pytest.mark.parametrize(
    ("halt", "end"),
    [
        ("P,", "10:05:00,N,0,0,0,0,T,,"),
        (",M", "10:05:00,N,0,0,0,0,,T,"),
        (",D", "10:05:00,N,9,1,9.02,1,R,,"),
    ],
)
def test_a_halt_lasts_until_its_exchange_resumes_or_quotes(record, session, halt, end):
    rows = ["10:00:00,N,10,1,10.02,1,R,,", f"10:01:00,N,0,0,0,0,{halt},"]
    played = session(record(table(QUOTES, *rows, "10:02:00,P,10,1,10.02,1,R,,", end)))
    assert played.until("10:04:59").security.halted
    assert played.top("ARCA") == "empty"
    assert played.replay.far_touch("ABC", BUY) == to_units("10.02")
    assert not played.until("10:05:00").security.halted


def test_the_reopening_print_ends_a_halt_and_fills_our_auction_order(record, session):
    quotes = table(QUOTES, "10:00:00,N,10,1,10.02,1,R,,", "10:01:00,N,0,0,0,0,,M,")
    played = session(record(quotes, table(TRADES, "10:06:00,N,9.50,800,5")), listing="NYSE")
    played.until("10:02").buy("NYSE", 1000, "9.60", auction=Auction.REOPEN)
    assert played.until("10:07").fills == ["800 at 9.50"]


@pytest.mark.parametrize("codes", ["0,", ",0", ",9"])
def test_a_band_row_sets_bands_until_the_close_and_is_no_quote(record, session, codes):
    rows = ["10:00:00,N,10,1,10.02,1,R,,", f"10:00:01,N,9.50,0,10.50,0,{codes},"]
    played = session(record(table(QUOTES, *rows))).until("15:59")
    assert (played.tape.lower_band, played.tape.upper_band) == (950 * CENT, 1050 * CENT)
    assert played.top("NYSE") == "100 x 10.00 / 100 x 10.02"
    assert played.until("16:00").tape.upper_band is None


def test_the_short_sale_flag_starts_the_price_test(record, session):
    rows = ["10:00:00,N,10,1,10.02,1,R,,0", "10:00:01,N,9,1,9.02,1,R,,A"]
    played = session(record(table(QUOTES, *rows)))
    assert not played.until("10:00:00").tape.short_sales_restricted
    assert played.until("10:00:01").tape.short_sales_restricted


def test_far_touch_ignores_our_takes_and_outlasts_the_quotes(record, session):
    rows = ["10:00:00,P,10,1,10.02,1,R,,", "10:00:00,K,9.99,1,10.03,1,R,,"]
    rows += ["10:00:01,K,0,0,0,0,R,,", "10:00:02,P,0,0,0,0,R,,"]
    played = session(record(table(QUOTES, *rows)))
    assert played.replay.far_touch("ABC", BUY) is None
    played.until("10:00:00").buy("ARCA", 100, "10.02")
    for time in ("10:00:00", "10:00:03"):
        touches = [played.until(time).replay.far_touch("ABC", sign) for sign in (BUY, SELL)]
        assert touches == [1002 * CENT, 1000 * CENT]


def test_at_one_stamp_trades_go_before_quotes_and_each_keeps_its_files_order(record, session):
    quotes = table(QUOTES, "10:00:00,P,10,2,10.03,1,R,,", "10:00:00,P,10,1,10.02,1,R,,")
    trades = table(TRADES, "10:00:00,P,10.01,7,", "10:00:00,P,10.00,5,")
    assert session(record(quotes, trades)).story() == [
        "10:00:00 ARCA trades 7 at 10.01",
        "10:00:00 ARCA trades 5 at 10.00",
        "10:00:00 ARCA 200 x 10.00 / 100 x 10.03",
        "10:00:00 ARCA 100 x 10.00 / 100 x 10.02",
    ]


def test_rows_go_before_a_timed_order_of_the_same_instant(record, session):
    rows = [f"10:00:00,P,10,1,10.0{cents},1,R,," for cents in (2, 3, 4)]
    played = session(record(table(QUOTES, *rows)))
    played.scheduler.last_at(parse_time("10:00"), played.buy, "ARCA", 100, "11", rank=1)
    assert played.until("10:00").fills == ["100 at 10.04"]


def test_rows_go_before_a_child_that_arrives_at_their_instant(record, session):
    rows = [f"10:00:0{second},P,10,1,10.0{second + 2},1,R,," for second in (0, 1, 2)]
    played = session(record(table(QUOTES, *rows)))
    played.scheduler.at(parse_time("10:00:02"), played.buy, "ARCA", 100, "11")
    assert played.until("10:00:02").fills == ["100 at 10.04"]


def random_day(seed, exchanges="KNPZ", calm=3, empty=1):
    draw, time, middle = random.Random(seed), parse_time("10:00"), 1000
    quotes, trades = [], []
    for _ in range(4000):
        time += draw.choice((0, 1, 3, 200)) * MILLISECOND
        middle += draw.choice((-1, *[0] * calm, 1))
        start = f"{format_time(time)},{draw.choice(exchanges)}"
        bid, ask = (middle - draw.randint(1, 3)) / 100, (middle + draw.randint(1, 3)) / 100
        if draw.random() < 0.1:
            trades.append(f"{start},{draw.choice((bid, ask))},{draw.randint(1, 400)},")
        else:
            sizes = draw.choices((0, 1, 2, 5), (empty, 9, 9, 9), k=2)
            quotes.append(f"{start},{bid},{sizes[0]},{ask},{sizes[1]},R,,")
    return table(QUOTES, *quotes), table(TRADES, *trades)


def outcome(session, recording, seed, step):
    """What orders, the market's listeners and a late feed make of a day, and the quotes played."""
    latency = 300 * MILLISECOND
    played = session(recording, feed_latency=latency)
    draw, scheduler, tape = random.Random(seed), played.scheduler, played.tape
    seen, quotes = [], []
    played.market.listeners.append(lambda event: seen.append((event, list(tape.quotes))))
    tape.quote_listeners.append(
        lambda venue_index, quote: quotes.append((scheduler.now, venue_index, quote))
    )

    def on_trade(venue_index, price, qty):
        if qty > 390:  # as computed bands do
            scheduler.after(qty % 2 * SECOND, lambda: seen.append(list(tape.quotes)))

    tape.trade_listeners.append(on_trade)

    def act(name):
        late = {
            venue_index: quote
            for time, venue_index, quote in quotes
            if time <= scheduler.now - latency
        }
        seen.append((late, tape.nbbo(), tape.last_sale, played.replay.far_touch("ABC", BUY)))
        engine = draw.choice(played.security.engines)
        limit = (played.replay.far_touch("ABC", SELL) or 1000 * CENT) + draw.randint(0, 4) * CENT
        engine.submit(played.events.append, name, BUY, 150, limit)
        scheduler.after(2 * SECOND, engine.cancel, played.events.append, name)

    for number in range(12):
        scheduler.last_at(parse_time("10:00:09") + number * 15 * SECOND, act, str(number), rank=1)
    for time in range(parse_time("10:00"), played.replay.end + step, step):
        scheduler.run_until(time)
    scheduler.run_until(DAY)
    return (played.events, seen), len(quotes)


@pytest.mark.parametrize("seed", range(6))
def test_neither_skipping_nor_the_size_of_steps_changes_a_result(
    record, session, monkeypatch, seed
):
    recording = record(*random_day(seed))
    skipping, few = outcome(session, recording, seed, 3600 * SECOND)
    stepping, _ = outcome(session, recording, seed, 7 * SECOND + 1)
    monkeypatch.setattr(player, "SHORTEST_SKIP", 10**9)
    complete, many = outcome(session, recording, seed, 3600 * SECOND)
    assert skipping == stepping == complete
    assert few < 0.8 * many


KINDS_OF_ORDER = (
    *[{}] * 8,
    {"display": 100},
    {"reprice": "hide_not_slide"},
    {"venue": "EDGX", "type": "mdo"},
    {"venue": "EDGA", "type": "midpoint"},
    {"venue": "BATS", "type": "peg_primary"},
    {"venue": "EDGX", "type": "peg_market"},
    {"venue": "EDGX", "display": 0},
    {"venue": "BATS"},
)


def routed(recording, seed, policy, only=None):
    """The journal of orders of many kinds that rest about the touch, and the quotes played."""
    draw, journal, replay = random.Random(seed), io.StringIO(), recording.replay(recording.days[0])
    venue_set = replay.venue_set(load_venue_set("five"))
    rules = ({}, {}, {"band_percent": 1}, {"previous_close": 1105 * CENT})[seed % 4]
    stock = attrs.evolve(venue_set.instruments["ABC"], **rules)
    venue_set = attrs.evolve(venue_set, instruments={"ABC": stock})
    simulation = Simulation(
        venue_set,
        policy=policy,
        start=replay.start,
        date=replay.date,
        source=replay,
        journal=journal,
    )
    quotes, scheduler = [], simulation.scheduler
    simulation.market.security("ABC").tape.quote_listeners.append(lambda *_: quotes.append(1))

    def send():
        side, sign = draw.choice((("buy", BUY), ("buy", BUY), ("sell", SELL), ("short", SELL)))
        limit = replay.far_touch("ABC", sign) + sign * draw.randint(-7, 2) * CENT
        qty, kind = draw.choice((50, 100, 300, 1500)), draw.choice(KINDS_OF_ORDER)
        order = Order(symbol="ABC", side=side, qty=qty, limit=format_dollars(limit), **kind)
        order = only or order
        scheduler.after(draw.randint(1, 60) * SECOND, cancel, simulation.manager.submit(order))

    def cancel(parent):
        if parent.open and parent.ending is None:
            simulation.manager.cancel(parent)

    for time in range(replay.start + 5 * SECOND, replay.end, 9 * SECOND):
        scheduler.last_at(time, send, rank=1)
    scheduler.run_until(replay.end)
    simulation.finish()
    return journal.getvalue().splitlines(), len(quotes)


@pytest.mark.parametrize("seed", range(6))
def test_skipping_beside_resting_orders_changes_no_line_of_a_journal(record, monkeypatch, seed):
    recording = record(*random_day(seed, "KNPZJT", calm=40, empty=0.03))
    policy = ("timer", "passive(deadline=4s)", "cont_kukanov(deadline=4s)")[seed % 3]
    skipping, few = routed(recording, seed, policy)
    monkeypatch.setattr(player, "SHORTEST_SKIP", 10**9)
    monkeypatch.setattr(Patient, "_patience", lambda *_: None)
    complete, many = routed(recording, seed, policy)
    assert skipping == complete
    assert few < many


def test_an_order_that_a_trade_wakes_sees_the_quotes_that_have_reached_it(record, monkeypatch):
    recording = record(*random_day(0, "KNPZJT", calm=40, empty=0.03))
    order = Order.buy("ABC", 3000)
    skipping, _ = routed(recording, 0, "pov", order)
    monkeypatch.setattr(player, "SHORTEST_SKIP", 10**9)
    assert skipping == routed(recording, 0, "pov", order)[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_touch_looked_up_ahead_is_the_one_that_comes(record, session, seed):
    quotes, trades = random_day(seed, "KNP", empty=6)
    stub, halt = "10:00:30,K,0.01,1,10.00,1,R,,", "10:02:00,N,0,0,0,0,,M,"
    played = session(record(quotes + table("", stub, halt), trades))
    times = range(parse_time("10:00"), parse_time("10:02:30"), 97 * MILLISECOND)
    foreseen = {time: played.replay.touch_at("ABC", time) for time in times}
    for time, touch in foreseen.items():
        played.scheduler.run_until(time)
        best = tuple(recorded_best(played.security, sign) for sign in (BUY, SELL))
        assert touch == (best if all(best) and time < parse_time("10:02") else None)
    assert sum(touch is not None for touch in foreseen.values()) > 500
