"""The trading day of one symbol on one venue, as one table."""

from enum import StrEnum
from typing import Final, NamedTuple


class Phase(StrEnum):
    CLOSED = "closed"
    PRE_MARKET = "pre_market"
    QUEUEING = "queueing"  # before 09:30, on a venue with no pre-market
    OPENING = "opening"  # past 09:30; the pre-market trades on until the opening
    AWAITING_OPEN = "awaiting_open"  # past 09:30; still queueing
    REGULAR = "regular"
    HALTED = "halted"
    REOPENING = "reopening"  # the halt is lifted, and the venue waits for its price
    CLOSING = "closing"  # past 16:00; the listing market waits for its closing auction
    POST_MARKET = "post_market"

    @property
    def trades(self) -> bool:
        return PHASES[self].trades

    @property
    def in_halt(self) -> bool:
        return self in (Phase.HALTED, Phase.REOPENING)

    @property
    def before_open(self) -> bool:
        return PHASES[self].before_open


class PhaseRow(NamedTuple):
    accepts: bool
    #: Where it accepts orders and does not trade, they queue.
    trades: bool
    #: Regular-hours-only orders queue, even if others trade.
    before_open: bool
    leads_to: str


# fmt: off
PHASES: Final = {
    #                             accepts trades before_open
    Phase.CLOSED:        PhaseRow(False, False, False,
                                  "pre_market queueing regular post_market halted"),
    Phase.PRE_MARKET:    PhaseRow(True,  True,  True,  "opening halted closed"),
    Phase.QUEUEING:      PhaseRow(True,  False, True,  "awaiting_open halted closed"),
    Phase.OPENING:       PhaseRow(True,  True,  True,  "regular halted post_market closed"),
    Phase.AWAITING_OPEN: PhaseRow(True,  False, True,  "regular halted post_market closed"),
    Phase.REGULAR:       PhaseRow(True,  True,  False, "halted closing post_market closed"),
    Phase.HALTED:        PhaseRow(True,  False, False,
                                  "reopening pre_market queueing closing post_market closed"),
    Phase.REOPENING:     PhaseRow(True,  False, False,
                                  "pre_market opening regular halted closing post_market closed"),
    Phase.CLOSING:       PhaseRow(False, False, False, "post_market halted closed"),
    Phase.POST_MARKET:   PhaseRow(True,  True,  False, "halted closed"),
}
# fmt: on
