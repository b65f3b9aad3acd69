"""The cells of an `.xlsx` workbook, as the text that a CSV file would hold."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Final
from xml.etree import ElementTree

from router.errors import InputError
from router.limits import MAX_TEXT_BYTES

_INDEX: Final = "xl/workbook.xml"
_LINKS: Final = "xl/_rels/workbook.xml.rels"
#: A spreadsheet keeps a bare time on its day zero, and a bare date at midnight.
_DAY_ZERO: Final = re.compile(r"^(?:1899-12-3[01]|1904-01-01) (?=\d\d:)")
#: As text, the number 1.125 could be taken for over a thousand.
_THREE_PLACES: Final = re.compile(r"[1-9]\d{0,2}\.\d\d(?:[1-9](?:0{8}\d*)?|\d9{8}\d*)")
_RANGE: Final = re.compile(r"([A-Z]+)(\d{1,7}):[A-Z]+(\d{1,7})")
_MOST_CELLS: Final = 50_000_000
_DAMAGE: Final = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, EOFError)


def is_workbook(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with zipfile.ZipFile(path) as archive:
            return _INDEX in archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile):
        return False


def read_sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """Each visible sheet's name and rows, from its first row."""
    try:
        import fastexcel
    except ImportError:
        raise InputError(
            f"{path}: workbooks need an extra; pip install 'venue-router[excel]', or save as CSV"
        ) from None
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_TEXT_BYTES:
                limit = MAX_TEXT_BYTES >> 20
                raise InputError(f"{path}: unpacked, it is over the limit of {limit} MB; split it")
            book = fastexcel.read_excel(path.read_bytes())
            for name, part in _visible_sheets(archive):
                cells_apart, merged = _look_over(path, archive.read(part))
                sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
                cells = sheet.to_polars().iter_rows()
                rows = [[_DAY_ZERO.sub("", cell or "") for cell in row] for row in cells]
                for (row, column), text in cells_apart.items():
                    rows += [[] for _ in range(row + 1 - len(rows))]
                    rows[row] += [""] * (column + 1 - len(rows[row]))
                    rows[row][column] = text
                for top, bottom, column in merged:
                    for below in rows[top + 1 : bottom + 1]:
                        if 0 <= column < min(len(below), len(rows[top])) and any(below):
                            below[column] = rows[top][column]
                yield name, rows
    except (*_DAMAGE, fastexcel.FastExcelError):
        raise InputError(f"{path}: the workbook is damaged; save it again, or as CSV") from None


def _visible_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read(_LINKS))
    parts = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read(_INDEX)).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if sheet.get("state", "visible") == "visible" and "chartsheets" not in parts[link]:
            yield sheet.get("name", ""), posixpath.join("/xl", parts[link]).lstrip("/")


def _look_over(
    path: Path, sheet: bytes
) -> tuple[dict[tuple[int, int], str], list[tuple[int, int, int]]]:
    """The cells that `fastexcel` would misread, and the top, bottom and column of merged ones.

    Read as empty, an error, a formula never worked out or a merged limit makes a market order.
    Columns count from the first that is used, as `fastexcel` counts them.
    """
    broken: dict[tuple[int, int], str] = {}
    merged = []
    first, last, row = 2**14, 0, -1
    for _, line in ElementTree.iterparse(io.BytesIO(sheet)):
        if line.tag.endswith("}mergeCell") and (ends := _RANGE.fullmatch(line.get("ref", ""))):
            merged.append((int(ends[2]) - 1, int(ends[3]) - 1, _column(ends[1])))
        if not line.tag.endswith("}row"):
            continue
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            column = _column(cell.get("r", "")) if "r" in cell.attrib else column + 1
            value = cell.findtext("{*}v")
            if value or cell.find("{*}is") is not None or cell.get("t") == "str":
                first, last = min(first, column), max(last, column)
                if (row + 1) * (last + 1 - first) > _MOST_CELLS:
                    raise InputError(f"{path}: a sheet reaches to {cell.get('r')}; save it as CSV")
                if cell.get("t") == "e":
                    broken[row, column] = value or "#N/A"
                elif cell.get("t", "n") == "n" and value and _THREE_PLACES.fullmatch(value):
                    broken[row, column] = f"{float(value):.4f}"
            elif (formula := cell.findtext("{*}f")) is not None:
                broken[row, column] = f"={formula}"
        line.clear()
    cells = {(row, at - first): text for (row, at), text in broken.items() if at >= first}
    return cells, [(top, bottom, at - first) for top, bottom, at in merged]


def _column(reference: str) -> int:
    number = 0
    for letter in filter(str.isalpha, reference.upper()[:3]):
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
