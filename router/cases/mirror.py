"""A case with buys and sells exchanged, and its prices reflected within their own range."""

import re
from collections.abc import Callable, Iterator
from typing import Any, Final

import attrs

from router.cases.case_file import Case
from router.cases.steps import PRICE_KEYS, Step, Trade
from venues.prices import BUY, SELL, Price, format_dollars, to_units

_OPPOSITE: Final = {
    "buy": "sell",
    "sell": "buy",
    "bid": "ask",
    "ask": "bid",
    "bid_size": "ask_size",
    "ask_size": "bid_size",
}
_NOTICE: Final = re.compile(r"(.*) (buy|sell) (\d+) at ([\d.]+)")


def can_mirror(case: Case) -> bool:
    """A short sale has no mirror image."""
    return case.mirrors and all(not step.verb.startswith("short") for step in case.steps)


def mirror(case: Case) -> Case:
    prices = list(_prices(case))
    pivot = 0
    if prices:
        tables = [instrument.ticks for instrument in case.venue_set.instruments.values()]
        pivot = min(ticks.round_back(BUY, min(prices)) for ticks in tables) + max(
            ticks.round_back(SELL, max(prices)) for ticks in tables
        )
    steps = tuple(_map_step(step, lambda price: pivot - price) for step in case.steps)
    return attrs.evolve(case, name=f"{case.name} (mirrored)", steps=steps)


def _prices(case: Case) -> Iterator[Price]:
    found: list[Price] = []

    def collect(price: Price) -> Price:
        found.append(price)
        return price

    for step in case.steps:
        _map_step(step, collect)
    return iter(found)


def _map_step(step: Step, reflect: Callable[[Price], Price]) -> Step:
    values = {
        _OPPOSITE.get(key, key): _map_value(key, value, reflect)
        for key, value in step.values.items()
    }
    return Step(_OPPOSITE.get(step.verb, step.verb), values)


def _map_value(key: str, value: Any, reflect: Callable[[Price], Price]) -> Any:
    if value is None or value == "market":
        return value
    if key == "peg_offset":
        return -value
    if key in PRICE_KEYS:
        return reflect(value)
    if key == "bands":
        return reflect(value[1]), reflect(value[0])
    if key == "trades":
        return tuple(
            Trade(trade.venue, trade.seller, trade.qty, trade.buyer, reflect(trade.price))
            for trade in value
        )
    if key == "notices":

        def flip(match: re.Match[str]) -> str:
            price = format_dollars(reflect(to_units(match[4])))
            return f"{match[1]} {_OPPOSITE[match[2]]} {match[3]} at {price}"

        return tuple(_NOTICE.sub(flip, notice) for notice in value)
    return value
