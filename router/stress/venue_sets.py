"""A venue set drawn from a seed, as the tables that a TOML file would hold."""

from decimal import Decimal
from random import Random
from typing import Any, Final

from router.settings.venue_tables import NARROWER_SCHEDULES
from venues.market import RULEBOOKS

_LIT: Final = [name for name, rulebook in RULEBOOKS.items() if not rulebook.dark]
_LATENCIES: Final = ("0s", "50us", "400us", "3ms", "40ms")
_TIMERS: Final = ("0s", "1ms", "50ms", "200ms", "1s")
_HOURS: Final = (["07:30", "16:00"], ["08:00", "17:00"], ["09:30", "16:00"], ["09:00", "16:01"])
#: A half day by the calendar; and hours that a study might set.
_DAYS: Final[tuple[dict[str, Any], ...]] = (
    *({"as_of": "2018-11-23"},) * 3,
    {"hours": ["09:30", "13:00"]},
    {"hours": ["10:30", "16:30"]},
)
_SPECIAL_RATES: Final = ("hidden", "midpoint", "mdo_range", "route_peg", "route", "opening")
#: Prices to trade around. Some sit where the tick changes, and some a few ticks from zero.
PRICES: Final = {
    "equity": ("10.00", "10.00", "10.00", "150.00", "1.00", "0.50", "0.0006"),
    "option": ("1.50", "3.00", "8.00", "0.10"),
}


def draw_settings(random: Random) -> dict[str, Any]:
    engines = [random.choice(_LIT) for _ in range(random.choice((1, 2, 2, 3, 3, 4)))]
    if random.random() < 0.15:
        engines = list(_LIT)
    slow = random.random() < 0.7
    venues = {
        f"{engine.upper()}{number}": _venue(random, engine, slow)
        for number, engine in enumerate(engines, 1)
    }
    stock: dict[str, Any] = {"kind": "equity"}
    if random.random() < 0.85:
        venues["LIST"] = _venue(random, random.choice(("generic", "generic", "bats")), slow)
        stock["listing"] = "LIST"
    if random.random() < 0.3:
        stock["previous_close"] = Decimal(random.choice(PRICES["equity"]))
    if random.random() < 0.15:
        stock["lot"] = random.choice((40, 10, 1))
    if random.random() < 0.1:
        stock["band_percent"] = random.choice((1, 5))
    router = {
        "home": random.choice(list(venues)),
        "route_timer": random.choice(_TIMERS),
        "protection": random.choice((0, 1, 1, 3, 20, "off")),
    }
    if random.random() < 0.15:
        stock["ticks"] = "half_penny"
    if random.random() < 0.25:
        venues = {"DARK": _venue(random, "dark", slow), **venues}
    return {"router": router, "instruments": _instruments(random, stock, venues), "venues": venues}


def draw_day(random: Random) -> dict[str, Any]:
    return random.choice(_DAYS) if random.random() < 0.25 else {}


def _instruments(random: Random, stock: dict[str, Any], venues: dict[str, Any]) -> dict[str, Any]:
    if random.random() < 0.7:
        return {"XYZ": stock}
    ticks = random.choice(("penny", "nickel", "all_penny"))
    option: dict[str, Any] = {"kind": "option", "ticks": ticks}
    if random.random() < 0.25:
        option["hours"] = ["09:30", "16:15"]
    if random.random() < 0.5:
        return {"CALL": option}
    option |= {"underlying": "XYZ", "venues": [name for name in venues if name != "LIST"]}
    return {"XYZ": stock, "CALL": option}


def _venue(random: Random, engine: str, slow: bool) -> dict[str, Any]:
    venue: dict[str, Any] = {"engine": engine, "fees": _fees(random)}
    if slow:
        venue |= {"latency": random.choice(_LATENCIES), "feed_latency": random.choice(_LATENCIES)}
        if random.random() < 0.3:
            venue["report_latency"] = random.choice(_LATENCIES)
    if random.random() < 0.3:
        venue["pre_market"] = False
    if random.random() < 0.1:
        venue["hours"] = random.choice(_HOURS)
    if random.random() < 0.3:
        venue["reopens_at_all_hours"] = True
    if random.random() < 0.2:
        venue["cancels_from"] = "ahead"
    if engine == "miax":
        venue |= {"route_timer": random.choice(_TIMERS), "refresh_pause": random.choice(_TIMERS)}
        venue["protection"] = random.choice((1, 1, 4, "off"))
    if engine == "bx":
        venue["allocation"] = random.choice(("price_time", "pro_rata"))
        venue["posting_period"] = random.choice(_TIMERS)
        venue["max_iterations"] = random.choice((1, 2, 5))
        if random.random() < 0.8:
            width = Decimal(random.choice(("0.01", "0.02", "0.05")))
            venue["trade_range"] = [{"from": 0, "width": width}, {"from": 3, "width": 2 * width}]
    return venue


def _fees(random: Random, depth: int = 0) -> dict[str, Any]:
    names = [name for name in ("add", "remove") if not depth or random.random() < 0.6]
    names += [name for name in (*_SPECIAL_RATES, "auction") if random.random() < 0.3]
    fees: dict[str, Any] = {
        name: "0.30%" if random.random() < 0.05 else Decimal(random.randint(-30, 30)).scaleb(-4)
        for name in names
    }
    if depth < 2 and random.random() < 0.5:
        fees[random.choice(NARROWER_SCHEDULES)] = _fees(random, depth + 1)
    return fees
