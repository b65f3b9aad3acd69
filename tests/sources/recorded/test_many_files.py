import datetime
import gzip
import pickle

import pytest

from router.errors import InputError
from router.sources.recorded import open_recording, store

QUOTES = "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL\n"
TRADES = "DT,EX,SYMBOL,TR_SCOND,SIZE,PRICE\n"
DAYS = [datetime.date(2019, 3, day) for day in (4, 5, 6)]


def quotes(day, *seconds, exchange="P", symbol="ABC"):
    return QUOTES + "".join(
        f"{day} 10:00:{at:02},{exchange},10.00,{at + day.day},10.05,1,{symbol}\n" for at in seconds
    )


def trades(day, *seconds):
    return TRADES + "".join(f"{day} 10:00:{at:02},P,ABC,,7,10.00\n" for at in seconds)


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
        return name

    return write


@pytest.fixture
def tree(write):
    for day in DAYS:
        write(f"days/{day}/quotes.csv.gz", quotes(day, 0, 2))
        write(f"days/{day}/trades.csv.gz", trades(day, 1))
    write("days/README.md", "Three days.")


@pytest.fixture
def stories(session):
    return lambda recording: [session(recording, day).story() for day in recording.days]


@pytest.mark.usefixtures("tree")
@pytest.mark.parametrize(
    "given",
    [
        ("days", "days"),
        ("days/*/quotes.csv.gz", "days/*/trades.csv.gz"),
        ("days/**/*.gz", "days/*"),
        (["days/2019-03-06", "days/2019-03-04/quotes.csv.gz", "days"], ["days", "./days"]),
    ],
)
def test_folders_patterns_and_lists_give_each_day_as_its_own_files_do(stories, given):
    alone = [
        open_recording(*(f"days/{day}/{x}.csv.gz" for x in ("quotes", "trades"))) for day in DAYS
    ]
    recording = open_recording(*given)
    assert stories(recording) == [stories(each)[0] for each in alone]
    assert len(stories(recording)[0]) == 3
    assert (recording.skipped, recording.files[0]) == ({}, "2019-03-04/quotes.csv.gz")


@pytest.mark.usefixtures("tree")
def test_what_a_folder_holds_besides_is_said_and_damage_is_an_error(write):
    write("days/prices.csv", "name,colour\nx,red\n")
    notes = " ".join(open_recording("days").notes)
    assert "prices.csv" in notes
    assert "give --trades too" in notes
    assert "no trades on 2019-03-05" in " ".join(open_recording("days", "days/*[46]").notes)
    write("days/late/quotes.csv", quotes(DAYS[0], 9)[:-9])
    with pytest.raises(InputError, match="cut short"):
        open_recording("days")
    with pytest.raises(InputError, match="no file fits the pattern"):
        open_recording("days/*.parquet")


@pytest.mark.parametrize(
    "parts",
    [
        [(0, 1, 1, 2, 3), (0, 1, 1, 2, 3)],
        [(0, 1, 1, 2), (1, 1, 2, 3)],
        [(2, 3), (0, 1, 1)],
        [(1, 1), (0, 1, 1, 2, 3)],
    ],
)
def test_files_that_overlap_count_once(write, stories, parts):
    day, whole = DAYS[0], (0, 1, 1, 2, 3)
    for number, part in enumerate(parts):
        write(f"cut/q{number}.csv", quotes(day, *part))
        write(f"cut/t{number}.csv", trades(day, *part))
    one = open_recording(write("q.csv", quotes(day, *whole)), write("t.csv", trades(day, *whole)))
    assert stories(open_recording("cut", "cut")) == stories(one)


def test_files_of_other_exchanges_and_symbols_do_not_overlap(write):
    write("day/arca.csv", quotes(DAYS[0], 0, 1, 2))
    write("day/edgx.csv", quotes(DAYS[0], 0, 1, 2, exchange="K"))
    write("day/xyz.csv", quotes(DAYS[0], 0, 1, 2, symbol="XYZ"))
    recording = open_recording("day", symbols=["ABC", "XYZ"])
    assert (recording.symbols, recording.skipped) == (("ABC", "XYZ"), {})
    with pytest.raises(InputError, match="holds 2 symbols: ABC, XYZ"):
        open_recording("day")


def test_an_evening_cut_off_at_utc_midnight_joins_its_day_or_is_left_out(write, session):
    header = "ts_recv,publisher_id,action,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"
    for day in (10, 11):
        rows = [f"2024-01-{day}T{hour}:30:00Z,2,A,9.90,9.95,{day},1,ABC\n" for hour in ("00", "15")]
        write(f"xnas/{day}.csv", header + "".join(rows))
    recording = open_recording("xnas")
    assert [day.day for day in recording.days] == [10, 11]
    assert session(recording).story()[-1] == "19:30:00 NASDAQ 11 x 9.90 / 1 x 9.95"


@pytest.mark.usefixtures("tree")
@pytest.mark.parametrize("budget", [0, 2**20])
def test_one_day_travels_without_the_others(stories, monkeypatch, budget):
    monkeypatch.setattr(store, "MEMORY_BYTES", budget)
    recording = open_recording("days", "days")
    for day, story in zip(DAYS, stories(recording), strict=True):
        assert stories(pickle.loads(pickle.dumps(recording.only(day)))) == [story]
    assert len(pickle.dumps(recording.only(DAYS[0]))) < len(pickle.dumps(recording))
