"""Journals to tamper with. A forger who renumbers and seals again is left to the rules alone."""

import hashlib
import json
from decimal import Decimal

import pytest

from router.audit.auditor import audit_journal
from router.audit.books import Breach
from router.cases.case_file import read_cases
from router.cases.stage import Stage
from router.settings.tables import parse_toml


def encode(value):
    if isinstance(value, dict):
        return f"{{{','.join(f'{json.dumps(key)}:{encode(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{','.join(map(encode, value))}]"
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value)


class Forgery:
    def __init__(self, journal):
        self.raw = journal.encode().splitlines()
        self.lines = [json.loads(line, parse_float=Decimal) for line in self.raw]

    def find(self, event, **fields):
        wanted = {"event": event, **fields}.items()
        return [line for line in self.lines if wanted <= line.items()]

    def insert_before(self, line, **fields):
        self.lines.insert(self.lines.index(line), {"seq": 0, "time": line["time"], **fields})

    def as_edited(self):
        return [encode(line).encode() for line in self.lines]

    def sealed_again(self):
        lines = [{**line, "seq": number} for number, line in enumerate(self.lines, 1)]
        lines[-1].pop("sha256", None)
        unsealed = "\n".join(map(encode, lines))[:-1].encode()
        seal = f',"sha256":"{hashlib.sha256(unsealed).hexdigest()}"}}'
        return (unsealed + seal.encode()).splitlines()

    def breach(self, raw=None):
        try:
            audit_journal(self.sealed_again() if raw is None else raw)
        except Breach as breach:
            return breach
        return None


VENUES = """
router = { home = "EDGX", policy = "sweep" }
instruments.XYZ = { listing = "NYSE", previous_close = 10.00 }
[venues]
EDGX = { engine = "edgx", fees = { add = -0.002, remove = 0.003, hidden = 0, route = 0.0029 } }
BATS = { engine = "bats", fees = { add = -0.002, remove = 0.003 } }
MIAX = { engine = "miax" }
NYSE = { engine = "generic", fees = { auction = 0.001 } }
"""


@pytest.fixture(scope="session")
def forge():
    return Forgery


@pytest.fixture(scope="session")
def play(tmp_path_factory):
    def play(steps, more=""):
        text = f"{VENUES}\n[[case]]\n{more}\nsteps = [{steps}]"
        (case,) = read_cases(parse_toml(text, "case"), "case", tmp_path_factory.getbasetemp())
        stage = Stage(case.venue_set, case.start)
        for step in case.steps:
            assert stage.play(step) is None
        stage.simulation.finish()
        forgery = Forgery(stage.journal())
        assert forgery.breach(forgery.raw) is None
        assert forgery.sealed_again() == forgery.raw
        return forgery

    return play
