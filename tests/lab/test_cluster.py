"""A real Dask scheduler and two workers on loopback, all started here."""

import json
import socket
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest

pytestmark = pytest.mark.skipif(not find_spec("distributed"), reason="needs the cluster extra")

#: The first worker to reach order o10 is killed there, in the middle of a run.
FATAL = """
import os, signal
from policies.sweeps import Sweep

class Fatal(Sweep):
    def decide(self, order, market):
        if order.id == "o10" and "KILLED" in os.environ:
            try:
                open(os.environ["KILLED"], "x").close()
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        return super().decide(order, market)
"""


@pytest.fixture
def cluster(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("cluster")
    card, started = home / "scheduler.json", []

    def start(role, *arguments):
        command = [sys.executable, "-m", "dask", role, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", card, *arguments]
        started.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))

    try:
        with monkeypatch.context() as patch:
            patch.setenv("KILLED", str(home / "killed"))
            patch.setenv("DASK_TEMPORARY_DIRECTORY", str(home))
            start("scheduler", "--port", "0")
            for _ in range(2):
                start("worker", "--no-nanny", "--nthreads", "1")
        deadline = time.monotonic() + 120
        while not (card.exists() and card.read_text().endswith("}")):
            assert time.monotonic() < deadline and started[0].poll() is None
            time.sleep(0.1)
        yield json.loads(card.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_folder(bench, cluster):
    address, workers = cluster
    bench.write("fatal.py", FATAL)
    line = "compare small.toml --seeds 5 --policy timer --policy fatal.py:Fatal"
    with bench.start(f"{line} --scheduler {address} --out far") as far:
        try:
            bench.ok(line, "--out", "near")
            assert far.wait(timeout=120) == 0
        finally:
            far.kill()
    assert [worker.poll() for worker in workers].count(-9) == 1
    assert bench.files("far") == bench.files("near")


def test_an_unreachable_scheduler_is_one_message(bench):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        line = f"compare small.toml --out out --scheduler 127.0.0.1:{deaf.getsockname()[1]}"
        process = bench.start(line, stderr=subprocess.PIPE, text=True)
        _, said = process.communicate()
    assert (process.returncode, said.count("\n")) == (2, 1)
    assert "no Dask scheduler answers" in said
    assert list(bench.files()) == ["small.toml"]
