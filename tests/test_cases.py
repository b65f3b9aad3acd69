"""Every case file under tests/cases, as written and mirrored."""

from pathlib import Path

import pytest

from router.cases.case_file import load_cases
from router.cases.mirror import can_mirror, mirror
from router.cases.stage import run_case

FOLDER = Path(__file__).parent / "cases"
WRITTEN = [case for path in sorted(FOLDER.rglob("*.toml")) for case in load_cases(path)]
CASES = WRITTEN + [mirror(case) for case in WRITTEN if can_mirror(case)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{Path(case.source).stem}: {case.name}")
def test_case(case):
    failure = run_case(case)
    if failure is not None:
        pytest.fail(failure, pytrace=False)
