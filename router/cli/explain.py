"""`sor explain`."""

import shutil
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Final

import typer

from router.cli.terminal import say
from router.errors import InputError

_OTHERS_NAMED: Final = 8
_NARROWEST: Final = 60


def explain(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out folder of a run or a comparison.")
    ],
    order_id: Annotated[str, typer.Argument(metavar="ORDER_ID", help="An id from orders.csv.")],
    run: Annotated[
        str | None,
        typer.Option(
            "--run",
            metavar="RUN",
            help="Of several runs: a policy, date or number. Unset: the first with the order.",
        ),
    ] = None,
) -> None:
    """Tell an order's story in plain words."""
    from router.report import runs
    from router.report.lines import reading
    from router.report.narrator import in_columns, narrate
    from router.report.story import Follower

    found = runs.find_runs(folder)
    among = found if run is None else runs.choose_runs(found, run)
    order_id = runs.journal_id(among, order_id)
    chosen = runs.find_order(among, order_id)
    if chosen is None:
        place = folder if run is None else f"run {run} of {folder}"
        raise InputError(
            f"{place} has no order {order_id!r}; {runs.nearest_orders(among, order_id)}"
        )
    _print("", f"Order {order_id}, {chosen}")
    if run is None and (
        others := [each.name or "1" for each in found if each.journal != chosen.journal]
    ):
        more = ", ..." * (len(others) > _OTHERS_NAMED)
        _print("", f"For another, add --run and one of: {', '.join(others[:_OTHERS_NAMED])}{more}")
    say("")
    follower = Follower([order_id])
    with reading(chosen.journal) as lines:
        for margin, text in in_columns(narrate(line for _, line in follower.follow(lines))):
            _print(margin, text)
        say("")
        _print("Outcome: ", str(follower.outcomes[order_id]))


def _print(margin: str, text: str) -> None:
    """Wrapped for a terminal; for a pipe, one line an event."""
    if not sys.stdout.isatty():
        say(margin + text)
        return
    width = max(_NARROWEST, shutil.get_terminal_size().columns - 1)
    say(textwrap.fill(text, width, initial_indent=margin, subsequent_indent=" " * len(margin)))
