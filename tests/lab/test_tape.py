"""`sor tape`: a synthetic market as files that `sor run` reads back."""

import csv
import gzip
import json

import pytest

from router.cli import main


def tape(out, *flags, study="demo", span=("10:00", "10:00:30")):
    return main(["tape", study, "--start", span[0], "--end", span[1], *flags, "--out", str(out)])


def rows(path):
    with gzip.open(path, "rt") as file:
        return list(csv.DictReader(file))


def test_a_tape_replays(tmp_path):
    assert tape(tmp_path, "--date", "2018-01-03") == 0
    quotes, trades = tmp_path / "quotes.csv.gz", tmp_path / "trades.csv.gz"
    assert ",".join(rows(quotes)[0]) == "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL"
    assert ",".join(rows(trades)[0]) == "DT,EX,SYMBOL,TR_SCOND,SIZE,PRICE"
    assert {row["EX"] for row in rows(quotes)} == set("KJZNBH")
    assert rows(quotes)[0]["DT"] == "2018-01-03 10:00:00.000000000"
    out = tmp_path / "run"
    assert main(["run", "--quotes", str(quotes), "--trades", str(trades), "--out", str(out)]) == 0
    assert json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert len((out / "fills.csv").read_text().splitlines()) > 20


def test_a_seed_and_date_give_the_same_bytes_and_another_differs(tmp_path):
    flags = [(), (), ("--seed", "1"), ("--date", "2018-01-03"), ("--date", "2018-01-04")]
    days = []
    for number, each in enumerate(flags):
        assert tape(tmp_path / str(number), *each) == 0
        path = tmp_path / str(number) / "trades.csv.gz"
        days.append((path.read_bytes(), tuple(row["DT"][11:] for row in rows(path))))
    assert days[0] == days[1]
    assert len({times for _, times in days}) == 4


@pytest.mark.parametrize(
    ("span", "code"), [(("09:30", "09:30:05"), "O"), (("15:59:55", "16:00"), "6")]
)
def test_the_listing_market_prints_its_auctions(tmp_path, span, code):
    assert tape(tmp_path, span=span) == 0
    prints = [row for row in rows(tmp_path / "trades.csv.gz") if row["TR_SCOND"] == code]
    assert [row["EX"] for row in prints] == ["N"]


@pytest.mark.parametrize(
    ("flags", "span", "message"),
    [
        ((), ("11:00", "10:00"), "move --start or --end"),
        ((), ("01:00", "01:01"), "no venue quotes"),
        (("--date", "3 Jan"), ("10:00", "10:01"), "--date"),
    ],
)
def test_bad_flags_leave_no_files(tmp_path, capsys, flags, span, message):
    assert tape(tmp_path / "out", *flags, span=span) != 0
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
