"""A case file: a venue set, and `[[case]]` tables that may each change it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from router.cases.steps import Step, read_steps
from router.core.simulation import DEFAULT_START
from router.errors import suggest
from router.settings import tables
from router.settings.policy_choice import choose_policy
from router.settings.tables import Nested, Table
from router.settings.venue_set import SET_KEYS, VenueSet, extend, merge_sets, read_venue_set
from venues.times import Time


@attrs.frozen(kw_only=True)
class Case:
    name: str
    source: str
    venue_set: VenueSet
    start: Time
    steps: tuple[Step, ...]
    #: Whether it holds with buys and sells exchanged. A few rules are not symmetric.
    mirrors: bool = True


def load_cases(path: Path) -> list[Case]:
    return read_cases(tables.load_toml(path), str(path), path.parent)


def read_cases(document: Mapping[str, Any], source: str, folder: Path) -> list[Case]:
    top = Table(document, source)
    for key in document:
        if key != "case" and key not in SET_KEYS:
            top.fail(f"unknown key; {suggest(key, ('case', *SET_KEYS))}", key)
    settings = {key: value for key, value in document.items() if key != "case"}
    base = extend(settings, source, folder)
    if not document.get("case"):
        top.fail("there are no cases; add a [[case]] table with a name and steps")
    read_venue_set(base, source, folder)
    read = Nested(lambda table: _read_case(table, base, folder), many=True)
    return list(top.convert("case", document["case"], read))


def _read_case(table: Table, base: Mapping[str, Any], folder: Path) -> Case:
    changed = ("router", "policies", "instruments", "venues")
    values = table.read(
        name=tables.text,
        start=tables.time_of_day,
        mirror=tables.flag,
        steps=Nested(lambda step: step, many=True),
        **dict.fromkeys(changed, Nested(lambda changes: changes.data)),
    )
    if not values.get("steps"):
        table.fail("needs steps = [...]")
    changes = {key: values[key] for key in changed if key in values}
    venue_set = read_venue_set(merge_sets(base, changes), f"{table.source}: {table.path}", folder)
    table.convert("router.policy", None, lambda _: choose_policy(None, venue_set))
    return Case(
        name=values.get("name", table.path),
        source=table.source,
        venue_set=venue_set,
        start=values.get("start", DEFAULT_START),
        steps=read_steps(list(values["steps"]), venue_set),
        mirrors=values.get("mirror", True),
    )
