"""The known exchanges of exchanges.toml: their codes and names, and their fees by date."""

import datetime
from importlib import resources
from typing import Any, Final

from router.settings.provenance import ASSUMED
from router.settings.tables import Table, parse_toml
from router.settings.venue_tables import read_fees
from venues.fees import FeeSchedule

NASDAQ: Final = "T"
OFF_EXCHANGE: Final = "D"
CONSOLIDATED: Final = "CONSOLIDATED"

_TABLE: Final = parse_toml(
    resources.files(__package__).joinpath("exchanges.toml").read_text(encoding="utf-8"), "exchanges"
)
_KNOWN: Final[dict[str, dict[str, Any]]] = _TABLE["exchanges"]
_NAMES: Final[dict[str, str]] = {code: known["name"] for code, known in _KNOWN.items()}
_CODES: Final = {
    spelling: code
    for code, known in _KNOWN.items()
    for spelling in (known["name"], *known.get("also", ()))
}
PUBLISHERS: Final = {
    number: code for code, known in _KNOWN.items() for number in known.get("publishers", ())
}


def exchange_code(spelling: str) -> str:
    """The code for a letter, a name or a market identifier. An unknown one stands for itself."""
    spelling = spelling.strip().upper()
    return _CODES.get(spelling, spelling)


def exchange_name(code: str) -> str:
    return _NAMES.get(code, code)


def exchange_fees(code: str, date: datetime.date) -> tuple[FeeSchedule, dict[str, str]]:
    """Its schedule on that day, and where the rates to add and to remove come from."""
    stock, option = (_row(code, kind, date) for kind in ("stocks", "options"))
    rates = {"add": stock["add"], "remove": stock["remove"], **_TABLE["models"][stock["model"]]}
    rates["option"] = {"add": option["add"], "remove": option["remove"]}
    sources = {
        prefix + rate: row.get("source", ASSUMED)
        for prefix, row in (("", stock), ("option.", option))
        for rate in ("add", "remove")
    }
    return read_fees(Table(rates, "exchanges.toml", code)), sources


def _row(code: str, kind: str, date: datetime.date) -> dict[str, Any]:
    rows: list[dict[str, Any]] = _KNOWN.get(code, {}).get(kind) or _TABLE["unknown"][kind]
    return [row for row in rows if row.get("from", date) <= date][-1]
