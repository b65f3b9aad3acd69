"""The commands of `sor`. Each imports its heavy parts only when it runs."""

from typing import Annotated

import typer

from router.cli.audit import audit
from router.cli.check import check
from router.cli.compare import compare
from router.cli.explain import explain
from router.cli.fit import fit
from router.cli.run import run
from router.cli.serve import serve
from router.cli.stress import stress
from router.cli.tape import tape
from router.cli.tca import tca
from router.cli.terminal import say
from router.cli.venues import venues

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command()(compare)
app.command()(tca)
app.command()(fit)
app.command()(tape)
app.command()(check)
app.command()(explain)
app.command()(audit)
app.command()(stress)
app.command()(venues)
app.command()(serve)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from venues.compiled import RUNNING

        say(f"venue-router {version('venue-router')} ({RUNNING})")
        raise typer.Exit


@app.callback()
def sor(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A smart order router over simulated EDGX, EDGA, BATS, BX and MIAX."""
