"""`sor check`."""

from pathlib import Path
from typing import Annotated

import typer

from router.cli.terminal import say
from router.errors import InputError


def check(
    files: Annotated[
        list[Path], typer.Argument(metavar="CASES.toml...", help="Case files, or folders of them.")
    ],
    mirror: Annotated[
        bool, typer.Option("--mirror", help="Also play each case with buys and sells exchanged.")
    ] = False,
) -> None:
    """Play case files. Exits 0 only if every case holds."""
    from router.cases import mirror as mirrors
    from router.cases.case_file import load_cases
    from router.cases.stage import run_case

    cases = [case for given in files for path in _case_files(given) for case in load_cases(path)]
    if mirror:
        cases += [mirrors.mirror(case) for case in cases if mirrors.can_mirror(case)]
    failed = 0
    for case in cases:
        failure = run_case(case)
        if failure is not None:
            failed += 1
            say(failure, "")
    say(f"{len(cases) - failed} passed, {failed} failed")
    if failed:
        raise typer.Exit(1)


def _case_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = sorted(path.rglob("*.toml"))
    if not found:
        raise InputError(f"{path}: the folder has no .toml file; name a case file")
    return found
