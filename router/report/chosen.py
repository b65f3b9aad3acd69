"""The few orders that a page tells of, found in one pass over a journal."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Final, NamedTuple

from router.report.lines import Line, RawLine, reading
from router.report.narrator import Sentence, describe_order, narrate
from router.report.story import Follower, Outcome
from router.report.timeline import Timeline, draw_timeline
from venues.reasons import Reason

#: Why an order is picked, in the order that they are shown.
_FAULT, _DEAREST, _BUSIEST, _PROTECTED, _AUCTION = _REASONS = (
    "A policy fault",
    "The dearest fills",
    "The most children",
    "Cancelled by price protection",
    "Filled in an auction",
)
_ENDINGS: Final = {Reason.POLICY_ERROR.value: _FAULT, Reason.PRICE_PROTECTION.value: _PROTECTED}
#: So many orders of a run are remembered, to be set beside the same ones under another policy.
_MOST_PAIRED: Final = 20_000
_MOST_LINES: Final = 500
_OPENING_SENTENCES: Final = 24
_CLOSING_SENTENCES: Final = 10


class Survey:
    """What stands out among a run's orders. It holds only those that are open."""

    def __init__(self, journal: Path) -> None:
        #: The cost of each order that was filled whole, in cents a share.
        self.costs: dict[str, Decimal] = {}
        self._best: dict[str, tuple[Decimal | int, str]] = {}
        self._instruments: dict[str, Line] = {}
        self._open: dict[bytes | None, Outcome] = {}
        self._children: Counter[bytes | None] = Counter()
        self._first: str | None = None
        with reading(journal) as lines:
            for raw in lines:
                self._note(raw)

    def picks(self, beside: "Survey | None" = None) -> dict[str, list[str]]:
        """Order ids, each with the reasons to look at it that `beside` has no order for."""
        picks: dict[str, list[str]] = {}
        for reason in _REASONS:
            if reason in self._best and not (beside and reason in beside._best):
                picks.setdefault(self._best[reason][1], []).append(reason)
        if picks or beside or self._first is None:
            return picks
        return {self._first: ["The first order"]}

    def _note(self, raw: RawLine) -> None:
        event = raw.event
        if event == "child_sent":
            self._children[raw.order] += 1
        elif event == "child_filled" and raw.order in self._open:
            fill, outcome = raw.decode(), self._open[raw.order]
            outcome.add(fill)
            if fill["liquidity"] == "auction":
                self._offer(_AUCTION, outcome, 0)
        elif event == "report" and b'"status":"open"' not in raw.text and raw.order in self._open:
            self._close(self._open.pop(raw.order), raw.decode(), self._children.pop(raw.order, 0))
        elif event == "order":
            order = raw.decode()
            self._open[raw.order] = Outcome(order, self._instruments.get(order["symbol"], {}))
            self._first = self._first or order["order_id"]
        elif event == "instrument":
            instrument = raw.decode()
            self._instruments[instrument["symbol"]] = instrument

    def _close(self, outcome: Outcome, report: Line, children: int) -> None:
        if (cents := outcome.cents) is not None:
            self._offer(_DEAREST, outcome, cents)
            if report["status"] == "filled" and len(self.costs) < _MOST_PAIRED:
                self.costs[report["order_id"]] = cents
        if children > 1:
            self._offer(_BUSIEST, outcome, children)
        if report.get("reason") in _ENDINGS:
            self._offer(_ENDINGS[report["reason"]], outcome, 0)

    def _offer(self, reason: str, outcome: Outcome, score: Decimal | int) -> None:
        """Of equal scores the first stays."""
        if reason not in self._best or score > self._best[reason][0]:
            self._best[reason] = (score, outcome.order["order_id"])


def widest_gap(one: Survey, other: Survey) -> str | None:
    """Of the orders that both runs filled whole, the one whose cost differs most."""
    gaps = {
        key: abs(cost - other.costs[key]) for key, cost in one.costs.items() if key in other.costs
    }
    return max((key for key in gaps if gaps[key]), key=gaps.__getitem__, default=None)


class Tale(NamedTuple):
    """An order as a page shows it."""

    order_id: str
    order: str
    outcome: str
    timeline: Timeline
    #: None stands where sentences are left out.
    sentences: list[Sentence | None]
    #: Whether the timeline reaches the order's end.
    whole: bool


def read_tales(journal: Path, order_ids: Sequence[str]) -> dict[str, Tale]:
    follower = Follower(order_ids)
    kept: dict[str, list[Line]] = {order_id: [] for order_id in order_ids}
    with reading(journal) as lines:
        for order_id, line in follower.follow(lines):
            if len(kept[order_id]) <= _MOST_LINES:
                kept[order_id].append(line)
            if line["event"] == "report" and follower.all_ended:
                break
    return {key: _tale(key, kept[key], follower.outcomes[key]) for key in order_ids}


def _tale(order_id: str, lines: list[Line], outcome: Outcome) -> Tale:
    whole = len(lines) <= _MOST_LINES
    sentences: list[Sentence | None] = [*narrate(lines)]
    if not whole:
        sentences[_OPENING_SENTENCES:] = [None]
    elif len(sentences) > _OPENING_SENTENCES + _CLOSING_SENTENCES + 2:
        sentences[_OPENING_SENTENCES:-_CLOSING_SENTENCES] = [None]
    order = describe_order(outcome.order)
    return Tale(order_id, order, str(outcome), draw_timeline(lines), sentences, whole)
