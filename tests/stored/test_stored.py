"""Files as each released format wrote them. Add a folder for a new format; never edit one."""

from decimal import Decimal
from pathlib import Path

import pytest

from router import load_results
from router.cli import main


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
def stored(request):
    return request.param


def fills(folder):
    return load_results(folder).fills.select("venue", "qty", "price", "fee").rows()


def test_a_run_folder_opens(stored, capsys):
    run = str(stored / "run")
    assert main(["audit", run]) == 0
    assert main(["explain", run, "a"]) == 0
    assert "Bought 100 of 300 on BATS" in capsys.readouterr().out
    assert fills(run) == [("BATS", 100, Decimal("10.02"), Decimal("0.25"))]


def test_a_study_with_its_set_and_orders_runs(stored, tmp_path):
    assert main(["run", str(stored / "study.toml"), "--out", str(tmp_path / "run")]) == 0
    assert fills(tmp_path / "run") == fills(stored / "run")


def test_cases_pass(stored):
    assert main(["check", str(stored / "cases.toml")]) == 0


def test_a_comparison_with_its_sides_apart_opens():
    folder = Path(__file__).parent / "format-2" / "comparison"
    assert main(["audit", str(folder)]) == 0
    assert main(["explain", str(folder), "c", "--run", "2"]) == 0
    assert load_results(folder).orders["id"].to_list() == ["a", "b", "c"] * 2
