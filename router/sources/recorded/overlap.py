"""Several files of one kind: a stretch of one symbol on one exchange comes from one file only."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs
import polars as pl

from router.errors import InputError
from router.sources.recorded import rows
from router.sources.recorded.batch import Batch
from router.sources.recorded.reader import Reader

REPEATED: Final = "rows that an overlapping file also covers"
#: A day, a symbol and an exchange.
_Key: TypeAlias = tuple[Any, ...]
_ROW: Final = ("stamp", "kind", *rows.VALUES)


@attrs.define
class _Span:
    path: Path
    first: int
    last: int
    #: The rows of its first and last instants. A file may be cut in the middle of one.
    edges: Counter[tuple[int, ...]] = attrs.Factory(Counter)
    detail: str = ""


class Coverage:
    def __init__(self) -> None:
        self._spans: defaultdict[_Key, list[_Span]] = defaultdict(list)
        self._reading: dict[_Key, _Span] = {}
        self._matched: defaultdict[_Key, Counter[tuple[int, ...]]] = defaultdict(Counter)
        #: An earlier file that the one being read overlaps.
        self.overlapped: Path | None = None

    def trim(self, batch: Batch, path: Path) -> None:
        """Leave out the rows that earlier files cover, and remember what this one does."""
        frame = batch.frame.with_columns(day=batch.day).with_row_index("at")
        repeated: list[pl.Series] = []
        for key, own in frame.group_by("day", "symbol", "exchange", maintain_order=True):
            self._extend(key, own, path)
            for span in self._spans.get(key, ()):
                if len(covered := self._covered(key, own, span)):
                    self.overlapped = span.path
                    repeated.append(covered)
        if repeated:
            batch.skip(pl.int_range(pl.len()).is_in(pl.concat(repeated).implode()), REPEATED)

    def _extend(self, key: _Key, own: pl.DataFrame, path: Path) -> None:
        stamps = own["stamp"].to_numpy()
        first, last = int(stamps.min()), int(stamps.max())
        span = self._reading.setdefault(key, _Span(path, first, last))
        span.first, span.last = ends = min(span.first, first), max(span.last, last)
        span.edges = Counter({row: count for row, count in span.edges.items() if row[0] in ends})
        span.edges.update(own.filter(pl.col("stamp").is_in(ends)).select(_ROW).iter_rows())

    def _covered(self, key: _Key, own: pl.DataFrame, span: _Span) -> pl.Series:
        stamp, matched, same = pl.col("stamp"), self._matched[*key, span.path], []
        for at, *values in (
            own.filter(stamp.is_in((span.first, span.last))).select("at", *_ROW).rows()
        ):
            row = tuple(values)
            matched[row] += 1
            if matched[row] <= span.edges[row]:
                same.append(at)
        inside = own.filter(stamp.is_between(span.first, span.last, closed="none"))["at"]
        return pl.concat([inside.cast(pl.Int64), pl.Series(same, dtype=pl.Int64)])

    def finish(self, reader: Reader, books: bool) -> None:
        """The file is read. If it holds `books`, they must not be told in two ways."""
        path = reader.file.path
        detail = "quotes at trades only" if reader.sampled else reader.content.value
        for key, span in self._reading.items():
            span.detail = detail
            for other in self._spans[key]:
                if books and other.detail != detail:
                    raise InputError(
                        f"{other.path} holds {other.detail} and {path} holds {detail}, both for "
                        f"{key[1]} on {rows.date_of(key[0])}; give files of one kind"
                    )
            self._spans[key].append(span)
        if self.overlapped and not reader.names_symbol:
            raise InputError(
                f"{path} overlaps {self.overlapped} in time, and does not name its symbol; add a "
                "symbol column, or give one symbol's files"
            )
        self._reading, self.overlapped = {}, None
        self._matched.clear()
