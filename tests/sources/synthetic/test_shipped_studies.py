"""The shipped studies run, and show what they say that they show."""

import json

import pytest

from router.cli import main
from router.settings.venue_set import shipped_studies
from router.study.study import Flags, load_study

STUDIES = ["demo", "fitted", "halt-rooc", "options", "passive", "timer-break-even", "timer-grid"]


def summary_of(folder, *command):
    assert main([*command, "--out", str(folder)]) == 0
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_they_are_all_shipped():
    assert sorted(shipped_studies()) == STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_each_is_a_described_comparison(name):
    study = load_study(name, Flags(), comparing=True)
    assert study.description
    assert len(study.policies) > 1 or study.cells


def test_the_demo_fills_on_all_five_engines(tmp_path):
    summary_of(tmp_path / "out", "run", "demo")
    rows = (tmp_path / "out" / "fills.csv").read_text().splitlines()[1:]
    assert {row.split(",")[4] for row in rows} >= {"EDGX", "EDGA", "BATS", "BX", "MIAX"}


def test_rooc_fills_in_the_reopening_auction(tmp_path):
    summary_of(tmp_path / "out", "run", "halt-rooc", "--policy", "rooc")
    rows = (tmp_path / "out" / "fills.csv").read_text().splitlines()[1:]
    assert {row.split(",")[8] for row in rows} == {"auction"}


def test_the_timer_breaks_even_inside_its_grid(tmp_path):
    ends = tmp_path / "ends.toml"
    ends.write_text(shipped_studies()["timer-break-even"].replace("0.3, 0.6, ", ""))
    summary = summary_of(tmp_path / "out", "compare", str(ends), "--seeds", "2")
    differences = [cell["results"][1]["difference"]["cents"] for cell in summary["cells"]]
    assert differences[0] > 0 > differences[-1]
