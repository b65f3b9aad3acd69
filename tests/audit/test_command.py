"""`sor audit` on folders, as `sor run` writes them and as they may be found later."""

import csv
import shutil

import pytest

from router.cli import main

ORDERS = """id,time,symbol,side,qty,limit
=1+1,10:00:01,XYZ,buy,300,
b,10:00:02,XYZ,sell,200,
c,10:00:03,XYZ,buy,100,1.00
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit")
    (folder / "in.csv").write_text(ORDERS)
    assert main(["run", "--orders", str(folder / "in.csv"), "--out", str(folder / "run")]) == 0
    return folder / "run"


@pytest.fixture
def run(written, tmp_path):
    return shutil.copytree(written, tmp_path / "run")


@pytest.fixture
def audit(capsys):
    def audit(folder):
        capsys.readouterr()
        return main(["audit", str(folder)]), "".join(capsys.readouterr())

    return audit


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def test_a_run_passes(run, audit):
    code, said = audit(run)
    assert code == 0
    assert "orders 3" in said and "agrees with orders.csv and fills.csv" in said


def test_the_journal_alone_is_enough(run, audit, tmp_path):
    (tmp_path / "bare").mkdir()
    shutil.copy(run / "events.jsonl", tmp_path / "bare")
    assert audit(tmp_path / "bare")[0] == audit(run / "events.jsonl")[0] == 0


@pytest.mark.parametrize("name", ["orders.csv", "fills.csv"])
def test_any_cell_or_row_of_a_table_changed(run, audit, name):
    header, first, *others = read_rows(run / name)
    forged = [[*first[:i], f"1{cell}", *first[i + 1 :]] for i, cell in enumerate(first)]
    # The others rest on the market without us, which the journal does not hold.
    del forged[18 if name == "orders.csv" else 11 :]
    for rows in (*([row] for row in forged), [], [first, first], [first[:8]]):
        write_rows(run / name, [header, *rows, *others])
        code, said = audit(run)
        assert code == 1 and name in said and ": tables: " in said, rows
    write_rows(run / name, [header, *others, first])
    assert audit(run)[0] == 0


def test_each_journal_of_a_folder_is_audited(run, audit, tmp_path):
    journal = shutil.copytree(run, tmp_path / "runs" / "second") / "events.jsonl"
    journal.write_bytes(journal.read_bytes()[:-200])
    code, said = audit(tmp_path)
    assert code == 1
    assert f"BREACH {journal}, line" in said and said.endswith("1 passed, 1 failed\n")


@pytest.mark.parametrize("content", [b"", b"\x00\xff\x1b[2J", b"[]\n", b"[" * 100_000])
def test_what_is_no_journal_is_a_breach(run, audit, content):
    (run / "events.jsonl").write_bytes(content)
    code, said = audit(run)
    assert code == 1 and "line 1: complete" in said


def test_a_users_mistake_exits_2(run, audit, tmp_path):
    (tmp_path / "empty").mkdir()
    journal = run / "events.jsonl"
    journal.write_text(journal.read_text().replace('"format":2', '"format":3', 1))
    mistakes = {
        tmp_path / "nowhere": "no such folder",
        tmp_path / "empty": "holds no events.jsonl",
        run / "orders.csv": "not a journal",
        run: "upgrade",
    }
    for path, words in mistakes.items():
        code, said = audit(path)
        assert code == 2 and words in said
