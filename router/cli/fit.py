"""`sor fit`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from router.cli.tape import read_date
from router.cli.terminal import say, warn, wrap
from router.errors import InputError


def fit(
    quotes: Annotated[Path, Option(metavar="FILE", help="A day of recorded quotes.")],
    out: Annotated[
        Path, Option(metavar="STUDY.toml", help="The study to write. Its page goes beside it.")
    ],
    trades: Annotated[
        Path | None, Option(metavar="FILE", help="Its trades. Without them, takers are assumed.")
    ] = None,
    symbol: Annotated[
        str | None, Option(metavar="S", help="The stock, if the files hold several.")
    ] = None,
    date: Annotated[
        str | None, Option(metavar="DAY", help="The day, if they hold several. Default: the first.")
    ] = None,
    venues: Annotated[
        str, Option(metavar="SET", help="The venue set to add the day's exchanges to.")
    ] = "five",
    quote_lot: Annotated[
        int | None, Option(min=1, metavar="N", help="The shares in one unit of a quote's size.")
    ] = None,
) -> None:
    """Fit a synthetic market to a recorded day, as a study."""
    from router.cli.progress import ProgressBar
    from router.report.fit_page import GENERATOR, fact_rows, fit_page, verdict
    from router.settings.venue_set import load_venue_set, shipped_sets
    from router.sources.fitting import HEADER, fit_day, study_text
    from router.sources.recorded import RecordingOptions, open_recording
    from router.words import table

    out, day = Path(os.path.expanduser(out)), read_date(date)
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out: {out} must be a file's name that ends in .toml")
    page = out.with_suffix(".html")
    _check_ours(out, HEADER)
    _check_ours(page, GENERATOR)
    base = load_venue_set(venues)
    with ProgressBar() as progress:
        recording = open_recording(
            quotes,
            trades,
            symbols=None if symbol is None else [symbol],
            options=RecordingOptions(quote_lot=quote_lot),
            progress=lambda done: progress("Reading", done),
        )
        if day is None and len(recording.days) > 1:
            warn(f"The data has {len(recording.days)} days; fitting {recording.days[0]} (--date).")
        replay = recording.replay(day or recording.days[0])
        found = fit_day(replay, recording.symbols[0], base, lambda done: progress("Fitting", done))
    shipped = venues.strip().lower() in shipped_sets()
    extends = venues if shipped else Path(os.path.relpath(venues, out.parent)).as_posix()
    study, rows = study_text(found, extends), fact_rows(found)
    _write(page, fit_page(found, rows, out.name, study))
    _write(out, study)

    figures = [(row.name, row.real, row.simulated, "off" * row.off) for row in rows]
    say(wrap(verdict(found, rows)), "", table([("", "Real", "Simulated", ""), *figures]), "")
    notes = [*recording.notes]
    if not found.real.has_trades:
        notes.append("There are too few trades to fit takers, so their numbers are assumed.")
    for note in notes:
        say(wrap(f"Note: {note}", "  "))
    say(f"Wrote {out} and {page}. Try: sor compare {out}")


def _check_ours(path: Path, mark: str) -> None:
    try:
        with path.open("rb") as file:
            ours = mark.encode() in file.read(200)
    except FileNotFoundError:
        return
    except OSError:
        ours = False
    if not ours:
        raise InputError(f"{path} is in the way, and is not from sor fit; give --out another name")


def _write(path: Path, text: str) -> None:
    """Whole or not at all."""
    aside = path.with_name(f".{path.name[:100]}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            aside.write_text(text, encoding="utf-8", newline="\n")
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        fix = "give --out another name"
        raise InputError(f"{path} cannot be written ({error.strerror}); {fix}") from None
