"""Where each of a venue's numbers comes from: a source that its set names, or an assumption."""

from collections.abc import Iterator, Mapping
from typing import Any, Final

from router.errors import suggest
from router.settings import tables
from router.settings.tables import Table

ASSUMED: Final = "assumed"
#: The source of a number that a set or study gives over the one that it extends.
OWN: Final = "your own"
_NOT_NUMBERS: Final = ("engine", "taq_code", "cancels_from", "allocation", "sources")


def read_sources(venue: Table) -> dict[str, str]:
    """By number. A venue with no `sources` makes no claim; with them, the rest is assumed."""
    key = _sources_key(venue.data)
    if key is None:
        return {}
    table, found = venue.child(key, venue.data[key]), dict.fromkeys(_numbers(venue.data), ASSUMED)
    for source, names in table.data.items():
        table.convert(source, source, tables.text)
        for name in table.convert(source, names, tables.list_of(tables.text)):
            if name.lower() not in found:
                table.fail(f"the venue sets no {name!r}; {suggest(name, found)}", source)
            found[name.lower()] = source
    return found


def after_change(old: Mapping[str, Any], changes: object, merged: Any) -> Any:
    """The merged venue, where a number that was changed or dropped has lost its old source."""
    key = _sources_key(old)
    if key is None or not (isinstance(changes, Mapping) and isinstance(merged[key], Mapping)):
        return merged
    changed, stated = set(_numbers(changes)), changes.get(_sources_key(changes) or "", {})
    kept = set(_numbers(merged)) - changed
    inherited = old[key] if isinstance(old[key], Mapping) else {}
    sources = {
        source: [name for name in names if str(name).lower() in kept]
        for source, names in inherited.items()
        if isinstance(names, list)
    }
    sources[OWN] = [*sources.get(OWN, ()), *sorted(changed & set(_numbers(merged)))]
    for source, names in stated.items():
        both = isinstance(names, list)
        sources[source] = [*sources.pop(source, ()), *names] if both else names
    return {**merged, key: {source: names for source, names in sources.items() if names != []}}


def _sources_key(venue: Mapping[str, Any]) -> str | None:
    return next((key for key in venue if key.strip().lower() == "sources"), None)


def _numbers(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Their names: `latency`, `add`, `sub_dollar.remove`."""
    for written, value in table.items():
        key = written.strip().lower()
        if key in _NOT_NUMBERS or isinstance(value, bool):
            continue
        if isinstance(value, Mapping):
            yield from _numbers(value, "" if key == "fees" else f"{prefix}{key}.")
        else:
            yield prefix + key
