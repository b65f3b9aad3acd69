"""`report.html`: one file that makes no request, drawn from a folder's summary and journals."""

import base64
import hashlib
import json
from decimal import Decimal
from functools import cache
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Final

from router import words
from router.report import charts
from router.report.chosen import orders_of_comparison, orders_of_run
from router.report.rows import leading, rows_by_cell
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


def write_report(folder: Path) -> Path:
    """Write the page of a run or a comparison. The same folder gives the same bytes."""
    summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    template = _templates().get_template(f"{summary['kind']}.html")
    page = template.render(
        summary, summary=summary, **describe_setting(summary), **_tables(folder, summary)
    )
    path = folder / REPORT
    path.write_bytes(page.encode("utf-8", "backslashreplace"))
    return path


def _tables(folder: Path, summary: Json) -> Json:
    cells = rows_by_cell(summary)
    every, lead = [row for rows in cells for row in rows], leading(summary, cells)
    # Of a grid, the summary breaks down only the first cell and the best.
    featured = [row for row in every if "breakdowns" in row.result]
    rows = every if len(every) <= _MOST_ROWS else featured
    faults = [row.result["policy_faults"] for row in every]
    if summary["kind"] == "comparison":
        shown = orders_of_comparison(folder, summary["runs"], cells[0], lead.place[1])
    else:
        shown = orders_of_run(folder, summary, lead)
    return {
        "rows": rows,
        "featured": featured,
        "lead": lead,
        "first_cell": cells[0],
        "lone": len(cells[0]) == 1,
        "row_heading": "Policy" if lead.policy else "Cell",
        "abridged": len(rows) < len(every),
        "shown": shown,
        "fault_count": sum(each["count"] for each in faults),
        "faults": list(dict.fromkeys(text for each in faults for text in each["first"][:3])),
    }


def _figure(value: float | None, sign: str = "") -> str:
    return _NOTHING if value is None else _minus(verdict.figure(value, sign))


def _number(value: float | str | None, places: int = 2) -> str:
    return _NOTHING if value is None else _minus(f"{Decimal(str(value)):z,.{places}f}")


def _dollars(value: str) -> str:
    return _minus(f"${Decimal(value):z,.2f}".replace("$-", "-$"))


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
        dollars=_dollars,
        tick=lambda value: _minus(f"{value:,g}"),
        percent=lambda rate: _NOTHING if rate is None else verdict.percent(rate),
        wait=lambda ms: _NOTHING if ms is None else words.span(round(ms * 1e6)),
        place=lambda value: f"{value:.2f}",
        counted=words.counted,
        settings=verdict.describe_settings,
        spell=verdict.spell,
        in_a_word=verdict.in_a_word,
        units_of=verdict.units_of,
    )
    templates.globals.update(charts=charts, reasons={each.value: each.sentence for each in Reason})
    # The page's content policy lets this script run, by its digest, and no other.
    script = resources.files("router.report").joinpath("templates/page.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates.globals.update(script=script, script_digest=digest)
    return templates
