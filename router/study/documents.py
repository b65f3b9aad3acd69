"""A study's tables, from a shipped name, a file or a caller."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from router.errors import InputError, suggest
from router.settings import tables
from router.settings.venue_set import shipped_sets, shipped_studies


def as_toml(document: Mapping[str, Any], place: str) -> dict[str, Any]:
    """So that a caller's tables are read exactly as a file's are."""
    import tomli_w

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(item) for key, item in value.items() if item is not None}
        if hasattr(value, "tolist"):  # numpy's arrays and numbers
            return plain(value.tolist())
        if isinstance(value, list | tuple | range):
            return list(map(plain, value))
        return str(value) if isinstance(value, Path) else value

    try:
        return tables.parse_toml(tomli_w.dumps(plain(document)), place)
    except TypeError as error:
        raise InputError(f"{place}: {error}; give text, numbers, lists and dicts") from None


def open_document(source: str | None) -> tuple[dict[str, Any], Path]:
    if source is None:
        return {}, Path()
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
