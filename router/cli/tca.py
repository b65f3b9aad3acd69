"""`sor tca`."""

from pathlib import Path
from typing import Annotated

import typer

from router.cli import options
from router.cli.terminal import warn
from router.errors import InputError


def tca(
    fills: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="Your fills: order_id, time, qty, price, fee."),
    ],
    study: options.StudyName = None,
    orders: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Your orders, each with an id.")
    ] = None,
    quotes: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Those days' quotes: a file, a folder or a pattern."),
    ] = None,
    trades: options.Trades = None,
    venues: options.Venues = None,
    symbol: options.Symbols = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="A policy to simulate beside them. Repeat it for several."),
    ] = None,
    seed: options.Seed = None,
    out: options.Out = None,
) -> None:
    """Measure your real executions, beside a simulated policy."""
    from router.cli.printing import print_comparison
    from router.cli.progress import ProgressBar
    from router.cli.signals import terminate_as_interrupt
    from router.lab.comparison import Means
    from router.lab.tca import measure_executions
    from router.study.flags import read_flags
    from router.study.study import load_study

    if len(fills) > 1:
        raise InputError(f"--fills is given {len(fills)} times; join the files into one")
    flags = read_flags(
        venues=venues, quotes=quotes, trades=trades, orders=orders, symbols=symbol, seed=seed
    )
    loaded = load_study(study, flags, policies=policy or ())
    if not isinstance(loaded.orders, Path):
        raise InputError("the fills need their orders; give --orders")
    if not loaded.recorded:
        raise InputError("real fills are measured against that day's market; give --quotes")
    with terminate_as_interrupt(), ProgressBar() as progress:
        summary = measure_executions(loaded, fills[0], out, Means(progress=progress, tell=warn))
    if not print_comparison(summary, out):
        raise typer.Exit(1)
