"""Why an order was rejected or cancelled: a stable code, and its sentence."""

from enum import StrEnum
from typing import NamedTuple, Self


class Reason(StrEnum):
    sentence: str

    def __new__(cls, code: str, sentence: str = "") -> Self:
        reason = str.__new__(cls, code)
        reason._value_ = code
        reason.sentence = sentence
        return reason

    REQUESTED = "requested", "its sender cancelled it"
    EXPIRED = "expired", "the trading session ended"
    IOC = "ioc", "an immediate-or-cancel order leaves nothing behind"
    FOK = "fok", "a fill-or-kill order could not be filled whole"
    NO_LIQUIDITY = "no_liquidity", "a market order found nothing more to trade with"
    PRICE_PROTECTION = "price_protection", "nothing more was on offer inside the protection limit"
    TRADE_RANGE = "trade_range", "it came to the end of the Acceptable Trade Range"
    HALT = "halt", "trading is halted"
    NO_NBBO = "no_nbbo", "there is no national best bid and offer to price it from"
    SELF_TRADE = "self_trade", "it would have traded with an order of the same firm"
    WOULD_LOCK = "would_lock", "showing it would lock or cross another quote"
    AUCTION_OVER = "auction_over", "its auction is over"
    REFRESH_PAUSE = "refresh_pause", "an ISO cannot join its side of a Liquidity Refresh Pause"
    SUPERSEDED = "superseded", "the market maker sent a new quote on that side"
    LIMIT_STATE = "limit_state", "no market orders are taken while the underlying is at a band"
    UNSUPPORTED = "unsupported", "the order carries an instruction that is not taken"
    OFF_TICK = "off_tick", "the price is not on a tick"
    CLOSED = "closed", "the venue is closed"
    NOT_OPEN = "not_open", "the venue has not opened, and this order cannot wait for it"
    DUPLICATE_ID = "duplicate_id", "that id is already in use"
    TOO_LATE = "too_late", "the order is unknown, or its shares are no longer open"
    CHANGE_PENDING = "change_pending", "an earlier cancel or replace is still on its way"
    UNKNOWN_SYMBOL = "unknown_symbol", "the venue set has no such instrument"
    UNKNOWN_VENUE = "unknown_venue", "no such venue trades the instrument"
    ABANDONED = "abandoned", "its routing policy gave it up"
    POLICY_ERROR = "policy_error", "its routing policy failed"
    VENUE_DOWN = "venue_down", "the venue cannot be reached"
    VENUE_REFUSED = "venue_refused", "the venue is refusing orders"
    DISCONNECTED = "disconnected", "the venue cancelled it when the connection dropped"
    RUN_ENDED = "run_ended", "the run ended"


class Refusal(NamedTuple):
    reason: Reason
    text: str = ""
    rule: str | None = None

    @property
    def sentence(self) -> str:
        return self.text or self.reason.sentence
