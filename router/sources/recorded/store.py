"""The rows that were kept, filed by day and minute. Past a budget they wait in a scratch file.

Filing by minute is also the sort: files may come in any order, and a replay holds one minute's
rows at a time, however long the day.
"""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO, Any, Final, TypeAlias

import attrs
import numpy as np
import numpy.typing as npt
import polars as pl

from router.errors import InputError
from router.limits import MAX_RECORDED_DAYS, MAX_RECORDED_EXCHANGES, MAX_RECORDED_SYMBOLS
from router.sources.recorded import rows
from venues.times import DAY, MINUTE, Time

Block: TypeAlias = npt.NDArray[np.void]
#: Rows as bytes, or their offset and length in the scratch file.
_Piece: TypeAlias = bytes | tuple[int, int]

MEMORY_BYTES = 48 * 2**20
_ROW: Final = np.dtype([("time", "i8"), ("slot", "i4"), *((name, "i8") for name in rows.VALUES)])
_BLOCK_BYTES: Final = 4096 * _ROW.itemsize


@attrs.define
class Day:
    start: Time = DAY
    end: Time = 0
    rows: int = 0
    #: Whether any exchange ever shows a price.
    priced: bool = False
    slots: set[int] = attrs.Factory(set)
    #: The shares in auction prints, by slot.
    auction_volume: Counter[int] = attrs.Factory(Counter)
    #: Each minute's pieces, with the rank of the file that they came from.
    minutes: defaultdict[int, list[tuple[int, _Piece]]] = attrs.Factory(lambda: defaultdict(list))


class Store:
    def __init__(self) -> None:
        #: Names to the numbers that slots use.
        self.symbols: dict[str, int] = {}
        self.exchanges: dict[str, int] = {}
        #: By days since 1970.
        self.days: dict[int, Day] = {}
        self._held = 0
        self._scratch: tuple[IO[bytes], threading.Lock] | None = None

    @property
    def in_memory(self) -> bool:
        return self._scratch is None

    def add(self, frame: pl.DataFrame, rank: int) -> None:
        """At equal times the lower `rank` is played first, and then the rows added earlier."""
        if frame.is_empty():
            return
        symbol = _numbers(frame["symbol"], self.symbols, MAX_RECORDED_SYMBOLS)
        exchange = _numbers(frame["exchange"], self.exchanges, MAX_RECORDED_EXCHANGES)
        block = np.empty(len(frame), _ROW)
        for name in rows.VALUES:
            block[name] = frame[name].to_numpy()
        kind = frame["kind"].to_numpy()
        thin = (kind == rows.QUOTE) & ((block["a"] == 0) | (block["c"] == 0))
        place = symbol * MAX_RECORDED_EXCHANGES + exchange
        block["slot"] = place * rows.KINDS + np.where(thin, rows.THIN_QUOTE, kind)
        block["time"] = frame["stamp"].to_numpy()
        for number, day_rows in _grouped(block, DAY):
            day_rows["time"] -= number * DAY
            self._add_to_day(self.days.setdefault(number, Day()), day_rows, rank)
            if len(self.days) > MAX_RECORDED_DAYS:
                raise InputError(f"over the limit of {MAX_RECORDED_DAYS:,} days; split the file")

    def _add_to_day(self, day: Day, block: Block, rank: int) -> None:
        day.start = min(day.start, int(block["time"].min()))
        day.end = max(day.end, int(block["time"].max()))
        day.rows += len(block)
        day.priced = day.priced or bool(block["b"].any() or block["d"].any())
        day.slots.update(pl.Series(block["slot"].copy()).unique())
        for slot, size in block[block["slot"] % rows.KINDS == rows.AUCTION][["slot", "b"]].tolist():
            day.auction_volume[slot] += size
        for minute, piece in _grouped(block, MINUTE):
            day.minutes[minute].append((rank, self._keep(piece.tobytes())))

    def _keep(self, content: bytes) -> _Piece:
        if self._held + len(content) <= MEMORY_BYTES:
            self._held += len(content)
            return content
        try:
            if self._scratch is None:
                # It has no name, so nothing is left behind however the process ends.
                self._scratch = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
                weakref.finalize(self, self._scratch[0].close)
            file = self._scratch[0]
            offset = file.tell()
            file.write(content)
            file.flush()
        except OSError as error:
            raise InputError(
                f"its rows do not fit in {tempfile.gettempdir()} ({error.strerror}); "
                "free some space, or set TMPDIR"
            ) from None
        return offset, len(content)

    def _fetch(self, piece: _Piece) -> bytes:
        if isinstance(piece, bytes):
            return piece
        assert self._scratch is not None
        file, lock = self._scratch
        with lock:
            file.seek(piece[0])
            return file.read(piece[1])

    def blocks(self, day: Day) -> Iterator[Block]:
        """The day's rows in playing order, a few thousand at a time."""
        content = bytearray()
        minutes = sorted(day.minutes)
        for minute in minutes:
            for _, piece in sorted(day.minutes[minute], key=lambda ranked: ranked[0]):
                content += self._fetch(piece)
            if len(content) >= _BLOCK_BYTES or minute == minutes[-1]:
                block, content = np.frombuffer(content, _ROW), bytearray()
                order = np.argsort(block["time"], kind="stable")
                for part in np.array_split(order, max(1, block.nbytes // _BLOCK_BYTES)):
                    yield block.take(part)


def _numbers(names: pl.Series, numbers: dict[str, int], most: int) -> npt.NDArray[Any]:
    distinct = names.unique().sort()
    for name in distinct:
        numbers.setdefault(name, len(numbers))
    if len(numbers) > most:
        raise InputError(f"over the limit of {most:,} {names.name}s; check that column")
    if len(distinct) == 1:
        return np.full(len(names), numbers[distinct[0]])
    return names.replace_strict(numbers, return_dtype=pl.Int64).to_numpy()


def _grouped(block: Block, span: int) -> Iterator[tuple[int, Block]]:
    """The rows of each span of time, in their own order."""
    keys = block["time"] // span
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        block, keys = block.take(order), keys[order]
    starts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist()]
    for start, end in zip(starts, [*starts[1:], len(block)], strict=True):
        yield int(keys[start]), block[start:end]
