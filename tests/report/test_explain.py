import csv
import re
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from router.cli import main
from router.report.chosen import read_tales
from router.report.lines import decode
from router.stress.scenario import draw_scenario
from router.stress.trial import run_scenario


@pytest.fixture
def sor(capsys):
    def run(*arguments, code=0):
        assert main(list(map(str, arguments))) == code
        said = capsys.readouterr()
        return said.err if code == 2 else said.out

    return run


def test_a_story_tells_what_was_seen_decided_and_done(sor, folders):
    story = Path(__file__).with_name("story.txt").read_text()
    assert sor("explain", folders["replay"], "alpha") == story


def test_a_story_has_the_halt_bands_and_faults_of_its_time_only(sor, folders):
    story = sor("explain", folders["halt"], "alpha")
    told = (
        "bands of XYZ are 5.00 to 15.00",
        "Fault: the line to NYSE is 5ms slower each way",
        "XYZ is halted on EDGX, EDGA, BATS, NYSE, BX and MIAX",
        "Receives the order",
        "joins the reopen auction. [ROOC",
        "NYSE    Queues c1",
        "in the auction",
        "Outcome: Filled",
    )
    assert re.search(".*".join(map(re.escape, told)), story, re.DOTALL), story
    assert "cannot be reached" not in story
    assert story.count("is halted") == 1


@pytest.mark.parametrize("name", ["options", "twelve", "halt", "unfilled", "rejected"])
def test_the_outcome_agrees_with_the_table_of_orders(sor, folders, name):
    with (folders[name] / "orders.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        outcome = sor("explain", folders[name], row["id"]).splitlines()[-1].replace(",", "")
        assert outcome.startswith(f"Outcome: {row['status'].capitalize()}")
        assert row["reason"] in outcome
        if int(row["filled"]):
            assert f" {row['filled']} of {row['qty']} on " in outcome
            average, fees = re.search(r"price ([\d.]+) .*\$([\d.]+\d)", outcome).groups()
            assert abs(Decimal(average) - Decimal(row["avg_price"])) <= Decimal("0.000001")
            assert Decimal(fees) == abs(Decimal(row["fees"]))


def test_an_unknown_id_gets_the_nearest(sor, folders):
    assert "did you mean 'alpha'?" in sor("explain", folders["replay"], "ALPA", code=2)
    assert "its ids are like 'alpha', 'rests'" in sor("explain", folders["replay"], "7", code=2)
    assert "did you mean 'second'?" in sor("explain", folders["days"], "secnd", code=2)


def test_a_comparison_names_its_run_and_takes_a_choice(sor, folders):
    first, others, *_ = sor("explain", folders["rates"], "o1").splitlines()
    assert first.startswith("Order o1, run 1-sweep: policy sweep, seed 0")
    assert others.endswith("--run and one of: 2-timer")
    for spelling in ("2", "Timer", "2-timer"):
        assert "run 2-timer" in sor("explain", folders["rates"], "o1", "--run", spelling)
    assert "'2-timer'?" in sor("explain", folders["rates"], "o1", "--run", "timr", code=2)


def test_of_several_days_the_one_with_the_order_is_found(sor, folders):
    assert sor("explain", folders["days"], "second").startswith("Order second, run 2018-01-03")
    refusal = sor("explain", folders["days"], "second", "--run", "2018-01-02", code=2)
    assert "no order 'second'" in refusal


def test_an_id_with_quotes_and_markup_is_found(sor, folders):
    order_id = f'{folders.markup}"'
    assert sor("explain", folders["markup"], order_id).startswith(f"Order {order_id}, run 1")


def test_a_terminal_gets_lines_that_fit(sor, folders, monkeypatch):
    piped = sor("explain", folders["replay"], "alpha")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "70")
    wrapped = sor("explain", folders["replay"], "alpha")
    assert max(map(len, wrapped.splitlines())) < 70 < max(map(len, piped.splitlines()))
    assert wrapped.split() == piped.split()


@pytest.fixture
def journal(folders):
    return (folders["replay"] / "events.jsonl").read_bytes()


def test_the_journal_alone_is_enough_even_saved_on_windows(sor, folders, journal, tmp_path):
    (tmp_path / "events.jsonl").write_bytes(b"\xef\xbb\xbf" + journal.replace(b"\n", b"\r\n"))
    story = sor("explain", folders["replay"], "alpha")
    assert sor("explain", tmp_path, "alpha") == story
    assert sor("explain", tmp_path / "events.jsonl", "alpha") == story


def test_a_journal_cut_short_is_told_as_far_as_it_goes(sor, journal, tmp_path):
    (tmp_path / "events.jsonl").write_bytes(journal[: journal.index(b'"kind":"fill"')])
    outcome = sor("explain", tmp_path, "alpha").splitlines()[-1]
    assert "Still open when the journal ends, and the router has not heard of 100" in outcome


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format":2', b'"format":3', "upgrade venue-router"),
        (b'"event":"run"', b'"event":"walk"', "does not start as a journal"),
        (b'"event":"instrument"', b"\xff", "line 2: it is not a line of a journal"),
        (b'"protection_limit"', b'"other"', r"line \d+: it is not a line of a journal"),
    ],
)
def test_a_damaged_journal_is_refused(sor, journal, tmp_path, old, new, message):
    (tmp_path / "events.jsonl").write_bytes(journal.replace(old, new, 1))
    assert re.search(message, sor("explain", tmp_path, "alpha", code=2))


def test_a_folder_without_a_journal_is_refused(sor, tmp_path):
    assert "has no events.jsonl" in sor("explain", tmp_path, "a", code=2)
    assert "does not exist" in sor("explain", tmp_path / "none", "a", code=2)


def test_a_failed_case_tells_its_events_in_words(sor, tmp_path):
    (tmp_path / "case.toml").write_text("""extends = "five"
[[case]]
name = "MIAX routes"
steps = [
    { quote = "BATS", bid = 10.00, ask = 10.02, size = 100 },
    { buy = 100, id = "a", venue = "MIAX", routable = true, limit = 10.02 },
    { wait = "2s" },
    { order = "a", filled = 7 },
]
""")
    events = sor("check", tmp_path / "case.toml", code=1).partition("events before it:")[2]
    assert "Announces a route timer for 1s: buy 100 at 10.02. [MIAX Rule 529]" in events
    assert "10:00:01.000500  MIAX    a  Routes 100 of c1 to BATS at 10.02." in events
    assert "{" not in events


@pytest.mark.parametrize("seed", range(25))
def test_every_order_of_a_hostile_market_can_be_told_and_drawn(seed, tmp_path):
    journal = run_scenario(draw_scenario(seed)).journal
    (tmp_path / "events.jsonl").write_text(journal)
    reports = [line for line in map(decode, journal.splitlines()) if line["event"] == "report"]
    filled = {line["order_id"]: line["filled"] for line in reports}
    for order_id, tale in read_tales(tmp_path / "events.jsonl", list(filled)).items():
        assert not filled[order_id] or f" {filled[order_id]:,} of " in tale.outcome
        assert not any("None" in each.text for each in tale.sentences if each)
        timeline = tale.timeline
        for shape in (*timeline.boxes, *timeline.lines, *timeline.dots):
            assert 0 <= shape.x <= shape.to_x <= 100
            assert 0 <= shape.y <= timeline.height
