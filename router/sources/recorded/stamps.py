"""A batch's times as `stamp`: nanoseconds from the start of 1970, by New York's clock.

The spellings that data vendors use are read in columns. Any other goes, a cell at a time,
through the parser of order files.
"""

import datetime
import re
from collections.abc import Callable
from typing import Final

import attrs
import polars as pl

from router.inputs.dates import NEW_YORK, DateStyle, find_zone
from router.sources.recorded.batch import Batch
from router.sources.recorded.rows import day_number
from venues.times import DAY, HOUR, MINUTE, SECOND

_DATE_IN_NAME: Final = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_ISO: Final = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d(?::?\d\d)?)?")
_LAST_DAY: Final = day_number(datetime.date(2200, 1, 1))
_NAME_THE_DAY: Final = "put the day in the file's name, like quotes_20180131.csv"
_NO_DATE: Final = f"has no date; {_NAME_THE_DAY}"


def date_in_name(name: str) -> datetime.date | None:
    for year, _, month, day in _DATE_IN_NAME.findall(name):
        try:
            return datetime.date(int(year), int(month), int(day))
        except ValueError:
            continue
    return None


@attrs.frozen
class Clock:
    """How one file tells the time."""

    #: The day, for rows that give none.
    date: datetime.date | None
    #: The zone, for times that give none. None is New York.
    zone: str | None = None

    def stamp(self, batch: Batch) -> None:
        """Add `stamp` from the `time` and `date` columns."""
        if batch.frame["time"].dtype == pl.Duration:
            nanoseconds = pl.col("time").dt.total_nanoseconds()
            batch.put(time=nanoseconds.cast(pl.Time, strict=False))
        if batch.frame["time"].dtype == pl.Time:
            batch.put(time=pl.col("time").dt.to_string("%H:%M:%S%.9f"))
        batch.put(time=batch.text("time"))
        cells = batch.frame["time"]
        sample = next(iter(cells.drop_nulls().head(1)), "")
        if iso := _ISO.fullmatch(sample):
            batch.put(stamp=self._from_iso(cells, iso[1], zoned=bool(iso[2])))
        elif sample.isdigit() and len(sample) in (18, 19):
            batch.put(stamp=_in_new_york(cells.cast(pl.Int64, strict=False), "UTC"))
        else:
            self._from_time_of_day(batch, cells)
        if batch.frame["stamp"].null_count():
            self._from_other_spellings(batch)
        in_range = pl.col("stamp").is_between(0, _LAST_DAY * DAY)
        batch.refuse(~in_range, "time", "is out of range; fix the row")

    def _from_iso(self, cells: pl.Series, gap: str, zoned: bool) -> pl.Series:
        spelling = f"%Y-%m-%d{gap}%H:%M:%S%.f{'%#z' if zoned else ''}"
        times = cells.str.to_datetime(spelling, time_unit="ns", strict=False, cache=False)
        return _in_new_york(times.cast(pl.Int64), "UTC" if zoned else self.zone)

    def _from_time_of_day(self, batch: Batch, cells: pl.Series) -> None:
        style = self._style(batch.text("date").drop_nulls().unique() if "date" in batch else [])

        def midnight(cell: str) -> int | None:
            try:
                date = style.date(cell.strip()) if "date" in batch else self.date
            except ValueError:
                return None
            return day_number(date) * DAY if date else None

        batch.put(midnight=batch.recode("date", midnight, pl.Int64), clock=_time_of_day(cells))
        undated = pl.col("midnight").is_null() & pl.col("clock").is_not_null()
        if "date" in batch:
            batch.refuse(undated, "date", _complaint(style.date))
        else:
            batch.refuse(undated, "time", _NO_DATE)
        batch.put(stamp=_in_new_york(batch.frame["midnight"] + batch.frame["clock"], self.zone))

    def _from_other_spellings(self, batch: Batch) -> None:
        dates = batch.text("date") if "date" in batch else pl.lit(str(self.date or ""))
        batch.put(day=dates.fill_null(""), time=pl.col("time").fill_null(""))
        missing = pl.col("stamp").is_null()
        odd = batch.frame.filter(missing).select("time", "day").unique()
        style = self._style(pl.concat([odd["time"], odd["day"]]))

        def read(time: str, day: str = "") -> int:
            date, since_midnight = style.moment(time, day, self.zone or "")
            if date is None:
                raise ValueError(f"{time!r} {_NO_DATE}")
            return day_number(date) * DAY + since_midnight

        def attempt(time: str, day: str) -> int | None:
            try:
                return read(time, day)
            except ValueError:
                return None

        found = pl.Series("found", [attempt(*row) for row in odd.iter_rows()], pl.Int64)
        batch.frame = batch.frame.join(
            odd.with_columns(found), on=["time", "day"], how="left", maintain_order="left"
        )
        batch.put(stamp=pl.coalesce("stamp", "found"))
        batch.refuse(missing, "time", _complaint(read))

    def _style(self, cells: pl.Series | list[str]) -> DateStyle:
        style = DateStyle.of(cells, [self.date] if self.date else [])
        return attrs.evolve(style, fix=_NAME_THE_DAY)


def _complaint(read: Callable[[str], object]) -> Callable[[str], str]:
    def words(cell: str) -> str:
        try:
            read(cell)
        except ValueError as error:
            return str(error)
        return f"{cell!r:.80} cannot be read; fix the row"

    return words


def _time_of_day(cells: pl.Series) -> pl.Series:
    """`9:30:00.115`, Daily TAQ's `HHMMSSnnnnnnnnn`, or seconds after midnight."""
    if cells.head(100).str.contains(":", literal=True).any():
        times = cells.str.to_time("%H:%M:%S%.f", strict=False, cache=False).cast(pl.Int64)
    elif cells.str.contains(r"^\d{1,5}\.").any():
        times = cells.cast(pl.Decimal(18, 9), strict=False).to_physical().cast(pl.Int64)
    else:
        # A tool that took the stamp for a number has dropped its leading zero. The feed had
        # milliseconds until 2015 and microseconds until 2016.
        scales = {8: 10**6, 9: 10**6, 11: 1000, 12: 1000, 14: 1, 15: 1}
        scale = cells.str.len_bytes().replace_strict(scales, default=None, return_dtype=pl.Int64)
        digits = cells.cast(pl.Int64, strict=False) * scale
        minutes, nanoseconds = digits // (100 * SECOND) % 100, digits % (100 * SECOND)
        times = digits // (10_000 * SECOND) * HOUR + minutes * MINUTE + nanoseconds
        times = _where((minutes < 60) & (nanoseconds < MINUTE), times)
    return _where(times.is_between(0, DAY - 1), times)


def _where(valid: pl.Series, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(valid).then(values)).to_series()


def _in_new_york(stamps: pl.Series, zone_name: str | None) -> pl.Series:
    if zone_name is None:
        return stamps
    zone = find_zone(zone_name)
    if isinstance(zone, datetime.timezone):
        stamps = stamps - zone.utcoffset(None) // datetime.timedelta(seconds=1) * SECOND
    there = stamps.cast(pl.Datetime("ns")).dt.replace_time_zone(
        getattr(zone, "key", "UTC"), ambiguous="earliest", non_existent="null"
    )
    return there.dt.convert_time_zone(NEW_YORK).dt.replace_time_zone(None).cast(pl.Int64)
