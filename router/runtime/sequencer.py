"""The border between a host and the core. Commands wait to go in, and news waits to come out.

So the host's code never runs in the middle of a match, and the core never sees in what order
the host's tasks happened to run.
"""

import threading
from collections import deque
from collections.abc import Callable
from enum import IntEnum
from operator import itemgetter
from typing import Any

from venues.scheduler import Scheduler
from venues.times import Time


class RouterClosed(RuntimeError):
    """The run is over: its block was left, or its day has ended."""


class Turn(IntEnum):
    """Whose commands go first, of those given at one instant."""

    SYMBOLS = 0
    MARKET = 1
    CLIENTS = 2
    QUESTIONS = 3


class Sequencer:
    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        self.closed = False
        #: Held by any thread that gives a command, moves time or reads more than one value.
        self.lock = threading.RLock()
        #: Set by whoever owns the clock: bring the core up to the present, and hear of a command.
        self.catch_up: Callable[[], None] = lambda: None
        self.on_command: Callable[[], None] = lambda: None
        self._commands: list[tuple[Turn, str, Callable[..., object], tuple[Any, ...]]] = []
        self._news: deque[tuple[Callable[[Any], object], Any]] = deque()
        #: Whether the host's callbacks are running.
        self.delivering = False

    @property
    def has_commands(self) -> bool:
        return bool(self._commands)

    @property
    def unsettled(self) -> bool:
        return bool(self._commands or self._news) and not self.delivering

    def check_open(self) -> None:
        self.catch_up()
        if self.closed:
            raise RouterClosed("the run is over; open another to go on")

    def command(self, turn: Turn, name: str, act: Callable[..., object], *arguments: Any) -> None:
        self._commands.append((turn, name, act, arguments))
        self.on_command()

    def post(self, receive: Callable[[Any], object], news: Any) -> None:
        """Hand this over once the core has finished the present instant."""
        self._news.append((receive, news))
        self.scheduler.stop()

    def apply(self) -> None:
        """Carry out the waiting commands: by turn, then by name, then as they were given."""
        if self.delivering:
            return
        commands, self._commands = self._commands, []
        scheduler = self.scheduler
        for _, _, act, arguments in sorted(commands, key=itemgetter(0, 1)):
            act(*arguments)
            scheduler.run_until(scheduler.now)
        self.deliver()

    def settle(self) -> None:
        """Apply commands, and those that their news brings, until there are none."""
        self.deliver()
        while self._commands and not (self.delivering or self.closed):
            self.apply()

    def run_to(self, time: Time) -> None:
        """Run the core to `time`, handing over the news of each instant as it ends."""
        if not self.delivering:
            self.deliver()
            while self.scheduler.now < time:
                self.scheduler.run_until(time)
                self.deliver()

    def deliver(self) -> None:
        """A callback that fails keeps no news from the others: the first error is raised last."""
        if self.delivering:
            return
        self.delivering = True
        failure = None
        try:
            while self._news:
                receive, news = self._news.popleft()
                try:
                    receive(news)
                except Exception as error:
                    # A callback that answers the last reports with new orders is only too late.
                    if failure is None and not (self.closed and isinstance(error, RouterClosed)):
                        failure = error
        finally:
            self.delivering = False
        if failure is not None:
            raise failure
