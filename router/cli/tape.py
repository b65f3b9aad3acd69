"""`sor tape`."""

import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from router.cli import options
from router.cli.terminal import say
from router.errors import InputError


def tape(
    study: Annotated[
        str, Argument(metavar="STUDY", help="A synthetic study's file, or a shipped one's name.")
    ],
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for quotes.csv.gz and trades.csv.gz.")
    ],
    start: Annotated[
        str | None, Option(metavar="TIME", help="Default: the study's start, else the open.")
    ] = None,
    end: Annotated[
        str | None, Option(metavar="TIME", help="Default: the study's end, else the close.")
    ] = None,
    date: Annotated[
        str | None, Option(metavar="DAY", help="Such as 2018-01-31. Each date is another day.")
    ] = None,
    seed: options.Seed = None,
) -> None:
    """Write a synthetic market out as quote and trade files."""
    from router.cli.progress import ProgressBar
    from router.cli.signals import terminate_as_interrupt
    from router.lab.tape import FILES, write_tape
    from router.study.flags import read_flags
    from router.study.study import load_study
    from router.timing import read_time

    day = read_date(date)
    first = None if start is None else read_time("--start", start)
    last = None if end is None else read_time("--end", end)
    loaded = load_study(study, read_flags(seed=seed))
    day = day or loaded.venue_set.usual_date
    with terminate_as_interrupt(), ProgressBar() as progress:
        quotes, trades = write_tape(loaded, out, start=first, end=last, date=day, progress=progress)
    say(f"Wrote {quotes:,} synthetic quotes and {trades:,} trades of {day}. To replay them:")
    say(f"sor run --quotes {out / FILES[0]} --trades {out / FILES[1]}")


def read_date(flag: str | None) -> datetime.date | None:
    from router.settings.venue_tables import calendar_date

    try:
        return None if flag is None else calendar_date(flag)
    except ValueError as error:
        raise InputError(f"--date: {error}") from None
