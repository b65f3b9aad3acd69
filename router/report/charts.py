"""The arithmetic of the page's charts. A place on a chart is a percentage of its width."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Final, NamedTuple

from router.report.rows import Row
from router.tca.measures import Json
from router.tca.verdict import UNCLEAR

_MOST_STEPS: Final = 4
_MARGIN: Final = 0.04
_MOST_COLUMNS: Final = 8
_DARKEST: Final = 0.55
_MOST_TIMES: Final = 7
_DAY_MINUTES: Final = 24 * 60


class Scale:
    """An axis that holds zero and all the values, with ticks at round numbers."""

    def __init__(self, values: Iterable[float | None]) -> None:
        known = [0.0, *(value for value in values if value is not None)]
        low, high = (min(known), max(known)) if any(known) else (0, 1)
        margin = (high - low) * _MARGIN
        self._low, self._high = low - margin, high + margin
        rough = (high - low) / _MOST_STEPS
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(each * power for each in (1, 2, 2.5, 5, 10, 20) if each * power >= rough)
        numbers = range(math.ceil(self._low / step), math.floor(self._high / step) + 1)
        self.ticks = [round(number * step, 12) for number in numbers]

    def at(self, value: float) -> float:
        return 100 * (value - self._low) / (self._high - self._low)


def interval_scale(amounts: Iterable[Json | None]) -> Scale:
    return Scale(each.get(key) for each in amounts if each for key in ("cents", "low", "high"))


def stack(parts: Mapping[str, Json]) -> Iterator[tuple[str, float, float]]:
    """Each part's ends: costs pile up to the right of zero, and gains to the left."""
    reached = {True: 0.0, False: 0.0}
    for name, part in parts.items():
        if cents := part["cents"]:
            start = reached[cents > 0]
            reached[cents > 0] += cents
            yield name, start, start + cents


def stack_scale(results: Iterable[Json]) -> Scale:
    return Scale(end for result in results for _, _, end in stack(result["parts"]))


def group_scale(row: Row, kinds: Iterable[str]) -> Scale:
    """For the groups' differences from the baseline, or their costs if there is none."""
    key = "difference" if row.baseline else "shortfall"
    return interval_scale(group[key] for by in kinds for group in row.result["breakdowns"][by])


def spread_scale(results: Iterable[Json]) -> Scale:
    return Scale(each["order_cents_percentiles"][end] for each in results for end in ("5", "95"))


class Period(NamedTuple):
    at: float
    group: Json
    baseline: Json | None


class Day(NamedTuple):
    """Costs by the time at which orders arrived."""

    scale: Scale
    periods: list[Period]
    times: list[tuple[float, str]]


def through_the_day(row: Row) -> Day:
    """Periods stand at their own times, so that one without orders leaves a gap."""
    groups = row.groups("time")
    spans = [list(map(_minutes, group["group"].split(" to "))) for group, _ in groups]
    start, length = spans[0][0], (spans[0][1] - spans[0][0]) % _DAY_MINUTES
    width = spans[-1][0] + length - start
    periods = [
        Period(100 * (begins + length / 2 - start) / width, *pair)
        for (begins, _), pair in zip(spans, groups, strict=True)
    ]
    step = length * math.ceil(width / length / _MOST_TIMES)
    times = [
        (100 * (minute - start) / width, f"{minute // 60:02}:{minute % 60:02}")
        for minute in range(start, start + width + 1, step)
    ]
    costs = (each["shortfall"]["cents"] for pair in groups for each in pair if each)
    return Day(Scale(costs), periods, times)


def _minutes(clock: str) -> int:
    return 60 * int(clock[:2]) + int(clock[3:])


class Patch(NamedTuple):
    result: Json
    #: Against the first policy; for a lone policy, against the first cell. None in that cell.
    difference: Json | None
    #: How strongly it is coloured. A difference that is not clear has no colour.
    depth: float
    #: Whether it is the cell and policy that did best where the best was chosen.
    best: bool


class HeatMap(NamedTuple):
    #: The policy's place.
    number: int
    row_keys: list[str]
    #: None if no key has few enough values to go across.
    column_key: str | None
    columns: list[str]
    rows: list[tuple[tuple[str, ...], list[Patch]]]


def heat_maps(summary: Json) -> list[HeatMap]:
    """One for each policy after the first, or for a lone policy. They share their shades."""
    grid, policies = summary["grid"], summary["policies"]
    if not grid:
        return []
    numbers = range(1, len(policies)) or range(1)
    against = "difference" if len(policies) > 1 else "change"
    cells = {tuple(cell["settings"].values()): cell["results"] for cell in summary["cells"]}
    found = (results[number][against] for results in cells.values() for number in numbers)
    widest = max((abs(each["cents"]) for each in found if _is_clear(each)), default=1)
    across = next((key for key in reversed(grid) if len(grid[key]) <= _MOST_COLUMNS), None)
    down, columns = [key for key in grid if key != across], grid.get(across, [""])
    best = summary["best_cell"]
    chosen = best and summary["cells"][best["cell"]]["results"][best["policy"]]

    def patch(number: int, row: tuple[str, ...], column: str) -> Patch:
        settings = dict(zip(down, row, strict=True))
        result = cells[tuple(settings.get(key, column) for key in grid)][number]
        difference = result[against]
        share = abs(difference["cents"]) / (widest or 1) if _is_clear(difference) else None
        depth = 0 if share is None else _DARKEST * (0.2 + 0.8 * share)
        return Patch(result, difference, depth, result is chosen)

    rows = list(product(*(grid[key] for key in down)))
    return [
        HeatMap(
            number,
            down,
            across,
            columns,
            [(row, [patch(number, row, column) for column in columns]) for row in rows],
        )
        for number in numbers
    ]


def _is_clear(difference: Json | None) -> bool:
    return difference is not None and difference["verdict"] != UNCLEAR
