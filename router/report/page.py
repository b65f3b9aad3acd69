"""`report.html`: one file that makes no request, drawn from a folder's summary and journals."""

import json
import shlex
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple

from router import words
from router.report import charts
from router.report.chosen import Survey, Tale, read_tales, widest_gap
from router.report.lines import JOURNAL
from router.report.setting import describe_setting
from router.results.summary import SUMMARY
from router.tca import verdict
from router.tca.measures import Json
from venues.reasons import Reason

if TYPE_CHECKING:
    import jinja2

REPORT: Final = "report.html"
#: A grid with more results than this is shown in detail for two of its cells only.
_MOST_ROWS: Final = 24
_NOTHING: Final = "\N{EN DASH}"


class Row(NamedTuple):
    """One policy in one cell of the grid."""

    #: Empty in a grid that has only one.
    policy: str
    settings: list[str]
    result: Json
    #: None for a baseline.
    difference: Json | None = None


class Ending(NamedTuple):
    """The orders of a row that were left unfilled for one reason."""

    row: Row
    status: str
    reason: str
    orders: int

    @property
    def rate(self) -> float:
        return float(self.orders / self.row.result["orders"]["count"])


class Exhibit(NamedTuple):
    reasons: list[str]
    #: The summary's entry for the run that it is from; empty for the folder's own.
    run: Json
    tale: Tale

    @property
    def command(self) -> str:
        folder = "/".join(filter(None, ("DIR", self.run.get("folder"))))
        order_id = self.tale.order_id
        return shlex.join(["sor", "explain", folder, *["--"] * order_id.startswith("-"), order_id])


def write_report(folder: Path) -> Path:
    """Write the page of a run or a comparison. The same folder gives the same bytes."""
    summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    describe = _comparison if summary["kind"] == "comparison" else _run
    template = _templates().get_template(f"{summary['kind']}.html")
    page = template.render(
        summary, summary=summary, **describe_setting(summary), **describe(folder, summary)
    )
    path = folder / REPORT
    path.write_bytes(page.encode("utf-8", "backslashreplace"))
    return path


def _run(folder: Path, summary: Json) -> Json:
    result, days = summary["result"], summary.get("runs", [])
    rows = [Row(result["policy"], [], result)]
    day: Json = max(days, key=lambda day: _cost(day["shortfall"]), default={})
    exhibits = _exhibits(folder, day, Survey(_journal(folder, day)).picks())
    return {**_shared(rows, rows), "featured": rows, "days": days, "exhibits": exhibits}


def _comparison(folder: Path, summary: Json) -> Json:
    cells, lone = summary["cells"], len(summary["policies"]) == 1
    by_cell = [_rows(cell) for cell in cells]
    cheapest = min(by_cell, key=lambda rows: min(_cost(row.result["shortfall"]) for row in rows))
    featured = by_cell[0] + (cheapest if cheapest is not by_cell[0] else [])
    every = [row for rows in by_cell for row in rows]
    return {
        **_shared(every if len(every) <= _MOST_ROWS else featured, every),
        "lone": lone,
        "featured": featured,
        "heat_maps": charts.heat_maps(summary),
        "exhibits": _compared_exhibits(folder, summary["runs"], cells[0]["results"]),
    }


def _rows(cell: Json) -> list[Row]:
    """A lone policy is set against the grid's first cell, and others against the first policy."""
    settings, results = cell["settings"], cell["results"]
    short = {key.rpartition(".")[2]: value for key, value in settings.items()}
    named = short if len(short) == len(settings) else settings
    labels = [f"{key} = {value}" for key, value in named.items()]
    if len(results) == 1:
        return [Row("", labels, results[0], results[0]["change"])]
    return [Row(each["policy"], labels, each, each["difference"]) for each in results]


def _shared(rows: list[Row], every: list[Row]) -> Json:
    faults = [row.result["policy_faults"] for row in every]
    return {
        "rows": rows,
        "row_heading": "Policy" if rows[0].policy else "Cell",
        "endings": [ending for row in rows for ending in _endings(row)],
        "abridged": len(rows) < len(every),
        "fault_count": sum(each["count"] for each in faults),
        "faults": list(dict.fromkeys(text for each in faults for text in each["first"][:3])),
    }


def _endings(row: Row) -> Iterator[Ending]:
    for status in ("cancelled", "rejected"):
        for reason, orders in row.result[f"{status}_by_reason"].items():
            yield Ending(row, status, reason, orders)
    if orders := row.result["orders"]["open"]:
        yield Ending(row, "still open", "", orders)


def _cost(shortfall: Json) -> float:
    return float(shortfall["cents"] or 0)


def _journal(folder: Path, run: Json) -> Path:
    return folder / str(run.get("folder", "")) / JOURNAL


def _exhibits(folder: Path, run: Json, picks: dict[str, list[str]]) -> list[Exhibit]:
    tales = read_tales(_journal(folder, run), list(picks)) if picks else {}
    return [Exhibit(reasons, run, tales[order_id]) for order_id, reasons in picks.items()]


def _compared_exhibits(folder: Path, runs: list[Json], results: list[Json]) -> list[Exhibit]:
    """One order under the baseline and under its cheapest rival; then what stands out in each."""
    baseline, first = runs[0], Survey(_journal(folder, runs[0]))
    if len(runs) == 1:
        return _exhibits(folder, baseline, first.picks())
    rivals = zip(runs[1:], results[1 - len(runs) :], strict=True)
    rival, _ = min(rivals, key=lambda pair: _cost(pair[1]["shortfall"]))
    second = Survey(_journal(folder, rival))
    own, rivals_own = first.picks(beside=second), second.picks()
    if (paired := widest_gap(first, second)) is not None:
        reason = f"Where {baseline['policy']} and {rival['policy']} differ most"
        # It comes last of the one and first of the other, so that the two are neighbours.
        own[paired] = [reason, *own.pop(paired, [])]
        rivals_own = {paired: ["The same order", *rivals_own.pop(paired, [])], **rivals_own}
    return _exhibits(folder, baseline, own) + _exhibits(folder, rival, rivals_own)


def _figure(value: float | None, sign: str = "") -> str:
    return _NOTHING if value is None else _minus(verdict.figure(value, sign))


def _number(value: float | str | None, places: int = 2) -> str:
    return _NOTHING if value is None else _minus(f"{Decimal(str(value)):z,.{places}f}")


def _minus(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("router.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters.update(
        cents=_figure,
        number=_number,
        tick=lambda value: _minus(f"{value:,g}"),
        percent=lambda rate: _NOTHING if rate is None else verdict.percent(rate),
        wait=lambda ms: _NOTHING if ms is None else words.span(round(ms * 1e6)),
        place=lambda value: f"{value:.2f}",
        counted=words.counted,
        settings=verdict.describe_settings,
        spell=verdict.spell,
    )
    templates.globals.update(charts=charts, reasons={each.value: each.sentence for each in Reason})
    return templates
