"""Fee schedules. A positive fee is a charge, and a negative one a rebate."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Final, NamedTuple

import attrs

from venues.instruments import Instrument
from venues.prices import DOLLAR, Money, Price
from venues.terms import Capacity


@attrs.frozen
class Rate:
    """So much a share or contract, plus billionths of the trade's value."""

    per_unit: Money = 0
    of_value: int = 0

    def charge(self, qty: int, price: Price, multiplier: int = 1) -> Money:
        return qty * self.per_unit + qty * price * multiplier * self.of_value // DOLLAR


FREE: Final = Rate()


@attrs.frozen(kw_only=True)
class FeeSchedule:
    """Rates by kind of fill, and narrower schedules that go before them.

    A kind of fill without a rate of its own pays `add` if it rested, and `remove` otherwise.
    A resting midpoint order or Route Peg tries `hidden` before `add`. A rulebook may differ.
    """

    add: Rate | None = None
    remove: Rate | None = None
    hidden: Rate | None = None
    midpoint: Rate | None = None
    mdo_range: Rate | None = None
    route_peg: Rate | None = None
    route: Rate | None = None
    opening: Rate | None = None
    auction: Rate | None = None

    option: "FeeSchedule | None" = None
    non_penny: "FeeSchedule | None" = None
    customer: "FeeSchedule | None" = None
    professional: "FeeSchedule | None" = None
    market_maker: "FeeSchedule | None" = None
    sub_dollar: "FeeSchedule | None" = None

    def rate(
        self, name: str, fallback: str, instrument: Instrument, capacity: Capacity, price: Price
    ) -> Rate:
        conditions = [str(capacity)]
        if not instrument.penny_class:
            conditions.insert(0, "non_penny")
        if instrument.kind == "option":
            conditions.insert(0, "option")
        if price < DOLLAR and instrument.kind == "equity":
            conditions.insert(0, "sub_dollar")
        never_shown = fallback == "add" and name in ("midpoint", "route_peg")
        names = (name, "hidden", fallback) if never_shown else (name, fallback)
        for schedule in self._narrowest_first(conditions):
            for each in names:
                rate: Rate | None = getattr(schedule, each)
                if rate is not None:
                    return rate
        return FREE

    def _narrowest_first(self, conditions: list[str]) -> Iterator["FeeSchedule"]:
        for condition in conditions:
            narrower: FeeSchedule | None = getattr(self, condition)
            if narrower is not None:
                yield from narrower._narrowest_first(conditions)
        yield self


class UnitFees(NamedTuple):
    add: Money
    remove: Money


class Tariff:
    """One venue's schedule for one instrument, with its look-ups remembered."""

    def __init__(
        self, schedule: FeeSchedule, instrument: Instrument, fallbacks: Mapping[str, str | None]
    ) -> None:
        self._schedule, self._fallbacks = schedule, fallbacks
        self._instrument = instrument
        self._rates: dict[tuple[str, str, Capacity, bool], Rate] = {}
        #: The fees to add and to remove one share or contract at a price.
        self.unit_fees = lru_cache(maxsize=64)(self._unit_fees)

    def fee(self, name: str, fallback: str, capacity: Capacity, qty: int, price: Price) -> Money:
        key = (name, fallback, capacity, price < DOLLAR)
        rate = self._rates.get(key)
        if rate is None:
            fallback = self._fallbacks.get(name, fallback) or name
            rate = self._schedule.rate(name, fallback, self._instrument, capacity, price)
            self._rates[key] = rate
        if rate.of_value:
            return rate.charge(qty, price, self._instrument.multiplier)
        return qty * rate.per_unit

    def _unit_fees(self, capacity: Capacity, price: Price) -> UnitFees:
        return UnitFees(
            self.fee("add", "add", capacity, 1, price),
            self.fee("remove", "remove", capacity, 1, price),
        )
