"""A recording: the wanted symbols of some files, ready to be replayed a day at a time."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from router.errors import InputError
from router.sources.recorded.options import RecordingOptions, model_scale
from router.sources.recorded.rows import date_of, day_number

if TYPE_CHECKING:
    from router.sources.recorded.replay import Replay


class _Request(NamedTuple):
    quotes: Path | None
    trades: Path | None
    status: Path | None
    symbols: tuple[str, ...] | None
    options: RecordingOptions


class Recording:
    """It can be pickled. A large one is read again from its files by the process that gets it."""

    def __init__(self, request: _Request, progress: Callable[[float], None] | None = None) -> None:
        from router.sources.recorded.loading import Loader

        loader = Loader(request.symbols, request.options, progress)
        loader.load(request.quotes, request.trades, request.status)
        self._request, self._store = request, loader.store
        self.symbols: tuple[str, ...] = tuple(sorted(loader.store.symbols))
        self.days: tuple[datetime.date, ...] = tuple(map(date_of, sorted(loader.store.days)))
        #: Reason to the number of rows left out for it, the commonest first.
        self.skipped: dict[str, int] = dict(loader.skipped.most_common())
        #: Sentences about how the files were read, for the user.
        self.notes: tuple[str, ...] = tuple(loader.notes)

    def replay(self, day: datetime.date, *, model: bool | float | None = None) -> Replay:
        """A fresh market source for one of `days`. `model` overrides that of the options."""
        from router.sources.recorded.replay import Replay

        if day not in self.days:
            days = ", ".join(map(str, self.days))
            raise InputError(f"the recording has nothing for {day}; it covers {days}")
        scale = model_scale(self._request.options.model if model is None else model)
        return Replay(day, self._store, self._store.days[day_number(day)], scale)

    def __reduce_ex__(self, protocol: Any) -> str | tuple[Any, ...]:
        if self._store.in_memory:
            return super().__reduce_ex__(protocol)
        quotes, trades, status = (path and path.resolve() for path in self._request[:3])
        return _reopen, (self._request._replace(quotes=quotes, trades=trades, status=status),)


@lru_cache(maxsize=1)
def _reopen(request: _Request) -> Recording:
    return Recording(request)


def open_recording(
    quotes: str | Path | None,
    trades: str | Path | None = None,
    *,
    symbols: Sequence[str] | None = None,
    options: RecordingOptions | None = None,
    progress: Callable[[float], None] | None = None,
    status: str | Path | None = None,
) -> Recording:
    """Read market data in any known format, in one pass and in bounded memory.

    `quotes` holds quotes or order-by-order data, and `status` is a Databento status file. With
    no `symbols` the files must hold just one. `progress` hears the fraction read so far.
    """
    quotes, trades, status = (
        None if name is None else Path(name) for name in (quotes, trades, status)
    )
    wanted = (symbols,) if isinstance(symbols, str) else tuple(symbols or ()) or None
    request = _Request(quotes, trades, status, wanted, options or RecordingOptions())
    return Recording(request, progress)
