"""The `sor` command. It exits 0 when all is well, 1 on a finding and 2 on a user's mistake."""

import atexit
import contextlib
import gc
import os
import sys
from collections.abc import Sequence

from router.cli.terminal import warn
from router.errors import InputError

#: What a shell reports for a program that SIGPIPE ended, as when piped into `head`.
_READER_LEFT = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    import typer

    from venues.prices import own_decimals

    # A run makes millions of small objects and almost no cycles, so look for cycles less often.
    gc.set_threshold(50_000)
    if arguments is None:
        atexit.register(gc.freeze)  # Looking once more would only delay the exit.
    try:
        code = own_decimals(_dispatch)(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error))
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "sor"
        problem = error.format_message().rstrip(".")
        return _fail(problem if problem.endswith("?") else f"{problem}; see `{command} --help`")
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _READER_LEFT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}")
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return code


def _dispatch(arguments: list[str]) -> int:
    import typer

    from router.cli.app import app

    # As under `python -m router`, a policy's module may be in the working folder.
    if "" not in sys.path:
        sys.path.append("")
    command = typer.main.get_command(app)
    try:
        with command.make_context("sor", arguments or ["--help"]) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    return 0


def _fail(message: str, code: int = 2) -> int:
    with contextlib.suppress(OSError):
        warn(f"sor: {message}")
    return code
