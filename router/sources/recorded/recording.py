"""A recording: the wanted symbols of some files, ready to be replayed a day at a time."""

from __future__ import annotations

import copy
import datetime
import secrets
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from router.errors import InputError
from router.inputs.symbols import loose_key, symbol_key
from router.sources.recorded.options import RecordingOptions, model_scale
from router.sources.recorded.paths import Paths, as_paths
from router.sources.recorded.request import Part, Request
from router.sources.recorded.rows import date_of, day_number

if TYPE_CHECKING:
    from router.sources.recorded.replay import Replay
    from router.sources.recorded.store import Store

#: The last store that was unpickled. A worker is sent the same day for one run after another.
_received: dict[object, Store] = {}


class Recording:
    """It can be pickled. A large one is read again from its files by the process that gets it."""

    def __init__(self, request: Request, progress: Callable[[float], None] | None = None) -> None:
        from router.sources.recorded.loading import load

        loader = load(request, progress)
        self._store, self._token = loader.store, secrets.token_bytes()
        self.symbols: tuple[str, ...] = tuple(sorted(loader.store.symbols))
        self.days: tuple[datetime.date, ...] = tuple(map(date_of, sorted(loader.store.days)))
        #: The names of the files that were read.
        self.files: tuple[str, ...] = loader.files
        #: Reason to the number of rows left out for it, the commonest first.
        self.skipped: dict[str, int] = dict(loader.skipped.most_common())
        #: Sentences about how the files were read, for the user.
        self.notes: tuple[str, ...] = tuple(loader.notes)
        quotes, trades, status = (tuple(path.absolute() for path in each) for each in request[:3])
        self._request = request._replace(
            quotes=quotes,
            trades=trades,
            status=status,
            symbols=request.symbols or self.symbols,
            exact=loader.exact,
        )

    def replay(self, day: datetime.date, *, model: bool | float | None = None) -> Replay:
        """A fresh market source for one of `days`. `model` overrides that of the options."""
        from router.sources.recorded.replay import Replay

        if day not in self.days:
            days = ", ".join(map(str, self.days))
            raise InputError(f"the recording has nothing for {day}; it covers {days}")
        scale = model_scale(self._request.options.model if model is None else model)
        return Replay(day, self._store, self._store.days[day_number(day)], scale)

    def only(self, day: datetime.date) -> Recording:
        """The same, but for one day, so that no other is pickled with it."""
        part = copy.copy(self)
        part.days = (day,)
        return part

    def spelling(self, symbol: str) -> str:
        """How the recording writes this security, if it has it."""
        key = symbol_key if self._request.exact else loose_key
        return next((own for own in self.symbols if key(own) == key(symbol)), symbol)

    def __copy__(self) -> Recording:
        twin = object.__new__(Recording)
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        from router.sources.recorded.store import MEMORY_BYTES

        store, days = self._store, tuple(map(day_number, self.days))
        if store.size(days) <= MEMORY_BYTES:
            return self.__dict__ | {"_store": store.pack(days)}
        files = frozenset(file for day in days for file in store.days[day].files)
        part = Part(days, files, tuple(store.symbols), tuple(store.exchanges))
        return self.__dict__ | {"_store": part}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from router.sources.recorded.loading import load
        from router.sources.recorded.store import Store

        self.__dict__.update(state)
        key, sent = (self._token, self.days), state["_store"]
        store = _received.get(key)
        if store is None:
            _received.clear()
            again = self._request._replace(part=sent)
            store = load(again).store if isinstance(sent, Part) else Store.unpack(sent)
        self._store = _received[key] = store


def open_recording(
    quotes: Paths,
    trades: Paths = None,
    *,
    symbols: Sequence[str] | None = None,
    options: RecordingOptions | None = None,
    progress: Callable[[float], None] | None = None,
    status: Paths = None,
) -> Recording:
    """Read market data in any known format, in one pass and in bounded memory.

    `quotes` holds quotes or order-by-order data, and `status` is in Databento's status schema.
    Each is a file, a folder, a pattern, or a list of them. With no `symbols` the files must hold
    just one. `progress` hears the fraction read so far.
    """
    wanted = (symbols,) if isinstance(symbols, str) else tuple(symbols or ()) or None
    files = as_paths(quotes), as_paths(trades), as_paths(status)
    return Recording(Request(*files, wanted, options or RecordingOptions()), progress)
