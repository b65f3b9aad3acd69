"""orders.csv and fills.csv against the journal: the same rows, with the same values."""

import csv
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, Final

from router.audit.books import Books, Breach, FillRow, OrderRow

_COSTS: Final = ("spread", "movement", "unfilled", "impact", "shortfall")
_NUMBERS: Final = frozenset(
    ("qty", "limit", "filled", "avg_price", "fees", "arrival_bid", "arrival_ask", "price", "fee")
) | {*_COSTS}
#: An average is written to the nearest billionth of a dollar.
_ROUNDING: Final = Decimal("0.5e-9")
#: It goes before text that a spreadsheet would run as a formula.
_TEXT_MARK: Final = "'"


def check_orders(path: Path, books: Books) -> None:
    expected: dict[str, list[OrderRow]] = {}
    for row in (*books.ended.values(), *map(OrderRow.of, books.orders.values())):
        expected.setdefault(row.id, []).append(row)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        costs = _COSTS if "shortfall" in file.readline() else ()
    for number, cells in _rows(path, (*OrderRow._fields, *costs)):
        row = OrderRow(*cells[: len(OrderRow._fields)])
        if costs and cells[-1] is not None:
            *parts, shortfall = cells[-len(costs) :]
            if None in (*parts, row.fees) or sum(parts) + row.fees != shortfall:
                raise Breach("tables", "its parts do not add up to its shortfall", row.id, number)
        # Two clients may use one id, and so may an order that is rejected for it.
        namesakes = expected.get(row.id)
        if not namesakes:
            raise Breach("tables", "the journal has no such order, or not twice", row.id, number)
        nearest = min(namesakes, key=lambda other: len(_differences(row, other)))
        for difference in _differences(row, nearest):
            raise Breach("tables", difference, row.id, number)
        namesakes.remove(nearest)
    for name, missing in expected.items():
        if missing:
            raise Breach("tables", "the journal has this order, and the table has not", name)


def _differences(row: OrderRow, expected: OrderRow) -> list[str]:
    if row.avg_price and expected.avg_price:
        if abs(row.avg_price - expected.avg_price) <= _ROUNDING:
            row = row._replace(avg_price=expected.avg_price)
    return [
        f"{name} is {_spell(given)}, and by the journal {_spell(right)}"
        for name, given, right in zip(OrderRow._fields, row, expected, strict=True)
        if given != right
    ]


def _spell(value: object) -> str:
    return "empty" if value is None or value == "" else str(value)


def check_fills(path: Path, books: Books) -> None:
    assert books.fills is not None
    for number, cells in _rows(path, FillRow._fields[: None if books.format > 1 else -1]):
        row = FillRow(*cells)
        if not books.fills[row]:
            raise Breach(
                "tables", "the journal has no such fill, or not twice", row.order_id, number
            )
        books.fills[row] -= 1
    for row in books.fills.elements():
        detail = f"the journal has a fill of {row.qty} at {row.price}, and the table has not"
        raise Breach("tables", detail, row.order_id)


def _rows(path: Path, columns: tuple[str, ...]) -> Iterator[tuple[int, list[Any]]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        reader = csv.DictReader(file)
        try:
            for name in columns:
                if name not in (reader.fieldnames or ()):
                    raise Breach("tables", f"it has no column {name}", line=1)
            for row in reader:
                yield reader.line_num, [_value(name, row[name]) for name in columns]
        except (csv.Error, ValueError, ArithmeticError):
            detail = "the row is cut short, or has text where a number belongs"
            raise Breach("tables", detail, line=reader.line_num) from None


def _value(column: str, cell: str | None) -> object:
    if cell is None:
        raise ValueError(column)
    if column not in _NUMBERS:
        return cell.removeprefix(_TEXT_MARK)
    if cell and not Decimal(cell).is_finite():
        raise ValueError(column)
    return +Decimal(cell) if cell else None
