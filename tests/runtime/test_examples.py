import os
import subprocess
import sys
from pathlib import Path

import pytest

import router

EXAMPLES = Path(__file__).parents[2] / "examples"


def python(*arguments, **environment):
    command = [sys.executable, "-W", "error", *map(str, arguments)]
    options = {"env": os.environ | environment, "text": True, "timeout": 120}
    return subprocess.check_output(command, **options)


def test_the_broker_gives_one_journal_in_twenty_processes(tmp_path):
    journals = set()
    for run in range(20):
        path = tmp_path / f"{run}.jsonl"
        output = python(EXAMPLES / "trio_broker.py", path, PYTHONHASHSEED=str(run))
        journals.add(path.read_bytes())
    assert len(journals) == 1
    shares = {row.split()[0]: row.split()[1] for row in output.splitlines()[-3:]}
    assert shares == {"pension": "6,000", "patient": "-1,000", "hedge": "-1,500"}
    assert "on EDGX" not in output


def test_the_simpy_host_serves_every_customer():
    pytest.importorskip("simpy")
    *customers, total = python(EXAMPLES / "simpy_host.py").splitlines()
    fills = [row.split()[:2] for row in customers]
    position = sum(int(qty) if side == "buy" else -int(qty) for side, qty in fills)
    assert len(fills) == 8 and all(int(qty) for _, qty in fills)
    assert total.startswith(f"position {position},")


def test_the_exported_names_load_nothing_heavy():
    loaded = python("-c", "import sys; from router import *; print(*sys.modules)").split()
    assert "trio" in loaded
    assert not {"numpy", "polars", "plotly", "jinja2", "dask", "rich", "typer"} & set(loaded)
    assert set(router.__all__) <= set(dir(router))
