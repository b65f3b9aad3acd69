"""One run: the script with its faults, a calm phase in which all must settle, then the audit."""

import traceback
from pathlib import Path
from typing import Final

import attrs

from router.audit.auditor import audit_journal
from router.audit.books import Breach
from router.cases.stage import Stage
from router.cases.steps import Step
from router.core.watchdog import Overran, time_limit
from router.settings.policy_choice import choose_policy
from router.stress import invariants
from router.stress.invariants import Broken
from router.stress.scenario import Scenario
from router.stress.script import FAULTS, step
from router.stress.settling import why_stuck
from router.stress.witness import Witness
from router.timing import Span
from venues.events import Filled, OrderEvent
from venues.times import DAY, SECOND

#: Each wait is tried in turn, so a slow policy has about an hour and a quick one costs little.
_PATIENCE: Final = tuple(seconds * SECOND for seconds in (4, 20, 100, 500, 3000))
#: Venues' reports with no fill between them: far more than a script can need.
_MOST_EVENTS: Final = 20_000
_CALM_LOTS: Final = 1_000
#: In the account of whatever the watchdog stopped, a policy or an engine.
ENDLESS: Final = "ran for more than"


@attrs.frozen
class Outcome:
    #: None if every guarantee held.
    broken: Broken | None
    orders: int
    trades: int
    journal: str
    #: The journal's line at which it broke, if the audit found it.
    line: int | None


def run_scenario(scenario: Scenario) -> Outcome:
    trial = _Trial(scenario)
    broken = line = None
    try:
        trial.run()
    except Broken as error:
        broken = error
    except Breach as breach:
        detail = f"line {breach.line}, order {breach.order_id}: {breach.detail}"
        broken, line = Broken(f"audit, {breach.rule}", detail), breach.line
    except Overran:
        broken = Broken("livelock", f"one step {ENDLESS} the watchdog allows")
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, {frame.name}"
        broken = Broken(f"{type(error).__name__} in {place}", f"line {frame.lineno}: {error}")
    return Outcome(broken, len(trial.orders), trial.market.trade_count, trial.journal(), line)


class _Trial(Stage):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.venue_set, scenario.start, scenario.policy)
        self._scenario = scenario
        self._events = self._last_event = 0
        self._witness = Witness(self.manager)
        self.market.recorded_auctions = any("auction" in each.values for each in scenario.steps)
        for link in self.manager.links.values():
            link.tap = self._venue_said

    def run(self) -> None:
        for each in self._scenario.steps:
            self._do(each)
        self._settle(calm=False)
        self._calm_down()
        self._settle(calm=True)
        self._end()
        audit_journal(self.journal().encode().splitlines())

    def _do(self, each: Step) -> None:
        with time_limit():
            mismatch = self.play(each)
        if mismatch is not None:
            raise Broken("policy" if "policy" in mismatch.expected else "check", mismatch.happened)
        for security in self.market.securities.values():
            invariants.check_security(security)
        invariants.check_shares(self.manager)
        self._witness.check_stops()

    def _venue_said(self, event: OrderEvent) -> None:
        assert self.simulation.journal is not None
        self.simulation.journal.venue_said(event)
        # A user's policy may re-post all day, so it is only held to letting time pass.
        moved_on = not self.manager.policy.shipped and event.time > self._last_event
        self._events = 0 if moved_on or isinstance(event, Filled) else self._events + 1
        self._last_event = event.time
        if self._events > _MOST_EVENTS:
            raise Broken("livelock", f"{event.venue} never stops reporting on {event.order_id}")
        self._witness.hear(event)

    # The steps that a case does not have

    def _submit(self, step: Step) -> None:
        values = dict(step.values)
        name = values.pop("policy", None)
        policy = None if name is None else choose_policy(name, self._scenario.venue_set)
        parent = self.manager.submit(Step(step.verb, values).order(), policy=policy)
        self.orders[parent.id] = parent

    def _fault(self, step: Step) -> None:
        values = step.values
        fault = FAULTS[step.subject](values["venue"], duration=Span(values["lasts"]))
        self.simulation.faults.schedule(fault)

    # The calm phase

    def _calm_down(self) -> None:
        """Halts and bands are lifted, and every venue quotes the same deep market."""
        prices = self._scenario.calm_prices
        for symbol in self.market.securities:
            self._do(step("bands", None, symbol=symbol))
            self._do(step("resume", symbol))
        for lots in (_CALM_LOTS, 2 * _CALM_LOTS):
            for symbol, price in prices.items():
                security = self.market.security(symbol)
                ticks, size = security.instrument.ticks, lots * security.instrument.lot
                quote = {"bid": price, "ask": ticks.step(price, 1), "size": size}
                for engine in security.engines:
                    if not engine.rulebook.dark:
                        self._do(step("quote", engine.name, symbol=symbol, **quote))
            self._do(step("wait", 2 * SECOND))

    def _settle(self, calm: bool) -> None:
        home = self._scenario.venue_set.router.home
        for wait in _PATIENCE:
            old = set(self.manager.children.open)
            self._do(step("wait", wait))
            now = self.market.scheduler.now
            stuck = [
                Broken(f"stuck, {why}", f"order {parent.key}")
                for parent in self.manager.parents.values()
                if (why := why_stuck(parent, home, now, calm, old))
            ]
            if not stuck:
                return
        raise stuck[0]

    def _end(self) -> None:
        if self._scenario.runs_to_close and self.manager.policy.shipped:
            self._do(step("wait", max(0, DAY - self.market.scheduler.now)))
            for key, parent in self.manager.parents.items():
                if parent.order.tif != "gtc" and parent.order.expire != DAY:
                    raise Broken("outlives the day", f"order {key} is open at midnight")
        with time_limit():
            self.simulation.finish()
        invariants.check_nothing_left(self.manager)
