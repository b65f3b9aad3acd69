"""A study's `[market]` table: a recording's files, or the synthetic market's numbers."""

import datetime
from pathlib import Path
from typing import Any, Final

import attrs

from router.errors import InputError, suggest
from router.settings import tables
from router.settings.tables import Nested, Reader, Table
from router.sources.recorded import RecordingOptions
from router.sources.recorded.paths import find_files
from router.sources.synthetic import SyntheticSettings, read_synthetic


@attrs.frozen(kw_only=True)
class RecordedFiles:
    #: Files, folders and patterns.
    quotes: tuple[Path, ...]
    trades: tuple[Path, ...]
    status: tuple[Path, ...]
    options: RecordingOptions

    @property
    def paths(self) -> list[Path]:
        return [found.path for found in find_files((*self.quotes, *self.trades, *self.status))]


def read_path(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{value!r:.60} must be a file's path, in quotes, with / between folders")
    return value.strip()


def _paths(value: object) -> list[str]:
    paths = value if isinstance(value, list) else [value]
    if not paths:
        raise ValueError("is empty; name a file, a folder or a pattern")
    return list(map(read_path, paths))


def _date(value: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{value!s:.60} is not a date; write it like 2018-01-31") from None


def _model(value: object) -> bool | float:
    try:
        return float(tables.number(value))
    except ValueError:
        return tables.flag(value)


def _columns(table: Table) -> dict[str, str]:
    return {
        key.strip().lower(): table.convert(key, heading, tables.text)
        for key, heading in table.data.items()
    }


_FILES: Final = ("quotes", "trades", "status")
_RECORDED: Final[dict[str, Reader | Nested]] = {
    **dict.fromkeys(_FILES, _paths),
    "quote_columns": Nested(_columns),
    "trade_columns": Nested(_columns),
    "quote_lot": tables.whole(1),
    "date": _date,
    "exchange": tables.text,
    "time_zone": tables.text,
    "model": _model,
}


def read_market(
    table: Table, folder: Path, quotes: tuple[Path, ...], trades: tuple[Path, ...]
) -> SyntheticSettings | RecordedFiles:
    """`quotes` and `trades` are the command line's, and go before the table."""
    own, synthetic = _split(table)
    settings = read_synthetic(Table(synthetic, table.source, table.path))
    values = Table(own, table.source, table.path).read(**_RECORDED)
    files = {key: tuple(folder / each for each in values.pop(key, ())) for key in _FILES}
    if synthetic and any(files.values()):
        table.fail(
            "is for the synthetic market, and this one is recorded; remove it", min(synthetic)
        )
    if quotes:
        # The study's trades belong with the study's quotes.
        files = {"quotes": quotes, "trades": (), "status": ()}
    if trades:
        files["trades"] = trades
    if not (files["quotes"] or files["trades"]):
        if own:
            table.fail('is for a recorded market; add quotes = "FILE", or give --quotes', min(own))
        return settings
    try:
        return RecordedFiles(**files, options=RecordingOptions(**values))
    except InputError as error:
        table.fail(str(error))


def _split(table: Table) -> tuple[dict[str, Any], dict[str, Any]]:
    known = (*_RECORDED, *attrs.fields_dict(SyntheticSettings))
    recorded: dict[str, Any] = {}
    synthetic: dict[str, Any] = {}
    for written, value in table.data.items():
        key = written.strip().lower()
        if key not in known:
            table.fail(f"unknown key; {suggest(key, known)}", written)
        (recorded if key in _RECORDED else synthetic)[written] = value
    return recorded, synthetic
