import errno
import os
import signal
from decimal import Decimal
from pathlib import Path

import pytest

from router import load_results
from router.errors import InputError
from router.results import csv_files

RUN = "run small.toml --out out"
INTERRUPTING = """
from policies import Policy

class Interrupting(Policy):
    def decide(self, order, market):
        raise KeyboardInterrupt
"""


def test_the_files_have_the_fixed_columns(bench):
    said = bench.ok(RUN)
    assert max(map(len, said.out.splitlines())) <= 80
    assert said.err == ""
    assert bench.summary()["answer"] in said.text
    orders, fills = bench.rows("out/orders.csv"), bench.rows("out/fills.csv")
    assert ",".join(orders[0]).startswith(
        "id,time,symbol,side,qty,limit,status,reason,filled,avg_price,fees,arrival_bid,arrival_ask,"
        "shortfall,"
    )
    assert ",".join(fills[0]).startswith(
        "time,order_id,child_id,symbol,venue,side,qty,price,liquidity,fee,source,"
    )
    assert [order["id"] for order in orders] == [f"o{number}" for number in range(1, 21)]
    trades = [line["time"] for line in bench.journal() if line["event"] == "child_filled"]
    assert [fill["time"] for fill in fills] == trades


def test_fills_are_in_time_order_though_a_near_venue_reports_first(bench):
    bench.quotes("10:00:00,N,10.00,1,10.02,1", "10:00:00,K,10.00,1,10.03,1")
    bench.orders("10:00:01,far,XYZ,buy,100,", "10:00:01.0004,near,XYZ,buy,100,")
    bench.ok("run --quotes quotes.csv --orders orders.csv --policy spray --out out")
    assert [fill["order_id"] for fill in bench.rows("out/fills.csv")] == ["far", "near"]


def test_rows_that_wait_on_disk_come_out_in_order(bench, monkeypatch):
    monkeypatch.setattr(csv_files, "_MOST_HELD", 2)
    bench.quotes("10:00:00,Z,10.00,50,10.02,50")
    quick = [f"10:00:0{number},{number},XYZ,buy,100," for number in range(2, 7)]
    bench.orders("10:00:01,slow,XYZ,buy,100,9.00", *quick)
    bench.ok("run --quotes quotes.csv --orders orders.csv --out out")
    assert [row["id"] for row in bench.rows("out/orders.csv")] == ["slow", *"23456"]
    assert [row["order_id"] for row in bench.rows("out/fills.csv")] == [*"23456"]


def test_one_seed_gives_the_same_bytes_in_any_process(bench):
    processes = [
        bench.start(
            f"run small.toml --seed 7 --out out{seed}", env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert [process.wait() for process in processes] == [0, 0]
    assert bench.files("out1") == bench.files("out2")
    bench.ok("run small.toml --seed 8 --out out3")
    assert bench.rows("out3/fills.csv") != bench.rows("out1/fills.csv")


def test_ids_stay_text_and_load_back_whole(bench):
    ids = ["=1+1", "+x", "-2", "@SUM(A1)", "'quoted", "007", "<script>", "[red]a,b"]
    bench.quotes("10:00:00,Z,10.00,50,10.02,50")
    bench.orders(
        *(f'10:00:0{at}.000000001,"{name}",XYZ,buy,100,' for at, name in enumerate(ids, 1))
    )
    bench.ok("run --quotes quotes.csv --orders orders.csv --policy sweep --out out")
    for row in bench.rows("out/orders.csv") + bench.rows("out/fills.csv"):
        for column in {"id", "order_id", "child_id"} & set(row):
            assert row[column][0] not in "=+-@"
    results = load_results("out")
    assert results.orders["id"].to_list() == results.fills["order_id"].to_list() == ids
    assert results.fills["price"].to_list() == [Decimal("10.02")] * len(ids)
    assert results.orders["time"].dt.nanosecond().to_list() == [1] * len(ids)
    assert results.orders["limit"].null_count() == len(ids)


def test_loading_another_folder_is_refused(bench):
    with pytest.raises(InputError, match="no readable summary"):
        load_results(".")


def test_a_later_run_replaces_our_files_and_no_others(bench):
    bench.ok("compare small.toml --seeds 1 --out out")
    bench.write("out/notes.txt", "mine")
    bench.write("out/runs/1-timer/notes.txt", "also mine")
    bench.ok(RUN)
    bench.ok("run small.toml --out fresh")
    theirs = {"notes.txt": b"mine", "runs/1-timer/notes.txt": b"also mine"}
    assert bench.files("out") == bench.files("fresh") | theirs | {
        "runs": False,
        "runs/1-timer": False,
    }


@pytest.mark.parametrize("name", ["out/orders.csv", "out/summary.json", "out/report.html", "out"])
def test_a_users_file_is_never_overwritten(bench, name):
    bench.write(name, "mine")
    assert name in bench.refused(RUN)


def test_a_run_does_not_replace_its_own_input(bench):
    bench.ok(RUN)
    assert "would be replaced" in bench.refused("run --orders out/orders.csv --out out")


def test_a_manifest_cannot_name_files_outside_its_folder(bench):
    bench.ok(RUN)
    with Path("out/.sor-files").open("a") as manifest:
        manifest.write(f"../small.toml\n{bench.folder}/small.toml\n")
    bench.ok(RUN)
    assert Path("small.toml").exists()


def test_an_unwritable_place_is_one_message(bench):
    assert "cannot be written" in bench.refused("run small.toml --out small.toml/out")


@pytest.mark.parametrize("earlier", [False, True])
def test_ctrl_c_leaves_things_as_they_were(bench, earlier):
    bench.write("stop.py", INTERRUPTING)
    if earlier:
        bench.ok(RUN)
    before = bench.files()
    assert bench.sor(RUN, "--policy", "stop.py:Interrupting") == (130, "", "sor: interrupted\n")
    assert bench.files() == before


def test_a_polite_kill_tidies_up(bench):
    killing = "SystemExit(__import__('signal').raise_signal(15))"
    bench.write("stop.py", INTERRUPTING.replace("KeyboardInterrupt", killing))
    before = bench.files()
    process = bench.start(
        f"{RUN} --policy stop.py:Interrupting",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert process.wait() == 130
    assert bench.files() == before


def test_a_full_disk_at_the_last_step_keeps_the_earlier_run(bench, monkeypatch):
    bench.ok(RUN)
    rename = Path.rename

    def fail_on_the_new_summary(source, target):
        if source.parts[-2:] == ("new", "summary.json"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", fail_on_the_new_summary)
    assert "No space left" in bench.refused(RUN, "--seed", 1)


def test_a_failing_policy_is_named_and_exits_1(bench):
    bench.write("bad.py", INTERRUPTING.replace("KeyboardInterrupt", r"ValueError('\x1b[2J[red]')"))
    said = bench.sor(RUN, "--policy", "bad.py:Interrupting")
    assert said.code == 1
    assert r"bad.py:Interrupting failed on order o1: it raised ValueError: \x1b[2J[red]" in said.err
    result = bench.summary()["result"]
    assert result["policy_faults"]["count"] == result["cancelled_by_reason"]["policy_error"] == 20


@pytest.mark.parametrize("out", ["new/deep/out", "~no-such-user/out"])
def test_the_folders_above_are_made_only_for_a_finished_run(bench, out):
    bench.refused("run --orders gone.csv --out", out)
    bench.ok("run small.toml --out", out)
    assert bench.summary(out)["kind"] == "run"
