"""Delimited text: finding the separator and the header, and splitting the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Final, NamedTuple

import attrs

from router.errors import InputError
from router.inputs.text import read_text
from router.inputs.workbooks import is_workbook, read_sheets
from router.limits import MAX_FILE_ORDERS

#: How far down a file its header is looked for.
HEADER_LINES: Final = 100
_SEPARATORS: Final = ",;\t|"
_PUNCTUATION: Final = re.compile(r"[\W_]+")
_INVISIBLE: Final = "\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}"
_FILLED_LINE: Final = re.compile(rb"\d[^\r\n]*[\r\n]")
_SPLIT_NUMBER: Final = re.compile(r"(?:^|,)\$?\d+,\d{2,3}(?:\.\d+)?(?:,|$)")


def column_key(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return _PUNCTUATION.sub("", name).lower()


@attrs.frozen
class Header:
    line: int
    separator: str
    names: tuple[str, ...]


class Row(NamedTuple):
    line: int
    cells: list[str]


@attrs.frozen
class Table:
    """Trimmed cells. No row is longer than the header, but one may be shorter."""

    path: Path
    header: Header
    rows: list[Row]

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


def find_header(lines: Sequence[str], known: Container[str]) -> Header | None:
    """The first line, split the best way, that names the most columns whose keys are known."""
    best, most = None, 1
    for number, line in enumerate(lines[:HEADER_LINES], start=1):
        for separator in _SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            count = len({key for key in map(column_key, cells) if key in known})
            if count > most:
                best, most = Header(number, separator, tuple(map(_trim, cells))), count
    return best


def read_table(
    path: Path, known: Container[str], example: str, what: str, telling: Container[str] = ()
) -> Table:
    """A small file's or a workbook's table, without titles, empty rows and repeats of the header.

    `what` names its rows, should there be too many. Of several sheets with tables, it is the one
    with rows under a `telling` heading.
    """
    too_many = InputError(f"{path}: over the limit of {MAX_FILE_ORDERS:,} {what}; split the file")
    lines = 0

    def count_lines(block: bytes) -> None:
        nonlocal lines
        lines += len(_FILLED_LINE.findall(block))
        if lines > MAX_FILE_ORDERS + HEADER_LINES:
            raise too_many

    def rows(header: Header) -> Iterator[Row]:
        split = _split(path, text, header)
        return (row for row in split if any(row.cells) and tuple(row.cells) != header.names)

    workbook = is_workbook(path)
    text = _sheet_as_text(path, known, telling) if workbook else read_text(path, count_lines)
    header = find_header(text.split("\n", HEADER_LINES), known)
    if header is None:
        problem = "no header row was found" if text.strip() else "the file is empty"
        raise InputError(f"{path}: {problem}; start with a line such as {example}")
    if text.count("\n") > MAX_FILE_ORDERS and sum(1 for _ in rows(header)) > MAX_FILE_ORDERS:
        raise too_many
    table = Table(path, header, list(rows(header)))
    _drop_trailing_separators(path, header, table.rows)
    return table


def _sheet_as_text(path: Path, known: Container[str], telling: Container[str]) -> str:
    """The one sheet that has a table, as CSV with a line for each of its rows."""
    tables, ranks, other = {}, {}, ""
    for name, rows in read_sheets(path):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([" ".join(cell.splitlines()) for cell in row] for row in rows)
        header = find_header(text.getvalue().split("\n", HEADER_LINES), known)
        if header and sum(column_key(cell) in known for cell in header.names) > 2:
            tables[name] = text.getvalue()
            told = any(column_key(cell) in telling for cell in header.names)
            ranks[name] = told, any(map(any, rows[header.line :]))
        else:
            other = other or text.getvalue()
    tables = {name: table for name, table in tables.items() if ranks[name] == max(ranks.values())}
    if len(tables) > 1:
        names = " and ".join(map(repr, tables))
        raise InputError(f"{path}: sheets {names} each have a table; keep one, or hide the others")
    return next(iter(tables.values()), other)


def _trim(cell: str) -> str:
    cell = cell.strip().strip(_INVISIBLE)
    # ="007" is how a spreadsheet is told to keep a cell as text.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _split(path: Path, text: str, header: Header) -> Iterator[Row]:
    body = "".join(text.split("\n", header.line)[header.line :])
    body = re.sub(rf'" +(?={re.escape(header.separator)}|$)', '"', body, flags=re.MULTILINE)
    reader = csv.reader(
        io.StringIO(body), delimiter=header.separator, skipinitialspace=True, strict=True
    )
    line = header.line + 1
    try:
        for cells in reader:
            yield Row(line, [_trim(cell) for cell in cells])
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: the row cannot be split ({error}); check its quotation marks"
        ) from None


def _drop_trailing_separators(path: Path, header: Header, rows: list[Row]) -> None:
    width = len(header.names)
    widths = Counter(len(row.cells) for row in rows)
    habit = len(widths) == 1 and len(rows) > 1
    for line, cells in rows:
        if len(cells) <= width or cells[0].startswith("# "):
            continue
        # An unquoted 1,000 pushes an empty last cell over the edge, like a trailing comma.
        pushed = header.separator == "," and not habit and _SPLIT_NUMBER.search(",".join(cells))
        if pushed or any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {width} headings; put quotation "
                f"marks around any value that holds {header.separator!r}"
            )
        del cells[width:]
