"""A study's tables, as a caller gives them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from router.errors import InputError
from router.settings import tables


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
