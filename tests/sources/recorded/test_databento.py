import datetime

import pytest

from router.errors import InputError
from venues.prices import DOLLAR
from venues.times import SECOND

MBP = "ts_recv,publisher_id,action,price,size,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"
MBO = "ts_recv,publisher_id,action,side,price,size,order_id,flags,symbol\n"
STATUS = "ts_recv,publisher_id,action,reason,is_short_sell_restricted,symbol\n"
OPTION = "ABC   190315C00010000"
TEN = 1_551_711_600 * SECOND  # 10:00 in New York on 4 March 2019


def table(header, *rows, symbol="ABC"):
    """A row starts with its seconds after 10:00."""
    split = (row.split(",", 1) for row in rows)
    return header + "".join(f"{TEN + int(at) * SECOND},{rest},{symbol}\n" for at, rest in split)


def test_each_publisher_is_a_venue(record, session):
    rows = [f"0,{publisher},A,,0,1.10,1.20,5,7" for publisher in (28, 33, 36, 30)]
    recording = record(table(MBP, *rows, symbol=OPTION), symbols=[OPTION])
    played = session(recording)
    assert sorted(played.replay.exchanges.values()) == ["BATS", "BX", "MIAX"]
    assert played.replay.option_symbols == (OPTION,)
    assert played.until("10:00").top("MIAX") == "5 x 1.10 / 7 x 1.20"
    assert sum(recording.skipped.values()) == 1


def test_raw_prices_and_a_trade_after_the_book_that_it_met(record, session):
    text = table(MBP, f"0,2,T,10010000000,30,10010000000,{2**63 - 1},50,0")
    expected = ["10:00:00 NASDAQ 50 x 10.01 / -", "10:00:00 NASDAQ trades 30 at 10.01"]
    assert session(record(text)).story() == expected
    assert sorted(session(record(text, text)).story()) == expected


def test_consolidated_quotes_need_a_venue_to_stand_on(record, session):
    text = table(MBP, "0,95,A,,0,1.10,1.20,5,7")
    with pytest.raises(InputError, match="1 consolidated rows"):
        record(text)
    assert session(record(text, exchange="K")).replay.exchanges == {"K": "EDGX"}


def test_bars_are_refused(record):
    with pytest.raises(InputError, match="schema cannot be replayed"):
        record(table("ts_event,publisher_id,open,close,symbol\n", "0,2,1.0,1.0"))


def test_orders_keep_their_place_only_when_made_smaller(record, session):
    text = table(
        MBO,
        "0,2,A,B,10.00,100,1,0",
        "0,2,A,B,10.00,100,2,0",
        "2,2,M,B,10.00,60,1,0",
        "2,2,M,B,10.00,150,2,0",
        "3,2,T,A,10.00,90,0,0",
        "3,2,F,B,10.00,60,1,0",
        "3,2,F,B,10.00,30,2,0",
        "3,2,C,B,10.00,60,1,0",
        "3,2,C,B,10.00,30,2,128",
        "4,2,R,N,,0,0,128",
    )
    played = session(record(text)).until("10:00:01")
    played.buy("NASDAQ", 100, "10.00")
    assert played.until("10:00:03").fills == ["30 at 10.00"]
    assert played.top("NASDAQ") == "190 x 10.00 / -"
    assert played.until("10:00:04").top("NASDAQ") == "70 x 10.00 / -"


def test_a_top_of_book_publishers_order_replaces_its_side(record, session):
    rows = ["0,38,A,B,10.00,100,0,64", "1,38,A,A,10.05,20,0,64", "2,38,A,B,9.99,300,0,64"]
    story = session(record(table(MBO, *rows, "3,38,A,A,,0,0,64"))).story()
    assert story[2:] == ["10:00:02 IEX 300 x 9.99 / 20 x 10.05", "10:00:03 IEX 300 x 9.99 / -"]


def test_status_halts_resumes_and_restricts(record, session):
    quotes = table(MBP, "0,2,A,,0,10.00,10.02,5,7", "9,2,A,,0,9.00,9.02,5,7")
    status = table(STATUS, "1,2,8,30,N", "5,2,3,0,N", "8,2,7,0,Y")
    for recording in (record(quotes, status), record(quotes, status=status)):
        played = session(recording)
        assert played.until("10:00:07").security.halted
        assert played.until("10:00:09").top("NASDAQ") == "5 x 9.00 / 7 x 9.02"
        assert played.tape.short_sales_restricted


def test_dbn(record, session):
    dbn = pytest.importorskip("databento_dbn")
    day = datetime.date(2019, 3, 4)

    class Interval:
        start_date, end_date, symbol = day, day + datetime.timedelta(1), "7"

    class Mapping:
        raw_symbol, intervals = "ABC", (Interval,)

    metadata = dbn.Metadata(
        "XNAS.ITCH",
        TEN,
        dbn.SType.RAW_SYMBOL,
        dbn.SType.INSTRUMENT_ID,
        dbn.Schema.MBO,
        symbols=["ABC"],
        mappings=[Mapping],
    )
    add = dbn.MBOMsg(2, 7, TEN, 2**64 - 5, 10 * DOLLAR, 100, dbn.Action.ADD, dbn.Side.BID, TEN)
    content = metadata.encode() + bytes(add)
    recording = record(content)
    assert recording.symbols == ("ABC",)
    assert session(recording).story() == ["10:00:00 NASDAQ 100 x 10.00 / -"]
    for length in (len(content) - 10, 50):
        with pytest.raises(InputError, match=r"cut short|cannot be decoded"):
            record(content[:length])


def ten_levels(*books):
    """Each book is its second, and its offers as (price, size). The bids stand still."""
    names = (f"{name}_0{n}" for n in range(10) for name in ("bid_px", "ask_px", "bid_sz", "ask_sz"))
    rows = []
    for second, offers in books:
        offers = [*offers, *[("", 0)] * (10 - len(offers))]
        levels = (f"{10 - n / 100:.2f},{at},100,{size}" for n, (at, size) in enumerate(offers))
        rows.append(f"{second},2,A,,0,{','.join(levels)}")
    return table(f"ts_recv,publisher_id,action,price,size,{','.join(names)},symbol\n", *rows)


def test_an_order_walks_the_recorded_levels_of_mbp_10(record, session):
    first = [("10.01", 100), ("10.03", 200), ("10.04", 300), ("199999.99", 100)]
    second = [("10.01", 100), ("10.03", 500), *first[2:]]
    played = session(record(ten_levels((0, first), (2, second)))).until("10:00:01")
    assert played.replay.value_to_finish("ABC", 1, 400) == 4011 * DOLLAR
    played.buy("NASDAQ", 400, "10.05", tif="ioc")
    assert played.fills == ["100 at 10.01", "200 at 10.03", "100 at 10.04"]
    assert played.top("NASDAQ").endswith("200 x 10.04")
    assert played.until("10:00:03").top("NASDAQ").endswith("300 x 10.03")
    played.buy("NASDAQ", 900, "200000", id="b", tif="ioc")
    assert played.fills[3:] == ["300 at 10.03", "200 at 10.04"]
    assert {event.source for event in played.events if hasattr(event, "source")} == {"recorded"}
