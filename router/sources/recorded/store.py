"""The rows that were kept, filed by day and minute. Past a budget they wait in a scratch file.

Filing by minute is also the sort: files may come in any order, and a replay holds one minute's
rows at a time, however long the day.
"""

from __future__ import annotations

import pickle
import tempfile
import threading
import weakref
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, Any, Final, TypeAlias

import attrs
import numpy as np
import numpy.typing as npt
import polars as pl

from router.errors import InputError
from router.limits import MAX_RECORDED_DAYS, MAX_RECORDED_EXCHANGES, MAX_RECORDED_SYMBOLS
from router.sources.recorded import rows, sequence, ticks
from router.sources.recorded.sequence import ROW
from venues.prices import Price
from venues.times import DAY, MINUTE, Time

Block: TypeAlias = sequence.Block
#: Rows as bytes, or their offset and length in the scratch file.
_Piece: TypeAlias = bytes | tuple[int, int]

MEMORY_BYTES = 48 * 2**20
_FEW_BYTES: Final = 2**20
_BLOCK_BYTES: Final = 4096 * ROW.itemsize


@attrs.define(eq=False)
class Day:
    start: Time = DAY
    end: Time = 0
    rows: int = 0
    #: When an exchange first shows a price. `DAY` if none ever does.
    first_priced: Time = DAY
    slots: set[int] = attrs.Factory(set)
    #: The shares in auction prints, by slot.
    auction_volume: Counter[int] = attrs.Factory(Counter)
    #: By a symbol's number: its quoted prices, as `ticks.grades` gives them.
    prices: dict[int, Counter[Price]] = attrs.Factory(dict)
    #: By a symbol's number: the times of its first and last rows.
    spans: dict[int, tuple[Time, Time]] = attrs.Factory(dict)
    #: Symbol to the round lot that its quote sizes were taken to be in.
    lots: dict[str, int] = attrs.Factory(dict)
    #: The places whose quotes are seen only at trades.
    sampled: set[int] = attrs.Factory(set)
    has_snapshots: bool = False
    #: What the replay's model has learnt from the rows.
    surveys: dict[object, Any] = attrs.Factory(dict)
    #: By a file's number: the time of its first row, and its places.
    files: dict[int, tuple[Time, set[int]]] = attrs.Factory(dict)
    #: Each minute's pieces, with the number of the file that they came from.
    minutes: dict[int, list[tuple[int, _Piece]]] = attrs.Factory(dict)


@attrs.frozen
class File:
    """At equal times the lower `rank` is played first, and then the file that starts earlier."""

    number: int
    rank: int


class Store:
    def __init__(self) -> None:
        #: Names to the numbers that slots use.
        self.symbols: dict[str, int] = {}
        self.exchanges: dict[str, int] = {}
        #: By days since 1970.
        self.days: dict[int, Day] = {}
        self._ranks: dict[int, int] = {}
        self._held = 0
        self._scratch: tuple[IO[bytes], threading.Lock] | None = None
        self._packed: tuple[Collection[int], bytes] | None = None
        #: The last day that was played: what it was made from, its blocks, and its touches.
        self.played: tuple[object, list[Any], dict[object, Any]] | None = None

    def add(self, frame: pl.DataFrame, file: File) -> None:
        if frame.is_empty():
            return
        self._ranks[file.number] = file.rank
        symbol = _numbers(frame["symbol"], self.symbols, MAX_RECORDED_SYMBOLS)
        exchange = _numbers(frame["exchange"], self.exchanges, MAX_RECORDED_EXCHANGES)
        block = np.empty(len(frame), ROW)
        for name in rows.VALUES:
            block[name] = frame[name].to_numpy()
        kind = frame["kind"].to_numpy()
        thin = (kind == rows.QUOTE) & ((block["a"] == 0) | (block["c"] == 0))
        place = symbol * MAX_RECORDED_EXCHANGES + exchange
        block["slot"] = place * rows.KINDS + np.where(thin, rows.THIN_QUOTE, kind)
        block["time"] = frame["stamp"].to_numpy()
        for number, day_rows in _grouped(block, block["time"] // DAY):
            day_rows["time"] -= number * DAY
            self._add_to_day(self.days.setdefault(number, Day()), day_rows, file.number)
            if len(self.days) > MAX_RECORDED_DAYS:
                raise InputError(f"over the limit of {MAX_RECORDED_DAYS:,} days; split the file")

    def _add_to_day(self, day: Day, block: Block, file: int) -> None:
        times, kinds = block["time"], block["slot"] % rows.KINDS
        day.start = min(day.start, start := int(times.min()))
        day.end = max(day.end, int(times.max()))
        day.rows += len(block)
        priced = times[(block["b"] != 0) | (block["d"] != 0)]
        day.first_priced = int(priced.min(initial=day.first_priced))
        slots = np.unique(block["slot"]).tolist()
        day.slots.update(slots)
        earliest, places = day.files.get(file, (DAY, set()))
        day.files[file] = min(earliest, start), places | {slot // rows.KINDS for slot in slots}
        for slot, size in block[kinds == rows.AUCTION][["slot", "b"]].tolist():
            day.auction_volume[slot] += size
        if block["a"][kinds == rows.CLEAR].any():
            day.has_snapshots = True
        symbols = block["slot"] // (MAX_RECORDED_EXCHANGES * rows.KINDS)
        for number, own in _grouped(block, symbols):
            day.prices.setdefault(number, Counter()).update(ticks.grades(own))
            first, last = day.spans.get(number, (DAY, 0))
            day.spans[number] = (
                int(own["time"].min(initial=first)),
                int(own["time"].max(initial=last)),
            )
        for minute, piece in _grouped(block, times // MINUTE):
            day.minutes.setdefault(minute, []).append((file, self._keep(piece.tobytes())))

    def finish(self, file: File, sampled: bool, lots: dict[str, int]) -> None:
        """What is known of a file only once it has been read."""
        for day in self.days.values():
            if file.number in day.files:
                day.lots |= {symbol: lot for symbol, lot in lots.items() if lot}
                day.sampled |= day.files[file.number][1] if sampled else set()
                day.slots |= {place * rows.KINDS + rows.THIN_QUOTE for place in day.sampled}
                for slot in [slot for slot in day.slots if slot % rows.KINDS == rows.ADD]:
                    changes = (rows.CANCEL, rows.MODIFY) if day.has_snapshots else ()
                    day.slots |= {slot - rows.ADD + kind for kind in changes}

    def size(self, days: Collection[int]) -> int:
        return sum(self.days[number].rows for number in days) * ROW.itemsize

    def pack(self, days: Collection[int]) -> bytes:
        """Those days alone, for `unpack` in another process."""
        if self._packed is None or self._packed[0] != days:
            part = Store()
            part.symbols, part.exchanges, part._ranks = self.symbols, self.exchanges, self._ranks
            for number in days:
                minutes: dict[int, list[tuple[int, _Piece]]] = {
                    minute: [(file, zlib.compress(self._fetch(piece), 1)) for file, piece in pieces]
                    for minute, pieces in self.days[number].minutes.items()
                }
                part.days[number] = attrs.evolve(self.days[number], minutes=minutes)
            self._packed = days, pickle.dumps(part)
        return self._packed[1]

    @staticmethod
    def unpack(packed: bytes) -> Store:
        store: Store = pickle.loads(packed)
        for day in store.days.values():
            for pieces in day.minutes.values():
                pieces[:] = [(file, zlib.decompress(store._fetch(each))) for file, each in pieces]
        return store

    def _keep(self, content: bytes) -> _Piece:
        """In memory while there is one day of modest size. More would cost more than one does."""
        if self._held + len(content) <= (MEMORY_BYTES if len(self.days) == 1 else _FEW_BYTES):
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
        blocks = self._whole_minutes(day)
        if day.has_snapshots:
            blocks = sequence.apply_snapshots(blocks)
        if day.sampled:
            blocks = sequence.expire_samples(blocks, day.sampled)
        for block in blocks:
            yield from np.array_split(block, max(1, block.nbytes // _BLOCK_BYTES))

    def _whole_minutes(self, day: Day) -> Iterator[Block]:
        turns = {file: (self._ranks[file], start) for file, (start, _) in day.files.items()}
        content = bytearray()
        minutes = sorted(day.minutes)
        for minute in minutes:
            for _, piece in sorted(day.minutes[minute], key=lambda filed: turns[filed[0]]):
                content += self._fetch(piece)
            if len(content) >= _BLOCK_BYTES or minute == minutes[-1]:
                block, content = np.frombuffer(content, ROW), bytearray()
                yield sequence.in_playing_order(block)


def _numbers(names: pl.Series, numbers: dict[str, int], most: int) -> npt.NDArray[Any]:
    distinct = names.unique().sort()
    for name in distinct:
        numbers.setdefault(name, len(numbers))
    if len(numbers) > most:
        raise InputError(f"over the limit of {most:,} {names.name}s; check that column")
    if len(distinct) == 1:
        return np.full(len(names), numbers[distinct[0]])
    return names.replace_strict(numbers, return_dtype=pl.Int64).to_numpy()


def _grouped(block: Block, keys: npt.NDArray[Any]) -> Iterator[tuple[int, Block]]:
    """The rows of each key, in their own order."""
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        block, keys = block.take(order), keys[order]
    starts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist()]
    for start, end in zip(starts, [*starts[1:], len(block)], strict=True):
        yield int(keys[start]), block[start:end]
