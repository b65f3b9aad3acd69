"""Real files, checked against a plain reading of the same rows. They skip without $SOR_DATA."""

import csv
import gzip
from decimal import Decimal
from itertools import groupby

import pytest

from router.errors import InputError
from router.inputs.order_file import read_orders
from venues.prices import DOLLAR, UNBOUNDED, to_units
from venues.terms import Auction
from venues.times import DAY, parse_time


def lines_of(path):
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode().splitlines()


def rows_of(path):
    return list(csv.DictReader(lines_of(path), delimiter="|" if path.suffix == ".psv" else ","))


def cell(row, *names):
    return next((row[name].strip() for name in names if name in row), "")


def time_of(row):
    text = cell(row, "DT", "Time", "TIME").split()[-1]
    return parse_time(text if ":" in text else f"{text[:2]}:{text[2:4]}:{text[4:6]}.{text[6:]}")


def heard(played, listeners):
    """All that one of the tape's lists of listeners hears in the day, by time and TAQ code."""
    events = []
    codes = list(played.replay.exchanges)
    listeners.append(
        lambda venue_index, *what: events.append((played.scheduler.now, codes[venue_index], *what))
    )
    played.tape.watchers.add(played)
    played.scheduler.run_until(played.replay.end)
    return events


def test_our_nbbo_agrees_with_the_feeds_flag(data, record, session):
    folder = data / "taq-day"
    played = session(record(folder / "quotes.csv.gz", folder / "trades.csv.gz"), listing="NYSE")
    tape, nbbos = played.tape, [(0, 0)]
    recorded = played.security.engines

    def note(venue_index, quote):
        assert (tape.without_stub or quote) == recorded[venue_index].recorded.latest
        nbbos.append((tape.bid, tape.ask % UNBOUNDED))

    tape.quote_listeners.append(note)
    tape.watchers.add(played)
    played.scheduler.run_until(DAY)
    checked = {"G": 0, "A": 0}
    rows = rows_of(folder / "quotes.csv.gz")
    for row, before, after in zip(rows, nbbos[:-1], nbbos[1:], strict=True):
        flag = row["NATBBO_IND"]
        if flag in checked:
            checked[flag] += 1
            assert after == (
                before if flag == "A" else (to_units(row["BID"]), to_units(row["ASK"]))
            )
    assert checked == {"G": 11_039, "A": 162_185}


def test_the_real_days_auctions_fill_our_orders(data, record, session):
    folder = data / "taq-day"
    played = session(record(folder / "quotes.csv.gz", folder / "trades.csv.gz"), listing="NYSE")
    played.until("09:00").buy("NYSE", 500, "160", auction=Auction.OPEN)
    played.until("15:58").sell("NYSE", 700, "150", id="b", auction=Auction.CLOSE)
    assert played.until("16:01").fills == ["500 at 158.50", "700 at 157.04"]


def test_the_real_days_orders(data):
    path = data / "taq-day" / "orders.csv"
    orders = [(each.order.id, each.order.qty, each.order.limit) for each in read_orders(path)]
    assert orders == [
        (row["id"], int(row["qty"]), Decimal(row["limit"]) if row["limit"] else None)
        for row in rows_of(path)
    ]


@pytest.mark.parametrize(
    ("name", "symbol", "day"),
    [
        ("SPLITS_US_ALL_BBO_Z_20250701.psv", "ZEXIT", "2025-07-01"),
        ("SPLITS_US_ALL_BBO_Z_20250701.psv", "ZTAX", "2025-07-01"),
        ("highfrequency-quotes.csv", "XXX", "2018-01-02"),
        ("monthly-taq-quotes.csv", "XXX", "2008-01-04"),
        ("pandas-dump-quotes.csv.gz", "AAPL", "2020-01-06"),
        ("pandas-dump-13-venues-quotes.csv.gz", "AAPL", "2022-01-03"),
    ],
)
def test_taq_quotes(data, record, session, name, symbol, day):
    def side(row, price, size):
        shown = to_units(cell(row, *price)), int(100 * Decimal(cell(row, *size)))
        return shown if all(shown) and cell(row, "Quote_Condition") != "L" else (0, 0)

    path = data / "formats" / name
    expected = [
        (
            time_of(row),
            cell(row, "EX", "Exchange").replace("Q", "T"),
            side(row, ("BID", "Bid_Price"), ("BIDSIZ", "Bid_Size"))
            + side(row, ("OFR", "Offer_Price"), ("OFRSIZ", "Offer_Size")),
        )
        for row in rows_of(path)
        if cell(row, "SYMBOL", "Symbol") == symbol and cell(row, "EX") != "D"
    ]
    played = session(record(path, symbols=[symbol]))
    assert str(played.replay.date) == day
    assert heard(played, played.tape.quote_listeners) == expected


@pytest.mark.parametrize(
    "name",
    [
        "highfrequency-trades.csv",
        "monthly-taq-trades.csv",
        "pandas-dump-trades.csv.gz",
        "wrds-web-trades.csv",
    ],
)
def test_taq_trades(data, record, session, name):
    path = data / "formats" / name
    trades = [
        (
            time_of(row),
            cell(row, "EX", "Exchange").replace("Q", "T"),
            to_units(cell(row, "PRICE", "Trade_Price")),
            int(Decimal(cell(row, "SIZE", "Trade_Volume"))),
        )
        for row in rows_of(path)
        if cell(row, "EX") != "D" and cell(row, "COND") != "Q"
    ]
    played = session(record(None, path))
    assert heard(played, played.tape.trade_listeners) == [trade for trade in trades if all(trade)]


@pytest.mark.parametrize(
    ("name", "symbol", "last"),
    [
        ("DBEQ.BASIC.mbp-1", "QQQ", "07:00:00.033383567 NATIONAL - / 2100 x 314.62"),
        ("OPRA.PILLAR.2023-03-28.mbp-1", "AAPL  230331C00157500", "08:00:00.355397777 C2 empty"),
        ("OPRA.PILLAR.2025-02-20.mbp-1", "AAPL  250221C00250000", "08:00:00.646899853 BATS empty"),
        ("OPRA.PILLAR.2023-03-28.tbbo", "AAPL  230331C00157500", "09:30:01.011277034 BX trades"),
        ("OPRA.PILLAR.2025-02-20.tbbo", "AAPL  250221C00250000", "09:30:01.745727547 MEMX trades"),
        ("XNAS.ITCH.mbo", "NVDA", "04:01:33.580223478 NASDAQ 1 x 512.01 / 17 x 539.00"),
    ],
)
def test_databento_csv_and_dbn_agree(data, record, session, name, symbol, last):
    folder = data / "formats" / "databento"
    text = session(record(folder / f"{name}.csv"))
    story = text.story()
    assert text.replay.symbols == (symbol,)
    assert bool(text.replay.option_symbols) == name.startswith("OPRA")
    assert story[-1].startswith(last)
    pytest.importorskip("databento_dbn")
    assert session(record(folder / f"{name}.dbn.zst")).story() == story


def test_lobster_matches_its_own_book(data, record, session):
    messages, book = sorted((data / "lobster").glob("AAPL_*"))
    played = session(record(messages))
    tape, tops = played.tape, []
    for listeners in (tape.quote_listeners, tape.odd_lot_listeners):
        listeners.append(lambda venue_index, _: tops.append(tape.top(venue_index)))
    protected = [quote for _, _, quote in heard(played, tape.quote_listeners)]
    assert all(size == 0 or size >= 100 for quote in protected for size in quote[1::2])
    ours = [top for top, _ in groupby(tops)]
    unit = DOLLAR // 10_000
    theirs = [
        (int(bid) * unit, int(bid_size), int(ask) * unit, int(ask_size))
        for (ask, ask_size, bid, bid_size), _ in groupby(csv.reader(lines_of(book)))
    ]
    # The book file starts once the orders from before 09:30 are in.
    ours = ours[ours.index(theirs[0]) :]
    assert ours[:15_999] == theirs[:15_999]
    with pytest.raises(InputError, match="give the message file"):
        record(book)
