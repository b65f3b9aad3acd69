"""One queue of everything that will happen, ordered by (time, sequence)."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any, Final, TypeAlias

from venues.times import Duration, Time

#: [time, sequence, callback, arguments]. A list, so that the heap compares it in C.
Timer: TypeAlias = list[Any]

NEVER: Final = 1 << 62
_LATE: Final = 1 << 60


class Scheduler:
    __slots__ = ("_cancelled", "_heap", "_horizon", "_sequence", "now", "quiet_until")

    def __init__(self, start: Time = 0) -> None:
        self.now = start
        #: Nothing else happens before this time, so a running callback with a long series to
        #: play may move `now` forward by itself while it stays strictly earlier.
        self.quiet_until = start
        self._heap: list[Timer] = []
        self._sequence = 0
        self._horizon = start
        self._cancelled = 0

    def at(self, time: Time, callback: Callable[..., object], *arguments: object) -> Timer:
        """Call back at `time`, or now if that has passed, after all that is already due then."""
        if time < self.now:
            time = self.now
        if time < self.quiet_until:
            self.quiet_until = time
        self._sequence += 1
        timer = [time, self._sequence, callback, arguments]
        heappush(self._heap, timer)
        return timer

    def after(self, delay: Duration, callback: Callable[..., object], *arguments: object) -> Timer:
        return self.at(self.now + delay, callback, *arguments)

    def take_turn(self) -> int:
        """A place within every instant: after all that is scheduled so far, and before the rest."""
        self._sequence += 1
        return self._sequence

    def in_turn(
        self, turn: int, time: Time, callback: Callable[..., object], *arguments: object
    ) -> None:
        """Call back at `time`, in a place from `take_turn`. It holds one callback at a time."""
        time = max(time, self.now)
        self.quiet_until = min(self.quiet_until, time)
        heappush(self._heap, [time, turn, callback, arguments])

    def last_at(
        self, time: Time, callback: Callable[..., object], *arguments: object, rank: int
    ) -> None:
        """Call back at `time` once all else is done then. `rank`, from 1, orders such callbacks."""
        self.in_turn(_LATE * rank + self.take_turn(), time, callback, *arguments)

    def cancel(self, timer: Timer | None) -> None:
        if timer is None or timer[2] is None:
            return
        timer[2], timer[3] = None, ()
        self._cancelled += 1
        if self._cancelled > 1024 and 2 * self._cancelled > len(self._heap):
            self._heap[:] = [live for live in self._heap if live[2] is not None]
            heapify(self._heap)
            self._cancelled = 0

    def next_time(self) -> Time:
        """When the next callback is due, or NEVER."""
        heap = self._heap
        while heap and heap[0][2] is None:
            heappop(heap)
            self._cancelled -= 1
        return heap[0][0] if heap else NEVER

    def run_until(self, time: Time) -> None:
        """Run all that is due up to and including `time`. Unless stopped, `now` ends there."""
        heap = self._heap
        self._horizon = max(time, self.now)
        while heap and heap[0][0] <= self._horizon:
            timer = heappop(heap)
            self.now, _, callback, arguments = timer
            if callback is None:
                self._cancelled -= 1
                continue
            timer[2] = None
            due = heap[0][0] if heap and heap[0][2] is not None else self.next_time()
            self.quiet_until = due if due <= self._horizon else self._horizon + 1
            callback(*arguments)
        self.now = self.quiet_until = self._horizon

    def stop(self) -> None:
        """Make the running `run_until` return when the present instant is over."""
        self._horizon = self.now
        self.quiet_until = min(self.quiet_until, self.now + 1)
