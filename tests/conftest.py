import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

# Many tests patch internals, which compiled code would not notice.
os.environ.setdefault("SOR_PURE", "1")

from router.cli import main

SMALL = 'end = "10:00:20"\nseeds = 3\n[orders]\ncount = 20\n'


class Said(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def text(self):
        """What was printed, whatever the line breaks."""
        return " ".join(self.out.split())


class Bench:
    """A user's working folder."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys
        self.write("small.toml", SMALL)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

    def sor(self, line, *more):
        code = main([*line.split(), *map(str, more)])
        return Said(code, *self._capsys.readouterr())

    def ok(self, line, *more):
        said = self.sor(line, *more)
        assert said.code == 0, said.err
        return said

    def refused(self, line, *more):
        """The one message of a command that must exit 2 and change nothing."""
        before = self.files()
        said = self.sor(line, *more)
        assert (said.code, said.out, said.err.count("\n")) == (2, "", 1), said
        assert self.files() == before
        return said.err

    def start(self, line, **options):
        return subprocess.Popen([sys.executable, "-m", "router", *line.split()], **options)

    def files(self, folder="."):
        root = self.folder / folder
        return {
            path.relative_to(root).as_posix(): path.is_file() and path.read_bytes()
            for path in root.rglob("*")
        }

    def summary(self, folder="out"):
        return json.loads(Path(self.folder, folder, "summary.json").read_text())

    def rows(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def journal(self, folder="out"):
        lines = Path(self.folder, folder, "events.jsonl").read_text().splitlines()
        return [json.loads(line, parse_float=str) for line in lines]

    def quotes(self, *rows, symbol="XYZ", date="2018-01-02"):
        """Rows of `time,exchange,bid,lots,ask,lots`; a time may start with its own date."""
        dated = [row if " " in row else f"{date} {row}" for row in rows]
        lines = ["time,exchange,bid,bid_size,ask,ask_size,symbol"]
        self.write("quotes.csv", "\n".join([*lines, *(f"{row},{symbol}" for row in dated), ""]))

    def orders(self, *rows, header="time,id,symbol,side,qty,limit"):
        self.write("orders.csv", "\n".join([header, *rows, ""]))


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return Bench(tmp_path, capsys)
