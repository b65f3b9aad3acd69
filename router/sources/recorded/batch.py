"""A few megabytes of a file on their way to becoming rows, and the count of what is left out."""

from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Final

import attrs
import polars as pl

from router.errors import InputError
from router.inputs.numbers import NumberStyle
from router.limits import MAX_PRICE_DOLLARS, MAX_QTY
from router.sources.recorded.rows import VALUES
from venues.prices import CENT, DOLLAR
from venues.times import DAY

_BLANKS: Final = ("", ".", "NA", "N/A", "NAN", "NULL", "NONE")
_NUMBERS: Final = ("bid", "bid_size", "ask", "ask_size", "price", "size")
_BILLIONTHS: Final = pl.Decimal(19, 9)


@attrs.define
class Tally:
    """What became of one file's rows."""

    path: Path
    skipped: Counter[str] = attrs.Factory(Counter)
    #: Rows of the wanted symbols, and how many of those could not be read.
    rows: int = 0
    unreadable: int = 0
    kept: int = 0
    first_fault: str = ""

    def check(self) -> None:
        """A stray bad row is skipped. Many mean that the layout is not what it seemed."""
        if 2 * self.unreadable > self.rows or self.unreadable > max(100, self.rows // 100):
            raise InputError(
                f"{self.path}, {self.first_fault} ({self.unreadable:,} of {self.rows:,} rows "
                "cannot be read)"
            )


class Batch:
    """A frame whose columns are converted in place. Rows that will not convert are dropped."""

    def __init__(self, frame: pl.DataFrame, tally: Tally, separator: str) -> None:
        self.frame = frame
        self._tally = tally
        self._separator = separator

    def __contains__(self, field: str) -> bool:
        return field in self.frame.columns

    def with_frame(self, frame: pl.DataFrame) -> "Batch":
        return Batch(frame, self._tally, self._separator)

    def put(self, **columns: pl.Expr | pl.Series) -> None:
        self.frame = self.frame.with_columns(**columns)

    @property
    def day(self) -> pl.Expr:
        return pl.col("stamp") // DAY

    def drop_non_rows(self, time_heading: str) -> None:
        """Drop empty lines, repeats of the header, and the `END` row of Daily TAQ."""
        if self.frame["time"].null_count():
            empty = pl.exclude("line").cast(pl.String).str.strip_chars().fill_null("") == ""
            self.skip(pl.all_horizontal(empty), None)
        if self.frame["time"].dtype == pl.String:
            time = pl.col("time").str.strip_chars(" \ufeff")
            blank = (time == "") & pl.all_horizontal(pl.exclude("line", "time").is_null())
            self.skip(time.is_in(("END", time_heading)) | blank, None)

    def count_rows(self) -> None:
        self._tally.rows += len(self.frame)

    def skip(self, which: pl.Expr, reason: str | None) -> None:
        """Leave rows out, counting them unless they are no data at all."""
        mask = self.frame.with_columns(mask=which.fill_null(False))["mask"]
        if count := int(mask.sum()):
            self.frame = self.frame.filter(~mask)
            if reason:
                self._tally.skipped[reason] += count

    def refuse(self, which: pl.Expr, field: str, problem: str | Callable[[str], str]) -> None:
        """Leave out rows whose `field` cannot be read."""
        faulty = self.frame.filter(which)
        if faulty.is_empty():
            return
        cell = str(faulty[field][0] or "") if field in self else ""
        self._tally.unreadable += len(faulty)
        if not self._tally.first_fault:
            words = f"{cell!r:.80} {problem}" if isinstance(problem, str) else problem(cell)
            self._tally.first_fault = f"line {faulty['line'][0]}: {field}: {words}"
        self.skip(which, f"unreadable {field.replace('_', ' ')}")

    def text(self, field: str) -> pl.Series:
        return self.frame[field].cast(pl.String).str.strip_chars()

    def recode(
        self, field: str, convert: Callable[[str], object], to: type[pl.DataType]
    ) -> pl.Series:
        """A column of few distinct values, converted once for each. An absent one is empty."""
        if field not in self:
            return pl.repeat(pl.lit(convert(""), to), len(self.frame), eager=True)
        cells = self.frame[field].cast(pl.String).fill_null("")
        distinct = cells.unique().sort()
        converted = pl.Series([convert(cell) for cell in distinct], dtype=to)
        if len(converted) == 1:
            return converted.new_from_index(0, len(cells))
        return cells.replace_strict(distinct, converted, return_dtype=to).cast(to)

    def codes(self, field: str) -> None:
        """Make a column of codes trimmed and upper-case, with `""` where there is none."""
        self.put(**{field: self.recode(field, _code, pl.String)})

    def price(self, field: str) -> None:
        """Make a column of dollars exact integers, with 0 where there is no price."""
        self._number(field, MAX_PRICE_DOLLARS, "is not a price; write it like 10.02")
        price = pl.col(field)
        if (self.frame[field] % CENT > 0).any():
            # 10.020000458 is how a 32-bit float says 10.02.
            cents, finest = ((price + step // 2) // step * step for step in (CENT, CENT // 100))
            noise = price // 2**23
            self.put(
                **{
                    field: pl.when((price - cents).abs() <= noise)
                    .then(cents)
                    .when((price - finest).abs() <= noise)
                    .then(finest)
                    .otherwise(price)
                }
            )

    def size(self, field: str) -> None:
        self.amount(field)
        self.in_shares(field, 1)

    def amount(self, field: str) -> None:
        """Make a column of sizes, which may be fractions, billionths."""
        self._number(field, MAX_QTY, "is not a size; write it like 100")

    def in_shares(self, field: str, unit: pl.Expr | int) -> None:
        amount = pl.col(field)
        self.put(**{field: amount // DOLLAR * unit + amount % DOLLAR * unit // DOLLAR})

    def integer(self, field: str) -> None:
        self.put(
            value=self.text(field).cast(pl.Int128, strict=False).cast(pl.Int64, wrap_numerical=True)
        )
        self.refuse(pl.col("value").is_null(), field, "is not a whole number; fix the row")
        self.put(**{field: pl.col("value")})

    @cached_property
    def _style(self) -> NumberStyle:
        """What the numbers say of their decimal mark, before any is converted."""
        if self._separator not in ";\t":
            return NumberStyle(frozenset(), self._separator)
        cells = [self.text(field).drop_nulls().unique() for field in _NUMBERS if field in self]
        return NumberStyle.of(pl.concat(cells), self._separator)

    def _number(self, field: str, most: int, problem: str) -> None:
        cells = self.frame[field].cast(pl.String).fill_null("0")
        # Beside decimal commas a point marks thousands, so such files take the slow way.
        style = self._style
        doubtful = self._separator == ";" or "," in style.marks
        values = _billionths(cells.clear(len(cells)) if doubtful else cells)
        if values.null_count():
            odd = cells.filter(values.is_null()).unique()
            plain = pl.Series([_plain(style, cell) for cell in odd], dtype=pl.String)
            values = values.fill_null(cells.replace_strict(odd, _billionths(plain), default=None))
        self.put(value=values)
        self.refuse(~pl.col("value").is_between(0, most * DOLLAR).fill_null(False), field, problem)
        self.put(**{field: pl.col("value")})

    def rows(
        self, which: pl.Expr | bool, kind: pl.Expr | int, *values: pl.Expr | str | int
    ) -> pl.DataFrame:
        """The chosen rows in the common shape. A string is a column's name."""
        padded = (*values, 0, 0, 0, 0)
        shaped = self.frame.filter(which).with_columns(
            kind=kind, **dict(zip(VALUES, padded, strict=False))
        )
        return shaped.select(
            "line", "stamp", "symbol", "exchange", pl.col("kind", *VALUES).cast(pl.Int64)
        )


def in_file_order(*parts: pl.DataFrame) -> pl.DataFrame:
    """Rows of several kinds together. Those from one line keep the order of the parts."""
    filled = [part for part in parts if len(part)] or [parts[0]]
    return filled[0] if len(filled) == 1 else pl.concat(filled).sort("line", maintain_order=True)


def _code(cell: str) -> str:
    code = cell.strip().upper().removesuffix(".0")
    return "" if code in _BLANKS else code


def _billionths(cells: pl.Series) -> pl.Series:
    return cells.cast(_BILLIONTHS, strict=False).to_physical().cast(pl.Int64, strict=False)


def _plain(style: NumberStyle, cell: str) -> str | None:
    try:
        return f"{style.amount(cell.strip()) if _code(cell) else Decimal(0):f}"
    except ValueError:
        return None
