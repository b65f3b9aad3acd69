"""BX's Acceptable Trade Range (BX Options Rules, Chapter VI, Section 10; SR-BX-2014-022)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

import attrs

from venues.book import BookOrder
from venues.events import NoticeKind
from venues.prices import Price, Sign, tighter, within
from venues.reasons import Reason
from venues.rules.handling import Handling
from venues.rules.posting import post

if TYPE_CHECKING:
    from venues.engine import Engine

RULE: Final = "BX Chapter VI, Section 10"


@attrs.define
class _Range:
    threshold: Price
    iteration: int = 1


class AcceptableTradeRange(Handling):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._ranges: dict[BookOrder, _Range] = {}

    def receive(self, order: BookOrder) -> None:
        threshold = self._threshold(order.sign, self.best_offer(order.sign))
        if threshold is not None:
            self._ranges[order] = _Range(threshold)
            self.tracked.add(order)
        super().receive(order)

    def _threshold(self, sign: Sign, reference: Price | None) -> Price | None:
        """The reference plus the width for its premium. With no reference, no range (assumed)."""
        engine = self.engine
        if reference is None:
            return None
        widths = [width for premium, width in engine.settings.trade_range if premium <= reference]
        if not widths:
            return None
        return engine.ticks.round_back(sign, max(reference + sign * widths[-1], engine.ticks.low))

    def work(self, order: BookOrder) -> None:
        engine, current = self.engine, self._ranges.get(order)
        # What a band or the short-sale price test holds inside the range needs no posting period.
        reach = order.limit and self.reach(order)
        if current is None or (reach and within(order.sign, reach, current.threshold)):
            super().work(order)
            return
        threshold = current.threshold
        self.take(order, threshold)
        self.route_and_take(order, threshold)
        if not order.open:
            return
        if order.terms.immediate:
            beyond = engine.sides[-order.sign].best_shown()
            stopped = beyond is not None and not within(order.sign, beyond, threshold)
            if beyond is not None and stopped and within(order.sign, beyond, order.limit):
                engine.drop(order, Reason.TRADE_RANGE, RULE)
            else:
                self.cancel_unless_it_can_rest(order)
            return
        post(engine, order, threshold, rule=RULE)
        # One that a quote holds short of its threshold has not yet used its range (assumed).
        if order.open and order.ranked == threshold and order not in self.holds:
            period = engine.settings.posting_period
            self.hold(order, NoticeKind.POSTING_PERIOD, period, threshold, RULE, self._next_range)

    def _next_range(self, order: BookOrder) -> None:
        engine, current, sign = self.engine, self._ranges[order], order.sign
        if order.terms.single_range or current.iteration >= engine.settings.max_iterations:
            engine.drop(order, Reason.TRADE_RANGE, RULE)
            return
        # The higher of the threshold and the updated NBB, read as the period ends (assumed).
        reference = tighter(-sign, current.threshold, engine.tape.best(sign))
        current.threshold = self._threshold(sign, reference) or current.threshold
        current.iteration += 1
        self.work(order)

    def forget(self, order: BookOrder) -> None:
        super().forget(order)
        self._ranges.pop(order, None)
