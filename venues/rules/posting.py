"""Where an order rests: at its price, or held back from a band or a quote that it would lock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from venues.book import BookOrder
from venues.prices import Price, within
from venues.reasons import Reason
from venues.rules import references
from venues.rules.admission import is_hidden
from venues.terms import Reprice

if TYPE_CHECKING:
    from venues.engine import Engine

LOCK_RULE: Final = "SEC Rule 610(d)"
BAND_RULE: Final = "Limit Up-Limit Down Plan"
SHORT_SALE_RULE: Final = "SEC Rule 201"


def post(
    engine: Engine,
    order: BookOrder,
    wanted: Price,
    *,
    discretion: Price | None = None,
    reprice: Reprice | None = None,
    tracks: bool = False,
    joins: bool = False,
    rule: str | None = None,
    lock_rule: str = LOCK_RULE,
) -> None:
    """Rest the order as near to `wanted` as the rules allow, and watch what holds it back.

    It follows an away offer that retreats; with `tracks`, also one that advances. With `joins`
    it may share a price that its venue already shows, though another venue locks it.
    """
    sign, watchlist = order.sign, engine.watchlist
    reprice = reprice or order.terms.reprice
    hidden = is_hidden(engine.rulebook, order.terms)
    watchlist.forget(order)

    price = references.capped(engine, order, wanted) or wanted
    if price != wanted:
        rule = BAND_RULE if price == engine.tape.band(sign) else SHORT_SALE_RULE
        watchlist.watch_change(order, references.band)
    if order.terms.short:
        watchlist.watch_cap(order, references.short_sale, price)

    if discretion is not None:
        discretion = references.capped(engine, order, discretion)
        if order.terms.short and discretion is not None:
            watchlist.watch_cap(order, references.short_sale, discretion)
        if discretion != order.terms.discretion and order.terms.type is None:
            watchlist.watch_change(order, references.band)
    if engine.sides[-sign].meets(discretion or price):
        # Something that it could not take is within its price. Other quotes may free that.
        watchlist.watch_change(order, references.away_offer)
        watchlist.watch_change(order, references.national_bid)

    own = engine.sides[-sign].best_shown()
    locks_own = own is not None and within(sign, own, price)
    ranked = shown = engine.ticks.step(own, -sign) if own and locks_own else price
    away = None if joins else engine.tape.away(engine.venue_index, -sign)
    locks_away = away is not None and within(sign, away, ranked)
    if away is not None and locks_away:
        if not tracks and _keeps_its_price(order, away, ranked):
            ranked, shown = order.ranked or 0, order.shown or 0
        else:
            shown = engine.ticks.step(away, -sign)
            ranked = shown if reprice is Reprice.ADJUST and not hidden else away
    held_back = ranked != price or (shown != price and not hidden)
    if not ranked or (held_back and reprice is Reprice.CANCEL and not hidden):
        engine.drop(order, Reason.WOULD_LOCK, lock_rule)
        return

    if locks_own:
        watchlist.watch_retreat(order, references.own_offer)
    if tracks and (locks_away or order.terms.type is not None):
        watchlist.watch_cap(order, references.away_offer, ranked if locks_own else price)
    elif locks_away and held_back:
        watchlist.watch_retreat(order, references.away_offer)
    if held_back and order.terms.type is not None:
        discretion = None
    elif held_back:
        rule = lock_rule if rule is None else rule
    if discretion is not None and within(sign, discretion, ranked):
        discretion = None
    keep_stamp = reprice is Reprice.HIDE_NOT_SLIDE and order.terms.type is None
    engine.rest(order, ranked, None if hidden else shown or None, discretion, rule, keep_stamp)


def _keeps_its_price(order: BookOrder, away: Price, furthest: Price) -> bool:
    """A resting order stays when an away quote comes to it, unless it may no longer rest there."""
    price = order.shown or order.ranked
    if order.key is None or order.ranked is None or price is None:
        return False
    return within(order.sign, away, price) and within(order.sign, order.ranked, furthest)
