"""The few orders that a page tells of: the costliest, and some others that stand out."""

import csv
import json
import shlex
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Final, NamedTuple

from router.report.lines import JOURNAL
from router.report.rows import Row
from router.report.tales import Tale, read_tales
from router.results.csv_files import TABLES, TEXT_MARK
from router.results.summary import SUMMARY
from router.tca.measures import Json
from venues.reasons import Reason

_ORDERS, _FILLS = TABLES
#: Why an order is picked: the first row of a table with this value in this column.
_FAULT: Final = ("A policy fault", _ORDERS, "reason", Reason.POLICY_ERROR.value)
_NOTABLE: Final = (
    _FAULT,
    ("Cancelled by price protection", _ORDERS, "reason", Reason.PRICE_PROTECTION.value),
    ("Filled in an auction", _FILLS, "liquidity", "auction"),
)
#: So many orders of a run are set beside the same ones under another policy.
_MOST_PAIRED: Final = 20_000
#: The costliest orders that are told of for each policy: fewer when there are many policies.
_COSTLIEST, _COSTLIEST_OF_MANY, _MANY_POLICIES = 5, 3, 4


class Exhibit(NamedTuple):
    anchor: str
    reasons: list[str]
    #: The summary's entry for the run that it is from; empty for the folder's own.
    run: Json
    tale: Tale

    @property
    def command(self) -> str:
        folder = "/".join(filter(None, ("DIR", self.run.get("folder"))))
        order_id = self.tale.order_id
        return shlex.join(["sor", "explain", folder, *["--"] * order_id.startswith("-"), order_id])


class Shown(NamedTuple):
    """The orders of one policy."""

    row: Row
    #: As the summary has them, each with the anchor of its exhibit if a journal has it.
    costliest: list[tuple[Json, str | None]]
    exhibits: list[Exhibit]
    #: A costlier order than any of them, in a run whose journal was not kept.
    elsewhere: Json | None


class _Picks:
    """Orders are gathered first, so that each journal is read once."""

    def __init__(self, folder: Path, runs: list[Json]) -> None:
        self._folder, self._runs = folder, runs
        #: By the policy that it is shown with: each run's place and order's id, with the reasons.
        self._picks: dict[int, dict[tuple[int, str], list[str]]] = defaultdict(dict)

    def path(self, run: int) -> Path:
        return self._folder / str(self._runs[run].get("folder", ""))

    def add(self, policy: int, run: int, order_id: str, reason: str) -> str:
        picks = self._picks[policy]
        picks.setdefault((run, order_id), []).append(reason)
        return _anchor(policy, list(picks).index((run, order_id)))

    def add_costliest(self, policy: int, orders: list[tuple[int, Json]]) -> list[str]:
        return [
            self.add(policy, run, order["id"], f"Costliest no. {rank}")
            for rank, (run, order) in enumerate(orders, 1)
        ]

    def add_notable(self, policy: int, run: int, kinds: tuple[tuple[str, ...], ...]) -> None:
        for reason, table, column, value in kinds:
            cells = _column(self.path(run) / table, column)
            if found := next((order_id for order_id, cell in cells if cell == value), None):
                self.add(policy, run, found, reason)
        if not self._picks[policy]:
            for order_id, _ in islice(_column(self.path(run) / _ORDERS, "status"), 1):
                self.add(policy, run, order_id, "The first order")

    def exhibits(self, policies: int) -> list[list[Exhibit]]:
        wanted: dict[int, set[str]] = defaultdict(set)
        for picks in self._picks.values():
            for run, order_id in picks:
                wanted[run].add(order_id)
        tales = {run: read_tales(self.path(run) / JOURNAL, ids) for run, ids in wanted.items()}
        return [
            [
                Exhibit(_anchor(policy, number), reasons, self._runs[run], tales[run][order_id])
                for number, ((run, order_id), reasons) in enumerate(self._picks[policy].items())
            ]
            for policy in range(policies)
        ]


def _anchor(policy: int, number: int) -> str:
    return f"order-{policy + 1}-{number + 1}"


def _column(table: Path, name: str) -> Iterator[tuple[str, str]]:
    """Each row's order id, and its cell in this column."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        header = next(rows)
        key, at = header.index("id" if "id" in header else "order_id"), header.index(name)
        yield from ((row[key].removeprefix(TEXT_MARK), row[at]) for row in rows)


def _widest_gap(one: Path, other: Path) -> str | None:
    """The order whose shortfall differs most between two runs."""
    first, second = (
        dict(islice(_column(run / _ORDERS, "shortfall"), _MOST_PAIRED)) for run in (one, other)
    )
    gaps = {
        key: abs(Decimal(cost) - Decimal(second[key]))
        for key, cost in first.items()
        if cost and second.get(key)
    }
    return max((key for key in gaps if gaps[key]), key=gaps.__getitem__, default=None)


def orders_of_run(folder: Path, summary: Json, row: Row) -> list[Shown]:
    days = summary.get("runs") or [{}]
    places = {day.get("date"): number for number, day in enumerate(days)}
    picks, orders = _Picks(folder, days), row.result["costliest_orders"][:_COSTLIEST]
    placed = [(places.get(order["date"], 0), order) for order in orders]
    anchors = picks.add_costliest(0, placed)
    picks.add_notable(0, placed[0][0] if placed else 0, _NOTABLE)
    return [Shown(row, list(zip(orders, anchors, strict=True)), picks.exhibits(1)[0], None)]


def orders_of_comparison(folder: Path, runs: list[Json], rows: list[Row], lead: int) -> list[Shown]:
    """`rows` are the first cell's. Real executions come first in them, and have no run."""
    picks, real = _Picks(folder, runs), len(rows) - len(runs)
    count = _COSTLIEST if len(rows) <= _MANY_POLICIES else _COSTLIEST_OF_MANY
    tables: list[list[tuple[Json, str | None]]] = [
        [(order, None) for order in row.result["costliest_orders"][:count]] for row in rows[:real]
    ]
    for run in range(len(runs)):
        policy = run + real
        own = json.loads((picks.path(run) / SUMMARY).read_text(encoding="utf-8"))["result"]
        orders = own["costliest_orders"][:count]
        anchors = picks.add_costliest(policy, [(run, order) for order in orders])
        tables.append(list(zip(orders, anchors, strict=True)))
        faults = (_FAULT,) if own["policy_faults"]["count"] else ()
        picks.add_notable(policy, run, _NOTABLE if policy in (0, lead) else faults)
    if lead and not real and (paired := _widest_gap(picks.path(0), picks.path(lead))):
        picks.add(lead, lead, paired, f"Where it differs most from {runs[0]['policy']}")
        picks.add(lead, 0, paired, "The same order")
    shown = []
    for row, table, exhibits in zip(rows, tables, picks.exhibits(len(rows)), strict=True):
        worst = next(iter(row.result["costliest_orders"]), None)
        listed = any(order == worst for order, _ in table)
        shown.append(Shown(row, table, exhibits, None if listed else worst))
    return shown
