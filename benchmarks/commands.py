"""Whole commands in fresh processes, by the wall clock: start-up, the real day, and workers."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.timing import IS_COMPILED, Contender, race, real_day, show

SOR = [str(Path(sys.executable).with_name("sor"))]
READ_ROWS = """
import csv, gzip
for name in ("quotes.csv.gz", "trades.csv.gz"):
    for row in csv.DictReader(gzip.open(name, "rt")):
        pass
"""
TEN_POLICIES = (
    *("timer", "sweep", "rooc", "spray", "cycle", "cheapest", "synchronized"),
    *("midpoint_first", "passive", "cont_kukanov"),
)
_peak_megabytes: dict[str, float] = {}


def _run(command: list[str], folder: Path | None, with_out: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        out = ["--out", str(Path(scratch, "out"))] if with_out else []
        process = subprocess.Popen(
            [*command, *out], cwd=folder or scratch, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} exited with {process.returncode}")
    _peak_megabytes[" ".join(command)] = usage.ru_maxrss / 1024


def _command(*words: str, folder: Path | None = None, with_out: bool = False) -> Contender:
    return lambda: partial(_run, list(words), folder, with_out)


def _python(code: str, folder: Path | None = None) -> Contender:
    return _command(sys.executable, "-c", code, folder=folder)


def start_up() -> None:
    contenders = {
        "import trio": _python("import trio"),
        "sor --help": _command(*SOR, "--help"),
        "import router": _python("import router"),
        "from router import open_router": _python("from router import open_router"),
    }
    best = race(contenders, rounds=7, clock=time.perf_counter)
    trio = best.pop("import trio")
    for name, seconds in best.items():
        detail = f"{seconds:.2f} s against {trio:.2f} s"
        show(f"`{name}`, against `import trio`", seconds / trio, "<= 3", detail)


def whole_day(folder: Path) -> None:
    _against_reading("The real day's run", ["run"], folder, 5, 3.5 if IS_COMPILED else 6)
    policies = [word for name in TEN_POLICIES for word in ("--policy", name)]
    compare = ["compare", *policies, "--workers", "1"]
    _against_reading("Ten policies on it", compare, folder, 3, 20 if IS_COMPILED else 40)


def _against_reading(what: str, words: list[str], folder: Path, rounds: int, most: float) -> None:
    files = ("--quotes", "quotes.csv.gz", "--trades", "trades.csv.gz", "--orders", "orders.csv")
    command = [*SOR, *words, *files]
    contenders = {
        "ours": _command(*command, folder=folder, with_out=True),
        "reader": _python(READ_ROWS, folder),
    }
    ours, reader = race(contenders, rounds, time.perf_counter).values()
    detail = f"{ours:.2f} s against {reader:.2f} s, in {_peak_megabytes[' '.join(command)]:.0f} MB"
    show(f"{what}, against csv.DictReader", ours / reader, f"<= {most}", detail)


def workers() -> None:
    study = [*SOR, "compare", "--policy", "sweep", "--policy", "timer", "--seeds", "16"]
    contenders = {count: _command(*study, "--workers", count) for count in ("1", "2")}
    one, two = race(contenders, rounds=3, clock=time.perf_counter).values()
    show(
        "Speed on two workers, against one", one / two, ">= 1.7", f"{two:.1f} s against {one:.1f} s"
    )


def main() -> None:
    start_up()
    folder = real_day()
    if folder is None:
        print("The real day is not measured: set SOR_DATA to the folder that holds taq-day")
    else:
        whole_day(folder)
    workers()


if __name__ == "__main__":
    main()
