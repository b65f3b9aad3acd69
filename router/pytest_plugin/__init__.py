"""For users of pytest: the `sor_market` fixture, and `test_*.toml` case files as tests.

pytest loads this wherever the package is installed. So it is installed outside `router`, as
`pytest_venue_router`, and imports nothing of ours until a test uses it.
"""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from router.cases.case_file import Case
    from router.testing import ScriptedMarket

_MARKS = (rb"\[\W*cases?\W*\]|\bcase\W*=", rb"\bsteps?\W*[=\]]", rb"venues|extends")


def _import_router() -> None:
    router = importlib.import_module("router")
    if "open_router" not in getattr(router, "__all__", ()):
        place = next(iter(getattr(router, "__path__", ())), None) or router.__file__
        raise ImportError(
            f"{place} hides the package 'router' that venue-router installs; rename it"
        )


@pytest.fixture
def sor_market() -> type[ScriptedMarket]:
    """Call it with a policy to get a market to script: `market = sor_market(MyPolicy)`."""
    _import_router()
    from router.testing import ScriptedMarket

    return ScriptedMarket


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--mirror-cases", action="store_true", help="also run each routing case as a mirror image"
    )


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    # Other tools name their TOML files so too; ours have cases, steps and venues.
    if file_path.suffix == ".toml" and file_path.name.startswith("test_"):
        text = file_path.read_bytes().replace(b"\0", b"").lower()
        if all(re.search(mark, text) for mark in _MARKS):
            return CaseFile.from_parent(parent, path=file_path)
    return None


class CaseFile(pytest.File):
    def collect(self) -> Iterator[CaseItem]:
        _import_router()
        from router.cases.case_file import load_cases
        from router.cases.mirror import can_mirror, mirror
        from router.errors import InputError

        try:
            cases = load_cases(self.path)
        except InputError as error:
            raise self.CollectError(str(error)) from None
        if self.config.getoption("mirror_cases"):
            cases += [mirror(case) for case in cases if can_mirror(case)]
        for case in cases:
            yield CaseItem.from_parent(self, name=case.name, case=case)


class CaseItem(pytest.Item):
    def __init__(self, *, case: Case, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._case = case

    def runtest(self) -> None:
        from router.cases.stage import run_case

        failure = run_case(self._case)
        if failure is not None:
            pytest.fail(failure, pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name
