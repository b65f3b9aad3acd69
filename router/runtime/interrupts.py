"""Holding Ctrl-C back until the core is between events, for a host that owns the clock.

It calls `_signal`, as the enums that `signal` wraps it in cost more than an idle `advance` does.
"""

import _signal as signal  # type: ignore[import-not-found]
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Final, TypeVar

_T = TypeVar("_T")
#: Seconds after which a second Ctrl-C is not held back: a callback may never return.
_PATIENCE: Final = 1.0


class Interrupts:
    """Its user holds the run's lock."""

    def __init__(self, abandon: Callable[[], None]) -> None:
        """`abandon` ends a run that was stopped in the middle of an event."""
        self._abandon = abandon
        self._host_handler: Callable[[int, FrameType | None], object] | None = None
        self._forced = False
        #: When the Ctrl-C that is being held back came.
        self.held_since: float | None = None

    def hold(self, act: Callable[[], _T]) -> _T:
        """Call `act` to its end. Only then does the host's handler hear of a Ctrl-C."""
        if self._host_handler or threading.current_thread() is not threading.main_thread():
            return act()
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler):
            return act()
        try:
            self._host_handler = handler
            signal.signal(signal.SIGINT, self._on_signal)
            return act()
        finally:
            self._host_handler = None
            if self._forced:
                self._abandon()
            try:
                signal.signal(signal.SIGINT, handler)
            finally:
                held, self.held_since = self.held_since, None
            if held is not None:
                handler(signal.SIGINT, None)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.held_since is None:
            self.held_since = time.monotonic()
        elif self._host_handler and time.monotonic() - self.held_since > _PATIENCE:
            self._forced = True
            self._host_handler(number, frame)
            self._forced = False  # The host's handler let the run go on.
