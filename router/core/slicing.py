"""Handing a slice of a parent to another policy, and taking back what it leaves."""

from policies import Slice
from router.core.alarms import Alarms
from router.core.children import Children
from router.core.journal import Journal
from router.core.lifecycle import Lifecycle
from router.core.parents import Parent, WorkingSlice
from router.core.policy_calls import PolicyCalls
from router.core.price_protection import SETTLED, Protection
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from venues.times import Time


class Slicing:
    def __init__(
        self,
        journal: Journal | None,
        children: Children,
        working: WorkingOrders,
        alarms: Alarms,
        lifecycle: Lifecycle,
        calls: PolicyCalls,
    ) -> None:
        self._journal, self._children, self._working = journal, children, working
        self._alarms, self._lifecycle, self._calls = alarms, lifecycle, calls

    def begin(self, parent: Parent, feed: Feed, action: Slice, now: Time) -> None:
        choice, own = self._calls.policies.for_slice(action.policy), parent.protection
        parent.slice = WorkingSlice(choice, choice.make(), action.qty, now, action.until, own)
        parent.protection = protection = Protection()
        # A policy may tighten its sender's protection, and never loosen it.
        given = (each for each in (own.ticks, action.protection) if each is not None)
        protection.ticks = min(given, default=None)
        if self._journal is not None:
            fields = {"policy": choice.name, "qty": action.qty, "ticks": protection.ticks}
            self._journal.write("slice", {"order_id": parent.key, **fields, "until": action.until})
        self._lifecycle.protect(parent, feed)
        self._alarms.wake(parent)

    def advance(self, parent: Parent, part: WorkingSlice, feed: Feed, now: Time) -> bool:
        """End the slice if it is over. False while no policy is to decide."""
        if part.filled >= part.qty or (part.until is not None and now >= part.until):
            part.ending = True
        if not part.ending:
            return True
        self._working.forget_rest(parent)
        if parent.children:
            self._children.pull_all(parent, feed)
            return False
        if self._journal is not None:
            self._journal.write("slice_ended", {"order_id": parent.key, "filled": part.filled})
        fault = self._calls.slice_ended(parent, feed)
        if fault is not None:
            self._lifecycle.end(parent, feed, fault.refusal)
        elif parent.protection.state is not SETTLED:
            self._lifecycle.protect(parent, feed)
        return fault is None
