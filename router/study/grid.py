"""A study's `[grid]`: the keys that it varies, and every combination of their values."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, Final, NamedTuple

import attrs

from router.errors import suggest
from router.limits import MAX_GRID_CELLS
from router.settings import tables
from router.settings.tables import Table
from router.sources.synthetic import OrderFlow, SyntheticSettings

_SETTINGS: Final = (
    *("router.home", "router.protection", "router.route_timer", "router.close_from"),
    *(f"market.{name}" for name in attrs.fields_dict(SyntheticSettings)),
    *(f"orders.{name}" for name in attrs.fields_dict(OrderFlow)),
)
#: Tables whose keys are checked as each cell is read.
_OPEN_TABLES: Final = ("policy", "venues", "instruments")


class Axis(NamedTuple):
    path: tuple[str, ...]
    values: tuple[Any, ...]

    @property
    def key(self) -> str:
        return ".".join(self.path)


def read_grid(table: Table) -> tuple[Axis, ...]:
    axes = tuple(_axes(table, table.data, ()))
    keys = [axis.key.lower() for axis in axes]
    for axis in axes:
        known = len(axis.path) > 1 and axis.path[0] in _OPEN_TABLES
        if not known and ".".join(axis.path[:2]).lower() not in _SETTINGS:
            fix = suggest(axis.key, (*_SETTINGS, "policy.route_timer"))
            if not fix.endswith("?"):
                fix = "write it like policy.route_timer, router.protection or market.answer_rate"
            table.fail(f"a grid cannot vary it; {fix}", axis.key)
        if keys.count(axis.key.lower()) > 1:
            table.fail("is given twice; keep one", axis.key)
    size = math.prod(len(axis.values) for axis in axes)
    if size > MAX_GRID_CELLS:
        table.fail(f"has {size:,} cells, over the limit of {MAX_GRID_CELLS:,}; list fewer values")
    return axes


def _axes(grid: Table, data: Mapping[str, Any], above: tuple[str, ...]) -> Iterator[Axis]:
    for key, value in data.items():
        # A quoted "market.answer_rate" is the dotted key that it looks like.
        first, *rest = above + ((key.strip(),) if above else tuple(key.strip().split(".")))
        path = (first.lower(), *rest)
        if isinstance(value, Mapping):
            yield from _axes(grid, value, path)
        elif isinstance(value, list) and value:
            yield Axis(path, tuple(value))
        else:
            grid.fail("must be an array of the values to try, like [0, 1, 2]", ".".join(path))


def combinations(axes: tuple[Axis, ...]) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
    """Each cell's values as they were written, and as tables to merge over the study."""
    for values in itertools.product(*(axis.values for axis in axes)):
        changes: dict[str, Any] = {}
        for axis, value in zip(axes, values, strict=True):
            for key in reversed(axis.path):
                value = {key: value}
            changes = tables.merge(changes, value)
        yield {axis.key: spell(value) for axis, value in zip(axes, values, strict=True)}, changes


def spell(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(spell, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
