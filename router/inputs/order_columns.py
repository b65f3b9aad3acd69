"""Which column of an order file is which field. A doubtful heading is refused, not ignored."""

import difflib
import re
from typing import Final, NoReturn

import attrs

from router.errors import InputError
from router.inputs.dates import find_zone
from router.inputs.numbers import is_number
from router.inputs.order_instructions import OUTCOME, find_test
from router.inputs.tables import Table, column_key
from router.order import Order

FIELDS: Final = ("time", "date", "zone", "suffix", *attrs.fields_dict(Order))
_OTHER_NAMES: Final = {
    "time": "timestamp datetime dt ts time_m time_of_day order_time arrival_time transact_time",
    "date": "trade_date order_date",
    "zone": "time_zone tz",
    "id": "order_id cl_ord_id client_order_id order_no order_number",
    "symbol": "ticker ticker_symbol sym stock instrument security",
    "suffix": "sym_suffix symbol_suffix symbol_sfx ticker_suffix share_class",
    "side": "buy_sell b_s action direction order_side",
    "qty": "quantity size shares contracts volume order_qty order_quantity order_size",
    "limit": "price limit_price limit_px lmt lmt_price px order_price",
    "tif": "time_in_force",
    "type": "order_type ord_type",
    "display": "display_qty display_size max_floor",
    "discretion": "discretion_price",
    "protection": "protection_ticks price_protection",
    "auctions": "auction",
    "min_qty": "min_quantity minimum_qty minimum_quantity",
    "stop": "stop_price stop_px trigger_price",
    "expire": "expire_time expiry_time expire_date expires_at good_till good_till_time "
    "good_till_date",
    "peg_offset": "peg_difference peg_offset_value",
}
_FIELD_OF: Final = {
    column_key(name): field
    for field in FIELDS
    for name in (field, *_OTHER_NAMES.get(field, "").split())
}
_UNIT: Final = re.compile(r"(?<=[a-z])(?:usd|dollars|shares|contracts)$")
_ZONE_SUFFIX: Final = re.compile(r"(.+?)(?:\s*[(\[](.+)[)\]]|[ _-]([A-Za-z]+))")
#: Headings that may be meant as a field, and would change the order if they were.
_DOUBTFUL: Final = {
    **dict.fromkeys(("exchange", "destination", "dest", "route"), "venue"),
    **dict.fromkeys(("duration", "validity"), "tif"),
    "hidden": "display",
    "rooc": "auctions",
    **dict.fromkeys(("day", "tradingday", "tradingdate"), "date"),
}
_SYMBOL_LIKE: Final = re.compile(r"symbol|ticker|^symroot$")
#: A shorter spelling is near too many everyday headings.
_TELLING_LENGTH: Final = 10
_CHANGES: Final = re.compile(r"cancel|cxl|replace|amend|modify", re.IGNORECASE)
#: Only their long spellings are guessed at: `expiry` is an option's, and `step` is no stop.
_NEAR_EVERYDAY_WORDS: Final = ("stop", "expire")
_RESULT: Final = re.compile(rf"{OUTCOME.pattern}|fill|fee|commission|notional|arrival|vwap|last")
_ESSENTIAL: Final = ("time", "date", "symbol", "side", "qty", "limit")
_LABEL: Final = re.compile(r"^$|(?:id|no|num|number|account|acct|ref|seq|index|row|line|unnamed0)$")


def _recognise(name: str) -> tuple[str | None, str]:
    """The field that a heading names, and the time zone that it adds: `Time (UTC)`."""
    key = column_key(name)
    if field := _FIELD_OF.get(key) or _FIELD_OF.get(_UNIT.sub("", key)):
        return field, ""
    match = _ZONE_SUFFIX.fullmatch(name)
    if match is None or _FIELD_OF.get(column_key(match[1])) != "time":
        return None, ""
    try:
        find_zone(match[2] or match[3])
    except ValueError:
        return None, ""
    return "time", match[2] or match[3]


KNOWN_KEYS: Final = frozenset(_FIELD_OF)
SIDE_KEYS: Final = frozenset(key for key, field in _FIELD_OF.items() if field == "side")


@attrs.frozen
class OrderColumns:
    #: Field to the position of its column.
    positions: dict[str, int]
    #: The zone that the time column's heading names, if any.
    zone: str
    #: The headings of the columns that hold something and are not read.
    unused: tuple[str, ...]


def match_columns(table: Table, required: tuple[str, ...], worked: bool = False) -> OrderColumns:
    """If the orders were `worked` already, how and where is history, and is not read."""
    names = table.header.names
    positions: dict[str, int] = {}
    unknown = []
    exact_first = sorted(range(len(names)), key=lambda at: column_key(names[at]) not in FIELDS)
    for at in exact_first:
        field, _ = _recognise(names[at])
        if field is None or (worked and field == "venue"):
            unknown.append(at)
        elif positions.setdefault(field, at) != at:
            _check_twins(table, field, positions[field], at)
    if "time" not in positions and "date" in positions and not unknown:
        positions["time"] = positions.pop("date")
    if "side" not in positions and {"bid", "ask"} <= set(map(column_key, names)):
        _refuse(table, "these are quotes, not orders; give the file as --quotes")
    missing = [field for field in (_ESSENTIAL if worked else FIELDS) if field not in positions]
    for at in unknown:
        if not (worked and _RESULT.search(_words(names[at]))):
            _check_unrelated(table, at, missing)
    if not worked:
        _check_instructions(table, unknown, positions.get("symbol"))
    for field in required:
        if field not in positions:
            fix = "add one, or give --symbol" if field == "symbol" else "add one"
            _refuse(table, f"there is no {field!r} column; {fix}")
    unused = tuple(
        name
        for at, name in enumerate(names)
        if (name or at) and at not in positions.values() and any(table.column(at))
    )
    return OrderColumns(positions, _recognise(names[positions["time"]])[1], unused)


def _refuse(table: Table, problem: str) -> NoReturn:
    raise InputError(f"{table.path}, line {table.header.line}: {problem}")


def _check_twins(table: Table, field: str, first: int, second: int) -> None:
    one, other = table.header.names[first], table.header.names[second]
    outranked = column_key(one) == column_key(field) != column_key(other)
    if field == "side" and any(map(_CHANGES.match, table.column(second))):
        _refuse(table, f"column {other!r} cancels or changes orders; keep only the new orders")
    if outranked and field not in ("limit", "qty"):
        return
    if any(table.column(second)) and table.column(first) != table.column(second):
        _refuse(table, f"columns {one!r} and {other!r} both give the {field}; remove one")


def _check_unrelated(table: Table, at: int, missing: list[str]) -> None:
    name = table.header.names[at]
    key = column_key(name)
    cells = [cell for cell in table.column(at) if cell]
    meant = _nearest_field(key, missing)
    if meant is not None:
        _refuse(
            table,
            f"column {name!r:.80} is unknown; did you mean {meant!r}? "
            "If it is only a note, remove it or call it 'note'",
        )
    if "limit" in missing and _holds_prices(key, cells):
        _refuse(
            table,
            f"there is no 'limit' column, but column {name or at + 1!r:.80} may hold prices; "
            "call it 'limit', or add an empty 'limit' column for market orders",
        )


def _check_instructions(table: Table, unknown: list[int], symbol_at: int | None) -> None:
    symbols = [""] * len(table.rows) if symbol_at is None else table.column(symbol_at)
    words = {at: _words(table.header.names[at]) for at in unknown}
    reports = any(map(OUTCOME.search, words.values()))
    for at, heading in words.items():
        if (instructs := find_test(heading, reports)) is None:
            continue
        for cell, symbol, row in zip(table.column(at), symbols, table.rows, strict=True):
            if instructs(cell, symbol):
                raise InputError(
                    f"{table.path}, line {row.line}: column {table.header.names[at]!r:.80} is "
                    f"unknown, and its {cell!r:.40} may change the order; use an order field's "
                    "name, or if it is only a note, remove it or call it 'note'"
                )


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", heading)
    return spaced.lower().strip()


def _nearest_field(key: str, missing: list[str]) -> str | None:
    if _DOUBTFUL.get(key) in missing:
        return _DOUBTFUL[key]
    if "symbol" in missing and _SYMBOL_LIKE.search(key):
        return "symbol"
    # Too many everyday headings are one letter from `id`, and it changes no order.
    wanted = [field for field in missing if field not in ("id", "zone", "suffix")]
    spellings = {
        name: field
        for name, field in _FIELD_OF.items()
        if field in wanted
        and (
            field in ("time", "qty", "limit")
            or (name == column_key(field) and field not in _NEAR_EVERYDAY_WORDS)
            or len(name) >= _TELLING_LENGTH
        )
    }
    near = [name for name in spellings if sorted(name) == sorted(key)]
    near += difflib.get_close_matches(key, spellings, n=1, cutoff=0.8)
    return spellings[near[0]] if near else None


def _holds_prices(key: str, cells: list[str]) -> bool:
    numbers = [cell for cell in cells if is_number(cell)]
    if "limit" in key or "price" in key or not all(cell.isdigit() for cell in numbers):
        return bool(numbers)
    return 2 * len(numbers) > len(cells) and not _LABEL.search(key)
