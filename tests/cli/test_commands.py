import os
import subprocess
import sys

import attrs
import pytest

from router.cli import main, progress
from router.settings.venue_set import load_venue_set, shipped_sets

CASES = """
extends = "five"

[[case]]
name = "a take"
steps = [
    { quote = "EDGX", bid = 10.00, ask = 10.02, size = 100 },
    { buy = 100, id = "a", limit = 10.02 },
    { wait = "1s" },
    { order = "a", filled = %d },
]
"""


@pytest.fixture
def sor(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_check_counts_cases_and_their_mirrors(sor, tmp_path):
    (tmp_path / "good.toml").write_text(CASES % 100)
    assert sor("check good.toml") == (0, "1 passed, 0 failed\n", "")
    assert sor("check --mirror .") == (0, "2 passed, 0 failed\n", "")


def test_check_explains_a_failure_and_exits_1(sor, tmp_path):
    (tmp_path / "good.toml").write_text(CASES % 100)
    (tmp_path / "bad.toml").write_text(CASES % 50)
    code, out, _ = sor("check bad.toml good.toml")
    assert (code, out.splitlines()[-1]) == (1, "1 passed, 1 failed")
    assert "expected: filled = 50" in out


@pytest.mark.parametrize("name", shipped_sets())
def test_venues_shows_a_set_and_writes_an_equal_copy(sor, name):
    venue_set = load_venue_set(name)
    code, out, _ = sor(f"venues {name}")
    assert code == 0
    assert all(f"\n{venue} " in out for venue in venue_set.venues)
    assert max(map(len, out.splitlines())) <= 80
    assert sor(f"venues {name} --out copy.toml")[0] == 0
    assert attrs.evolve(load_venue_set("copy.toml"), name=name) == venue_set
    assert "already there" in sor(f"venues {name} --out copy.toml")[2]


@pytest.mark.parametrize(
    "line",
    ["chek", "check", "check .", "check gone.toml", "run --seed x", "run --fast", "venues fiv"],
)
def test_a_mistake_is_one_line_and_exit_2(sor, line):
    code, out, err = sor(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("sor: ")


def test_help_loads_nothing_heavy():
    script = "import sys; from router.cli import main; main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "compare" in words
    assert not {"polars", "numpy", "plotly", "jinja2", "dask", "rich", "trio"} & set(words)


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as closed:
        command = [sys.executable, "-m", "router", "venues"]
        done = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (141, "")


def test_progress_shows_on_standard_error_only_once_it_is_slow(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    with progress.ProgressBar() as bar:
        bar("Routing", 0.1)
        clock[0] = 60
        bar("Routing", 0.5)
        clock[0] = 120
        bar("Routing", 0.97)
    assert capsys.readouterr() == ("", "Routing: 50%\n")


def test_a_failed_step_shows_its_time_as_a_time(tmp_path, capsys):
    path = tmp_path / "case.toml"
    path.write_text("extends = 'five'\n[[case]]\nname = 'late'\nsteps = [{ until = '09:00' }]")
    assert main(["check", str(path)]) == 1
    assert '{ until = "09:00:00' in capsys.readouterr().out
