"""The run folder of `sor serve --out`. It is written in place, as the server runs."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Final, TextIO

import attrs

from router.core.simulation import Simulation
from router.errors import InputError
from router.lab.run import JOURNAL, RUN_FILES
from router.lab.single import finish_folder
from router.report.page import REPORT
from router.results.client_orders import (
    CLIENT_ORDERS,
    ClientOrder,
    ClientOrderFile,
    read_client_orders,
)
from router.results.csv_files import CsvFiles
from router.results.folder import EARLIER, OutFolder
from router.results.summary import SUMMARY, summarize_run
from router.sources.synthetic import SyntheticSettings
from router.study.inputs import Inputs
from router.study.plan import Run, Session
from router.study.study import Study
from router.tca.ledger import Ledger
from router.tca.observer import RouterObserver
from router.tca.pool import Pool
from router.tca.tallier import Tallier
from venues.times import DAY, SECOND

_FILES: Final = (*RUN_FILES, CLIENT_ORDERS, SUMMARY, REPORT)
_POOLED: Final = (
    "These figures pool all clients' orders, with any that named a venue or another policy, "
    "and charge what a client cancelled as unfilled."
)


class ServedRun:
    """It is the router's journal and the acceptor's order log.

    Nothing in the folder is touched before `begin`, so a server that cannot start loses nothing.
    """

    def __init__(self, out: Path, study: Study, inputs: Inputs) -> None:
        self._out = OutFolder(out, _FILES, study.files)
        self._study = attrs.evolve(study, name="serve", orders=Path(CLIENT_ORDERS))
        self._inputs, self._folder = inputs, out.expanduser()
        self._files = ExitStack()
        self._held: list[str] = []
        self._journal: TextIO | None = None
        self._earlier: set[tuple[str, str]] = set()

    def write(self, text: str) -> None:
        if self._journal is None:
            self._held.append(text)
        else:
            self._journal.write(text)
            self._journal.flush()

    def note(self, client: str, cl_ord_id: str, order_id: str, refusal: str) -> None:
        self._client_orders.add(ClientOrder(order_id, client, cl_ord_id, refusal))

    def used_earlier(self, client: str, cl_ord_id: str) -> bool:
        return (client, cl_ord_id) in self._earlier

    def begin(self, simulation: Simulation) -> None:
        self._open_files()
        self._simulation, self._start = simulation, simulation.scheduler.now
        recording, date = self._inputs.recording, simulation.date
        last_quote = DAY if recording is None else recording.replay(date).end
        self._tables = CsvFiles(date)
        self._tallier = Tallier(simulation.venue_set.venues, date, self._study.seed, 0)
        self._ledger = Ledger(simulation, [self._tallier, self._tables], last_quote, None)
        self._observer = RouterObserver(simulation, self._ledger)
        simulation.manager.observers.append(self._observer)
        self._flush()

    def _open_files(self) -> None:
        folder = self._folder
        if (folder / JOURNAL).is_file():
            with (folder / JOURNAL).open("rb") as journal:
                self._lock(journal.fileno())
        with self._out.writing() as stage:
            self._out.keep_earlier()
            # Empty files mark the names as ours, whatever becomes of this run.
            for name in _FILES:
                (stage / name).touch()
        for name in _FILES:
            (folder / name).unlink()
        for earlier in folder.glob(f"{EARLIER}*"):
            orders = read_client_orders(earlier)
            self._earlier.update((order.client, order.cl_ord_id) for order in orders)
        self._client_orders = ClientOrderFile(folder)
        self._files.callback(self._client_orders.close)
        self._journal = (folder / JOURNAL).open("w", encoding="utf-8", newline="")
        self._lock(self._files.enter_context(self._journal).fileno())
        self.write("".join(self._held))

    def _lock(self, journal: int) -> None:
        """Windows needs no lock, as it will not move a file that is open."""
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                problem = f"another server is writing to {self._out.path}"
                raise InputError(f"{problem}; stop it, or give --out another folder") from None

    def _flush(self) -> None:
        """So that `sor explain` can follow an order while the server runs."""
        assert self._simulation.journal is not None
        self._simulation.journal.flush()
        self._simulation.scheduler.after(SECOND, self._flush)

    def finish(self) -> None:
        """Once the router has closed."""
        if self._journal is None:
            return
        with self._files:
            manager, pool = self._simulation.manager, Pool("block")
            for parent in manager.parents.values():
                self._observer.ended(parent)  # It is open at a venue that is down.
            self._ledger.flush()
            self._tables.write(self._folder)
            self._tallier.add_faults(list(map(str, manager.policy_faults)))
            pool.add(self._tallier.tally())
            summary = summarize_run(self._study, self._inputs, [self._as_run()], pool)
            if not pool.tally.sums["orders"]:
                summary["answer"] = "No order reached the router."
            finish_folder(self._folder, summary)

    def _as_run(self) -> Run:
        study, simulation = self._study, self._simulation
        session = Session(
            date=simulation.date,
            start=self._start,
            end=simulation.scheduler.now,
            latest=simulation.scheduler.now,
            venue_set=simulation.venue_set,
            symbols=self._inputs.symbols,
            synthetic=study.market if isinstance(study.market, SyntheticSettings) else None,
            flow=None,
            events=(),
            faults=(),
            notes=(_POOLED,),
        )
        return Run(session, study.policies[0], study.seed)
