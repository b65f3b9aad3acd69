"""`sor run`."""

from typing import Annotated

import typer

from router.cli import options
from router.cli.terminal import say, wrap


def run(
    study: options.StudyName = None,
    venues: options.Venues = None,
    quotes: options.Quotes = None,
    trades: options.Trades = None,
    orders: options.Orders = None,
    symbol: options.Symbols = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P", help="Such as sweep, 'timer(route_timer=50ms)' or file.py:Class."
        ),
    ] = None,
    seed: options.Seed = None,
    out: options.Out = None,
) -> None:
    """Route orders with one policy, and show what they cost."""
    from router.cli.printing import print_run
    from router.cli.progress import ProgressBar
    from router.cli.signals import terminate_as_interrupt
    from router.lab.single import run_study
    from router.study.flags import read_flags
    from router.study.study import load_study

    flags = read_flags(
        venues=venues,
        quotes=quotes,
        trades=trades,
        orders=orders,
        symbols=symbol,
        policies=policy,
        seed=seed,
    )
    loaded = load_study(study, flags)
    with terminate_as_interrupt(), ProgressBar() as progress:
        summary = run_study(loaded, out, progress)
    sound = print_run(summary, out)
    if len(loaded.policies) > 1 or loaded.axes:
        say(wrap(f"That was one run of the study. For all of it: sor compare {study}"))
    if not sound:
        raise typer.Exit(1)
