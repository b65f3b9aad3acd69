"""The Trio task that drains the core's queue against Trio's clock.

Ground rules. Times are counted from one origin and rounded to nanoseconds; every sleep is to an
absolute deadline. In virtual time, commands are applied only once every task is blocked, and
the core runs ahead only over a stretch in which no other task can wake.
"""

import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Final, TypeVar, TypeVarTuple

import trio
from trio.testing import MockClock, wait_all_tasks_blocked

from router.runtime.sequencer import Sequencer
from router.runtime.task_order import Turns
from venues.scheduler import NEVER
from venues.times import MINUTE, SECOND, Time

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")

#: The most market time between checkpoints, in virtual and in real time.
_VIRTUAL_STRIDE: Final = 2 * MINUTE
_REAL_STRIDE: Final = SECOND
#: How many drivers keep time by this Trio run's clock.
_DRIVERS: Final = trio.lowlevel.RunVar[int]("drivers", default=0)


class _BeforeZero(float):
    """A cushion of no time that sorts before 0.

    Trio wakes together all who wait with the least cushion. With this one the driver finishes
    its instant before a host's own `wait_all_tasks_blocked()` returns, rather than racing it.
    """

    __hash__ = float.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def __lt__(self, other: float) -> bool:
        return self is not other

    def __gt__(self, other: float) -> bool:
        return False


_FIRST: Final = _BeforeZero()


def run_virtual(async_fn: Callable[[*_Arguments], Awaitable[_T]], *args: *_Arguments) -> _T:
    """`trio.run` in virtual time: whenever every task waits, the clock jumps to what is next."""
    return trio.run(async_fn, *args, clock=MockClock(autojump_threshold=0))


class Driver:
    def __init__(self, sequencer: Sequencer, end: Time, speed: float = 1) -> None:
        self._sequencer, self._scheduler = sequencer, sequencer.scheduler
        self._start, self._origin = self._scheduler.now, trio.current_time()
        self._end, self._per_second = max(end, self._start), speed * SECOND
        clock = trio.lowlevel.current_clock()
        self._virtual_clock = clock if isinstance(clock, MockClock) and not clock.rate else None
        self._turns = Turns()
        self._nap = trio.CancelScope()

    @contextmanager
    def attached(self) -> Iterator["Driver"]:
        sequencer = self._sequencer
        idle = sequencer.catch_up, sequencer.on_command
        sequencer.on_command = self._wake
        if self._virtual_clock is not None:
            sequencer.catch_up = self._catch_up
            trio.lowlevel.add_instrument(self._turns)
        _DRIVERS.set(_DRIVERS.get() + 1)
        try:
            yield self
        finally:
            _DRIVERS.set(_DRIVERS.get() - 1)
            sequencer.catch_up, sequencer.on_command = idle
            if self._virtual_clock is not None:
                trio.lowlevel.remove_instrument(self._turns)

    # The two clocks

    def _market_time(self, seconds: float) -> Time:
        nanoseconds = (seconds - self._origin) * self._per_second
        return NEVER if nanoseconds >= NEVER else self._start + round(nanoseconds)

    def deadline(self, time: Time) -> float:
        """The first reading of Trio's clock that is not before this market time."""
        seconds = self._origin + (time - self._start) / self._per_second
        while self._market_time(seconds) < time:
            seconds = math.nextafter(seconds, math.inf)
        return seconds

    def _present(self) -> Time:
        return min(self._market_time(trio.current_time()), self._end)

    def _next_wakening(self) -> Time:
        """The earliest deadline of any task."""
        gap = trio.lowlevel.current_statistics().seconds_to_next_deadline
        return self._market_time(trio.current_time() + gap)

    def now(self) -> Time:
        """The market's time. In real time, it stays behind the clock while the core does."""
        self._sequencer.catch_up()
        if self._sequencer.closed:
            return self._scheduler.now
        return max(self._scheduler.now, min(self._present(), self._scheduler.next_time()))

    # For the host's tasks

    async def in_turn(self, request: Callable[[], str], act: Callable[[], _T]) -> _T:
        """Call `act` in an order that Trio's does not affect. If cancelled, it was not called."""
        self._sequencer.check_open()
        if self._virtual_clock is None:
            await trio.lowlevel.checkpoint()
            return act()
        self._wake()
        return await self._turns.take(request(), act)

    def dismiss(self) -> None:
        """Let go of the tasks that still wait for their turn."""
        self._turns.give()

    def _wake(self) -> None:
        self._nap.cancel()

    @trio.lowlevel.enable_ki_protection
    def _catch_up(self) -> None:
        """All that is due has happened before a task looks, and nothing later has."""
        present = self._present()
        if self._scheduler.now > present and self._virtual_clock and not self._sequencer.closed:
            # A thread or a socket woke a task just as the clock was about to jump here.
            self._virtual_clock.jump(self.deadline(self._scheduler.now) - trio.current_time())
        if not self._sequencer.closed:
            self._sequencer.run_to(present)

    # The task

    async def run(self) -> None:
        """Returns at the end time."""
        step = self._step_real if self._virtual_clock is None else self._step_virtual
        while await step():
            pass

    async def _sleep_until(self, time: Time) -> bool:
        """False if a task with a command cut it short."""
        with trio.CancelScope() as self._nap:
            await trio.sleep_until(self.deadline(time))
        return not self._nap.cancel_called

    async def _step_real(self) -> bool:
        sequencer, scheduler = self._sequencer, self._scheduler
        if sequencer.has_commands:
            await trio.lowlevel.checkpoint()
        else:
            await self._sleep_until(min(scheduler.next_time(), self._end))
        sequencer.run_to(min(self._present(), scheduler.next_time() + _REAL_STRIDE))
        sequencer.apply()
        scheduler.run_until(scheduler.now)
        sequencer.deliver()
        return scheduler.now < self._end

    async def _step_virtual(self) -> bool:
        scheduler = self._scheduler
        await self._finish_instant()
        if scheduler.now >= self._end:
            return False
        others, due = self._next_wakening(), min(scheduler.next_time(), self._end)
        # This first sleep is the proof that every task is idle: only then does the clock jump.
        if await self._sleep_until(due) and due < others and self._may_run_ahead():
            horizon = min(self._next_wakening(), due + _VIRTUAL_STRIDE, self._end)
            scheduler.run_until(horizon)
            if scheduler.now > due:
                await self._sleep_until(scheduler.now)
        return True

    def _may_run_ahead(self) -> bool:
        """Beside another router it may not, as that one's news may bring this one a command."""
        return self._jumps() and _DRIVERS.get() == 1

    def _jumps(self) -> bool:
        clock = self._virtual_clock
        return clock is not None and clock.autojump_threshold != math.inf

    async def _finish_instant(self) -> None:
        """Returns when no task and no command has anything left to do at this nanosecond."""
        sequencer, scheduler = self._sequencer, self._scheduler
        while True:
            self._catch_up()
            await wait_all_tasks_blocked(_FIRST)
            self._catch_up()
            if self._jumps() and self._next_wakening() <= self._market_time(trio.current_time()):
                # Two floats, such as 0.1 + 0.2 and 0.3, may be one nanosecond.
                gap = trio.lowlevel.current_statistics().seconds_to_next_deadline
                await trio.sleep(max(gap, 0))
            elif self._turns.give():
                continue
            elif sequencer.has_commands or scheduler.next_time() <= scheduler.now:
                scheduler.run_until(scheduler.now)
                sequencer.apply()
            else:
                return
