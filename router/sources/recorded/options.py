"""What a user can say about a recording that its files do not."""

import datetime
from collections.abc import Mapping
from typing import Final

import attrs

from router.errors import InputError, suggest
from router.inputs.dates import find_zone
from router.order import whole_number

#: The fields that a column map may name.
COLUMN_FIELDS: Final = (
    "time",
    "date",
    "symbol",
    "exchange",
    "bid",
    "bid_size",
    "ask",
    "ask_size",
    "price",
    "size",
    "condition",
    "correction",
)
_THINNEST, _THICKEST = 0.1, 10


def model_scale(model: object) -> float:
    """How much size is modelled, as a multiple of what was fitted. 0 is none."""
    if not isinstance(model, int | float) or not (model == 0 or _THINNEST <= model <= _THICKEST):
        raise InputError(
            f"model: {model!r:.60} must be true, false, or a number from {_THINNEST} to {_THICKEST}"
        )
    return float(model)


@attrs.frozen(kw_only=True)
class RecordingOptions:
    #: Field to heading, for a quote file whose headings are not recognised.
    quote_columns: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    #: The same for a trade file.
    trade_columns: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    #: Shares in one unit of a TAQ or mapped quote size. Unset: 100, or 1 for an option.
    quote_lot: int | None = None
    #: The day of a file that gives none, in its rows or its name.
    date: datetime.date | None = None
    #: The code or name of the exchange, for a file that gives none. LOBSTER's is Nasdaq.
    exchange: str | None = None
    #: The zone of times that name none. Unset: New York, or UTC for Databento.
    time_zone: str | None = None
    #: False replays only what was recorded. A number scales the modelled size: 0.5 is half.
    model: bool | float = True

    def __attrs_post_init__(self) -> None:
        for key in ("quote_columns", "trade_columns"):
            for field in getattr(self, key):
                if field not in COLUMN_FIELDS:
                    raise InputError(f"{key}.{field} is unknown; {suggest(field, COLUMN_FIELDS)}")
        if self.quote_lot is not None:
            whole_number("quote_lot", self.quote_lot, 1, 10_000)
        model_scale(self.model)
        if self.time_zone is not None:
            try:
                find_zone(self.time_zone)
            except ValueError as error:
                raise InputError(f"time_zone: {error}") from None
