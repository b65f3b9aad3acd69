"""`sor stress`."""

import os
import time
from typing import Annotated, Final

import typer

from router.cli.progress import ProgressBar
from router.cli.terminal import say

_DEFAULT_SEEDS: Final = 1000
_MOST_SEEDS: Final = 10**9
_MOST_LISTED: Final = 20


def stress(
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=_MOST_SEEDS, help="How many to run. Default: 1000."),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Replay this one and show what broke; with --seeds, the first."
        ),
    ] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="P", help="Default: each seed picks a shipped one.")
    ] = None,
    venues: Annotated[
        str | None, typer.Option(metavar="SET", help="Default: each seed draws a set of its own.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=256, help="Default: one for each core.")
    ] = None,
) -> None:
    """Run seeded hostile markets, and audit each. Exits 1 if a seed breaks."""
    from router.stress import batch
    from router.stress.scenario import draw_scenario

    venue_set = batch.check_choices(policy, venues)
    if seed is not None and seeds is None:
        account = batch.explain(draw_scenario(seed, policy, venue_set))
        say(account or f"seed {seed}: every guarantee held")
        raise typer.Exit(0 if account is None else 1)

    chosen = range(seed or 0, (seed or 0) + (seeds or _DEFAULT_SEEDS))
    results = batch.run_seeds(chosen, workers or os.cpu_count() or 1, policy, venue_set)
    began, orders, trades, failed = time.monotonic(), 0, 0, []
    with ProgressBar() as progress:
        for done, result in enumerate(results, 1):
            orders, trades = orders + result.orders, trades + result.trades
            if result.problem is not None:
                failed.append(result.seed)
                if len(failed) <= _MOST_LISTED:
                    say(f"seed {result.seed} broke: {result.problem}")
            progress("Stressing", done / len(chosen))
    if failed:
        say(f"To see the first, give --seed {failed[0]} in place of --seeds.")
    say(f"{orders:,} orders and {trades:,} trades in {time.monotonic() - began:.0f} s")
    say(f"{len(chosen) - len(failed)} passed, {len(failed)} failed")
    if failed:
        raise typer.Exit(1)
