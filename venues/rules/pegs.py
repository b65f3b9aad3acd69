"""Pegged orders: where each type is priced, and whom a Mid-Point Discretionary Order meets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from venues.book import BookOrder
from venues.prices import BUY, DOLLAR, Price, tighter, within
from venues.rules import references
from venues.rules.posting import post
from venues.rules.watchlist import Reference
from venues.tape import Nbbo, midpoint_of
from venues.terms import OrderType, Reprice

if TYPE_CHECKING:
    from venues.engine import Engine


@attrs.frozen(kw_only=True)
class MdoRules:
    """The four points on which EDGX's and EDGA's orders differ (SR-EDGX-2014-05)."""

    takes_at_shown_price: bool
    takes_discretionary_orders: bool
    #: If not: only midpoint orders, and incoming orders limited exactly there.
    meets_any_order_at_midpoint: bool
    survives_halt: bool


def pegged_price(engine: Engine, order: BookOrder, nbbo: Nbbo | None = None) -> Price | None:
    """Where the peg belongs now, or at that NBBO, inside its limit and the bands; else None."""
    sign, kind = order.sign, order.terms.type
    bid, ask = nbbo or references.peg_nbbo(engine)
    near, far = (bid, ask) if sign == BUY else (ask, bid)
    if kind is OrderType.MIDPOINT:
        reference = midpoint_of(nbbo) if nbbo else references.peg_midpoint(engine)
    elif kind is OrderType.MDO and far is None:
        reference = None
    else:
        reference = far if kind is OrderType.PEG_MARKET else near
    if reference is None:
        return None
    if order.terms.peg_offset:
        ticks = engine.ticks
        reference = ticks.round_back(sign, max(ticks.low, reference + order.terms.peg_offset))
    price = references.capped(engine, order, tighter(sign, reference, order.limit))
    return None if price != reference and _exactly_at_reference(engine, order) else price


def _exactly_at_reference(engine: Engine, order: BookOrder) -> bool:
    """Such an order has no price while its limit keeps it from its reference."""
    if order.terms.type is OrderType.MIDPOINT:
        return engine.rulebook.midpoint_match
    return order.terms.type is OrderType.ROUTE_PEG


def discretion_price(engine: Engine, order: BookOrder) -> Price | None:
    """How far an MDO's range goes: to the midpoint, inside its limit and the bands.

    It has none in a locked or crossed market, or with either band at or past the NBBO
    (SR-EDGX-2014-05, note 5).
    """
    if order.terms.type is not OrderType.MDO or engine.tape.pegs_at_band:
        return None
    sign, midpoint = order.sign, references.peg_midpoint(engine)
    if midpoint is None or midpoint == engine.tape.peg_reference(sign):
        return None
    furthest = references.capped(engine, order, tighter(sign, midpoint, order.limit))
    return None if furthest is None or within(sign, furthest, order.pegged) else furthest


def waits_for_nbbo(order: BookOrder) -> bool:
    """Types that are never shown sit out a gap in the NBBO. The others are cancelled."""
    return order.terms.type in (OrderType.MIDPOINT, OrderType.ROUTE_PEG)


def rest(engine: Engine, order: BookOrder) -> None:
    """Post the peg at `order.pegged`, or keep it out of the book until it has a price."""
    kind, price = order.terms.type, order.pegged
    assert kind is not None
    rule = engine.rulebook.types[kind]
    if price is None or (kind is OrderType.MIDPOINT and engine.rulebook.midpoint_match):
        engine.watchlist.forget(order)
        engine.rest(order, price, None, rule=rule)
    elif kind is OrderType.MDO:
        # It may join its own venue's quote at the NBBO, though another venue locks that.
        own = engine.sides[order.sign].unpegged.best()
        joins = price == own == engine.tape.peg_reference(order.sign)
        discretion = discretion_price(engine, order)
        post(
            engine,
            order,
            price,
            discretion=discretion,
            reprice=Reprice.ADJUST,
            tracks=True,
            joins=joins,
            rule=rule,
        )
    else:
        # SR-EDGX-2014-05: a peg that would lock has its price adjusted. A market peg always would.
        adjusts = kind is OrderType.PEG_PRIMARY and order.terms.reprice is not Reprice.CANCEL
        reprice = Reprice.ADJUST if adjusts else None
        post(engine, order, price, reprice=reprice, tracks=True, rule=rule)
    if order.open:
        _watch(engine, order)


def _reference(order: BookOrder) -> Reference:
    if order.terms.type is OrderType.MIDPOINT:
        return references.midpoint
    market_peg = order.terms.type is OrderType.PEG_MARKET
    return references.far_touch if market_peg else references.near_touch


def _watch(engine: Engine, order: BookOrder) -> None:
    watchlist, price = engine.watchlist, order.pegged
    if order.terms.short:
        watchlist.watch_change(order, references.short_sale)
    _watch_up_to_limit(engine, order, _reference(order))
    if price is None:
        watchlist.watch_change(order, references.band)
        return
    watchlist.watch_cap(order, references.band, order.discretion or price)
    if order.terms.type is OrderType.MDO:
        watchlist.watch_cap(order, references.far_touch, price)
        if price != order.limit:
            _watch_up_to_limit(engine, order, references.midpoint)
            watchlist.watch_change(order, references.at_band)
        if references.away_offer(engine, order.sign) <= order.sign * price:
            watchlist.watch_change(order, references.own_touch)
            watchlist.watch_change(order, references.near_touch)


def _watch_up_to_limit(engine: Engine, order: BookOrder, reference: Reference) -> None:
    """While the reference is past the order's limit, its moves are nothing to the order."""
    sign, limit = order.sign, order.limit
    follows_all = order.terms.short or order.terms.peg_offset
    if limit is None or reference(engine, sign) < sign * limit or follows_all:
        engine.watchlist.watch_change(order, reference)
    elif _exactly_at_reference(engine, order):
        engine.watchlist.watch_cap(order, reference, limit)
    else:
        engine.watchlist.watch_limit(order, reference, limit)


def may_trade(engine: Engine, resting: BookOrder, incoming: BookOrder, price: Price) -> bool:
    """Whether the types of the two orders let them trade at this price."""
    rulebook = engine.rulebook
    if rulebook.midpoint_match:
        for order in (resting, incoming):
            if order.terms.type is OrderType.MIDPOINT and price != order.pegged:
                return False
    rules = rulebook.mdo
    if rules is None:
        return True
    if incoming.terms.type is OrderType.MDO:
        if not rules.takes_at_shown_price and within(incoming.sign, price, incoming.pegged):
            return False
        discretionary = resting.terms.type is OrderType.MDO or resting.terms.discretion is not None
        if discretionary and not rules.takes_discretionary_orders:
            return False
        mdo, other = incoming, resting
    elif resting.terms.type is OrderType.MDO:
        # A discretionary order that is only being priced again is still a resting one.
        rests = incoming.terms.discretion is not None and incoming.key is not None
        if rests and not rules.takes_discretionary_orders:
            return False
        mdo, other = resting, incoming
    else:
        return True
    if rules.meets_any_order_at_midpoint or other.terms.type is OrderType.MIDPOINT:
        return True
    if price >= DOLLAR and not engine.ticks.allows(price):
        return False
    if within(mdo.sign, price, mdo.pegged) or price != references.peg_midpoint(engine):
        return True
    return other is incoming and other.limit == price


def rule_for(engine: Engine, resting: BookOrder, incoming: BookOrder) -> str | None:
    """The rule of the order type that shaped a trade, if one did."""
    if resting.terms.type is None and incoming.terms.type is None:
        return None
    kinds = (resting.terms.type, incoming.terms.type)
    kind = OrderType.MDO if OrderType.MDO in kinds else kinds[0] or kinds[1]
    return None if kind is None else engine.rulebook.types[kind]
