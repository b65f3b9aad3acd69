"""Putting in one order the tasks that act at one instant, whichever Trio woke first."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import trio
from trio.lowlevel import Abort, Task

_T = TypeVar("_T")


class Turns(trio.abc.Instrument):
    """Tasks go by what they ask for; those that ask the same, by name, then by their start.

    Trio may start the tasks of one instant in any order, so those go by their place in its tree.
    """

    def __init__(self) -> None:
        self._waiting: dict[Task, tuple[str, Callable[[], None]]] = {}
        self._opened = trio.current_time()
        #: A task that is older than the router counts as starting with it.
        self._started: dict[Task, float] = {}

    def task_spawned(self, task: Task) -> None:
        self._started[task] = trio.current_time()

    def task_exited(self, task: Task) -> None:
        self._started.pop(task, None)

    async def take(self, request: str, act: Callable[[], _T]) -> _T:
        """Wait to have `act` called. If the wait is cancelled, it never is."""
        task = trio.lowlevel.current_task()
        results: list[_T] = []
        errors: list[Exception] = []
        self._waiting[task] = (request, partial(_capture, act, results, errors))

        def abort(_: object) -> Abort:
            del self._waiting[task]
            return Abort.SUCCEEDED

        await trio.lowlevel.wait_task_rescheduled(abort)
        if errors:
            raise errors.pop()
        return results[0]

    def give(self) -> bool:
        """Let every waiting task act. False if there was none."""
        tasks = sorted(self._waiting, key=self._place)
        for task in tasks:
            self._waiting.pop(task)[1]()
            trio.lowlevel.reschedule(task)
        return bool(tasks)

    def _place(self, task: Task) -> tuple[str, str, float, list[int]]:
        started = self._started.get(task, self._opened)
        return self._waiting[task][0], task.name, started, _lineage(task)


def _lineage(task: Task) -> list[int]:
    """The serial numbers of its ancestors and itself. Trio has no public name for them."""
    numbers = []
    while (nursery := task.eventual_parent_nursery or task.parent_nursery) is not None:
        numbers.append(getattr(task, "_counter", 0))
        task = nursery.parent_task
    return numbers[::-1]


def _capture(act: Callable[[], _T], results: list[_T], errors: list[Exception]) -> None:
    try:
        results.append(act())
    except Exception as error:
        errors.append(error)
