"""News that waits for its reader, in bounded memory."""

from collections import deque
from collections.abc import Callable
from typing import Generic, Self, TypeVar

import trio

from router.limits import MAX_UNREAD
from router.runtime.sequencer import Sequencer

_T = TypeVar("_T")


class FellBehind(RuntimeError):
    """A stream was full, and dropped its oldest items. Reading it again goes on with the rest."""

    def __init__(self, missed: int) -> None:
        super().__init__(missed)
        self.missed = missed

    def __str__(self) -> str:
        return f"the reader fell behind and missed {self.missed:,}; read more often"


def require_trio() -> None:
    if not trio.lowlevel.in_trio_task():
        raise RuntimeError("only a Trio task can wait here; advance the router, then collect()")


class Bell:
    """Wakes the Trio tasks that wait for a change. It costs nothing while none does."""

    __slots__ = ("_rung",)

    def __init__(self) -> None:
        self._rung: trio.Event | None = None

    def ring(self) -> None:
        if self._rung is not None:
            self._rung.set()
            self._rung = None

    async def wait(self) -> None:
        if self._rung is None:
            self._rung = trio.Event()
        await self._rung.wait()


class Stream(Generic[_T]):
    """Read it with `async for`, or with `collect`. Each item is read once.

    Cancelling a read loses nothing: the next one goes on from there. The market does not wait
    for a slow reader, who gets `FellBehind` once more than `buffer` items have waited.
    """

    def __init__(self, sequencer: Sequencer, buffer: int | None = MAX_UNREAD) -> None:
        self._sequencer = sequencer
        self._items: deque[_T] = deque(maxlen=buffer)
        self._missed = 0
        self._ended = False
        self._bell = Bell()
        self._on_close: Callable[[], object] | None = None

    def _put(self, item: _T) -> None:
        if not self._ended:
            self._missed += len(self._items) == self._items.maxlen
            self._items.append(item)
            self._bell.ring()

    def _check_missed(self) -> None:
        if self._missed:
            missed, self._missed = self._missed, 0
            raise FellBehind(missed)

    def _exhausted(self) -> bool:
        return self._ended

    def collect(self) -> list[_T]:
        """All that is unread, without waiting."""
        with self._sequencer.lock:
            self._sequencer.catch_up()
            self._check_missed()
            items = list(self._items)
            self._items.clear()
            return items

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> _T:
        require_trio()
        self._sequencer.catch_up()
        if self._items or self._exhausted():
            await trio.lowlevel.checkpoint()
        while not self._items:
            if self._exhausted():
                raise StopAsyncIteration
            await self._bell.wait()
        self._check_missed()
        return self._items.popleft()


class Subscription(Stream[_T]):
    """A stream that goes on until it is closed, its `with` block is left, or the run ends."""

    def close(self) -> None:
        """What is unread can still be read."""
        with self._sequencer.lock:
            self._sequencer.catch_up()
            if not self._ended:
                self._ended = True
                self._bell.ring()
                if self._on_close is not None:
                    self._on_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
