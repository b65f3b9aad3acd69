"""Playing a case: an empty market, its steps one at a time, and the checks among them."""

import io
from typing import Any, Final, NamedTuple

from router.cases.case_file import Case
from router.cases.steps import Step, Trade, show
from router.core.parents import Parent
from router.core.simulation import Simulation
from router.order import Side
from router.report.story import last_events
from router.settings.policy_choice import PolicyLike
from router.settings.venue_set import VenueSet
from venues.events import MarketEvent, Notice, Traded
from venues.market import ANY_SYMBOL
from venues.prices import BUY, format_dollars, own_decimals
from venues.replay.quotes import MARKET
from venues.terms import Auction
from venues.times import Time, format_time

_EVENTS_SHOWN: Final = 20


class Mismatch(NamedTuple):
    expected: str
    happened: str


class Stage:
    """A market that does what its steps say, and nothing else."""

    def __init__(self, venue_set: VenueSet, start: Time, policy: "PolicyLike | None" = None):
        self._journal = io.StringIO()
        self.simulation = Simulation(venue_set, policy=policy, start=start, journal=self._journal)
        self.market, self.manager = self.simulation.market, self.simulation.manager
        self.orders: dict[str, Parent] = {}
        #: Since they were last checked.
        self.trades: list[Trade] = []
        self.notices: list[str] = []
        self.market.listeners.append(self._on_event)
        for symbol in venue_set.instruments:
            self.market.security("XYZ" if symbol == ANY_SYMBOL else symbol)

    def _on_event(self, event: MarketEvent) -> None:
        if isinstance(event, Traded):
            buyer, seller = self._name(event.buy_id), self._name(event.sell_id)
            self.trades.append(Trade(event.venue, buyer, event.qty, seller, event.price))
        elif isinstance(event, Notice):
            order = f"{'buy' if event.sign == BUY else 'sell'} {event.qty}"
            price = format_dollars(event.price)
            self.notices.append(f"{event.venue}: {event.kind} {order} at {price}")

    def _name(self, child_id: str) -> str:
        child = self.manager.children.open.get(child_id)
        return MARKET if child is None else child.parent.id

    def journal(self) -> str:
        assert self.simulation.journal is not None
        self.simulation.journal.flush()
        return self._journal.getvalue()

    def play(self, step: Step) -> Mismatch | None:
        """Do the step, and all that is then due. A check that fails says how."""
        verb = "submit" if step.verb in tuple(Side) else step.verb
        mismatch: Mismatch | None = getattr(self, f"_{verb}")(step)
        self.market.scheduler.run_until(self.market.scheduler.now)
        if mismatch is None and self.manager.policy_faults:
            return Mismatch("a policy that works", str(self.manager.policy_faults.pop()))
        return mismatch

    # Actions

    def _submit(self, step: Step) -> None:
        parent = self.manager.submit(step.order())
        self.orders[parent.id] = parent

    def _cancel(self, step: Step) -> None:
        self.manager.cancel(self.orders[step.subject])

    def _replace(self, step: Step) -> None:
        self.manager.change(self.orders[step.subject], step.replacement())

    def _quote(self, step: Step) -> None:
        values = step.values
        bid, ask = (
            (values.get(side) or 0, values.get(f"{side}_size", values.get("size", 0)))
            for side in ("bid", "ask")
        )
        self.market.engine(values["symbol"], step.subject).recorded.quote(*bid, *ask)

    def _print(self, step: Step) -> None:
        values = step.values
        auction = Auction(values["auction"]) if "auction" in values else None
        engine = self.market.engine(values["symbol"], step.subject)
        engine.recorded.trade(values["price"], values["qty"], auction)

    def _halt(self, step: Step) -> None:
        self.market.halt(step.subject)

    def _resume(self, step: Step) -> None:
        self.market.resume(step.subject)

    def _force_open(self, step: Step) -> None:
        self.market.security(step.values["symbol"]).force_open(step.subject)

    def _bands(self, step: Step) -> None:
        self.market.set_bands(step.values["symbol"], *step.subject or (None, None))

    def _wait(self, step: Step) -> None:
        self.market.scheduler.run_until(self.market.scheduler.now + step.subject)

    def _until(self, step: Step) -> Mismatch | None:
        scheduler = self.market.scheduler
        if step.subject < scheduler.now:
            return Mismatch("a time that is still to come", f"it is {format_time(scheduler.now)}")
        scheduler.run_until(step.subject)
        return None

    # Checks

    def _trades(self, step: Step) -> Mismatch | None:
        happened, self.trades = self.trades, []
        by_venue = (sorted(each, key=lambda t: t.venue) for each in (step.subject, happened))
        return _differ("trades", *by_venue)

    def _notices(self, step: Step) -> Mismatch | None:
        happened, self.notices = self.notices, []
        return _differ("notices", list(step.subject), happened)

    def _order(self, step: Step) -> Mismatch | None:
        parent = self.orders[step.subject]
        child = next(iter(parent.children.values()), None)
        state = {
            "status": parent.status,
            "reason": parent.ending.reason if parent.ending and not parent.open else None,
            "filled": parent.filled,
            "open": parent.open,
            "fees": parent.fees,
            "ranked": child and child.ranked,
            "shown": child and child.shown,
            "discretion": child and child.discretion,
        }
        return _compare(step, state)

    def _top(self, step: Step) -> Mismatch | None:
        security = self.market.security(step.values["symbol"])
        nbbo = step.subject == "NBBO"
        bid, bid_size, ask, ask_size = (
            security.tape.nbbo() if nbbo else security.by_venue[step.subject].top()
        )
        state = {"bid": bid or None, "bid_size": bid_size, "ask": ask or None, "ask_size": ask_size}
        return _compare(step, state)

    def _phase(self, step: Step) -> Mismatch | None:
        return _compare(
            step, {"is": self.market.engine(step.values["symbol"], step.subject).day.phase}
        )


def _differ(key: str, expected: object, happened: object) -> Mismatch | None:
    return None if expected == happened else Mismatch(show(key, expected), show(key, happened))


def _compare(step: Step, state: dict[str, Any]) -> Mismatch | None:
    wrong = [key for key in state if key in step.values and step.values[key] != state[key]]
    if not wrong:
        return None
    expected, happened = (
        ", ".join(f"{key} = {show(key, values[key])}" for key in keys)
        for values, keys in ((step.values, wrong), (state, state))
    )
    return Mismatch(expected, happened)


@own_decimals
def run_case(case: Case, policy: "PolicyLike | None" = None) -> str | None:
    """None if the case holds; if not, the account of its first check that failed."""
    stage = Stage(case.venue_set, case.start, policy)
    stage.market.recorded_auctions = any("auction" in step.values for step in case.steps)
    for number, step in enumerate(case.steps, 1):
        mismatch = stage.play(step)
        if mismatch is not None:
            return "\n".join(
                [
                    f"FAILED {case.source}: {case.name}",
                    f"  step {number}: {step}",
                    f"  expected: {mismatch.expected}",
                    f"  happened: {mismatch.happened}",
                    "  events before it:",
                    *(f"    {line}" for line in last_events(stage.journal(), _EVENTS_SHOWN)),
                ]
            )
    return None
