"""The states of a parent order, and every move between them that is legal.

A parent is in one state of each kind at once. They are apart because they overlap: a recalled
order may also be held through a halt, and have a cancel pending.
"""

from enum import StrEnum
from typing import Final, TypeVar

from router.reports import Status


class State(StrEnum):
    """Where it stands with its sender."""

    WORKING = "working"
    PENDING_REPLACE = "pending_replace"
    #: The router is ending it, and waits for its children to come back.
    ENDING = "ending"
    #: The same, and its sender is owed the answer to a cancel.
    PENDING_CANCEL = "pending_cancel"
    FILLED = "filled"
    CANCELLED = "cancelled"
    REJECTED = "rejected"


class Remainder(StrEnum):
    """Who works its open shares."""

    WITH_POLICY = "with_policy"
    #: The router has rested them at home.
    RESTING = "resting"
    #: They are coming back from home, to route ahead of a later order (MIAX Rule 529).
    RECALLED = "recalled"


class Hold(StrEnum):
    RELEASED = "released"
    #: It waited through a halt, a close or its stop, and is not cancelled for lack of quotes.
    AWAITING_QUOTES = "awaiting_quotes"
    #: It is a stop order, and no trade has reached its price. Only a new order starts here.
    AWAITING_TRIGGER = "awaiting_trigger"


class ProtectionState(StrEnum):
    #: Its protection limit is fixed, or it has none.
    SETTLED = "settled"
    AWAITING_NBO = "awaiting_nbo"
    #: It went to an auction, and is protected anew at the first two-sided NBBO after it.
    AWAITING_AUCTION = "awaiting_auction"


_FINAL: Final = (State.FILLED, State.CANCELLED, State.REJECTED)
#: Staying in a state is always legal.
TRANSITIONS: Final[dict[StrEnum, tuple[StrEnum, ...]]] = {
    State.WORKING: (*_FINAL, State.PENDING_REPLACE, State.ENDING, State.PENDING_CANCEL),
    State.PENDING_REPLACE: (*_FINAL, State.WORKING, State.ENDING, State.PENDING_CANCEL),
    State.ENDING: (*_FINAL, State.PENDING_CANCEL),
    State.PENDING_CANCEL: _FINAL,
    State.FILLED: (),
    State.CANCELLED: (),
    State.REJECTED: (),
    Remainder.WITH_POLICY: (Remainder.RESTING,),
    Remainder.RESTING: (Remainder.WITH_POLICY, Remainder.RECALLED),
    Remainder.RECALLED: (Remainder.WITH_POLICY,),
    Hold.RELEASED: (Hold.AWAITING_QUOTES,),
    Hold.AWAITING_QUOTES: (Hold.RELEASED,),
    Hold.AWAITING_TRIGGER: (Hold.RELEASED, Hold.AWAITING_QUOTES),
    ProtectionState.SETTLED: (ProtectionState.AWAITING_NBO, ProtectionState.AWAITING_AUCTION),
    ProtectionState.AWAITING_NBO: (ProtectionState.SETTLED, ProtectionState.AWAITING_AUCTION),
    ProtectionState.AWAITING_AUCTION: (ProtectionState.SETTLED, ProtectionState.AWAITING_NBO),
}
#: What its sender is told.
STATUS: Final = {state: Status(state.value) if state in _FINAL else Status.OPEN for state in State}

_AnyState = TypeVar("_AnyState", State, Remainder, Hold, ProtectionState)


def move(old: _AnyState, new: _AnyState) -> _AnyState:
    """`new`, if the table allows it. Anything else is a fault in the router."""
    if new is not old and new not in TRANSITIONS[old]:
        raise AssertionError(f"an order cannot go from {old} to {new}")
    return new
