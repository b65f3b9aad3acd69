"""Stopping a user's policy that never returns.

A thread looks now and then at which call is running, and raises in the caller's thread when it
is still the same one. Code that is blocked inside C is stopped only when it comes back.
"""

import ctypes
import sys
import threading
import time
from typing import Final

#: Seconds of real time that one decision may take.
LIMIT: float = 10.0
_LOOK_EVERY: Final = 0.1


class Overran(BaseException):
    """Not an Exception, so that a policy's own `except Exception` cannot swallow it."""

    def __str__(self) -> str:
        return f"one decision ran for more than {LIMIT:g} seconds"


_lock = threading.Lock()
#: When the running call of each thread began.
_calls: dict[int, float] = {}
_watcher: threading.Thread | None = None


def _watch() -> None:
    while True:
        time.sleep(_LOOK_EVERY)
        with _lock:
            for thread, began in list(_calls.items()):
                if time.monotonic() - began > LIMIT:
                    del _calls[thread]
                    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
                    raise_in(ctypes.c_ulong(thread), ctypes.py_object(Overran))


class time_limit:
    """Raises `Overran` inside the block if it lasts too long. A debugger's pause does not count."""

    def __enter__(self) -> None:
        global _watcher
        if _watcher is None or not _watcher.is_alive():
            _watcher = threading.Thread(target=_watch, name="policy watchdog", daemon=True)
            _watcher.start()
        if "bdb" not in sys.modules or sys.gettrace() is None:
            _calls[threading.get_ident()] = time.monotonic()

    def __exit__(self, *_: object) -> None:
        with _lock:
            _calls.pop(threading.get_ident(), None)
