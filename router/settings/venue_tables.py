"""The keys of a venue, of its fees, and of an instrument."""

import datetime
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Final, Literal

from router.limits import MAX_PROTECTION_TICKS
from router.settings import tables
from router.settings.tables import Nested, Reader, Table
from venues.fees import FeeSchedule, Rate
from venues.instruments import Instrument
from venues.market import RULEBOOKS
from venues.prices import DECIMALS, DOLLAR, TICK_TABLES, Price, to_units
from venues.settings import VenueSettings
from venues.times import MINUTE, SECOND

RATES: Final = (
    "add",
    "remove",
    "hidden",
    "midpoint",
    "mdo_range",
    "route_peg",
    "route",
    "opening",
    "auction",
)
NARROWER_SCHEDULES: Final = (
    "sub_dollar",
    "option",
    "non_penny",
    "customer",
    "professional",
    "market_maker",
)

rule_timer: Final = tables.duration_up_to(SECOND, "the exchange's rule allows at most")
_delay: Final = tables.duration_up_to(MINUTE, "the most that is taken is")
regular_hours: Final = tables.rising_pair(tables.time_of_day, '["09:30", "13:00"]')


def protection(value: object) -> int | Literal["off"]:
    if str(value).strip().lower() == "off":
        return "off"
    try:
        return tables.whole(0, MAX_PROTECTION_TICKS)(value)
    except ValueError as error:
        raise ValueError(f'{error}, or "off"') from None


def calendar_date(value: object) -> datetime.date:
    try:
        date = datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        date = datetime.date.min
    if not 1970 <= date.year <= 2200:
        raise ValueError(f"{value!s:.60} is not a date; write it like 2026-06-01")
    return date


def _rate(value: object) -> Rate:
    """Dollars a share or contract, or a percentage of the value such as "0.30%"."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return Rate(of_value=to_units(tables.number(value.strip()[:-1]).scaleb(-2, DECIMALS)))
    per_unit = tables.dollars(value)
    if abs(per_unit) > 100 * DOLLAR:
        raise ValueError("is in dollars a share or contract, and at most 100")
    return Rate(per_unit)


def read_fees(table: Table) -> FeeSchedule:
    narrower = dict.fromkeys(NARROWER_SCHEDULES, Nested(read_fees))
    return FeeSchedule(**table.read(**dict.fromkeys(RATES, _rate), **narrower))


def _read_range(table: Table) -> tuple[Price, Price]:
    row = table.read(**{"from": tables.dollars, "width": tables.price})
    if len(row) != 2:
        table.fail("needs both keys, like { from = 0, width = 0.05 }")
    return row["from"], row["width"]


#: The keys that only one engine has.
ENGINE_KEYS: Final[dict[str, dict[str, Reader | Nested]]] = {
    "miax": {
        "protection": protection,
        "route_timer": rule_timer,
        "refresh_pause": rule_timer,
        "route_size_multiple": tables.whole(1),
        "opening_pause": _delay,
        "opening_width": tables.price,
        "imbalance_timer": _delay,
        "max_imbalance_timers": tables.whole(0, 100),
    },
    "bx": {
        "trade_range": Nested(_read_range, many=True),
        "posting_period": rule_timer,
        "max_iterations": tables.whole(1, 1000),
        "allocation": tables.one_of(("price_time", "pro_rata")),
    },
}


def read_venue(name: str, table: Table) -> VenueSettings:
    values = table.read(
        engine=tables.one_of(list(RULEBOOKS)),
        taq_code=lambda value: tables.text(value).upper(),
        hours=tables.rising_pair(tables.time_of_day, '["04:00", "20:00"]'),
        pre_market=tables.flag,
        reopens_at_all_hours=tables.flag,
        latency=_delay,
        report_latency=_delay,
        feed_latency=_delay,
        fees=Nested(read_fees),
        cancels_from=tables.one_of(("behind", "ahead")),
        sources=Nested(lambda table: table),
        **ENGINE_KEYS["miax"],
        **ENGINE_KEYS["bx"],
    )
    values.pop("sources", None)
    if "engine" not in values:
        table.fail(f"needs an engine, one of: {', '.join(RULEBOOKS)}")
    for engine, keys in ENGINE_KEYS.items():
        for key in keys:
            if key in values and values["engine"] != engine:
                table.fail(f'only a venue with engine = "{engine}" has it; remove it', key)
    if RULEBOOKS[values["engine"]].dark and "taq_code" in values:
        table.fail("a dark venue has no quotes to replay; remove it", "taq_code")
    premiums = [premium for premium, _ in values.get("trade_range", ())]
    if any(a >= b for a, b in pairwise(premiums)):
        table.fail("each row's from must be above the last; put them in order", "trade_range")
    return VenueSettings(name=name, **values)


def read_instrument(symbol: str, table: Table, venues: Mapping[str, VenueSettings]) -> Instrument:
    venue = tables.one_of(list(venues))
    values = table.read(
        kind=tables.one_of(("equity", "option")),
        listing=lambda value: None if value is False else venue(value),
        ticks=tables.one_of(TICK_TABLES),
        lot=tables.whole(1),
        multiplier=tables.whole(1, 1_000_000),
        underlying=tables.symbol,
        venues=tables.list_of(venue),
        previous_close=tables.price,
        band_percent=tables.whole(1, 50),
        hours=regular_hours,
    )
    if values.get("venues") == ():
        table.fail("names no venue; add one, or remove the key to trade on all", "venues")
    if all(RULEBOOKS[venues[name].engine].dark for name in values.get("venues", venues)):
        table.fail("dark venues take their prices from the others; add one that quotes", "venues")
    defaults: dict[str, Any] = {}
    if values.get("kind") == "option":
        defaults = {"lot": 1, "multiplier": 100, "ticks": TICK_TABLES["penny"]}
    return Instrument(symbol=symbol, lot_stated="lot" in values, **{**defaults, **values})
