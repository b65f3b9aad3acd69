"""What a venue puts on the tape: its protected quote, and the odd lots ahead of it.

A quote is for round lots (Regulation NMS Rule 600(b)). A side that is not firm is left out.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign
from venues.tape import NO_ODD_LOTS, NO_QUOTE, Levels, Quote, side_of

if TYPE_CHECKING:
    from venues.engine import Engine


class Quoting:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._lot = engine.security.instrument.lot
        #: The last quote was made of more than the best price.
        self._looks_deeper = False

    def quoted(self, sign: Sign, pegs: bool = True) -> tuple[Price, int]:
        """One side of the quote, firm or not."""
        engine = self._engine
        recorded = engine.recorded
        given = side_of(recorded.latest, sign)
        if recorded.outside_book:
            return given
        return engine.sides[sign].round_lot(self._lot, 0 if recorded.by_order else given[0], pegs)

    def publish(self) -> None:
        engine = self._engine
        bids, asks, tape = engine.bids, engine.asks, engine.tape
        bids.top_changed = asks.top_changed = False
        quote, odd_lots = engine.top() if engine.reachable else NO_QUOTE, NO_ODD_LOTS
        if engine.handling.holds:
            quote = engine.handling.firm_part(quote)
        if 0 < quote[1] < self._lot or 0 < quote[3] < self._lot or self._looks_deeper:
            bid, odd_bids = self._set_odd_lots_apart(BUY, quote[:2])
            ask, odd_asks = self._set_odd_lots_apart(SELL, quote[2:])
            quote, odd_lots = bid + ask, (odd_bids, odd_asks)
            self._looks_deeper = bool(odd_bids or odd_asks)
        if bids.pegged.prices or asks.pegged.prices:
            self._publish_without_pegs(quote)
        elif tape.unpegged:
            tape.unpegged.pop(engine.venue_index, None)
        tape.changed = True
        tape.publish_with_odd_lots(engine.venue_index, quote, odd_lots)

    def _set_odd_lots_apart(
        self, sign: Sign, best: tuple[Price, int]
    ) -> tuple[tuple[Price, int], Levels]:
        """The protected side, and the odd lots that are better than it."""
        side = self._engine.sides[sign]
        protected = self.quoted(sign) if best[0] else best
        odd_lots = () if protected == best else side.shown_ahead_of(protected[0])
        reach = sign * protected[0] or -UNBOUNDED
        side.unpegged.quoted_to = side.pegged.quoted_to = reach if odd_lots else UNBOUNDED
        return protected, odd_lots

    def _publish_without_pegs(self, quote: Quote) -> None:
        engine, prices = self._engine, []
        for sign, side in engine.sides.items():
            prices.append(side_of(quote, sign)[0] and self.quoted(sign, pegs=False)[0])
            side.unpegged.quoted_to = min(side.pegged.quoted_to, sign * prices[-1] or -UNBOUNDED)
        self._looks_deeper = True
        engine.tape.unpegged[engine.venue_index] = (prices[0], prices[1])
