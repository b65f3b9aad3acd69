import datetime
from decimal import Decimal

import attrs
import pytest

from router.errors import InputError
from router.inputs.order_file import read_orders
from router.order import Order
from venues.times import parse_time

HEADER = "time,symbol,side,qty,limit\n"
CLEAN = (
    HEADER + "09:31:00,ABC,buy,1000,10.02\n09:32:00,ABC,sell,200,\n13:00:00,ABC,short,5,1250.5\n"
)
DAY = datetime.date(2018, 1, 31)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "orders.csv"
        path.write_bytes(text.encode())
        return read_orders(path, **options)

    return read


SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "capitals": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "spaces": CLEAN.replace(",", " , "),
    "spaces and quotes": CLEAN.replace(",1000,", ', "1,000" ,'),
    "title and gaps": "sep=,\nOrders, by time\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "comment": CLEAN + "# 13:01:00,ABC,buy,1,1\n",
    "extra columns": CLEAN.replace("\n", ",7.5,x\n").replace("7.5,x", "score,description", 1),
    "blotter": CLEAN.replace("limit", "limit,order status,settle date,order note,strategy,trader"),
    "trailing commas": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "side letters": CLEAN.replace("buy", "B").replace("sell", "s").replace("short", "SS"),
    "money": CLEAN.replace("10.02", "$10.02").replace("1250.5", '"$1,250.50"'),
    "floats": CLEAN.replace("1000", "1000.0").replace("10.02", "10.020000000000001"),
    "market": CLEAN.replace("200,", "200,MKT"),
    "other headings": CLEAN.replace(HEADER, "Time (ET),Ticker,Buy/Sell,Quantity,Price ($)\n"),
    "out of order": HEADER + "".join(CLEAN.splitlines(keepends=True)[:0:-1]),
    "order types": """time,symbol,side,qty,limit,order type
9:31,ABC,buy,1000,10.02,LMT
9:32 AM,ABC,sell,200,0,Market
1:00 p.m.,ABC,Sell Short,5,1250.5,limit
""",
}


@pytest.mark.parametrize("name", SAVED)
def test_every_form_reads_as_the_clean_file(read, name):
    assert [(timed.date, timed.time, timed.order) for timed in read(SAVED[name])] == [
        (None, parse_time("09:31"), Order.buy("ABC", 1000, limit="10.02", id="o1")),
        (None, parse_time("09:32"), Order.sell("ABC", 200, id="o2")),
        (None, parse_time("13:00"), Order.short("ABC", 5, limit="1250.50", id="o3")),
    ]


def test_every_field_is_a_column(read):
    cells = {
        "symbol": "ABC",
        "side": "buy",
        "qty": 500,
        "id": "#7",
        "limit": "10.00",
        "venue": "Home",
        "tif": "rho",
        "type": "mdo",
        "display": 0,
        "discretion": "10.05",
        "protection": "off",
        "auctions": "open close",
        "capacity": "market_maker",
        "reprice": "hide_not_slide",
        "firm": "F",
        "self_trade": "decrement",
        "min_qty": 100,
        "partial_post_only": 25,
        "stop": "10.10",
        "expire": "15:00:00",
        "peg_offset": "-0.01",
    }
    cells |= {field.name: True for field in attrs.fields(Order) if field.default is False}
    assert cells.keys() == attrs.fields_dict(Order).keys()
    text = f"time,{','.join(cells)}\n10:00,{','.join(map(str, cells.values()))}\n"
    assert read(text)[0].order == Order(**cells)


@pytest.mark.parametrize(
    "stamp",
    [
        "2018-01-31 14:05:06.25",
        "2018-01-31T14:05:06.250000000",
        "2018-01-31T19:05:06.25Z",
        "2018-01-31 14:05:06.25-05:00",
        "2018-02-01T04:05:06.25+0900",
        "2018-01-31 19:05:06.25 UTC",
        "2018-01-31 14:05:06.25 EST",
        "2018-01-31 19:05:06.25 Europe/London",
        "2018/1/31 14:05:06,25",
        "1/31/2018 2:05:06.25 PM",
        "31/01/18 14:05:06.25",
        "31.01.2018 14:05:06.25",
        "31-Jan-2018 14:05:06.25",
        "Wed, January 31st, 2018 at 2:05:06.25 pm",
        "20180131-14:05:06.250",
        "20180131T140506.25",
        "1517425506.25",
        "1517425506250",
    ],
)
def test_spellings_of_a_moment(read, stamp):
    (timed,) = read(f'{HEADER}"{stamp}",ABC,buy,1,\n')
    assert (timed.date, timed.time) == (DAY, parse_time("14:05:06.25"))


def test_a_date_column_and_a_zone_in_the_heading(read):
    (timed,) = read("Date,Time (UTC),side,qty\n2018-07-02,14:00,buy,1\n", default_symbol="abc")
    assert (timed.date.month, timed.time, timed.order.symbol) == (7, parse_time("10:00"), "ABC")


def test_day_or_month_first_is_settled_by_other_rows_or_the_market_data(read):
    text = HEADER + "02/01/2018 10:00,ABC,buy,1,\n"
    second = datetime.date(2018, 1, 2)
    assert read(text + "31/01/2018 10:00,ABC,buy,1,\n")[0].date == second
    assert read(text, days=[second])[0].date == second
    with pytest.raises(InputError, match="could be 2018-02-01 or 2018-01-02"):
        read(text)


def test_three_decimals_are_settled_by_the_other_numbers(read):
    text = "time;symbol;side;qty;limit\n10:00;ABC;buy;1;1.250\n"
    assert read(text + "10:01;ABC;buy;1;9,5\n")[0].order.limit == 1250
    assert read(text + "10:01;ABC;buy;1;9.5\n")[0].order.limit == Decimal("1.25")
    with pytest.raises(InputError, match=r"line 2: limit: '1.250' could be 1250 or 1.25"):
        read(text)


def test_equal_times_keep_file_order_and_new_ids_avoid_given_ones(read):
    orders = read("time,id,symbol,side,qty\n10:00,,A,b,1\n10:00,o1,A,b,2\n09:00,,A,b,3\n")
    assert [(timed.order.id, timed.line) for timed in orders] == [("o2", 4), ("o3", 2), ("o1", 3)]


def test_market_orders_need_no_limit_column(read):
    (timed,) = read(",time,symbol,side,qty,account,note\n0,10:00,ABC,buy,1,12345,rush\n")
    assert timed.order == Order.buy("ABC", 1, id="o1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("limit", "limt"), "line 1: column 'limt' is unknown; did you mean 'limit'"),
        (CLEAN.replace("limit", "prcie"), "did you mean 'limit'"),
        (CLEAN.replace("limit", "worst"), "column 'worst' may hold prices"),
        (CLEAN.replace("limit", ""), "column 5 may hold prices"),
        ("time,symbol,side,qty,cap\n10:00,A,buy,1,158\n", "column 'cap' may hold prices"),
        (CLEAN.replace("limit", "limit,tfi"), "did you mean 'tif'"),
        (CLEAN.replace("limit", "limit,protecton"), "did you mean 'protection'"),
        (CLEAN.replace("limit", "limit,exchange"), "did you mean 'venue'"),
        (CLEAN.replace("limit", "limit,time in forse"), "did you mean 'tif'"),
        (CLEAN.replace("limit", "limit,day"), "did you mean 'date'"),
        (CLEAN.replace("symbol", "stock symbol"), "did you mean 'symbol'"),
        (CLEAN.replace("symbol", "SYM_ROOT"), "did you mean 'symbol'"),
        (CLEAN.replace("limit", "limit,action").replace("10.02", "10.02,Cancel"), "cancels or"),
        ("time,symbol,bid,ask\n10:00,ABC,10.00,10.02\n", "give the file as --quotes"),
        (CLEAN.replace("limit", "price,limit"), "both give the limit"),
        (CLEAN.replace("symbol", "note"), "no 'symbol' column; add one, or give --symbol"),
        (CLEAN.removeprefix(HEADER), "no header row"),
        (CLEAN.replace("200,", "1,200,"), "line 3: 6 cells under 5 headings"),
        (CLEAN.replace("200,", "200"), "line 3: the row ends before its limit"),
        (CLEAN.replace("200,", "200,NaN"), "line 3: limit: 'NaN' is not a number"),
        (CLEAN.replace("200,", "200,0"), "line 3: limit: 0 must be above 0"),
        (CLEAN.replace("200,", '200,"10'), "line 3: .* quotation marks"),
        (CLEAN.replace("200", "2.5"), "line 3: qty: '2.5' is not a whole number"),
        (CLEAN.replace("200", "1e30"), "line 3: qty: .* from 1 to 1,000,000,000"),
        (CLEAN.replace("sell", "sel"), "line 3: side: 'sel' is unknown"),
        (CLEAN.replace("09:32:00", "32:00.5"), "line 3: time: '32:00.5' is not a time"),
        (CLEAN.replace("09:32:00", "#VALUE!"), "line 3: time"),
        (CLEAN.replace("09:32:00", "14:32:00Z"), "line 3: time: .* needs a date"),
        (CLEAN.replace("09:32:00", "09:32:00 Mars"), "not a known time zone"),
        (SAVED["order types"].replace("10.02", ""), "line 2: a limit order has no limit"),
        ("time,id,symbol,side,qty\n10:00,a,A,b,1\n9:00,a,A,b,1\n", "line 3: .* used on line 2"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_doubtful_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def with_column(heading, cell):
    return f"time,symbol,side,qty,limit,{heading}\n10:00,ABC,buy,100,10.02,{cell}\n"


@pytest.mark.parametrize(
    "column",
    [
        "valid_until=10:05",
        "EndTime=10:05",
        "trail_amount=0.10",
        "auxPrice=9.50",
        "AllOrNone=Y",
        "iceberg=100",
        "strike=40",
        "Currency=CAD",
        "outsideRth=1",
        "exec_type=IOC",
        "delay_ms=500",
        "target_venue=EDGX",
        "session=post",
        "SecType=OPT",
        "class=B",
        "Stock class=B",
    ],
)
def test_an_unknown_column_that_may_change_the_order_is_refused(read, column):
    heading, cell = column.split("=")
    with pytest.raises(InputError, match=f"line 2: column '{heading}' is unknown, and its"):
        read(with_column(heading, cell))
    assert len(read(with_column(heading, ""))) == 1


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("trader", "jo"),
        ("shortfall", "6.55"),
        ("AllOrNone", "N"),
        ("Currency", "USD"),
        ("Currency", "US Dollar"),
        ("Security Type", "Common Stock"),
        ("session", "core"),
        ("short_interest", "0.2"),
        ("trigger", "rebalance"),
        ("is_valid", "true"),
        ("credit_limit", "1000000"),
        ("participant", "P1"),
        ("market_condition", "calm"),
        ("multiplier", "1"),
        ("status,end_time", "done,10:05"),
    ],
)
def test_any_other_unknown_column_is_named_in_a_note(read, heading, cell):
    notes = []
    (timed,) = read(with_column(heading, cell), notes=notes)
    assert timed.order == Order.buy("ABC", 100, limit="10.02", id="o1")
    assert all(repr(name) in notes[0] for name in heading.split(","))


def test_an_options_own_strike_and_expiry_change_nothing(read):
    text = with_column("strike,expiry", "40,2023-04-21").replace("ABC", "ABC230421C00040000")
    assert len(read(text)) == 1


def test_a_security_has_one_spelling_and_look_alikes_stay_apart(read):
    cells = ["QRS,B", "QRS B,", "qrs/b,B", "QRS-B,", "QRS,", "TpC,", "TPC,"]
    text = "time,side,qty,symbol,sym_suffix\n" + "".join(f"10:00,b,1,{each}\n" for each in cells)
    symbols = [timed.order.symbol for timed in read(text)]
    assert symbols == ["QRS.B", "QRS.B", "QRS.B", "QRS-B", "QRS", "T.PRC", "TPC"]


@pytest.mark.parametrize(
    ("stamp", "date"), [("991404000", "2001-06-01"), ("2224850400000", "2040-07-02")]
)
def test_unix_time_in_any_year(read, stamp, date):
    (timed,) = read(f"time,symbol,side,qty\n{stamp},A,b,1\n")
    assert (str(timed.date), timed.time) == (date, 10 * 3600 * 10**9)


@pytest.mark.parametrize("count", [4, 500])
def test_too_many_orders(read, monkeypatch, count):
    monkeypatch.setattr("router.inputs.tables.MAX_FILE_ORDERS", 3)
    assert len(read("time,symbol,side,qty\n" + "10:00,A,b,1\n\n" * 3)) == 3
    with pytest.raises(InputError, match="over the limit of 3 orders"):
        read("time,symbol,side,qty\n" + "10:00,A,b,1\n" * count)


def test_a_preferred_share_when_issued_is_not_the_stock_of_those_letters(read):
    orders = read("time,symbol,side,qty\n10:00,TpCw,b,1\n10:00,TPCW,b,1\n")
    assert [timed.order.symbol for timed in orders] == ["T.PRC.WI", "TPCW"]
