"""Opening a study, and its venue set: all that a host needs of one besides its market."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

import attrs

from router.errors import InputError, suggest
from router.settings import tables
from router.settings.tables import Table
from router.settings.venue_set import (
    DEFAULT_SET,
    VenueSet,
    load_document,
    merge_sets,
    read_venue_set,
    shipped_sets,
    shipped_studies,
)
from router.settings.venue_tables import calendar_date, regular_hours

_SET_TABLES: Final = ("router", "policies", "instruments", "venues")
_DAY_KEYS: Final = {"as_of": calendar_date, "hours": regular_hours}


def open_study(source: str) -> tuple[dict[str, Any], Path]:
    """A shipped study by its name, or a TOML file; and the folder that its paths start from."""
    shipped, name, path = shipped_studies(), source.strip().lower(), Path(source)
    if name in shipped:
        return tables.parse_toml(shipped[name], name), Path()
    if not path.suffix and not path.is_file():
        fix = f"give it as --venues {name}" if name in shipped_sets() else suggest(name, shipped)
        raise InputError(f"{source!r} is neither a shipped study nor a file; {fix}")
    if path.suffix.lower() in (".csv", ".gz", ".zip", ".parquet"):
        raise InputError(f"{source} is not a study; give it after --orders, --quotes or --trades")
    document = tables.load_toml(path)
    if not document:
        raise InputError(f"{source}: the study is empty; add its keys, or run with no study")
    return document, path.parent


def study_venue_set(
    top: Table, folder: Path, instead: str | None, changes: Mapping[str, Any]
) -> VenueSet:
    """The study's tables and a grid cell's `changes`, over the set that it extends or `instead`."""
    document = merge_sets(top.data, changes)
    own = _set_tables(document)
    whole = "extends" not in document and _is_whole_set(top.data.get("venues"))
    if instead is not None:
        name = instead
        base, home = load_document(name, Path())
        own = _set_tables(changes) if whole else own
    elif whole:
        name, base, home = top.source, {}, folder
    else:
        name = str(document.get("extends", DEFAULT_SET)).strip()
        base, home = top.convert("extends", name, lambda _: load_document(name, folder))
    if instead is not None or not whole:
        read_venue_set(base, name, home)
    if "policy" in map(str.lower, own.get("router", ())):
        home = folder
    venue_set = read_venue_set(merge_sets(base, own), top.source, home)
    day = {
        key: top.convert(key, document[key], read)
        for key, read in _DAY_KEYS.items()
        if key in document
    }
    return attrs.evolve(venue_set, name=Path(name).stem, **day)


def _set_tables(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: each for key in _SET_TABLES if isinstance(each := document.get(key), Mapping)}


def _is_whole_set(venues: object) -> bool:
    """Whether a study defines its venues, rather than changing those of the default set."""
    return (
        isinstance(venues, Mapping)
        and bool(venues)
        and all(
            isinstance(each, Mapping) and "engine" in map(str.lower, each)
            for each in venues.values()
        )
    )
