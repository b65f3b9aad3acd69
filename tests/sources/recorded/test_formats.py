"""Made-up files in each layout, and as people save them."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from router.errors import InputError
from router.sources.recorded import RecordingOptions, files, open_recording, store

DAY = datetime.date(2019, 3, 4)
HEADER = "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,SYMBOL\n"
CLEAN = f"""{HEADER}\
2019-03-04 09:31:00.25,P,10.01,3,10.05,2,R,ABC
2019-03-04 13:31:01,Q,10.02,1,0,0,R,ABC
"""
STORY = ["09:31:00.25 ARCA 300 x 10.01 / 200 x 10.05", "13:31:01 NASDAQ 100 x 10.02 / -"]
TRADES = "DT,EX,SYMBOL,TR_SCOND,SIZE,PRICE,TR_CORR\n"


def at(first, second):
    return CLEAN.replace("2019-03-04 09:31:00.25", first).replace("2019-03-04 13:31:01", second)


def zipped(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members:
            archive.writestr(name, text)
    return content.getvalue()


def parquet(**columns):
    content = io.BytesIO()
    frame = pl.read_csv(CLEAN.encode()).with_columns(pl.col("DT").str.to_datetime(time_unit="us"))
    frame.with_columns(**columns).write_parquet(content)
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    "WRDS daily": """DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,SYM_ROOT,SYM_SUFFIX
20190304,9:31:00.250000000,P,10.01,3,10.05,2,R,ABC,
20190304,13:31:01.000000000,Q,10.02,1,0,0,R,ABC,
""",
    "WRDS with SAS dates": """date,time_m,ex,bid,bidsiz,ask,asksiz,sym_root
04MAR2019,34260.25,P,10.01,3,10.05,2,ABC
04MAR2019,48661,Q,10.02,1,.,.,ABC
""",
    "monthly": """SYMBOL,DATE,TIME,BID,OFR,BIDSIZ,OFRSIZ,MODE,EX
ABC,2019-03-04,9:31:00.25,10.01,10.05,3,2,12,P
ABC,2019-03-04,13:31:01,10.02,0,1,0, 5,T
""",
    "pandas": """,Time,Exchange,Symbol,Bid_Price,Bid_Size,Offer_Price,Offer_Size,Quote_Condition
0,2019-03-04 09:31:00.250000,P,ABC,10.009999999999998,3.0,10.05,2.0,R
1,2019-03-04 13:31:01.000000,Q,ABC,10.02,1.0,0.0,0.0,Y
""",
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "title and gaps": "My quotes\n\n" + CLEAN.lower().replace("\n", "\n\n,,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "joined files": CLEAN.replace("\n2019-03-04 13", f"\n{HEADER}2019-03-04 13"),
    "out of order": HEADER + "".join(CLEAN.splitlines(keepends=True)[:0:-1]),
    "UTC": at("2019-03-04T14:31:00.25Z", "2019-03-04T18:31:01Z"),
    "offset": at("2019-03-04 09:31:00.25-05:00", "2019-03-04 13:31:01-05:00"),
    "epoch": at("1551709860250000000", "1551724261000000000"),
    "spelt out": at("4 Mar 2019 9:31:00.25 AM", "4 Mar 2019 1:31:01 PM"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(("day/q.csv", CLEAN), ("__MACOSX/day/._q.csv", "")),
    "Parquet": parquet(),
    "Parquet, zoned": parquet(DT=pl.col("DT").dt.replace_time_zone("America/New_York")),
    "Parquet, apart": parquet(DT=pl.col("DT").dt.time(), DATE=pl.col("DT").dt.date()),
    "Parquet, timedelta": parquet(
        DT=pl.col("DT") - pl.col("DT").dt.truncate("1d"), DATE=pl.col("DT").dt.truncate("1d")
    ),
    "Parquet, narrow": parquet(
        BID=pl.col("BID").cast(pl.Float32), EX=pl.col("EX").cast(pl.Categorical)
    ),
    "Parquet, zipped": zipped(("q.parquet", parquet())),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_form_reads_as_the_clean_file(record, session, name):
    recording = record(SAVED[name])
    assert (recording.symbols, recording.days, recording.skipped) == (("ABC",), (DAY,), {})
    assert session(recording).story() == STORY


@pytest.mark.parametrize("name", ["clean", "UTF-16 with tabs", "old Mac line ends"])
def test_a_block_may_end_anywhere(record, session, monkeypatch, name):
    for size in (7, 45, 91):
        monkeypatch.setattr(files, "_BLOCK_BYTES", size)
        assert session(record(SAVED[name])).story() == STORY


DAILY = """Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition
093100250000000|P|ABC|10.01|3|10.05|2|R
133101000000000|T|ABC|10.02|1|0|0|R
093000000000000|N|BRK B|200|1|201|1|R
END|20190304|3|||||
"""


def test_daily_taq_takes_its_date_from_its_name(record, session):
    recording = record(DAILY, name="SPLITS_US_ALL_BBO_A_20190304", symbols=["abc"])
    assert (recording.days, recording.skipped) == ((DAY,), {"other symbols": 1})
    assert session(recording).story() == STORY
    assert record(DAILY, symbols=["BRK.B"], date=DAY).symbols == ("BRK.B",)
    with pytest.raises(InputError, match=r"line 2: time: .* has no date; put the day in the file"):
        record(DAILY, symbols=["ABC"])


def test_a_file_of_many_symbols_lists_them(record):
    with pytest.raises(InputError, match="holds 2 symbols: ABC, BRK B; choose one with --symbol"):
        record(DAILY, date=DAY)
    with pytest.raises(InputError, match=r"no rows for 'ABD'\. It holds ABC, BRK B"):
        record(DAILY, date=DAY, symbols=["ABD"])


def test_two_spellings_of_a_symbol_are_one(record, session):
    recording = record(CLEAN.replace("ABC", "BRK.B", 1).replace("ABC", "brk b"))
    assert session(recording).story() == STORY


def test_a_suffix_makes_another_symbol(record):
    with pytest.raises(InputError, match=r"ABC, ABC\.PRA"):
        record(SAVED["WRDS daily"].replace("ABC,\n", "ABC,PRA\n", 1))


def test_a_column_map_covers_another_layout(record, session):
    text = "when,b,bq,o,oq\n14:31:00.25,10.01,300,10.05,200\n"
    columns = {"time": "when", "bid": "b", "bid_size": "bq", "ask": "o", "ask_size": "oq"}
    options = {"date": DAY, "exchange": "Arca", "time_zone": "UTC", "quote_lot": 1}
    recording = record(text, symbols=["ABC"], quote_columns=columns, **options)
    assert session(recording).story() == STORY[:1]
    with pytest.raises(InputError, match="no column 'whn' for time; did you mean 'when'"):
        record(text, quote_columns=columns | {"time": "whn"})
    with pytest.raises(InputError, match="name them in the study's quote_columns"):
        record(text)
    with pytest.raises(InputError, match=r"quote_columns\.bidd is unknown; did you mean 'bid'"):
        RecordingOptions(quote_columns={"bidd": "b"})


def test_several_days_are_several_replays(record, session):
    recording = record(CLEAN.replace("04 13", "05 13"))
    assert [session(recording, day).story() for day in recording.days] == [STORY[:1], STORY[1:]]


def test_only_trades_that_met_a_book_count(record, session):
    trades = ["P,ABC,F I,5,10.01,00", "D,ABC,,1,10,0", "P,ABC,Q,1,10,0", "P,ABC,,1,10,8"]
    trades += ["P,ABC,Z,1,10,0", "P,XYZ,,1,10,0"]
    recording = record(CLEAN, TRADES + "".join(f"2019-03-04 09:31:00.25,{t}\n" for t in trades))
    assert session(recording).story() == ["09:31:00.25 ARCA trades 5 at 10.01", *STORY]
    assert recording.skipped == {
        "other symbols": 1,
        "off-exchange trades": 1,
        "corrected or cancelled trades": 1,
        "repeats of an opening or closing print": 1,
        "late or specially priced trades": 1,
    }


@pytest.mark.parametrize("condition", ["C", "L", "N"])
def test_a_closed_or_non_firm_quote_is_no_quote(record, session, condition):
    story = session(record(CLEAN + f"2019-03-04 14:00:00,P,9,1,11,1,{condition},ABC\n")).story()
    assert story[-1] == "14:00:00 ARCA empty"


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2019-03-04 14:00:00,P,abc,1,11,1,R,ABC", "unreadable bid"),
        ("2019-03-04 14:00:00,P,9,-1,11,1,R,ABC", "unreadable bid size"),
        ("2019-03-04 14:00:00,P,9,,11,1,R,ABC", "unreadable bid size"),
        ("2019-03-04 14:00:00,P,9,1,1e30,1,R,ABC", "unreadable ask"),
        ("2019-03-04 25:00:00,P,9,1,11,1,R,ABC", "unreadable time"),
        ("2019-03-04 14:00:00,,9,1,11,1,R,ABC", "unreadable exchange"),
        ("2019-03-04 14:00:00,P,9", "unreadable symbol"),
        ("2019-03-04 14:00:00,P,9,1,11,1,R,ABC,7", "unreadable row"),
    ],
)
def test_a_stray_bad_row_is_counted_and_located(record, session, row, reason):
    recording = record(CLEAN + row + "\n")
    assert recording.skipped == {reason: 1}
    assert "line 4" in recording.notes[0]
    assert session(recording).story() == STORY


@pytest.mark.parametrize(
    ("quotes", "trades", "message"),
    [
        ("", None, "is empty"),
        (HEADER, None, "has no rows"),
        (b"\x00\x01\x02\x00\x00\x00" * 9, None, "not CSV, Parquet or DBN"),
        (SAVED["gzip"][:-9], None, "cut short"),
        (SAVED["zip"][:-30], None, "cut short"),
        (SAVED["Parquet"][:-30], None, "cut short"),
        (parquet(BID=pl.concat_list("BID")), None, "column 'BID' is nested"),
        (CLEAN[:-9], None, "line 3: the file is cut short"),
        (zipped(("a.csv", CLEAN), ("b.csv", CLEAN)), None, "holds 2 files"),
        (CLEAN.replace("10.0", "x"), None, "line 2: bid: 'x1' is not a price"),
        (
            CLEAN.replace("2019-03-04", "3/4/2019"),
            None,
            "or 2019-04-03; put the day in",
        ),
        (TRADES, None, "holds trades; give it as --trades"),
        (CLEAN, CLEAN, "holds quotes; give it as --quotes"),
        (CLEAN, TRADES + "2019-03-05 10:00:00,P,ABC,,1,10,0\n", "files for the same day"),
        (CLEAN, TRADES + "2019-03-04 10:00:00,P,XYZ,,1,10,0\n", "no rows for 'ABC'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "," not in value else "",
)
def test_a_file_that_cannot_be_used_says_why(record, quotes, trades, message):
    with pytest.raises(InputError, match=message):
        record(quotes, trades)


@pytest.mark.parametrize("budget", [0, 2**20])
def test_a_recording_survives_pickling_whether_or_not_it_fits_in_memory(
    record, session, monkeypatch, budget
):
    monkeypatch.setattr(store, "MEMORY_BYTES", budget)
    recording = record(CLEAN)
    assert session(pickle.loads(pickle.dumps(recording))).story() == STORY
    assert session(recording).story() == STORY


def test_progress_rises_to_one(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK_BYTES", 2**15)
    path, heard = tmp_path / "quotes.csv", []
    path.write_text(HEADER + CLEAN.removeprefix(HEADER) * 3000)
    open_recording(path, progress=heard.append)
    assert heard == sorted(heard)
    assert heard[0] < heard[-1] == 1


def test_importing_loads_no_heavy_library():
    code = "import sys, router.sources.recorded, router.inputs.order_file; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"polars", "numpy"}.intersection(modules)
