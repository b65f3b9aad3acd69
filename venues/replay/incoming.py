"""Recorded or modelled size, coming in against our resting orders."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from venues.book import BookOrder
from venues.events import SizeSource
from venues.matching import Match
from venues.prices import BUY, Price, Sign, tighter, within

if TYPE_CHECKING:
    from venues.security import Security

#: Assumed: a quote that comes this far through an order was never out of the order's reach.
_FAR: Final = 0.01


def recorded_best(security: Security, sign: Sign) -> Price | None:
    """The national best bid, or offer, had we done nothing."""
    best = 0
    if sign == BUY:
        for engine in security.engines:
            if engine.recorded.latest[0] > best:
                best = engine.recorded.latest[0]
    else:
        for engine in security.engines:
            ask = engine.recorded.latest[2]
            if ask and (ask < best or not best):
                best = ask
    return best or None


class Incoming(Match):
    def price_with(self, resting: BookOrder, price: Price) -> Price | None:
        agreed = super().price_with(resting, price)
        engine, order, sign = self._engine, self._order, resting.sign
        model, tape = engine.recorded.model, engine.tape
        if agreed is None or model is None:
            return agreed
        if resting in model.marketable:
            # It rests only because we emptied the book. A real one would have filled it nearer.
            best = model.marketable[resting]
            nearer = tighter(-sign, order.limit, best or None) or agreed
            if tape.inside_bands(nearer) and (best or abs(agreed - nearer) > _FAR * nearer):
                agreed = tighter(sign, agreed, nearer) or agreed
        if order.source is SizeSource.MODELLED:
            # SEC Rule 611: only history is excused from the away quotes.
            agreed = tighter(sign, agreed, tape.away(engine.venue_index, -sign)) or agreed
            floor = tighter(-sign, order.limit, tape.away(engine.venue_index, sign))
            return agreed if within(-sign, agreed, floor) else None
        return agreed
