"""No false alarm: the journal of every rule's case passes the audit."""

from pathlib import Path

import pytest

from router.audit.auditor import audit_journal
from router.cases.case_file import load_cases
from router.cases.stage import Stage

FILES = sorted((Path(__file__).parents[1] / "cases").rglob("*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_cases_pass_the_audit(path):
    for case in load_cases(path):
        stage = Stage(case.venue_set, case.start)
        stage.market.recorded_auctions = any("auction" in step.values for step in case.steps)
        for step in case.steps:
            stage.play(step)
        stage.simulation.finish()
        books = audit_journal(stage.journal().encode().splitlines(), source=case.name)
        assert set(books.ended) >= set(stage.orders), case.name
