"""A comparison's tables: a row for each run, and the orders and fills of them all."""

import csv
import io
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Final

from router.results.csv_files import ALL_TABLES, as_text, write_rows
from router.tca.measures import Json, ratio
from router.tca.records import PARTS
from router.tca.tally import Tally
from venues.prices import CENT, format_dollars

RUNS_TABLE: Final = "runs.csv"


class RunTables:
    def __init__(self, folder: Path) -> None:
        self._stack, self._started = ExitStack(), False
        self._runs, *self._all = (
            self._stack.enter_context((folder / name).open("w", encoding="utf-8", newline=""))
            for name in (RUNS_TABLE, *ALL_TABLES)
        )

    def add(self, cell: Mapping[str, str], run: Json, tally: Tally, texts: Sequence[str]) -> None:
        """`run` names its policy, seed and date; `texts` are its own two tables."""
        settings = {key: as_text(value) for key, value in cell.items()}
        run = {**run, "policy": as_text(run["policy"])}
        sums, names = tally.sums, run | settings
        shortfall = sum(sums[part] for part in PARTS)
        row = {
            **settings,
            **run,
            **{key: sums[key] for key in ("orders", "qty", "filled_qty", "measured_qty")},
            "shortfall": format_dollars(shortfall),
            **{part: format_dollars(sums[part]) for part in PARTS if part != "impact"},
            "shortfall_cents": ratio(shortfall, sums["measured_qty"] * CENT),
            "impact": format_dollars(sums["impact"]),
            "modelled_qty": sums["met modelled"] + sums["met synthetic"],
        }
        write_rows(self._runs, [row.values()] if self._started else [row, row.values()])
        ending = list(names.values())
        for file, text in zip(self._all, texts, strict=True):
            header, _, body = text.partition("\n")
            if not self._started:
                write_rows(file, [[*header.split(","), *names]])
            if '"' in body or "\r" in body:
                rows = csv.reader(io.StringIO(body, newline=""))
                write_rows(file, (cells + ending for cells in rows))
            else:
                # With no quoted cell, every line is a row.
                write_rows(line := io.StringIO(newline=""), [["", *ending]])
                file.write(body.replace("\n", line.getvalue()))
        self._started = True

    def close(self) -> None:
        self._stack.close()
