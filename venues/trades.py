"""Making a trade: its two fills, their fees, and the report to the tape."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from venues.book import BookOrder
from venues.events import Filled, Liquidity, SizeSource, Traded
from venues.prices import BUY, Price
from venues.terms import OrderType

if TYPE_CHECKING:
    from venues.engine import Engine

_ADD: Final = Liquidity.ADD
_REMOVE: Final = Liquidity.REMOVE


def trade(
    engine: Engine,
    resting: BookOrder,
    incoming: BookOrder,
    qty: int,
    price: Price,
    exemption: str | None = None,
    rule: str | None = None,
) -> None:
    """Report a continuous trade. The caller takes the shares off the orders."""
    trade_id = _announce(engine, resting, incoming, qty, price, exemption, rule)
    _fill(
        engine, resting, trade_id, qty, price, _ADD, _rate(resting, price, "add"), incoming.source
    )
    rate = (
        _rate(incoming, price, "remove") if incoming.entered_at == engine.venue_index else "route"
    )
    _fill(engine, incoming, trade_id, qty, price, _REMOVE, rate, resting.source)
    # What recorded liquidity did is on the tape already.
    if incoming.source is not SizeSource.RECORDED:
        engine.tape.report_trade(engine.venue_index, price, qty)


def cross(
    engine: Engine,
    one: BookOrder,
    other: BookOrder,
    qty: int,
    price: Price,
    rate: str,
    rule: str | None,
) -> None:
    """Trade two orders in an opening or an auction, where neither adds nor removes."""
    trade_id = _announce(engine, one, other, qty, price, "auction", rule)
    for order, met in ((one, other), (other, one)):
        _fill(engine, order, trade_id, qty, price, Liquidity.AUCTION, rate, met.source)
        engine.consume(order, qty)


def _announce(
    engine: Engine,
    one: BookOrder,
    other: BookOrder,
    qty: int,
    price: Price,
    exemption: str | None,
    rule: str | None,
) -> int:
    market = engine.security.market
    market.trade_count += 1
    if market.listeners:
        buy, sell = (one, other) if one.sign == BUY else (other, one)
        where = (engine.scheduler.now, engine.security.symbol, engine.name)
        market.announce(
            Traded(*where, market.trade_count, qty, price, buy.id, sell.id, exemption, rule)
        )
    return market.trade_count


def _rate(order: BookOrder, price: Price, plain_rate: str) -> str:
    terms = order.terms
    if terms.plain:
        return plain_rate
    if terms.type is OrderType.MIDPOINT or terms.type is OrderType.ROUTE_PEG:
        return terms.type.value
    if terms.type is OrderType.MDO and order.pegged is not None:
        return "mdo_range" if order.sign * price > order.sign * order.pegged else plain_rate
    return "hidden" if plain_rate == "add" and order.shown is None else plain_rate


def _fill(
    engine: Engine,
    order: BookOrder,
    trade_id: int,
    qty: int,
    price: Price,
    liquidity: Liquidity,
    rate: str,
    met: SizeSource,
) -> None:
    if order.owner is not None:
        # A routed order pays the venue that routed it, and nothing where it trades.
        fallback = "add" if liquidity is _ADD else "remove"
        tariff = engine.security.engines[order.entered_at].tariff
        fee = tariff.fee(rate, fallback, order.terms.capacity, qty, price)
        now = engine.scheduler.now
        order.owner(
            Filled(now, engine.name, order.id, trade_id, qty, price, liquidity, fee, rate, met)
        )
