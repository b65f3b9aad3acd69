"""Auditing a run's folder: its journal, and then the tables that should say the same."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Final, NamedTuple

from router.audit.auditor import audit_journal
from router.audit.books import Books, Breach
from router.audit.sheets import check_fills, check_orders
from router.errors import InputError

JOURNAL: Final = "events.jsonl"
ORDERS: Final = "orders.csv"
FILLS: Final = "fills.csv"
_RUN_LINE: Final = re.compile(rb'{"seq":1,"time":"[^"]*","event":"run",')


class Verdict(NamedTuple):
    journal: Path
    breach: Breach | None
    books: Books
    #: The tables that were found beside the journal.
    tables: tuple[str, ...]

    def __str__(self) -> str:
        if self.breach is not None:
            return f"BREACH {self.breach}"
        books = self.books
        orders = len(books.ended) + len(books.orders)
        text = f"{self.journal}: no breach (lines {books.lines:,}, orders {orders:,}, "
        text += f"trades {books.trades:,})"
        if self.tables:
            text += f"; it agrees with {' and '.join(self.tables)}"
        if books.orders:
            text += f"; orders left open at a venue that was down: {len(books.orders):,}"
        return text


def find_journals(path: Path) -> list[Path]:
    """A comparison, or a run of several days, has one in each of its run folders."""
    if path.is_file():
        if path.suffix != ".jsonl":
            raise InputError(f"{path} is not a journal; name the folder that --out wrote")
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: there is no such folder; name the one that --out wrote")
    # A hidden folder holds a run that is still being written.
    journals = sorted(
        file
        for file in path.rglob(JOURNAL)
        if not any(part.startswith(".") for part in file.relative_to(path).parts)
    )
    if not journals:
        raise InputError(f"{path} holds no {JOURNAL}; name a folder that `sor run --out` wrote")
    return journals


def _audit_sides(lines: Iterator[bytes], books: Books, source: str) -> None:
    """If buys and sells were played apart, the file holds a whole journal for each."""
    second: list[bytes] = []

    def first() -> Iterator[bytes]:
        ended = False
        for line in lines:
            if ended and _RUN_LINE.match(line):
                second.append(line)
                return
            ended = ended or b',"event":"end",' in line
            yield line

    audit_journal(first(), books, source)
    if not second:
        return
    other = Books(fills=books.fills)
    try:
        audit_journal(chain(second, lines), other, source)
    except Breach as breach:
        breach.line = books.lines + (breach.line or 0)
        raise
    if twice := (books.ended | books.orders).keys() & (other.ended | other.orders).keys():
        raise Breach("complete", "both of the file's journals have the order", min(twice))
    books.ended |= other.ended
    books.orders |= other.orders
    books.lines += other.lines
    books.trades += other.trades


def audit_run(journal: Path) -> Verdict:
    beside = (ORDERS, FILLS) if journal.name == JOURNAL else ()
    tables = tuple(name for name in beside if journal.with_name(name).is_file())
    books, file = Books(fills=Counter() if FILLS in tables else None), journal
    try:
        with journal.open("rb") as lines:
            _audit_sides(lines, books, str(journal))
        for name in tables:
            file = journal.with_name(name)
            (check_orders if name == ORDERS else check_fills)(file, books)
    except Breach as breach:
        breach.file = str(file)
        return Verdict(journal, breach, books, tables)
    return Verdict(journal, None, books, tables)
