"""Playing one run, from its first order to its last markout."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from decimal import Decimal
from pathlib import Path
from typing import Final, TextIO

import attrs

from router.core.parents import Parent
from router.core.simulation import Simulation, Source
from router.inputs.order_file import TimedOrder
from router.lab.actual import ActualPlayer
from router.results.csv_files import TABLES, CsvFiles
from router.sources.synthetic import SyntheticMarket, generate_orders
from router.study.executions import Executed
from router.study.inputs import Inputs
from router.study.plan import Run
from router.tca.ledger import Foresight, Ledger
from router.tca.observer import RouterObserver
from router.tca.records import MARKOUTS, Sink
from router.tca.tallier import Tallier
from router.tca.tally import Tally
from venues.prices import BUY, SELL
from venues.terms import Auction
from venues.times import MINUTE, SECOND, Time

JOURNAL: Final = "events.jsonl"
RUN_FILES: Final = (*TABLES, JOURNAL)
#: Once the orders have run out, how often to look whether any is still open.
_LOOK_EVERY: Final = 5 * SECOND
#: The longest that a closing print comes after the close.
_PRINT_DELAY: Final = 15 * MINUTE


@attrs.frozen(kw_only=True)
class Job:
    """A run, how it is played and measured, and which of its files are wanted."""

    run: Run
    files: tuple[str, ...]
    penalty: Decimal | None
    sides_apart: bool
    #: The scale of a replay's model, if not the study's.
    model: float | None = None
    #: Real executions, to be measured in place of playing the policy.
    executed: Sequence[Executed] = ()
    #: When the sender cancels an order, by its id.
    cancels: Mapping[str, Time] = attrs.field(factory=dict)


def play(
    job: Job,
    inputs: Inputs,
    folder: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tally:
    """The job's files go in `folder`. `progress` hears the fraction of orders sent."""
    session = job.run.session
    orders = inputs.days[session.date] or _generate_orders(job.run, inputs)
    span = orders[-1].time - orders[0].time
    tallier = Tallier(session.venue_set.venues, session.date, job.run.seed, span)
    tables = CsvFiles(session.date)
    sinks: list[Sink] = [tallier, tables] if folder else [tallier]
    if job.executed:
        counts = {"off_market_fills": _Player(job, inputs, sinks).measure(job.executed)}
    else:
        sides, sent = _sides(orders, job.sides_apart), iter(range(1, len(orders) + 1))
        counts = {"played_apart": int(len(sides) > 1)}
        on_send = None if progress is None else lambda: progress(next(sent) / len(orders))
        path = folder / JOURNAL if folder and JOURNAL in job.files else None
        with path.open("w", encoding="utf-8", newline="") if path else nullcontext() as journal:
            for numbers in sides:
                player = _Player(job, inputs, sinks, journal, on_send)
                tallier.add_faults(player.play(orders, numbers))
    if folder:
        tables.write(folder)
    tally = tallier.tally()
    tally.sums.update(counts)
    return tally


def _sides(orders: list[TimedOrder], apart: bool) -> list[Sequence[int]]:
    """The places of the orders that share a market: all, or the buys and then the sells."""
    traded = {(timed.order.symbol, timed.order.side.sign) for timed in orders}
    if not (apart and any((symbol, -sign) in traded for symbol, sign in traded)):
        return [range(len(orders))]
    return [
        [number for number, timed in enumerate(orders) if timed.order.side.sign == sign]
        for sign in (BUY, SELL)
    ]


def _market_seed(run: Run, inputs: Inputs) -> int:
    """The days of one seed must not all be the same day."""
    return run.seed if len(inputs.days) == 1 else run.seed * 10**7 + run.session.date.toordinal()


def _generate_orders(run: Run, inputs: Inputs) -> list[TimedOrder]:
    session, seed = run.session, _market_seed(run, inputs)
    assert session.flow is not None
    instruments = [session.instrument(symbol) for symbol in session.symbols]
    return generate_orders(
        session.flow, seed=seed, instruments=instruments, start=session.start, end=session.end
    )


def _open_market(job: Job, inputs: Inputs) -> tuple[Source, Time, Foresight | None]:
    """With the time of its last quote, and its quotes to come if no staged event changes them."""
    session = job.run.session
    if session.synthetic is None:
        assert inputs.recording is not None
        replay = inputs.recording.replay(session.date, model=job.model)
        return replay, replay.end, None if session.events else replay.touch_at
    end, seed = session.latest + max(MARKOUTS.values()) + SECOND, _market_seed(job.run, inputs)
    market = SyntheticMarket(session.synthetic, seed=seed, symbols=session.symbols, end=end)
    return market, end, None


class _Player:
    def __init__(
        self,
        job: Job,
        inputs: Inputs,
        sinks: Sequence[Sink],
        journal: TextIO | None = None,
        on_send: Callable[[], None] | None = None,
    ) -> None:
        run, session = job.run, job.run.session
        self._session, self._on_send, self._cancels = session, on_send, job.cancels
        self._source, last_quote, foresee = _open_market(job, inputs)
        self._orders: list[TimedOrder] = []
        self._simulation = Simulation(
            session.venue_set,
            policy=run.policy.choose(session.venue_set),
            seed=run.seed,
            start=session.start,
            date=session.date,
            source=self._source,
            journal=journal,
        )
        self._ledger = Ledger(self._simulation, sinks, last_quote, job.penalty, foresee)
        for event in session.events:
            market = self._simulation.market
            self._simulation.scheduler.at(event.at, event.happen, market, session.symbols)

    def measure(self, executed: Sequence[Executed]) -> int:
        """Returns how many of the fills were far from the quotes."""
        actual = ActualPlayer(self._simulation, self._ledger, self._session)
        actual.play(executed)
        return actual.off_market_fills

    def play(self, orders: list[TimedOrder], numbers: Sequence[int]) -> list[str]:
        """Sends the orders at those places. Returns the policy's faults."""
        simulation, session, manager = self._simulation, self._session, self._simulation.manager
        scheduler, self._orders = simulation.scheduler, [orders[number] for number in numbers]
        observer = RouterObserver(simulation, self._ledger, numbers)
        manager.observers.append(observer)
        for fault in session.faults:
            simulation.faults.schedule(fault)
        scheduler.last_at(self._orders[0].time, self._send, 0, rank=1)

        last = max([self._orders[-1].time, *(event.over for event in session.events)])
        scheduler.run_until(session.end if session.synthetic is None else min(last, session.end))
        while manager.parents and scheduler.now < session.end:
            scheduler.run_until(min(scheduler.now + _LOOK_EVERY, session.end))
        self._finish_schedules()
        while self._awaits_closing_print():
            scheduler.run_until(scheduler.now + SECOND)
        simulation.cancel_open_orders()
        # What is still open is at a venue that is down. Its row and its charge are as of now.
        manager.observers.remove(observer)
        for parent in manager.parents.values():
            observer.ended(parent)
        simulation.finish()
        self._ledger.finish()
        return list(map(str, manager.policy_faults))

    def _send(self, number: int) -> None:
        order, flow = self._orders[number].order, self._session.flow
        if flow is not None:
            ticks = self._simulation.market.security(order.symbol).instrument.ticks
            order = flow.priced(order, self._source, ticks)
        parent = self._simulation.manager.submit(order)
        if parent.id in self._cancels:
            self._simulation.scheduler.last_at(
                self._cancels[parent.id], self._cancel, parent, rank=4
            )
        if number + 1 < len(self._orders):
            due = self._orders[number + 1].time
            self._simulation.scheduler.last_at(due, self._send, number + 1, rank=1)
        if self._on_send is not None:
            self._on_send()

    def _cancel(self, parent: Parent) -> None:
        if parent.open and parent.ending is None:
            self._simulation.manager.cancel(parent)

    def _finish_schedules(self) -> None:
        """Wait out the deadlines that are set, and all who keep shares for a later time.

        An order that only rests, and looks now and then, has no end to wait for.
        """
        simulation, latest = self._simulation, self._session.latest
        scheduler, parents = simulation.scheduler, simulation.manager.parents.values()
        deadline = max((parent.waits_until for parent in parents), default=0)

        def is_due(parent: Parent) -> bool:
            if parent.slice is not None and parent.slice.until is not None:
                return True
            lately = parent.waits_until > scheduler.now - _LOOK_EVERY
            keeps_shares = parent.unrouted > 0 or parent.in_flight
            return lately and (keeps_shares or parent.waits_until <= deadline)

        while scheduler.now < latest and any(map(is_due, parents)):
            scheduler.run_until(min(scheduler.now + _LOOK_EVERY, latest))

    def _awaits_closing_print(self) -> bool:
        now, security = self._simulation.scheduler.now, self._simulation.market.security
        return any(
            child.terms.auction is Auction.CLOSE
            and 0 <= now - security(child.parent.order.symbol).instrument.closes < _PRINT_DELAY
            for child in self._simulation.manager.children.open.values()
        )
