"""Playing one run, from its first order to its last markout."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Final, TextIO

from router.core.simulation import Simulation, Source
from router.inputs.order_file import TimedOrder
from router.results.csv_files import CsvFiles
from router.runtime import drive, run_virtual
from router.sources.synthetic import SyntheticMarket, generate_orders
from router.study.inputs import Inputs
from router.study.plan import Run
from router.tca.ledger import MARKOUTS, Ledger
from router.tca.tally import Tally
from venues.terms import Auction
from venues.times import MINUTE, SECOND, Time

RUN_FILES: Final = ("orders.csv", "fills.csv", "events.jsonl")
#: Once the orders have run out, how often to look whether any is still open.
_LOOK_EVERY: Final = 5 * SECOND
#: The longest that a closing print comes after the close.
_PRINT_DELAY: Final = 15 * MINUTE


def play(
    run: Run,
    inputs: Inputs,
    folder: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tally:
    """With a `folder`, the run's files go there. `progress` hears the fraction of orders sent."""
    with ExitStack() as stack:
        files = [
            stack.enter_context((folder / name).open("w", encoding="utf-8", newline=""))
            for name in RUN_FILES
            if folder is not None
        ]
        return run_virtual(_Player(run, inputs, files, progress).play)


class _Player:
    def __init__(
        self,
        run: Run,
        inputs: Inputs,
        files: Sequence[TextIO],
        progress: Callable[[float], None] | None,
    ) -> None:
        session = self._session = run.session
        self._progress = progress
        # The days of one seed must not all be the same day.
        seed = run.seed if len(inputs.days) == 1 else run.seed * 10**7 + session.date.toordinal()
        self._source, last_quote = self._open_market(inputs, seed)
        self._orders = inputs.days[session.date] or self._generate_orders(seed)
        self._simulation = Simulation(
            session.venue_set,
            policy=run.policy.choose(session.venue_set),
            seed=run.seed,
            start=session.start,
            date=session.date,
            source=self._source,
            journal=files[2] if files else None,
        )
        self._ledger = Ledger(self._simulation, len(self._orders), last_quote)
        self._simulation.manager.observers.append(self._ledger)
        if files:
            self._simulation.manager.observers.append(CsvFiles(files[0], files[1], session.date))

    def _open_market(self, inputs: Inputs, seed: int) -> tuple[Source, Time]:
        session = self._session
        if session.synthetic is None:
            assert inputs.recording is not None
            replay = inputs.recording.replay(session.date)
            return replay, replay.end
        end = session.end + max(MARKOUTS.values()) + SECOND
        return SyntheticMarket(session.synthetic, seed=seed, symbols=session.symbols, end=end), end

    def _generate_orders(self, seed: int) -> list[TimedOrder]:
        session = self._session
        assert session.flow is not None
        instruments = [session.instrument(symbol) for symbol in session.symbols]
        return generate_orders(
            session.flow, seed=seed, instruments=instruments, start=session.start, end=session.end
        )

    async def play(self) -> Tally:
        simulation, session, manager = self._simulation, self._session, self._simulation.manager
        scheduler = simulation.scheduler
        for event in session.events:
            scheduler.at(event.at, event.happen, simulation.market, session.symbols)
        for fault in session.faults:
            simulation.faults.schedule(fault)
        scheduler.last_at(self._orders[0].time, self._send, 0, rank=1)

        last = max([self._orders[-1].time, *(event.over for event in session.events)])
        await drive(
            simulation, session.end if session.synthetic is None else min(last, session.end)
        )
        while manager.parents and scheduler.now < session.end:
            await drive(simulation, min(scheduler.now + _LOOK_EVERY, session.end))
        while self._awaits_closing_print():
            await drive(simulation, scheduler.now + SECOND)
        simulation.cancel_open_orders()
        # What is still open is at a venue that is down. Its row and its charge are as of now.
        observers = manager.observers.copy()
        manager.observers.clear()
        for parent in manager.parents.values():
            for observer in observers:
                observer.ended(parent)
        simulation.finish()
        await drive(simulation, max(scheduler.now, self._ledger.busy_until))
        return self._ledger.tally()

    def _send(self, number: int) -> None:
        order, flow = self._orders[number].order, self._session.flow
        if flow is not None:
            ticks = self._simulation.market.security(order.symbol).instrument.ticks
            order = flow.priced(order, self._source, ticks)
        self._simulation.manager.submit(order)
        if number + 1 < len(self._orders):
            due = self._orders[number + 1].time
            self._simulation.scheduler.last_at(due, self._send, number + 1, rank=1)
        if self._progress is not None:
            self._progress((number + 1) / len(self._orders))

    def _awaits_closing_print(self) -> bool:
        now, security = self._simulation.scheduler.now, self._simulation.market.security
        return any(
            child.terms.auction is Auction.CLOSE
            and 0 <= now - security(child.parent.order.symbol).instrument.closes < _PRINT_DELAY
            for child in self._simulation.manager.children.open.values()
        )
