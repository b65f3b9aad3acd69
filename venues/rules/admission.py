"""Which instructions a venue takes together. What it lacks is refused, never simplified."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from venues.prices import Price, Sign, TickTable, format_dollars
from venues.reasons import Reason, Refusal
from venues.terms import ONLY_AUCTION, OPTIONAL_FIELDS, Capacity, OrderType, Terms

if TYPE_CHECKING:
    from venues.rulebook import Rulebook

#: Each slice of a reserve order is a trade of its own, so their number is bounded.
MAX_RESERVE_SLICES: Final = 100_000


def refuse_terms(rulebook: Rulebook, venue: str, terms: Terms) -> Refusal | None:
    """The check that depends on the terms alone."""
    for instruction in _unsupported(rulebook, terms):
        return Refusal(Reason.UNSUPPORTED, f"{venue} does not take {instruction}")
    return None


def _unsupported(rulebook: Rulebook, terms: Terms) -> Iterator[str]:
    if terms.type is not None and terms.type not in rulebook.types:
        yield f"type = {terms.type}"
    if terms.type is None and rulebook.dark:
        yield "an order without type = midpoint"
    given = [name for name in (*OPTIONAL_FIELDS, "iso", "min_qty") if _is_set(terms, name)]
    yield from (name for name in given if name in OPTIONAL_FIELDS and name not in rulebook.fields)

    if terms.type is not None:
        yield from (
            f"{name} with type = {terms.type}"
            for name in _not_with_peg(rulebook, terms)
            if name == "display" or name in given
        )
    yield from (f"{a} with {b}" for a, b in _CONTRADICTIONS if a in given and b in given)
    if terms.peg_offset and terms.type not in (OrderType.PEG_PRIMARY, OrderType.PEG_MARKET):
        yield "peg_offset without type = peg_primary or peg_market"
    if terms.tif in ONLY_AUCTION:
        continuous = (*given, "type") if terms.type else given
        yield from (f"{name} with tif = {terms.tif}" for name in continuous)
    if terms.immediate and terms.type is OrderType.ROUTE_PEG:
        yield f"tif = {terms.tif} with type = {terms.type}, which never takes"
    if terms.immediate:
        resting = ("post_only", "partial_post_only")
        yield from (f"{name} with tif = {terms.tif}" for name in resting if name in given)
    if rulebook.maker_quotes and terms.capacity is Capacity.MARKET_MAKER:
        orders_only = ("routable", "protection")
        yield from (f"{name} with capacity = market_maker" for name in orders_only if name in given)


_CONTRADICTIONS: Final = (
    ("routable", "iso"),
    ("routable", "post_only"),
    ("routable", "partial_post_only"),
    ("routable", "min_qty"),
    ("post_only", "partial_post_only"),
    ("discretion", "post_only"),
    ("discretion", "partial_post_only"),
    ("min_qty", "partial_post_only"),
)


def _is_set(terms: Terms, name: str) -> bool:
    value = getattr(terms, name)
    return value is not None and value is not False and value != "off"


def _not_with_peg(rulebook: Rulebook, terms: Terms) -> Iterator[str]:
    yield from ("routable", "iso", "discretion", "partial_post_only")
    kind = terms.type
    if kind in (OrderType.MDO, OrderType.ROUTE_PEG) or (
        kind is OrderType.MIDPOINT and rulebook.midpoint_match
    ):
        yield "post_only"
    if kind is OrderType.MDO:
        if terms.display == 0:
            yield "display"
    elif terms.display and is_hidden(rulebook, terms):
        yield "display"


def is_hidden(rulebook: Rulebook, terms: Terms) -> bool:
    if terms.type is None:
        return terms.display == 0
    never_shown = terms.type in (OrderType.MIDPOINT, OrderType.ROUTE_PEG)
    return never_shown or not rulebook.shows_pegs or terms.display == 0


def refuse_price(ticks: TickTable, field: str, price: Price | None) -> Refusal | None:
    if price is None or ticks.allows(price):
        return None
    tick = format_dollars(ticks.size_at(price))
    return Refusal(Reason.OFF_TICK, f"{field} {format_dollars(price)} is not a multiple of {tick}")


def refuse_order(
    ticks: TickTable, sign: Sign, qty: int, limit: Price | None, terms: Terms
) -> Refusal | None:
    """The check of the terms against this order's size and limit."""
    off_tick = refuse_price(ticks, "limit", limit) or refuse_price(
        ticks, "discretion", terms.discretion
    )
    if off_tick:
        return off_tick
    if terms.peg_offset % ticks.low:
        offset, tick = format_dollars(terms.peg_offset), format_dollars(ticks.low)
        return Refusal(Reason.OFF_TICK, f"peg_offset {offset} is not a multiple of {tick}")
    if limit is None and terms.type is None:
        for name in ("iso", "discretion", "post_only", "partial_post_only"):
            if _is_set(terms, name):
                return Refusal(Reason.UNSUPPORTED, f"{name} needs a limit")
    if limit is not None and terms.discretion is not None:
        if sign * terms.discretion < sign * limit:
            return Refusal(Reason.UNSUPPORTED, "discretion must not fall short of the limit")
    if terms.min_qty is not None and terms.min_qty > qty:
        return Refusal(Reason.UNSUPPORTED, "min_qty must not be more than qty")
    if terms.display and qty > terms.display * MAX_RESERVE_SLICES:
        text = f"display must be at least 1/{MAX_RESERVE_SLICES:,} of qty"
        return Refusal(Reason.UNSUPPORTED, text)
    return None
