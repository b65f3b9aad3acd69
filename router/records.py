"""Orders, reports and market events as plain dicts."""

from decimal import Decimal
from typing import Any

import attrs


class Record:
    __slots__ = ()

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """Its fields as plain values, for JSON or a row of a data frame.

        Money is a float, or with `exact` a string. A time is nanoseconds since midnight.
        """
        fields = attrs.asdict(self, recurse=False)  # type: ignore[arg-type]
        return {name: _plain(value, exact) for name, value in fields.items()}


def _plain(value: object, exact: bool) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}" if exact else float(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, tuple):
        return [_plain(item, exact) for item in value]
    return int(value) if isinstance(value, int) and not isinstance(value, bool) else value
