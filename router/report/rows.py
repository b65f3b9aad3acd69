"""A summary's results, as the rows of the page's tables."""

from collections.abc import Iterator
from typing import NamedTuple

from router.tca.measures import Json


class Row(NamedTuple):
    """One policy in one cell of the grid."""

    #: Empty in a grid that has only one.
    policy: str
    settings: list[str]
    result: Json
    #: None for a baseline.
    difference: Json | None = None
    #: The result that it is set against.
    baseline: Json | None = None
    #: Its places in the summary: the cell's, and the policy's.
    place: tuple[int, int] = (0, 0)

    @property
    def key(self) -> str:
        return "{}-{}".format(*self.place)

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.policy, *self.settings)))

    @property
    def endings(self) -> list[tuple[str, str, int]]:
        """The orders that were left unfilled: each status and reason, with how many."""
        ended = [
            (status, reason, orders)
            for status in ("cancelled", "rejected")
            for reason, orders in self.result[f"{status}_by_reason"].items()
        ]
        still_open = self.result["orders"]["open"]
        return [*ended, ("still open", "", still_open)] if still_open else ended

    def groups(self, by: str) -> list[tuple[Json, Json | None]]:
        """Each group of a breakdown, with the baseline's group of the same orders."""
        others = self.baseline["breakdowns"][by] if self.baseline else ()
        named = {each["group"]: each for each in others}
        return [(each, named.get(each["group"])) for each in self.result["breakdowns"][by]]


def rows_by_cell(summary: Json) -> list[list[Row]]:
    if "cells" not in summary:
        return [[Row(summary["result"]["policy"], [], summary["result"])]]
    return [list(_rows(summary["cells"], number)) for number in range(len(summary["cells"]))]


def _rows(cells: list[Json], cell: int) -> Iterator[Row]:
    """A lone policy is set against the grid's first cell, and others against the first policy."""
    settings, results = cells[cell]["settings"], cells[cell]["results"]
    short = {key.rpartition(".")[2]: value for key, value in settings.items()}
    named = short if len(short) == len(settings) else settings
    labels = [f"{key} = {value}" for key, value in named.items()]
    if len(results) == 1:
        first = cells[0]["results"][0] if cell else None
        yield Row("", labels, results[0], results[0]["change"], first, (cell, 0))
        return
    for number, each in enumerate(results):
        first = results[0] if number else None
        yield Row(each["policy"], labels, each, each["difference"], first, (cell, number))


def leading(summary: Json, cells: list[list[Row]]) -> Row:
    """The row that the answer is about: a grid's best, or the baseline's cheapest rival."""
    if best := summary.get("best_cell"):
        row: Row = cells[best["cell"]][best["policy"]]
        return row
    return min(cells[0][1:] or cells[0], key=lambda row: row.result["shortfall"]["cents"] or 0)
