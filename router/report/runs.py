"""The runs in a folder, and the orders in a run."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from heapq import nlargest
from pathlib import Path
from typing import Final, NamedTuple

from router.errors import InputError, suggest
from router.report.lines import JOURNAL, read_header, reading, spelt
from router.results.client_orders import read_client_orders
from router.results.folder import EARLIER

_NEAREST: Final = 3
#: Ids less alike than this are not worth suggesting.
_ALIKE: Final = 0.5


class RunFolder(NamedTuple):
    #: Its folder's name: a date, or a policy's number and name. Empty for a lone run.
    name: str
    journal: Path
    policy: str
    seed: int
    date: str

    def __str__(self) -> str:
        facts = f"policy {self.policy}, seed {self.seed}, {self.date}"
        return f"run {self.name}: {facts}" if self.name else facts


def find_runs(folder: Path) -> list[RunFolder]:
    """A run's own journal; else those of its days, or of a comparison's policies."""
    if not folder.exists():
        raise InputError(f"{folder} does not exist; give the folder that was named with --out")
    own = folder if folder.is_file() else folder / JOURNAL
    if own.is_file():
        earlier = sorted(folder.glob(f"{EARLIER}*/{JOURNAL}"), key=_in_number_order, reverse=True)
        return [_run("", own), *(_run(path.parent.name, path) for path in earlier)]
    journals = [*folder.glob(f"*/{JOURNAL}"), *folder.glob(f"runs/*/{JOURNAL}")]
    if not journals:
        raise InputError(f"{folder} has no {JOURNAL}; give the folder that was named with --out")
    return [_run(path.parent.name, path) for path in sorted(journals, key=_in_number_order)]


def _run(name: str, journal: Path) -> RunFolder:
    header = read_header(journal)
    return RunFolder(name, journal, header["policy"], header["seed"], header["time"][:10])


def _in_number_order(journal: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(8), journal.parent.name)


def choose_runs(runs: list[RunFolder], wanted: str) -> list[RunFolder]:
    """By folder name, number, policy or date: the first of these that matches any."""
    word = wanted.strip().lower()
    for names in zip(*(_names(*each) for each in enumerate(runs, 1)), strict=True):
        if found := [run for run, name in zip(runs, names, strict=True) if name.lower() == word]:
            return found
    known = [run.name or run.policy for run in runs]
    raise InputError(f"--run: the folder has no run {wanted!r}; {suggest(wanted, known)}")


def _names(number: int, run: RunFolder) -> tuple[str, ...]:
    return (run.name, str(number), run.policy, run.date)


def journal_id(runs: list[RunFolder], name: str) -> str:
    """A served order also goes by its OrderID, any of its ClOrdIDs, or `CLIENT/ClOrdID`."""
    for run in runs:
        found = {
            order.journal_id: order
            for order in read_client_orders(run.journal.parent)
            if name in (order.id, order.cl_ord_id, f"{order.client}/{order.cl_ord_id}")
        }
        if len(found) > 1:
            names = [f"{order.client}/{order.cl_ord_id}" for order in found.values()]
            raise InputError(f"several clients used {name!r}; name one, as in {names[0]!r}")
        for key, order in found.items():
            if order.refusal:
                raise InputError(
                    f"{name!r} was rejected before the router saw it ({order.refusal})"
                )
            return key
    return name


def find_order(runs: list[RunFolder], order_id: str) -> RunFolder | None:
    """The first run that has the order, under the order's own policy if it brought one."""
    wanted = spelt(order_id)
    for run in runs:
        with reading(run.journal) as lines:
            for raw in lines:
                if raw.order == wanted:
                    return run._replace(policy=raw.decode().get("policy", run.policy))
    return None


def nearest_orders(runs: list[RunFolder], order_id: str) -> str:
    """The fix for an id that none of the runs has."""
    matcher = SequenceMatcher(b=order_id.strip().lower())

    def likeness(other: str) -> float:
        # An order from a named client is journalled as `client/id`.
        if other.lower().endswith(f"/{order_id.strip().lower()}"):
            return 1
        matcher.set_seq1(other.lower())
        return matcher.ratio()

    found = {each: None for run in runs for each in nlargest(_NEAREST, _ids(run), key=likeness)}
    nearest = nlargest(_NEAREST, found, key=likeness)
    if not nearest:
        return "it has no orders at all"
    if alike := [each for each in nearest if likeness(each) >= _ALIKE]:
        return f"did you mean {' or '.join(map(repr, alike))}?"
    return f"its ids are like {', '.join(map(repr, nearest))}"


def _ids(run: RunFolder) -> Iterator[str]:
    with reading(run.journal) as lines:
        yield from (raw.decode()["order_id"] for raw in lines if raw.event == "order")
