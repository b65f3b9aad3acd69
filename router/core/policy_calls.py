"""Asking a policy for a decision, telling it what came of one, and naming it when it fails."""

import traceback
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, Final, NamedTuple, TypeVar

from policies import Action, FillView, Policy, Slice, Wait
from router.core import guard
from router.core.market_view import LiveMarketView
from router.core.parents import Parent, WorkingSlice
from router.core.policies_in_use import PoliciesInUse
from router.core.watchdog import Overran, time_limit
from router.core.working_orders import WorkingOrders
from router.errors import InputError
from router.gateway.feed import Feed
from router.settings.policy_choice import PolicyChoice
from venues.events import Filled
from venues.reasons import Reason, Refusal
from venues.scheduler import Scheduler
from venues.times import SECOND, Time

MAX_ACTIONS: Final = 1_000
#: Decisions that act, within one simulated second, with no fill between them.
MAX_FRUITLESS_DECISIONS: Final = 2_000
_Result = TypeVar("_Result")


class PolicyFault(NamedTuple):
    policy: str
    order_id: str
    cause: str

    @property
    def refusal(self) -> Refusal:
        return Refusal(Reason.POLICY_ERROR, str(self))

    def __str__(self) -> str:
        return f"policy {self.policy} failed on order {self.order_id}: {self.cause}"


class PolicyCalls:
    def __init__(
        self, scheduler: Scheduler, working: WorkingOrders, policies: PoliciesInUse, seed: int
    ) -> None:
        self._scheduler, self._working, self._seed = scheduler, working, seed
        self.policies = policies
        self.faults: list[PolicyFault] = []
        #: Each policy that never returned, and on which order. Waiting for one takes seconds,
        #: so it is not asked again.
        self._overran: dict[str, str] = {}

    def view(self, parent: Parent, part: WorkingSlice | None, feed: Feed) -> LiveMarketView:
        """As the slice's policy sees it, or with none the order's own."""
        return LiveMarketView(parent, part, feed, self._working, self._seed, self._scheduler.now)

    def decide(
        self, parent: Parent, feed: Feed, view: LiveMarketView
    ) -> list[Action] | PolicyFault | guard.QuoteMoved:
        """The policy's decision, once the guard has passed it."""
        part = parent.slice
        actions = self._call(parent, part, view, _decide)
        if isinstance(actions, PolicyFault):
            return actions
        if len(actions) > MAX_ACTIONS:
            cause = f"it loops: more than {MAX_ACTIONS:,} actions in one decision"
            return self._fail(parent, part, cause)
        try:
            if actions:
                guard.check(parent, feed, actions, self._scheduler.now)
                first: Any = actions[0]
                if isinstance(actions[0], Slice):
                    self.policies.for_slice(first.policy)
        except guard.QuoteMoved as refusal:
            return refusal
        except (guard.Refused, InputError) as refusal:
            return self._fail(parent, part, f"the guard refused it: {refusal}")
        if _is_spinning(parent, actions, self._scheduler.now):
            cause = f"it loops: {MAX_FRUITLESS_DECISIONS:,} decisions in a second, and no fill"
            return self._fail(parent, part, cause)
        return actions

    def filled(self, parent: Parent, feed: Feed, fill: Filled) -> PolicyFault | None:
        seen = FillView(fill.time, fill.venue, fill.qty, fill.price, fill.fee, fill.liquidity)
        parent.fills += (seen,)
        fault, part = None, parent.slice
        if part is not None:
            part.filled += fill.qty
            part.fills += (seen,)
            if type(part.policy).on_fill is not Policy.on_fill:
                fault = self._tell(parent, part, feed, seen)
        if parent.policy is not None and type(parent.policy).on_fill is not Policy.on_fill:
            fault = self._tell(parent, None, feed, seen) or fault
        return fault

    def slice_ended(self, parent: Parent, feed: Feed) -> PolicyFault | None:
        fault, part = None, parent.slice
        if part is not None and type(part.policy).on_end is not Policy.on_end:
            fault = self._tell(parent, part, feed, None)
        if part is not None:
            parent.slice, parent.protection = None, part.order_protection
        return fault

    def ended(self, parent: Parent, feed: Feed) -> None:
        if parent.slice is not None:
            self.slice_ended(parent, feed)
        if parent.policy is not None and type(parent.policy).on_end is not Policy.on_end:
            self._tell(parent, None, feed, None)

    def _tell(
        self, parent: Parent, part: WorkingSlice | None, feed: Feed, fill: FillView | None
    ) -> PolicyFault | None:
        """Of a fill, or with none of the end."""

        # Any, because compiled code would insist that a hook returns None.
        def tell(policy: Any, view: LiveMarketView) -> None:
            if fill is None:
                policy.on_end(view.order(), view)
            else:
                policy.on_fill(view.order(), view, fill)

        feed.catch_up()
        return self._call(parent, part, self.view(parent, part, feed), tell)

    def _call(
        self,
        parent: Parent,
        part: WorkingSlice | None,
        view: LiveMarketView,
        call: Callable[[Policy, LiveMarketView], _Result],
    ) -> _Result | PolicyFault:
        choice, policy = _worked_by(parent, part)
        if choice.name in self._overran:
            cause = f"it loops: it was not asked again after order {self._overran[choice.name]}"
            return self._fail(parent, part, cause)
        try:
            if choice.shipped:
                return call(policy, view)
            assert parent.feed is not None
            parent.feed.trades.infer_sides()
            if choice.reads_depth:
                parent.feed.subscribe_to_depth()
            with time_limit():
                return call(policy, view)
        except Overran as overrun:
            cause, self._overran[choice.name] = f"it loops: {overrun}", parent.key
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            cause = f"it raised {type(error).__name__}: {error} ({place})"
        return self._fail(parent, part, cause)

    def _fail(self, parent: Parent, part: WorkingSlice | None, cause: str) -> PolicyFault:
        fault = PolicyFault(_worked_by(parent, part)[0].name, parent.key, cause)
        # An order that a fault is ending already counts once.
        if parent.ending is None or parent.ending.reason is not Reason.POLICY_ERROR:
            self.faults.append(fault)
        return fault


def _worked_by(parent: Parent, part: WorkingSlice | None) -> tuple[PolicyChoice, Policy]:
    if part is not None:
        return part.choice, part.policy
    assert parent.choice is not None and parent.policy is not None
    return parent.choice, parent.policy


def _decide(policy: Policy, view: LiveMarketView) -> list[Action]:
    decision: Any = policy.decide(view.order(), view)
    if isinstance(decision, tuple) and isinstance(decision, Action):
        return [decision]
    return [] if decision is None else list(islice(decision, MAX_ACTIONS + 1))


def _is_spinning(parent: Parent, actions: list[Action], now: Time) -> bool:
    """Only waiting for a quote, or for a time to come, is free."""
    only_waits = not actions or (len(actions) == 1 and isinstance(actions[0], Wait))
    if only_waits and not (parent.alarm is not None and parent.alarm[0] <= now):
        return False
    since, count = parent.busy if now - parent.busy[0] < SECOND else (now, 0)
    parent.busy = (since, count + 1)
    return count >= MAX_FRUITLESS_DECISIONS
