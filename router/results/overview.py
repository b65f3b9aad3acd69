"""A summary's answer and chief table, for the terminal and for a notebook."""

import textwrap
from html import escape

from router.tca.measures import Json
from router.tca.verdict import figure, in_a_word, percent
from router.words import table


def cents(amount: Json, sign: str = "") -> str:
    return "-" if amount["cents"] is None else figure(amount["cents"], sign)


def rate(part: float | None) -> str:
    return "-" if part is None else percent(part)


def interval(amount: Json, sign: str = "") -> str:
    ends = (figure(amount[end], sign) for end in ("low", "high") if amount.get(end) is not None)
    return " to ".join(ends) or "-"


VERDICT_HEADINGS = ("Cost", "Difference", "95% interval", "")


def verdict_cells(result: Json, key: str = "difference") -> list[str]:
    found = result.get(key)
    if found is None:
        return [cents(result["shortfall"]), "", "", "baseline"]
    return [cents(result["shortfall"]), cents(found, "+"), interval(found, "+"), in_a_word(found)]


def _rows(summary: Json) -> list[list[str]]:
    if "cells" not in summary:
        result = summary["result"]
        parts = result["parts"] | {"cost": result["shortfall"]}
        figures = [rate(result["fill_rate"]), *map(cents, parts.values())]
        return [["Policy", "Filled", *map(str.capitalize, parts)], [result["policy"], *figures]]
    key = "difference" if len(summary["policies"]) > 1 else "change"
    rows = [
        [
            *cell["settings"].values(),
            each["policy"],
            rate(each["fill_rate"]),
            *verdict_cells(each, key),
        ]
        for cell in summary["cells"]
        for each in cell["results"]
    ]
    return [[*summary["grid"], "Policy", "Filled", *VERDICT_HEADINGS], *rows]


def _footnotes(summary: Json) -> list[str]:
    unit = f"Costs are in cents a {summary['unit']}."
    return [" ".join([unit, *summary.get("rests_on", ())]), *summary["notes"]]


def as_plain_text(summary: Json) -> str:
    answer, *notes = (textwrap.fill(each, 79) for each in (summary["answer"], *_footnotes(summary)))
    return "\n".join([answer, "", table(_rows(summary)), "", *notes])


def as_html(summary: Json) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    head, *body = _rows(summary)
    notes = "".join(f"<p><small>{escape(note)}</small></p>" for note in _footnotes(summary))
    return (
        f"<p><b>{escape(summary['answer'])}</b></p><table><thead>{row('th', head)}</thead>"
        f"<tbody>{''.join(row('td', each) for each in body)}</tbody></table>{notes}"
    )
