"""Asking a policy for a decision, and naming it when it fails."""

import traceback
from itertools import islice
from pathlib import Path
from typing import Final, NamedTuple

from policies import Action, Wait
from router.core import guard
from router.core.market_view import LiveMarketView
from router.core.parents import Parent
from router.core.watchdog import Overran, time_limit
from router.gateway.feed import Feed
from venues.times import SECOND, Time

MAX_ACTIONS: Final = 1_000
#: Decisions that act, within one simulated second, with no fill between them.
MAX_FRUITLESS_DECISIONS: Final = 2_000


class PolicyFault(NamedTuple):
    policy: str
    order_id: str
    cause: str

    def __str__(self) -> str:
        return f"policy {self.policy} failed on order {self.order_id}: {self.cause}"


def consult(
    parent: Parent, feed: Feed, view: LiveMarketView, overran: dict[str, str]
) -> list[Action] | PolicyFault:
    """The policy's decision, once the guard has passed it.

    `overran` has each policy that never returned, and on which order. Waiting for one takes
    seconds, so it is not asked again.
    """
    assert parent.choice is not None
    name = parent.choice.name
    if name in overran:
        cause = f"it loops: it was not asked again after order {overran[name]}"
        return PolicyFault(name, parent.key, cause)
    try:
        if parent.choice.shipped:
            actions = _decide(parent, view)
        else:
            with time_limit():
                actions = _decide(parent, view)
        if actions:
            guard.check(parent, feed, actions)
    except guard.Refused as refusal:
        cause = f"the guard refused it: {refusal}"
    except Overran as overrun:
        cause, overran[name] = f"it loops: {overrun}", parent.key
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        cause = f"it raised {type(error).__name__}: {error} ({place})"
    else:
        if len(actions) > MAX_ACTIONS:
            cause = f"it loops: more than {MAX_ACTIONS:,} actions in one decision"
        elif _is_spinning(parent, actions, view.now):
            cause = f"it loops: {MAX_FRUITLESS_DECISIONS:,} decisions in a second, and no fill"
        else:
            return actions
    return PolicyFault(name, parent.key, cause)


def _decide(parent: Parent, view: LiveMarketView) -> list[Action]:
    assert parent.policy is not None
    decision = parent.policy.decide(view.order(), view)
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
