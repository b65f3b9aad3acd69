"""A fit as a study that a person can read and edit."""

import json
import re
from collections.abc import Iterator
from typing import Any, Final

import attrs

from router.sources.fitting.fit import Fit
from venues.fees import FeeSchedule, Rate
from venues.prices import DOLLAR, TICK_TABLES, format_dollars, to_dollars
from venues.settings import VenueSettings
from venues.times import SECOND, format_duration, format_time

HEADER: Final = "# Written by sor fit."
#: The keys of `[market]` in their groups, with a few words on each.
_KEYS: Final = (
    {
        "price": "the day's median",
        "volatility": "from open to close",
        "flow_share": "of that variance, made by takers",
        "steps_per_second": "of news; fewer make fatter tails",
        "burstiness": "of activity, from second to second",
        "clustering": "of activity, over minutes",
    },
    {"volume_curve": "", "volatility_curve": "", "spread_curve": ""},
    {
        "median_spread": "median, in ticks",
        "spread_variation": "",
        "spread_changes_per_second": "",
        "opening_spread": "ticks added at an opening",
        "quote_size": "lots at one price on one venue",
        "join_rate": "that a venue joins the best price",
        "requotes_per_second": "",
        "depth": "prices on each venue",
        "depth_growth": "deeper prices are larger, as in a replay",
        "refill_delay": "until taken size is back",
        "fade_rate": "that a price cleared elsewhere is pulled",
        "fade_delay": "",
    },
    {
        "takers_per_second": "",
        "take_size": "lots",
        "take_variation": "",
        "impact_exponent": "of a large take's size",
        "late_impact": "the part that comes over seconds",
        "repeat_rate": "that a take has the last one's side",
        "sweep_rate": "that it goes on to other venues",
        "fee_minded_rate": "each venue's `takers` holds this",
        "customers_per_second": "routed orders are among the takes",
        "hidden_per_second": "",
        "midpoint_per_second": "",
    },
    {
        "answer_rate": "that an exposed order is answered",
        "answer_delay": "",
        "answer_size": "lots",
        "trade_ahead_rate": "that it is traded ahead of instead",
        "auction_size": "lots a side",
    },
)
_COMMENTS_AT: Final = 35
_BARE_KEY: Final = re.compile(r"[A-Za-z0-9_-]+")


def study_text(fit: Fit, extends: str) -> str:
    return "\n".join(_lines(fit, extends)) + "\n"


def _lines(fit: Fit, extends: str) -> Iterator[str]:
    span = " to ".join(format_time(time)[:5] for time in (fit.real.start, fit.real.end))
    yield f"{HEADER} Each number is fitted to the recording from {span}, or assumed."
    yield f"description = {_text(f'A synthetic market like that of {fit.settings.fitted_to}')}"
    yield f"extends = {_text(extends)}"
    yield f"symbols = [{_text(fit.symbol)}]"
    yield from ("", "[orders]   # assumed", "count = 100", 'start = "10:00"', 'end = "11:00"')
    yield from ("", "[market]", f"fitted_to = {_text(fit.settings.fitted_to or fit.symbol)}")
    for group in _KEYS:
        for key, meaning in group.items():
            line = f"{key} = {_value(key, getattr(fit.settings, key))}"
            basis = "fitted" if key in fit.fitted else "assumed"
            yield f"{line + '  ':{_COMMENTS_AT}}# {basis}{': ' * bool(meaning)}{meaning}"
        yield ""
    yield from _shares(fit)
    yield from _venues(fit)
    yield from _instrument(fit)


def _shares(fit: Fit) -> Iterator[str]:
    yield "# Fitted: multiples of join_rate and quote_size, and the ticks between a venue's prices."
    basis = "Fitted" if fit.real.has_trades else "Assumed"
    yield f"# {basis}: how readily takers try it first, and its part of the midpoint orders."
    yield "[market.venues]"
    for name, share in fit.settings.venues.items():
        yield f"{_key(name)} = {_inline({k: _number(v) for k, v in attrs.asdict(share).items()})}"


def _venues(fit: Fit) -> Iterator[str]:
    added = [
        fit.venue_set.venues[name] for name in fit.settings.venues if name not in fit.base.venues
    ]
    if added:
        yield ""
        yield "# The day's other exchanges. Latencies are assumed, and fees are a replay's."
        yield "[venues]"
    for venue in added:
        yield f"{_key(venue.name)} = {_venue(venue, (fit.settings.price or 0) < 2 * DOLLAR)}"


def _venue(venue: VenueSettings, near_a_dollar: bool) -> str:
    keys = {"engine": _text(venue.engine)}
    if venue.taq_code:
        keys["taq_code"] = _text(venue.taq_code)
    for name in ("latency", "feed_latency"):
        keys[name] = _text(format_duration(getattr(venue, name)))
    return _inline(keys | {"fees": _fees(venue.fees, near_a_dollar)})


def _fees(fees: FeeSchedule, near_a_dollar: bool) -> str:
    rates = {
        name: _text(f"{to_dollars(rate.of_value * 100)}%")
        if rate.of_value
        else format_dollars(rate.per_unit)
        for name, rate in attrs.asdict(fees, recurse=False).items()
        if isinstance(rate, Rate)
    }
    if near_a_dollar and fees.sub_dollar is not None:
        rates["sub_dollar"] = _fees(fees.sub_dollar, False)
    return _inline(rates)


def _instrument(fit: Fit) -> Iterator[str]:
    """Whatever the day has otherwise than the set would."""
    name = fit.symbol if fit.symbol in fit.base.instruments else "*"
    usual, found, lines = fit.base.instruments.get(name), fit.instrument, []
    if usual is None or found.listing != usual.listing:
        lines.append(f"listing = {_text(found.listing) if found.listing else 'false'}")
    if usual is not None and usual.venues is not None:
        names = dict.fromkeys((*usual.venues, *fit.settings.venues))
        lines.append(f"venues = [{', '.join(map(_text, names))}]")
    if usual is None or found.ticks != usual.ticks:
        tables = [key for key, table in TICK_TABLES.items() if table == found.ticks]
        lines += [f"ticks = {_text(key)}" for key in tables[:1]]
    # Stated, so that sizes mean the same on any date.
    lines.append(f"lot = {found.lot}")
    yield from ("", f"[instruments.{_key(name)}]   # as on that day", *lines)


def _value(key: str, value: Any) -> str:
    if key == "price":
        return format_dollars(value)
    if key.endswith("_delay"):
        return _text(
            f"{value / SECOND:.2g}s"
            if value >= SECOND
            else format_duration(int(float(f"{value:.2g}")))
        )
    if key.endswith(("_rate", "_share")) or key == "volatility":
        return _text(f"{_number(100 * value)}%")
    return f"[{', '.join(map(_number, value))}]" if isinstance(value, tuple) else _number(value)


def _number(value: float) -> str:
    return f"{round(float(f'{value:.3g}'), 4):g}"


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _text(name)


def _inline(keys: dict[str, str]) -> str:
    return "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }"
