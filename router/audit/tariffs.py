"""Fees and ticks, worked out from the schedules and tables that the journal itself states."""

from collections.abc import Iterator
from decimal import ROUND_FLOOR, Decimal
from typing import Final

from router.audit.books import Child, Line, beyond

_SMALLEST_AMOUNT: Final = Decimal("1e-9")
_NICKEL: Final = Decimal("0.05")
#: SR-EDGX-2014-05 says who pays for these, whichever side rested.
_FALLBACKS: Final = {
    ("edgx", "midpoint"): "remove",
    ("edgx", "mdo_range"): None,
    ("edga", "mdo_range"): "add",
}


def rates_for(child: Child, fill: Line, instrument: Line) -> tuple[str, ...]:
    """The names of the rates that this fill may be charged at."""
    kind, liquidity, posted = child.terms.get("type"), fill["liquidity"], child.posted
    if liquidity == "auction":
        return ("auction" if fill["venue"] == instrument.get("listing") else "opening",)
    if fill["venue"] != child.venue:
        return ("route",)
    if kind in ("midpoint", "route_peg"):
        return (kind,)
    if kind == "mdo" and (liquidity == "remove" or posted is None):
        # The journal does not say where an MDO was pegged at the moment that it took.
        return (liquidity, "mdo_range")
    if liquidity == "remove" or posted is None:
        return (liquidity,)
    if kind == "mdo":
        in_range = beyond(child.order.sign, fill["price"], posted.get("ranked"))
        return ("mdo_range" if in_range else "add",)
    if "shown" in posted:
        return ("add",)
    # An order that is unshown only because no tick is left behind its price may count as either.
    return ("hidden",) if kind or child.terms.get("display") == 0 else ("add", "hidden")


def fee_for(venue: Line, fill: Line, capacity: str, instrument: Line) -> Decimal:
    """A rate that no schedule names falls back on `add` or `remove`; and failing that, is free."""
    applies = {
        "sub_dollar": instrument["kind"] == "equity" and fill["price"] < 1,
        "option": instrument["kind"] == "option",
        "non_penny": instrument["ticks"]["low"] == _NICKEL,
        capacity: True,
    }
    usual = "add" if fill["liquidity"] == "add" else "remove"
    names = [fill["rate"], _FALLBACKS.get((venue["engine"], fill["rate"]), usual)]
    if names[0] in ("midpoint", "route_peg") and names[1] == "add":
        names.insert(1, "hidden")
    tables = _tables(venue["fees"], [name for name, holds in applies.items() if holds])
    rate = next((table[name] for table in tables for name in names if name in table), None)
    if rate is None:
        return Decimal(0)
    share = fill["qty"] * fill["price"] * instrument["multiplier"] * rate["of_value"]
    fee: Decimal = fill["qty"] * rate["per_unit"] + share.quantize(_SMALLEST_AMOUNT, ROUND_FLOOR)
    return fee


def _tables(schedule: Line, conditions: list[str]) -> Iterator[Line]:
    """Every table that applies, the more particular before the one that holds it."""
    for condition in conditions:
        if condition in schedule:
            yield from _tables(schedule[condition], conditions)
    yield schedule


def ticks_from(price: Decimal, count: int, ticks: Line) -> Decimal:
    """The price `count` ticks up, or down if negative, but never below the first tick.

    Ticks are numbered from zero, so that a step over the boundary is only an addition.
    """
    low, boundary, high = ticks["low"], ticks["boundary"], ticks["high"]
    if not count:
        return price
    below = int(boundary / low)
    whole, part = divmod(price, low) if price < boundary else divmod(price - boundary, high)
    number = int(whole) + (0 if price < boundary else below) + (bool(part) and count < 0)
    number = max(1, number + count)
    stepped: Decimal = number * low if number <= below else boundary + (number - below) * high
    return stepped
