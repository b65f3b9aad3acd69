"""`sor compare`."""

from typing import Annotated

import typer

from router.cli import options
from router.cli.terminal import warn


def compare(
    study: options.StudyName = None,
    venues: options.Venues = None,
    quotes: options.Quotes = None,
    trades: options.Trades = None,
    orders: options.Orders = None,
    symbol: options.Symbols = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="Give it for each policy. The first is the baseline."),
    ] = None,
    seed: options.Seed = None,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many seeds. Default: 10, or 1 on recorded quotes."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to share the runs. Default: 1.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Do the runs on this Dask cluster.")
    ] = None,
    robust: Annotated[
        bool, typer.Option("--robust", help="Repeat it with the model off, thinner and thicker.")
    ] = False,
    out: options.Out = None,
) -> None:
    """Find which policy is cheaper, and how sure that is."""
    from attrs import evolve

    from router.cli.printing import print_comparison
    from router.cli.progress import ProgressBar
    from router.cli.signals import terminate_as_interrupt
    from router.lab.comparison import Means, compare_study
    from router.study.flags import read_flags
    from router.study.study import load_study

    means = Means.checked(workers, scheduler)
    flags = read_flags(
        venues=venues,
        quotes=quotes,
        trades=trades,
        orders=orders,
        symbols=symbol,
        policies=policy,
        seed=seed,
        seeds=seeds,
    )
    loaded = load_study(study, flags, comparing=True)
    with terminate_as_interrupt(), ProgressBar() as progress:
        means = evolve(means, progress=progress, tell=warn)
        summary = compare_study(loaded, out, means, robust)
    if not print_comparison(summary, out):
        raise typer.Exit(1)
