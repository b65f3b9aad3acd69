"""Progress on standard error, shown only once a command has proved slow."""

import sys
from time import monotonic
from typing import TYPE_CHECKING, Final, Self

from router.cli.terminal import warn

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS: Final = 2.0
_REDRAW_SECONDS: Final = 0.1
#: In a log or a pipe there is no bar, only a line this often.
_LINE_SECONDS: Final = 10.0
#: From here a line would only come just before the result.
_NEARLY_DONE: Final = 0.95


class ProgressBar:
    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._due = monotonic() + (_QUIET_SECONDS if self._on_terminal else _LINE_SECONDS)
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def __call__(self, doing: str, fraction: float) -> None:
        now = monotonic()
        if now < self._due:
            return
        self._due = now + (_REDRAW_SECONDS if self._on_terminal else _LINE_SECONDS)
        if not self._on_terminal:
            if fraction < _NEARLY_DONE:
                warn(f"{doing}: {fraction:.0%}")
            return
        bar = self._bar = self._bar or _open_bar()
        if bar.tasks[0].description != doing:
            bar.reset(bar.task_ids[0], description=doing)
        bar.update(bar.task_ids[0], completed=fraction, refresh=True)


def _open_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    # No thread redraws it, so that workers can still be forked.
    bar = Progress(
        console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
    )
    bar.add_task("", total=1)
    bar.start()
    return bar
