"""`sor audit`."""

from pathlib import Path
from typing import Annotated

import typer

from router.cli.terminal import say


def audit(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run's folder, or one that holds several.")
    ],
) -> None:
    """Work a run out again from its journal. Exits 1 on a breach."""
    from router.audit.folder import audit_run, find_journals

    journals = find_journals(folder)
    failed = 0
    for journal in journals:
        verdict = audit_run(journal)
        failed += verdict.breach is not None
        say(str(verdict))
    say(f"{len(journals) - failed} passed, {failed} failed")
    if failed:
        raise typer.Exit(1)
