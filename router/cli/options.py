"""The arguments that `sor run` and `sor compare` share."""

from pathlib import Path
from typing import Annotated

import typer

StudyName = Annotated[
    str | None,
    typer.Argument(metavar="STUDY", help="A study's TOML file, or a shipped one such as demo."),
]
# These four are lists only so that a repeat is refused, and not silently dropped.
Venues = Annotated[
    list[str] | None,
    typer.Option(metavar="SET", help="A shipped venue set or a TOML file. Default: five."),
]
Quotes = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="PATH",
        help="Recorded quotes: a file, a folder or a quoted pattern. Repeat it for more. "
        "Without them the market is synthetic.",
    ),
]
Trades = Annotated[list[Path] | None, typer.Option(metavar="PATH", help="The same days' trades.")]
Orders = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Orders to route. Without them they come from the seed."),
]
Symbols = Annotated[
    list[str] | None, typer.Option(metavar="S", help="The symbol to trade. Repeat it for several.")
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The seed of all that is random. Default: 0.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write results to.")]
