"""A polite kill ends a run as Ctrl-C does, so that it tidies up after itself."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    interruptible = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not interruptible or threading.current_thread() is not threading.main_thread():
        yield
        return
    # Through SIGINT itself, as Trio holds that back until it is safe to raise.
    earlier = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
