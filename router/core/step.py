"""Working a parent: one step at a time, from what has reached the router.

A step settles, in this order: ending, replacing, auctions, halts, the protection limit, the
policy's decision, and the remainder that the policy leaves.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from policies import Abandon, Action, Cancel, Recall, Rest, Take, Wait
from router.core import price_protection, remainders, replacing, rooc
from router.core.market_view import LiveMarketView
from router.core.parents import Parent
from router.core.policy_calls import PolicyFault, consult
from router.gateway.feed import Feed
from venues.reasons import Reason, Refusal
from venues.terms import Reprice
from venues.times import MARKET_OPEN, Time

if TYPE_CHECKING:
    from router.core.order_manager import OrderManager


class Working:
    def __init__(self, manager: OrderManager) -> None:
        self._manager = manager
        self._scheduler = manager.scheduler
        self._overran: dict[str, str] = {}

    def wake(self, parent: Parent) -> None:
        """Take a step once all that is already due at this instant has arrived."""
        if not parent.step_is_due:
            parent.step_is_due = True
            self._scheduler.at(self._scheduler.now, self.step, parent)

    def step(self, parent: Parent) -> None:
        parent.step_is_due = False
        feed = parent.feed
        if not parent.open or feed is None:
            return
        feed.catch_up()
        if not parent.children:
            feed.forget_rest(parent)
        wait = self._advance(parent, feed, self._scheduler.now)
        if parent.open:
            self._sleep(parent, feed, wait)

    def _sleep(self, parent: Parent, feed: Feed, wait: Wait | None) -> None:
        """A venue's answer or a change of phase always wakes it; `wait` says what else does."""
        until, quotes = wait or (None, False)
        feed.watch_quotes(parent, quotes or parent.protection_pending)
        if parent.cooldowns and quotes:
            now = self._scheduler.now
            ends = [each.until for each in parent.cooldowns.values() if each.until > now]
            until = min(ends if until is None else [*ends, until], default=None)
        alarm = parent.alarm
        if alarm is None or alarm[0] != until or alarm[2] is None:
            self._scheduler.cancel(alarm)
            parent.alarm = None if until is None else self._scheduler.at(until, self.step, parent)

    def _advance(self, parent: Parent, feed: Feed, now: Time) -> Wait | None:
        manager = self._manager
        why = parent.ending or _reason_to_end(parent, feed, now)
        if why is None:
            if parent.replacement is not None and not replacing.advance(manager, parent, feed):
                return None
            if parent.auctions and (wait := rooc.attend(manager, parent, feed)) is not None:
                return wait
            if feed.stopped:
                parent.awaits_quotes = True
                if not parent.immediate:
                    return None
                why = Refusal(Reason.HALT)
        if why is not None:
            manager.end(parent, feed, why)
            return None
        if (until := _held_until(parent, feed)) > now:
            parent.awaits_quotes = True
            return Wait(until)
        if parent.protection_pending or parent.awaits_nbbo_after_auction:
            price_protection.fix(manager, parent, feed)
        if parent.awaits_nbbo_after_auction or _follows_elders(parent):
            return Wait(quotes=True)
        return None if parent.recalled and parent.children else self._decide(parent, feed, now)

    def _decide(self, parent: Parent, feed: Feed, now: Time) -> Wait | None:
        manager = self._manager
        if parent.order.tif == "fok":
            remainders.fill_or_kill(
                manager, parent, feed, LiveMarketView(parent, feed, manager.seed, now)
            )
            return None
        view = LiveMarketView(parent, feed, manager.seed, now)
        if view.far is not None:
            parent.awaits_quotes = False
        actions = consult(parent, feed, view, self._overran)
        if parent.recalled:
            parent.recalled = False
            feed.wake_waiting()
        if isinstance(actions, PolicyFault):
            manager.faults.append(actions)
            manager.end(parent, feed, Refusal(Reason.POLICY_ERROR, str(actions)))
            return None
        wait = self._carry_out(parent, feed, actions) if actions else None
        if not parent.unrouted or parent.in_flight:
            return wait
        if actions:
            return Wait(wait and wait.until, quotes=True)
        # A view of its own, in case the policy altered the one that it was given.
        return remainders.settle(
            manager, parent, feed, LiveMarketView(parent, feed, manager.seed, now)
        )

    def _carry_out(self, parent: Parent, feed: Feed, actions: list[Action]) -> Wait | None:
        manager, wait = self._manager, None
        if manager.journal is not None and not all(type(action) is Wait for action in actions):
            manager.journal.decided(parent, feed, actions)
        for action in actions:
            if isinstance(action, Wait):
                wait = action
            elif isinstance(action, Take):
                manager.dispatch.take(parent, feed, action)
            elif isinstance(action, Rest):
                manager.dispatch.rest(parent, feed, action, Reprice.SLIDE)
            elif isinstance(action, Cancel):
                feed.forget_rest(parent)
                manager.dispatch.pull(parent.children[action.child_id], feed)
            elif isinstance(action, Recall):
                self._recall_elders(parent, feed)
                wait = Wait(None if parent.elders else self._scheduler.now, quotes=True)
        # Last, because the guard passed the decision's ISOs only together.
        if Abandon in map(type, actions):
            manager.end(parent, feed, Refusal(Reason.ABANDONED))
        return wait

    def _recall_elders(self, parent: Parent, feed: Feed) -> None:
        parent.elders = feed.elders(parent)
        for elder in parent.elders:
            elder.recalled = True
            feed.forget_rest(elder)
            self._manager.note(
                elder, feed, f"is recalled, to route with {parent.key}", "MIAX Rule 529"
            )
            self._manager.dispatch.pull_all(elder, feed)


def _reason_to_end(parent: Parent, feed: Feed, now: Time) -> Refusal | None:
    if now >= parent.expires and not rooc.in_closing_auction(parent):
        return Refusal(Reason.EXPIRED)
    if parent.order.cancel_on_halt and feed.halted:
        return Refusal(Reason.HALT)
    if parent.attended is not None and parent.immediate:
        return Refusal(Reason.AUCTION_OVER)
    return None


def _held_until(parent: Parent, feed: Feed) -> Time:
    """An order that waited for trading to begin does not act on the fastest feed alone."""
    changed = feed.phase_changed if parent.awaits_quotes else 0
    if parent.received < MARKET_OPEN and parent.order.tif == "rho":
        changed = max(changed, MARKET_OPEN)
    return changed and changed + max(link.feed_latency for link in feed.links)


def _follows_elders(parent: Parent) -> bool:
    return any(elder.recalled and elder.open for elder in parent.elders) if parent.elders else False
