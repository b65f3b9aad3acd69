"""A venue routing an order to better quotes elsewhere. One mechanism serves every engine.

The route is an ISO for no more than each away venue shows. That it takes no time is our
assumption.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from venues.book import BookOrder
from venues.events import Routed
from venues.matching import Match
from venues.prices import Price
from venues.tape import side_of

if TYPE_CHECKING:
    from venues.engine import Engine


def route(engine: Engine, order: BookOrder, price: Price, rule: str | None = None) -> bool:
    """Send the order to each other venue that quotes `price`. True if anything came of it."""
    before = order.open
    engine.publish()
    for away in engine.security.engines:
        if away is engine or not order.open or not away.handling.takes_iso(order.sign):
            continue
        quoted, size = side_of(engine.tape.quotes[away.venue_index], -order.sign)
        if quoted != price:
            continue
        qty = min(size, order.open)
        if order.owner is not None:
            now = engine.scheduler.now
            order.owner(Routed(now, engine.name, order.id, away.name, qty, price, rule))
        if away.recorded.outside_book:
            away.recorded.enter_book()
        Match(away, order, price, at_most=qty).execute(rule)
        away.publish()
    engine.publish()
    # The legs at one price are simultaneous. Pegs move before the order looks at the next.
    for each in engine.security.engines:
        each.watchlist.withdraw_stale()
    for each in engine.security.engines:
        each.watchlist.reprice_pegs(-order.sign)
    return order.open < before
