import sys
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from router import load_results
from router.lab import resume
from router.tca.verdict import break_evens

#: Sweeps, and notes each run that it begins. While the file `stop` is there, its third is cut off.
COUNTING = """
from pathlib import Path
from policies.sweeps import Sweep

class Counting(Sweep):
    _new = True

    def decide(self, order, market):
        if order.id == "o1" and self._new:
            self._new = False
            with open("begun", "a") as file:
                file.write("x")
            if Path("stop").exists() and len(Path("begun").read_text()) == 3:
                raise KeyboardInterrupt
        return super().decide(order, market)
"""
RESUMABLE = "compare small.toml --policy counting.py:Counting --policy timer --out out"


def test_policies_meet_the_same_orders_and_each_keeps_one_run(bench):
    said = bench.ok("compare small.toml --policy timer --policy passive --policy sweep --out out")
    summary, results = bench.summary(), load_results("out")
    assert summary["answer"] in said.text
    assert max(map(len, said.out.splitlines())) <= 80
    assert summary["resampling"].items() >= {"by": "seed", "count": 3, "differences": 2}.items()
    sent = results.orders.partition_by("policy")
    assert len({str(each.select("id", "time", "side", "qty").rows()) for each in sent}) == 1
    timer, passive, _ = summary["cells"][0]["results"]
    gap = passive["shortfall"]["cents"] - timer["shortfall"]["cents"]
    assert passive["difference"]["cents"] == pytest.approx(gap, abs=2e-6)
    rows = results.runs.filter(policy="passive")
    assert rows["seed"].to_list() == [0, 1, 2]
    assert rows["shortfall"].sum() == Decimal(passive["shortfall"]["dollars"])

    for frame, column, total in (
        (results.orders, "shortfall", "shortfall"),
        (results.fills, "qty", "filled_qty"),
    ):
        by_run = frame.group_by("policy", "seed").agg(pl.col(column).sum())
        assert sorted(by_run.rows()) == sorted(results.runs.select("policy", "seed", total).rows())

    bench.write("apart.toml", f"self_match = false\n{Path('small.toml').read_text()}")
    bench.ok("run apart.toml --policy passive --out alone")
    kept = bench.files(f"out/{summary['runs'][1]['folder']}")
    assert "events.jsonl" in kept
    del kept["summary.json"]
    assert kept.items() <= bench.files("alone").items()


def test_a_policy_against_itself_shows_no_clear_difference(bench):
    said = bench.ok("compare small.toml --policy sweep --policy sweep")
    assert said.text.startswith("There is no clear difference between sweep and sweep")


def test_one_seed_and_a_recorded_day_are_resampled_by_blocks(bench):
    bench.ok("compare small.toml --seeds 1 --out out")
    assert bench.summary()["resampling"].items() >= {"by": "block", "count": 20}.items()
    bench.quotes("10:00:00,Z,10.00,500,10.02,500")
    bench.orders(*(f"10:00:0{number},o{number},XYZ,buy,100," for number in range(1, 7)))
    bench.ok("compare --quotes quotes.csv --orders orders.csv --seeds 4 --out out")
    assert bench.summary()["resampling"].items() >= {"by": "block", "count": 6}.items()


def test_a_grid_cell_is_the_study_with_those_values(bench):
    head = "end = '10:00:10'\nseeds = 2\norders.count = 10\n"
    bench.write(
        "grid.toml",
        f"""{head}[grid]
        policy.route_timer = ["1ms", "500ms"]
        "router.protection" = [0, "off"]
        market.answer_rate = [0.9]""",
    )
    bench.write("cell.toml", f"{head}router.protection = 0\nmarket.answer_rate = 0.9")
    said = bench.ok("compare grid.toml --out out")
    bench.ok("compare cell.toml --out cell --policy timer(route_timer=500ms) --policy sweep")
    cells = bench.summary()["cells"]
    assert list(cells[2]["settings"].values()) == ["500ms", "0", "0.9"]
    for ours, alone in zip(
        cells[2]["results"], bench.summary("cell")["cells"][0]["results"], strict=True
    ):
        assert ours["parts"] == alone["parts"]
    assert ours["difference"]["cents"] == alone["difference"]["cents"]
    # It is one of four differences, and its interval allows for that.
    assert ours["difference"]["high"] > alone["difference"]["high"]
    first, *others = (cell["results"][0]["shortfall"] for cell in cells)
    assert first not in others
    assert said.text.startswith("Against timer, sweep is") and "of 4 cells" in said.text
    assert load_results("out").runs.height == 16
    assert "No best cell is named" in bench.ok("compare grid.toml --policy timer").text


def test_a_break_even_needs_a_clear_difference_on_both_sides():
    def cells(*points):
        return [
            {
                "settings": {"market.answer_rate": rate},
                "results": [
                    {},
                    {"policy": "b", "difference": {"cents": cents, "verdict": verdict}},
                ],
            }
            for rate, cents, verdict in points
        ]

    (found,) = break_evens(cells(("0.8", -3, "cheaper"), ("0", 1, "dearer")))
    assert found["value"] == 0.2
    assert not break_evens(cells(("0", 1, "no clear difference"), ("0.8", -3, "cheaper")))


def test_workers_give_the_same_folder(bench):
    bench.write("lone_module.py", COUNTING)
    bench.write("counting.py", COUNTING)
    line = "compare small.toml --policy counting.py:Counting --policy lone_module:Counting"
    forked = bench.start(f"{line} --workers 2 --out forked")
    bench.ok(line, "--out", "one")
    sys.modules.pop("lone_module", None)
    assert forked.wait() == 0
    assert bench.files("forked") == bench.files("one")


def test_workers_give_the_same_folder_on_a_recorded_day(bench):
    bench.write("counting.py", COUNTING)
    bench.quotes("10:00:00,Z,10.00,5,10.02,5", "10:00:30,J,10.01,5,10.02,5")
    line = "compare small.toml --quotes quotes.csv --policy counting.py:Counting --policy timer"
    bench.ok(line, "--workers", 2, "--out", "spawned")
    bench.ok(line, "--out", "one")
    assert bench.files("spawned") == bench.files("one")


def test_a_worker_that_dies_is_one_message(bench):
    bench.write("counting.py", COUNTING.replace("self._new = False", "__import__('os')._exit(9)"))
    assert "worker process died" in bench.refused(RESUMABLE, "--workers", 2)


@pytest.fixture
def interrupted(bench):
    """Two of the counting policy's three runs are done."""
    bench.write("counting.py", COUNTING)
    bench.write("stop", "")
    bench.write("small.toml", "seeds = 3\nstart = '10:00'\norders.file = 'orders.csv'")
    bench.orders("10:00:01,o1,XYZ,buy,900,", "10:00:02,o2,XYZ,sell,900,")
    assert bench.sor(RESUMABLE).code == 130
    assert not Path("out").exists()
    Path("stop").unlink()
    Path("begun").unlink()
    return bench


def test_an_interrupted_study_resumes(interrupted):
    assert interrupted.ok(RESUMABLE).err == "Resuming: 4 of 6 runs are done.\n"
    assert Path("begun").read_text() == "x"
    assert not list(Path().glob(".*"))
    interrupted.ok(RESUMABLE, "--out", "whole")
    assert interrupted.files("out") == interrupted.files("whole")


@pytest.mark.parametrize(
    ("name", "added"),
    [
        ("counting.py", "# edited"),
        ("small.toml", "\nvenues.BATS.latency = '1ms'"),
        ("small.toml", "\nmarket.fade_rate = 0"),
        ("orders.csv", "10:00:02,o3,XYZ,sell,100,"),
    ],
)
def test_a_change_is_not_answered_from_earlier_runs(interrupted, name, added):
    interrupted.write(name, Path(name).read_text() + added)
    interrupted.ok(RESUMABLE)
    assert Path("begun").read_text() == "xxx"


def test_a_new_version_starts_afresh(interrupted, monkeypatch):
    monkeypatch.setattr(resume, "version", lambda: "99.0")
    interrupted.ok(RESUMABLE)
    assert Path("begun").read_text() == "xxx"


def test_a_damaged_checkpoint_is_done_again(interrupted):
    for path in Path(".out.resume").iterdir():
        path.write_bytes(path.read_bytes()[:-30])
    interrupted.ok(RESUMABLE)
    assert Path("begun").read_text() == "xxx"
