"""Working a parent: one step at a time, from what has reached the router.

A step settles, in this order: ending, a stop, replacing, auctions, halts, the protection limit, the
policy's decision, and the remainder that the policy leaves.
"""

from typing import Any, Final

from policies import Action, Cancel, Recall, Replace, Rest, Slice, Take, Wait
from policies.passive import Patience, Patient
from router.core.alarms import Alarms
from router.core.auction_routing import AuctionRouting
from router.core.children import Children
from router.core.guard import GRACE, QuoteMoved
from router.core.journal import Journal
from router.core.lifecycle import Lifecycle
from router.core.market_view import LiveMarketView
from router.core.parents import Parent
from router.core.policy_calls import PolicyCalls
from router.core.price_protection import AWAITING_AUCTION, AWAITING_NBO, SETTLED
from router.core.remainders import Remainders
from router.core.replacing import Replacing
from router.core.slicing import Slicing
from router.core.states import Hold, Remainder, move
from router.core.working_orders import WorkingOrders
from router.gateway.feed import Feed
from venues.reasons import Reason, Refusal
from venues.scheduler import Scheduler
from venues.terms import ONLY_AUCTION, Reprice
from venues.times import Time

_HELD: Final = Hold.AWAITING_QUOTES
_AWAITING_TRIGGER: Final = Hold.AWAITING_TRIGGER
_RECALLED: Final = Remainder.RECALLED


class Stepper:
    def __init__(
        self,
        scheduler: Scheduler,
        journal: Journal | None,
        children: Children,
        working: WorkingOrders,
        alarms: Alarms,
        lifecycle: Lifecycle,
        calls: PolicyCalls,
        *,
        close_from: Time,
    ) -> None:
        self._scheduler, self._journal, self._children = scheduler, journal, children
        self._working, self._alarms, self._lifecycle, self._calls = (
            working,
            alarms,
            lifecycle,
            calls,
        )
        self._auctions = AuctionRouting(children, working, lifecycle, close_from)
        self._remainders = Remainders(children, working, alarms, lifecycle)
        self._replacing = Replacing(children, lifecycle)
        self._slicing = Slicing(journal, children, working, alarms, lifecycle, calls)
        #: Of the decision that this step made, if it was only to wait.
        self._patience: Patience | None = None

    def step(self, parent: Parent) -> None:
        parent.step_is_due = False
        feed = parent.feed
        if not parent.open or feed is None or (parent.direct and not parent.awaits_trigger):
            return
        feed.catch_up()
        if not parent.children:
            self._working.forget_rest(parent)
        wait = self._advance(parent, feed, self._scheduler.now)
        if parent.open:
            self._sleep(parent, feed, wait)

    def _sleep(self, parent: Parent, feed: Feed, wait: Wait | None) -> None:
        """A venue's answer or a change of phase always wakes it; `wait` says what else does."""
        until, quotes, trades = wait or (None, False, False)
        self._alarms.watch_trades(parent, feed, trades)
        watching = quotes or parent.protection.state is AWAITING_NBO
        patience, self._patience = self._patience, None
        self._alarms.watch_quotes(parent, feed, watching, patience)
        if parent.backoff is not None and quotes:
            until = parent.backoff.next_end(self._scheduler.now, until)
        ends = parent.slice and parent.slice.until
        if ends and ends > self._scheduler.now and (until is None or ends < until):
            until = ends
        self._alarms.wake_at(parent, until)

    def _advance(self, parent: Parent, feed: Feed, now: Time) -> Wait | None:
        why = parent.ending or _reason_to_end(parent, feed, now)
        if why is None:
            if parent.hold is _AWAITING_TRIGGER:
                return None
            if parent.replacement is not None and not self._replacing.advance(parent, feed):
                return None
            if parent.order.tif in ONLY_AUCTION:
                return self._auctions.attend_only(parent, feed, now)
            if parent.rooc is not None:
                if (wait := self._auctions.attend(parent, parent.rooc, feed, now)) is not None:
                    return wait
            if feed.stopped:
                parent.hold = move(parent.hold, _HELD)
                if not parent.immediate:
                    return None
                why = Refusal(Reason.HALT)
        if why is not None:
            self._lifecycle.end(parent, feed, why)
            return None
        if (until := _held_until(parent, feed)) > now:
            parent.hold = move(parent.hold, _HELD)
            return Wait(until)
        if parent.protection.state is not SETTLED:
            self._lifecycle.protect(parent, feed)
        follows = parent.earlier_orders is not None and _any_recalled(parent.earlier_orders)
        if follows or parent.protection.state is AWAITING_AUCTION:
            return Wait(quotes=True)
        if parent.slice is not None and not self._slicing.advance(parent, parent.slice, feed, now):
            return None
        if parent.children and parent.remainder is _RECALLED:
            return None
        return self._decide(parent, feed, now)

    def _decide(self, parent: Parent, feed: Feed, now: Time) -> Wait | None:
        view = self._calls.view(parent, parent.slice, feed)
        if parent.order.tif == "fok":
            self._remainders.fill_or_kill(parent, feed, view)
            return None
        if parent.hold is _HELD and view.far is not None:
            parent.hold = move(_HELD, Hold.RELEASED)
        actions = self._calls.decide(parent, feed, view)
        if parent.remainder is _RECALLED:
            parent.remainder = move(parent.remainder, Remainder.WITH_POLICY)
            self._alarms.wake_waiting(feed)
        if not isinstance(actions, list):
            if isinstance(actions, QuoteMoved):
                return self._drop(parent, feed, actions, now)
            self._lifecycle.end(parent, feed, actions.refusal)
            return None
        parent.refused = None
        wait = self._carry_out(parent, feed, actions) if actions else None
        if wait is not None and len(actions) == 1:
            self._patience = _patience(parent, feed, view)
        if not parent.routable or parent.in_flight:
            return wait
        policy: Any = (parent.slice or parent).policy  # A user's flag need not be a bool.
        if wait is not None and policy is not None and not policy.follows_quotes:
            return wait
        if actions:
            return Wait(None, True) if wait is None else Wait(wait.until, True, wait.trades)
        # A view of its own, in case the policy altered the one that it was given.
        view = self._calls.view(parent, parent.slice, feed)
        return self._remainders.settle(parent, feed, view)

    def _drop(self, parent: Parent, feed: Feed, refusal: QuoteMoved, now: Time) -> Wait | None:
        """The policy hears why, and decides again: at once the first time, and then on a quote."""
        again, parent.refused = parent.refused is not None, str(refusal)
        if not again:
            self._lifecycle.note(parent, feed, f"drops a decision, as a quote moved: {refusal}")
            return Wait(now)
        if not refusal.past_limit:
            return Wait(now + GRACE, quotes=True)
        if parent.children:
            return Wait(quotes=True)
        return self._remainders.settle(parent, feed, self._calls.view(parent, parent.slice, feed))

    def _carry_out(self, parent: Parent, feed: Feed, actions: list[Action]) -> Wait | None:
        children, wait, abandons = self._children, None, False
        if self._journal is not None and not all(type(action) is Wait for action in actions):
            self._journal.decided(parent, feed, actions)
        for action in actions:
            if isinstance(action, Wait):
                wait, parent.waits_until = action, action.until or 0
            elif isinstance(action, Take):
                children.take(parent, feed, action)
            elif isinstance(action, Rest):
                children.rest(parent, feed, action, Reprice.SLIDE)
            elif isinstance(action, Cancel):
                self._working.forget_rest(parent)
                children.pull(parent.children[action.child_id], feed)
            elif isinstance(action, Replace):
                self._working.forget_rest(parent)
                children.replace(parent.children[action.child_id], feed, action)
            elif isinstance(action, Slice):
                self._slicing.begin(parent, feed, action, self._scheduler.now)
            elif isinstance(action, Recall):
                self._recall_earlier_orders(parent, feed)
                wait = Wait(None if parent.earlier_orders else self._scheduler.now, quotes=True)
            else:
                abandons = True
        # Last, because the guard passed the decision's ISOs only together.
        if abandons:
            self._remainders.give_up(parent, feed, Refusal(Reason.ABANDONED))
        return wait

    def _recall_earlier_orders(self, parent: Parent, feed: Feed) -> None:
        parent.earlier_orders = self._working.earlier_orders(parent, feed)
        for earlier in parent.earlier_orders:
            self._working.forget_rest(earlier, Remainder.RECALLED)
            what = f"is recalled, to route with {parent.key}"
            self._lifecycle.note(earlier, feed, what, "MIAX Rule 529")
            self._children.pull_all(earlier, feed)


def _patience(parent: Parent, feed: Feed, view: LiveMarketView) -> Patience | None:
    """Only where a step reads nothing of the quotes but what a shipped policy does."""
    policy, choice = parent.policy, parent.choice
    if not (isinstance(policy, Patient) and choice is not None and choice.shipped):
        return None
    if parent.protection.state is not SETTLED or parent.hold is _HELD or parent.rooc is not None:
        return None
    if parent.order.side == "short" and feed.security.tape.short_sales_restricted:
        return None
    return policy._patience(view.order(), view)


def _reason_to_end(parent: Parent, feed: Feed, now: Time) -> Refusal | None:
    if now >= parent.expires:
        if parent.expires < feed.security.instrument.closes or not parent.in_closing_auction:
            return Refusal(Reason.EXPIRED)
    if parent.order.cancel_on_halt and feed.halted:
        return Refusal(Reason.HALT)
    if parent.immediate and parent.rooc is not None and parent.rooc.attended is not None:
        return Refusal(Reason.AUCTION_OVER)
    return None


def _held_until(parent: Parent, feed: Feed) -> Time:
    """An order that waited for trading to begin does not act on the fastest feed alone."""
    changed = feed.phase_changed if parent.hold is _HELD else 0
    if parent.order.tif == "rho" and parent.received < (opens := feed.security.instrument.opens):
        changed = max(changed, opens)
    return changed and changed + max(link.feed_latency for link in feed.links)


def _any_recalled(orders: list[Parent]) -> bool:
    return any(order.recalled and order.open for order in orders)
