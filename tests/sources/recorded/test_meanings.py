"""Units, and rows that do not mean what they seem to."""

import datetime
import struct

import pytest

from router.errors import InputError
from router.settings.venue_set import load_venue_set
from venues.prices import CENT, DOLLAR

WRDS = "DATE,TIME_M,SYM_ROOT,EX,BID,BIDSIZ,ASK,ASKSIZ"
TAPE = "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL\n"
MBP = "ts_recv,publisher_id,action,price,size,flags,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol"
MBO = "ts_recv,publisher_id,action,side,price,size,order_id,flags,symbol"


def wrds(*rows, more="", date="20190304"):
    return f"{WRDS}{more}\n" + "".join(f"{date},{row}\n" for row in rows)


def databento(header, *rows):
    """A row starts with its minutes and seconds after 10:00."""
    return f"{header}\n" + "".join(f"2019-03-04T15:{row[:5]}Z{row[5:]},ABC\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "top", "said"),
    [
        (wrds("10:00:00,A,K,10,3,11,2", date="20251031"), "300 x 10.00", "lots of 100"),
        (wrds("10:00:00,A,K,10,300,11,200", date="20251103"), "300 x 10.00", "as shares"),
        (TAPE + "2026-01-05 10:00:00,K,10,3,11,2,A\n", "300 x 10.00", "too small for shares"),
        (TAPE + "2026-01-05 10:00:00,K,10,300,11,200,A\n", "300 x 10.00", "as shares"),
        (TAPE + "2026-01-05 10:00:00,K,300,0.4,301,0.8,A\n", "40 x 300.00", "too small"),
        (wrds(*["10:00:00,A,K,10,100,11,200"] * 10), "10000 x 10.00", "set quote_lot = 1"),
        (wrds("10:00:00,A,K,100200,1,100300,1"), "100 x 100200.00", "read as dollars"),
    ],
)
def test_a_unit_is_never_chosen_in_silence(record, session, text, top, said):
    recording = record(text)
    assert session(recording).until("10:00").top("EDGX").startswith(top)
    assert said in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("prices", "top"),
    [
        ("612000,612350", "1 x 612000.00 / 1 x 612350.00"),
        ("4900000,5000000", "1 x 0.0049 / 1 x 0.005"),
        ("10010000000.0,1.002e10", "1 x 10.01 / 1 x 10.02"),
        (f"500000,{2**63 - 1}", "1 x 0.0005 / -"),
        ("10.010000229,10.020000458", "1 x 10.01 / 1 x 10.02"),
    ],
)
def test_databentos_price_scale(record, session, prices, top):
    recording = record(databento(MBP, f"00:00,2,A,,0,0,{prices},1,1"))
    assert session(recording).until("10:00").top("NASDAQ") == top


def test_a_price_that_could_be_either_is_refused(record):
    with pytest.raises(InputError, match="could be dollars or billionths"):
        record(databento(MBP, "00:00,2,A,,0,0,600000,600000,1,1"))


def fitted(recording, symbol, venues="five"):
    replay, base = recording.replay(recording.days[0]), load_venue_set(venues)
    return replay.venue_set(base).instruments[symbol], " ".join(replay.notes(base))


@pytest.mark.parametrize(("bid", "tick"), [("50.0625", DOLLAR // 16), ("50.005", CENT // 2)])
def test_the_tick_is_the_one_that_the_quotes_keep_to(record, bid, tick):
    instrument, notes = fitted(record(wrds(f"10:00:00,ABC,K,{bid},1,51,1")), "ABC")
    assert instrument.ticks.high == tick
    assert "its tick is taken as" in notes


def test_a_stray_price_is_rounded_away_from_the_market(record, session):
    recording = record(wrds(*["10:00:00,A,K,10,1,11,1"] * 200, "10:00:01,A,K,10.0049,1,10.0151,1"))
    assert session(recording).until("10:00:01").top("EDGX") == "100 x 10.00 / 100 x 10.02"
    assert "2 of the 402 quoted prices" in fitted(recording, "A")[1]


def test_the_round_lot_follows_the_date_and_price(record):
    assert fitted(record(wrds("10:00:00,A,K,500,40,501,80", date="20260105")), "A")[0].lot == 40
    assert fitted(record(wrds("10:00:00,A,K,500,4,501,8")), "A")[0].lot == 100


def test_a_study_reads_sizes_in_the_lot_that_it_states(bench):
    bench.write("q.csv", wrds("10:00:00,BIG,K,301000.5,1,301200.5,2"))
    bench.write("o.csv", "time,side,qty,limit,tif\n10:00:01,buy,150,301200.5,ioc\n")
    bench.write("s.toml", "[instruments.BIG]\nlot = 1\n")
    bench.ok("run s.toml --quotes q.csv --orders o.csv --out out")
    assert b",buy,2,301200.50," in bench.files("out")["fills.csv"]


@pytest.mark.parametrize(
    "text",
    [
        wrds("10:00:00,A,P,9,1,12,1,10,3,11,2", more=",BEST_BID,BEST_BIDSIZ,BEST_ASK,BEST_ASKSIZ"),
        "date,time,symbol,best_bid,best_bidsizeshares,best_ask,best_asksizeshares\n"
        "20190304,10:00:00,A,10,300,11,200\n",
        "timestamp,symbol,bid,bid_size,bid_exchange,ask,ask_size,ask_exchange\n"
        "2019-03-04 10:00:00,A,10,3,K,11,2,P\n",
        databento(MBP.replace("flags", "bid_pb_00"), "00:00,2,A,,0,5,10.00,11.00,300,200"),
    ],
    ids=["TAQ", "WRDS", "vendor", "cmbp-1"],
)
def test_consolidated_quotes_are_no_venues_until_the_user_names_one(record, session, text):
    with pytest.raises(InputError, match="consolidated"):
        record(text)
    played = session(record(text, exchange="Z")).until("10:00")
    assert played.replay.exchanges == {"Z": "BATS"}
    assert played.top("BATS") == "300 x 10.00 / 200 x 11.00"


def test_consolidated_rows_do_not_double_the_exchanges_own(record, session):
    text = databento(MBP, *(f"00:00,{each},A,,0,0,1.10,1.20,5,7" for each in (28, 30)))
    assert session(record(text, exchange="K")).replay.exchanges == {"MIAX": "MIAX"}


@pytest.mark.parametrize(
    ("flag", "top"), [("A", "- / 100 x 11.00"), ("B", "100 x 10.00 / -"), ("C", "empty")]
)
@pytest.mark.parametrize("heading", ["LULD_BBO_CQS", "LULD_BBO_UTP"])
def test_a_non_executable_side_is_no_quote(record, session, heading, flag, top):
    recording = record(wrds(f"10:00:00,A,K,10,1,11,1,{flag}", more=f",{heading}"))
    assert session(recording).until("10:00").top("EDGX") == top


def test_a_quote_seen_only_at_a_trade_goes_stale(record, session):
    rows = ["00:00,2,T,10.01,1,0,10.00,10.02,5,5", "00:10,8,T,10.03,1,0,10.02,10.04,5,5"]
    played = session(record(databento(MBP, *rows)))
    assert played.until("10:00:09").top("NASDAQ") != "empty"
    assert played.until("10:00:10").top("NASDAQ") == "empty"
    assert played.until("10:01:09").top("EDGX") != "empty"
    assert played.until("10:01:11").top("EDGX") == "empty"


def test_a_snapshot_changes_only_what_differs(record, session):
    book = ["00:00,2,A,B,10.00,300,1,0", "00:00,2,A,A,10.02,300,2,0", "00:00,2,A,A,10.03,9,3,0"]
    snapshot = ["00:02,2,R,N,,0,0,40", "00:02,2,A,B,10.00,200,1,40", "00:02,2,A,A,10.02,300,2,40"]
    later = ["00:02,2,A,A,10.04,7,4,168", "00:04,2,F,B,10.00,100,1,0", "00:04,2,C,B,10.00,100,1,0"]
    played = session(record(databento(MBO, *book, *snapshot, *later))).until("10:00:01")
    played.buy("NASDAQ", 100, "10.00")
    played.buy("NASDAQ", 300, "10.02", id="b")
    assert played.until("10:00:05").fills == ["300 at 10.02"]
    assert played.top("NASDAQ") == "200 x 10.00 / 7 x 10.04"


HALT = "10:00:01,A,T,0,0,0,0,D"


@pytest.mark.parametrize("step", [1, -1])
def test_a_quote_and_a_resume_at_one_instant_come_in_either_order(record, session, step):
    both = ["10:05:00,A,K,10,1,11,1,R", "10:05:00,A,T,0,0,0,0,T"][::step]
    played = session(record(wrds(HALT, *both, more=",QU_COND"))).until("10:05")
    assert played.top("EDGX") == "100 x 10.00 / 100 x 11.00"


def test_a_halt_whose_exchange_is_never_heard_again_ends_with_anothers_quote(record, session):
    quotes = [f"10:{at}:00,A,K,10,1,11,1,R" for at in ("05", "20")]
    played = session(record(wrds("10:00:00,A,T,10,1,11,1,R", HALT, *quotes, more=",QU_COND")))
    assert played.until("10:19").security.halted
    assert not played.until("10:20").security.halted


def test_only_trading_ends_a_status_halt(record, session):
    quotes = databento(MBP, "00:00,2,A,,0,0,10.00,10.02,5,5", "09:00,2,T,10.00,1,0,10.00,10.02,5,5")
    header = "ts_recv,publisher_id,action,reason,is_trading,symbol"
    played = session(record(quotes, databento(header, "00:01,2,8,30,N", "05:00,38,7,0,N")))
    assert played.until("10:08").security.halted
    assert not played.until("10:09").security.halted


@pytest.mark.parametrize("listing_quotes", ["10:00:00,A,N,10,1,11,1,R", "10:00:00,A,P,10,1,11,1,R"])
def test_a_venue_reopens_though_the_listing_market_never_does(bench, listing_quotes):
    rows = [listing_quotes, HALT, "10:05:00,A,T,9,1,12,1,R", "10:05:01,A,K,10,1,10.02,1,R"]
    bench.write("q.csv", wrds(*rows, more=",QU_COND"))
    bench.write("o.csv", "time,side,qty,limit,venue\n10:21,buy,100,10.02,EDGX\n")
    bench.ok("run --quotes q.csv --orders o.csv --out out")
    assert b",EDGX,buy,100,10.02," in bench.files("out")["fills.csv"]


def test_a_cross_just_before_its_resume_is_the_reopening(bench):
    rows = ["34200.0,1,1,300,100000,1", "34200.5,6,-1,900,100100,-1", "36000.0,7,0,0,-1,-1"]
    rows += ["36600.0,6,-1,500,100100,-1", "36600.0001,7,0,0,1,-1"]
    name = "ABC_2019-03-04_34200000_57600000_message_50.csv"
    bench.write(name, "\n".join(["Time,Type,OrderId,Size,Price,Direction", *rows, ""]))
    bench.write("o.csv", "time,side,qty,limit,auctions\n10:02,buy,100,10.02,reopen\n")
    bench.ok(f"run --quotes {name} --orders o.csv --out out")
    assert b",buy,100,10.01,auction," in bench.files("out")["fills.csv"]


@pytest.mark.parametrize(
    ("wanted", "other"), [("AB.A", "AB-A"), ("AB-A", "AB.A"), ("AB", "AB-"), ("TPC", "TpC")]
)
def test_look_alikes_are_two_securities(record, session, wanted, other):
    text = wrds(f"10:00:00,{other},K,25,1,26,1", f"10:00:01,{wanted},K,80,1,81,1")
    assert session(record(text, symbols=[wanted])).story() == [
        "10:00:01 EDGX 100 x 80.00 / 100 x 81.00"
    ]


def test_a_hyphen_is_a_class_only_where_it_cannot_be_a_preferred(record):
    assert record(wrds("10:00:00,BRK.B,K,25,1,26,1"), symbols=["BRK-B"]).symbols == ("BRK-B",)
    text = databento(MBP, "00:00,2,A,,0,0,25.00,26.00,1,1").replace("ABC", "ABC-A")
    with pytest.raises(InputError, match=r"no rows for 'ABC\.A'"):
        record(text, symbols=["ABC.A"])


def test_an_idle_symbol_changes_nothing_for_another(bench):
    rows = [
        "09:29:00,ABC,K,10,5,10.05,5",
        "09:30:01,ABC,N,10,5,10.05,5",
        "09:31:00,ABC,K,9,1,9.5,1",
    ]
    bench.write("q.csv", wrds(*rows, "09:29:00,ZZZ,Y,40,1,41,1", "09:30:00,ZZZ,N,40,1,41,1"))
    trades = ["09:30:02,ZZZ,N,O,900,40", "09:30:30,ABC,K,,100,10"]
    header = "DATE,TIME_M,SYM_ROOT,EX,TR_SCOND,SIZE,PRICE\n"
    bench.write("t.csv", header + "".join(f"20190304,{row}\n" for row in trades))
    orders = "time,symbol,side,qty,limit,auctions\n09:29:30,ABC,buy,100,10.01,open\n"
    bench.write("o.csv", orders + "09:30:20,ABC,buy,100,10.01,\n")
    line = "run --quotes q.csv --trades t.csv --orders o.csv --policy passive --symbol ABC"
    bench.ok(f"{line} --out alone")
    bench.ok(f"{line} --symbol ZZZ --out both")
    assert bench.files("alone")["fills.csv"].count(b"\n") > 1
    assert bench.files("alone")["fills.csv"] == bench.files("both")["fills.csv"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (struct.pack("<IHH", 0xA1B2C3D4, 2, 4) + bytes(40), "pcap"),
        (b"\x00\x0cS" + bytes(10) + b"O", "ITCH"),
        (b"S28800011A1K27GA00000YS000100AAPL  0001831900Y\n", "PITCH"),
    ],
)
def test_a_raw_feed_is_refused_by_name(record, content, name):
    with pytest.raises(InputError, match=f"{name} .*is not read"):
        record(content)


def test_unix_nanoseconds_before_2001(record):
    text = "timestamp,symbol,exchange,bid,bid_size,ask,ask_size\n991404000000000000,A,K,1,1,2,1\n"
    assert record(text).days == (datetime.date(2001, 6, 1),)


def test_round_dollars_that_no_tick_fits_as_billionths_are_refused(record):
    quotes = (f"00:00,2,A,,0,0,610000,{ask},1,1" for ask in (620000, 630000))
    with pytest.raises(InputError, match="could be dollars or billionths"):
        record(databento(MBP, *quotes))


@pytest.mark.parametrize("pair", ["bid_mkt,ask_mkt", "OfferExchCode,BidExchCode"])
def test_one_sides_exchange_under_any_heading_marks_an_nbbo_file(record, pair):
    text = f"time,symbol,bid,bid_size,ask,ask_size,{pair}\n2019-03-04 10:00:00,A,10,1,11,1,K,P\n"
    with pytest.raises(InputError, match="NBBO file"):
        record(text, quote_columns={"exchange": pair.split(",")[0]})


def test_a_snapshot_that_comes_slowly_keeps_our_place(record, session):
    first, again = "00:00,2,A,B,10.00,300,1,128", "00:03,2,A,B,10.00,300,1,168"
    rows = first, "00:02,2,R,N,,0,0,40", again, "00:04,2,F,B,10.00,100,1,128"
    day = session(record(databento(MBO, *rows))).until("10:00:01")
    day.buy("NASDAQ", 100, "10.00")
    assert day.until("10:00:05").fills == []
