"""What a replace does to an order's place: only less size, or less of it shown, keeps it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from venues.book import BookOrder
from venues.prices import Price
from venues.terms import Terms

if TYPE_CHECKING:
    from venues.engine import Engine


def keeps_place(order: BookOrder, qty: int, limit: Price | None, terms: Terms) -> bool:
    same_prices = limit == order.limit and terms.discretion == order.terms.discretion
    return qty <= order.qty and same_prices and terms.no_more_shown(order.terms)


def reduce(engine: Engine, order: BookOrder, qty: int, terms: Terms) -> None:
    order.terms = terms
    engine.shrink(order, order.qty - qty)
    if order.key is not None and terms.display and terms.display < order.slice:
        engine.sides[order.sign].resize(order, terms.display)


def enter_afresh(
    engine: Engine, order: BookOrder, qty: int, limit: Price | None, terms: Terms
) -> None:
    engine.withdraw(order)
    engine.handling.forget(order)
    # It is judged without its old quote, but no other order follows that passing NBBO.
    engine.publish()
    engine.orders[order.id] = engine.orders.pop(order.id)
    order.open += qty - order.qty
    order.qty, order.limit, order.stamp = qty, limit, engine.next_stamp()
    order.terms, order.tier = terms, engine.rulebook.priority.tier(terms)
    engine.day.receive(order)
    if engine.recorded.model is not None and order.open:
        engine.recorded.model.rested(order)
